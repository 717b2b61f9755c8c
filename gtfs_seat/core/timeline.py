"""A loaded network laid out for the backward scan, latest first.

An *entry* is an interval in which to join a queue. Only a few matter: those with a departure, and those
on and just before a threshold. Joining at any other is like joining at the next entry, and waiting.
"""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import CLOSED, OPEN, seat_chance, standing_spell, within_queue
from gtfs_seat.core.jit import Threads, inline, kernel
from gtfs_seat.core.network import NONE, Network, changes_at, record, spread, starts
from gtfs_seat.core.strategies import queue_time

# One segment, with all that the scan asks of it, so that memory is read in order. `onward` is the step of
# the next on its chain, and `stop` its second stop if riders may get off. `row` is the entry that it offers
# a sure seat, NONE if nobody may board, or else SPECIAL. `ahead` counts the segments left on its chain, if
# a ride's cost depends on where it starts: by its fare, or by its first row in `spells`, `spell_at`. `kept`
# says that the cost of getting off here is needed again. The offsets turn prices into the scan's values.
STEP = record(
    departs="i4",
    arrives="i4",
    segment="i4",
    onward="i4",
    stop="i4",
    changes="i4",
    row="i4",
    ahead="i4",
    spell_at="i4",
    fare_at="i4",
    kept="?",
    fills="?",
    leave_offset="f8",
    board_offset="f8",
)
SPECIAL = -2
# `later` is the row of the queue's next entry. An `early` entry is offered departures of later intervals.
ENTRY = record(time="i4", later="i4", early="?")
# The rows to which a slot is offered: that of its own interval; the last with a sure seat; the one that
# draws for seats; the last that is sure to board, standing; and the one on which the vehicle fills.
OFFER = record(own="i4", seated="i4", draw="i4", standing="i4", gamble="i4")


@bundle
class Layout(NamedTuple):
    """The part that does not depend on the loads."""

    step_of: np.ndarray
    segment_of: np.ndarray
    step_times: np.ndarray  # negated, so ascending
    change_at: np.ndarray  # where each step's changes start in `Timeline.change_rows`
    change_price: np.ndarray  # likewise
    slots_of: np.ndarray  # the slots, by step
    slots_start: np.ndarray
    slot_times: np.ndarray


@bundle
class Timeline(NamedTuple):
    layout: Layout
    steps: np.ndarray
    entries: np.ndarray  # ENTRY, by row
    row_times: np.ndarray  # negated, so ascending
    early_rows: np.ndarray
    queue_times: np.ndarray  # entries again, by queue and time
    queue_rows: np.ndarray
    queue_start: np.ndarray
    change_rows: np.ndarray
    offers: np.ndarray  # OFFER, in the order of `slots_of`
    spell_at: np.ndarray  # a segment's first row in `spells`, or NONE if its boarders all sit
    spells: np.ndarray  # expected cost of standing, by last segment: on drawing for a seat, and without one


def lay_out(net: Network) -> Layout:
    segment_of = np.ascontiguousarray(net.order[::-1])
    step_of = np.empty_like(segment_of)
    step_of[segment_of] = np.arange(len(segment_of))
    node = net.segments["node"][segment_of]
    changes = np.where(node == NONE, 0, np.diff(net.change_start)[node])
    step, change = spread(changes)
    price = net.walks["cost"] - net.rules.wait * net.walks["steps"]
    slot_step = step_of[net.slots["segment"]]
    return Layout(
        step_of,
        segment_of,
        -net.segments["departs"][segment_of],
        np.concatenate([[0], np.cumsum(changes)]),
        price[net.change_start[node][step] + change],
        np.argsort(slot_step, kind="stable").astype(np.int32),
        starts(slot_step, len(net.segments)),
        np.ascontiguousarray(net.slots["departs"]),
    )


@inline
def first_from(values: np.ndarray, low: int, high: int, wanted: int) -> int:
    """The first index from `low` whose value is at least `wanted`; `high` if there is none."""
    size = high - low
    if size == 0:
        return low
    while size > 1:
        half = size // 2
        low += half * (values[low + half - 1] < wanted)
        size -= half
    return low + (values[low] < wanted)


@inline
def row_from(line: Timeline, queue: int, time: int) -> int:
    """The row of a queue's first entry at or after `time`."""
    end = line.queue_start[queue + 1]
    found = first_from(line.queue_times, line.queue_start[queue], end, time)
    return NONE if found == end else line.queue_rows[found]


@kernel
def _mark_limits(net: Network, chances: np.ndarray, spell_size: np.ndarray, limited: np.ndarray) -> None:
    for index, segment in enumerate(net.segments):
        limited[index] = min(chances[index].seat_at, chances[index].fill_at) != OPEN
        spell_size[index] = segment.chain_end - index if limited[index] and not net.rules.blind else 0


