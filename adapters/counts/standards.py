"""GTFS-ride and TIDES tables, brought into the columns of an ordinary table of counts."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_seat.adapters.counts.layouts import other, with_columns
from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.gtfs.columns import WEEKDAYS
from gtfs_seat.adapters.gtfs.files import FeedFiles, zipped_with
from gtfs_seat.adapters.tables.columns import plain
from gtfs_seat.adapters.tables.grids import column_text
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.times import possible_dates
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted

# In the order of preference. The others would count the same riders again.
RIDE_FILES = ("board_alight.txt", "rider_trip.txt", "ridership.txt")
_TIDES_TABLES = ("stop_visits", "station_activities")
_MODEL_ESTIMATE = "3"
NOT_COUNTED = ["NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "-", "–"]


@dataclass(frozen=True)
class FeedFile:
    """A table of counts inside a feed. `feed` is the feed's name in a region, and otherwise blank."""

    label: str
    data: bytes
    feed: str
    calendar: bytes


def feed_counts(feed: FeedImport) -> list[FeedFile]:
    """The GTFS-ride counts that each feed carries."""
    in_region = len(feed.feeds) > 1
    return [file for files in feed.feeds for file in _ride_file(files, files.name if in_region else "")]


def _ride_file(files: FeedFiles, feed: str = "") -> list[FeedFile]:
    name = next((name for name in RIDE_FILES if files.has(name)), None)
    if name is None:
        return []
    calendar = files.read("calendar.txt") if files.has("calendar.txt") else b""
    return [FeedFile(files.label(name), files.read(name), feed, calendar)]


def files_in(source: object) -> list[object]:
    """The source itself, or the GTFS-ride or TIDES counts in it if it is a folder or a GTFS-ride zip."""
    if zipped := zipped_with(source, RIDE_FILES):
        return [*_ride_file(zipped)]
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):
        return [source]
    folder = Path(source)
    ride = [folder / name for name in RIDE_FILES if (folder / name).is_file()][:1]
    found = [*ride, *(path for name in _TIDES_TABLES for path in sorted(folder.glob(f"{name}.*")))]
    if not found:
        names = ", ".join((*RIDE_FILES, *_TIDES_TABLES))
        message = f"this folder has none of {names}. Give the file of counts itself."
        raise InputError(message, str(source), code="missing_file")
    return [*found]


def beside(source: object, name: str) -> Path | None:
    """The table of that name in the same folder."""
    if not isinstance(source, str | os.PathLike):
        return None
    return min(Path(source).parent.glob(f"{name}.*"), default=None)


def from_board_alight(table: Table) -> Table:
    """Without the records that hold no counts, and with a flag on loads that are counted on arrival."""
    source, use = other(table, "source"), other(table, "record_use")
    if source is not None and use is not None and (modelled := int((source == _MODEL_ESTIMATE).sum())):
        message = f"{counted(modelled, 'row')} came from a model (source 3), so they are not observations."
        table.note("warning", message, name="source", code="read_as")
    if use is not None and (use == "1").any():
        message = f"{counted((use == '1').sum(), 'row')} of cancelled service (record_use 1) left out."
        table.note("info", message, code="not_used")
        table = table.where(use != "1")
    if plain(table.headers.get("load", "")) != "loadcount":
        return table
    kind = other(table, "load_type")
    arriving = np.ones(len(table), bool) if kind is None else (kind != "1").to_numpy()
    return with_columns(table, {}, arriving=table.text("load").where(arriving, "").str[:1])


def is_trips_performed(table: Table) -> bool:
    return other(table, "trip_id_performed") is not None and "stop_id" not in table


def from_stop_visits(table: Table, performed: list[Table]) -> Table:
    """With the two groups of doors added up, and the feed's trip in place of the one performed."""
    for measure, door in (("boardings", "boarding"), ("alightings", "alighting")):
        doors = {
            name: cells for name in (f"{door}_1", f"{door}_2") if (cells := other(table, name)) is not None
        }
        if doors and measure not in table:
            own = with_columns(
                table, {}, **{name: cells.replace(NOT_COUNTED, "") for name, cells in doors.items()}
            )
            riders = pd.DataFrame({name: own.numbers(name, required=False) for name in doors})
            total = column_text(riders.sum(axis=1, min_count=1)).set_axis(table.cells.index)
            table = with_columns(table, {measure: next(iter(doors))}, **{measure: total})
    if plain(table.headers.get("trip_id", "")) != "tripidperformed":
        return table
    if (status := other(table, "schedule_relationship")) is not None:
        table = table.where(status != "Missing")
    if not performed:
        message = "there is no trips_performed table beside this, so its trips were taken as the feed's own."
        table.note("warning", message, name="trip_id", code="missing_file")
        return table
    scheduled = {
        key: trip
        for each in performed
        for key, trip in zip(
            each.text("date") + " " + other(each, "trip_id_performed"), each.text("trip_id"), strict=True
        )
        if trip not in ("", *NOT_COUNTED)
    }
    trips = (table.text("date") + " " + table.text("trip_id")).map(scheduled).astype("str")
    return with_columns(table, {}, trip_id=trips.fillna(table.text("trip_id")))


