"""Whole solves of random networks and of real ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from tests.laws import assert_laws
from tests.random_networks import problem_of, random_world

SEEDS = range(40)


def with_settings(problem, section, **values):
    changed = getattr(problem.parameters, section).model_copy(update=values)
    return replace(problem, parameters=problem.parameters.model_copy(update={section: changed}))


def random_problem(seed, **solver):
    return with_settings(problem_of(*random_world(seed)), "solver", **solver)


def bart(shared, demand, capacity, **params):
    case = shared / "cases" / "bart"
    tables = {"demand": case / f"{demand}.csv.gz", "capacity": case / f"{capacity}.csv"}
    return gs.load_problem(case / "gtfs.zip", date="2016-03-31", params=params, **tables)


@pytest.mark.parametrize("method", ["swap", "queues", "msa"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_laws_hold_converged_or_not(seed, method):
    iterations = [1, 2, 7, 60][seed % 4]
    flows = gs.solve(random_problem(seed, method=method, max_iterations=iterations), threads=1).flows
    assert_laws(flows)
    assert flows.iterations <= iterations
    assert flows.relative_gap in list(flows.convergence["relative_gap"])
    assert flows.converged != any("Not converged" in issue.message for issue in flows.issues)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_gap_is_against_a_full_best_response(seed):
    problem = random_problem(seed, max_iterations=12)
    assignment = gs.solve(problem, threads=1)
    used, best = assignment.strategies(), assignment.probe(problem.demand)["total_cost"]
    excess = used["flow"] @ (used["cost"] - used["row"].map(best)).clip(lower=0)
    assert assignment.flows.relative_gap * (used["flow"] @ used["cost"]) == approx(excess, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_shortcuts_change_nothing(seed):
    problem = random_problem(seed, max_iterations=3)
    quick, plain = (gs.solve(problem, threads=1, shortcuts=on).flows for on in (True, False))
    pd.testing.assert_frame_equal(quick.segments, plain.segments, atol=1e-7)
    assert list(quick.convergence["relative_gap"]) == approx(list(plain.convergence["relative_gap"]))


def test_shortcuts_change_nothing_on_a_real_network(shared):
    for demand in ("demand-am", "demand-am-depart"):
        problem = bart(shared, demand, "capacity-tight", solver={"max_iterations": 2})
        quick, plain = (gs.solve(problem, shortcuts=on).flows for on in (True, False))
        assert quick.segments["denied"].sum() > 1000
        pd.testing.assert_frame_equal(quick.segments, plain.segments, atol=1e-6)
        assert quick.relative_gap == approx(plain.relative_gap)


@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_cost_does_not_matter(seed):
    problem = random_problem(seed, max_iterations=20)
    costs = {name: 8 * value for name, value in problem.parameters.cost if name != "crowding_per"}
    plain, scaled = (
        gs.solve(each, threads=1).flows for each in (problem, with_settings(problem, "cost", **costs))
    )
    pd.testing.assert_frame_equal(plain.segments, scaled.segments)
    assert scaled.demand["total_cost"].sum() == approx(8 * plain.demand["total_cost"].sum())


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_rows_does_not_matter(seed):
    problem = random_problem(seed, max_iterations=20)
    backwards = replace(problem, demand=problem.demand[::-1].reset_index(drop=True))
    pd.testing.assert_frame_equal(
        *(gs.solve(each, threads=1).flows.segments for each in (problem, backwards))
    )


def test_lasting_queues_converge_alike_on_any_number_of_threads(shared):
    problem = bart(shared, "demand-am-depart", "capacity-tight", solver={"method": "queues"})
    one, three = (gs.solve(problem, threads=threads).flows for threads in (1, 3))
    assert_laws(one)
    assert (one.method, one.converged) == ("queues", True) and one.segments["denied"].sum() > 100
    for table in ("segments", "demand", "journeys", "rides"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(three, table), check_exact=True)
    assert one.relative_gap == three.relative_gap


def test_a_missed_target_says_where_the_gap_sits(shared):
    flows = gs.solve(bart(shared, "demand-am", "capacity-short", solver={"max_iterations": 10})).flows
    assert_laws(flows)
    assert not flows.converged and flows.relative_gap == flows.convergence["relative_gap"].min()
    (warning,) = (issue.message for issue in flows.issues)
    assert "the gap sits" in warning and any(
        name in warning for name in flows.problem.timetable.stops["stop_name"]
    )


def test_a_solution_restarts_where_it_stopped(shared):
    problem = bart(shared, "demand-am", "capacity")
    first = gs.solve(problem)
    again = gs.solve(problem, start=first.plans).flows
    assert first.flows.iterations > 10 and again.iterations == 1
    assert np.array_equal(again.segments["standing"], first.flows.segments["standing"])
