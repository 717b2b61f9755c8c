"""Reads one optimal strategy back out of a scan's values."""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import board_chance, ride_fare
from gtfs_seat.core.demand import FOREVER, arrival_penalty
from gtfs_seat.core.jit import OUT_OF_ROOM, inline
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.scan import Values
from gtfs_seat.core.strategies import queue_time
from gtfs_seat.core.timeline import Timeline, first_from

TIE = 1e-9  # costs this close, in minutes of travel, are equal
OPTION = record(slot="i4", alight="i4", moment="i4", kept="?", value="f8", share="f8")
# What is still to plan after an attempt: the row that its change leads to, and whether it can succeed.
LOOSE_END = record(row="i4", possible="?")


@bundle
class Scratch(NamedTuple):
    options: np.ndarray  # the departures worth a thought at one stop
    loose_ends: np.ndarray  # by attempt of the strategy at hand


@inline
def best_ride(
    net: Network, chances: np.ndarray, line: Timeline, values: Values, lane: int, board: int, queued: int
) -> tuple[float, int]:
    """The value of getting on, and where to get off. Of equals the last is taken, to save a change."""
    step_of, end = line.layout.step_of, net.segments[board].chain_end
    stands = line.spell_at[board] != NONE and queued >= chances[board].seat_at
    best, alight = np.inf, board
    if stands or net.segments[board].fare_at != NONE:
        for there in range(board, end):
            if step_of[there] < values.begins[0] or values.aboard[step_of[there], lane] > best:
                break
            value = values.alighting[there, lane] + ride_fare(net, board, there)
            if stands:
                value += line.spells[
                    line.spell_at[board] + there - board, int(queued > chances[board].seat_at)
                ]
            if value <= best:
                best, alight = value, there
    else:
        best = values.aboard[step_of[board], lane]
        while alight + 1 < end and step_of[alight + 1] >= values.begins[0]:
            if values.aboard[step_of[alight + 1], lane] > best:
                break
            alight += 1
    return best + line.steps[step_of[board]].board_offset, alight


@inline
def _gather(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    values: Values,
    options: np.ndarray,
    lane: int,
    queue: int,
    queued: int,
    goal: float,
) -> tuple[int, int]:
    """List the departures that may be worth trying, by moment and then by value.

    Also gives the last useful slot if the list reaches it, or else NONE.
    """
    end = net.queue_start[queue + 1]
    slot = first_from(line.layout.slot_times, net.queue_start[queue], end, queued)
    count, last, moment = 0, NONE, NONE
    # Nothing above `bound` matters. A gamble lifts it, as those who lose need a way on however dear.
    bound = sure = np.inf
    gambled = gambled_now = False
    for candidate in range(slot, end):
        board = net.slots[candidate].segment
        step = line.layout.step_of[board]
        if step < values.begins[0]:
            break
        at_least = values.aboard[step, lane] + line.steps[step].board_offset
        if at_least == np.inf:
            continue
        if net.segments[board].moment != moment:
            bound, moment = sure if gambled_now else min(bound, sure), net.segments[board].moment
            sure, gambled_now = np.inf, False
            if net.rules.wait * net.slots[candidate].departs >= bound or (bound <= goal and not gambled):
                return count, NONE
        last = candidate
        if at_least >= bound and net.moment_start[moment + 1] == net.moment_start[moment] + 1:
            continue  # in company it might yet be the fallback of a gamble
        share = board_chance(chances[board], queued)
        value, alight = best_ride(net, chances, line, values, lane, board, queued)
        if share >= 1.0:
            sure = min(sure, value)
        elif value >= bound:
            continue
        elif share > 0.0:
            gambled = gambled_now = True
        place = count
        while place > 0 and options[place - 1].moment == moment and options[place - 1].value > value:
            options[place] = options[place - 1]
            place -= 1
        option = options[place]
        option.slot, option.alight, option.moment = candidate, alight, moment
        option.value, option.share = value, share
        count += 1
    return count, last


