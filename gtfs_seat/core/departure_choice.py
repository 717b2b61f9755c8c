"""The choice of when to leave and from which stop (equations 29 and 30), given a scan's values."""

import math
from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.demand import FOREVER, Demand, departure_penalty
from gtfs_seat.core.hyperpaths import TIE, Scratch, plan
from gtfs_seat.core.jit import OUT_OF_ROOM, inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.scan import Values
from gtfs_seat.core.strategies import Pool
from gtfs_seat.core.timeline import Timeline, first_from, row_from

START = record(walk="i4", queued="i4", row="i4")


@bundle
class Question(NamedTuple):
    """For each group that is `asked`, the cost to beat, and the answer: the least cost there is."""

    pool: Pool
    stranded: np.ndarray  # strategies to plan afresh from the same start
    asked: np.ndarray
    known: np.ndarray
    best: np.ndarray
    not_before: np.ndarray  # no better strategy joins a queue earlier
    prune: bool
    certain: bool  # nobody's boarding is left to chance, so that a known cost bounds the arrival
    first: bool  # on the empty network: give several of the starts that tie, and look for any journey


@bundle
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
    slack = max(0.0, bound - group.fixed - group.floor)
    if target.last == FOREVER:
        reach = _span(slack, group.shift, group.horizon)
        return group.start - reach, group.end + reach
    # Each interval until the window opens is spent travelling or being early.
    rate, end = min(net.rules.ride, net.rules.wait, net.rules.walk), math.ceil(target.end)
    lead = _span(group.floor, rate, FOREVER // 2) + _span(slack, min(rate, target.early), FOREVER // 2)
    return math.floor(target.start) - 1 - lead, end + _span(slack, target.late, target.last - end)


@inline
def _settled(net: Network, group: Any, known: float) -> bool:
    """No loading makes a journey cheaper than it is on the empty network."""
    return known <= group.free_cost + TIE * net.rules.unit


@kernel
def find_scan_ranges(net: Network, demand: Demand, question: Question, ranges: np.ndarray) -> None:
    """The earliest and latest interval to scan for each target. The earliest is FOREVER if there is none."""
    for number, target in enumerate(demand.targets):
        earliest, latest = FOREVER, -FOREVER if question.certain and target.last != FOREVER else target.last
        for index in range(demand.target_start[number], demand.target_start[number + 1]):
            group = demand.groups[index]
            if not question.asked[index] or group.free_cost == np.inf:
                continue
            if not question.prune:
                earliest, latest = -FOREVER, FOREVER
                break
            if not _settled(net, group, question.known[index]):
                low, high = _start_range(net, group, target, question.known[index])
                earliest, latest = min(earliest, max(low, question.not_before[index])), max(latest, high)
            for old in range(question.pool.group_start[index], question.pool.group_start[index + 1]):
                if question.stranded[old]:
                    earliest, latest = min(earliest, question.pool.strategies[old].queued), target.last
        ranges[number, 0], ranges[number, 1] = earliest, latest


@inline
def _boards_in_reach(net: Network, line: Timeline, values: Values, lane: int, group: Any) -> bool:
    """Whether a journey begins within the horizon, other than by waiting at the stop for hours."""
    for walk in net.walks[net.access_start[group.origin] : net.access_start[group.origin + 1]]:
        for slot in net.slots[net.queue_start[walk.queue] : net.queue_start[walk.queue + 1]]:
            leaves = slot.departs - walk.steps
            if leaves > group.end + group.horizon:
                break
            step = line.layout.step_of[slot.segment]
            if leaves >= group.start - group.horizon and values.aboard[step, lane] < np.inf:
                return True
    return False


@inline
def _best_starts(
    net: Network,
    line: Timeline,
    values: Values,
    lane: int,
    group: Any,
    target: Any,
    known: float,
    not_before: int,
    prune: bool,
    ties: np.ndarray,
) -> tuple[float, int]:
    """The least cost, and how many starts have it if it beats `known`."""
    tie = TIE * net.rules.unit
    best, count = known, 0
    low, high = _start_range(net, group, target, known if prune else np.inf)
    # Leaving late may cost more than waiting at the stop.
    ideal = group.end if group.shift > net.rules.wait else group.end + group.horizon
    for access in range(net.access_start[group.origin], net.access_start[group.origin + 1]):
        walk = net.walks[access]
        lead = walk.steps if target.last == FOREVER else 0
        first, end = line.queue_start[walk.queue], line.queue_start[walk.queue + 1]
        entry = min(end - 1, first_from(line.queue_times, first, end, high + lead))
        while entry >= first and line.queue_times[entry] >= max(low + lead, not_before):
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
    number: int,
    lane: int,
    values: Values,
    question: Question,
    scratch: Scratch,
    drafts: Drafts,
    count: int,
    used: int,
) -> tuple[int, int]:
    """Draft a target's strategies that beat the known ones, after `count` strategies and `used` attempts."""
    pool, target = question.pool, demand.targets[number]
    for index in range(demand.target_start[number], demand.target_start[number + 1]):
        group, ties = demand.groups[index], 0
        if not question.asked[index] or group.free_cost == np.inf:
            continue
        unsure = question.first and question.known[index] == np.inf and target.last == FOREVER
        if unsure and not _boards_in_reach(net, line, values, lane, group):
            continue
        if not (question.prune and _settled(net, group, question.known[index])):
            question.best[index], ties = _best_starts(
                net,
                line,
                values,
                lane,
                group,
                target,
                question.known[index],
                question.not_before[index],
                question.prune,
                drafts.starts,
            )
        # Equally good starts are shared out, so that no run is favoured for its place on the clock.
        wanted = min(ties, max(1, int(group.riders))) if question.first else min(ties, 1)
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
                if row < values.begins[1] or values.entry[row, lane] == np.inf:
                    continue
            size = plan(
                net, chances, line, values, scratch, lane, target,
                net.walks[walk].queue, queued, row, drafts.attempts[used:],
            )  # fmt: skip
            if size == OUT_OF_ROOM or count == len(drafts.strategies):
                return OUT_OF_ROOM, 0
            strategy = drafts.strategies[count]
            strategy.group, strategy.walk, strategy.queued, strategy.size = index, walk, queued, size
            drafts.replaces[count] = old
            count, used = count + 1, used + size
    return count, used


@kernel
def find_latest_starts(net: Network, line: Timeline, groups: np.ndarray, lane: int, values: Values) -> None:
    """The paper's LT, from a scan of the empty network that counts only arrivals by the window's end."""
    for group in groups:
        for walk in net.walks[net.access_start[group.origin] : net.access_start[group.origin + 1]]:
            for entry in range(line.queue_start[walk.queue + 1] - 1, line.queue_start[walk.queue] - 1, -1):
                row = line.queue_rows[entry]
                if row >= values.begins[1] and values.entry[row, lane] < np.inf:
                    group.latest_start = max(group.latest_start, line.queue_times[entry] - walk.steps)
                    break
