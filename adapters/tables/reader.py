"""Finding the table in a user's file: its format, its sheet, its header and the rows that are not data."""

import datetime
import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables import grids
from gtfs_seat.adapters.tables.columns import Schema, plain
from gtfs_seat.adapters.tables.grids import Grid
from gtfs_seat.adapters.tables.matrix_corner import is_corner
from gtfs_seat.adapters.tables.sources import read_bytes
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.time_zones import on_feed_clock
from gtfs_seat.adapters.tables.workbooks import workbook_grids
from gtfs_seat.adapters.text import decode
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.wording import listed

Sheets = dict[str, Callable[[], Grid]]

TOTAL = r"(?i)(.* )?(grand ?|sub-?)?(totals?|sum|summe|gesamt|totaal|totale):?"
_UNIT = r"|[-–]|\([^\d]*\)|\[[^\d]*\]"
HDF5 = b"\x89HDF"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Reader:
    """How the user's files are to be read, and what reading them brought up.

    `mapped` and `chosen` are the `columns` and `sheets` that were found, and `parsed` the tables that were.
    `timezone` and `date` are the feed's, to whose clock any times with a zone are moved.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    encoding: str | None = None
    decimal: str = ""
    timezone: str = "UTC"
    date: datetime.date | None = None
    issues: list[Issue] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    mapped: set[str] = field(default_factory=set)
    parsed: set[str] = field(default_factory=set)
    chosen: set[str] = field(default_factory=set)
    _tables: list[Table] = field(default_factory=list)

    def all_issues(self) -> list[Issue]:
        return list(dict.fromkeys([*self.issues, *(each for table in self._tables for each in table.issues)]))

    def tables_with(self, *names: str) -> list[Table]:
        """The tables read so far that have these columns."""
        return [table for table in self._tables if all(name in table for name in names)]

    def read(self, source: object, schema: Schema) -> Table:
        return self.table(
            self.choose(self.grids(self.load(source, schema), source, schema), source, schema), schema
        )

    def read_text(self, data: bytes, file: str, schema: Schema) -> Table:
        """A file of a feed, to which the user's options for columns and numbers do not apply."""
        own = Reader(encoding=self.encoding, decimal=".", issues=self.issues, _tables=self._tables)
        return own.table(own.grids(data, file, schema)[""](), schema, empty_ok=True)

    def load(self, source: object, schema: Schema) -> bytes | pd.DataFrame:
        """The content of a source, whose name and hash are noted."""
        if isinstance(source, pd.DataFrame):
            return source
        data = read_bytes(source)
        self.record(schema, Path(str(source)).name, data)
        return data

    def record(self, schema: Schema, name: str, content: bytes) -> None:
        self.facts[schema.name] = name
        self.facts[f"{schema.name}_sha256"] = hashlib.sha256(content).hexdigest()

    def grids(self, data: bytes | pd.DataFrame, source: object, schema: Schema) -> Sheets:
        """The call that reads each sheet. A source without sheets has one, named ""."""
        if isinstance(data, pd.DataFrame):
            grid = self._frame_grid(data, f"{schema.name} table", schema)
            hashes = pd.util.hash_pandas_object(grid.cells, index=False)
            self.record(schema, "DataFrame", hashes.to_numpy().tobytes())
            return {"": lambda: grid}
        file = str(source)
        if data.startswith(_WORKBOOKS):
            return workbook_grids(data, file)
        if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data):
            return {"": lambda: self._frame_grid(grids.parquet_frame(data, file), file, schema)}
        text, issues = decode(data, file, self.encoding)
        self.issues += issues
        return {"": lambda: grids.text_grid(text, file, lambda row: len(schema.match(row, self.columns)))}

    def choose(
        self, sheets: Sheets, source: object, schema: Schema, also: Callable[[Grid], object] | None = None
    ) -> Grid:
        """Of the sheets that could be the table: the user's choice, the one named after it, or the only one.

        `also` tells a sheet that fits although it lacks the table's header.
        """

        def fits(name: str) -> bool:
            found = set(self.header(sheets[name](), schema)[1])
            return any(set(sign.split()) <= found for sign in schema.signs) or bool(
                also and also(sheets[name]())
            )

        named = self.named(sheets)
        if len(sheets) == 1:
            self.chosen.update(name.casefold() for name in named)
            return next(iter(sheets.values()))()
        for names in (named, [name for name in sheets if plain(name) == schema.name], list(sheets)):
            if fitting := list(filter(fits, names)):
                break
        fitting = fitting or named
        if len(fitting) != 1:
            fix = f"Give --sheet with one of {listed(fitting or sheets, 12)}."
            raise InputError(f"which sheet holds the {schema.name}? {fix}", str(source), code="ambiguous")
        self.chosen.add(fitting[0].casefold())
        self.issues.append(
            Issue(
                "info", f"the {schema.name} table is on the sheet {fitting[0]}.", str(source), code="read_as"
            )
        )
        return sheets[fitting[0]]()

    def named(self, names: Sequence[str] | Mapping[str, object]) -> list[str]:
        """Those of a file's sheets, layers or matrices that the user asked for."""
        wanted = {sheet.casefold() for sheet in self.sheets}
        return [name for name in names if name.casefold() in wanted]

    def header(self, grid: Grid, schema: Schema) -> tuple[int, dict[str, list[int]]]:
        """The position of the row with most names of columns, and the positions of those columns."""
        head = grid.cells.iloc[: grids.HEAD_ROWS, : grids.HEAD_ROWS].to_numpy().tolist()
        if not head:
            return 0, {}
        names = [len(schema.match(row, self.columns)) for row in head]
        # A title may be one word that also names a column.
        top = max(range(len(head)), key=lambda n: (names[n], names[n] and sum(map(bool, head[n])) > 1))
        return top, schema.match(grid.cells.iloc[top].tolist(), self.columns)

    def table(self, grid: Grid, schema: Schema, empty_ok: bool = False) -> Table:
        if grid.cells.empty:
            if empty_ok:
                return self.track(grid, pd.DataFrame({name: [] for name in schema.columns}, dtype="str"), {})
            raise InputError(
                f"this is empty. Give the {schema.name} table, with its header.", grid.file, code="no_rows"
            )
        top, found = self.header(grid, schema)
        headers, body = grid.cells.iloc[top].tolist(), grid.cells.iloc[top + 1 :]
        self.parsed.add(schema.name)
        self.mapped.update(n for n in found if plain(self.columns.get(n, "")) == plain(headers[found[n][0]]))
        used = {positions[0]: name for name, positions in found.items()}
        keep, remarks = _data_rows(body, headers, used)
        body = body if keep.all() else body[keep]
        others = [p for p in body if p not in used and (headers[p] or (body[p] != "").any())]
        table = self.track(
            grid,
            body[list(used)].rename(columns=used),
            {name: headers[position] for position, name in used.items()},
            unused=body[others].set_axis([headers[p] or f"(unnamed column {p + 1})" for p in others], axis=1),
            header_line=int(grid.cells.index[top]),
        )
        table.issues.extend(
            Issue("warning", message, grid.file, line, code="not_used") for line, message in remarks
        )
        _report_above(table, grid.cells.iloc[:top], list(used))
        for line in [line for line in grid.merged if line > grid.cells.index[top]][:1]:
            table.note(
                "warning", "the value of a merged cell was taken for each of its rows.", line, code="read_as"
            )
        _report_doubles(table, headers, found)
        if len(used) > 1:
            _report_overflow(table, grid, body, headers)
        if body.empty and not empty_ok:
            table.note(
                "error",
                f"there are no rows below the header. Fill in the {schema.name}.",
                table.header_line,
                code="no_rows",
            )
        table = on_feed_clock(table, self.timezone, self.date)
        table.stop_on_errors()
        return table

    def track(self, grid: Grid, cells: pd.DataFrame, headers: dict[str, str], **more: object) -> Table:
        """A table whose issues count among this reader's."""
        more |= {"separator": grid.separator, "typed": grid.typed, "decimal": self.decimal}
        table = Table(grid.file, cells, headers, **more)  # type: ignore[arg-type]
        self._tables.append(table)
        return table

    def _frame_grid(self, frame: pd.DataFrame, file: str, schema: Schema) -> Grid:
        names = [grids.cell_text(name) for name in frame.columns]
        # A matrix has its origins in the index.
        labels = {grids.cell_text(label) for label in frame.index[: len(names)]}
        known, index = schema.match(names, self.columns), frame.index
        numbered = isinstance(index, pd.RangeIndex) and index.start == 0
        square = len(known) < 3 and bool(labels & set(names))
        only_numbers = not known and all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
        has_corner = bool(names) and is_corner(names[0])
        return grids.frame_grid(frame, file, not numbered and (square or only_numbers) and not has_corner)


