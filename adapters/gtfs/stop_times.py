"""stop_times.txt: the calls of the trips that run, in order, with every time filled in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.runs import ServiceDay
from gtfs_seat.adapters.gtfs.table import Log, Table, examples
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.timetable import misplaced
from gtfs_seat.network.geometry import segment_metres, stand_ins
from gtfs_seat.network.patterns import find_patterns, run_bounds, spans

NOT_AVAILABLE = 1  # pickup and drop-off by phone (2) or on request (3) count as available


def read_calls(feed: Feed, days: list[ServiceDay]) -> tuple[pd.DataFrame, float]:
    """The calls of the sound trips that may run on the date, and when the next day's first trip starts.

    The calls are sorted by `trip`, and have -1 for blank times.
    """
    running = np.any([day.trips for day in days], axis=0)
    table, trips = feed.tables["stop_times"], feed.trips
    table = table.drop_unknown("trip_id", feed.tables["trips"].text("trip_id").unique(), "trips.txt")
    table = table.take(np.r_[running, False][table.find("trip_id", trips["trip_id"])])
    trip = table.find("trip_id", trips["trip_id"])
    # A faulty time matters only on a trip that is wanted, and the times decide which those are.
    quiet = replace(table, log=Log())
    arrival, departure = quiet.seconds("arrival_time", True), quiet.seconds("departure_time", True)
    earliest, latest = _time_spans(feed, trip, np.maximum(arrival, departure))
    wanted = np.any([day.trips & day.reaches_date(earliest, latest) for day in days], axis=0)
    next_day_starts = np.nanmin(earliest[days[-1].trips] + days[-1].offset, initial=np.inf)
    if quiet.log.issues:
        for column in ("arrival_time", "departure_time"):
            table.take(wanted[trip]).seconds(column, True)

    on_demand = wanted[trip] & ~table.blank("start_pickup_drop_off_window")
    message = "Dropped {rows} of on-demand service, which has no timetable, from trips {values}."
    table.report(on_demand, "warning", "trip_id", message, code="not_used")
    stop = np.r_[feed.locations["platform"], -1][table.find("stop_id", feed.locations["stop_id"])]
    keep = wanted[trip] & ~on_demand
    message = "Dropped {rows} whose stop_id is not a stop in stops.txt: {values}."
    table.report(keep & (stop < 0), "warning", "stop_id", message, code="unknown_id")
    keep &= stop >= 0

    table = table.take(keep)
    calls = pd.DataFrame(
        {
            "trip": trip[keep],
            "stop": stop[keep].astype(np.int32),
            "stop_sequence": table.numbers("stop_sequence", whole=True),
            "arrival": np.where(arrival < 0, departure, arrival)[keep],
            "departure": np.where(departure < 0, arrival, departure)[keep],
            "pickup": table.choice("pickup_type", 3) != NOT_AVAILABLE,
            "drop_off": table.choice("drop_off_type", 3) != NOT_AVAILABLE,
            "distance": table.numbers("shape_dist_traveled", blank=np.nan, severity="info"),
        }
    )
    table.log.stop_on_errors()
    order = np.lexsort((calls["stop_sequence"], calls["trip"]))
    calls = calls.iloc[order].astype({"stop_sequence": np.int64})
    return _sound_trips(calls, table.take(order), feed, wanted).reset_index(drop=True), float(next_day_starts)


def _time_spans(feed: Feed, trip: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each trip, times that none of its runs starts before or ends after."""
    times = pd.Series(time, dtype=float).where(time >= 0).groupby(trip).agg(["min", "max"])
    earliest, latest = (times[end].reindex(range(len(feed.trips))).to_numpy(copy=True) for end in times)
    windows = feed.frequencies.groupby("trip").agg({"start": "min", "end": "max"})
    earliest[windows.index] = windows["start"].to_numpy()
    latest[windows.index] += windows["end"].to_numpy()
    return earliest, latest


