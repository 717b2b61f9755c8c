"""Finding the counts in a file, and bringing a column for each interval into rows."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.columns import COUNTS, plain
from gtfs_seat.adapters.tables.grids import HEAD_ROWS, Grid
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.model.clock import DAY, clock, parse_clock, parse_period
from gtfs_seat.model.counts import MEASURES
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import listed

_MEASURE_WORDS = {
    "entries": "entr(y|ies)",
    "exits": "exits?",
    "boardings": "board(ings?|ers)|ons",
    "alightings": "alight(ings?|ers)|offs",
    "load": "loads?",
}
# Fewer headers than this that look like times are more likely ids.
_LEAST_INTERVALS = 3


def count_tables(data: bytes | pd.DataFrame, source: object, reader: Reader) -> list[tuple[Table, str]]:
    """Each table of counts in a file, with the text around it that may say what it counts.

    A workbook often has entries on one sheet and exits on the next, so all that --sheet names are read.
    """
    sheets = reader.grids(data, source, COUNTS)
    named = reader.named(sheets) if len(sheets) > 1 else []
    reader.chosen.update(name.casefold() for name in named)
    grids = [sheets[name]() for name in named] or [reader.choose(sheets, source, COUNTS, _has_intervals)]
    tables = [reader.table(grid, COUNTS) for grid in grids]
    only_sheet = next(iter(sheets)) if len(sheets) == 1 else ""
    return [(table, f"{only_sheet} {_title(grid, table)}") for grid, table in zip(grids, tables, strict=True)]


def _has_intervals(grid: Grid) -> bool:
    return any(len(_intervals(row)) >= _LEAST_INTERVALS for row in grid.cells[:HEAD_ROWS].to_numpy().tolist())


def _title(grid: Grid, table: Table) -> str:
    above = grid.cells[grid.cells.index < (table.header_line or 0)]
    return " ".join(above.to_numpy().ravel())


def other(table: Table, name: str) -> pd.Series | None:
    """A column that is not one of ours, by its header."""
    headers = [plain(header) for header in table.unused.columns]
    if plain(name) not in headers:
        return None
    return table.unused.iloc[:, headers.index(plain(name))].loc[table.cells.index]


def with_columns(table: Table, headers: dict[str, str], **cells: pd.Series) -> Table:
    """The table with more columns of text. `headers` gives the user's names for them."""
    return replace(table, cells=table.cells.assign(**cells), headers=table.headers | headers)


def links_in_from_and_to(table: Table) -> Table:
    """Bare `from` and `to` are stops if nothing else says where the count is."""
    if "start" not in table or "end" not in table or {"stop_id", "from_stop_id"} & set(table.cells):
        return table
    if any(parse_clock(cell) is not None for cell in table.text("start").unique()):
        return table
    names = {"start": "from_stop_id", "end": "to_stop_id"}
    headers = {names.get(name, name): header for name, header in table.headers.items()}
    return replace(table, cells=table.cells.rename(columns=names), headers=headers)


def in_rows(table: Table, title: str, timing: Timing) -> Table:
    """The table with a column for its measure, where it has one for each interval."""
    if any(name in table for name in MEASURES):
        return table
    spans = _intervals(table.unused.columns.tolist()) or {
        position: span
        for position, header in enumerate(table.unused.columns)
        if header.casefold() in timing.named and (span := timing.take(header))
    }
    if not spans:
        found = listed([*table.headers.values(), *table.unused.columns], 12)
        raise InputError(
            f"there are no counts among the columns {found}. Give any of {', '.join(MEASURES)}, "
            "or say which yours is, as in --columns boardings=YOURS.",
            table.file,
            table.header_line,
            code="missing_column",
        )
    measure = _measure(table, title)
    # Such a table stands for one day, and its date is a label such as "Nov-17".
    cells = (
        table.cells.drop(columns="date")
        if table.text("date").nunique() == 1 and "date" in table
        else table.cells
    )
    rows = np.repeat(np.arange(len(table)), len(spans))
    ends = np.array([[clock(seconds) for seconds in span] for span in spans.values()])
    cells = cells.iloc[rows].assign(
        start=pd.array(np.tile(ends[:, 0], len(table)), dtype="str"),
        end=pd.array(np.tile(ends[:, 1], len(table)), dtype="str"),
        **{measure: pd.array(table.unused.iloc[:, list(spans)].to_numpy().ravel(), dtype="str")},
    )
    rest = table.unused.iloc[:, [p for p in range(table.unused.shape[1]) if p not in spans]]
    return replace(table, cells=cells, unused=rest, headers=table.headers | {measure: ""})


def _intervals(headers: list[str]) -> dict[int, tuple[int, int]]:
    """By position, the headers such as 0700-0715 or 07:00, without those that are sums of the others."""
    spans = {p: span for p, header in enumerate(headers) if (span := parse_period(header))}
    if not spans:
        starts = {p: start for p, header in enumerate(headers) if (start := parse_clock(header)) is not None}
        if len(set(starts.values())) < _LEAST_INTERVALS:
            return {}
        step = int(np.diff(sorted(set(starts.values()))).min())
        spans = {p: (start, start + step) for p, start in starts.items()}
    finest = {
        p: (start, end)
        for p, (start, end) in spans.items()
        if not any(start <= a and b <= end and b - a < end - start for a, b in spans.values())
    }
    # The columns run on through midnight.
    first = next(iter(finest.values()))[0]
    return {p: (a + DAY * (a < first), b + DAY * (a < first)) for p, (a, b) in finest.items()}


def _measure(table: Table, title: str) -> str:
    if "from_stop_id" in table:
        return "load"
    for text in (
        title,
        table.file.rpartition("(sheet ")[2] * ("(sheet " in table.file),
        PurePath(table.file).name,
    ):
        words = re.sub(r"[\W_\d]+", " ", text.casefold())
        found = [name for name, word in _MEASURE_WORDS.items() if re.search(rf"\b({word})\b", words)]
        if len(found) == 1:
            table.note("info", f"the column for each interval was read as {found[0]}.", code="read_as")
            return found[0]
    measure = "boardings" if "route_id" in table or "trip_id" in table else "entries"
    message = (
        f"nothing says what the column for each interval counts, so it was read as {measure}. "
        f"If that is wrong, put one of {', '.join(MEASURES)} in the name of the file or sheet."
    )
    table.note("warning", message, table.header_line, code="ambiguous")
    return measure
