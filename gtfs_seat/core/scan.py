"""The dynamic programme of section 4, as one backward scan over departures for `LANES` targets at once.

An entry's value is the least expected cost from there on, plus the cost of waiting from time 0 until the
entry. So measured, a departure is worth the same to all who are sure to get on, whenever they came, and
an earlier entry is never worth less than a later one. A departure is therefore offered only to the last
entry of each kind, and the entries before it inherit the offer as the scan reaches them.
"""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.simd import LANES, everywhere, if_less, lane_table, least, load, most, store
from gtfs_seat.core.timeline import SPECIAL, Timeline, first_from

GAMBLE = record(row="i4", value_row="i4", share="f8")
START, END, FIRST, LAST, EARLY, LATE = range(6)  # the rows of `Values.goal`


@bundle
class Values(NamedTuple):
    """What a scan leaves behind, one lane for each target. Steps and rows later than its start are unset."""

    entry: np.ndarray  # its last row is spare, and stays infinite
    aboard: np.ndarray  # by step: the least price of getting off there or later, plus the cost from then on
    alighting: np.ndarray  # by segment, where kept: the same for getting off there
    begins: np.ndarray  # the first step and the first row scanned
    goal: np.ndarray
    exit_of: np.ndarray  # by stop: its rows in `exits`, or NONE if no destination is in reach
    exits: np.ndarray  # pairs of rows: the intervals and the cost of the walk
    gambles: np.ndarray  # those of the moment at hand
    gamble_values: np.ndarray


def new_values(net: Network) -> Values:
    """Room for any loading: a slot adds at most four entries to its own, but few do, so rows grow later."""
    stops = len(net.set_down_start) - 1
    exits = min(stops, LANES * int(np.diff(net.egress_start).max(initial=0)))
    gambles = int(
        np.add.reduceat(
            np.bincount(net.slots["segment"], minlength=len(net.order))[net.order], net.moment_start[:-1]
        ).max()
    )
    return Values(
        lane_table(0),
        lane_table(len(net.segments)),
        lane_table(len(net.segments)),
        np.zeros(2, np.int64),
        lane_table(6),
        np.empty(stops, np.int32),
        lane_table(2 * exits),
        np.empty(gambles, GAMBLE),
        lane_table(gambles),
    )


@inline
def _aim(net: Network, targets: np.ndarray, values: Values) -> None:
    values.exit_of[:] = NONE
    values.goal[:] = 0.0
    used = 0
    for lane, target in enumerate(targets):
        goal = values.goal[:, lane]
        goal[START], goal[END], goal[FIRST], goal[LAST] = target.start, target.end, target.first, target.last
        goal[EARLY], goal[LATE] = target.early, target.late
        for walk in net.walks[net.egress_start[target.place] : net.egress_start[target.place + 1]]:
            if values.exit_of[walk.queue] == NONE:
                values.exit_of[walk.queue] = used
                store(values.exits, used, everywhere(0.0))
                store(values.exits, used + 1, everywhere(np.inf))
                used += 2
            row = values.exit_of[walk.queue]
            values.exits[row, lane], values.exits[row + 1, lane] = walk.steps, walk.cost


@inline
def _finish(values: Values, row: int, arrives: int) -> Any:
    """The cost of walking to the destination, with the penalty of equation 1."""
    there = load(values.exits, row) + arrives
    early = load(values.goal, EARLY) * most(load(values.goal, START) - there, 0.0)
    late = load(values.goal, LATE) * most(there - load(values.goal, END), 0.0)
    cost = load(values.exits, row + 1) + early + late
    cost = if_less(there, load(values.goal, FIRST), np.inf, cost)
    return if_less(load(values.goal, LAST), there, np.inf, cost)


@inline
def _offer(values: Values, row: int, value: Any) -> None:
    if row != NONE:
        store(values.entry, row, least(load(values.entry, row), value))