def _sound_trips(calls: pd.DataFrame, table: Table, feed: Feed, wanted: np.ndarray) -> pd.DataFrame:
    repeated = _same_as_previous(calls, [name for name in calls if name != "distance"])
    calls, table = (
        calls[~repeated],
        table.drop(repeated, "trip_id", "given twice, of trips", code="duplicate"),
    )
    trip, arrival, departure = (calls[name].to_numpy() for name in ("trip", "arrival", "departure"))
    first = np.diff(trip, prepend=-1) != 0
    last = np.diff(trip, append=-1) != 0
    # Lifting each trip above the one before lets one running maximum serve them all.
    lift = trip.astype(np.int64) << 32
    latest = np.maximum.accumulate(lift + np.maximum(departure, 0))
    backwards = (arrival >= 0) & ((departure < arrival) | (lift + arrival < np.r_[0, latest][:-1]))

    dropped = np.zeros(len(feed.trips), bool)
    for rows, column, why in (
        (first & last, "trip_id", "with only one stop"),
        (
            _same_as_previous(calls, ["trip", "stop_sequence"]),
            "stop_sequence",
            "with a repeated stop_sequence",
        ),
        (first & (arrival < 0), "departure_time", "with no time at the first stop"),
        (last & (arrival < 0), "arrival_time", "with no time at the last stop"),
        (backwards, "arrival_time", "whose times run backwards (after midnight, write 24:00:00 and later)"),
    ):
        rows = rows & ~dropped[trip]
        _report_trips(feed, np.unique(trip[rows]), why, table, table.lines[rows], column)
        dropped[trip[rows]] = True
    empty = np.flatnonzero(wanted & (np.bincount(trip, minlength=len(wanted)) == 0))
    lines = feed.trips["line"].to_numpy()[empty]
    _report_trips(feed, empty, "with no usable stop times", feed.tables["trips"], lines, "trip_id")
    return calls[~dropped[trip]]


def _same_as_previous(calls: pd.DataFrame, columns: list[str]) -> np.ndarray:
    same = np.arange(len(calls)) > 0
    for column in columns:
        values = calls[column].to_numpy()
        same[1:] &= values[1:] == values[:-1]
    return same


def _report_trips(
    feed: Feed, trips: np.ndarray, why: str, table: Table, lines: np.ndarray, column: str
) -> None:
    if len(trips):
        message = f"Dropped {len(trips):,} trip(s) {why}: {examples(feed.trips['trip_id'].iloc[trips])}."
        table.log.issues.append(Issue("warning", message, table.file, int(lines[0]), column, code="bad_trip"))


def fill_blank_times(calls: pd.DataFrame, feed: Feed, shapes: dict[str, np.ndarray]) -> pd.DataFrame:
    """Run at an even speed from each timed departure to the next timed arrival."""
    arrival, departure = calls["arrival"].to_numpy(copy=True), calls["departure"].to_numpy(copy=True)
    blank, timed = np.flatnonzero(arrival < 0), np.flatnonzero(arrival >= 0)
    if not len(blank):
        return calls
    distance = _distances(calls, np.unique(calls["trip"].to_numpy()[blank]), feed, shapes)
    following = np.searchsorted(timed, blank)
    before, after = timed[following - 1], timed[following]
    length = distance[after] - distance[before]
    share = (blank - before) / (after - before)
    np.divide(distance[blank] - distance[before], length, out=share, where=length > 0)
    times = departure[before] + np.rint(share * (arrival[after] - departure[before]))
    arrival[blank] = departure[blank] = times
    message = f"Filled in {len(blank):,} blank time(s) by distance between the timed stops."
    feed.source.log.add("info", message, feed.tables["stop_times"].file, code="repaired")
    return calls.assign(arrival=arrival, departure=departure)


def _distances(
    calls: pd.DataFrame, trips: np.ndarray, feed: Feed, shapes: dict[str, np.ndarray]
) -> np.ndarray:
    """How far along its trip each call is: as the feed says where that is sound, else as measured."""
    trip, stop = calls["trip"].to_numpy(), calls["stop"].to_numpy()
    distance = calls["distance"].to_numpy(copy=True)
    bounds = run_bounds(trip, len(feed.trips))
    unsound = trip[1:][(trip[1:] == trip[:-1]) & ~(np.diff(distance) >= 0)]
    trips = trips[np.isin(trips, unsound) | (distance[bounds[trips]] == distance[bounds[trips + 1] - 1])]
    start, end = bounds[trips], bounds[trips + 1]
    shape_ids = feed.trips["shape_id"].to_numpy()[trips]
    pattern, firsts = find_patterns(stop, start, end, shape_ids)
    places = feed.stops[["lon", "lat"]].to_numpy()
    wrong, along = misplaced(feed.stops), []
    for n in firsts:
        stops = stop[start[n] : end[n]]
        metres = segment_metres(stand_ins(places[stops], wrong[stops]), shapes.get(shape_ids[n]))
        # Beyond the last sound stop at either end, each segment is taken to be as long as the others.
        sound = ~wrong[stops]
        measured = np.logical_or.accumulate(sound)[:-1] & np.logical_or.accumulate(sound[::-1])[::-1][1:]
        metres[~measured] = metres[measured].mean() if measured.any() else 1
        along.append(np.r_[0, metres.cumsum()])
    if along:
        distance[spans(start, end - start)] = np.concatenate([along[number] for number in pattern])
    return distance
