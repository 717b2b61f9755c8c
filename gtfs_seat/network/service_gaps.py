"""What a change of timetable does to the gaps between vehicles at each stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.directions import directions, of_the_day, route_name, stations, stop_name, towards
from gtfs_seat.network.service_timetables import changed_routes

# A hole is over twice the old gap and longer by the first of these seconds, or just longer by the second.
HOLE_SECONDS = 10 * 60, 45 * 60
# Runs are bunched if their gap is at most this share of the gaps around it, and under half of the old one.
BUNCH_SHARE = 0.25
# Runs further apart than this are never bunched, however long the gap beside them.
BUNCH_SECONDS = 15 * 60
# Service that starts this many seconds later, or ends as much earlier, is pointed out.
SPAN_SECONDS = 30 * 60
SIDES = ("base", "scenario")
COLUMNS = [
    *("stop_id", "stop_name", "route_id", "towards", "event"),
    *(f"{figure}_{side}" for figure in ("calls", "least_gap", "greatest_gap") for side in SIDES),
]


@dataclass(frozen=True)
class _StopService:
    """The times of one route and direction at one station, before and after."""

    stop_id: str
    stop_name: str
    event: str
    old: np.ndarray
    new: np.ndarray


@dataclass(frozen=True)
class _Finding:
    """Of the stops with one kind of fault, a warning tells of the one of greatest `size`."""

    kind: str
    size: float
    stop: _StopService
    text: str


def service_gaps(before: Timetable, after: Timetable) -> pd.DataFrame:
    """The calls, and the least and greatest gap in minutes, at each stop whose times differ.

    There is a row for each route and direction with `event` "departure", and one with "arrival" where runs
    end. It covers the hours that changed, up to the nearest unchanged run on each side.
    """
    rows = []
    for route, _, end, stops in _changed_service(before, after):
        for stop in stops:
            sides = _changed_part(stop.old, stop.new)
            gaps = [pd.Series(np.diff(times) / 60) for times in sides]
            figures = *map(len, sides), *(each.min() for each in gaps), *(each.max() for each in gaps)
            rows.append((stop.stop_id, stop.stop_name, route, end, stop.event, *figures))
    return pd.DataFrame(rows, columns=COLUMNS)


def gap_warnings(before: Timetable, after: Timetable) -> list[Issue]:
    """A warning for each route and direction with a new hole, bunch, late start or early end."""
    issues = []
    for _, name, end, stops in _changed_service(before, after):
        findings = [finding for stop in stops for finding in _findings(stop)]
        for kind in dict.fromkeys(finding.kind for finding in findings):
            alike = [finding for finding in findings if finding.kind == kind]
            worst = max(alike, key=lambda finding: (finding.size, finding.stop.event == "arrival"))
            others = dict.fromkeys(each.stop.stop_name for each in alike)
            del others[worst.stop.stop_name]
            also = f" This also affects {listed(others, 3)}." if others else ""
            message = f"{worst.stop.stop_name} {worst.text} on route {name} towards {end}.{also}"
            issues.append(Issue("warning", message, code="service_gap"))
    if lost := _lost_stops(before, after):
        message = f"no vehicle calls any more at {counted(len(lost), 'stop')}: {listed(lost)}."
        issues.append(Issue("warning", message, code="service_gap"))
    return issues


def _changed_service(
    before: Timetable, after: Timetable
) -> Iterator[tuple[str, str, str, list[_StopService]]]:
    """For each changed route and direction: its id, its name, where it goes, and its stops that differ."""
    routes = changed_routes(before, after)
    both = _together(before, after)
    station, calls = stations(both.stops), both.calls
    run = calls.run.to_numpy()
    starts = np.r_[True, np.diff(run) != 0]
    calls = calls.assign(
        station=station[calls.stop], is_new=run >= len(before.runs), starts=starts, ends=np.roll(starts, -1)
    )
    rows = np.flatnonzero(of_the_day(both) & both.runs.route_id.isin(routes).to_numpy())
    calls = calls[np.isin(run, rows)]
    for way in directions(both, rows, station):
        route, old = both.runs.route_id.iloc[way[0]], way[way < len(before.runs)]
        stops = list(_stop_services(both, calls[calls.run.isin(way)]))
        yield route, route_name(both, route), towards(both, old if len(old) else way, station), stops


def _together(before: Timetable, after: Timetable) -> Timetable:
    """Both timetables' runs in one, so that they have the same stations and directions."""
    stops = pd.concat([before.stops, after.stops]).drop_duplicates("stop_id", ignore_index=True)
    row = pd.Index(stops.stop_id).get_indexer(after.stops.stop_id)
    calls = after.calls.assign(run=after.calls.run + len(before.runs), stop=row[after.calls.stop])
    runs = [
        each.runs.assign(run_id=f"{side}:" + each.runs.run_id) for side, each in enumerate((before, after))
    ]
    return replace(
        before,
        stops=stops,
        routes=pd.concat([before.routes, after.routes]).drop_duplicates("route_id", ignore_index=True),
        runs=pd.concat(runs, ignore_index=True),
        calls=pd.concat([before.calls, calls], ignore_index=True),
    )


