"""Reading and checking every input of an assignment."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Unpack

import pandas as pd

from gtfs_seat.adapters.gtfs import FeedImport, read_timetable
from gtfs_seat.adapters.tables import capacity, columns, connectors, extensions, fares
from gtfs_seat.adapters.tables.aliases import Places, with_aliases, with_groups
from gtfs_seat.adapters.tables.demand import read_demand
from gtfs_seat.adapters.tables.demand_places import (
    ENDS,
    join_places,
    name_unknown_places,
    report_night_hours,
)
from gtfs_seat.adapters.tables.names import Names, feed_names, plain_names
from gtfs_seat.adapters.tables.options import FILE_OPTIONS, OPTIONS, InputOptions, Options, TableSource
from gtfs_seat.adapters.tables.parameters import read_parameters
from gtfs_seat.adapters.tables.profile import read_profile
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.spreading import timed
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.times import option_date
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.adapters.tables.unknown_places import write_unknown_places
from gtfs_seat.adapters.tables.zones import read_zones, report_reach
from gtfs_seat.model.clock import DAY
from gtfs_seat.model.counts import Request
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters, Walk
from gtfs_seat.model.problem import COLUMNS, OPTIONAL_COLUMNS, Problem
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.model.timetable import Timetable, empty_table
from gtfs_seat.workflows.counts import read_counts, request_of

_NOT_FACTS = (*FILE_OPTIONS, "set", "date")


class FeedObject(Protocol):
    """A `gtfs_kit.Feed`, which is known by its tables."""

    @property
    def stop_times(self) -> Any: ...


OneFeed = str | os.PathLike[str] | FeedObject
FeedSource = OneFeed | Sequence[OneFeed] | Mapping[str, OneFeed]


@dataclass(frozen=True)
class Inputs:
    """As much as could be read. `problem` is None without usable demand, and incomplete after an error."""

    timetable: Timetable | None
    problem: Problem | None
    issues: tuple[Issue, ...]
    # With counts, the problem's demand is only the prior, or empty, and this says how to estimate it.
    request: Request | None = None


def load_problem(
    feed: FeedSource,
    *,
    demand: TableSource | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    **options: Unpack[InputOptions],
) -> Problem:
    """Read a feed and its tables, ready to be assigned or edited.

    `feed` is a GTFS zip or folder or a `gtfs_kit.Feed`; for a region, a list of them or a dict of them by
    name. `demand` is the OD table, as a path or a DataFrame. `InputOptions` has the other keywords.
    With `counts`, the demand is estimated from them or updated to them, which takes a few assignments.

    Raises one InputError with every fault, after the warnings about the same files, which may explain them.
    """
    inputs = read_inputs(feed, demand=demand, **options)
    return estimated(usable(inputs), inputs.request, threads, progress)


def estimated(problem: Problem, request: Request | None, threads: int | None, progress: Progress) -> Problem:
    """The problem with its demand fitted to its counts, if it has any."""
    if request is None:
        return problem
    from gtfs_seat.estimation.estimating import Estimator

    return Estimator(problem, request, threads, progress).estimate()


def usable(inputs: Inputs) -> Problem:
    """The problem, unless there is an error."""
    if errors := [issue for issue in inputs.issues if issue.severity == "error"]:
        files = {issue.file for issue in errors} - {""}
        warnings = [issue for issue in inputs.issues if issue.severity == "warning"]
        raise InputError([*(i for i in warnings if i.file in files or i.code == "unknown_place"), *errors])
    if inputs.problem is None:
        message = (
            "there is no demand. Give the table of trips with --demand FILE, or counts with --counts FILE."
        )
        raise InputError(message, code="missing_value")
    return inputs.problem


def read_inputs(feed: FeedSource, **keywords: Any) -> Inputs:
    """Read every input as far as it can be read, so that one fault does not hide the next."""
    options = Options.from_keywords(keywords)
    reader = options.reader()
    supply = _read_supply(feed, options, reader, DAY)
    problem, places = _read_problem(supply, options, reader)
    if problem and supply.feed:
        until = supply.feed.next_day_needed(problem.demand, problem.parameters.time.horizon) or 0
        if until > DAY:
            reader = options.reader()
            supply = _read_supply(feed, options, reader, until)
            problem, places = _read_problem(supply, options, reader)
    if places and options.unknown_places is not None:
        write_unknown_places(places, options.unknown_places, reader)
    report_idle_options(options, reader)
    issues = tuple(reader.all_issues())
    return Inputs(supply.timetable, problem and replace(problem, issues=issues), issues, supply.request)


@dataclass
class _Supply:
    """Every input but the riders, as far as it could be read. `tables` are further fields of a Problem."""

    parameters: Parameters = Parameters()
    feed: FeedImport | None = None
    timetable: Timetable | None = None
    stops: Names | None = None
    zone_table: Table | None = None
    request: Request | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def _read_supply(feed: FeedSource, options: Options, reader: Reader, until: int) -> _Supply:
    """With the next day's runs that leave before `until`."""
    supply = _Supply()
    with _noting(reader):
        supply.parameters = read_parameters(options.params, options.set, reader.issues)
    walk, tables = supply.parameters.walk, supply.tables
    with _noting(reader):
        supply.feed = imported = read_timetable(
            feed,
            options.date,
            until=until,
            fares=bool(options.feed_fares),
            merge_duplicates=bool(options.merge_duplicates),
            encoding=options.encoding,
            walk=walk,
        )
        reader.issues += imported.issues
        reader.timezone, reader.date = imported.timetable.timezone, imported.timetable.date
        supply.timetable, supply.stops = imported.timetable, feed_names(imported, "stop")
        tables["ride_fares"] = imported.ride_fares
        extensions.report_not_applied(imported, reader)
        supply.timetable = extensions.add_transfer_walks(supply.timetable, imported, reader, walk)
    with _noting(reader):
        supply.timetable, tables["vehicles"] = _with_capacity(supply.timetable, supply.feed, options, reader)
    with _noting(reader):
        supply.zone_table, tables["zones"], tables["connectors"] = _zones(
            supply.feed, supply.stops, options, reader, walk
        )
    if options.fares is not None:
        with _noting(reader):
            table = reader.read(options.fares, columns.FARES)
            prices = fares.read_prices(table)
            if supply.feed and supply.stops:
                tables["segment_fares"] = fares.segment_fares(table, prices, supply.feed, supply.stops)
    return supply


