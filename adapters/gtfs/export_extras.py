"""The files that an export carries over from its source, such as fares, pathways and zones."""

import datetime

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.calendar import ADDED, REMOVED
from gtfs_seat.adapters.gtfs.export_source import DEMAND_ZONE_FILES, SourceFeeds
from gtfs_seat.adapters.gtfs.region import KINDS
from gtfs_seat.model.wording import counted
from gtfs_seat.network.ids import among

# What these say is in the files that are written from the timetable.
REWRITTEN = (
    *("agency", "stops", "routes", "trips", "stop_times", "shapes", "transfers"),
    *("calendar", "calendar_dates", "frequencies", "trip_capacity"),
)
LEFT_OUT = {
    "trips_ft": "trip_capacity.txt gives each trip's capacity",
    **dict.fromkeys(
        ("board_alight", "ridership", "rider_trip", "ride_feed_info"),
        "counts describe the service as it ran",
    ),
}
# Of a region's other files, only these can be put end to end and mean what they meant.
MERGEABLE = ("attributions", "fare_attributes", "fare_rules", "levels", "pathways", "transfers_ft")
SERVICE_COLUMNS = ("service_id", "prior_notice_service_id")
# translations.txt names the file of each record that it translates.
TRANSLATED = {"stops": "stop", "routes": "route", "trips": "trip", "stop_times": "trip"}


def carried_over(
    source: SourceFeeds, written: dict[str, pd.DataFrame], date: datetime.date
) -> dict[str, pd.DataFrame]:
    """The source's other files, and calendar_dates.txt with the services that they name."""
    known = {kind: written[f"{kind}s"][f"{kind}_id"] for kind in ("stop", "route", "trip")}
    tables: dict[str, pd.DataFrame] = {}
    left_out: dict[str, list[str]] = {}
    for file in source.files:
        name = file.removesuffix(".txt")
        if name in REWRITTEN:
            continue
        if why := _reason_to_leave_out(source, name):
            left_out.setdefault(why, []).append(file)
            continue
        table = source.table(name)
        if source.is_readable(file):
            tables[name] = _without_loose_ends(source, name, table, known)
        else:
            left_out.setdefault("it cannot be read as a table", []).append(file)
    for why, files in left_out.items():
        source.note(f"Left out {', '.join(files)}, as {why}.")
    if "feed_info" in tables:
        day = f"{date:%Y%m%d}"
        tables["feed_info"] = tables["feed_info"].assign(feed_start_date=day, feed_end_date=day)
        source.note("Its first and last date are now the timetable's one date.", "feed_info.txt", "info")
    return tables | {"calendar_dates": _with_services(source, written["calendar_dates"], tables, date)}


def _reason_to_leave_out(source: SourceFeeds, name: str) -> str:
    if name == "locations.geojson":
        return "on-demand service has no timetable"
    if source.is_region and name not in (*MERGEABLE, *DEMAND_ZONE_FILES, *LEFT_OUT):
        return "such files of several feeds cannot be merged into one"
    return LEFT_OUT.get(name, "")


def _without_loose_ends(
    source: SourceFeeds, name: str, table: pd.DataFrame, known: dict[str, pd.Series]
) -> pd.DataFrame:
    """Without the rows that name a stop, route or trip which the export lacks."""
    loose = np.zeros(len(table), bool)
    for column in table:
        # Park-and-ride lots stand in for stops in transfers_ft.txt.
        if KINDS.get(column) in known and name != "transfers_ft":
            loose |= (table[column] != "").to_numpy() & ~among(table[column], known[KINDS[column]])
    if name == "translations" and {"table_name", "record_id"} <= set(table):
        for file, kind in TRANSLATED.items():
            named = ((table["table_name"] == file) & (table["record_id"] != "")).to_numpy()
            loose |= named & ~among(table["record_id"], known[kind])
    if loose.any():
        message = f"Left out {counted(loose.sum(), 'row')} for trips, routes or stops that the export lacks."
        source.note(message, f"{name}.txt", "info")
    return table[~loose].drop_duplicates() if source.is_region else table[~loose]


def _with_services(
    source: SourceFeeds, dates: pd.DataFrame, tables: dict[str, pd.DataFrame], date: datetime.date
) -> pd.DataFrame:
    """Fares by time of day, for one, hold on the days of a service that no trip need use."""
    named = [table[column] for table in tables.values() for column in SERVICE_COLUMNS if column in table]
    if not named:
        return dates
    services = pd.Index(pd.concat(named).unique()).difference(["", *dates["service_id"]])
    kind = np.where(services.isin(source.services_on(date.toordinal())), ADDED, REMOVED)
    added = pd.DataFrame({"service_id": services, "date": f"{date:%Y%m%d}", "exception_type": kind})
    return pd.concat([dates, added], ignore_index=True)
