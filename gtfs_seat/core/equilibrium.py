"""The search for an equilibrium (section 5)."""

from collections.abc import Callable

import numpy as np

from gtfs_seat.core.chances import OPEN
from gtfs_seat.core.network import NONE
from gtfs_seat.core.queues import settle_queues
from gtfs_seat.core.search import Measurement, Search
from gtfs_seat.core.state import State
from gtfs_seat.core.swapping import adapt_rates, swap_to_cheapest
from gtfs_seat.model.parameters import Solver

# Swapping has stalled if so many iterations leave the best gap above this share of what it was. Close to the
# target it gets twice as many, as a switch first raises the gap.
PATIENCE, STALLED = 30, 0.65
ROOM_TO_SWITCH = 100  # iterations; with fewer left, thresholds would not settle


def successive_averages(search: Search) -> None:
    """Equations 34 and 35."""
    state = search.state
    while search.left > 0:
        search.load()
        response, _ = search.measure()
        if search.converged:
            return
        state.adopt(response)
        step, moving = 1 / (search.iteration + 1), state.cheapest != NONE
        state.flow[moving[state.pool.strategies["group"]]] *= 1 - step
        state.flow[state.cheapest[moving]] += step * state.demand.groups["riders"][moving]


def _stalled(search: Search, best_gaps: dict[int, float]) -> bool:
    chances, now = search.state.loader.chances, search.iteration
    rationed = (chances["fill_at"] != OPEN).any() or (chances["seat_at"] != OPEN).any()
    patience = PATIENCE * (2 if best_gaps[now] < 2 * search.solver.gap else 1)
    slow = best_gaps[now] > STALLED * best_gaps.get(now - patience, np.inf)
    return bool(rationed and slow and search.left >= ROOM_TO_SWITCH)


def _nearly_there(search: Search, best_gaps: dict[int, float]) -> bool:
    """Whether a measurement would likely be the last. The stored strategies give the gap's larger part."""
    state, target = search.state, search.solver.gap
    waited = search.iteration - max(best_gaps)
    return waited > 1 and search.least_gap < 1.5 * target and state.gap(state.least).relative < 0.6 * target


def swap(search: Search, until_stalled: bool) -> None:
    """Move riders to their group's cheapest strategy, in proportion to what they save."""
    state = search.state
    best_gaps: dict[int, float] = {}
    rate = state.rate
    favourite = np.full(len(rate), NONE)

    def adapt(first: int, end: int) -> None:
        adapt_rates(state.pool.group_start, state.flow, state.cheapest, favourite, first, end, rate)

    def move(first: int, end: int) -> None:
        most = min(0.5, 3 / (search.iteration + 1) ** 0.75)
        start, cost = state.pool.group_start, state.costs.cost
        swap_to_cheapest(start, cost, state.cheapest, state.flow, first, end, rate, search.pace, most)

    while search.left > 0:
        search.load()
        state.threads.split(adapt, len(rate), 20_000)
        if search.time_to_respond(search.iteration) or search.left < 3 or _nearly_there(search, best_gaps):
            response, _ = search.measure()
            best_gaps[search.iteration] = search.least_gap
            if search.converged or (until_stalled and _stalled(search, best_gaps)):
                return
            state.adopt(response)
        state.threads.split(move, len(rate), 20_000)
        favourite[:] = state.cheapest


def find_equilibrium(
    state: State, solver: Solver, report: Callable[[Measurement], None], deadline: float
) -> Search:
    """`deadline` is a reading of `time.perf_counter`."""
    search = Search(state, solver, report, deadline)
    if solver.method == "msa":
        successive_averages(search)
    elif solver.method != "queues":
        swap(search, until_stalled=solver.method == "auto")
    if search.left > 0 and not search.converged:
        search.method = "queues"
        settle_queues(search)
    return search
