"""Makes flows fit the thresholds that they were swapped against.

Against remembered thresholds a rationed vehicle ends up a rider or two from full. Loaded exactly, one free
place would let the last comer on, and every rider who queued would seem to have wasted the wait. With the
chances frozen, loads are linear in the flows, so one linear programme can move the few riders it takes to
make each such vehicle, and each set of rationed seats, full. It aims for a hair more than full, as a rider
who is turned away at one stop leaves a place at the next ones.
"""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.chances import CLOSED, OPEN, stays_standing, within_queue
from gtfs_seat.core.column_generation import diverted_copies, shifted_copies
from gtfs_seat.core.costs import MADE, unfold
from gtfs_seat.core.jit import interruptible, kernel
from gtfs_seat.core.network import NONE, Network, rank_within, spread
from gtfs_seat.core.state import State
from gtfs_seat.core.strategies import Pool

# Costs in the programme, in minutes of travel for each rider.
MOVING = 1.0
PLACES_UNDER, PLACES_OVER = 2000.0, 200.0
SEATS_UNDER, SEATS_OVER = 500.0, 20.0
NEARLY_FULL = 0.9
MARGIN = 0.02  # times the gap target: the share of its room by which a rationed departure is overfull
# The programme's time grows faster than its size. So past a number of thresholds it watches seats only where
# boarders compete for them, and the more thresholds there are, the fewer choices each gets.
MANY_THRESHOLDS, CHOICES_IN_ALL, MOST_CHOICES = 300, 9000, 6


class Limits(NamedTuple):
    """A row for the places and for the seats of each segment where they are rationed or nearly gone."""

    uses: Any  # sparse: what one rider of each strategy takes up
    free: np.ndarray
    under: np.ndarray  # the cost of each one left free
    over: np.ndarray  # and of each rider turned away
    relief: Any  # sparse: the limits that a rider who is turned away at each one no longer takes up
    margin: np.ndarray  # the riders who should be turned away


@kernel
def _incidence(
    net: Network,
    chances: np.ndarray,
    visits: np.ndarray,
    place_row: np.ndarray,
    seat_row: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    shares: np.ndarray,
) -> int:
    """The places and seats that one rider of each strategy takes up, on the segments that have a row."""
    count = 0
    for visit in visits:
        stands = 1.0 - visit.seated
        for segment in range(visit.board, visit.alight + 1):
            if segment > visit.board and stands > 0.0:
                stands *= stays_standing(net, chances, visit.board, visit.alight, segment)
            for row, share in ((place_row[segment], 1.0), (seat_row[segment], 1.0 - stands)):
                if row != NONE and share > 0.0:
                    rows[count], columns[count], shares[count] = row, visit.strategy, visit.boarded * share
                    count += 1
    return count


def _limits(state: State, visits: np.ndarray, flow: np.ndarray, all_seats: bool, gap: float) -> Limits:
    from scipy import sparse

    net, chances, segments, load = state.net, state.loader.chances, state.net.segments, state.loader.load
    fills, seats_go = chances["fill_at"] != OPEN, chances["seat_at"] != OPEN
    placed = np.flatnonzero(fills | (load > NEARLY_FULL * segments["places"]))
    if all_seats:
        seated = np.flatnonzero(seats_go | ((load > NEARLY_FULL * segments["seats"]) & (not net.rules.blind)))
    else:
        seated = np.flatnonzero(within_queue(chances["seat_at"]))
    place_row, seat_row = np.full((2, len(segments)), NONE, np.int64)
    place_row[placed], seat_row[seated] = np.arange(len(placed)), len(placed) + np.arange(len(seated))

    visits = visits[(visits["kind"] == MADE) & (visits["boarded"] > 0)]
    passed = np.r_[0, np.cumsum((place_row != NONE).astype(np.int64) + (seat_row != NONE))]
    size = int((passed[visits["alight"] + 1] - passed[visits["board"]]).sum())
    rows, columns, shares = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    count = _incidence(net, chances, visits, place_row, seat_row, rows, columns, shares)
    shape = len(placed) + len(seated), len(flow)
    uses = sparse.csc_array((shares[:count], (rows[:count], columns[:count])), shape=shape)
    room = np.r_[segments["places"][placed], segments["seats"][seated]]
    inside = np.r_[within_queue(chances["fill_at"][placed]), within_queue(chances["seat_at"][seated])]
    rationed = np.flatnonzero(np.r_[fills[placed], seats_go[seated]])
    vehicle = np.r_[segments["chain_end"][placed], -segments["chain_end"][seated]]
    later, back = spread(rank_within(vehicle[rationed]))
    before = sparse.csc_array(
        (np.ones(len(later)), (rationed[later], rationed[later - back - 1])), (shape[0],) * 2
    )
    return Limits(
        uses,
        room - uses @ flow,
        np.r_[PLACES_UNDER * fills[placed], SEATS_UNDER * seats_go[seated]],
        np.repeat([PLACES_OVER, SEATS_OVER], [len(placed), len(seated)]),
        sparse.eye_array(shape[0]) + before,
        MARGIN * gap * room * inside,
    )