@inline
def _offer_special(
    net: Network, chances: np.ndarray, line: Timeline, values: Values, number: int, gambles: int
) -> int:
    """Offer a departure that has a threshold, a ride fare or several queues. Gambles are set aside."""
    layout, step = line.layout, line.steps[number]
    seated = drawing = standing = load(values.aboard, number)
    if step.ahead > 0:
        if step.fare_at != NONE:
            seated = everywhere(np.inf)
        drawing = standing = everywhere(np.inf)
        for ahead in range(step.ahead):
            if layout.step_of[step.segment + ahead] < values.begins[0]:
                break
            value = load(values.alighting, step.segment + ahead)
            if step.fare_at != NONE:
                value = value + net.ride_fares[step.fare_at + ahead]
                seated = least(seated, value)
            if step.spell_at != NONE:
                drawing = least(drawing, value + line.spells[step.spell_at + ahead, 0])
                standing = least(standing, value + line.spells[step.spell_at + ahead, 1])
        if step.spell_at == NONE:
            drawing = standing = seated
    offset, chance = step.board_offset, chances[step.segment]
    seated, drawing, standing = seated + offset, drawing + offset, standing + offset
    for offer in line.offers[layout.slots_start[number] : layout.slots_start[number + 1]]:
        if step.fills:  # where this is the last vehicle, whoever fails gives up
            left = load(values.entry, offer.own)
            store(values.entry, offer.own, if_less(left, np.inf, left, standing + net.rules.give_up))
        _offer(values, offer.seated, seated)
        _offer(values, offer.draw, drawing)
        _offer(values, offer.standing, standing)
        if offer.gamble != NONE and chance.fill_share > 0.0:
            value = seated if chance.fill_at < chance.seat_at else drawing
            store(values.gamble_values, gambles, standing if chance.fill_at > chance.seat_at else value)
            place = gambles
            while place > 0 and (values.gambles[place - 1].row, values.gambles[place - 1].share) < (
                offer.gamble,
                chance.fill_share,
            ):
                values.gambles[place] = values.gambles[place - 1]
                place -= 1
            gamble = values.gambles[place]
            gamble.row, gamble.value_row, gamble.share = offer.gamble, gambles, chance.fill_share
            gambles += 1
    return gambles


@inline
def _settle_gambles(line: Timeline, values: Values, count: int, now: int) -> None:
    """Equations 27 and 28: at each place in the queue, the best vehicle that is not yet full there."""
    index = 0
    while index < count:
        row = later = values.gambles[index].row
        best = load(values.entry, row)
        while line.entries[later].time < now:
            later = line.entries[later].later
            if line.entries[later].early or line.entries[later].time == now:  # the others are still unset
                best = least(best, load(values.entry, later))
        expected, above = everywhere(0.0), 1.0
        while index < count and values.gambles[index].row == row:
            gamble = values.gambles[index]
            if gamble.share < above:
                expected, above = expected + best * (above - gamble.share), gamble.share
            best = least(best, load(values.gamble_values, gamble.value_row))
            index += 1
        store(values.entry, row, expected + best * above)


@inline
def _inherit(line: Timeline, values: Values, row: int, first_row: int, down_to: int) -> int:
    """Let the entries from `row` on, down to a time, inherit from the next in their queue."""
    while row < len(line.entries) and line.entries[row].time >= down_to:
        entry = line.entries[row]
        value = load(values.entry, entry.later if entry.later >= first_row else len(values.entry) - 1)
        store(values.entry, row, least(load(values.entry, row), value) if entry.early else value)
        row += 1
    return row


@kernel
def scan(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    targets: np.ndarray,
    earliest: int,
    latest: int,
    values: Values,
) -> None:
    """Find the value of every entry from `latest` back to `earliest`, with a lane for each target."""
    _aim(net, targets, values)
    layout = line.layout
    first_step = values.begins[0] = first_from(layout.step_times, 0, len(line.steps), -latest)
    end_step = first_from(layout.step_times, 0, len(line.steps), 1 - earliest)
    row = first_row = values.begins[1] = first_from(line.row_times, 0, len(line.entries), -latest)
    for early in line.early_rows[first_from(line.early_rows, 0, len(line.early_rows), first_row) :]:
        if line.entries[early].time < earliest:
            break
        store(values.entry, early, everywhere(np.inf))

    nowhere = len(values.entry) - 1
    store(values.entry, nowhere, everywhere(np.inf))
    at, now, gambles = layout.change_at[first_step], latest + 1, 0
    for index in range(first_step, end_step):
        step = line.steps[index]
        if step.departs < now:
            now = step.departs
            row = _inherit(line, values, row, first_row, now)
        best = everywhere(np.inf)
        for change in range(at, at + step.changes):
            to = line.change_rows[change] if line.change_rows[change] >= first_row else nowhere
            best = least(best, load(values.entry, to) + layout.change_price[change])
        at += step.changes
        if step.stop != NONE and values.exit_of[step.stop] != NONE:
            finish = _finish(values, values.exit_of[step.stop], step.arrives)
            best = least(best, finish + net.rules.wait * step.arrives)
        best = best + step.leave_offset
        if step.kept:
            store(values.alighting, step.segment, best)
        if step.onward >= first_step:
            best = least(best, load(values.aboard, step.onward))
        store(values.aboard, index, best)

        if step.row == SPECIAL:
            gambles = _offer_special(net, chances, line, values, index, gambles)
        else:
            _offer(values, step.row, best + step.board_offset)
        if gambles > 0:
            moment = net.segments[step.segment].moment
            if net.order[net.moment_start[moment]] == step.segment:
                _settle_gambles(line, values, gambles, now)
                gambles = 0
    _inherit(line, values, row, first_row, earliest)