def _stop_services(timetable: Timetable, calls: pd.DataFrame) -> Iterator[_StopService]:
    termini = calls.station[calls.ends].unique()
    events = {
        "departure": calls[calls.pickup & ~calls.ends],
        "arrival": calls[calls.drop_off & ~calls.starts & calls.station.isin(termini)],
    }
    for event, own in events.items():
        times, is_new = own[event].to_numpy(np.int64), own.is_new.to_numpy()
        # A run that passes a station twice is in two series of times there.
        visits = own.groupby(["station", own.groupby(["run", "station"]).cumcount()], sort=False).indices
        for (station, _), rows in sorted(visits.items(), key=lambda visit: visit[1][0]):
            old, new = np.sort(times[rows[~is_new[rows]]]), np.sort(times[rows[is_new[rows]]])
            if not np.array_equal(old, new):
                stop_id = timetable.stops.stop_id.iloc[station]
                yield _StopService(stop_id, stop_name(timetable, station), event, old, new)


def _changed_part(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both series, less what they have in common at either end but for one time."""
    for _ in range(2):
        length = min(len(old), len(new))
        same = np.r_[old[:length] == new[:length], False].argmin()
        old, new = old[max(same - 1, 0) :][::-1], new[max(same - 1, 0) :][::-1]
    return old, new


def _findings(stop: _StopService) -> Iterator[_Finding]:
    old, new, event = stop.old, stop.new, stop.event
    if len(new) > 1:
        yield from _holes(stop)
        yield from _bunches(stop)
    if not (len(old) and len(new)):
        return
    for kind, was, now in (("first", old[0], new[0]), ("last", old[-1], new[-1])):
        if (lost := now - was if kind == "first" else was - now) > SPAN_SECONDS:
            text = f"has its {kind} {event} at {short_clock(now)} ({short_clock(was)} before)"
            yield _Finding(kind, lost, stop, text)


def _holes(stop: _StopService) -> Iterator[_Finding]:
    gaps = np.diff(stop.new)
    for place in np.flatnonzero(gaps > HOLE_SECONDS[0]):
        start, end = stop.new[place : place + 2]
        first, last = np.searchsorted(stop.old, start, "right"), np.searchsorted(stop.old, end)
        was = np.diff(stop.old[max(first - 1, 0) : last + 1]).max(initial=0)
        if first == last or not was:
            continue
        longer = gaps[place] - was
        if longer >= HOLE_SECONDS[1] or (longer >= HOLE_SECONDS[0] and longer > was + 60):
            text = (
                f"has no {stop.event} for {_minutes(gaps[place])} minutes ({_minutes(was)} before), from "
                f"{short_clock(start)} to {short_clock(end)},"
            )
            yield _Finding("hole", longer, stop, text)


def gaps_around(gaps: np.ndarray) -> np.ndarray:
    """For each gap, the greater of the two before it or of the two after it, whichever is less."""
    padded = np.concatenate([[np.nan] * 2, gaps, [np.nan] * 2])
    return np.nan_to_num(np.fmin(np.fmax(padded[:-4], padded[1:-3]), np.fmax(padded[3:-1], padded[4:])))


def _bunches(stop: _StopService) -> Iterator[_Finding]:
    gaps = np.diff(stop.new)
    around = gaps_around(gaps)
    for place in np.flatnonzero(gaps <= np.minimum(BUNCH_SHARE * around, BUNCH_SECONDS)):
        start, end = stop.new[place : place + 2]
        first, last = np.searchsorted(stop.old, [start - around[place], end + around[place]])
        was = np.diff(stop.old[max(first - 1, 0) : last + 1])
        if not len(was) or 2 * gaps[place] < was.min():
            before = f" (at least {_minutes(was.min())} before)" if len(was) else ""
            apart = counted(_minutes(gaps[place]), "minute")
            text = f"has two {stop.event}s {apart} apart{before}, at {short_clock(start)},"
            yield _Finding("bunch", -gaps[place], stop, text)


def _lost_stops(before: Timetable, after: Timetable) -> list[str]:
    both = _together(before, after)
    calls = both.calls[of_the_day(both)[both.calls.run] & (both.calls.pickup | both.calls.drop_off)]
    station, is_new = stations(both.stops)[calls.stop], calls.run >= len(before.runs)
    return [stop_name(both, row) for row in np.setdiff1d(station[~is_new], station[is_new])]


def _minutes(seconds: float) -> str:
    return f"{round(seconds / 60, 1):g}"
