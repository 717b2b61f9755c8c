"""The loading, the costs and the best response equal those of the literal model, on random networks."""

import math
import random
from collections import Counter

import pytest
from pytest import approx

from gtfs_seat.assignment import load_strategies
from gtfs_seat.model.clock import clock
from gtfs_seat.model.strategy import Attempt, Strategy
from tests.laws import assert_laws
from tests.literal import Loading, Rider
from tests.random_networks import problem_of, random_world, seconds

SEEDS = range(120)
ANY_TIME = range(-8, 40)


def is_shortest(world, departure, alight):
    """A written attempt names stops, so on a loop it means the shortest ride between them."""
    run, board = departure
    return not any(
        world.stop(run, to) == world.stop(run, alight) and to - call <= alight - board
        for call in range(len(world.runs[run]["calls"]) - 1)
        for to in world.set_downs((run, call))
        if world.stop(run, call) == world.stop(run, board) and (call, to) != (board, alight)
    )


def random_plan(rng, rider, offered, queued, rides_left):
    """Some departures in the order they leave, each with a way on to the destination. May be empty."""
    world, plan = rider.world, []
    for departure in offered:
        run = departure[0]
        alights = [n for n in world.set_downs(departure) if rider.best_off(run, n) < math.inf]
        if world.leaves(departure) < queued or not alights or rng.random() < 0.3 or len(plan) == 3:
            continue
        alight = rng.choice(alights)
        if not is_shortest(world, departure, alight):
            continue
        if rider.finish(run, alight):
            plan.append((departure, alight, None))
        elif rides_left:
            next_offered, later, _ = rng.choice(world.changes(run, alight))
            then = random_plan(rng, rider, next_offered, later, rides_left - 1)
            if then:
                plan.append((departure, alight, then))
    together = [attempt for attempt in plan if world.moment(attempt[0]) == world.moment(plan[0][0])]
    if len(together) < len(plan):
        rng.shuffle(together)
    return together + plan[len(together) :]


def written(world, plan):
    return [
        Attempt(
            world.runs[run]["id"], world.stop(run, call), world.stop(run, alight), written(world, then or [])
        )
        for (run, call), alight, then in plan
    ]


def random_case(seed):
    """A world, the groups that have strategies, and (row, riders, stop, interval, plan) for each of those."""
    rng = random.Random(seed)
    world, candidates = random_world(seed)
    empty, groups, plans = Loading(world, []), [], []
    for group in candidates:
        rider, found = Rider(empty, group), []
        for _ in range(3):
            stop, queued = rng.choice(sorted(world.links[group["origin"]])), rng.randint(-1, 9)
            if plan := random_plan(rng, rider, world.offered(stop), queued, 2):
                found.append((stop, queued, plan))
        plans += [(len(groups), group["trips"] / len(found), *start) for start in found]
        groups += [group] * bool(found)
    return (world, groups, plans) if groups else random_case(seed + 10_000)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_strategies(seed, monkeypatch):
    monkeypatch.setattr("gtfs_seat.core.best_response.FORWARD_FROM", seed % 2 * 1000)
    world, groups, plans = random_case(seed)
    problem = problem_of(world, groups)
    strategies = []
    for row, riders, stop, queued, plan in plans:
        leaves = queued - world.steps(world.links[groups[row]["origin"]][stop])
        strategies.append(Strategy(row, riders, written(world, plan), clock(seconds(world, leaves))))
    assignment = load_strategies(problem, strategies, threads=1)
    flows = assignment.flows
    assert_laws(flows)

    loading = Loading(
        world, [(riders, queued, world.offered(stop), plan) for _, riders, stop, queued, plan in plans]
    )
    for name in ("seated", "standing", "denied"):
        expected = [getattr(loading, name)[departure] for departure in sorted(world.departures)]
        assert list(flows.segments[name]) == approx(expected, abs=1e-7), name
    assert flows.demand["unserved"].sum() == approx(loading.gave_up, abs=1e-7)

    riders = [Rider(loading, group) for group in groups]
    costs = [
        riders[row].setting_out(stop, queued) + riders[row].plan_cost(queued, world.offered(stop), plan)
        for row, _, stop, queued, plan in plans
    ]
    listed = assignment.strategies().sort_index()
    assert list(listed["cost"]) == approx(costs, abs=1e-6)

    best = [rider.best(ANY_TIME) for rider in riders]
    assert list(listed["best_cost"]) == approx([best[plan[0]] for plan in plans], abs=1e-6)
    # The strategy read out of the scan, followed forwards, costs what the scan said.
    assert list(assignment.probe(problem.demand)["total_cost"]) == approx(best, abs=1e-6)
    excess = sum(plan[1] * max(0, cost - best[plan[0]]) for plan, cost in zip(plans, costs, strict=True))
    total = sum(plan[1] * cost for plan, cost in zip(plans, costs, strict=True))
    assert flows.relative_gap == approx(excess / total if total else 0, abs=1e-8)


def test_the_random_cases_cover_the_hard_ones():
    seen = Counter()
    for seed in SEEDS:
        world, _, plans = random_case(seed)
        loading = Loading(world, [(plan[1], plan[3], world.offered(plan[2]), plan[4]) for plan in plans])
        for departure in world.departures:
            run = world.runs[departure[0]]
            if loading.denied[departure] > 0 and loading.boarders[departure]:
                moment = world.moment(departure)
                seen["full"] += 1
                seen["no seats"] += run["seats"] == 0
                seen["no standing"] += run["standing"] == 0
                seen["loop"] += len({call[0] for call in run["calls"]}) < len(run["calls"])
                seen["zero length"] += moment[1] > 0
                seen["together"] += sum(world.moment(other) == moment for other in world.departures) > 1
        seen["gave up"] += loading.gave_up > 0.01
    assert min(seen.values()) >= 5, seen