def _main_users(limits: Limits, flow: np.ndarray, count: int) -> np.ndarray:
    """The `count` strategies that take up most of each limit that has to be met."""
    uses = limits.uses.tocsr()[(limits.under > 0) | (limits.free < 0)].tocoo()
    order = np.lexsort((-uses.data * flow[uses.col], uses.row))
    return uses.col[order[rank_within(uses.row[order]) < count]]


def _cheapest_moves(
    limits: Limits,
    flow: np.ndarray,
    group: np.ndarray,
    excess: np.ndarray,
    gain: np.ndarray,
    lose: np.ndarray,
    seconds: float,
) -> np.ndarray:
    """The change in each strategy's flow. Only those in `gain` may rise, and those in `lose` fall."""
    from scipy import sparse
    from scipy.optimize import linprog

    moves, sign = np.r_[gain, lose], np.repeat([1.0, -1.0], [len(gain), len(lose)])
    groups, group_row = np.unique(group[moves], return_inverse=True)
    by_group = sparse.csc_array((sign, (group_row, np.arange(len(moves)))), shape=(len(groups), len(moves)))
    slack = sparse.eye_array(len(limits.free))
    blocks = [
        [limits.uses[:, moves] @ sparse.diags_array(sign), slack, -limits.relief],
        [by_group, None, None],
    ]
    most = np.r_[np.full(len(gain), np.inf), flow[lose], np.full(2 * len(limits.free), np.inf)]
    answer = interruptible(
        linprog,
        np.r_[sign * excess[moves] + MOVING / 2, limits.under, limits.over],
        A_eq=sparse.block_array(blocks, format="csc"),
        b_eq=np.r_[limits.free, np.zeros(len(groups))],
        bounds=np.c_[np.r_[np.zeros(len(most) - len(limits.margin)), limits.margin], most],
        method="highs-ipm",
        options={"time_limit": max(seconds, 0.0)},
    )
    if not answer.success:  # the flows as they are remain a valid, if poorer, solution
        return np.zeros(len(flow))
    return np.bincount(moves, sign * answer.x[: len(moves)], len(flow))


def balanced(state: State, effort: int, gap: float, seconds: float) -> tuple[Pool, np.ndarray]:
    """Flows that fit the state's chances, whose strategies must include a best response to them.

    More `effort`, from 1, gives the programme more strategies to choose from. `gap` is the target.
    """
    chances = state.loader.chances
    thresholds = np.count_nonzero(chances["fill_at"] != OPEN) + np.count_nonzero(chances["seat_at"] != OPEN)
    all_seats = thresholds <= MANY_THRESHOLDS * effort
    if not all_seats:
        thresholds -= np.count_nonzero(chances["seat_at"] == CLOSED)
    if not thresholds:
        return state.pool, state.flow
    choices = min(MOST_CHOICES, effort * max(1, round(CHOICES_IN_ALL / thresholds)))
    copies = shifted_copies(state, choices), diverted_copies(state, choices)
    pool, flow = state.with_more(*copies)
    costs, visits = unfold(state.net, chances, state.demand, pool, state.threads)
    limits, group = _limits(state, visits, flow, bool(all_seats), gap), pool.strategies["group"]

    excess = (costs.cost - state.least[group]) / state.net.rules.unit
    movable = (np.diff(pool.group_start)[group] > 1) & np.isfinite(excess)
    users = _main_users(limits, flow * movable, 3 * choices * effort)
    movable &= np.isin(group, np.concatenate([group[users], *(part.strategies["group"] for part in copies)]))
    gain, lose = np.flatnonzero(movable & ~costs.stranded), np.flatnonzero(movable & (flow > 0))
    if not len(gain):
        return state.pool, state.flow
    flow = np.maximum(0.0, flow + _cheapest_moves(limits, flow, group, excess, gain, lose, seconds))
    # The programme meets its constraints only to a tolerance, and no rider may be lost.
    riders = state.demand.groups["riders"]
    carried = np.bincount(group, flow, len(riders))
    emptied = np.flatnonzero((carried == 0) & (np.diff(pool.group_start) > 0))
    flow[pool.group_start[emptied]] = carried[emptied] = 1.0
    return pool, flow * (riders[group] / carried[group])
