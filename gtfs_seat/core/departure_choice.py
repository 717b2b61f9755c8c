"""The choice of when to leave and from which stop (equations 29 and 30), given a scan's values."""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.demand import FOREVER, Demand, departure_penalty
from gtfs_seat.core.hyperpaths import TIE, Sketch, plan
from gtfs_seat.core.jit import OUT_OF_ROOM, inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.scan import Values
from gtfs_seat.core.simd import LANES, everywhere, least, load, store
from gtfs_seat.core.strategies import Pool
from gtfs_seat.core.timeline import Timeline, first_from, row_from

START = record(walk="i4", queued="i4", row="i4")


class Question(NamedTuple):
    """For each group, the cost that a strategy must beat, and the answer: the least cost there is."""

    pool: Pool
    stranded: np.ndarray  # strategies to plan afresh from the same start
    known: np.ndarray
    best: np.ndarray
    prune: bool
    spread: bool  # give several of the starts that tie, for a first loading


class Drafts(NamedTuple):
    strategies: np.ndarray
    replaces: np.ndarray  # the stranded strategy that each stands in for, or NONE
    attempts: np.ndarray
    starts: np.ndarray  # those that tie for the group at hand


@inline
def _span(budget: float, rate: float, limit: int) -> int:
    """The intervals that a budget pays for, rounded up."""
    return limit if budget >= rate * limit else int(budget / rate) + 1


@inline
def _start_range(net: Network, group: Any, target: Any, bound: float) -> tuple[int, int]:
    """When a strategy must start to cost less than `bound`. For an arrival window, when it must queue."""
    if target.last == FOREVER:
        reach = _span(max(0.0, bound - group.floor), group.shift, group.horizon)
        return group.start - reach, group.end + reach
    # Each interval until the window opens is spent travelling or being early.
    rate = min(net.rules.ride, net.rules.wait, net.rules.walk, target.early)
    return target.start - 1 - _span(bound, rate, FOREVER), target.end + _span(
        bound, target.late, target.last - target.end
    )


@inline
def _settled(net: Network, group: Any, known: float) -> bool:
    """No loading makes a journey cheaper than it is on the empty network."""
    return known <= group.free_cost + TIE * net.rules.unit


@inline
def earliest_needed(net: Network, demand: Demand, batch: int, question: Question) -> int:
    """How far back a batch must be scanned; FOREVER if not at all."""
    earliest = FOREVER
    for index in range(demand.batch_start[batch], demand.batch_start[batch + 1]):
        group, bound = demand.groups[index], question.known[index]
        if group.free_cost == np.inf:
            continue
        if not question.prune:
            return -FOREVER
        if not _settled(net, group, bound):
            earliest = min(earliest, _start_range(net, group, demand.targets[group.target], bound)[0])
        for old in range(question.pool.group_start[index], question.pool.group_start[index + 1]):
            if question.stranded[old]:
                earliest = min(earliest, question.pool.strategies[old].queued)
    return earliest


@inline
def _best_starts(
    net: Network,
    line: Timeline,
    values: Values,
    group: Any,
    target: Any,
    known: float,
    prune: bool,
    ties: np.ndarray,
) -> tuple[float, int]:
    """The least cost, and how many starts have it if it beats `known`."""
    lane, tie = group.target % LANES, TIE * net.rules.unit
    best, count = known, 0
    low, high = _start_range(net, group, target, known if prune else np.inf)
    # Leaving late may cost more than waiting at the stop.
    ideal = group.end if group.shift > net.rules.wait else group.end + group.horizon
    for access in range(net.access_start[group.origin], net.access_start[group.origin + 1]):
        walk = net.walks[access]
        lead = walk.steps if target.last == FOREVER else 0
        first, end = line.queue_start[walk.queue], line.queue_start[walk.queue + 1]
        entry = min(end - 1, first_from(line.queue_times, first, end, high + lead))
        while entry >= first and line.queue_times[entry] >= low + lead:
            row, queued = line.queue_rows[entry], line.queue_times[entry]
            if queued > ideal + walk.steps:
                queued = ideal + walk.steps
                if entry > first:
                    queued = max(queued, line.queue_times[entry - 1] + 1)
            entry -= 1
            if row < values.begins[1] or queued - walk.steps > group.end + group.horizon:
                continue
            cost = values.entry[row, lane] - net.rules.wait * queued
            cost += walk.cost + departure_penalty(group, queued - walk.steps)
            if cost < best - tie:
                best, count = cost, 0
                if prune:
                    low, high = _start_range(net, group, target, best + 2 * tie)
            elif count == 0 or cost > best + tie or count == len(ties):
                continue
            ties[count].walk, ties[count].queued, ties[count].row = access, queued, row
            count += 1
    return best, count