def _data_rows(
    body: pd.DataFrame, headers: list[str], used: dict[int, str]
) -> tuple[np.ndarray, list[tuple[int, str]]]:
    """Which rows are data, as against totals, notes and repeats of the header; and remarks on the rest."""
    keep = np.ones(len(body), bool)
    remarks: list[tuple[int, str]] = []
    if len(used) < 2 or body.empty:
        return keep, remarks
    filled = (body != "").to_numpy()
    first = filled.argmax(axis=1)
    usual = [position for position in used if filled[:, position].mean() >= 0.5]
    gappy = np.flatnonzero(~filled[:, usual].all(axis=1))
    lead = pd.Series("", index=range(len(gappy)), dtype="str")
    for position in np.unique(first[gappy]):
        here = first[gappy] == position
        lead[here] = body[position].iloc[gappy[here]].to_numpy()
    alone = filled[gappy].sum(axis=1) == 1
    alone &= np.array([used.get(p) != "vehicle" for p in range(len(headers))])[first[gappy]]
    below = gappy > np.flatnonzero(filled.sum(axis=1) > 1).max(initial=-1)
    repeats = np.logical_and.reduce([(body[position] == headers[position]).to_numpy() for position in used])
    kinds = {
        "a total": gappy[lead.str.fullmatch(TOTAL).to_numpy()],
        "a note": gappy[
            alone & (lead.str.match("#|```").to_numpy() | (below & lead.str.contains(" ").to_numpy()))
        ],
        "units": np.flatnonzero([body.iloc[0].str.fullmatch(_UNIT).all()]),
        "a repeat of the header": np.flatnonzero(repeats),
    }
    for kind, rows in kinds.items():
        rows = rows[keep[rows]]
        keep[rows] = False
        if len(rows):
            example = quoted(body.iat[rows[0], first[rows[0]]])
            more = f" So were {len(rows) - 1:,} more." if len(rows) > 1 else ""
            remarks.append((int(body.index[rows[0]]), f"the row {example} was left out as {kind}.{more}"))
    return keep, remarks


