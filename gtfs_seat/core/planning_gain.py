"""What riders save by planning around the timetable, on the empty network.

A rider of interval k wants to travel at k - 0.5. One who turns up then joins the queue at k.
"""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.demand import FOREVER
from gtfs_seat.core.hyperpaths import TIE, best_ride, way_on
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network, record
from gtfs_seat.core.scan import Values
from gtfs_seat.core.simd import everywhere, least, load, store
from gtfs_seat.core.timeline import Timeline, first_from, row_from

# The riders between two places who want to leave, or to `arrive`, in the intervals `first` to `last`, and
# pay `early` and `late` for each interval that they miss that by. The rest is measured: the mean `saving`
# by planning, the `dearest` plan, the cheapest journey at any time, and the mean intervals from turning up
# to arriving.
HOUR = record(
    origin="i4",
    target="i4",
    first="i4",
    last="i4",
    arrive="?",
    early="f8",
    late="f8",
    saving="f8",
    dearest="f8",
    floor="f8",
    journey="f8",
)


@bundle
class Profile(NamedTuple):
    """Working space for one origin. Rows of `leaving` and `arrivals` count from the interval `begins`."""

    begins: int
    leaving: np.ndarray  # the least cost of setting out then, in each lane; the last row is the least of all
    arrivals: np.ndarray  # when that journey ends
    planned: np.ndarray  # the least cost for each desired interval of the hour at hand


@inline
def _fill_profile(net: Network, line: Timeline, values: Values, origin: int, profile: Profile) -> None:
    leaving, size = profile.leaving, len(profile.leaving) - 1
    for row in range(size):
        store(leaving, row, everywhere(np.inf))
    for walk in net.walks[net.access_start[origin] : net.access_start[origin + 1]]:
        for entry in range(line.queue_start[walk.queue], line.queue_start[walk.queue + 1]):
            queued = line.queue_times[entry]
            row = max(0, queued - walk.steps - profile.begins)
            cost = load(values.entry, line.queue_rows[entry]) + (walk.cost - net.rules.wait * queued)
            store(leaving, row, least(load(leaving, row), cost))
    later = floor = everywhere(np.inf)
    for row in range(size - 1, -1, -1):
        later = least(load(leaving, row), later + net.rules.wait)
        floor = least(floor, later)
        store(leaving, row, later)
    store(leaving, size, floor)


@inline
def _cost_at(net: Network, profile: Profile, lane: int, leaves: int) -> float:
    row = leaves - profile.begins
    if row >= len(profile.leaving) - 1:
        return np.inf
    return profile.leaving[max(0, row), lane] + net.rules.wait * max(0, -row)


@inline
def _offer_plan(hour: Any, planned: np.ndarray, time: int, cost: float) -> None:
    """Offer a journey that leaves, or arrives, at `time` to the nearest desired interval on each side."""
    after, before = max(time + 1, hour.first), min(time, hour.last)
    if after <= hour.last:
        early = cost + hour.early * (after - 0.5 - time)
        planned[after - hour.first] = min(planned[after - hour.first], early)
    if before >= hour.first:
        late = cost + hour.late * (time - before + 0.5)
        planned[before - hour.first] = min(planned[before - hour.first], late)


@inline
def _plan_departures(net: Network, profile: Profile, lane: int, hour: Any) -> None:
    planned, ends = profile.planned, profile.begins + len(profile.leaving) - 1
    time = hour.first - 1
    while time < ends and (
        time <= hour.last or hour.floor + hour.late * (time - hour.last) < planned[hour.last - hour.first]
    ):
        _offer_plan(hour, planned, time, _cost_at(net, profile, lane, time))
        time += 1
    time = min(hour.first - 2, ends)
    while time >= profile.begins and hour.floor + hour.early * (hour.first - 1 - time) < planned[0]:
        _offer_plan(hour, planned, time, _cost_at(net, profile, lane, time))
        time -= 1


