"""A feed's tables that hold for every date, checked against each other."""

import zoneinfo
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.calendar import Calendar, read_calendar
from gtfs_seat.adapters.gtfs.columns import COLUMNS
from gtfs_seat.adapters.gtfs.files import FeedFiles
from gtfs_seat.adapters.gtfs.frequencies import read_frequencies
from gtfs_seat.adapters.gtfs.rows import split_rows
from gtfs_seat.adapters.gtfs.stops import read_locations
from gtfs_seat.adapters.gtfs.table import Log, Table, examples
from gtfs_seat.model.errors import InputError

REQUIRED = ("stops", "routes", "trips", "stop_times")
OPTIONAL = ("agency", "calendar", "calendar_dates", "frequencies", "transfers", "pathways")
BASIC_ROUTE_TYPES = (0, 1, 2, 3, 4, 5, 6, 7, 11, 12)
EXTENDED_ROUTE_TYPES = (100, 1799)


@dataclass(frozen=True)
class Source:
    """Reads a feed's files as tables that share one log."""

    files: FeedFiles
    encoding: str | None
    log: Log

    def table(self, name: str, essential: bool = True, whole: bool = False) -> Table:
        """A file that is missing or cannot be read gives no rows. `whole` takes whatever columns it has."""
        file = f"{name}.txt"
        label = self.files.label(file)
        try:
            if self.files.has(file):
                required, optional = ([], None) if whole else COLUMNS[file]
                rows = split_rows(self.files.read(file), label, required, optional, self.encoding)
                self.log.issues += rows.issues
                return Table(label, rows.lines, rows.cells, self.log)
        except InputError as error:
            for issue in error.issues:
                skipped = replace(
                    issue, severity="warning", message=f"{issue.message} The file was not used."
                )
                self.log.issues.append(issue if essential else skipped)
        return Table(label, np.zeros(0, np.int64), {}, self.log)


@dataclass(frozen=True)
class Feed:
    """`locations` is all of stops.txt; its first rows are `stops`, the stops and stations."""

    source: Source
    tables: dict[str, Table]
    agency_name: str
    timezone: str
    locations: pd.DataFrame
    stops: pd.DataFrame
    routes: pd.DataFrame
    trips: pd.DataFrame
    frequencies: pd.DataFrame
    calendar: Calendar

    def route_types(self, route_ids: pd.Series) -> np.ndarray:
        return self.routes["route_type"].to_numpy()[pd.Index(self.routes["route_id"]).get_indexer(route_ids)]

    def runs_of_service(self) -> np.ndarray:
        """How many runs each of the calendar's services makes in a day."""
        repeats = np.bincount(self.frequencies["trip"], self.frequencies["count"], len(self.trips))
        runs = np.where(self.trips["repeats"], repeats, 1)
        return np.bincount(self.trips["service"], runs, len(self.calendar.services)).astype(np.int64)


def read_tables(source: Source) -> dict[str, Table]:
    """The files that make the timetable. What is missing or cannot be split into rows is logged."""
    tables, files = {}, source.files
    for name in REQUIRED + OPTIONAL:
        faults = len(source.log.issues)
        tables[name] = source.table(name)
        if name in REQUIRED and not len(tables[name]) and len(source.log.issues) == faults:
            fault = "has no rows" if files.has(f"{name}.txt") else "is missing"
            source.log.add(
                "error", f"This file {fault}, and a feed needs it.", tables[name].file, code="missing_file"
            )
    if not files.has("calendar.txt") and not files.has("calendar_dates.txt"):
        message = "This file is missing, and a feed needs either it or calendar_dates.txt."
        source.log.add("error", message, tables["calendar"].file, code="missing_file")
    return tables


def is_all_on_demand(source: Source) -> bool:
    """Whether every row of stop_times.txt has a window in place of times, as in GTFS-Flex."""
    table = replace(source, log=Log()).table("stop_times", whole=True)
    return bool(len(table)) and not table.blank("start_pickup_drop_off_window").any()


def read_feed(source: Source, tables: dict[str, Table]) -> Feed:
    calendar = read_calendar(tables["calendar"], tables["calendar_dates"])
    locations = read_locations(tables["stops"], tables["stop_times"])
    routes = _routes(tables["routes"])
    trips = _trips(tables["trips"], routes, calendar)
    frequencies, repeats = read_frequencies(tables["frequencies"], trips, tables["trips"])
    agency = tables["agency"]
    return Feed(
        source=source,
        tables=tables,
        agency_name=", ".join(name for name in agency.text("agency_name").unique() if name),
        timezone=_timezone(agency),
        locations=locations,
        stops=locations[locations["location_type"] <= 1],
        routes=routes,
        trips=trips.assign(repeats=repeats),
        frequencies=frequencies,
        calendar=calendar,
    )


def _timezone(agency: Table) -> str:
    """The feed's time zone, or "" if it names none that is known."""
    names = [name for name in agency.text("agency_timezone").unique() if name]
    if len(names) > 1:
        message = f"The agencies have different time zones ({examples(names)}). The first was used for all."
        agency.log.add("warning", message, agency.file, code="time_zone")
    try:
        return zoneinfo.ZoneInfo(names[0]).key
    except (LookupError, ValueError, OSError):
        fault = f"The time zone {examples(names[:1])} is unknown" if names else "No time zone is given"
        agency.log.add(
            "warning", f"{fault}, so times were taken as they stand.", agency.file, code="time_zone"
        )
        return ""


def _routes(table: Table) -> pd.DataFrame:
    table = table.unique("route_id")
    kind = table.numbers("route_type", whole=True)
    low, high = EXTENDED_ROUTE_TYPES
    odd = ~(np.isin(kind, BASIC_ROUTE_TYPES) | ((kind >= low) & (kind <= high)) | np.isnan(kind))
    table.report(
        odd,
        "warning",
        "route_type",
        "Not a basic or extended route type in {rows}: {values}.",
        code="bad_value",
    )
    routes = table.frame("route_id", "route_short_name", "route_long_name", "agency_id", "network_id")
    colour = table.text("route_color").str.removeprefix("#")
    valid = colour.str.fullmatch("([0-9A-Fa-f]{6})?").to_numpy()
    table.report(
        ~valid, "info", "route_color", "Ignored what is not a colour in {rows}: {values}.", code="bad_value"
    )
    return routes.assign(route_type=np.nan_to_num(kind).astype(np.int64), route_color=colour.where(valid, ""))


def _trips(table: Table, routes: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    table = table.unique("trip_id").drop_unknown("route_id", routes["route_id"], "routes.txt")
    table = table.drop_unknown("service_id", calendar.services, "calendar.txt or calendar_dates.txt")
    return table.frame("trip_id", "route_id", "shape_id", "block_id", "trip_short_name").assign(
        headsign=table.text("trip_headsign"),
        direction_id=table.choice("direction_id", 1, blank=-1, severity="warning").astype(np.int64),
        service=table.find("service_id", calendar.services),
        line=table.lines,
    )
