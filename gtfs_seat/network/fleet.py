"""The least number of vehicles that can run a timetable.

Each run needs a vehicle, unless it takes over one that has ended an earlier run. The most such links are a
maximum flow, so the count is exact for the layover and the empty running times that it is given.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, maximum_flow

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import linked, of_the_day, stations
from gtfs_seat.network.distance import metres_between
from gtfs_seat.network.patterns import run_bounds
from gtfs_seat.network.places import located

EVERY_ROUTE = "*"
# Stops this close are one terminus, within which a vehicle moves during its layover.
TERMINUS_METRES = 300.0
# Off its routes, a vehicle's way is this much longer than the straight line.
DETOUR = 1.3

Sharing = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Duties:
    """What one pool's vehicles must run. A duty is a run, or several through which riders stay on board.

    `first` and `last` number the termini, and `empty` has the seconds from each to each without riders.
    `blocked` has pairs of duties that follow each other in a block of the feed.
    """

    start: np.ndarray
    end: np.ndarray
    first: np.ndarray
    last: np.ndarray
    empty: np.ndarray
    blocked: np.ndarray


def least_fleet(timetable: Timetable, layover: float = 0.0, share: Sharing = ()) -> pd.DataFrame:
    """The `runs`, `vehicle_hours` and `fleet` of the service day, for each pool of `routes` and `vehicle`.

    `layover` is the least minutes between a vehicle's runs. `share` lists groups of route ids that may share
    vehicles; routes also share where riders stay on board from one to the other. A vehicle may run empty to
    its next run, at the speed of its routes.
    """
    rows = [
        (*pool, len(runs), (runs.end - runs.start).sum() / HOUR, vehicles_needed(duties, layover))
        for pool, runs, duties in pools(timetable, share)
    ]
    return pd.DataFrame(rows, columns=["routes", "vehicle", "runs", "vehicle_hours", "fleet"])


def vehicle_names(timetable: Timetable) -> pd.Series:
    """Each run's vehicle: its own name, that of the one named vehicle of its size, or else its size."""
    runs = timetable.runs
    number, sizes = pd.MultiIndex.from_frame(runs[["seats", "standing"]].fillna(0)).factorize()
    size = pd.Series([f"{seats:g} seats + {standing:g} standing" for seats, standing in sizes], dtype="str")
    size = size.iloc[number].set_axis(runs.index)
    if "vehicle" not in runs:
        return size
    name = runs.vehicle.where(runs.vehicle != "")
    named = pd.DataFrame({"size": size, "name": name}).dropna().drop_duplicates()
    only_name = named.drop_duplicates("size", keep=False).set_index("size")["name"]
    return name.astype(object).fillna(size.map(only_name)).fillna(size).astype("str")


def sharing_routes(timetable: Timetable, share: Sharing = ()) -> pd.Series:
    """For each run, the ids of the routes with which it may share a vehicle, as `least_fleet` gives them."""
    runs = timetable.runs
    route, ids = pd.factorize(runs.route_id, sort=True)
    onward = pd.Index(runs.run_id).get_indexer(runs.continues_as)
    one, other = [route[onward >= 0]], [route[onward[onward >= 0]]]
    for group in share:
        members = np.flatnonzero(ids.isin(group) | (EVERY_ROUTE in group))
        one.append(members[:-1])
        other.append(members[1:])
    pool = linked(len(ids), np.concatenate(one), np.concatenate(other))
    names = pd.Series(ids).groupby(pool).agg(", ".join)
    return names.iloc[pool[route]].set_axis(runs.index)


def pools(
    timetable: Timetable, share: Sharing = ()
) -> Iterator[tuple[tuple[str, str], pd.DataFrame, Duties]]:
    """Each pool's routes and vehicle, its runs with the `duty` that each is part of, and its duties."""
    calls, station = timetable.calls, stations(timetable.stops)
    bounds, called = run_bounds(calls.run.to_numpy(), len(timetable.runs)), station[calls.stop.to_numpy()]
    runs = timetable.runs[["run_id", "block_id", "continues_as"]].assign(
        routes=sharing_routes(timetable, share),
        vehicle=vehicle_names(timetable),
        start=calls.departure.to_numpy(np.int64)[bounds[:-1]],
        end=calls.arrival.to_numpy(np.int64)[bounds[1:] - 1],
        first=called[bounds[:-1]],
        last=called[bounds[1:] - 1],
    )
    segments = _segments(timetable, called, runs.routes)
    for (routes, vehicle), own in runs[of_the_day(timetable)].groupby(["routes", "vehicle"]):
        own = own.sort_values(["start", "end"], kind="stable")
        onward = pd.Index(own.run_id).get_indexer(own.continues_as)
        own = own.assign(duty=linked(len(own), np.flatnonzero(onward >= 0), onward[onward >= 0]))
        yield (routes, vehicle), own, _duties(own, timetable.stops, segments[routes])