def _report_above(table: Table, above: pd.DataFrame, used: list[int]) -> None:
    if above.empty:
        return
    filled = above != ""
    wide = (filled.sum(axis=1) >= max(len(used), 3)) & filled[used].any(axis=1)
    full = above[wide & above.apply(_has_number, axis=1)]
    if len(full):
        message = "this looks like data, but lies above the header. Move the header up, or delete the row."
        table.note("error", message, int(full.index[0]), code="bad_layout")
    else:
        table.note(
            "info",
            "the header is here, and the lines above it were skipped.",
            table.header_line,
            code="read_as",
        )


def _has_number(row: pd.Series) -> bool:
    return any(re.fullmatch(r"[\d.,]+", cell) for cell in row)


def _report_doubles(table: Table, headers: list[str], found: dict[str, list[int]]) -> None:
    for name, positions in found.items():
        names = [headers[position] for position in positions]
        if len(names) > len(set(map(plain, names))):
            table.note(
                "error",
                "this column is there twice. Delete or rename one.",
                table.header_line,
                name,
                code="duplicate",
            )
        elif len(names) > 1:
            fix = f"Say which, as in --columns {name}={names[0]}."
            table.note(
                "error",
                f"each of {listed(names)} could be the column {name}. {fix}",
                table.header_line,
                code="ambiguous",
            )


def _report_overflow(table: Table, grid: Grid, body: pd.DataFrame, headers: list[str]) -> None:
    """A separator inside a cell shifts the rest of its row."""
    if grid.widths is None:
        return
    last = max(position for position, header in enumerate(headers) if header)
    longer = grid.widths.loc[body.index] > grid.widths.loc[table.header_line]
    lines = body.index[longer & (body.iloc[:, last + 1 :] != "").any(axis=1)]
    if len(lines):
        more = f" Likewise on lines {listed(lines[1:])}." if len(lines) > 1 else ""
        fix = f"Put quotes around any cell that holds {grid.separator!r}, or name the extra column."
        table.note(
            "error", f"this row has more cells than the header. {fix}{more}", int(lines[0]), code="bad_layout"
        )
