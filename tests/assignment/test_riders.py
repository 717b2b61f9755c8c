"""Riders who turn up and riders who plan. The expected figures are worked out on paper, for default costs.

At a headway h, turning up costs h (half of it, at twice the price), and planning h/4. So planning saves
S = 0.75 h, the share S/20 plans, and the mean cost beyond the ride is h - S²/40, or h/4 + 10 if all plan.
"""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.model.clock import clock
from tests.feeds import DATE, write_gtfs
from tests.laws import assert_laws

RIDE = 10
# Headway: the cost beyond the ride, and the mean wait.
REFERENCE = {
    2: (1.94, 0.93),
    5: (4.65, 2.03),
    10: (8.59, 3.13),
    15: (11.84, 3.28),
    20: (14.38, 2.50),
    30: (17.50, 0.0),
    60: (25.00, 0.0),
}
# How the same two hours of demand are given: rows, riders in each, and parameters.
FORMS = {
    "one row": (1, 600, {}),
    "rows of one rider": (600, 1, {}),
    "one rider": (1, 1, {}),
    "half minutes": (1, 600, {"time.delta": 0.5}),
    "rows of one rider, half minutes": (600, 1, {"time.delta": 0.5}),
}


def line(minutes, route="R", stops="AB", ride=RIDE):
    """Runs that leave their first stop at these minutes of the day, and take `ride` to each next stop."""
    return {
        f"{route}/{minute}": ", ".join(
            f"{stop} {clock(60 * (minute + n * ride))}" for n, stop in enumerate(stops)
        )
        for minute in minutes
    }


def every(headway, offset=0):
    return range(5 * 60 + offset, 11 * 60, headway)


@pytest.fixture
def problem(tmp_path):
    def build(
        trips, form="one row", window="depart", rows=None, seats=10_000, standing=0, params=None, **more
    ):
        count, riders, settings = FORMS[form]
        columns = ["origin", "destination", "trips", f"{window}_from", f"{window}_to"]
        return gs.load_problem(
            write_gtfs(tmp_path / "feed", trips),
            date=DATE,
            demand=pd.DataFrame(rows or [("A", "B", riders, "07:00", "09:00")] * count, columns=columns),
            capacity=pd.DataFrame({"seats": [seats], "standing": [standing]}),
            params=settings | (params or {}),
            **more,
        )

    return build


def solved(problem):
    flows = gs.solve(problem, threads=1).flows
    assert_laws(flows)
    assert flows.converged
    return flows


def mean(flows, column):
    return np.average(flows.demand[column], weights=flows.demand["served"])


def loads(flows, first=7 * 60 + 15, last=8 * 60 + 30):
    """By the minute of leaving, for runs well inside the hours of the demand."""
    minute = flows.problem.timetable.calls["departure"].to_numpy()[flows.segments["call"]] // 60
    return flows.segments["seated"].groupby(minute).sum().loc[first:last]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("window", ["depart", "arrive"])
@pytest.mark.parametrize("headway", REFERENCE)
def test_one_line(problem, headway, window, form):
    flows = solved(problem(line(every(headway)), form, window))
    cost, wait = REFERENCE[headway]
    # Aiming for an arrival costs 0.24 h in place of 0.25 h.
    saving = (0.76 if window == "arrive" else 0.75) * headway
    plans = min(1, saving / 20)
    if window == "arrive":
        cost, wait = headway - plans * (saving - min(saving, 20) / 2), (1 - plans) * headway / 2
    assert mean(flows, "cost") - RIDE == approx(cost, abs=0.1)
    assert mean(flows, "wait_minutes") == approx(wait, abs=0.1)
    assert mean(flows, "turn_up_share") == approx(1 - plans, abs=0.015)
    # Four in five of those who aim for an arrival come early, by 0.4 h, and the others late, by 0.1 h.
    missed = 0.34 if window == "arrive" else 0.25
    assert mean(flows, "schedule_minutes") == approx(plans * missed * headway, abs=0.1)
    carried = loads(flows, last=8 * 60 + 20)
    assert list(carried) == approx([flows.demand["served"].sum() * headway / 120] * len(carried), rel=0.05)


@pytest.mark.parametrize("form", FORMS)
def test_the_run_after_a_long_gap_takes_most(problem, form):
    carried = loads(solved(problem(line([*every(10), *every(10, 2)]), form)), last=8 * 60 + 34)
    assert carried[carried.index % 10 == 0].sum() / carried.sum() == approx(0.72, abs=0.03)


