"""Follows strategies through a loaded network, for their expected cost (equations 19 and 20) and for
everything that can happen to their riders."""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import board_chance, ride_fare, seat_chance, standing_spell
from gtfs_seat.core.demand import Demand, arrival_penalty, departure_penalty
from gtfs_seat.core.jit import OUT_OF_ROOM, Threads, inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.strategies import Pool, first_try, next_try, queue_time

# A visit is an attempt as it is really made, after the ride of visit `parent`. The rider makes it with
# chance `tried`, and rides with chance `boarded`. Given that ride, `seated` is the chance of a seat at
# once, `standing` the intervals spent standing, and `cost` covers the wait, the ride and the walk after it.
VISIT = record(
    strategy="i4",
    parent="i4",
    attempt="i4",
    board="i4",
    alight="i4",
    queued="i4",
    kind="i4",
    tried="f8",
    boarded="f8",
    seated="f8",
    standing="f8",
    cost="f8",
)
# A rider who gives up pays for the journey that was missed, so that giving up is never the cheaper end.
# Its first ride is a GAVE_UP visit, and the rest are IMAGINED.
MADE, GAVE_UP, IMAGINED = 0, 1, 2


@bundle
class Costs(NamedTuple):
    """`stranded` marks strategies that run out of attempts where a vehicle may be left."""

    cost: np.ndarray
    stranded: np.ndarray


@inline
def _queue_up(
    net: Network,
    chances: np.ndarray,
    attempts: np.ndarray,
    visits: np.ndarray,
    count: int,
    parent: int,
    head: int,
    queued: int,
) -> tuple[int, bool]:
    """Add the visits of one stop. Vehicles that leave together draw on one place in the queue (rule 4)."""
    reach = 1.0 if parent == NONE else visits[parent].boarded
    kind = MADE if parent == NONE or visits[parent].kind == MADE else IMAGINED
    attempt, slot, board, alight = first_try(net, attempts, head, queued)
    tried_board = tried_alight = tried_attempt = moment = NONE
    gone = 0.0  # the front part of the queue, which has found a vehicle in this moment
    while count < len(visits):
        visit = visits[count]
        count += 1
        visit.parent, visit.attempt, visit.queued, visit.kind = parent, attempt, queued, kind
        if slot == NONE:
            planned = attempts[attempt]
            as_planned = planned.missed or tried_attempt != attempt
            visit.board = planned.board if as_planned else tried_board
            visit.alight = planned.alight if as_planned else tried_alight
            visit.tried = visit.boarded = reach * (1.0 - gone)
            visit.kind = GAVE_UP if kind == MADE else IMAGINED
            visit.cost, visit.seated = net.rules.give_up, 0.0
            return count, not planned.missed or net.segments[planned.board].departs < queued
        if net.segments[board].moment != moment:
            moment, reach, gone = net.segments[board].moment, reach * (1.0 - gone), 0.0
        share = board_chance(chances[board], queued)
        visit.board, visit.alight = board, alight
        visit.tried, visit.boarded = reach * (1.0 - gone), reach * max(0.0, share - gone)
        visit.cost, visit.seated = 0.0, seat_chance(net, chances, board, alight, queued)
        gone = max(gone, share)
        if gone >= 1.0:
            return count, False
        tried_attempt, tried_board, tried_alight = attempt, board, alight
        attempt, slot, alight = next_try(net, attempts, attempt, slot, queued)
        board = NONE if slot == NONE else net.slots[slot].segment
    return OUT_OF_ROOM, False


@inline
def _price_ride(net: Network, chances: np.ndarray, visit: Any) -> None:
    board, alight = visit.board, visit.alight
    visit.cost += net.rules.wait * max(0, net.segments[board].departs - visit.queued)
    visit.cost += chances[alight].leave_price - chances[board].board_price + ride_fare(net, board, alight)
    if visit.seated < 1.0:
        cost, intervals = standing_spell(net, chances, board, alight)
        visit.cost += (1.0 - visit.seated) * cost
        visit.standing = (1.0 - visit.seated) * intervals


@kernel
def _follow(
    net: Network,
    chances: np.ndarray,
    demand: Demand,
    pool: Pool,
    first: int,
    end: int,
    costs: Costs,
    visits: np.ndarray,
    keep: bool,
) -> int:
    count = 0
    for index in range(first, end):
        strategy = pool.strategies[index]
        group = demand.groups[strategy.group]
        target = demand.targets[group.target]
        access = net.walks[strategy.walk]
        cost = access.cost + departure_penalty(group, strategy.queued - access.steps)
        stranded = False
        count = current = count if keep else 0
        parent, head, queued = NONE, strategy.first, strategy.queued
        while head != NONE:
            count, lost = _queue_up(net, chances, pool.attempts, visits, count, parent, head, queued)
            if count == OUT_OF_ROOM:
                return OUT_OF_ROOM
            stranded |= lost
            head = NONE
            while head == NONE and current < count:
                visit = visits[current]
                visit.strategy, visit.standing = index, 0.0
                if visit.boarded > 0.0:
                    _price_ride(net, chances, visit)
                    attempt = pool.attempts[visit.attempt]
                    walk = net.walks[attempt.walk]
                    walked = net.segments[visit.alight].arrives + walk.steps
                    if attempt.then == 0:
                        visit.cost += walk.cost + arrival_penalty(target, walked)
                        stranded |= walked > target.last or walked < target.first
                    else:
                        parent, head = current, visit.attempt + attempt.then
                        queued = queue_time(net, visit.alight, attempt.walk)
                        visit.cost += walk.cost + net.rules.wait * (queued - walked)
                    cost += visit.boarded * visit.cost
                current += 1
        costs.cost[index], costs.stranded[index] = cost, stranded
    return count


def _follow_all(
    net: Network, chances: np.ndarray, demand: Demand, pool: Pool, threads: Threads, keep: bool
) -> tuple[Costs, list[np.ndarray]]:
    size = len(pool.strategies)
    costs = Costs(np.empty(size), np.empty(size, bool))

    def follow(first: int, end: int) -> np.ndarray:
        room = 64 + (int(pool.strategies["size"][first:end].sum()) if keep else 0)
        while True:
            visits = np.empty(room, VISIT)
            count = _follow(net, chances, demand, pool, first, end, costs, visits, keep)
            if count != OUT_OF_ROOM:
                return visits[:count]
            room *= 2 if keep else 16

    return costs, threads.split(follow, size)


def expected_costs(net: Network, chances: np.ndarray, demand: Demand, pool: Pool, threads: Threads) -> Costs:
    return _follow_all(net, chances, demand, pool, threads, keep=False)[0]


def unfold(
    net: Network, chances: np.ndarray, demand: Demand, pool: Pool, threads: Threads
) -> tuple[Costs, np.ndarray]:
    """The costs, and every strategy's visits, each after its parent."""
    costs, parts = _follow_all(net, chances, demand, pool, threads, keep=True)
    offset = 0
    for part in parts:
        part["parent"][part["parent"] != NONE] += offset
        offset += len(part)
    return costs, np.concatenate([part.view(np.uint8) for part in parts]).view(VISIT)
