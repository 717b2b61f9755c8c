"""From a problem to its network, its groups and their best strategies while nothing is crowded."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.assignment.groups import Groups, build_groups
from gtfs_seat.assignment.reasons import NO_JOURNEY, row_reasons
from gtfs_seat.assignment.supply import Supply, build_supply, run_spans, runs_in
from gtfs_seat.core.best_response import Responder
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.strategies import Pool
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.places import place_links


@dataclass(frozen=True)
class CoreInput:
    """The part of a problem that reaches the core."""

    supply: Supply
    groups: Groups
    responder: Responder
    first: Pool


@dataclass(frozen=True)
class Setup:
    """`unserved` and `reason` are by row, for riders who cannot set out. No runs, no `core_input`."""

    problem: Problem
    period: tuple[int, int]
    core_input: CoreInput | None
    unserved: np.ndarray
    reason: np.ndarray


def demand_period(problem: Problem) -> tuple[int, int]:
    """The demand's windows, with the horizon on either side."""
    demand, horizon = problem.demand, round(60 * problem.parameters.time.horizon)
    riding = demand[(demand["trips"] > 0) & (demand["reason"] == "")]
    demand = riding if len(riding) else demand
    if demand.empty:
        return 0, 0
    return int(demand["start"].min()) - horizon, int(demand["end"].max()) + horizon


def set_up_period(
    problem: Problem, period: tuple[int, int], links: pd.DataFrame, threads: Threads, shortcuts: bool = True
) -> Setup:
    trips = problem.demand["trips"].to_numpy()
    supply = build_supply(problem, period, links) if runs_in(problem.timetable, period).any() else None
    reason = row_reasons(problem, links, supply)
    assigned = reason == ""
    unserved = np.where(assigned, 0.0, trips)
    if supply is None:
        return Setup(problem, period, None, unserved, reason)
    groups = build_groups(problem.demand, np.flatnonzero(assigned & (trips > 0)), supply, problem.parameters)
    responder = Responder(supply.net, threads, shortcuts)
    first = responder.first(groups.demand)
    lost = np.isinf(first.best)
    unserved += np.bincount(groups.row[lost], groups.demand.groups["riders"][lost], len(trips))
    reason[groups.row[lost]] = NO_JOURNEY.format(problem.parameters.time.horizon)
    return Setup(problem, period, CoreInput(supply, groups, responder, first.pool), unserved, reason)


def _period_of_long_journeys(setup: Setup, links: pd.DataFrame, threads: Threads) -> tuple[int, int]:
    """The period, stretched over the journeys of rows that have none inside it."""
    problem = setup.problem
    lost = np.flatnonzero(setup.unserved > 0)
    _, leaves, arrives = run_spans(problem.timetable)
    if not len(lost) or runs_in(problem.timetable, setup.period).all():
        return setup.period
    retry = replace(problem, demand=problem.demand.iloc[lost].reset_index(drop=True))
    if (row_reasons(retry, links, None) == setup.reason[lost]).all() and setup.core_input is not None:
        return setup.period
    whole_day = set_up_period(retry, (int(leaves.min()), int(arrives.max())), links, threads)
    if whole_day.core_input is None:
        return setup.period
    first, supply = whole_day.core_input.first, whole_day.core_input.supply
    row = whole_day.core_input.groups.row[first.strategies["group"]]
    gained = whole_day.unserved[row] < setup.unserved[lost][row] * (1 - 1e-9)
    boarded = supply.call[first.attempts["board"][np.repeat(gained, first.strategies["size"])]]
    times = problem.timetable.calls["departure"].to_numpy()[boarded]
    return int(times.min(initial=setup.period[0])), int(times.max(initial=setup.period[1]))


def set_up(problem: Problem, threads: Threads, shortcuts: bool = True) -> Setup:
    links = place_links(problem)
    setup = set_up_period(problem, demand_period(problem), links, threads, shortcuts)
    period = _period_of_long_journeys(setup, links, threads)
    return setup if period == setup.period else set_up_period(problem, period, links, threads, shortcuts)