@pytest.mark.parametrize("form", FORMS)
def test_a_slower_route_between_the_runs_takes_nearly_half(problem, form):
    flows = solved(problem(line(every(10)) | line(every(10, 5), "slow", ride=RIDE + 1), form))
    carried = loads(flows, last=8 * 60 + 34)
    assert 0.46 <= carried[carried.index % 10 == 5].sum() / carried.sum() <= 0.50 + 1e-3


@pytest.mark.parametrize("window", ["depart", "arrive"])
def test_a_sample_of_one_time_for_each_rider_is_unbiased(problem, window):
    """As in a large city: short windows, and rows that are too many to sample finely."""
    rows = [("A", "B", 1, clock(start), clock(start + 600)) for start in range(7 * 3600, 9 * 3600, 600)] * 200
    flows = solved(problem(line(every(15)), window=window, rows=rows, params={"solver.sample_size": 0}))
    assert len(flows.journeys) < 1.1 * len(rows)
    assert mean(flows, "cost") - RIDE == approx(REFERENCE[15][0], abs=0.3)
    assert mean(flows, "turn_up_share") == approx(0.44, abs=0.03)
    assert list(loads(flows)) == approx([300] * 6, rel=0.05)


def test_zones_add_their_walks(problem):
    walks = pd.DataFrame({"zone_id": ["home", "work"], "stop_id": ["A", "B"], "minutes": [3.4, 2.0]})
    rows = [("home", "work", 600, "07:00", "09:00")]
    flows = solved(problem(line(every(10)), rows=rows, connectors=walks))
    assert mean(flows, "cost") == approx(RIDE + 2 * 5.4 + REFERENCE[10][0], abs=0.1)


def test_skims_show_the_same_riders(problem):
    asked = problem(line(every(10)))
    for source in (asked, gs.assign(asked)):
        skim = gs.skims(source, period="07:00-09:00").query("origin == 'A'").iloc[0]
        found = skim[["cost", "wait_minutes", "schedule_minutes", "turn_up_share"]]
        assert list(found) == approx([RIDE + 8.59, 3.13, 0.375 * 2.5, 0.625], abs=0.02)


@pytest.mark.parametrize(
    ("planning", "cost", "share"), [(0, 2.5, 0), (10, 10 - 7.5**2 / 20, 0.25), (1e6, 10, 1)]
)
def test_the_cost_of_planning_sets_the_shares(problem, planning, cost, share):
    by_parameter = problem(line(every(10)), params={"cost.planning": planning})
    by_row = replace(
        by_parameter, demand=by_parameter.demand.assign(planning=float(planning)), parameters=gs.Parameters()
    )
    for flows in map(solved, (by_parameter, by_row)):
        assert (mean(flows, "cost") - RIDE, mean(flows, "turn_up_share")) == approx((cost, share), abs=0.01)


def test_each_hour_of_a_long_window_has_its_own_share(problem):
    flows = solved(problem(line([*range(300, 480, 5), *range(480, 660, 30)])))
    assert mean(flows, "turn_up_share") == approx((1 - 3.75 / 20) / 2, abs=0.01)


def test_nobody_turns_up_after_the_last_run(problem):
    flows = solved(problem(line(range(300, 8 * 60 + 56, 5))))
    assert flows.demand["unserved"].sum() == 0
    assert mean(flows, "turn_up_share") == approx((1 - 3.75 / 20) / 2, abs=0.01)


@pytest.mark.parametrize(("end", "params"), [("07:03", {}), ("07:07", {"time.slice": 0})])
def test_the_papers_riders_plan_at_no_cost(problem, end, params):
    flows = solved(problem(line(every(10)), rows=[("A", "B", 9, "07:03", end)], params=params))
    assert list(flows.demand.loc[0, ["cost", "schedule_minutes", "turn_up_share"]]) == approx(
        [RIDE + 3, 3, 0]
    )


def test_a_scenario_meets_the_same_riders(problem):
    """With no planning to be done, a journey's start is its rider's desired time."""
    rows = [("A", "B", 7, "07:00", "08:00"), ("A", "C", 5, "07:00", "08:00")]

    def desired_times(trips, **params):
        asked = problem(trips, rows=rows, params={"cost.planning": 1e9, "solver.sample_size": 0} | params)
        return sorted(solved(asked).journeys[["row", "departure"]].itertuples(index=False))

    base = desired_times(line(every(10), stops="ABC"))
    assert desired_times(line(every(9), "new", "0A") | line(every(7, 3), stops="ABC")) == base
    assert desired_times(line(every(10), stops="ABC"), **{"solver.sample": 1}) != base