@inline
def respond(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    demand: Demand,
    batch: int,
    values: Values,
    question: Question,
    sketch: Sketch,
    drafts: Drafts,
    count: int,
    used: int,
) -> tuple[int, int]:
    """Draft a batch's strategies that beat the known ones, after `count` strategies and `used` attempts."""
    pool = question.pool
    for index in range(demand.batch_start[batch], demand.batch_start[batch + 1]):
        group, ties = demand.groups[index], 0
        target = demand.targets[group.target]
        if group.free_cost == np.inf:
            continue
        if not (question.prune and _settled(net, group, question.known[index])):
            question.best[index], ties = _best_starts(
                net, line, values, group, target, question.known[index], question.prune, drafts.starts
            )
        # Equally good starts are shared out, so that no run is favoured for its place on the clock.
        wanted = min(ties, max(1, int(group.riders))) if question.spread else min(ties, 1)
        first_old = pool.group_start[index]
        for job in range(wanted + pool.group_start[index + 1] - first_old):
            if job < wanted:
                start = drafts.starts[(group.salt + job * ties // wanted) % ties]
                walk, queued, row, old = start.walk, start.queued, start.row, NONE
            else:
                old = first_old + job - wanted
                if not question.stranded[old]:
                    continue
                walk, queued = pool.strategies[old].walk, pool.strategies[old].queued
                row = row_from(line, net.walks[walk].queue, queued)
                if row < values.begins[1] or values.entry[row, group.target % LANES] == np.inf:
                    continue
            size = plan(
                net, chances, line, values, sketch, group.target % LANES, target,
                net.walks[walk].queue, queued, row, drafts.attempts[used:],
            )  # fmt: skip
            if size == OUT_OF_ROOM or count == len(drafts.strategies):
                return OUT_OF_ROOM, 0
            strategy = drafts.strategies[count]
            strategy.group, strategy.walk, strategy.queued, strategy.size = index, walk, queued, size
            drafts.replaces[count] = old
            count, used = count + 1, used + size
    return count, used


@inline
def _boards_in_reach(net: Network, line: Timeline, values: Values, group: Any) -> bool:
    """Whether a journey begins within the horizon, other than by waiting at the stop for hours."""
    for walk in net.walks[net.access_start[group.origin] : net.access_start[group.origin + 1]]:
        for slot in net.slots[net.queue_start[walk.queue] : net.queue_start[walk.queue + 1]]:
            leaves = slot.departs - walk.steps
            if leaves > group.end + group.horizon:
                break
            step, lane = line.layout.step_of[slot.segment], group.target % LANES
            if leaves >= group.start - group.horizon and values.aboard[step, lane] < np.inf:
                return True
    return False


@inline
def survey_departures(
    net: Network, line: Timeline, demand: Demand, batch: int, earliest: int, values: Values
) -> None:
    """On the empty network, find each departure group's `floor`, and rule out those with no journey."""
    origin = NONE
    for group in demand.groups[demand.batch_start[batch] : demand.batch_start[batch + 1]]:
        if demand.targets[group.target].last != FOREVER:
            continue
        if group.origin != origin:
            origin, floor = group.origin, everywhere(np.inf)
            for walk in net.walks[net.access_start[origin] : net.access_start[origin + 1]]:
                for entry in range(line.queue_start[walk.queue], line.queue_start[walk.queue + 1]):
                    if line.queue_times[entry] >= earliest:
                        offset = walk.cost - net.rules.wait * line.queue_times[entry]
                        floor = least(floor, load(values.entry, line.queue_rows[entry]) + offset)
            store(values.gamble_values, 0, floor)
        group.floor = values.gamble_values[0, group.target % LANES]
        if not _boards_in_reach(net, line, values, group):
            group.free_cost = np.inf


@kernel
def find_latest_starts(net: Network, line: Timeline, demand: Demand, batch: int, values: Values) -> None:
    """The paper's LT, from a scan of the empty network that counts only arrivals by the window's end."""
    for group in demand.groups[demand.batch_start[batch] : demand.batch_start[batch + 1]]:
        if demand.targets[group.target].last == FOREVER:
            continue
        for walk in net.walks[net.access_start[group.origin] : net.access_start[group.origin + 1]]:
            for entry in range(line.queue_start[walk.queue + 1] - 1, line.queue_start[walk.queue] - 1, -1):
                row = line.queue_rows[entry]
                if row >= values.begins[1] and values.entry[row, group.target % LANES] < np.inf:
                    group.latest_start = max(group.latest_start, line.queue_times[entry] - walk.steps)
                    break
