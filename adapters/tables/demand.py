"""The demand table: a long table, a table with a column for each period, matrices, or a list of trips."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables import matrices, times
from gtfs_seat.adapters.tables.columns import COUNTS, DEMAND
from gtfs_seat.adapters.tables.grids import Grid
from gtfs_seat.adapters.tables.matrix_corner import find_corner
from gtfs_seat.adapters.tables.reader import HDF5, Reader
from gtfs_seat.adapters.tables.sources import check_shape
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.timing import OWN_TIMES, Timing
from gtfs_seat.adapters.tables.trip_lists import is_trip_list, report_columns
from gtfs_seat.adapters.tables.windows import headed_periods, read_windows
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import COLUMNS, OPTIONAL_COLUMNS
from gtfs_seat.model.wording import counted, listed

PENALTIES = ("early", "late", "leave_early", "shift")
_NOT_ON_FOOT = r"(?i)(?:^|[-_ ])(?:pnr|knr|bike|drive)"


@dataclass(frozen=True)
class Demand:
    """`rows` has the problem's columns, with places as the user wrote them. `table` has the same rows."""

    rows: pd.DataFrame
    table: Table


def read_demand(source: object, reader: Reader, timing: Timing, lookup: str | None = None) -> Demand:
    """`timing.date` picks the rows of a table that covers several days."""
    date = timing.date
    parts = [_read_rows(_on_date(table, date), own) for table, own in _tables(source, reader, timing, lookup)]
    if fitted := set().union(*(part.table.distinct("fitted_to") for part in parts)):
        reader.facts["fitted_to"] = "; ".join(sorted(fitted))
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    table = replace(
        parts[0].table, cells=pd.concat([part.table.cells[["origin", "destination"]] for part in parts])
    )
    if len(parts) > 1 and parts[0].table.file != parts[1].table.file:
        table = replace(table, file=str(source))
    check_shape(len(rows), 1, table.file)
    if not rows["trips"].sum() > 0:
        raise InputError(
            "there are no trips to assign. Check the table and the options.", table.file, code="no_rows"
        )
    return Demand(rows, table)


def _tables(source: object, reader: Reader, timing: Timing, lookup: str | None) -> list[tuple[Table, Timing]]:
    """One table, or one for each matrix, sheet or column that --period names."""
    data = reader.load(source, DEMAND)
    if isinstance(data, bytes) and data.startswith(HDF5):
        tables = matrices.omx_tables(data, str(source), reader, list(timing.named), lookup)
    else:
        sheets = reader.grids(data, source, DEMAND)
        tables = {
            name: _table(read(), reader) for name, read in sheets.items() if name.casefold() in timing.named
        }
        if not tables:
            table = _table(reader.choose(sheets, source, DEMAND, find_corner), reader)
            if "trips" in table or "period" in table:
                return [(table, timing)]
            tables, timing = _period_columns(table, timing.among(table.unused))
            if not tables:
                return [(table, timing)]
    timing = timing.among(tables)
    if not timing.named:
        if len(tables) > 1:
            raise InputError(
                "--sheet names several matrices. Give each a --period NAME=07:00-09:00.",
                str(source),
                code="bad_option",
            )
        return [(table, timing) for table in tables.values()]
    if missing := sorted(set(timing.named) - {name.casefold() for name in tables}):
        raise InputError(
            f"--period names {listed(missing)}, but no matrix, sheet or column is called so.",
            str(source),
            code="bad_option",
        )
    alone = replace(timing, named={}, shared=False, taken=set())
    return [(table, replace(alone, period=timing.take(name))) for name, table in tables.items()]


def _table(grid: Grid, reader: Reader) -> Table:
    top, found = reader.header(grid, DEMAND)
    # O and D may also be ids in a matrix, and then stand down its side as well.
    is_long = {"origin", "destination"} <= set(found) and not (
        grid.cells[0].iloc[top + 1 :] == grid.cells.iat[top, found["destination"][0]]
    ).any()
    is_long |= "trips" in found and len(found) > 2
    if not is_long:
        _refuse_counts(grid, reader)
    table = None if is_long else matrices.matrix_table(grid, reader)
    if table is None:
        table = reader.table(grid, DEMAND)
        if not ("origin" in table or "destination" in table):
            message = (
                "no column is known as an origin or a destination. If this is a matrix, put ids along both "
                "sides, and leave the corner blank or write origin in it."
            )
            table.note("error", message, code="bad_layout")
        table.need("origin", "destination")
    reader.parsed.add(DEMAND.name)
    return table


