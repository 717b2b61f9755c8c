"""Strategies, stored as small trees of attempts, and how a rider steps through one.

At each stop a rider has a list of attempts, stored one after another in order of preference. Each says
where to get off, which walk follows, and which list comes next. A rider who fails on the whole list takes
the next departure that serves the same two stops as its last attempt.
"""

from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network, record, starts

# `then` counts from this attempt to the next stop's list, and is 0 where `walk` ends the journey. A list
# may end in a `missed` attempt, which is never made: it is the journey lost by a rider who gives up there.
ATTEMPT = record(slot="i4", board="i4", alight="i4", walk="i4", then="i4", last="?", missed="?")
# The rider takes `walk` from the origin, to join its queue in interval `queued`.
STRATEGY = record(group="i4", walk="i4", queued="i4", first="i4", size="i4")


@bundle
class Pool(NamedTuple):
    strategies: np.ndarray  # STRATEGY, by group
    attempts: np.ndarray
    group_start: np.ndarray


def pool_of(strategies: np.ndarray, attempts: np.ndarray, groups: int) -> Pool:
    return Pool(strategies, attempts, starts(strategies["group"], groups))


def empty_pool(groups: int) -> Pool:
    return pool_of(np.zeros(0, STRATEGY), np.zeros(0, ATTEMPT), groups)


@inline
def queue_time(net: Network, alight: int, walk: int) -> int:
    """When a change of vehicle ends. It is always after the interval in which the last segment began."""
    segment = net.segments[alight]
    return max(segment.arrives + net.walks[walk].steps, segment.departs + 1)


@inline
def same_set_down(net: Network, board: int, planned: int, changing: bool) -> int:
    """The first segment from `board` on that ends where `planned` does, under the same transfer rules."""
    wanted = net.segments[planned]
    low, end = net.set_down_start[wanted.to_stop], net.set_down_start[wanted.to_stop + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if net.set_downs[middle] < board:
            low = middle + 1
        else:
            high = middle
    if low == end or net.set_downs[low] >= net.segments[board].chain_end:
        return NONE
    found = net.set_downs[low]
    return NONE if changing and net.segments[found].node != wanted.node else found


@inline
def next_try(
    net: Network, attempts: np.ndarray, attempt: int, slot: int, queued: int
) -> tuple[int, int, int]:
    """The attempt, slot and last segment to try after `slot`. The slot is NONE if the rider gives up."""
    while not attempts[attempt].last:
        attempt += 1
        slot = attempts[attempt].slot
        if attempts[attempt].missed:
            return attempt, NONE, NONE
        if net.slots[slot].departs >= queued:
            return attempt, slot, attempts[attempt].alight
    planned = attempts[attempt]
    for later in range(slot + 1, net.queue_start[net.slots[slot].queue + 1]):
        if net.slots[later].departs >= queued:
            alight = same_set_down(net, net.slots[later].segment, planned.alight, planned.then != 0)
            if alight != NONE:
                return attempt, later, alight
    return attempt, NONE, NONE


@inline
def first_try(net: Network, attempts: np.ndarray, attempt: int, queued: int) -> tuple[int, int, int, int]:
    """Like `next_try`, for a rider who has just joined a queue; also gives the first segment."""
    planned = attempts[attempt]
    if planned.missed:
        return attempt, NONE, NONE, NONE
    if net.segments[planned.board].departs >= queued:
        return attempt, planned.slot, planned.board, planned.alight
    attempt, slot, alight = next_try(net, attempts, attempt, planned.slot, queued)
    return attempt, slot, NONE if slot == NONE else net.slots[slot].segment, alight


@inline
def _same(attempts: np.ndarray, first: int, others: np.ndarray, other: int, size: int) -> bool:
    for step in range(size):
        a, b = attempts[first + step], others[other + step]
        if a.slot != b.slot or a.alight != b.alight or a.walk != b.walk or a.then != b.then:
            return False
        if a.last != b.last or a.missed != b.missed:
            return False
    return True


@inline
def _add(source: Pool, index: int, merged: Pool, count: int, used: int) -> tuple[int, int, int]:
    """Append a strategy unless its group has it. Gives its place, and the strategies and attempts used."""
    new = source.strategies[index]
    for place in range(merged.group_start[new.group], count):
        old = merged.strategies[place]
        alike = old.walk == new.walk and old.queued == new.queued and old.size == new.size
        if alike and _same(source.attempts, new.first, merged.attempts, old.first, new.size):
            return place, count, used
    merged.strategies[count] = new
    merged.strategies[count].first = used
    for step in range(new.size):
        merged.attempts[used + step] = source.attempts[new.first + step]
    return count, count + 1, used + new.size


@kernel
def _merge(
    old: Pool, keep: np.ndarray, new: Pool, merged: Pool, old_place: np.ndarray, new_place: np.ndarray
) -> tuple[int, int]:
    count = used = 0
    for group in range(len(old.group_start) - 1):
        merged.group_start[group] = count
        for index in range(old.group_start[group], old.group_start[group + 1]):
            old_place[index] = NONE
            if keep[index]:
                old_place[index], count, used = _add(old, index, merged, count, used)
        for index in range(new.group_start[group], new.group_start[group + 1]):
            new_place[index], count, used = _add(new, index, merged, count, used)
    merged.group_start[len(old.group_start) - 1] = count
    return count, used


def merge(old: Pool, keep: np.ndarray, new: Pool) -> tuple[Pool, np.ndarray, np.ndarray]:
    """The kept old strategies and the new ones, without repeats, and where each of both now stands."""
    merged = Pool(
        np.empty(len(old.strategies) + len(new.strategies), STRATEGY),
        np.empty(old.strategies["size"].sum() + new.strategies["size"].sum(), ATTEMPT),  # they may share some
        np.empty_like(old.group_start),
    )
    old_place, new_place = np.empty(len(old.strategies), np.int64), np.empty(len(new.strategies), np.int64)
    count, used = _merge(old, keep, new, merged, old_place, new_place)
    return Pool(merged.strategies[:count], merged.attempts[:used], merged.group_start), old_place, new_place


def join(parts: list[tuple[np.ndarray, np.ndarray]], groups: int) -> Pool:
    """One pool from (strategies, attempts) of successive groups."""
    if not parts:
        return empty_pool(groups)
    # As bytes, since NumPy joins records one field at a time.
    strategies = np.concatenate([part[0].view(np.uint8) for part in parts]).view(STRATEGY)
    attempts = np.concatenate([part[1].view(np.uint8) for part in parts]).view(ATTEMPT)
    strategies["first"] = np.cumsum(strategies["size"]) - strategies["size"]
    return pool_of(strategies, attempts, groups)


def pick(records: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """`records[chosen]`, as bytes, since NumPy picks records one field at a time."""
    return records.view(f"V{records.itemsize}")[chosen].view(records.dtype)


def copy_of(records: np.ndarray) -> np.ndarray:
    """As bytes, for the same reason."""
    return records.view(np.uint8).copy().view(records.dtype)
