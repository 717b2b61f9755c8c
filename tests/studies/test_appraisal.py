"""What a study tells a scheduler and a board, worked out on paper. Stops are 1 km apart."""

import csv
import shutil

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.model.clock import clock
from gtfs_seat.scenarios.operations import day_fleet
from gtfs_seat.scenarios.study import Settings
from tests.feeds import DATE, write_gtfs
from tests.studies.toys import PLAIN_COSTS, demand_table, write_study

# R leaves A on the hour and half hour, and B 15 minutes later. Each way takes 12 minutes.
SHUTTLE = {
    f"R/{one}{start // 60}": f"{one} {clock(start)}, {other} {clock(start + 720)}"
    for one, other, first in (("A", "B", 7 * 3600), ("B", "A", 7 * 3600 + 900))
    for start in range(first, 9 * 3600, 1800)
}
EDITS = {
    "double": {"kind": "vehicle", "route_id": "R", "vehicle": "long"},
    "half": {"kind": "vehicle", "route_id": "R", "seats": 5, "standing": 15},
    "early-cut": {"kind": "cancel", "trip_id": "R/A420"},
}
PRICES = {
    "value_of_time": 12,
    "currency": "EUR",
    "unit_costs": {"vehicle_hour": 60, "vehicle_km": 1, "peak_vehicle": 10, "long": {"vehicle_km": 1.25}},
}


def scenarios(*names):
    return [{"name": name, "edits": [EDITS[name]]} for name in names]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """20 riders for 10 seats at 08:00. Ten stand for 12 minutes, at half as much again: one hour of cost."""
    return {
        "feed": write_gtfs(
            tmp_path_factory.mktemp("shuttle") / "gtfs", SHUTTLE | {"Q/1": "B 09:30, C 09:36"}
        ),
        "demand": demand_table("A B 20 08:00"),
        "capacity": pd.DataFrame({"seats": [10], "standing": [10]}),
        "vehicles": {"short": {"seats": 10, "standing": 10}, "long": {"seats": 20, "standing": 20}},
        "params": PLAIN_COSTS | {"cost": PLAIN_COSTS["cost"] | {"wait": 100, "shift": 100}},
        "date": DATE,
        "noise_runs": 0,
    }


@pytest.fixture(scope="module")
def priced(inputs, tmp_path_factory):
    return gs.run_study(inputs | PRICES | {"scenario": scenarios(*EDITS)}, tmp_path_factory.mktemp("priced"))


def figure(study, name, scenario):
    return study.figures.set_index(["scenario", "figure"]).loc[scenario, name]


def messages(study, name):
    return " ".join(study.warnings.message[study.warnings.scenario == name])


def test_the_fleet_table_is_by_route_and_vehicle_and_adds_up_to_the_figures(priced):
    table = priced.fleet.set_index(["scenario", "routes", "vehicle"])
    columns = ["runs", "vehicle_hours", "vehicle_km", "place_km", "fleet", "operating_cost"]
    assert table.loc["base", "R", "short"][columns].tolist() == approx([8, 1.6, 8, 160, 1, 114], rel=1e-3)
    assert table.loc["double", "R", "long"][columns].tolist() == approx([8, 1.6, 8, 320, 1, 116], rel=1e-3)
    assert table.loc["double", "R", "short"][["fleet", "fleet_change"]].tolist() == [0, -1]
    by_vehicle = priced.fleet_by("vehicle").query("scenario == 'double'").set_index("vehicle")
    assert by_vehicle.place_km.to_dict() == approx({"long": 320, "short": 20}, rel=1e-3)
    for name in columns[:-1]:
        row = figure(priced, name, "double")
        assert [row.value, row.change] == approx(by_vehicle[[name, f"{name}_change"]].sum().tolist())


def test_both_sides_in_money(priced):
    """Longer vehicles save the hour, worth 12, for 8 km at 0.25 more. Five more standees cost 6."""
    ranking = priced.ranking.set_index("scenario")
    money = ranking[["riders_money_change", "operator_money_change", "net_money_change"]]
    assert money.loc["double"].tolist() == approx([-12, 2, -10], rel=1e-3)
    assert money.loc["half"].tolist() == approx([6, 0, 6], abs=1e-3)
    assert money.loc["early-cut"].tolist() == approx([0, -13, -13], abs=1e-2)
    assert ranking.index.tolist() == ["early-cut", "double", "base", "half"]
    assert (priced.ranked_by, ranking.total_change["double"]) == ("money", approx(-10 / 12, rel=1e-3))
    assert "in EUR" in priced.summary()


