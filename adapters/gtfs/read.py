"""From feeds to the timetable of one day."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.calendar import as_date, typical_weekday, usable_dates
from gtfs_seat.adapters.gtfs.columns import WEEKDAYS
from gtfs_seat.adapters.gtfs.continuations import continuations
from gtfs_seat.adapters.gtfs.fares import read_ride_fares
from gtfs_seat.adapters.gtfs.feed import Feed, Source, read_feed, read_tables
from gtfs_seat.adapters.gtfs.files import FeedFiles, open_feeds
from gtfs_seat.adapters.gtfs.region import Ids, keep_apart, merge
from gtfs_seat.adapters.gtfs.runs import calls_of_runs, list_runs, service_days
from gtfs_seat.adapters.gtfs.shapes import read_shapes
from gtfs_seat.adapters.gtfs.stop_times import fill_blank_times, read_calls
from gtfs_seat.adapters.gtfs.table import Log, examples
from gtfs_seat.adapters.gtfs.transfers import read_transfers
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import COLUMNS, OPTIONAL_COLUMNS, Timetable


@dataclass(frozen=True)
class FeedImport:
    """A timetable, with what was dropped or repaired on the way and the facts that identify its source."""

    timetable: Timetable
    issues: tuple[Issue, ...]
    facts: dict[str, str]
    ride_fares: pd.DataFrame
    feeds: tuple[FeedFiles, ...]
    ids: Ids


@dataclass(frozen=True)
class _Day:
    """One feed's timetable, and its counts for the whole of the date itself."""

    timetable: Timetable
    trips: int
    stop_times: int


def read_timetable(
    feeds: Any,
    date: datetime.date | str | None = None,
    *,
    period: tuple[float, float] | None = None,
    fares: bool = False,
    encoding: str | None = None,
    walk: Walk | None = None,
) -> FeedImport:
    """Read one service date from a GTFS zip, folder or gtfs_kit.Feed, or from a list or dict of them.

    With no `date`, a typical busy weekday is chosen. `period`, in seconds, keeps only the runs that touch
    it. `fares` reads the feeds' fares. `encoding` is for files that are not UTF-8. `walk` times the pathways
    that give only a length.
    """
    wanted = None if date is None else as_date(date)
    log = Log()
    sources = [Source(files, encoding, log) for files in open_feeds(feeds)]
    facts = _identify(sources, log)
    tables = [read_tables(source) for source in sources]
    log.stop_on_errors()
    region = {
        source.files.name: read_feed(source, each) for source, each in zip(sources, tables, strict=True)
    }
    date = _choose_date(list(region.values()), wanted, log)
    timezone = _common_timezone(list(region.values()), log)
    days = {name: _read_day(feed, date, timezone, period, walk or Walk()) for name, feed in region.items()}
    timetables = {name: day.timetable for name, day in days.items()}
    trips = sum(day.trips for day in days.values())
    if not trips:
        message = f"No usable trip is left on {date}. Correct the feed, or choose another date."
        raise InputError(
            [
                *(issue for issue in log.issues if issue.severity != "info"),
                Issue("error", message, code="no_service"),
            ]
        )

    ids = keep_apart({name: _own_ids(feed, timetables[name]) for name, feed in region.items()})
    _report_clashes(ids, log)
    ride_fares = read_ride_fares(region if fares else {}, timetables, ids, log)
    log.stop_on_errors()
    facts |= {
        "date": date.isoformat(),
        "feed_trips": str(trips),
        "feed_stop_times": str(sum(day.stop_times for day in days.values())),
    }
    files = tuple(source.files for source in sources)
    return FeedImport(merge(timetables, ids), tuple(log.issues), facts, ride_fares, files, ids)


def _identify(sources: list[Source], log: Log) -> dict[str, str]:
    facts: dict[str, str] = {}
    for source in sources:
        key = "feed" if len(sources) == 1 else f"feed.{source.files.name}"
        digest = source.files.sha256()
        if digest in facts.values():
            log.add(
                "error",
                "This feed is given twice, which would double its service.",
                source.files.title,
                code="duplicate",
            )
        facts |= {key: source.files.title, f"{key}_sha256": digest}
    return facts


