"""A time-of-day profile, from a table of weights or of counts."""

import datetime
import os
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables import times
from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.columns import PROFILE
from gtfs_seat.adapters.tables.grids import Grid
from gtfs_seat.adapters.tables.names import plain_names
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.adapters.tables.windows import Span, headed_periods, read_intervals
from gtfs_seat.model.clock import DAY, HOUR, split_stamp
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

# The columns that can give the weights of each kind of window, the best first.
_WEIGHTS = {
    "depart": ("weight", "entries", "boardings", "count"),
    "arrive": ("weight", "exits", "alightings", "count"),
}
_TITLES = {"depart": "entry|entries|boarding", "arrive": "exit|alighting"}
_SHORTEST_STEP = 5 * 60
_USUAL_STEP = 15 * 60


@dataclass(frozen=True)
class Profile:
    """`steps` has `place`, `start` and `end`, and the weight of riders who `depart` or `arrive` or both.

    `place` is the id of a stop or zone, or "" for all others. `table` is where issues are reported.
    """

    steps: pd.DataFrame
    table: Table


def read_profile(
    source: object, reader: Reader, timing: Timing, places: Places, zone_ids: pd.Series
) -> Profile:
    """Rows for the same place and time add up, whatever their route or direction."""
    sheets = reader.grids(reader.load(source, PROFILE), source, PROFILE)
    grid = reader.choose(sheets, source, PROFILE, lambda grid: _has_periods(grid, reader))
    table = _one_day(reader.table(grid, PROFILE), timing.date)
    periods = headed_periods(table.unused)
    columns = {side: next((n for n in names if n in table), "") for side, names in _WEIGHTS.items()}
    if periods and not any(columns.values()):
        steps = _from_columns(table, periods, _sides_in_title(grid, table))
    else:
        if not any(columns.values()):
            table.need("weight")
        start, end = _intervals(table, timing)
        weights = {
            side: table.numbers(name, required=name == "weight") for side, name in columns.items() if name
        }
        steps = pd.DataFrame({"cell": table.text("stop_id").array, "start": start, "end": end, **weights})
        used = listed(dict.fromkeys(table.headers[name] for name in columns.values() if name))
        table.note("info", f"the weights are those of {used}.", table.header_line, code="read_as")
    table.stop_on_errors()
    if not steps.drop(columns=["cell", "start", "end"]).sum(axis=None, skipna=True) > 0:
        raise InputError(
            "no weight is above 0. Give the riders of each interval.", table.file, code="no_rows"
        )
    steps = _at_places(steps.fillna(0.0), table, places, zone_ids)
    steps[["start", "end"]] += DAY * (steps[["end"]].to_numpy() <= timing.day_starts)
    steps = steps.astype({"start": "int64", "end": "int64"})
    return Profile(steps.groupby(["place", "start", "end"], as_index=False).sum(), table)


def _has_periods(grid: Grid, reader: Reader) -> bool:
    top, found = reader.header(grid, PROFILE)
    return bool(found) and len(headed_periods(grid.cells.iloc[top])) > 1


def _one_day(table: Table, date: datetime.date | None) -> Table:
    """The rows of the demand's date if there are any, else all; and time stamps without their dates."""
    days, cells = table.text("date"), table.cells.copy()
    for name in ("end", "time", "start"):
        parts = {cell: split_stamp(cell) for cell in table.distinct(name)}
        # Excel puts times past 24:00 on the first days of its calendar.
        parts = {cell: part for cell, part in parts.items() if part[0] and "1900" not in part[0]}
        if parts:
            own = cells[name].map({cell: day for cell, (day, _) in parts.items()})
            days = days if "date" in table else own.fillna("").astype("str")
            cells[name] = (
                cells[name].map({cell: time for cell, (_, time) in parts.items()}).fillna(cells[name])
            )
    table, distinct = replace(table, cells=cells), days.unique()
    if len(distinct) < 2:
        return table
    if wanted := [day for day in distinct if times.possible_dates(day) == {date}]:
        table.note("info", f"of its {len(distinct):,} days, only {date} is used.", code="read_as")
        return table.where(days.isin(wanted))
    message = f"its {len(distinct):,} days were added up. Keep only days of one kind, such as weekdays."
    table.note("warning", message, code="read_as")
    return table


def _sides_in_title(grid: Grid, table: Table) -> list[str]:
    """Whether these are entries or exits, if the name of the file or sheet or the title says just one."""
    title = " ".join(
        [os.path.basename(grid.file), *grid.cells[grid.cells.index < table.header_line].to_numpy().flat]
    )
    return [side for side, words in _TITLES.items() if re.search(words, title.lower())] or list(_TITLES)


def _from_columns(table: Table, periods: dict[str, tuple[int, int]], sides: list[str]) -> pd.DataFrame:
    """A table with a column for each interval."""
    parts = []
    for name, (start, end) in periods.items():
        weight = table.with_column("weight", name).numbers("weight", required=False)
        part = {"cell": table.text("stop_id").array, "start": start, "end": end}
        parts.append(pd.DataFrame(part | dict.fromkeys(sides, weight)))
    return pd.concat(parts, ignore_index=True)


def _intervals(table: Table, timing: Timing) -> Span:
    """Single times start intervals if they are evenly spaced, and are gathered into intervals if not."""
    start, end = read_intervals(table, timing)
    table.stop_on_errors()
    single = end == start
    if not single.any():
        return start, end
    step = min(int(np.gcd.reduce(np.diff(np.unique(start)).astype(np.int64), initial=0)), HOUR)
    if "trip_id" in table or step < _SHORTEST_STEP:
        # Riders counted on a run wanted to travel around its time, and not at that very minute.
        step = HOUR if "trip_id" in table else _USUAL_STEP
        start = np.where(single, start // step * step, start)
    table.note("info", f"the times were taken in intervals of {step // 60} minutes.", code="read_as")
    return start, np.where(single, start + step, end)


def _at_places(steps: pd.DataFrame, table: Table, places: Places, zone_ids: pd.Series) -> pd.DataFrame:
    """Without rows for no place, the known places together stand for the others."""
    ids = plain_names("zone", zone_ids).match(table, "stop_id", skip=places.aliased(table, "stop_id"))
    ids |= places.match(table, "stop_id", skip=ids)
    table.stop_on_errors()
    cells = steps.pop("cell")
    steps["place"] = cells.map(ids | {"": ""})
    if unknown := sorted(table.distinct("stop_id") - set(ids)):
        if steps["place"].isna().all():
            message = f"none of its stops is known: {listed(unknown)}. Give --aliases for them."
            raise InputError(message, table.file, column=table.headers["stop_id"], code="unknown_place")
        message = f"the rows of {counted(len(unknown), 'unknown place')} are not used: {listed(unknown)}."
        table.note("info", message, name="stop_id", code="unknown_place")
    steps = steps.dropna()
    return steps if (cells == "").any() else pd.concat([steps, steps.assign(place="")])