def test_a_saving_on_runs_outside_the_demands_hours_is_not_good_value(priced):
    assert priced.ranking.scenario[priced.ranking.good_value].tolist() == ["double"]
    assert "saves 13 on runs outside the demand's hours" in messages(priced, "early-cut")
    assert messages(priced, "double") == "" and "added cost, 1.75 is for runs" in priced.notes["double"][0]


def test_a_larger_vehicle_without_a_price_of_its_own_is_not_good_value(inputs, tmp_path):
    prices = PRICES | {"unit_costs": {"vehicle_hour": 60}}
    study = gs.run_study(inputs | prices | {"scenario": scenarios("double")}, tmp_path)
    assert study.ranking.net_money_change[0] == approx(-12) and not study.ranking.good_value.any()
    assert '[unit_costs."long"]' in messages(study, "double")


def test_who_gains_and_who_loses(priced):
    rows = priced.outcomes.set_index("scenario")[["outcome", "riders", "minutes_per_rider"]]
    assert rows.loc["double"].tolist() == ["wins", approx(20), approx(-3)]
    assert rows.loc["half"].tolist() == ["loses", approx(20), approx(1.5)]
    assert priced.who("double")[0].startswith("Better off: 20 riders, by 3 minutes")
    assert priced.who("early-cut") == ["No riders clearly gain or lose."]


@pytest.mark.parametrize(
    ("rules", "fleet"),
    [
        ({"layover": 3}, {"Q": 1, "R": 1}),
        ({"layover": 4}, {"Q": 1, "R": 2}),
        ({"share_vehicles": ["R", "Q"]}, {"Q, R": 1}),
        ({"share_vehicles": "all"}, {"all routes": 1}),
    ],
)
def test_layover_and_sharing(inputs, rules, fleet):
    """R's vehicle has three minutes at each end, and has finished before Q starts."""
    table = day_fleet(gs.load_scenario(inputs), Settings(**rules))
    assert table.fleet.droplevel("vehicle").to_dict() == fleet


def test_without_prices_riders_cost_ranks_and_new_rules_need_no_new_solution(inputs, priced, tmp_path):
    shutil.copytree(priced.folder, tmp_path, dirs_exist_ok=True)
    steps, keys = [], {"layover": 4, "scenario": scenarios("half", "double")}
    study = gs.run_study(inputs | keys, tmp_path, progress=steps.append)
    assert not any("solving" in step.message for step in steps)
    assert (study.ranking.scenario.tolist(), study.ranked_by) == (["double", "base", "half"], "riders")
    assert study.ranking.place_km_change.tolist() == approx([160, 0, 0], rel=1e-3, abs=1e-6)
    assert "place-km" in study.summary() and "good value" not in study.summary().lower()
    again = gs.compare(tmp_path / "base.gpkg", tmp_path / "half.gpkg").figures.set_index("figure")
    assert again.value["fleet"] == figure(study, "fleet", "half").value == 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"share_vehicles": [["R", "q"]]}, 'no route_id "q". Did you mean "Q"'),
        ({"share_vehicles": True}, "groups of routes"),
        ({"unit_costs": {"vehicle_hour": 1, "lung": {"vehicle_km": 1}}}, 'Did you mean "long"'),
        ({"unit_costs": {"long": {"vehicle_km": 1}}}, 'no rates for the vehicle "short"'),
        ({"unit_costs": {"vehicle_hours": 1}}, 'Did you mean "vehicle_hour"'),
        ({"unit_costs": {"long": {"km": 1}}}, "The keys are vehicle_hour, vehicle_km"),
        ({"unit_costs": {"vehicle_hour": 1}, "vehicle_hour_cost": 5}, "Keep one"),
        ({"load_standard": "4 per bus"}, "must be a load standard"),
    ],
)
def test_faulty_settings_stop_a_study_before_it_solves(inputs, tmp_path, keys, words):
    with pytest.raises(gs.InputError, match=words) as refused:
        gs.run_study(inputs | keys, tmp_path)
    assert all(issue.code for issue in refused.value.issues) and not list(tmp_path.iterdir())


def test_a_load_standard_by_period(inputs, tmp_path):
    standard = ["bus 07:30-08:30: 75% of capacity", "5 riders per seat"]
    study = gs.run_study(inputs | {"load_standard": standard, "scenario": scenarios("double")}, tmp_path)
    assert figure(study, "segments_over_standard", "double")[["base", "value"]].tolist() == [1, 0]
    assert study.result("double").parameters.output.load_standard == "; ".join(standard)
    files = tmp_path / "base.gpkg", tmp_path / "double.gpkg"
    later = gs.compare(*files, load_standard="08:30-09:00: 75% of capacity").figures.set_index("figure")
    assert later.base["segments_over_standard"] == 0


