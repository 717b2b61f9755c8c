"""Who sits (section 3.3): the seated stay seated, freed seats go to standees, and the rest to boarders in
the order they came. Seats do not decide who boards, so each vehicle is seated on its own."""

from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import CERTAIN, CLOSED, OPEN, SLIVER, stimulus
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.rationing import Memory, riders_between, runs_out

# Riders who compete for seats as equals.
COHORT = record(board="i4", alight="i4", riders="f8", urge="f8")
# The ends of a linked list of rides. Each part of the ledger is lined up on its own, by one thread.
LINE = record(front="i4", back="i4")


@bundle
class Cabin(NamedTuple):
    """Working space for one vehicle. The arrays by segment count from the start of its chain."""

    standees: np.ndarray  # COHORT
    rivals: np.ndarray  # COHORT: the boarders on whom the seats run out, by their last segment
    seated_until: np.ndarray
    unseated_until: np.ndarray
    waiting: np.ndarray  # boarders by intervals waited


@inline
def _seat_rate(cohorts: np.ndarray, seats: float) -> float:
    """The λ at which chances of min(1, λ·stimulus) fill the seats: equation 15, with no seat left over."""
    rate = 0.0
    while True:
        sure = pull = 0.0
        for cohort in cohorts:
            if rate * cohort.urge >= 1.0:
                sure += cohort.riders
            else:
                pull += cohort.riders * cohort.urge
        if pull == 0.0:
            return CERTAIN
        higher = (seats - sure) / pull
        if higher <= rate:
            return rate
        rate = higher


@inline
def _seat_standees(
    net: Network, cabin: Cabin, count: int, first: int, segment: int, free: float
) -> tuple[float, int, float]:
    """Gives λ, the cohorts still standing, and the seats taken."""
    now = net.segments[segment].departs
    staying, standing = 0, 0.0
    for cohort in cabin.standees[:count]:
        if cohort.alight >= segment and cohort.riders > 0.0:
            ridden = now - net.segments[cohort.board].departs
            cohort.urge = stimulus(net.rules, ridden, net.segments[cohort.alight].arrives - now)
            standing += cohort.riders
            cabin.standees[staying] = cohort
            staying += 1
    if free <= SLIVER:
        return 0.0, staying, 0.0
    rate = CERTAIN if standing <= free + SLIVER else _seat_rate(cabin.standees[:staying], free)
    for cohort in cabin.standees[:staying]:
        sit = cohort.riders * min(1.0, rate * cohort.urge)
        cabin.seated_until[cohort.alight - first] += sit
        cohort.riders -= sit
    return rate, staying, min(standing, free)