def vehicles_needed(duties: Duties, layover: float) -> int:
    """The duties less the most links between them."""
    count = len(duties.start)
    if not count:
        return 0
    tail, head = vehicle_moves(duties, layover)
    source, sink, every = 2 * count, 2 * count + 1, np.arange(count)
    capacity = np.r_[np.full(len(tail), count), np.ones(2 * count)].astype(np.int32)
    tail = np.r_[tail, np.full(count, source), count + every].astype(np.int32)
    head = np.r_[head, every, np.full(count, sink)].astype(np.int32)
    network = csr_array((capacity, (tail, head)), (sink + 1, sink + 1))
    return count - int(maximum_flow(network, source, sink).flow_value)


def vehicle_moves(duties: Duties, layover: float) -> tuple[np.ndarray, np.ndarray]:
    """The links that vehicles take between duties. Of n duties, the i-th ends at i and starts at n + i.

    A vehicle waits at a terminus along a chain of arrivals and then a chain of departures, so a link between
    the two is only needed from the last arrival that makes each departure.
    """
    count = len(duties.start)
    # A duty that takes no time could otherwise follow itself.
    ready = np.maximum(duties.end + round(layover * 60), duties.start + 1)
    arrivals, departures = np.lexsort((ready, duties.last)), np.lexsort((duties.start, duties.first))
    waits_in, waits_out = np.diff(duties.last[arrivals]) == 0, np.diff(duties.first[departures]) == 0
    before, after = duties.blocked[:, ready[duties.blocked[0]] <= duties.start[duties.blocked[1]]]
    links = [
        (arrivals[:-1][waits_in], arrivals[1:][waits_in]),
        (count + departures[:-1][waits_out], count + departures[1:][waits_out]),
        (before, count + after),
    ]
    for leaving in np.split(departures, np.flatnonzero(~waits_out) + 1):
        there = ready[arrivals] + duties.empty[duties.last[arrivals], duties.first[leaving[0]]]
        made = np.searchsorted(duties.start[leaving], there)
        needed = made < len(leaving)
        needed[:-1] &= ~waits_in | (made[:-1] != made[1:])
        links.append((arrivals[needed], count + leaving[made[needed]]))
    tail, head = map(np.concatenate, zip(*links, strict=True))
    return tail, head


def _segments(timetable: Timetable, called: np.ndarray, routes: pd.Series) -> dict[str, pd.DataFrame]:
    """For each group of routes, the median `seconds` from `one` station to the `other`."""
    calls, (group, names) = timetable.calls, pd.factorize(routes)
    run = calls.run.to_numpy()
    call = np.flatnonzero(run[:-1] == run[1:])
    seconds = calls.arrival.to_numpy()[call + 1] - calls.departure.to_numpy()[call]
    table = pd.DataFrame({"group": group[run[call]], "one": called[call], "other": called[call + 1]})
    table = table.assign(seconds=seconds).groupby(list(table), as_index=False).seconds.median()
    return {names[number]: own for number, own in table.groupby("group")}


def _duties(runs: pd.DataFrame, stops: pd.DataFrame, segments: pd.DataFrame) -> Duties:
    """`runs` are in order of time."""
    duty = runs.duty.to_numpy()
    opening = np.unique(duty, return_index=True)[1]
    closing = len(duty) - 1 - np.unique(duty[::-1], return_index=True)[1]
    ends = np.r_[runs["first"].to_numpy()[opening], runs["last"].to_numpy()[closing]]
    termini, terminus = np.unique(ends, return_inverse=True)
    in_blocks = runs[runs.block_id != ""].sort_values("block_id", kind="stable")
    follows, member = in_blocks.block_id.duplicated().to_numpy()[1:], in_blocks.duty.to_numpy()
    return Duties(
        start=runs.start.to_numpy()[opening],
        end=runs.end.to_numpy()[closing],
        first=terminus[: len(opening)],
        last=terminus[len(opening) :],
        empty=_empty_seconds(stops, termini, segments),
        blocked=np.stack([member[:-1][follows], member[1:][follows]]),
    )


def _empty_seconds(stops: pd.DataFrame, termini: np.ndarray, segments: pd.DataFrame) -> np.ndarray:
    """The quicker of two ways: along the routes without stopping, or across country at their mean speed."""
    one, other, seconds = (segments[name].to_numpy() for name in ("one", "other", "seconds"))
    nodes, node = np.unique(np.r_[one, other], return_inverse=True)
    # SciPy takes a link of no length for none.
    graph = csr_array((seconds + 1e-6, tuple(node.astype(np.int32).reshape(2, -1))), (len(nodes), len(nodes)))
    ends = np.searchsorted(nodes, termini)
    along = dijkstra(graph, directed=False, indices=ends)[:, ends]
    lon, lat = (np.where(located(stops), stops[name], np.nan) for name in ("lon", "lat"))
    lengths = metres_between(lon[one], lat[one], lon[other], lat[other])
    pace = seconds[lengths > 0].sum() / lengths[lengths > 0].sum() if (lengths > 0).any() else np.nan
    apart = metres_between(lon[termini, None], lat[termini, None], lon[termini], lat[termini])
    return np.fmin(along, np.where(apart <= TERMINUS_METRES, 0, apart * DETOUR * pace)).round()
