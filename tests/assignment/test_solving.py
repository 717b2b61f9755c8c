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


def edited_world(seed):
    """The same riders, with one run gone, one a minute later, and a copy of one added."""
    world, groups = random_world(seed)
    before, rng = problem_of(world, groups), np.random.default_rng(seed)

    def later(run, by):
        return run | {
            "calls": [(stop, came + by, left + by, *rest) for stop, came, left, *rest in run["calls"]]
        }

    _, moved, copied, *others = (world.runs[number] for number in rng.permutation(len(world.runs)))
    world.runs = [later(copied, 3) | {"id": "new"}, later(moved, 1), copied, *others]
    return before, problem_of(world, groups)


@pytest.mark.parametrize("seed", SEEDS)
def test_plans_carry_over_to_an_edited_timetable(seed):
    before, after = (with_settings(each, "time", slice=seed % 2 * 10.0) for each in edited_world(seed))
    plans = gs.solve(with_settings(before, "solver", max_iterations=20), threads=1).plans
    warm = gs.solve(with_settings(after, "solver", max_iterations=1), threads=1, start=plans)
    assert_laws(warm.flows)
    fresh = gs.solve(with_settings(after, "solver", max_iterations=1), threads=1).strategies()
    by_group = ["row", "sample"]
    pd.testing.assert_series_equal(
        *(each.groupby(by_group)["flow"].sum() for each in (warm.strategies(), fresh))
    )


def test_a_warm_start_after_an_edit_is_shorter_and_finds_the_same(shared):
    base = bart(shared, "demand-am", "capacity")
    edited = gs.edit(
        base, {"kind": "headway", "route_id": "03", "from": "07:00", "to": "09:00", "minutes": 10}
    )
    fresh, warm = (gs.solve(edited, start=start).flows for start in (None, gs.solve(base).plans))
    assert_laws(warm)
    assert warm.converged and warm.iterations < fresh.iterations
    assert warm.demand["total_cost"].sum() == approx(fresh.demand["total_cost"].sum(), rel=1e-3)
    assert warm.segments["standing"].sum() == approx(fresh.segments["standing"].sum(), rel=0.01)


@pytest.mark.parametrize("method", ["swap", "queues", "msa"])
def test_a_limit_on_time_stops_the_solver_with_a_lawful_result(method):
    problem = with_settings(random_problem(1, method=method, gap=0.0), "solver", max_seconds=1e-9)
    flows = gs.solve(problem, threads=1).flows
    assert_laws(flows)
    assert flows.iterations <= 2 and not flows.converged
    said = " ".join(issue.message for issue in flows.issues)
    assert "Raise solver.max_seconds" in said and "another machine" in said


@pytest.mark.parametrize("seed", SEEDS)
def test_shortcuts_change_nothing_for_sampled_riders(seed, monkeypatch):
    """With a forward scan however few the targets, and with turns priced."""
    monkeypatch.setattr("gtfs_seat.core.best_response.FORWARD_FROM", 0)
    problem = with_settings(random_problem(seed, max_iterations=3), "time", slice=10.0)
    quick, plain = (gs.solve(problem, threads=1, shortcuts=on).flows for on in (True, False))
    assert_laws(quick)
    pd.testing.assert_frame_equal(quick.segments, plain.segments, atol=1e-7)
    assert list(quick.convergence["relative_gap"]) == approx(list(plain.convergence["relative_gap"]))


@pytest.mark.parametrize("seed", range(6))
def test_tables_made_in_parts_are_the_same(seed, monkeypatch):
    problem = random_problem(seed, max_iterations=5)
    whole = gs.solve(problem).flows
    monkeypatch.setattr("gtfs_seat.assignment.tables.STRATEGIES_AT_ONCE", 2)
    parts = gs.solve(problem).flows
    assert whole.convergence["strategies"].min() > 2
    for table in ("segments", "demand", "journeys", "rides"):
        pd.testing.assert_frame_equal(getattr(parts, table), getattr(whole, table), rtol=1e-12)