@inline
def _ration_seats(
    net: Network,
    chances: np.ndarray,
    rides: np.ndarray,
    front: int,
    cabin: Cabin,
    memory: Memory,
    segment: int,
    free: float,
) -> None:
    """Find the interval of boarders on whom the `free` seats run out, and their λ."""
    chance, now, end = chances[segment], net.segments[segment].departs, net.segments[segment].chain_end
    if free <= SLIVER:
        chance.seat_at, memory.found[segment] = CLOSED, memory.remembered[segment]
        return
    longest, cleared, index = int(memory.remembered[segment]), 0, front
    while True:
        waited = longest if index == NONE else now - rides[index].queued
        longest = max(longest, waited)
        cabin.waiting[cleared : longest + 1] = 0.0
        cleared = longest + 1
        if index == NONE:
            break
        cabin.waiting[waited] += rides[index].riders
        index = rides[index].behind
    give = memory.give + memory.give_per_room * free
    waited, share = runs_out(cabin.waiting, longest, 0.0, free, give, memory.remembered[segment])
    if waited == NONE:
        chance.seat_at = OPEN
        return
    chance.seat_at = now - waited
    if give > 0.0:
        memory.found[segment], memory.room[segment] = waited + 1 - share, free
        memory.surplus[segment] = riders_between(cabin.waiting, longest, 0.0, waited, share) - free

    rivals = cabin.rivals[: end - segment]
    for step, rival in enumerate(rivals):
        rival.riders, rival.urge = 0.0, stimulus(net.rules, 0, net.segments[segment + step].arrives - now)
    index = front
    while index != NONE:
        if rides[index].queued == chance.seat_at:
            rivals[rides[index].alight - segment].riders += rides[index].riders
        index = rides[index].behind
    riders = cabin.waiting[waited]
    if riders == 0.0:  # only a remembered threshold falls on an interval without riders
        chance.seat_rate = share / rivals[len(rivals) // 2].urge
    else:
        chance.seat_rate = CERTAIN if riders * (1.0 - share) <= SLIVER else _seat_rate(rivals, riders * share)


@inline
def _seat_boarders(
    net: Network, chances: np.ndarray, rides: np.ndarray, index: int, cabin: Cabin, first: int, segment: int
) -> float:
    """Enter the boarders as seated or not, and give the seats taken."""
    chance, taken = chances[segment], 0.0
    while index != NONE:
        ride = rides[index]
        sit = ride.riders if ride.queued < chance.seat_at else 0.0
        if ride.queued == chance.seat_at:
            sit = ride.riders * min(1.0, chance.seat_rate * cabin.rivals[ride.alight - segment].urge)
        cabin.seated_until[ride.alight - first] += sit
        cabin.unseated_until[ride.alight - first] += ride.riders - sit
        taken += sit
        index = ride.behind
    return taken


@inline
def _set_discomfort(net: Network, chances: np.ndarray, first: int, index: int, load: float) -> None:
    """Equation 4, and the flat cost of standing."""
    rules, segment = net.rules, net.segments[index]
    standing_places = segment.places - segment.seats
    crowding = 0.0
    if standing_places > 0.0:
        crowding = rules.crowding * min(1.0, max(0.0, load - segment.seats) / standing_places) ** 2
    once, rate = (
        (crowding, rules.standing) if rules.crowding_per_segment else (0.0, rules.standing + crowding)
    )
    chances[index].discomfort = once + rate * (segment.arrives - segment.departs)
    if index > first:
        chances[index].dwell_discomfort = rate * (segment.departs - net.segments[index - 1].arrives)


@kernel
def line_up_rides(rides: np.ndarray, first: int, end: int, crowded: np.ndarray, lines: np.ndarray) -> None:
    """Link those of the rides from `first` to `end` that board each crowded segment."""
    for line in lines:
        line.front = NONE
    for index in range(first, end):
        ride = rides[index]
        if crowded[ride.board]:
            line = lines[ride.board]
            if line.front == NONE:
                line.back = index
            ride.behind, line.front = line.front, index


@inline
def _join_lines(rides: np.ndarray, lines: np.ndarray, segment: int) -> int:
    front = NONE
    for line in lines[:, segment]:
        if line.front != NONE:
            rides[line.back].behind, front = front, line.front
    return front


@kernel
def find_crowded(net: Network, load: np.ndarray, memory: Memory, crowded: np.ndarray) -> None:
    """Mark each chain's segments up to the last on which the seats may run out."""
    for chain in range(len(net.chain_start) - 1):
        short = False
        for index in range(net.chain_start[chain + 1] - 1, net.chain_start[chain] - 1, -1):
            short |= load[index] >= net.segments[index].seats - 2 * SLIVER or memory.remembered[index] > 0.0
            crowded[index] = short


@kernel
def seat_chains(
    net: Network,
    chances: np.ndarray,
    rides: np.ndarray,
    lines: np.ndarray,
    crowded: np.ndarray,
    load: np.ndarray,
    memory: Memory,
    cabin: Cabin,
    first_chain: int,
    end_chain: int,
) -> None:
    for chain in range(first_chain, end_chain):
        first, end = net.chain_start[chain], net.chain_start[chain + 1]
        cabin.seated_until[: end - first] = 0.0
        cabin.unseated_until[: end - first] = 0.0
        seated, count = 0.0, 0
        for segment in range(first, end):
            chance = chances[segment]
            memory.found[segment] = memory.surplus[segment] = 0.0
            _set_discomfort(net, chances, first, segment, load[segment])
            if not crowded[segment]:
                chance.seat_at, chance.standee_rate = OPEN, CERTAIN
                continue
            free, front = net.segments[segment].seats - max(0.0, seated), _join_lines(rides, lines, segment)
            chance.standee_rate, count, taken = _seat_standees(net, cabin, count, first, segment, free)
            _ration_seats(net, chances, rides, front, cabin, memory, segment, free - taken)
            taken += _seat_boarders(net, chances, rides, front, cabin, first, segment)
            seated += taken - memory.surplus[segment] - cabin.seated_until[segment - first]
            if chance.seat_at == OPEN:
                continue
            for alight in range(segment, end):
                if cabin.unseated_until[alight - first] > 0.0:
                    cohort = cabin.standees[count]
                    cohort.board, cohort.alight = segment, alight
                    cohort.riders, cabin.unseated_until[alight - first] = (
                        cabin.unseated_until[alight - first],
                        0.0,
                    )
                    count += 1
