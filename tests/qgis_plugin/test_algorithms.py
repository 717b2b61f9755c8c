"""The plugin, installed from its zip in real QGIS. Thirty riders take one bus with twenty seats."""

import sysconfig
from pathlib import Path

import pytest

from gtfs_seat.results.crowding import COLOURS, DIVERGING
from qgis_plugin.build_zip import build
from tests.feeds import write_gtfs
from tests.headless_qgis import run_in_qgis

HEADER = "origin,destination,trips,depart_from,depart_to\n"
FILES = {
    "demand.csv": f"{HEADER}007,B,30,08:00,08:00\n",
    "bad.csv": f"{HEADER}007,B,many,08:00,08:00\n",
    "capacity.csv": "seats,standing\n20,20\n",
    "study.toml": """
        feed = "feed"
        demand = "demand.csv"
        capacity = "capacity.csv"
        date = 2026-04-15
        [[scenario]]
        name = "fewer-seats"
        edits = [{ kind = "vehicle", route_id = "R", seats = 15, standing = 25 }]
    """,
    "swap.csv": "trip_id,vehicle,seats,standing\nbus,short,20,20\nlater,long,40,20\n",
    "swap.toml": """
        feed = "two-buses"
        demand = "demand.csv"
        capacity = "swap.csv"
        date = 2026-04-15
        [optimise]
        change = "vehicles"
    """,
    "partly.toml": """
        feed = "feed"
        demand = "demand.csv"
        capacity = "capacity.csv"
        date = 2026-04-15
        [[scenario]]
        name = "broken"
        edits = [{ kind = "cancel", route_id = "nowhere" }]
        [[scenario]]
        name = "more-seats"
        edits = [{ kind = "vehicle", route_id = "R", seats = 25, standing = 15 }]
    """,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("plugin é")


@pytest.fixture(scope="module")
def seen(folder):
    write_gtfs(folder / "feed", {"bus": "007 08:00, B 08:10"}, stops={"B": (2000, 1000)})
    write_gtfs(folder / "two-buses", {"bus": "007 08:00, B 08:50", "later": "007 08:20, B 09:10"})
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    script = Path(__file__).with_name("use_in_qgis.py")
    return run_in_qgis(script, folder, build(folder), sysconfig.get_path("scripts"))


def test_a_missing_command_is_explained(seen):
    assert "There is no gtfs-seat program at" in seen["missing"]["log"]
    assert "pip install ." in seen["missing"]["log"]


def test_check_gives_its_summary_or_the_fault(seen):
    assert "error" not in seen["check"]
    assert "Ready to assign" in seen["check"]["log"]
    assert "bad.csv, line 2, column trips" in seen["bad"]["error"]
    assert "Traceback" not in seen["bad"]["log"] + seen["bad"]["error"]


def test_assign_loads_its_result_styled_and_animated(seen):
    assert seen["assign"]["ok"], seen["assign"]["log"]
    assert "iteration" in seen["assign"]["log"]
    assert seen["assign"]["progress"] == 100
    assert seen["loads"]["first"] == [pytest.approx([20, 10])]
    layers = seen["groups"]["first"]
    assert all(layer["valid"] for layer in layers.values())
    assert set(layers["Loads by route"]["colours"]) == {COLOURS["standing_50"]}
    assert layers["Loads by route"]["styles"] == ["Crowding", "Routes", "Seated and standing"]
    assert [title for title, layer in layers.items() if layer.get("animated")] == ["Loads through the day"]


def test_ids_survive_qgis_taking_them_for_numbers(seen):
    assert seen["origins"] == [[["007"]], [["1"]]]


def test_assign_takes_selected_rows_zones_and_options(seen):
    assert "error" not in seen["from_layers"]
    assert seen["loads"]["second"] == [pytest.approx([30, 0])]
    assert seen["minutes_a_frame"] == 30


def test_cancelling_writes_and_loads_nothing(seen, folder):
    assert "Reading" in seen["cancelled"]["log"]
    assert "cancelled" not in seen["groups"]
    assert not [*folder.glob("cancelled*"), *folder.glob(".gtfs-seat*")]


def test_a_result_that_is_open_is_not_replaced(seen):
    assert "is open in this project" in seen["open"]["log"]


def test_compare_and_study_load_their_differences(seen):
    assert "error" not in seen["compare"] | seen["study"]
    assert seen["loads"]["base"] == [pytest.approx([20, 10])]
    assert seen["changes"] == [[pytest.approx([-10])], [pytest.approx([5])]]
    assert set(seen["groups"]["diff"]["Change in loads"]["colours"]) == {DIVERGING[0]}
    assert set(seen["groups"]["fewer-seats-diff"]["Change in loads"]["colours"]) == {DIVERGING[-1]}


def test_a_failed_scenario_is_named_and_the_others_are_loaded(seen):
    assert "error" not in seen["partly"]
    assert "Some scenarios failed" in seen["partly"]["log"] and "nowhere" in seen["partly"]["log"]
    assert "broken-diff" not in seen["groups"]
    assert set(seen["groups"]["more-seats-diff"]["Change in loads"]["colours"]) == {DIVERGING[0]}


def test_a_study_that_cannot_start_does_not_load_an_earlier_one(seen):
    assert "bad.csv" in seen["unreadable"]["error"]
    assert seen["order"].count("more-seats-diff") == 1


def test_optimise_loads_what_its_proposal_changes(seen):
    assert "error" not in seen["optimise"] and "The best timetable found has" in seen["optimise"]["log"]
    # The long bus takes the run that all thirty want, and seats them.
    ((before, after),) = seen["proposed"]
    assert before > 1 and after == 0


def test_estimate_and_validate_map_their_fit(seen, folder):
    assert "error" not in seen["estimate"] | seen["validate"]
    assert "007,B,20.0," in (folder / "estimated.csv").read_text(encoding="utf-8")
    assert seen["fits"] == [[pytest.approx([20, 20])], [pytest.approx([20, 30])]]
    assert set(seen["groups"]["fitted"]["Loads against counts"]["colours"]) == {DIVERGING[2]}
    assert set(seen["groups"]["tested"]["Loads against counts"]["colours"]) == {DIVERGING[-1]}


def test_a_renamed_result_opens_as_it_did(seen, folder):
    assert seen["groups"]["renamed"] == seen["groups"]["first"]
    assert seen["renamed_files"] == [str(folder / "renamed.gpkg")]
    assert "holds no gtfs-seat project" in seen["no_result"]["error"]


def test_it_unloads(seen):
    assert seen["unloaded"]
