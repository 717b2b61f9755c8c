"""Hastens the race to the front of a queue.

By swapping alone a threshold moves a fraction of an interval at each step, as its riders must find each next
start and then swap to it. Where missing a vehicle is dear, it has hundreds of intervals to go. So planners
step ahead of a threshold as soon as it overtakes them, and a threshold that keeps moving one way leaps, with
the planners at it. They keep their places in the queue, and only its price changes.
"""

import numpy as np

from gtfs_seat.core.chances import board_chance, within_queue
from gtfs_seat.core.column_generation import within_horizon
from gtfs_seat.core.demand import FOREVER, Demand
from gtfs_seat.core.jit import kernel
from gtfs_seat.core.network import NONE, Network
from gtfs_seat.core.rationing import Memory
from gtfs_seat.core.state import State
from gtfs_seat.core.strategies import Pool, copy_of, first_try, next_try, pick

NEAR = 2  # intervals; a rider this close to a threshold is at it
LEAP_EVERY = 10  # steps
# A leap is a multiple of the threshold's drift since the last. The multiple grows with a streak of drifts the
# same way, of which those under BRISK intervals count for less. A drift far below the last is only a pause.
GROWTH, LONGEST_STREAK, BRISK, SLOW_COUNTS, PAUSE = 1.5, 15, 0.2, 0.4, 0.3
AFTER_PAUSE, AFTER_TURN = 0.9, 0.3  # the share of a streak that is left
LONGEST_LEAP = 40  # intervals


@kernel
def _find_first_tries(
    net: Network, chances: np.ndarray, demand: Demand, pool: Pool, missed: np.ndarray, taken: np.ndarray
) -> None:
    """For each planner's strategy, the first departure that it comes just too late to be sure of, and the
    first that it can get on. Either may be NONE."""
    for index, strategy in enumerate(pool.strategies):
        missed[index] = taken[index] = NONE
        group, queued = demand.groups[strategy.group], strategy.queued
        # Where coming early is free, the race has no end to hasten.
        free = net.rules.wait + group.shift + group.leave_early * (group.latest_start > -FOREVER) == 0.0
        if free or (group.horizon == 0 and group.end != FOREVER):
            continue
        attempt, slot, _, _ = first_try(net, pool.attempts, strategy.first, queued)
        while slot != NONE:
            board = net.slots[slot].segment
            if missed[index] == NONE and 0 <= queued - chances[board].fill_at <= NEAR:
                missed[index] = board
            if board_chance(chances[board], queued) > 0.0:
                taken[index] = board
                break
            attempt, slot, _ = next_try(net, pool.attempts, attempt, slot, queued)


def _first_tries(state: State) -> tuple[np.ndarray, np.ndarray]:
    missed, taken = np.empty((2, len(state.flow)), np.int32)
    _find_first_tries(state.net, state.loader.chances, state.demand, state.pool, missed, taken)
    return missed, taken


def _set_starts(state: State, index: np.ndarray, queued: np.ndarray) -> None:
    """In a copy, as the best solution so far may share the pool."""
    strategies = copy_of(state.pool.strategies)
    strategies["queued"][index] = queued
    state.pool = state.pool._replace(strategies=strategies)


def step_ahead(state: State) -> None:
    """Planners come just before the threshold for places, if that saves more than an interval's wait."""
    missed = _first_tries(state)[0]
    index = np.flatnonzero(missed != NONE)
    copies = pick(state.pool.strategies, index)
    copies["queued"] = state.loader.chances["fill_at"][missed[index]] - 1
    costs = state.price(state.pool._replace(strategies=copies))
    better = (state.costs.cost[index] - costs.cost > state.net.rules.wait) & ~costs.stranded
    better &= within_horizon(state.net, state.demand, copies)
    if better.any():
        index, cost = index[better], costs.cost[better]
        _set_starts(state, index, copies["queued"][better])
        state.costs.cost[index], state.costs.stranded[index] = cost, False
        np.minimum.at(state.least, copies["group"][better], cost)


class Race:
    """The race for places or for seats. `name` is the field of the chances that holds its thresholds."""

    def __init__(self, memory: Memory, name: str) -> None:
        self.remembered, self.name = memory.remembered, name
        self._before = self.remembered.copy()
        self._drift, self._streak = np.zeros((2, len(self._before)))

    def _leaps(self, scale: float) -> np.ndarray:
        drift = (self.remembered - self._before) * scale
        kept, paused = drift * self._drift > 0, np.abs(drift) < PAUSE * np.abs(self._drift)
        longer = np.minimum(self._streak + np.where(np.abs(drift) > BRISK, 1.0, SLOW_COUNTS), LONGEST_STREAK)
        self._streak = np.select(
            [paused, kept], [AFTER_PAUSE * self._streak, longer], AFTER_TURN * self._streak
        )
        self._drift = np.where(paused, AFTER_PAUSE * self._drift, drift)
        multiple = np.maximum(0.0, GROWTH ** (self._streak - 1) - 1) * kept
        return np.clip(multiple * drift, -np.minimum(self.remembered, LONGEST_LEAP), LONGEST_LEAP)

    def leap(self, state: State, taken: np.ndarray, scale: float) -> None:
        """`taken` is each strategy's departure. It becomes NONE on a leap, so that none leaps twice."""
        leaps, index = self._leaps(scale), np.flatnonzero(taken != NONE)
        whole, board = np.trunc(leaps).astype(np.int32), taken[index]
        copies, threshold = pick(state.pool.strategies, index), state.loader.chances[self.name][board]
        ahead = threshold - copies["queued"]
        copies["queued"] -= whole[board]
        along = (whole[board] != 0) & within_queue(threshold) & (ahead >= 0) & (ahead <= NEAR)
        along &= within_horizon(state.net, state.demand, copies)
        along &= copies["queued"] <= state.net.segments["departs"][board]
        _set_starts(state, index[along], copies["queued"][along])
        taken[index[along]] = NONE
        # A threshold that left all its riders behind would only have to come back.
        alone = (whole != 0) & (np.bincount(board[along], state.flow[index[along]], len(leaps)) == 0)
        self.remembered += np.where(whole == 0, leaps, whole * ~alone)
        self._streak[alone] *= AFTER_TURN
        self._before = self.remembered.copy()


def leap(state: State, races: list[Race], scale: float) -> None:
    """Move the thresholds that keep drifting one way, and their planners. The state must be loaded anew."""
    taken = _first_tries(state)[1]
    for race in races:
        race.leap(state, taken, scale)