def _refuse_counts(grid: Grid, reader: Reader) -> None:
    top, found = reader.header(grid, COUNTS)
    measures = [grid.cells.iat[top, found[name][0]] for name in COUNTS.signs if name in found]
    if measures and found.keys() & {"stop_id", "from_stop_id", "trip_id"}:
        message = (
            f"these are passenger counts ({listed(measures)}), which do not say where each rider goes. Give "
            "them with --counts in place of --demand, and an OD table is estimated from them."
        )
        raise InputError(message, grid.file, int(grid.cells.index[top]), code="bad_layout")


def _period_columns(table: Table, timing: Timing) -> tuple[dict[str, Table], Timing]:
    """The trips in columns that --period names, or else in those headed by a period such as 07:00-08:00."""
    named = timing.named or {name.casefold(): span for name, span in headed_periods(table.unused).items()}
    names = [name for name in table.unused if name.casefold() in named]
    if len(names) > len({name.casefold() for name in names}):
        raise InputError(
            "a period heads two columns. Delete or rename one.",
            table.file,
            table.header_line,
            code="duplicate",
        )
    if names and timing.period and not timing.shared:
        raise InputError(OWN_TIMES, table.file, code="bad_option")
    tables = {
        name: replace(
            table,
            cells=table.cells.assign(trips=table.unused[name].replace("", "0")),
            headers=table.headers | {"trips": name},
            unused=table.unused.drop(columns=names),
        )
        for name in names
    }
    return tables, replace(timing, named=named) if names else timing


def _on_date(table: Table, date: datetime.date | None) -> Table:
    days = table.text("date").unique()
    if len(days) <= 1:
        if date and len(days) and days[0] and date not in times.possible_dates(days[0]):
            table.note(
                "info", f"the demand is of {days[0]}, and is used for {date}.", name="date", code="read_as"
            )
        return table
    if date is None:
        return table
    table.ids("date")
    keep = table.dated("date", date)
    table.stop_on_errors()
    if not keep.any():
        message = f"no row is of {date}. Give --demand-date with one of the table's days: {listed(days)}."
        raise InputError(message, table.file, column=table.headers["date"], code="no_rows")
    if not keep.all():
        message = f"only the rows of {date} are used; {counted((~keep).sum(), 'row')} of other days left out."
        table.note("warning", message, name="date", code="not_used")
    return table.where(keep)


def _read_rows(table: Table, timing: Timing) -> Demand:
    is_list = is_trip_list(table)
    if not is_list:
        table.need("trips")
    rows = pd.DataFrame(
        {
            **{name: table.ids(name).array for name in ("origin", "destination")},
            "group": table.text("group").array,
            "trips": table.numbers("trips") if "trips" in table else 1.0,
            **{name: table.numbers(name, required=False) for name in PENALTIES},
            "reason": "",
        }
    ).join(read_windows(table, timing))
    if "planning" in table:
        rows["planning"] = table.numbers("planning", required=False)
    table.stop_on_errors()
    timed = rows["start"].notna().to_numpy()
    if not timed.all():
        others = listed(table.text("period")[~timed].unique())
        left = f"{counted(rows['trips'][~timed].sum(), 'trip')} in {others}"
        table.note(
            "warning", f"{left} left out, as --period does not name them.", name="period", code="not_used"
        )
        rows, table = rows[timed], table.where(timed)
    _report_doubts(table, rows, is_list)
    kinds = {
        name: kind for name, kind in (COLUMNS["demand"] | OPTIONAL_COLUMNS["demand"]).items() if name in rows
    }
    return Demand(rows[list(kinds)].astype(kinds), table)


def _report_doubts(table: Table, rows: pd.DataFrame, is_list: bool) -> None:
    driven = table.text("mode").str.contains(_NOT_ON_FOOT).to_numpy()
    if driven.any():
        trips = counted(rows["trips"][driven].sum(), "trip")
        message = f"driving and cycling to stops are not modelled, so the riders of {trips} walk instead."
        table.note("warning", message, int(table.cells.index[driven][0]), "mode", code="not_used")
    report_columns(table)
    unused = [*table.unused, *([table.headers["mode"]] if "mode" in table else [])]
    repeats = np.zeros(len(rows), bool) if is_list else rows.drop(columns="trips").duplicated().to_numpy()
    if repeats.any():
        hint = f" If {listed(unused)} tells them apart, keep only those wanted." if unused else ""
        message = f"the places, window and group of an earlier row recur on {counted(repeats.sum(), 'row')}."
        table.note(
            "warning",
            f"{message} Their trips add up.{hint}",
            int(table.cells.index[repeats][0]),
            code="duplicate",
        )
