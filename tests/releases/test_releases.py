"""Each release's interface still holds, and its files still open. `record.py` made the archives."""

import contextlib
import json
import shutil
import tarfile
import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from tests.releases.record import HERE, INPUTS, interface, stored_tables

RELEASES = ["0.1.0", "0.2.0"]


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(HERE / f"{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def then(release):
    return json.loads((release / "interface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def now(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("now")
    outputs = shutil.ignore_patterns("*.gpkg", "study")
    with contextlib.chdir(shutil.copytree(release, folder, ignore=outputs, dirs_exist_ok=True)):
        return interface()


@pytest.fixture
def files(release, command):
    """The release's files, in the working folder."""
    shutil.copytree(release, ".", dirs_exist_ok=True)


def assert_whole(opened, path):
    """Every layer, row and value of the file is in the object."""
    for name, stored in stored_tables(path).items():
        if name == "notes":
            assert opened.notes == list(stored.note)
        elif name != "layer_styles":
            layer = getattr(opened, name)
            assert "geom" not in stored or layer.geometry.notna().sum() == stored.geom.notna().sum()
            # The writer makes these columns afresh, for QGIS alone.
            for column in stored.columns[~stored.columns.str.match("fid$|geom$|draw_")]:
                expected = stored[column].astype(layer[column].dtype)
                pd.testing.assert_series_equal(layer[column], expected, obj=f"{name}.{column}")


def test_no_name_attribute_or_column_is_lost(then, now):
    lost = {kind: set(names) - set(now["names"].get(kind, ())) for kind, names in then["names"].items()}
    assert not {kind: names for kind, names in lost.items() if names}


def test_every_call_still_fits(then, now):
    for name, old in then["calls"].items():
        new = now["calls"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(old["any_number"]) <= set(new["any_number"]), name
        assert set(old["named"]) <= set(new["named"]) or "VAR_KEYWORD" in new["any_number"], name
        assert set(new["required"]) <= set(old["required"]), name
        assert old["defaults"].items() <= new["defaults"].items(), name


def test_every_command_line_still_fits(then, now):
    for name, old in then["commands"].items():
        new = now["commands"][name]
        for flag, takes in old["takes"].items():
            assert new["takes"].get(flag) in (takes, takes.replace("one", "many")), f"{name} {flag}"
        assert set(new["required"]) <= set(old["required"]), name


def test_every_input_option_is_still_a_keyword(then, files):
    flags = set(then["commands"]["check"]["takes"]) - {"argument 1", "--threads"}
    keywords = {flag[2:].replace("-", "_"): None for flag in flags} | INPUTS
    assert gs.check("gtfs", **keywords).ok
    assert gs.load_problem("gtfs", **keywords).demand.trips.sum() == 70
    assert gs.assign("gtfs", **keywords).totals()["served"] == approx(70)


def test_every_parameter_is_still_read(then, files):
    lines = [
        f"{part}.{key} = {json.dumps(value)}"
        for part, values in then["parameters"].items()
        for key, value in values.items()
    ]
    Path("params.toml").write_text("\n".join(lines))
    parameters = gs.load_problem("gtfs", **INPUTS).parameters.model_dump()
    for part, values in then["parameters"].items():
        assert values.items() <= parameters[part].items()


def test_every_edit_is_still_made(files, command):
    status, out, err = command("study", "edits.toml", "--check")
    assert status == 0, err
    for scenario in tomllib.loads(Path("edits.toml").read_text())["scenario"]:
        assert scenario["name"] in out and all(edit["kind"] in out for edit in scenario["edits"])


def test_a_problem_built_from_the_released_columns_is_solved(then, files):
    def rebuilt(kind, whole):
        columns = {name: then["names"].get(f"{kind}.{name}") for name in then["calls"][kind]["named"]}
        values = {name: getattr(whole, name) for name in columns}
        return type(whole)(**values | {name: values[name][old] for name, old in columns.items() if old})

    problem = gs.load_problem("gtfs", **INPUTS)
    by_hand = replace(rebuilt("Problem", problem), timetable=rebuilt("Timetable", problem.timetable))
    assert list(gs.assign(by_hand).segments.load) == approx(list(gs.assign(problem).segments.load))


def test_a_result_opens_whole_and_can_be_saved_again(then, files):
    result = gs.read_result("result.gpkg")
    assert_whole(result, "result.gpkg")
    assert {name: result.totals()[name] for name in then["totals"]} == approx(then["totals"])
    assert result.parameters.cost.crowding == 0.8 and "70" in result.summary()
    result.to_geopackage("again.gpkg")
    assert gs.read_result("again.gpkg").trip_segments.load.equals(result.trip_segments.load)


def test_a_comparison_opens_whole(files):
    comparison = gs.read_comparison("comparison.gpkg")
    assert_whole(comparison, "comparison.gpkg")
    assert comparison.summary().startswith("longer against result")


def test_a_study_opens_whole(files):
    study = gs.read_study("study")
    assert (study.names, study.failures) == (["longer", "later-5"], {})
    assert all(name in study.summary() for name in study.names)
    for table, file, column in ((study.figures, "summary", "value"), (study.ranking, "ranking", "rank")):
        saved = pd.read_csv(f"study/{file}.csv")
        assert set(saved.columns) <= set(table.columns)
        assert list(table[column]) == approx(list(saved[column]), rel=1e-4, abs=1e-4)
    assert_whole(study.result("base"), "study/base.gpkg")
    assert_whole(study.comparison("later-5"), "study/later-5-diff.gpkg")


@pytest.mark.parametrize("source", ["result.gpkg", "comparison.gpkg", "study"])
def test_each_gives_a_report(source, files, command):
    status, _, err = command("report", source, "--out", "report.html")
    assert status == 0, err
    assert ("Line 1" if source == "result.gpkg" else "longer") in Path("report.html").read_text("utf-8")


def test_two_old_results_differ_as_they_did(files):
    old = gs.read_comparison("comparison.gpkg").figures.set_index("figure").change
    new = gs.compare("result.gpkg", "study/longer.gpkg").figures.set_index("figure").change
    assert old["standing_hours"] < 0 and dict(new[old.index]) == approx(dict(old))


@pytest.mark.parametrize(
    "line",
    [
        "compare result.gpkg study/longer.gpkg --out out.gpkg",
        "select-link result.gpkg --route 1 --out out.gpkg",
        "chances result.gpkg --out out.csv",
        "skims result.gpkg --out out.csv",
    ],
)
def test_an_old_result_answers_questions(line, files, command):
    status, _, err = command(*line.split())
    assert status == 0 and Path(line.split()[-1]).exists(), err


def test_an_old_study_can_be_run_again_and_compared_with_its_old_results(files):
    first_release = gs.read_result("result.gpkg").facts["gtfs_seat_version"] == "0.1.0"
    study = gs.run_study("study.toml", "study", threads=1)
    assert (study.names, study.failures) == (["longer", "later-5"], {})
    for pair in (("result.gpkg", "study/base.gpkg"), ("study/base.gpkg", "result.gpkg")):
        comparison = gs.compare(*pair)
        assert comparison.od_diff.served_change.tolist() == approx([0] * 4)
        verdicts = comparison.figures.set_index("figure").verdict[["mean_cost", "cost_hours", "wait_hours"]]
        assert list(verdicts == "not comparable") == [first_release] * 3
        gs.write_report(comparison, "report.html")