def is_rider_trip(table: Table) -> bool:
    return all(other(table, f"{end}_stop_id") is not None for end in ("boarding", "alighting"))


def from_rider_trip(table: Table) -> Table:
    """A row for each rider's boarding, then one for each alighting. Without a trip, they are at gates."""
    on_a_trip = table.filled("trip_id")
    blank = table.text("")
    halves = []
    for end, on_board, at_gate in (
        ("boarding", "boardings", "entries"),
        ("alighting", "alightings", "exits"),
    ):
        own = {
            ours: blank if (cells := other(table, f"{end}_{theirs}")) is None else cells
            for ours, theirs in (("stop_id", "stop_id"), ("stop_sequence", "stop_sequence"), ("time", "time"))
        }
        ones = {on_board: blank.mask(on_a_trip, "1"), at_gate: blank.mask(~on_a_trip, "1")}
        halves.append(table.cells.assign(**own, **ones))
    headers = table.headers | {"stop_id": "boarding_stop_id", "time": "boarding_time"}
    return replace(table, cells=pd.concat(halves).fillna(""), headers=headers)


def is_ridership(table: Table) -> bool:
    return other(table, "ridership_start_date") is not None


def from_ridership(table: Table, calendar: pd.DataFrame, weekdays: tuple[int, ...]) -> Table:
    """With the `days` that each total covers, and without the rows of other kinds of day."""
    ends = {name: other(table, f"ridership_{name}_date") for name in ("start", "end")}
    if ends["end"] is None:
        raise InputError("there is no column ridership_end_date. Add it.", table.file, code="missing_column")
    dated = with_columns(table, {}, **{f"ridership_{name}_date": cells for name, cells in ends.items()})
    first, last = (
        dated.each(name, _ordinal, "{} is not a date. Write it as YYYYMMDD.", code="bad_time")
        for name in ("ridership_start_date", "ridership_end_date")
    )
    dated.flag(
        ~(first <= last), "ridership_end_date", "{} must be a date on or after the start.", code="bad_time"
    )
    table.stop_on_errors()
    covered = _weekdays_covered(table, calendar)
    # Ordinal 1 is a Monday.
    each_weekday = (last[:, None] - 1 - np.arange(7)) // 7 - (first[:, None] - 2 - np.arange(7)) // 7
    days = each_weekday * covered
    alike = days[:, weekdays].sum(axis=1)
    if mixed := int(((alike > 0) & (alike < days.sum(axis=1))).sum()):
        message = (
            f"the totals of {counted(mixed, 'row')} mix weekdays and weekends. Their daily mean was used."
        )
        table.note("warning", message, code="counts_undetermined")
    if not alike.all():
        message = f"{counted((alike == 0).sum(), 'row')} of other kinds of day left out."
        table.note("info", message, code="not_used")
    # Over several days, the times say when counting began and ended, and not which hours it covers.
    times = {name: table.text(name).where(first == last, "") for name in ("start", "end") if name in table}
    spans = (
        table.text("")
        + ends["start"]
        + " "
        + ends["end"]
        + " "
        + pd.Series(covered @ 2 ** np.arange(7), table.cells.index).astype("str")
    )
    total_days = column_text(pd.Series(days.sum(axis=1))).set_axis(table.cells.index)
    return with_columns(table, {}, days=total_days, span=spans, **times).where(alike > 0)


def _ordinal(cell: str) -> int | None:
    dates = possible_dates(cell)
    return dates.pop().toordinal() if len(dates) == 1 else None


def _weekdays_covered(table: Table, calendar: pd.DataFrame) -> np.ndarray:
    """For each row and day of the week, from the row's own flags or else its service's."""
    blank = table.text("")
    flags = np.column_stack([blank if (own := other(table, day)) is None else own for day in WEEKDAYS])
    unflagged = (flags == "").all(axis=1)
    covered = (flags == "1") | unflagged[:, None]
    service = other(table, "service_id")
    if service is None:
        return covered
    by_service = unflagged & (service != "").to_numpy()
    known = calendar.reindex(index=service[by_service], columns=list(WEEKDAYS))
    message = "the days of the service {} are not in the feed's calendar.txt. Fill in monday to sunday."
    named = with_columns(table, {}, service_id=service).where(by_service)
    named.flag(known.isna().all(axis=1), "service_id", message, code="unknown_id")
    table.stop_on_errors()
    covered[by_service] = known == "1"
    return covered
