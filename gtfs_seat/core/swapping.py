"""Moves riders between the strategies of their group."""

import numpy as np

from gtfs_seat.core.costs import Costs
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE

# A rate is the share of a strategy's riders who leave it for each minute of travel that they would save.
FIRST_RATE, LOWEST_RATE, HIGHEST_RATE = 0.2, 0.005, 0.3
LEAST_SHARE = 1e-3  # a strategy that would keep less of its group is emptied
OPEN_SHARE = 0.1  # of a group, as the pull of a strategy that nobody uses yet


@kernel
def find_cheapest(
    group_start: np.ndarray, costs: Costs, first: int, end: int, cheapest: np.ndarray, least: np.ndarray
) -> None:
    """Each group's cheapest strategy that is not stranded, and its cost."""
    for group in range(first, end):
        cheapest[group], least[group] = NONE, np.inf
        for index in range(group_start[group], group_start[group + 1]):
            if costs.cost[index] < least[group] and not costs.stranded[index]:
                cheapest[group], least[group] = index, costs.cost[index]


@kernel
def adapt_rates(
    group_start: np.ndarray,
    flow: np.ndarray,
    cheapest: np.ndarray,
    favourite: np.ndarray,
    first: int,
    end: int,
    rate: np.ndarray,
) -> None:
    """Slow a group whose last `favourite` is no longer the cheapest, and hasten one that is still moving."""
    for group in range(first, end):
        if favourite[group] == NONE:
            continue
        if cheapest[group] != favourite[group]:
            rate[group] = max(LOWEST_RATE, 0.7 * rate[group])
            continue
        used = 0
        for index in range(group_start[group], group_start[group + 1]):
            used += flow[index] > 0.0
        if used > 1:
            rate[group] = min(HIGHEST_RATE, 1.1 * rate[group])


@inline
def _leaving(flow: float, share: float, riders: float) -> float:
    return flow if flow * (1.0 - share) < LEAST_SHARE * riders else flow * share


@kernel
def swap_to_cheapest(
    group_start: np.ndarray,
    cost: np.ndarray,
    cheapest: np.ndarray,
    flow: np.ndarray,
    first: int,
    end: int,
    rate: np.ndarray,
    pace: np.ndarray,
    most: float,
) -> None:
    """Move the share `rate`·`pace`·excess of each strategy, up to `most`."""
    for group in range(first, end):
        best, riders = cheapest[group], 0.0
        if best == NONE:
            continue
        for index in range(group_start[group], group_start[group + 1]):
            riders += flow[index]
        for index in range(group_start[group], group_start[group + 1]):
            if cost[index] > cost[best]:
                share = min(most, rate[group] * pace[group] * (cost[index] - cost[best]))
                moved = _leaving(flow[index], share, riders)
                flow[index] -= moved
                flow[best] += moved


@inline
def _pull(costs: Costs, flow: np.ndarray, riders: float, index: int, other: int) -> float:
    saving = costs.cost[index] - costs.cost[other]
    return saving * (flow[other] + OPEN_SHARE * riders) if saving > 0.0 and not costs.stranded[other] else 0.0


@kernel
def swap_to_all_cheaper(
    group_start: np.ndarray,
    costs: Costs,
    least: np.ndarray,
    flow: np.ndarray,
    moved: np.ndarray,
    first: int,
    end: int,
    rate: float,
    pace: np.ndarray,
    most: float,
) -> None:
    """The same share, but spread over all cheaper strategies, by the saving and by their riders."""
    for group in range(first, end):
        low, high, riders = group_start[group], group_start[group + 1], 0.0
        for index in range(low, high):
            riders, moved[index] = riders + flow[index], 0.0
        for index in range(low, high):
            excess = costs.cost[index] - least[group]
            if flow[index] == 0.0 or not excess > 0.0:
                continue
            leaving, pull = _leaving(flow[index], min(most, rate * pace[group] * excess), riders), 0.0
            for other in range(low, high):
                pull += _pull(costs, flow, riders, index, other)
            for other in range(low, high):
                moved[other] += leaving * _pull(costs, flow, riders, index, other) / pull
            moved[index] -= leaving
        for index in range(low, high):
            flow[index] = max(0.0, flow[index] + moved[index])