@pytest.mark.parametrize("seed", range(20))
def test_an_added_run_never_raises_the_mean_cost(problem, seed):
    rng = random.Random(seed)
    routes = {name: ("".join(rng.sample("ABCDE", rng.randint(2, 5))), rng.randint(2, 9)) for name in "pqrs"}
    routes |= {"out": ("ABCDE", 6), "back": ("EDCBA", 6)}
    trips = {}
    for name, (stops, ride) in routes.items():
        headway = rng.choice([6, 10, 15, 25, 40])
        trips |= line(range(4 * 60 + rng.randrange(headway), 13 * 60, headway), name, stops, ride)
    rows = [(*rng.sample("ABCDE", 2), rng.uniform(1, 50), "07:00", "09:00") for _ in range(8)]
    window, costs = rng.choice(["depart", "arrive"]), []
    for _ in range(3):
        costs.append(mean(solved(problem(trips, window=window, rows=rows)), "cost"))
        name = rng.choice(sorted(routes))
        trips |= line([rng.randrange(7 * 60, 9 * 60)], name, *routes[name])
    # Riders with an arrival window are sampled afresh when their mean journey changes by a minute.
    assert (np.diff(costs) <= (0.05 if window == "arrive" else 1e-9)).all(), costs


def both_ways(headway, ride, offset):
    return line(every(headway), "out", "ABCDE", ride) | line(every(headway, offset), "back", "EDCBA", ride)


@pytest.mark.parametrize("offset", range(0, 15, 3))
def test_nobody_rides_out_and_back_to_pass_the_wait(problem, offset):
    flows = solved(problem(both_ways(15, 4, offset), rows=[("C", "E", 600, "07:00", "09:00")]))
    assert mean(flows, "transfers") == 0
    assert mean(flows, "cost") == approx(8 + REFERENCE[15][0], abs=0.1)


def crowded_at_the_second_stop(problem, **params):
    """Trains have 50 seats for 200 riders from B, and A is a minute before it."""
    trips = {}
    for minute in every(5):
        trips[f"out/{minute}"] = ", ".join(
            f"{s} {clock(60 * (minute + m))}" for s, m in zip("ABC", (0, 1, 46), strict=True)
        )
        trips[f"back/{minute}"] = ", ".join(
            f"{s} {clock(60 * (minute + m))}" for s, m in zip("CBA", (0, 47, 48), strict=True)
        )
    return gs.assign(
        problem(trips, rows=[("B", "C", 2400, "07:00", "08:00")], seats=50, standing=250, params=params)
    )


def test_riders_who_turn_back_for_a_seat_are_counted(problem):
    result = crowded_at_the_second_stop(problem)
    wrong_way = result.trip_segments.query("from_stop_id == 'B' and to_stop_id == 'A'").load.sum()
    assert wrong_way > 300
    assert result.totals()["turned_back"] == approx(wrong_way)
    assert f"{wrong_way:,.0f}  first ride the wrong way" in result.summary()


def test_a_price_stops_them(problem):
    result = crowded_at_the_second_stop(problem, **{"cost.turn_back": 1000})
    assert result.totals()["turned_back"] == 0 == result.trip_segments.query("route_id == 'back'").load.sum()
    assert "wrong way" not in result.summary()


def test_turning_back_where_there_is_no_other_way_is_priced_but_not_counted(problem):
    trips = {"express/1": "A 08:00, C 08:10", "local/1": "C 08:11, B 08:15", "onward/1": "C 08:11, D 08:15"}
    trips = {"first/1": "A 05:00, B 05:10, C 05:20, D 05:30"} | trips  # sets the stops in a row
    rows = [("A", "B", 1, "08:00", "08:00"), ("A", "D", 1, "08:00", "08:00")]
    flows = solved(problem(trips, rows=rows, params={"cost.turn_back": 7}))
    assert list(flows.demand["cost"]) == approx([14 + 2 + 5 + 7, 14 + 2 + 5])
    assert flows.demand["turned_back"].sum() == 0


def test_a_solutions_own_strategies_load_to_the_same_gap(problem):
    asked = problem(line(every(10)), seats=30, standing=25, params={"solver.max_iterations": 10})
    solution = gs.solve(asked, threads=1)
    loaded = gs.load_strategies(asked, list(solution.strategies()["strategy"]), threads=1).flows
    assert loaded.relative_gap == approx(solution.flows.relative_gap) and loaded.relative_gap > 0


def test_strategies_written_by_slice_still_load(problem):
    asked = problem(line(every(10)), rows=[("A", "B", 20, "07:00", "07:20")])
    mine = [gs.Strategy(0, 10, [gs.Attempt(f"R/{420 + 10 * n}", "A", "B")], slice=n) for n in range(2)]
    assert gs.load_strategies(asked, mine, threads=1).flows.demand["cost"][0] == approx(RIDE)