def test_trips_with_an_unknown_place_are_kept_apart_and_the_warning_is_kept(inputs, tmp_path):
    """Nothing runs from C, so the service fails those three."""
    demand = demand_table("A B 20 08:00", "Nowhere B 1 08:00", "C A 3 08:00")
    gs.run_study(inputs | {"demand": demand, "scenario": scenarios("double")}, tmp_path)
    study = gs.read_study(tmp_path)
    assert [figure(study, name, "double").value for name in ("unserved", "left_out", "failed")] == [4, 1, 3]
    assert "Nowhere" in messages(study, "base") and "Nowhere" not in messages(study, "double")


def test_a_hole_in_the_service_is_told_by_the_check_and_by_the_study(tmp_path, command):
    cut = '{ kind = "cancel", route_id = "R", from = "08:10", to = "08:40" }'
    file = write_study(tmp_path, {"cut": cut}, "noise_runs = 0")
    status, _, err = command("study", str(file), "--check")
    assert status == 0 and "C has no arrival for 40 minutes (10 before)" in err
    study = gs.run_study(file, tmp_path / "out")
    assert study.warnings.query("code == 'service_gap'").scenario.tolist() == ["cut"]
    assert study.gaps[["greatest_gap_base", "greatest_gap_scenario"]].to_numpy().tolist() == [[10, 40]] * 3
    for name, minutes in (("base", range(0, 60, 10)), ("cut", (0, 40, 50))):
        rows = list(csv.reader((study.folder / f"{name}-timetable.csv").read_text().splitlines()))
        assert rows[2][0] == "Route R towards Stop C" and rows[3][2:] == ["Stop A", "Stop B", "Stop C"]
        assert [row[2] for row in rows[4:] if row] == [f"08:{minute:02d}" for minute in minutes]


def test_riders_lost_beside_a_served_stop_are_told_of_the_walk(tmp_path):
    """B is 300 m from A, and its riders go to C, whose own neighbour is of no use to them."""
    stops = {"A": 0, "B": 300, "C": 5000, "D": 5200}
    feed = write_gtfs(tmp_path / "gtfs", {"R/1": "A 08:10, B 08:11, C 08:20, D 08:21"}, stops=stops)
    study = {
        "feed": feed,
        "demand": demand_table("B C 7 08:00"),
        "date": DATE,
        "noise_runs": 0,
        "scenario": [{"name": "skip", "edits": [{"kind": "skip_stops", "stop_id": "B"}]}],
    }
    warnings = gs.run_study(study, tmp_path / "out").warnings
    (message,) = warnings.message[warnings.code == "stop_unserved"]
    assert message.startswith("7 riders lost") and "from Stop A)." in message
    radius = int(message.partition("walk.stop_radius to ")[2].split()[0])
    assert radius == approx(300, abs=1)
    walking = gs.run_study(study | {"params": {"walk": {"stop_radius": radius}}}, tmp_path / "out")
    assert figure(walking, "lost_riders", "skip").value == 0
    assert "stop_unserved" not in set(walking.warnings.code)


def test_titles_and_descriptions_also_of_a_sweep(inputs, tmp_path):
    sweep = {
        "name": "x",
        "title": "Longer",
        "description": "By {factor}.",
        "values": {"factor": [2]},
        "edits": [{"kind": "vehicle", "factor": "{factor}"}],
    }
    gs.run_study(inputs | {"title": "Shuttle", "scenario": [{"name": "same"}], "sweep": [sweep]}, tmp_path)
    study = gs.read_study(tmp_path)
    assert [study.title, *map(study.title_of, study.names)] == ["Shuttle", "same", "Longer (factor 2)"]
    assert study.descriptions == {"x-2": "By 2."}
    assert "kind" not in study.changes["x-2"][0] and study.changes["x-2"] != study.edits["x-2"]


def test_a_study_from_counts_gives_its_fit_and_keeps_its_riders_under_another_feed(inputs, tmp_path):
    """20 are counted onto the 08:00. A feed whose runs leave 10 minutes later must not estimate others."""
    counts = pd.DataFrame(
        {"trip_id": "R/A480", "stop_id": ["A", "B"], "boardings": [20, 0], "alightings": [0, 20]}
    )
    later = write_gtfs(tmp_path / "later", {"R/X": "A 08:10, B 08:22"})
    swap = {"name": "later", "edits": [{"kind": "feed", "feed": later}]}
    own = {key: value for key, value in inputs.items() if key != "demand"}
    study = gs.run_study(own | {"counts": counts, "scenario": [*scenarios("double"), swap]}, tmp_path / "out")
    assert study.failures == {}
    assert figure(study, "count_error", "double")[["base", "value"]].tolist() == approx([0, 0], abs=1)
    assert [study.result(name).totals()["trips"] for name in ("base", "later")] == approx([20, 20], rel=0.01)