def _read_problem(supply: _Supply, options: Options, reader: Reader) -> tuple[Problem | None, Places | None]:
    """Read the tables about riders, and join them to the supply."""
    timetable = supply.timetable
    timing = demand = places = profile = problem = counts = None
    with _noting(reader):
        timing = Timing.from_options(options.window, options.period, options.day_starts, options.hours)
        shared = options.demand is None or options.profile is not None or bool(options.counts)
        timing = replace(timing, date=_demand_date(options, timetable), shared=shared)
        if options.demand is not None:
            demand = read_demand(options.demand, reader, timing, options.lookup)
    if not (supply.feed and timetable and supply.stops and "zones" in supply.tables):
        return None, None
    zone_ids = supply.tables["zones"]["zone_id"]
    with _noting(reader):
        places = with_aliases(supply.stops, timetable.stops, options.aliases, reader, zone_ids)
    if places is None or timing is None:
        return None, places
    if options.profile is not None:
        with _noting(reader):
            profile = read_profile(options.profile, reader, timing, places, zone_ids)
    with _noting(reader):
        if counts := read_counts(supply.feed, timetable, places, options, reader, timing):
            supply.request = request_of(options, timing, profile, places)
    with _noting(reader):
        if demand is not None:
            rows = join_places(demand, places, zone_ids, options.max_unknown)
            report_night_hours(demand, timetable)
            rows = timed(rows, profile, places, timing.hours, demand.table)
        elif counts and options.demand is None:
            rows = empty_table(COLUMNS["demand"])
        else:
            for table in reader.tables_with(*ENDS):
                name_unknown_places(table, places, zone_ids)
            return None, places
        facts = supply.feed.facts | reader.facts | _option_facts(options)
        problem = Problem(timetable, rows, supply.parameters, facts=facts, counts=counts, **supply.tables)
        if supply.zone_table is not None and demand is not None:
            report_reach(problem, supply.zone_table)
        problem = with_groups(problem, places)
        reader.issues += timing.idle_periods(reader.all_issues())
    return problem, places


@contextmanager
def _noting(reader: Reader) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        reader.issues += error.issues


def _demand_date(options: Options, timetable: Timetable | None) -> datetime.date | None:
    if options.demand_date is not None:
        return option_date(options.demand_date, "--demand-date")
    return timetable.date if timetable else None