@inline
def _arrival(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    values: Values,
    lane: int,
    target: Any,
    origin: int,
    leaves: int,
) -> int:
    """When the best journey ends for a rider who sets out at `leaves`. There must be one."""
    best, queue, row = np.inf, NONE, NONE
    for walk in net.walks[net.access_start[origin] : net.access_start[origin + 1]]:
        found = row_from(line, walk.queue, leaves + walk.steps)
        if found != NONE and values.entry[found, lane] + walk.cost - net.rules.wait * walk.steps < best:
            best = values.entry[found, lane] + walk.cost - net.rules.wait * walk.steps
            queue, row = walk.queue, found
    while True:
        queued, goal = line.entries[row].time, values.entry[row, lane] + TIE * net.rules.unit
        first, end = net.queue_start[queue], net.queue_start[queue + 1]
        alight = NONE
        for slot in range(first_from(line.layout.slot_times, first, end, queued), end):
            board = net.slots[slot].segment
            step = line.layout.step_of[board]
            if values.aboard[step, lane] + line.steps[step].board_offset <= goal:
                value, alight = best_ride(net, chances, line, values, lane, board, queued)
                if value <= goal:
                    break
        onward, row = way_on(net, line, values, lane, target, alight)
        if row == NONE:
            return net.segments[alight].arrives + net.walks[onward].steps
        queue = net.walks[onward].queue


@inline
def _plan_arrivals(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    values: Values,
    profile: Profile,
    lane: int,
    target: Any,
    hour: Any,
) -> int:
    """Offer the journeys that are worth waiting for. Gives the first interval whose arrival is noted."""
    tie, ends = TIE * net.rules.unit, profile.begins + len(profile.leaving) - 1
    time, arrives = min(hour.last, ends - 1), FOREVER
    while time + 1 < ends and _cost_at(net, profile, lane, time + 1) < _cost_at(net, profile, lane, time):
        time += 1
    later, skip_to = np.inf, time
    while time > profile.begins:
        cost = _cost_at(net, profile, lane, time)
        boards = cost < later + net.rules.wait - tie or (net.rules.wait == 0.0 and cost < np.inf)
        if boards and time <= skip_to:
            if (
                arrives < hour.first
                and hour.floor + hour.early * (hour.first - arrives) >= profile.planned[0]
            ):
                break
            arrives = _arrival(net, chances, line, values, lane, target, hour.origin, time)
            _offer_plan(hour, profile.planned, arrives, cost)
            skip_to = time - (arrives - hour.last) * 2 // 3  # those just before it are far too late as well
        profile.arrivals[time - profile.begins], later = arrives, cost
        time -= 1
    return time + 1


@inline
def _mean_journey(profile: Profile, hour: Any, noted_from: int) -> float:
    """Of riders who set out one such journey before they want to arrive; a few rounds settle it."""
    last = min(hour.last, profile.begins + len(profile.leaving) - 2)
    journey = 0.0
    for _ in range(4):
        total, count, lead = 0.0, 0, int(journey + 0.501)
        for time in range(max(noted_from, hour.first - lead), min(last, hour.last - lead) + 1):
            if profile.arrivals[time - profile.begins] != FOREVER:
                total, count = total + profile.arrivals[time - profile.begins] - time + 0.5, count + 1
        if count > 0:
            journey = total / count
    return journey


@kernel
def measure_hours(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    values: Values,
    targets: np.ndarray,
    hours: np.ndarray,
    profile: Profile,
) -> None:
    """Measure `hours`, sorted by origin, whose `target` is a lane of the scan that left `values`."""
    origin = NONE
    for hour in hours:
        if hour.origin != origin:
            origin = hour.origin
            _fill_profile(net, line, values, origin, profile)
        lane, size = hour.target, hour.last - hour.first + 1
        hour.floor = profile.leaving[len(profile.leaving) - 1, lane]
        hour.saving, hour.dearest, hour.journey = np.inf, np.inf, 0.0
        if size <= 0 or hour.floor == np.inf:
            continue
        planned = profile.planned[:size]
        planned[:] = np.inf
        if hour.arrive:
            noted_from = _plan_arrivals(net, chances, line, values, profile, lane, targets[lane], hour)
            hour.journey = np.floor(_mean_journey(profile, hour, noted_from) + 0.501)
        else:
            _plan_departures(net, profile, lane, hour)
        for index in range(1, size):
            planned[index] = min(planned[index], planned[index - 1] + hour.early)
        saving, dearest, plan = 0.0, 0.0, np.inf
        for index in range(size - 1, -1, -1):
            plan = min(planned[index], plan + hour.late)
            turning_up = _cost_at(net, profile, lane, hour.first + index - int(hour.journey))
            saving += np.inf if turning_up == np.inf else turning_up + net.rules.wait / 2 - plan
            dearest = max(dearest, plan)
        if dearest < np.inf:
            hour.saving, hour.dearest = max(0.0, saving / size), dearest