@kernel
def _fill_steps(net: Network, chances: np.ndarray, line: Timeline, first_chain: int, end_chain: int) -> None:
    layout = line.layout
    for chain in range(first_chain, end_chain):
        kept = False
        for index in range(net.chain_start[chain], net.chain_start[chain + 1]):
            segment, chance, number = net.segments[index], chances[index], layout.step_of[index]
            step = line.steps[number]
            plain = segment.fare_at == NONE and min(chance.seat_at, chance.fill_at) == OPEN
            kept |= not plain
            step.departs, step.arrives, step.segment = segment.departs, segment.arrives, index
            step.kept, step.fills = kept, chance.fill_at != OPEN
            step.spell_at, step.fare_at = line.spell_at[index], segment.fare_at
            step.ahead = segment.chain_end - index if max(step.spell_at, step.fare_at) != NONE else 0
            step.onward = layout.step_of[index + 1] if index + 1 < segment.chain_end else NONE
            step.leave_offset = chance.leave_price - net.rules.wait * segment.arrives
            step.board_offset = net.rules.wait * segment.departs - chance.board_price
            step.stop, step.row = NONE if segment.node == NONE else segment.to_stop, NONE
            step.changes = layout.change_at[number + 1] - layout.change_at[number]
            for change in range(step.changes):
                walk = net.change_start[segment.node] + change
                row = row_from(line, net.walks[walk].queue, queue_time(net, index, walk))
                line.change_rows[layout.change_at[number] + change] = row
            for place in range(layout.slots_start[number], layout.slots_start[number + 1]):
                _fill_offer(net, chance, line, layout.slots_of[place], line.offers[place])
                step.row = line.offers[place].own if plain and step.row == NONE else SPECIAL
            if line.spell_at[index] != NONE:
                for alight in range(index, segment.chain_end):
                    cost, _ = standing_spell(net, chances, index, alight)
                    unlucky = 1.0 - seat_chance(net, chances, index, alight, chance.seat_at)
                    spell = line.spells[line.spell_at[index] + alight - index]
                    spell[0], spell[1] = unlucky * cost, cost


@inline
def _fill_offer(net: Network, chance: Any, line: Timeline, slot: int, offer: Any) -> None:
    queue = net.slots[slot].queue
    offer.own = row_from(line, queue, net.slots[slot].departs)
    offer.seated = offer.draw = offer.standing = offer.gamble = NONE
    if chance.fill_at == CLOSED:
        return
    sure = min(net.slots[slot].departs, chance.fill_at - 1)
    if chance.fill_at != OPEN:
        offer.gamble = row_from(line, queue, chance.fill_at)
    if chance.seat_at != CLOSED:
        seated = min(sure, chance.seat_at - 1)
        offer.seated = offer.own if seated == net.slots[slot].departs else row_from(line, queue, seated)
        if chance.seat_at <= sure:
            offer.draw = row_from(line, queue, chance.seat_at)
    if chance.seat_at < sure:
        offer.standing = row_from(line, queue, sure)


def _key(queue: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Sorts by queue and time, and leaves the last bit free."""
    return (queue.astype(np.int64) << 32) + ((time.astype(np.int64) + 2**30) << 1)


@kernel
def _number_entries(keys: np.ndarray, next_row: np.ndarray, latest: int, line: Timeline) -> None:
    """Give each entry the next free row of its interval."""
    for index in range(len(keys) - 1, -1, -1):
        time = line.queue_times[index]
        row = line.queue_rows[index] = next_row[latest - time]
        next_row[latest - time] += 1
        same_queue = index + 1 < len(keys) and keys[index + 1] >> 32 == keys[index] >> 32
        entry = line.entries[row]
        entry.time, entry.early = time, keys[index] & 1 == 0
        entry.later = line.queue_rows[index + 1] if same_queue else NONE
        line.row_times[row] = -time


def build_timeline(net: Network, layout: Layout, chances: np.ndarray, threads: Threads) -> Timeline:
    size = len(net.segments)
    spell_size, limited = np.empty(size, np.int64), np.empty(size, bool)
    _mark_limits(net, chances, spell_size, limited)
    spell_end = np.cumsum(spell_size)

    slots = net.slots[limited[net.slots["segment"]]]
    found = [_key(net.slots["queue"], net.slots["departs"]) + 1]
    for name in ("seat_at", "fill_at"):
        threshold = chances[name][slots["segment"]]
        real = within_queue(threshold)
        found += [_key(slots["queue"][real], threshold[real] - before) for before in (0, 1)]
    keys = np.sort(np.concatenate(found))
    keys = keys[changes_at(keys >> 1)]  # of two alike, the early one sorts first
    times = (((keys & 0xFFFFFFFF) >> 1) - 2**30).astype(np.int32)

    line = Timeline(
        layout,
        np.empty(size, STEP),
        np.empty(len(keys), ENTRY),
        np.empty(len(keys), np.int32),
        np.empty(0, np.int64),
        times,
        np.empty(len(keys), np.int32),
        starts(keys >> 32, len(net.queue_start) - 1),
        np.empty(layout.change_at[-1], np.int32),
        np.empty(len(net.slots), OFFER),
        np.where(spell_size > 0, spell_end - spell_size, NONE),
        np.empty((spell_end[-1], 2)),
    )
    latest = int(-layout.step_times[0])
    _number_entries(keys, starts(latest - times, 1), latest, line)
    threads.split(
        lambda first, end: _fill_steps(net, chances, line, first, end), len(net.chain_start) - 1, 20
    )
    return line._replace(early_rows=np.flatnonzero(line.entries["early"]))
