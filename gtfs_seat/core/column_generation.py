"""Variants of the strategies in use that start around a threshold, so that `balancing` can fill or relieve
each rationed departure."""

import numpy as np

from gtfs_seat.core.chances import CLOSED, within_queue
from gtfs_seat.core.costs import MADE, unfold
from gtfs_seat.core.demand import Demand
from gtfs_seat.core.jit import kernel
from gtfs_seat.core.network import NONE, Network, rank_within, spread, starts
from gtfs_seat.core.state import State
from gtfs_seat.core.strategies import Pool, copy_of, pick, pool_of, same_set_down

NEIGHBOURS = 40  # strategies that are tried on a departure which is not theirs


def within_horizon(net: Network, demand: Demand, strategies: np.ndarray) -> np.ndarray:
    """Whether each strategy sets out when its group may. Riders who turn up have only one such time."""
    start, end, horizon = (demand.groups[name][strategies["group"]] for name in ("start", "end", "horizon"))
    leaves = strategies["queued"] - net.walks["steps"][strategies["walk"]]
    return (leaves >= start - horizon) & (leaves <= end + horizon)


def _cheapest_starts(
    state: State,
    strategies: np.ndarray,
    attempts: np.ndarray,
    board: np.ndarray,
    shifts: tuple[int, ...],
    kept: int,
) -> Pool:
    """Start each strategy so many intervals from the thresholds of `board`, and keep the cheapest
    `kept` for each departure and interval."""
    copied: list[np.ndarray] = []
    queued, key = [], []
    for name in ("fill_at", "seat_at"):
        threshold = state.loader.chances[name][board]
        fits = np.flatnonzero(within_queue(threshold))
        for shift in shifts:
            key.append(board[fits].astype(np.int64) * 2 * len(shifts) + len(copied))
            copied.append(fits)
            queued.append(threshold[fits] + shift)
    copies, keys = strategies[np.concatenate(copied)], np.concatenate(key)
    copies["queued"] = np.concatenate(queued)
    allowed = within_horizon(state.net, state.demand, copies)
    copies, keys = copies[allowed], keys[allowed]
    costs = state.price(Pool(copies, attempts, state.pool.group_start))
    excess = costs.cost - state.least[copies["group"]]
    order = np.lexsort((excess, keys))
    order = order[~costs.stranded[order] & np.isfinite(excess[order])]
    copies = copies[order[rank_within(keys[order]) < kept]]
    return pool_of(copies[np.argsort(copies["group"], kind="stable")], attempts, len(state.least))


def shifted_copies(state: State, kept: int) -> Pool:
    """Riders who try a rationed departure first, coming a little earlier or later."""
    visits = unfold(state.net, state.loader.chances, state.demand, state.pool, state.threads)[1]
    visits = visits[(visits["parent"] == NONE) & (visits["kind"] == MADE)]
    strategies = state.pool.strategies[visits["strategy"]]
    return _cheapest_starts(state, strategies, state.pool.attempts, visits["board"], (-1, 0, 1), kept)


def ways_around(state: State, overfull: np.ndarray) -> Pool:
    """The best strategies if the `overfull` departures took nobody, where they beat those in the pool."""
    chances = state.loader.chances
    closed = copy_of(chances)
    closed["fill_at"][overfull] = CLOSED
    state.meet(closed)
    found = state.respond().pool
    state.meet(chances)
    return found


@kernel
def _find_neighbours(
    net: Network,
    pool: Pool,
    by_slot: np.ndarray,
    slot_start: np.ndarray,
    slots: np.ndarray,
    found: np.ndarray,
) -> int:
    """List (slot, strategy, last segment) for the strategies nearest in time that each slot could serve."""
    count = 0
    for slot in slots:
        queue = net.slots[slot].queue
        for first, end, step in (
            (slot_start[slot] - 1, slot_start[net.queue_start[queue]] - 1, -1),
            (slot_start[slot + 1], slot_start[net.queue_start[queue + 1]], 1),
        ):
            enough = count + NEIGHBOURS // 2
            for place in range(first, end, step):
                attempt = pool.attempts[pool.strategies[by_slot[place]].first]
                alight = same_set_down(net, net.slots[slot].segment, attempt.alight, attempt.then != 0)
                if alight != NONE and not attempt.missed:
                    found[count, 0], found[count, 1], found[count, 2] = slot, by_slot[place], alight
                    count += 1
                    if count == enough:
                        break
    return count


def diverted_copies(state: State, kept: int) -> Pool:
    """Riders of other departures from the same stop, trying a rationed one in place of their first."""
    net, pool, chances = state.net, state.pool, state.loader.chances
    rationed = within_queue(chances["fill_at"]) | within_queue(chances["seat_at"])
    slots = np.flatnonzero(rationed[net.slots["segment"]])
    first_slot = pool.attempts["slot"][pool.strategies["first"]]
    found = np.empty((NEIGHBOURS * len(slots), 3), np.int64)
    by_slot = np.argsort(first_slot, kind="stable")
    count = _find_neighbours(net, pool, by_slot, starts(first_slot, len(net.slots)), slots, found)
    slot, source, alight = found[:count].T

    strategies = pool.strategies[source]
    owner, step = spread(strategies["size"])
    attempts, first = pick(pool.attempts, strategies["first"][owner] + step), np.flatnonzero(step == 0)
    strategies["first"], board = first, net.slots["segment"][slot]
    attempts["slot"][first], attempts["board"][first], attempts["alight"][first] = slot, board, alight
    attempts["last"][first] |= slot > first_slot[source]  # its old fallbacks may have left by then
    return _cheapest_starts(state, strategies, attempts, board, (-1, 0), kept)