def _choose_date(feeds: list[Feed], wanted: datetime.date | None, log: Log) -> datetime.date:
    runs = {feed.source.files.title: feed.calendar.runs_by_day(feed.runs_of_service()) for feed in feeds}
    if wanted is None:
        shared = pd.concat(runs, axis=1, join="inner").sum(axis=1).sort_index()
        if len(shared):
            date = typical_weekday(shared)
            day = WEEKDAYS[date.weekday()].title()
            log.add(
                "info",
                f"No date was given, so {day} {date} was chosen as a typical busy day.",
                code="service_date",
            )
            return date
        idle, fault = runs, "The feeds have no date in common, so give one. " if len(feeds) > 1 else ""
    else:
        idle = {title: days for title, days in runs.items() if wanted.toordinal() not in days.index}
        fault = f"The feed has no service on {wanted}. "
    issues = [
        Issue("error", fault + usable_dates(days, wanted), title, code="no_service")
        for title, days in idle.items()
    ]
    if wanted is None or len(idle) == len(feeds):
        # Rows that were dropped may be why there is no service.
        raise InputError([issue for issue in log.issues if issue.severity != "info"] + issues)
    log.issues += [replace(issue, severity="warning") for issue in issues]
    return wanted


def _common_timezone(feeds: list[Feed], log: Log) -> str:
    zones = list(dict.fromkeys(feed.timezone for feed in feeds if feed.timezone)) or ["UTC"]
    if len(zones) > 1:
        log.add(
            "warning",
            f"The feeds' time zones differ ({examples(zones)}). All times are now in the first.",
            code="time_zone",
        )
    return zones[0]


def _read_day(
    feed: Feed, date: datetime.date, timezone: str, period: tuple[float, float] | None, walk: Walk
) -> _Day:
    transfers, linked = read_transfers(feed, walk)
    days = service_days(feed, date, timezone)
    trip_calls = read_calls(feed, days)
    shape_ids = feed.trips["shape_id"].iloc[trip_calls["trip"].unique()]
    shapes = read_shapes(feed.source.table("shapes", essential=False), shape_ids)
    trip_calls = fill_blank_times(trip_calls, feed, shapes)
    runs = list_runs(feed, trip_calls, days)
    onward = continuations(feed, runs, trip_calls, linked)
    own = runs[runs["ago"] == 0]
    if len(runs) > len(own):
        message = f"Added {len(runs) - len(own):,} run(s) of the day before that go on past midnight."
        feed.source.log.add("info", message, feed.source.files.title, code="read_as")

    start, end = period or (-np.inf, np.inf)
    kept = ((runs["end"] >= start) & (runs["start"] <= end)).to_numpy()
    runs["continues_as"] = np.where((onward >= 0) & kept[onward], runs["run_id"].to_numpy()[onward], "")
    runs = runs[kept].assign(seats=np.nan, standing=np.nan, capacity_assumed=False)
    runs["shape_id"] = runs["shape_id"].where(runs["shape_id"].isin(list(shapes)), "")
    timetable = Timetable(
        date=date,
        stops=_conform(feed.stops, "stops"),
        routes=_conform(feed.routes, "routes"),
        runs=_conform(runs, "runs"),
        calls=calls_of_runs(feed, runs, trip_calls),
        transfers=transfers,
        shapes={shape_id: shapes[shape_id] for shape_id in runs["shape_id"].unique() if shape_id},
        timezone=timezone,
        agency_name=feed.agency_name,
    )
    return _Day(timetable, len(own), int((own["last"] - own["first"] + 1).sum()))


def _conform(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The model's columns, and those of the optional ones that say anything."""
    optional = OPTIONAL_COLUMNS.get(name, {}).items()
    kinds = COLUMNS[name] | {key: kind for key, kind in optional if key in table and any(table[key].unique())}
    return table[list(kinds)].astype(kinds).reset_index(drop=True)


def _own_ids(feed: Feed, timetable: Timetable) -> dict[str, pd.Series]:
    trips = {kind: feed.trips[f"{kind}_id"] for kind in ("trip", "shape", "block")}
    # With the trips' ids among them, a run that has its trip's id is renamed along with it.
    runs = pd.concat([timetable.runs["run_id"], trips["trip"]])
    return {"stop": feed.stops["stop_id"], "route": feed.routes["route_id"], "run": runs, **trips}


def _report_clashes(ids: Ids, log: Log) -> None:
    for kind in ("stop", "route", "trip"):
        if clashes := ids.clashes(kind):
            ways = " or ".join(map(repr, next(iter(clashes.values()))))
            message = f"{len(clashes):,} {kind} id(s) are in several feeds, and take the feed's name: {ways}."
            log.add("info", message, code="read_as")
