"""The GTFS-PLUS and GTFS-ride files that a feed may carry."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.gtfs.files import FeedFiles
from gtfs_seat.adapters.tables import capacity, columns, connectors
from gtfs_seat.adapters.tables.columns import Schema
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.zones import zone_points
from gtfs_seat.model import timetable as model
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted

# The second is not in the standard, but Fast-Trips' own examples use it.
ZONE_FILES = ("zones_ft.txt", "taz_coords.txt")
WALK_FILE = "walk_access_ft.txt"
_NOT_APPLIED = {
    "drive_access_ft.txt": "park-and-ride is not modelled",
    "bike_access_ft.txt": "cycling to a stop is not modelled",
    "fare_attributes_ft.txt": "GTFS-PLUS fares are not charged",
}
_ROUTES = Schema("routes", {"route_id": "", "agency_id": ""})
_AGENCY = Schema("agency", {"agency_id": ""})
_TRANSFERS = Schema("transfers", dict.fromkeys(("from_stop_id", "to_stop_id", "dist"), ""))


def _tables(feed: FeedImport, reader: Reader, file: str, schema: Schema) -> Iterator[tuple[FeedFiles, Table]]:
    for files in feed.feeds:
        if files.has(file) and len(table := reader.read_text(files.read(file), files.label(file), schema)):
            yield files, table


def _own_ids(feed: FeedImport, files: FeedFiles, table: Table, kind: str, name: str) -> pd.Series:
    """The timetable's ids for a column of one feed's file; NaN where that feed has no such id."""
    known = feed.ids.tables[kind]
    known = known[known["feed"] == files.name]
    return table.text(name).map(dict(zip(known["own"], known["id"], strict=True)) | {"": ""}).astype("str")


def _known_ids(feed: FeedImport, files: FeedFiles, table: Table, kind: str) -> pd.Series:
    ids = _own_ids(feed, files, table, kind, f"{kind}_id")
    table.flag(
        ids.isna(),
        f"{kind}_id",
        f"the feed has no {kind} {{}}. The row is not used.",
        "warning",
        code="unknown_id",
    )
    return ids


def report_not_applied(feed: FeedImport, reader: Reader) -> None:
    for file, reason in _NOT_APPLIED.items():
        for files in feed.feeds:
            if files.has(file):
                reader.issues.append(
                    Issue("info", f"not used, as {reason}.", files.label(file), code="not_used")
                )


def route_agencies(feed: FeedImport, reader: Reader, only: FeedFiles | None = None) -> pd.Series:
    """The agency of each route, by the timetable's id."""
    feed = replace(feed, feeds=(only,)) if only else feed
    # The feed's own files have been checked already.
    quiet = Reader(encoding=reader.encoding)
    sole = {
        files.name: table.text("agency_id").iloc[0]
        for files, table in _tables(feed, quiet, "agency.txt", _AGENCY)
    }
    parts = [
        table.text("agency_id")
        .replace("", sole.get(files.name, ""))
        .set_axis(_own_ids(feed, files, table, "route", "route_id"))
        for files, table in _tables(feed, quiet, "routes.txt", _ROUTES)
    ]
    agencies = pd.concat(parts)
    return agencies[~agencies.index.duplicated()]


def feed_vehicles(feed: FeedImport, reader: Reader) -> dict[str, pd.DataFrame]:
    """Each feed's vehicles, by the feed's name. GTFS-PLUS lets their places be empty."""
    tables = _tables(feed, reader, "vehicles_ft.txt", columns.VEHICLES)
    return {files.name: capacity.read_vehicles(table, required=False) for files, table in tables}


def apply_feed_capacity(
    timetable: Timetable, feed: FeedImport, reader: Reader, vehicles: dict[str, pd.DataFrame]
) -> Timetable:
    """Fill in what runs lack from trip_capacity.txt, then from trips_ft.txt and each feed's `vehicles`."""
    for file in ("trip_capacity.txt", "trips_ft.txt"):
        if timetable.runs["seats"].notna().all():
            break
        for files, table in _tables(feed, reader, file, columns.CAPACITY):
            if file == "trips_ft.txt":
                table.need("trip_id", "vehicle")
                table.ids("trip_id")
                places = capacity.places_of_vehicles(table, vehicles[files.name])
            else:
                places = capacity.read_places(table, required=False).assign(
                    vehicle=capacity.vehicle_names(table)
                )
            ids = {"trip_id": _known_ids(feed, files, table, "trip")}
            rules = capacity.rules_of(table, places, ids, timetable).dropna(how="all", subset=capacity.PLACES)
            lacking = timetable.runs["seats"].isna().sum()
            timetable = capacity.apply_rules(
                timetable, table, rules, route_agencies(feed, reader, files), True
            )
            table.note(
                "info",
                f"gives the capacity of {counted(lacking - timetable.runs['seats'].isna().sum(), 'run')}.",
                code="read_as",
            )
    return timetable


def feed_zones(feed: FeedImport, reader: Reader) -> list[tuple[Table, pd.DataFrame]]:
    found = [table for file in ZONE_FILES for _, table in _tables(feed, reader, file, columns.ZONES)]
    return [(table, zone_points(table)) for table in found]


def feed_walks(feed: FeedImport, reader: Reader, walk: Walk) -> list[tuple[Table, pd.DataFrame]]:
    return [
        (
            table,
            connectors.read_walks(table, walk).assign(
                zone_id=table.text("zone_id"), stop_id=_known_ids(feed, files, table, "stop")
            ),
        )
        for files, table in _tables(feed, reader, WALK_FILE, columns.CONNECTORS)
    ]


def add_transfer_walks(timetable: Timetable, feed: FeedImport, reader: Reader, walk: Walk) -> Timetable:
    """The walks in transfers_ft.txt replace straight lines. The rules in transfers.txt still hold."""
    stops = timetable.stops
    row_of = pd.Series(stops.index, stops["stop_id"])[(stops["location_type"] == 0).to_numpy()]
    added = []
    for files, table in _tables(feed, reader, "transfers_ft.txt", _TRANSFERS):
        table.need(*_TRANSFERS.columns)
        walks = pd.DataFrame(
            {
                end: _own_ids(feed, files, table, "stop", f"{end}_id").map(row_of)
                for end in ("from_stop", "to_stop")
            }
        ).assign(minutes=table.numbers("dist") * connectors.METRES["miles"] / walk.speed)
        table.stop_on_errors()
        if count := int(walks.isna().any(axis=1).sum()):
            table.note(
                "info",
                f"{counted(count, 'row')} not between two stops, as for park-and-ride, not used.",
                code="not_used",
            )
        # A walk is as long whichever routes it joins.
        added.append(walks.dropna().groupby(["from_stop", "to_stop"], as_index=False).min())
    if not added:
        return timetable
    kinds = model.COLUMNS["transfers"]
    blanks = {name: "" for name, kind in kinds.items() if kind == "str"}
    walks = pd.concat(added).assign(rank=0, **blanks)[list(kinds)].astype(kinds)
    return replace(timetable, transfers=pd.concat([timetable.transfers, walks], ignore_index=True))
