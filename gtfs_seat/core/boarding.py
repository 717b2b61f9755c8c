"""Who gets on (section 3.3): riders on board stay, and the rest board in the order they came.

Only the *watched* moments, where a vehicle may fill, need to be taken in time order. Riders pass through
all others at once, and the caller checks afterwards that none of those was full.
"""

from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import CLOSED, OPEN, SLIVER, board_chance
from gtfs_seat.core.jit import OUT_OF_ROOM, inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.rationing import Memory, riders_between, runs_out
from gtfs_seat.core.strategies import Pool, first_try, next_try, queue_time

RIDE = record(board="i4", alight="i4", queued="i4", behind="i4", riders="f8")
# Riders who wait to try a watched departure. `behind` links those of one moment.
PARCEL = record(attempt="i4", slot="i4", board="i4", alight="i4", queued="i4", behind="i4", riders="f8")
# How far along its chain a vehicle has been counted, and its load there, less any surplus.
VEHICLE = record(counted="i8", load="f8")
# One departure of the moment at hand.
DOOR = record(room="f8", left="f8", give="f8", filled="?")
# What a ledger counts: its rides, its parcels, and the first parcel that is free to be used again.
RIDES, PARCELS, SPENT = range(3)


@bundle
class Ledger(NamedTuple):
    """Where riders are entered. `change` is in load by segment.

    A long queue tries many departures, so the parcels of a past moment are used again.
    """

    rides: np.ndarray
    parcels: np.ndarray
    used: np.ndarray  # by RIDES, PARCELS and SPENT
    change: np.ndarray
    front: np.ndarray  # each moment's first parcel; empty while riders set out


@bundle
class Platform(NamedTuple):
    """Working space for the watched moments."""

    vehicles: np.ndarray  # VEHICLE, at each chain's last segment
    doors: np.ndarray
    waiting: np.ndarray  # riders by door and intervals waited


@inline
def _enter_ride(net: Network, ledger: Ledger, board: int, alight: int, queued: int, riders: float) -> None:
    if ledger.used[RIDES] < len(ledger.rides):
        ride = ledger.rides[ledger.used[RIDES]]
        ride.board, ride.alight, ride.queued, ride.riders = board, alight, queued, riders
    ledger.used[RIDES] += 1
    ledger.change[board] += riders
    if alight + 1 < net.segments[alight].chain_end:
        ledger.change[alight + 1] -= riders


@inline
def _free_parcel(ledger: Ledger) -> int:
    index = ledger.used[SPENT]
    if index == NONE:
        ledger.used[PARCELS] += 1
        return ledger.used[PARCELS] - 1
    ledger.used[SPENT] = ledger.parcels[index].behind
    return index


@inline
def _wait(net: Network, ledger: Ledger, index: int) -> None:
    moment = net.segments[ledger.parcels[index].board].moment
    ledger.parcels[index].behind, ledger.front[moment] = ledger.front[moment], index


@inline
def _travel(
    net: Network,
    attempts: np.ndarray,
    watched: np.ndarray,
    ledger: Ledger,
    attempt: int,
    slot: int,
    board: int,
    alight: int,
    queued: int,
    riders: float,
    aboard: bool,
) -> None:
    """Carry riders on from an attempt, until they arrive, give up or reach a watched moment."""
    while slot != NONE:
        if not aboard and watched[net.segments[board].moment]:
            index = _free_parcel(ledger)
            if index < len(ledger.parcels):
                parcel = ledger.parcels[index]
                parcel.attempt, parcel.slot, parcel.board, parcel.alight = attempt, slot, board, alight
                parcel.queued, parcel.riders = queued, riders
                if len(ledger.front):
                    _wait(net, ledger, index)
            return
        _enter_ride(net, ledger, board, alight, queued, riders)
        if attempts[attempt].then == 0:
            return
        queued, aboard = queue_time(net, alight, attempts[attempt].walk), False
        attempt, slot, board, alight = first_try(net, attempts, attempt + attempts[attempt].then, queued)


