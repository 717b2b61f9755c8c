"""The least cost of each group with an arrival window, if everyone who has a chance to board gets on.

The backward scan needs a lane for each destination and desired time. This is the same scan run forwards,
with a lane for each origin, which serves all of them at once. It cannot weigh gambles or give strategies,
so it only tells which groups are worth a backward scan, and from when.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.demand import FOREVER, Demand, arrival_penalty
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network
from gtfs_seat.core.scan import Values
from gtfs_seat.core.simd import everywhere, least, load, store
from gtfs_seat.core.timeline import SPECIAL, Timeline, first_from


@bundle
class Arrivals(NamedTuple):
    """The network's `set_downs`, each stop's in order of time."""

    segments: np.ndarray
    times: np.ndarray


@bundle
class Bounds(NamedTuple):
    """By group. `cost` comes in as the cost to beat, and is lowered to the least there is. No journey that
    ties with it, within `slack`, joins a queue earlier than `not_before`."""

    cost: np.ndarray
    not_before: np.ndarray
    slack: float


def list_arrivals(net: Network) -> Arrivals:
    segments = net.segments[["arrives", "to_stop"]][net.set_downs]
    order = np.lexsort((segments["arrives"], segments["to_stop"]))
    return Arrivals(net.set_downs[order], segments["arrives"][order])


@inline
def _queued(values: Values, row: int) -> Any:
    return load(values.entry, len(values.entry) - 1 if row == NONE else row)


@inline
def _board_special(net: Network, chances: np.ndarray, line: Timeline, values: Values, number: int) -> Any:
    """Enter the rides whose cost depends on where they start. Gives the cost of boarding for all others."""
    step = line.steps[number]
    chance = chances[step.segment]
    seated = drawing = standing = everywhere(np.inf)
    for offer in line.offers[line.layout.slots_start[number] : line.layout.slots_start[number + 1]]:
        seated = least(seated, _queued(values, offer.seated))
        drawing = least(drawing, _queued(values, offer.draw))
        standing = least(standing, _queued(values, offer.standing))
        if offer.gamble != NONE and chance.fill_share > 0.0:
            if chance.fill_at < chance.seat_at:
                seated = least(seated, _queued(values, offer.gamble))
            elif chance.fill_at == chance.seat_at:
                drawing = least(drawing, _queued(values, offer.gamble))
            else:
                standing = least(standing, _queued(values, offer.gamble))
    if step.spell_at == NONE:
        seated = least(seated, least(drawing, standing))
    for ahead in range(step.ahead):
        cost = seated
        if step.spell_at != NONE:
            cost = least(cost, drawing + line.spells[step.spell_at + ahead, 0])
            cost = least(cost, standing + line.spells[step.spell_at + ahead, 1])
        cost = cost + (
            step.board_offset + (0.0 if step.fare_at == NONE else net.ride_fares[step.fare_at + ahead])
        )
        store(
            values.alighting, step.segment + ahead, least(load(values.alighting, step.segment + ahead), cost)
        )
    return seated if step.fare_at == NONE else everywhere(np.inf)


@inline
def _scan_forward(
    net: Network, chances: np.ndarray, line: Timeline, origins: np.ndarray, values: Values
) -> None:
    """Leaves in `alighting` the least cost of getting off each segment, less that of waiting until then."""
    values.entry[: len(line.entries)] = np.inf
    values.entry[len(values.entry) - 1] = np.inf
    values.aboard[:] = np.inf
    values.alighting[:] = np.inf
    for lane, origin in enumerate(origins):
        for walk in net.walks[net.access_start[origin] : net.access_start[origin + 1]]:
            for entry in range(line.queue_start[walk.queue], line.queue_start[walk.queue + 1]):
                values.entry[line.queue_rows[entry], lane] = (
                    walk.cost - net.rules.wait * line.queue_times[entry]
                )
    row = len(line.entries) - 1
    for number in range(len(line.steps) - 1, -1, -1):
        step = line.steps[number]
        while row >= 0 and line.entries[row].time <= step.departs:
            later = line.entries[row].later
            if later != NONE:
                store(values.entry, later, least(load(values.entry, later), load(values.entry, row)))
            row -= 1
        if step.row == SPECIAL:
            boarding = _board_special(net, chances, line, values, number)
        else:
            boarding = _queued(values, step.row)
        aboard = least(load(values.aboard, number), boarding + step.board_offset)
        if step.onward != NONE:
            store(values.aboard, step.onward, aboard)
        if step.kept:
            aboard = least(aboard, load(values.alighting, step.segment))
        off = aboard + step.leave_offset
        store(values.alighting, step.segment, off)
        for change in range(line.layout.change_at[number], line.layout.change_at[number + 1]):
            to = line.change_rows[change]
            if to != NONE:
                store(values.entry, to, least(load(values.entry, to), off + line.layout.change_price[change]))


@inline
def _least_cost(
    net: Network,
    arrivals: Arrivals,
    values: Values,
    lane: int,
    group: Any,
    target: Any,
    known: float,
    slack: float,
) -> tuple[float, int]:
    """Looks outwards from the desired time at each stop, for as long as the penalty leaves room."""
    rate = min(net.rules.ride, net.rules.wait, net.rules.walk)
    best, not_before = known, FOREVER
    for walk in net.walks[net.egress_start[target.place] : net.egress_start[target.place + 1]]:
        first, end = net.set_down_start[walk.queue], net.set_down_start[walk.queue + 1]
        middle = first_from(arrivals.times, first, end, math.ceil(target.end) - walk.steps)
        for index, direction in ((middle, 1), (middle - 1, -1)):
            while first <= index < end:
                there = arrivals.times[index] + walk.steps
                penalty = group.fixed + arrival_penalty(target, there)
                if group.floor + penalty > best + slack or not target.first <= there <= target.last:
                    break
                journey = (
                    values.alighting[arrivals.segments[index], lane] + net.rules.wait * arrivals.times[index]
                )
                cost = journey + walk.cost + penalty
                if cost <= best + slack and cost < np.inf:
                    if cost < best - slack:
                        not_before = FOREVER
                    lasts = int((journey + slack) / rate) + 1 if journey < rate * (FOREVER - 1) else FOREVER
                    best, not_before = min(best, cost), min(not_before, arrivals.times[index] - lasts)
                index += direction
    return best, not_before


@kernel
def bound_arrivals(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    arrivals: Arrivals,
    demand: Demand,
    origins: np.ndarray,
    groups: np.ndarray,
    values: Values,
    bounds: Bounds,
) -> None:
    """For `groups`, which are sorted by origin, and start from the `origins` of one scan."""
    _scan_forward(net, chances, line, origins, values)
    lane = 0
    for index in groups:
        group = demand.groups[index]
        while origins[lane] != group.origin:
            lane += 1
        bounds.cost[index], bounds.not_before[index] = _least_cost(
            net, arrivals, values, lane, group, demand.targets[group.target], bounds.cost[index], bounds.slack
        )
