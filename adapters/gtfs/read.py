"""From feeds to the timetable of one day."""

import datetime
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.blocks import report_impossible_blocks
from gtfs_seat.adapters.gtfs.calendar import as_date
from gtfs_seat.adapters.gtfs.continuations import continuations
from gtfs_seat.adapters.gtfs.dates import choose_date
from gtfs_seat.adapters.gtfs.duplicates import check_duplicates
from gtfs_seat.adapters.gtfs.fares import read_ride_fares
from gtfs_seat.adapters.gtfs.feed import Feed, Source, is_all_on_demand, read_feed, read_tables
from gtfs_seat.adapters.gtfs.files import FeedFiles, open_feeds
from gtfs_seat.adapters.gtfs.origin import Origin
from gtfs_seat.adapters.gtfs.positions import check_positions
from gtfs_seat.adapters.gtfs.region import Ids, keep_apart, merge
from gtfs_seat.adapters.gtfs.runs import calls_of_runs, list_runs, service_days
from gtfs_seat.adapters.gtfs.shapes import read_shapes
from gtfs_seat.adapters.gtfs.stop_times import fill_blank_times, read_calls
from gtfs_seat.adapters.gtfs.table import Log, examples
from gtfs_seat.adapters.gtfs.transfers import read_transfers
from gtfs_seat.model.clock import DAY, LATEST, short_clock
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import COLUMNS, OPTIONAL_COLUMNS, Timetable

LATEST_ARRIVAL_MINUTES = 60
ROUTE_TIMEZONES = "route_timezones"


@dataclass(frozen=True)
class FeedImport:
    """A timetable, with what was dropped or repaired on the way and the facts that identify its source.

    The next service day has no run before `next_day_starts`, in seconds on the timetable's clock.
    """

    timetable: Timetable
    issues: tuple[Issue, ...]
    facts: dict[str, str]
    ride_fares: pd.DataFrame
    feeds: tuple[FeedFiles, ...]
    ids: Ids
    next_day_starts: float = np.inf

    def next_day_needed(self, demand: pd.DataFrame, horizon: float) -> int | None:
        """The `until` with which to read the feed again, if this demand could use the next day's runs.

        Riders may leave up to `horizon` minutes after their window. Those who want to arrive in it have no
        use for a run that starts long after.
        """
        riding = demand[(demand["trips"] > 0) & (demand["reason"] == "")]
        minutes = np.where(riding["arrive"], min(horizon, LATEST_ARRIVAL_MINUTES), horizon)
        until = min(int((riding["end"].to_numpy() + 60 * minutes).max(initial=0)), LATEST)
        return until if until > max(DAY, self.next_day_starts) else None


@dataclass(frozen=True)
class _Day:
    """One feed's timetable, and its counts for the whole of the date itself."""

    timetable: Timetable
    trips: int
    stop_times: int
    next_day_starts: float


def read_timetable(
    feeds: Any,
    date: datetime.date | str | None = None,
    *,
    period: tuple[float, float] | None = None,
    until: int = DAY,
    fares: bool = False,
    merge_duplicates: bool = False,
    encoding: str | None = None,
    walk: Walk | None = None,
) -> FeedImport:
    """Read one service date from a GTFS zip, folder or gtfs_kit.Feed, or from a list or dict of them.

    With no `date`, a typical busy weekday is chosen. `period`, in seconds, keeps only the runs that touch
    it. The next day's runs are added if they start before `until`. `fares` reads the feeds' fares.
    `merge_duplicates` keeps one of each set of identical runs. `encoding` is for files that are not UTF-8.
    `walk` times the pathways that give only a length.
    """
    wanted = None if date is None else as_date(date)
    log = Log()
    sources = [Source(files, encoding, log) for files in open_feeds(feeds)]
    digests = {source.files.name: source.files.sha256() for source in sources}
    facts = _identify(sources, digests, log)
    region = _read_feeds(sources, log)
    date = choose_date(list(region.values()), wanted, log)
    timezone = _common_timezone(list(region.values()), log)
    days = {
        name: _read_day(feed, date, timezone, period, until, walk or Walk()) for name, feed in region.items()
    }
    timetables = {name: day.timetable for name, day in days.items()}
    trips = sum(day.trips for day in days.values())
    if not trips:
        message = f"No usable trip is left on {date}. Correct the feed, or choose another date."
        log.add("error", message, code="no_service")
        log.stop_on_errors()

    ids = keep_apart({name: _own_ids(feed, timetables[name]) for name, feed in region.items()})
    _report_clashes(ids, log)
    ride_fares = read_ride_fares(region if fares else {}, timetables, ids, log)
    log.stop_on_errors()
    facts |= {
        "date": date.isoformat(),
        "feed_trips": str(trips),
        "feed_stop_times": str(sum(day.stop_times for day in days.values())),
        **_route_timezones(region, ids, timezone),
    }
    feed_of_run = np.repeat(np.arange(len(days)), [len(each.runs) for each in timetables.values()])
    timetable = check_duplicates(merge(timetables, ids), feed_of_run, merge_duplicates, log)
    files = tuple(feed.source.files for feed in region.values())
    origin = Origin(files, tuple(digests[name] for name in region), encoding, ids, ride_fares)
    next_day = min(day.next_day_starts for day in days.values())
    timetable = replace(timetable, source=origin)
    return FeedImport(timetable, tuple(log.issues), facts, ride_fares, files, ids, next_day)