@kernel
def set_out(
    net: Network, pool: Pool, flow: np.ndarray, first: int, end: int, watched: np.ndarray, ledger: Ledger
) -> None:
    """Take strategies as far as their first watched moment."""
    ledger.change[:] = 0.0
    for index in range(first, end):
        if flow[index] > 0.0:
            queued = pool.strategies[index].queued
            attempt, slot, board, alight = first_try(net, pool.attempts, pool.strategies[index].first, queued)
            _travel(
                net, pool.attempts, watched, ledger, attempt, slot, board, alight, queued, flow[index], False
            )


@inline
def _room(net: Network, ledger: Ledger, platform: Platform, memory: Memory, segment: int) -> float:
    """Places left for boarders. Only riders who stay on are in `change` so far."""
    vehicle = platform.vehicles[net.segments[segment].chain_end - 1]
    for passed in range(vehicle.counted, segment):
        vehicle.load += ledger.change[passed] - memory.surplus[passed]
    vehicle.counted = segment
    return net.segments[segment].places - max(0.0, vehicle.load + ledger.change[segment])


@inline
def _door_of(net: Network, moment: int, segment: int) -> int:
    door = 0
    while net.order[net.moment_start[moment] + door] != segment:
        door += 1
    return door


@inline
def _line_up(
    net: Network, attempts: np.ndarray, ledger: Ledger, platform: Platform, moment: int, longest: int
) -> None:
    """Count the riders at each door that is still open: the first such on their list."""
    for door in range(net.moment_start[moment + 1] - net.moment_start[moment]):
        platform.waiting[door, : longest + 1] = 0.0
    index = ledger.front[moment]
    while index != NONE:
        parcel = ledger.parcels[index]
        attempt, slot, board = parcel.attempt, parcel.slot, parcel.board
        while net.segments[board].moment == moment:
            door = _door_of(net, moment, board)
            if not platform.doors[door].filled:
                platform.waiting[door, net.segments[board].departs - parcel.queued] += parcel.riders
                break
            attempt, slot, _ = next_try(net, attempts, attempt, slot, parcel.queued)
            if slot == NONE:
                break
            board = net.slots[slot].segment
        index = parcel.behind


@inline
def _ration(
    net: Network,
    chances: np.ndarray,
    attempts: np.ndarray,
    ledger: Ledger,
    platform: Platform,
    memory: Memory,
    moment: int,
) -> None:
    """Walk down the queue, and close each vehicle of the moment at the position where it fills."""
    leaving = net.order[net.moment_start[moment] : net.moment_start[moment + 1]]
    now = net.segments[leaving[0]].departs
    waited, share, still_open = 0, 0.0, 0
    for door, segment in enumerate(leaving):
        room = _room(net, ledger, platform, memory, segment)
        state = platform.doors[door]
        state.room, state.left, state.filled = room, room, room <= SLIVER
        state.give = memory.give + memory.give_per_room * room
        chances[segment].fill_at = CLOSED if state.filled else OPEN
        memory.found[segment] = memory.remembered[segment] if state.filled else 0.0
        waited = max(waited, int(memory.remembered[segment]))
        still_open += not state.filled
    index = ledger.front[moment]
    while index != NONE:
        waited = max(waited, now - ledger.parcels[index].queued)
        index = ledger.parcels[index].behind

    for _ in range(still_open):
        _line_up(net, attempts, ledger, platform, moment, waited)
        fills, fill_waited, fill_share = NONE, NONE, 0.0
        for door, segment in enumerate(leaving):
            state = platform.doors[door]
            if not state.filled:
                at, part = runs_out(
                    platform.waiting[door], waited, share, state.left, state.give, memory.remembered[segment]
                )
                if at > fill_waited or (at == fill_waited and part < fill_share):
                    fills, fill_waited, fill_share = door, at, part
        if fills == NONE:
            return
        for door in range(len(leaving)):
            taken = riders_between(platform.waiting[door], waited, share, fill_waited, fill_share)
            platform.doors[door].left -= taken
        waited, share, segment = fill_waited, fill_share, leaving[fills]
        platform.doors[fills].filled = True
        chances[segment].fill_at, chances[segment].fill_share = now - waited, share
        if memory.give > 0.0:
            memory.found[segment], memory.surplus[segment] = waited + 1 - share, -platform.doors[fills].left
            memory.room[segment] = platform.doors[fills].room


