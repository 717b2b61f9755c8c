"""The figures of Hamdouch, Ho, Sumalee and Wang (2011), and reference solutions of its networks that were
worked out by a separate program (see docs/model.md)."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat import Attempt, Strategy, sample_feeds
from tests.laws import assert_laws

SAMPLES = Path(sample_feeds.__file__).parent


def sample(name, demand=None, **settings):
    folder = SAMPLES / name
    return gs.load_problem(
        folder / "gtfs",
        date="2026-04-15",
        demand=folder / "demand.csv" if demand is None else demand,
        capacity=folder / "capacity.csv",
        fares=next(folder.glob("fares.csv"), None),
        params=folder / "params.toml",
        set=[f"{key.replace('__', '.')}={value}" for key, value in settings.items()],
    )


def solved(problem):
    assignment = gs.solve(problem)
    assert_laws(assignment.flows)
    assert assignment.flows.converged
    return assignment


def on_run(flows, run_id, column):
    timetable = flows.problem.timetable
    run = timetable.runs["run_id"].to_numpy()[timetable.calls["run"].to_numpy()[flows.segments["call"]]]
    return list(flows.segments[column][run == run_id])


def from_b(time):
    """At b, riders for d try line 3, then line 1, and then wait."""
    later = [Attempt(f"3@{at}", "b", "d") for at in range(time, 7, 2)]
    later += [Attempt(f"1@{at - 1}", "b", "d") for at in range(time, 9, 2)]
    return sorted(later, key=lambda attempt: int(attempt.run_id[2]) + (attempt.run_id[0] == "1"))


@pytest.fixture(scope="module")
def table_2():
    """Section 3.3. Some riders of s1 and s3 are at b since interval 2, and so are strategies of their own."""
    to_d = [Attempt("1@3", "b", "d"), Attempt("3@4", "b", "d"), *from_b(6)]
    strategies = {
        "s1": [Strategy(0, 10, [Attempt("1@3", "a", "d")]), Strategy(1, 5, to_d, "07:10")],
        "s2": [Strategy(2, 15, to_d, "07:20")],
        "s3": [
            Strategy(3, 5, [Attempt("1@3", "a", "c")]),
            Strategy(4, 3, [Attempt("1@3", "b", "c")], "07:10"),
        ],
    }
    listed = [(name, strategy) for name, parts in strategies.items() for strategy in parts]
    demand = pd.DataFrame({"origin": list("abbab"), "destination": list("dddcc"), "trips": [10, 5, 15, 5, 3]})
    problem = sample("three-lines", demand.assign(arrive_from="07:25", arrive_to="07:40"))
    arcs = gs.load_strategies(problem, [strategy for _, strategy in listed]).arcs()
    return arcs.assign(name=[listed[number][0] for number in arcs["strategy"]])


@pytest.mark.parametrize(
    ("name", "run_id", "stop", "seated", "standing"),
    [
        ("s1", "1@3", "a", 7.5, 2.5),
        ("s3", "1@3", "a", 2.5, 2.5),
        ("s1", "1@3", "b", 7.5, 5.63),
        ("s3", "1@3", "b", 2.5, 4.37),
        ("s1", "3@4", "b", 1.87, 0),
        ("s2", "3@4", "b", 3.13, 5),
        ("s1", "1@3", "c", 10, 3.13),
    ],
)
def test_table_2_flows(table_2, name, run_id, stop, seated, standing):
    arc = table_2.query("name == @name and run_id == @run_id and from_stop_id == @stop")
    assert [arc["seated"].sum(), arc["standing"].sum()] == approx([seated, standing], abs=0.00501)


@pytest.mark.parametrize(
    ("name", "run_id", "stop", "riders", "chances"),
    [
        ("s1", "1@3", "a", {0: 10}, [7.5 / 10, 2.5 / 10, 0]),
        ("s3", "1@3", "a", {3: 5}, [2.5 / 5, 2.5 / 5, 0]),
        ("s1", "1@3", "b", {0: 10, 1: 5}, [7.5 / 15, 5.63 / 15, 0]),
        ("s3", "1@3", "b", {3: 5, 4: 3}, [2.5 / 8, 4.37 / 8, 1.13 / 8]),
        ("s1", "3@4", "b", {0: 10, 1: 5}, [1.87 / 15, 0, 0]),
        ("s2", "3@4", "b", {2: 15}, [3.13 / 15, 5 / 15, 6.87 / 15]),
        ("s1", "1@3", "c", {0: 10, 1: 3.125}, [10 / 13.13, 3.13 / 13.13, 0]),
    ],
)
def test_table_2_probabilities(table_2, name, run_id, stop, riders, chances):
    """`riders` are those of each part of the strategy who are at the stop."""
    arc = table_2.query("name == @name and run_id == @run_id and from_stop_id == @stop")
    weight = arc["strategy"].map(riders) / sum(riders.values())
    found = [
        (arc[column] * weight).sum() for column in ("success_to_sit", "success_to_stand", "failure_to_board")
    ]
    assert found == approx(chances, abs=0.001)


def test_the_published_flows_have_the_published_costs_but_are_no_equilibrium():
    def change_at_b(time):
        return [Attempt(f"1@{time}", "a", "b", from_b(time + 1))]

    published = [
        (0, 15.07, [Attempt("1@5", "a", "c")], 2.1995),
        (0, 9.93, [Attempt("2@4", "a", "c")], 2.2000),
        (1, 2.55, change_at_b(5), 3.4580),
        (1, 9.30, change_at_b(3), 3.4338),
        (1, 8.15, [Attempt("1@3", "a", "d")], 3.4493),
        (2, 8.46, [Attempt("1@3", "b", "c")], 1.8037),
        (2, 1.54, [Attempt("1@7", "b", "c")], 1.8000),
        (3, 13.11, from_b(6), 2.3856),
        (3, 1.89, from_b(4), 2.3713),
        (1, 0.0, [Attempt("1@5", "a", "d")], 3.0902),
    ]
    loaded = gs.load_strategies(sample("three-lines"), [Strategy(*row[:3]) for row in published])
    assert_laws(loaded.flows)
    assert list(loaded.strategies().sort_index()["cost"]) == approx([row[3] for row in published], abs=0.001)
    assert loaded.flows.relative_gap == approx(0.041, abs=0.0005)


@pytest.mark.parametrize("method", ["auto", "swap", "queues", "msa"])
def test_three_lines_with_seats(method):
    flows = solved(sample("three-lines", solver__method=method, solver__gap=2e-4)).flows
    assert list(flows.demand["cost"]) == approx([2.2000, 3.2356, 1.7180, 2.3049], abs=0.01)


def test_three_lines_loads():
    flows = solved(sample("three-lines", solver__method="swap", solver__gap=1e-6)).flows
    assert on_run(flows, "1@3", "standing")[:2] == approx([6.24, 7.27], abs=0.01)
    assert on_run(flows, "1@5", "standing") == approx([5.50, 9.47, 4.91], abs=0.01)
    assert on_run(flows, "2@4", "seated") == approx([13.26], abs=0.01)


def test_three_lines_without_seats():
    flows = solved(sample("three-lines", seats__model="blind")).flows
    assert list(flows.demand["cost"]) == approx([2.577, 3.728, 1.588, 2.739], abs=0.01)


def test_listed_strategies_load_back_to_the_same_costs():
    assignment = solved(sample("three-lines"))
    listed = assignment.strategies()
    assert listed.groupby("row")["flow"].sum().tolist() == approx([25, 20, 10, 15])
    again = gs.load_strategies(assignment.flows.problem, list(listed["strategy"]))
    assert list(again.strategies().sort_index()["cost"]) == approx(list(listed["cost"]))


def test_single_line():
    assignment = solved(sample("single-line"))
    assert list(assignment.flows.demand["cost"]) == approx([6.049, 6.500, 5.570], abs=0.05)
    journeys = assignment.flows.journeys.query("riders > 1")
    arrivals = journeys.groupby("row")["arrival"].agg(["min", "max"])
    assert arrivals["min"][1] < arrivals["min"][0] and arrivals["max"][0] < arrivals["max"][1]


@pytest.mark.parametrize(
    ("settings", "on_time"),
    [
        ({"seats__time_on_board": 0.1}, [30.0, 24.3]),
        ({"seats__model": "equal"}, [33.5, 19.5]),
        ({"seats__time_on_board": 0.9}, [35.5, 16.4]),
    ],
)
def test_the_stimulus_decides_who_travels_on_time(settings, on_time):
    flows = solved(sample("six-stops", **settings)).flows
    journeys = flows.journeys
    wanted = flows.problem.demand["start"].to_numpy()[journeys["row"]] - 1800  # three segments earlier
    riders = journeys[journeys["departure"] == wanted].groupby("row")["riders"].sum()
    assert [riders[1], riders[2]] == approx(on_time, abs=1)