def _identify(sources: list[Source], digests: dict[str, str], log: Log) -> dict[str, str]:
    facts: dict[str, str] = {}
    for source in sources:
        key = "feed" if len(sources) == 1 else f"feed.{source.files.name}"
        digest = digests[source.files.name]
        if digest in facts.values():
            message = "This feed is given twice, which would double its service."
            log.add("error", message, source.files.title, code="duplicate")
        facts |= {key: source.files.title, f"{key}_sha256": digest}
    return facts


def _read_feeds(sources: list[Source], log: Log) -> dict[str, Feed]:
    """The feeds that have a timetable, by name."""
    read = []
    for source in sources:
        logged = len(log.issues)
        tables = read_tables(source)
        if any(issue.severity == "error" for issue in log.issues[logged:]) and is_all_on_demand(source):
            # Such a feed may rightly lack the files and columns that were just missed.
            del log.issues[logged:]
            message = "Dropped this feed, as all its service is on demand and has no timetable."
            log.add("warning", message, source.files.title, code="not_used")
        else:
            read.append((source, tables))
    if not read:
        log.add(
            "error", "No feed with a timetable is left. Give one that has fixed trips.", code="no_service"
        )
    log.stop_on_errors()
    return {source.files.name: read_feed(source, tables) for source, tables in read}


def _route_timezones(region: dict[str, Feed], ids: Ids, timezone: str) -> dict[str, str]:
    """The routes whose own clock is not the timetable's, by time zone, so that a result can go back to it."""
    routes: dict[str, list[str]] = {}
    for name, feed in region.items():
        if feed.timezone not in ("", timezone):
            routes.setdefault(feed.timezone, []).extend(ids.of_feed(name, "route", feed.routes["route_id"]))
    return {ROUTE_TIMEZONES: json.dumps(routes, ensure_ascii=False)} if routes else {}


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
    feed: Feed, date: datetime.date, timezone: str, period: tuple[float, float] | None, until: int, walk: Walk
) -> _Day:
    days = service_days(feed, date, timezone, until)
    trip_calls, next_day_starts = read_calls(feed, days)
    feed = check_positions(feed, trip_calls)
    transfers, linked = read_transfers(feed, walk)
    shape_ids = feed.trips["shape_id"].iloc[trip_calls["trip"].unique()]
    shapes = read_shapes(feed.source.table("shapes", essential=False), shape_ids)
    trip_calls = fill_blank_times(trip_calls, feed, shapes)
    runs = list_runs(feed, trip_calls, days)
    report_impossible_blocks(feed, runs)
    onward = continuations(feed, runs, trip_calls, linked)
    own = runs[runs["ago"] == 0]
    for count, which in (
        ((runs["ago"] > 0).sum(), "of the day before that go on past midnight"),
        ((runs["ago"] < 0).sum(), f"of the next day that start before {short_clock(until)}"),
    ):
        if count:
            feed.source.log.add(
                "info", f"Added {count:,} run(s) {which}.", feed.source.files.title, code="read_as"
            )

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
    return _Day(timetable, len(own), int((own["last"] - own["first"] + 1).sum()), next_day_starts)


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
