import shlex
from pathlib import Path

import pytest

import gtfs_seat as gs
from gtfs_seat.results import build_result
from gtfs_seat.workflows import demo as demo_town
from tests.results.example import example_flows


def test_the_demo_writes_inputs_map_and_report(command):
    status, said, noted = command("demo")
    assert status == 0 and "warning" not in noted
    folder = Path("gtfs-seat-demo")
    written = {
        "gtfs",
        "demand.csv",
        "counts.csv",
        "capacity.csv",
        "study.toml",
        "README.md",
        "demo.gpkg",
        "demo.html",
    }
    assert {path.name for path in folder.iterdir()} == written
    assert "made up" in said and str(folder / "demo.html") in said and str(folder / "demo.gpkg") in said

    result = gs.read_result(folder / "demo.gpkg")
    totals = result.totals()
    assert result.converged and totals["unserved"] < 1e-6
    assert totals["standing_hours"] > 50 and totals["denied"] > 20, "the town has a crowded peak"


def test_the_commands_that_the_demo_suggests_work(command):
    _, said, _ = command("demo", "--out", "my town")
    first = gs.read_result("my town/demo.gpkg").totals()
    Path("my town/demo.gpkg").unlink()
    suggested = [shlex.split(line)[1:] for line in said.splitlines() if line.startswith("  gtfs-seat ")]
    assert [words[0] for words in suggested] == ["study", "report", "optimise", "assign", "assign"]
    # The search takes minutes, and has tests of its own.
    del suggested[2]
    assert [command(*words)[0] for words in suggested] == [0, 0, 0, 0]
    assert gs.read_result("my town/demo.gpkg").totals() == first
    page = Path("my town/study/report.html").read_text(encoding="utf-8")
    text = page.partition("<main>")[2].partition("</main>")[0]
    assert "Longer trains" in text and "did not converge" not in text


def test_the_demo_keeps_and_uses_edited_inputs(command):
    folder = Path("gtfs-seat-demo")
    assert demo_town.copy_inputs(folder) == demo_town.copy_inputs(folder) == []
    roomy = "seats,standing\n1000,0\n"
    (folder / "capacity.csv").write_text(roomy)
    (folder / "gtfs" / "shapes.txt").unlink()
    (folder / "demand.csv").unlink()

    status, _, noted = command("demo")
    assert status == 0
    differing = [line.split()[1] for line in noted.splitlines() if "differs from the demo's own" in line]
    assert differing == [str(folder / "gtfs"), str(folder / "capacity.csv")]
    assert (folder / "capacity.csv").read_text() == roomy and not (folder / "gtfs" / "shapes.txt").exists()
    assert gs.read_result(folder / "demo.gpkg").totals()["standing_hours"] == 0


def test_an_interrupted_copy_leaves_no_half_feed(tmp_path, monkeypatch):
    replacing = demo_town.replacing

    def interrupted(path):
        if path.name == "stops.txt":
            raise KeyboardInterrupt
        return replacing(path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(demo_town, "replacing", interrupted)
        demo_town.copy_inputs(tmp_path)
    assert demo_town.copy_inputs(tmp_path) == []
    assert (tmp_path / "gtfs" / "stops.txt").is_file()


def test_a_report_is_the_same_from_the_file_as_from_python(command):
    result = build_result(example_flows())
    result.to_geopackage("peak.v2.gpkg")
    assert command("report", "peak.v2.gpkg")[0] == 0
    gs.write_report(result, "direct.html")
    assert Path("peak.v2.html").read_bytes() == Path("direct.html").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo", "--out", "notes.txt"], "Give --out a folder"),
        (["report", "absent.gpkg"], "no such file"),
        (["report", "notes.txt"], "cannot be read as a GeoPackage"),
        (["report", "."], "study"),
        (["report", "study.toml"], "Run `gtfs-seat study` on it"),
        (["report", "notes.txt", "--out", "notes.txt"], "must end in .html"),
    ],
)
def test_bad_arguments_get_a_clear_error_and_write_nothing(command, arguments, message):
    Path("notes.txt").write_text("my notes, which are not a database")
    status, _, noted = command(*arguments)
    assert status == 2 and message in noted
    assert [path.read_text() for path in Path().iterdir()] == ["my notes, which are not a database"]