def _with_capacity(
    timetable: Timetable | None, feed: FeedImport | None, options: Options, reader: Reader
) -> tuple[Timetable | None, pd.DataFrame]:
    """The user's table comes first, then the feed's own files, then the defaults."""
    kinds = COLUMNS["vehicles"] | OPTIONAL_COLUMNS["vehicles"]
    none = empty_table(kinds)
    own = (
        none
        if options.vehicles is None
        else capacity.read_vehicles(reader.read(options.vehicles, columns.VEHICLES))
    )
    of_feeds = extensions.feed_vehicles(feed, reader) if feed else {}
    vehicles = given = capacity.merge_vehicles(*of_feeds.values(), own)
    if options.capacity is not None:
        table, places, vehicles = capacity.read_capacity(
            reader.read(options.capacity, columns.CAPACITY), given
        )
        if feed and timetable:
            by_agency = table.filled("agency_id").any()
            agencies = extensions.route_agencies(feed, reader) if by_agency else pd.Series(dtype="str")
            timetable = capacity.apply_rules(
                timetable, table, capacity.user_rules(table, places, feed), agencies
            )
    if feed and timetable:
        # Two feeds may each have a vehicle called "bus"; the user's replaces both.
        users = capacity.merge_vehicles(
            own, vehicles[~vehicles.merge(given, "left", indicator=True)["_merge"].eq("both")]
        )
        by_feed = {f.name: capacity.merge_vehicles(of_feeds.get(f.name, none), users) for f in feed.feeds}
        timetable, issues = capacity.assume_capacity(
            extensions.apply_feed_capacity(timetable, feed, reader, by_feed)
        )
        reader.issues += issues
    vehicles = vehicles.dropna(subset=capacity.PLACES).astype(kinds).reset_index(drop=True)
    return timetable, vehicles if vehicles[capacity.DENSITY].notna().any() else vehicles[
        list(COLUMNS["vehicles"])
    ]


def _zones(
    feed: FeedImport | None, stops: Names | None, options: Options, reader: Reader, walk: Walk
) -> tuple[Table | None, pd.DataFrame, pd.DataFrame]:
    """The table that names the zones, the zones and the connectors. The user's replace the feed's."""
    zone_tables, walk_tables = [], []
    if options.connectors is not None:
        table = reader.read(options.connectors, columns.CONNECTORS)
        walk_tables = [(table, connectors.read_walks(table, walk))]
    if options.zones is not None:
        zone_tables = [read_zones(options.zones, reader, options.crs)]
    elif feed and not walk_tables:
        zone_tables, walk_tables = (
            extensions.feed_zones(feed, reader),
            extensions.feed_walks(feed, reader, walk),
        )
    zones = pd.concat(
        [empty_table(COLUMNS["zones"] | {"outline": "str"}), *(rows for _, rows in zone_tables)]
    )
    zones = zones.drop_duplicates("zone_id", ignore_index=True)
    links = [empty_table(COLUMNS["connectors"])]
    for table, walks in walk_tables if feed and stops else ():
        assert feed and stops
        if options.connectors is not None:
            cells = table.text("zone_id")
            known = cells.map(plain_names("zone", zones["zone_id"]).match(table, "zone_id")).astype("str")
            walks = walks.assign(zone_id=known.fillna(cells), stop_id=stops.column(table, "stop_id"))
        rows, zones = connectors.join_walks(table, walks, zones, feed.timetable.stops, walk)
        links.append(rows)
    blamed = next((table for table, _ in (*zone_tables, *walk_tables)), None)
    return blamed, zones, pd.concat(links, ignore_index=True)


def _option_facts(options: Options) -> dict[str, str]:
    """The options that decide how the same files are read."""
    values = {name: getattr(options, name) for name in OPTIONS if name not in _NOT_FACTS}
    return {
        f"option.{name}": str(value)
        for name, value in values.items()
        if value is not None and value is not False
    }


def report_idle_options(options: Options, reader: Reader) -> None:
    """An option that changed nothing was most likely mistyped, and something else was read in its place."""
    tables = {schema.name for schema in columns.SCHEMAS}
    if any(options.given.get(name) is not None for name in tables - reader.parsed):
        return
    for name, header in reader.columns.items():
        if name not in reader.mapped and header != columns.NO_COLUMN:
            reader.issues.append(
                Issue(
                    "error",
                    f"--columns {name}={header}: found no column {header}. Check its spelling.",
                    code="bad_option",
                )
            )
    for sheet in reader.sheets:
        if sheet.casefold() not in reader.chosen:
            reader.issues.append(
                Issue(
                    "error",
                    f"--sheet {sheet}: found no such sheet, layer or matrix. Check its spelling.",
                    code="bad_option",
                )
            )
