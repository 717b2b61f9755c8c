"""Moves riders between the strategies of their group."""

import numpy as np

from gtfs_seat.core.costs import Costs
from gtfs_seat.core.jit import kernel
from gtfs_seat.core.network import NONE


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
def swap_to_cheapest(
    group_start: np.ndarray,
    cost: np.ndarray,
    cheapest: np.ndarray,
    flow: np.ndarray,
    first: int,
    end: int,
    rate: np.ndarray,
    most: float,
    least_share: float,
) -> None:
    """Move the share `rate`·excess of each strategy, up to `most`, and all of one left with next to none."""
    for group in range(first, end):
        best, riders = cheapest[group], 0.0
        if best == NONE:
            continue
        for index in range(group_start[group], group_start[group + 1]):
            riders += flow[index]
        for index in range(group_start[group], group_start[group + 1]):
            if cost[index] > cost[best]:
                moved = flow[index] * min(most, rate[group] * (cost[index] - cost[best]))
                if flow[index] - moved < least_share * riders:
                    moved = flow[index]
                flow[index] -= moved
                flow[best] += moved
