"""Comparisons whose figures are worked out on paper. Stops are 1 km apart."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.analysis.layers import FIGURES
from gtfs_seat.analysis.noise import noise_facts
from gtfs_seat.analysis.riders import Riders
from gtfs_seat.assignment import solve
from gtfs_seat.model.clock import clock
from gtfs_seat.results import build_result
from gtfs_seat.scenarios.jobs import with_facts
from gtfs_seat.scenarios.ranking import Ranking, ranked, ranking_text
from tests.studies.toys import solved

TRIPS = {"R/1": "A 08:00, B 08:10, C 08:30", "L/1": "C 08:00, D 12:00"}
DEMAND = ["A B 6 08:00", "A C 10 08:00", "C D 4 08:00"]
# Waiting is too dear for anyone to come early for a seat.
WIDE = {"time.horizon": 300, "cost.wait": 100}


@pytest.fixture(scope="module")
def problem(make):
    """16 riders share 10 seats from A to B. Four more make a journey that costs more than giving up."""
    return make(TRIPS, DEMAND, options={"set": WIDE})


def measured(result, **spread):
    """The result, as if two more solutions had shown this spread, and there were no drift."""
    facts = {f"noise.spread.{name}": str(spread.get(name, 0)) for name in FIGURES}
    facts |= {f"noise.drift.{name}": "0" for name in FIGURES}
    return with_facts(result, facts | {"noise.runs": "2", "noise.load_standard": "1.25"})


def against(problem, *edits):
    return gs.compare(measured(solved(problem)), measured(solved(gs.edit(problem, *edits))))


def figures(comparison):
    return comparison.figures.set_index("figure")


def test_a_larger_vehicle(problem):
    comparison = against(problem, {"kind": "vehicle", "route_id": "R", "seats": 14})
    table = figures(comparison)
    # Riding is 6 x 10 + 10 x 30 + 4 x 240 = 1,320 minutes. Each who stands for 10 of them pays 5 more.
    expected = {
        "mean_cost": (1350 / 20, 1330 / 20, "better"),
        "cost_hours": (1350 / 60, 1330 / 60, "better"),
        "seated_hours": (21, 21 + 2 / 3, "higher"),
        "standing_hours": (1, 1 / 3, "better"),
        "unserved": (0, 0, "same"),
        "segments_over_standard": (1, 0, "better"),
        "runs": (2, 2, "same"),
        "vehicle_hours": (4.5, 4.5, "same"),
        "vehicle_km": (3, 3, "same"),
        "place_km": (60, 68, "higher"),
        "peak_vehicles": (2, 2, "same"),
    }
    for name, (base, value, verdict) in expected.items():
        assert table.loc[name, ["base", "value", "change"]].tolist() == approx([base, value, value - base])
        assert table.verdict[name] == verdict
    standing = comparison.segments_diff.set_index("from_stop_id").standing_change
    assert standing.to_dict() == approx({"A": -4, "B": 0, "C": 0})
    outcomes = comparison.od_diff.set_index(["origin", "destination"]).outcome
    assert (outcomes["A", "B"], outcomes["C", "D"]) == ("wins", "same")
    assert comparison.origins_diff.set_index("place_id").cost_change["A"] == approx(-20 / 16)


def test_losing_the_riders_with_costly_journeys_is_no_gain(problem):
    cut = {"kind": "cancel", "route_id": "L"}
    assert solved(gs.edit(problem, cut)).totals()["mean_cost"] < solved(problem).totals()["mean_cost"]
    comparison = against(problem, cut, {"kind": "vehicle", "seats": 16})
    table = figures(comparison)
    # The four keep their 240 minutes, and each pays 180 for giving up. Nobody stands, which saves 30.
    assert table.change["mean_cost"] == approx((4 * 180 - 30) / 20)
    assert table.change["lost_riders"] == table.change["unserved"] == approx(4)
    assert table.verdict["standing_hours"] == "riders lost"
    assert "better" not in set(table.verdict)
    lost = comparison.od_diff.set_index("origin").loc["C"]
    assert (lost.outcome, lost.cost_base, lost.cost_scenario) == ("lost riders", approx(240), approx(420))
    assert "4 riders who travel in the base do not" in comparison.summary()


def test_a_larger_demand_does_not_hide_lost_riders(make):
    """The only vehicle takes 10 of 10 in the base, and then 15 of 20."""
    problem = make({"R/1": "A 08:00, B 08:10"}, ["A B 10 08:00"], (5, 15), {"set": {"cost.wait": 500}})
    table = figures(
        against(problem, {"kind": "demand", "factor": 2}, {"kind": "vehicle", "seats": 15, "standing": 0})
    )
    assert (table.change["lost_riders"], table.verdict["standing_hours"]) == (approx(5), "riders lost")


def test_a_run_counts_whole_though_it_ends_after_the_period(make):
    result = solved(make({"R/1": "A 08:00, B 08:10", "L/1": "B 10:00, C 12:00, D 14:00"}))
    assert figures(gs.compare(result, result)).base["vehicle_hours"] == approx(4 + 1 / 6)


def test_serving_more_riders_is_no_loss(problem):
    fewer, more = (
        measured(solved(each)) for each in (gs.edit(problem, {"kind": "cancel", "route_id": "L"}), problem)
    )
    table = figures(gs.compare(fewer, more))
    assert (table.change["mean_cost"], table.verdict["mean_cost"]) == (approx(-4 * 180 / 20), "better")


@pytest.mark.parametrize("vehicle_hour_cost", [None, 1000])
def test_a_scenario_that_loses_riders_ranks_last_even_if_giving_up_is_free(make, vehicle_hour_cost):
    problem = make(TRIPS, DEMAND, options={"set": WIDE | {"cost.give_up": 0}})
    base, ranking = measured(solved(problem)), Ranking()
    ranking.add("base", Riders.of(base))
    scenarios = {
        "cut": [{"kind": "cancel", "route_id": "L"}, {"kind": "vehicle", "seats": 16}],
        "cramped": [{"kind": "layout", "remove_seats": 5, "add_standing": 5}],
        "growth": [{"kind": "demand", "factor": 1.1}],
    }
    for name, edits in scenarios.items():
        result = measured(solved(gs.edit(problem, *edits)))
        ranking.add(name, Riders.of(result), gs.compare(base, result).figures)
    table = ranking.table(vehicle_hour_cost)
    assert table[["scenario", "rank", "compared_with", "efficient"]].to_numpy().tolist() == [
        ["base", 1, "base", True],
        ["cramped", 2, "base", False],
        ["cut", 3, "base", False],
        ["growth", 1, "growth", True],
    ]
    assert "Not ranked: growth" in ranking_text(table)
    assert ("total" in ranking_text(table)) == (vehicle_hour_cost is not None)


def test_ranking_goes_by_riders_cost_or_weighs_vehicle_hours():
    rows = pd.DataFrame(
        [("base", 0, 0), ("often", -100, 40), ("some", -60, 10), ("wasteful", -61, 50), ("lean", 30, -5)],
        columns=["scenario", "cost_hours_change", "vehicle_hours_change"],
    ).assign(noise=31.0, loses_riders=False)
    table = ranked(rows, None)
    assert table.scenario.tolist() == ["often", "wasteful", "some", "base", "lean"]
    assert table.efficient.tolist() == [True, False, True, True, True]
    assert table.near_tie.tolist() == [False, False, True, False, True]
    assert table.saving_per_vehicle_hour.tolist() == approx([2.5, 1.22, 6, np.nan, np.nan], nan_ok=True)
    # At 3 for each vehicle hour, the sums are 0, 20, -30, 89 and 15.
    assert ranked(rows, 3).scenario.tolist() == ["some", "base", "lean", "often", "wasteful"]
    assert ranked(rows, 3).total_change.tolist() == [-30, 0, 15, 20, 89]


@pytest.mark.parametrize(
    ("edit", "note"),
    [
        ({"kind": "demand", "factor": 0.5, "origin": "C"}, "The demand differs"),
        ({"kind": "parameters", "cost.ride": 0.5}, "not on one scale"),
    ],
)
def test_other_riders_or_other_weights_make_costs_incomparable(problem, edit, note):
    comparison = against(problem, edit)
    assert figures(comparison).verdict["mean_cost"] == "not comparable"
    assert "wins" not in set(comparison.od_diff.outcome)
    assert any(note in each for each in comparison.notes)


def test_segments_and_stops_on_one_side_only_are_kept(make):
    problem = make(TRIPS, ["A C 10 08:00"])
    comparison = against(problem, {"kind": "skip_stops", "stop_id": "B"})
    rows = comparison.segments_diff.query("route_id == 'R'")
    assert rows[
        ["from_stop_id", "to_stop_id", "present", "load_change", "runs_change"]
    ].to_numpy().tolist() == [
        ["A", "B", "base", -10, -1],
        ["B", "C", "base", -10, -1],
        ["A", "C", "scenario", 10, 1],
    ]
    assert rows.geometry.notna().all()
    assert comparison.stops_diff.set_index("stop_id").present["B"] == "base"


def test_operator_figures_cover_the_same_hours_whatever_each_side_solved(make):
    trips = {f"R/{hour}": f"A {hour:02d}:00, B {hour:02d}:30" for hour in range(4, 13)}
    problem = make(trips, options={"set": {"time.horizon": 100}})
    table = figures(against(problem, {"kind": "parameters", "time.horizon": 250}))
    # 06:50 to 09:10 holds the runs of 07:00, 08:00 and 09:00, though only one carries anybody.
    assert table.loc["vehicle_hours", ["base", "value"]].tolist() == [1.5, 1.5]
    assert table.loc["peak_vehicles", ["base", "value"]].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("edit", "hours"),
    [
        ({"kind": "running_time", "factor": 0.5}, -31 / 4),
        ({"kind": "shift", "minutes": 7}, 0),
        ({"kind": "shift", "minutes": -7}, 0),
    ],
)
def test_new_times_move_no_runs_or_kilometres_over_the_edge_of_the_period(make, edit, hours):
    """A run of half an hour starts every 10 minutes, and the 31 from 05:30 to 10:30 count."""
    trips = {
        f"R/{start}": f"A {clock(start)}, B {clock(start + 900)}, C {clock(start + 1800)}"
        for start in range(3 * 3600, 13 * 3600, 600)
    }
    comparison = against(make(trips), edit)
    table = figures(comparison)
    assert table.base[["runs", "vehicle_km"]].tolist() == approx([31, 62])
    assert table.change[["runs", "vehicle_km", "vehicle_hours"]].tolist() == approx([0, 0, hours])
    assert (comparison.segments_diff.runs_change == 0).all()


def test_a_pair_neither_wins_nor_loses_what_its_riders_could_still_save(problem):
    """With 14 seats, the six from A to B save at most 5 each."""
    base, other = solved(problem), solved(gs.edit(problem, {"kind": "vehicle", "route_id": "R", "seats": 14}))
    unsettled = replace(base, demand=base.demand.assign(excess_cost=[6 * 5, 0, 0]))
    assert [gs.compare(each, other).od_diff.outcome[0] for each in (base, unsettled)] == ["wins", "same"]


def test_one_segment_more_is_noise_where_solutions_differ(problem):
    result = solved(problem)
    noise = [
        figures(gs.compare(measured(result), measured(result, standing_hours=spread))).noise
        for spread in (0, 0.1)
    ]
    assert [each["segments_over_standard"] for each in noise] == [0, 1]


def test_hours_are_no_firmer_than_the_gap(problem):
    base = measured(solved(problem))
    loose = with_facts(base, {"relative_gap": "0.01"})
    assert figures(gs.compare(base, loose)).noise["seated_hours"] == approx(0.21, abs=1e-4)


def test_results_for_different_hours_have_no_operator_figures(make):
    trips = {"R/1": "A 08:00, B 08:10", "R/2": "A 18:00, B 18:10"}
    table = figures(gs.compare(*(solved(make(trips, [f"A B 1 {time}"])) for time in ("08:00", "18:00"))))
    assert np.isnan(table.change["vehicle_hours"]) and table.verdict["vehicle_hours"] == "not comparable"


def test_the_load_standard_is_the_users(problem):
    result = solved(problem)
    over = [
        figures(gs.compare(result, result, load_standard=x)).base["segments_over_standard"]
        for x in (0.3, 1, 1.6)
    ]
    assert over == [3, 1, 0]
    with pytest.raises(gs.InputError, match="riders per seat"):
        gs.compare(result, result, load_standard=float("nan"))


def test_noise_is_students_interval_over_other_solutions_plus_drift(problem):
    def seats(number):
        return solve(gs.edit(problem, {"kind": "vehicle", "route_id": "R", "seats": number})).flows

    # As stand-ins for other solutions, these stand for 1, 1/2 and 0 hours: a deviation of 1/2.
    # The last stands for 5/6 of an hour: a drift of 1/6.
    base = with_facts(solved(problem), noise_facts(seats(10), [seats(13), seats(16), seats(11)], 1.25))
    assert float(base.facts["noise.spread.standing_hours"]) == approx(0.5)
    assert float(base.facts["noise.drift.standing_hours"]) == approx(-1 / 6)
    assert float(base.facts["noise.spread.segments_over_standard"]) == approx(np.std([1, 0, 0], ddof=1))
    assert float(base.facts["noise.spread.cost_hours"]) == approx(15 / 60)
    table = figures(gs.compare(base, measured(build_result(seats(16)), standing_hours=1.2)))
    assert table.noise["standing_hours"] == approx(2.776 * 1.3 + 1 / 6, abs=1e-3)
    assert (table.change["standing_hours"], table.verdict["standing_hours"]) == (approx(-1), "within noise")


def test_plain_results_have_noise_only_for_cost_and_say_so(problem):
    base, other = solved(problem), solved(gs.edit(problem, {"kind": "vehicle", "route_id": "R", "seats": 14}))
    base = replace(base, demand=base.demand.assign(excess_cost=[10, 20, 0]))
    comparison = gs.compare(base, other)
    table = figures(comparison)
    assert (table.noise["mean_cost"], table.verdict["mean_cost"]) == (approx(30 / 20), "within noise")
    assert np.isnan(table.noise["standing_hours"]) and table.verdict["standing_hours"] == "noise unknown"
    assert any("known only for cost" in note for note in comparison.notes)


def test_a_comparison_reads_back_from_its_file(problem, tmp_path):
    comparison = against(problem, {"kind": "cancel", "route_id": "L"})
    comparison.to_geopackage(tmp_path / "diff.gpkg")
    again = gs.read_comparison(tmp_path / "diff.gpkg")
    for name, layer in comparison.layers().items():
        pd.testing.assert_frame_equal(again.layers()[name], layer)