@inline
def _choose(options: np.ndarray, fallback: float, tie: float) -> None:
    """Equation 28, backwards: keep each option that is as good as what follows its moment."""
    end = len(options)
    while end > 0:
        first = end - 1
        while first > 0 and options[first - 1].moment == options[first].moment:
            first -= 1
        expected = gone = 0.0
        for option in options[first:end]:
            option.kept = option.value <= fallback + tie
            if option.kept and option.share > gone:
                expected, gone = expected + (option.share - gone) * option.value, option.share
        fallback = expected if gone >= 1.0 else expected + (1.0 - gone) * fallback
        end = first


@inline
def way_on(
    net: Network, line: Timeline, values: Values, lane: int, target: Any, alight: int
) -> tuple[int, int]:
    """The best walk after a ride, and the row it leads to: NONE for the destination."""
    segment, index = net.segments[alight], line.layout.step_of[alight]
    best, chosen, row = np.inf, NONE, NONE
    if values.exit_of[segment.to_stop] != NONE:
        for walk in range(net.egress_start[target.place], net.egress_start[target.place + 1]):
            there = segment.arrives + net.walks[walk].steps
            if net.walks[walk].queue == segment.to_stop and target.first <= there <= target.last:
                best = (
                    net.walks[walk].cost + arrival_penalty(target, there) + net.rules.wait * segment.arrives
                )
                best, chosen = best - TIE * net.rules.unit, walk
    first = line.layout.change_at[index]
    for change in range(first, line.layout.change_at[index + 1]):
        to, price = line.change_rows[change], line.layout.change_price[change]
        if to >= values.begins[1] and values.entry[to, lane] + price < best:
            best, chosen, row = (
                values.entry[to, lane] + price,
                net.change_start[segment.node] + change - first,
                to,
            )
    return chosen, row


@inline
def plan(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    values: Values,
    scratch: Scratch,
    lane: int,
    target: Any,
    queue: int,
    queued: int,
    row: int,
    attempts: np.ndarray,
) -> int:
    """Write the best strategy from a queue into `attempts`, and give its size.

    It holds the branches that can happen, and the full vehicles that the rider would rather have taken.
    """
    size, current, possible, tie = 0, 0, True, TIE * net.rules.unit
    while True:
        goal = values.entry[row, lane] + tie
        count, last = _gather(net, chances, line, values, scratch.options, lane, queue, queued, goal)
        if size + count + 1 > min(len(attempts), len(scratch.loose_ends)):
            return OUT_OF_ROOM
        missed = scratch.options[count]
        missed.value = np.inf
        if last != NONE:
            value, missed.alight = best_ride(
                net, chances, line, values, lane, net.slots[last].segment, FOREVER - 1
            )
            missed.slot, missed.kept, missed.share, missed.value = last, True, 1.0, value + net.rules.give_up
        _choose(scratch.options[:count], missed.value, tie)

        for index, option in enumerate(scratch.options[: count + (last != NONE)]):
            if not option.kept or (option.share == 0.0 and not possible):
                continue
            attempt, loose_end = attempts[size], scratch.loose_ends[size]
            attempt.slot, attempt.board, attempt.alight = (
                option.slot,
                net.slots[option.slot].segment,
                option.alight,
            )
            attempt.walk, loose_end.row = way_on(net, line, values, lane, target, option.alight)
            attempt.then, attempt.last, attempt.missed = 0, option.share >= 1.0, index == count
            loose_end.possible = possible and option.share > 0.0 and index < count
            size += 1
            if attempt.last:
                break

        while current < size and scratch.loose_ends[current].row == NONE:
            current += 1
        if current == size:
            return size
        attempt, loose_end = attempts[current], scratch.loose_ends[current]
        attempt.then = size - current
        queue, queued = net.walks[attempt.walk].queue, queue_time(net, attempt.alight, attempt.walk)
        row, possible = loose_end.row, loose_end.possible
        current += 1