@inline
def _let_on(
    net: Network,
    chances: np.ndarray,
    attempts: np.ndarray,
    watched: np.ndarray,
    ledger: Ledger,
    moment: int,
    index: int,
) -> None:
    """Split a parcel over the vehicles on its list, and send the rest to their next attempt."""
    parcel = ledger.parcels[index]
    attempt, slot, board, alight = parcel.attempt, parcel.slot, parcel.board, parcel.alight
    queued, waiting, gone = parcel.queued, parcel.riders, 0.0
    parcel.behind, ledger.used[SPENT] = ledger.used[SPENT], index
    while True:
        here = net.segments[board].moment == moment
        share = board_chance(chances[board], queued) if here else 1.0
        if share > gone:
            riders = waiting * (share - gone)
            _travel(net, attempts, watched, ledger, attempt, slot, board, alight, queued, riders, here)
            gone = share
        if gone >= 1.0:
            return
        attempt, slot, alight = next_try(net, attempts, attempt, slot, queued)
        if slot == NONE:
            return
        board = net.slots[slot].segment


@kernel
def board_in_order(
    net: Network,
    chances: np.ndarray,
    attempts: np.ndarray,
    watched: np.ndarray,
    ledger: Ledger,
    platform: Platform,
    memory: Memory,
) -> int:
    """Take the watched moments in time order, from the parcels that `set_out` left in the ledger."""
    for chain in range(len(net.chain_start) - 1):
        vehicle = platform.vehicles[net.chain_start[chain + 1] - 1]
        vehicle.counted, vehicle.load = net.chain_start[chain], 0.0
    ledger.front[:] = NONE
    memory.surplus[:] = 0.0
    for index in range(ledger.used[PARCELS]):
        _wait(net, ledger, index)
    for moment in range(len(watched)):
        if not watched[moment]:
            continue
        _ration(net, chances, attempts, ledger, platform, memory, moment)
        index = ledger.front[moment]
        while index != NONE:
            behind = ledger.parcels[index].behind
            _let_on(net, chances, attempts, watched, ledger, moment, index)
            index = behind
        if ledger.used[RIDES] > len(ledger.rides) or ledger.used[PARCELS] > len(ledger.parcels):
            return OUT_OF_ROOM
    return ledger.used[RIDES]


@kernel
def count_loads(
    net: Network,
    chances: np.ndarray,
    change: np.ndarray,
    memory: Memory,
    watched: np.ndarray,
    load: np.ndarray,
    watch_next: np.ndarray,
    watch_from: float,
) -> bool:
    """Sum the loads, and mark the moments fuller than the share `watch_from`. False if one was missed."""
    complete = True
    for chain in range(len(net.chain_start) - 1):
        riders = 0.0
        for index in range(net.chain_start[chain], net.chain_start[chain + 1]):
            segment = net.segments[index]
            riders += change[index] - memory.surplus[index]
            load[index] = max(0.0, riders)
            if not watched[segment.moment]:
                chances[index].fill_at, memory.found[index] = OPEN, 0.0
                complete &= riders < segment.places - 2 * SLIVER
            if riders >= watch_from * segment.places - 2 * SLIVER or memory.found[index] > 0.0:
                watch_next[segment.moment] = True
    return complete
