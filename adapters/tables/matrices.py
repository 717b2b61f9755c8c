"""Demand as a matrix with ids along both sides, turned into a row for each pair that has trips."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.columns import DEMAND
from gtfs_seat.adapters.tables.grids import Grid, column_text
from gtfs_seat.adapters.tables.matrix_corner import find_corner, label, with_corner
from gtfs_seat.adapters.tables.numbers import parse_numbers
from gtfs_seat.adapters.tables.reader import TOTAL, Reader
from gtfs_seat.adapters.tables.sources import check_shape
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.text import decode
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import listed

_NO_TRIPS = ["", "0", "0.0", "0.00", "0,0", "0,00", "-", "–"]
# How R and pandas write a pair for which they have no value.
_MISSING = ["NA", "NaN", "nan"]
_MARGIN = rf"{TOTAL}|all|entries|exits"
_BY_ID = "Ids are never taken from a position."


def matrix_table(grid: Grid, reader: Reader) -> Table | None:
    """The grid as a long table, or None if it is no matrix."""
    grid = with_corner(grid)
    corner = find_corner(grid)
    if corner is None:
        return None
    top, left = corner
    across = grid.cells.iloc[top, left + 1 :]
    body = grid.cells.iloc[top + 1 :, left:]
    # A note below the matrix, or the name of its rows, has no numbers beside it.
    body = body[(body.iloc[:, 1:] != "").any(axis=1)]
    down, values = body[left], body.iloc[:, 1:]
    header_line = int(grid.cells.index[top])
    # Names or remarks beside the ids.
    foreign = across.index[~across.map(label).isin(down.map(label))]
    words = [
        p
        for p in foreign
        if np.isnan(np.fmin(*parse_numbers(values[p]))).all()
        and values[p].map(lambda cell: cell[:1].isalpha() and cell not in _MISSING).any()
    ]
    skipped, across, values = across[words], across.drop(words), values.drop(columns=words)
    frame = reader.track(grid, down.to_frame("id"), {"id": ""}, header_line=header_line)
    if words:
        frame.note(
            "warning",
            f"columns of text were left out: {listed(map(quoted, skipped))}.",
            header_line,
            code="not_used",
        )
    frame.flag(down == "", "id", "this row has no id. Give it one, or delete it.", code="missing_value")
    frame.flag(
        down.duplicated() & (down != ""),
        "id",
        "{} heads two rows. Keep one matrix on a sheet.",
        code="duplicate",
    )
    for twice in across[across.duplicated() & (across != "")].unique()[:1]:
        frame.note("error", f"{quoted(twice)} heads two columns. Keep one.", header_line, code="duplicate")
    if (values.loc[:, across == ""] != "").any(axis=None):
        frame.note(
            "error",
            "a column has values but no id. Give it one, or delete it.",
            header_line,
            code="missing_value",
        )
    frame.stop_on_errors()
    if grid.widths is not None:
        short = grid.widths.loc[down.index] <= across.index[across != ""].max()
        frame.flag(
            short, "id", "the row {} has fewer cells than the header. Fill it up with 0.", code="bad_layout"
        )
    rows, columns = ~_is_margin(down), ~_is_margin(across)
    if margins := [*down[~rows], *across[~columns]]:
        frame.note(
            "info", f"{listed(dict.fromkeys(margins))} was left out, as the matrix's totals.", code="not_used"
        )
    values, down, across = values.loc[rows, columns], down[rows], _as_ids(across[columns], down)
    if values.empty:
        return None
    if missing := int(values.isin(_MISSING).to_numpy().sum()):
        _report_missing(frame, missing)
    row, column = np.nonzero(~values.isin(_NO_TRIPS + _MISSING).to_numpy())
    check_shape(len(row), 3, grid.file)
    flat = pd.concat([values[position] for position in values], ignore_index=True)
    trips = pd.Series(flat.array.take(column * len(values) + row))
    some = np.fmin(*parse_numbers(trips)) != 0
    row, column = row[some], column[some]
    pairs = [down.array.take(row), across.array.take(column)]
    turned = _rows_are_destinations(grid.cells, top, left, reader)
    frame.note(
        "info",
        f"read as a matrix with {'destinations' if turned else 'origins'} down the side.",
        header_line,
        code="read_as",
    )
    cells = dict(zip(("origin", "destination"), pairs[:: -1 if turned else 1], strict=True))
    cells["trips"] = trips[some].array
    return replace(frame, cells=pd.DataFrame(cells, index=down.index[row]), headers=dict.fromkeys(cells, ""))


def _as_ids(across: pd.Series, down: pd.Series) -> pd.Series:
    """R puts an X before the name of a column that starts with a digit."""
    bare = across.str.removeprefix("X")
    return bare if across.str.fullmatch(r"X\d+").all() and down.str.fullmatch(r"\d+").any() else across


def _is_margin(labels: pd.Series) -> np.ndarray:
    """Totals come last, so that a stop of that name further up is kept."""
    margin = (labels.str.fullmatch(_MARGIN) | (labels == "")).to_numpy()
    return np.logical_and.accumulate(margin[::-1])[::-1] & (labels != "").to_numpy()


def _rows_are_destinations(cells: pd.DataFrame, top: int, left: int, reader: Reader) -> bool:
    """By the first label around the corner that names origins or destinations."""
    if reader.columns.get("destination", "").casefold() == "rows":
        reader.mapped.add("destination")
        return True
    # Under a pivot table's corner, the rows' name has a line of its own, and the corner names the columns.
    below = cells.iat[top + 1, left] if (cells.iloc[top + 1, left + 1 :] == "").all() else ""
    labels = [(below, "destination"), (cells.iat[top, left], "destination")]
    if top and cells.index[top - 1] == cells.index[top] - 1:
        labels += [(cells.iat[top - 1, left + 1], "origin"), (cells.iat[top - 1, left], "destination")]
    for caption, turned in labels:
        # Of "to \\ from", the first part names the rows.
        name = caption.replace("\\", "/").partition("/")[0]
        for text in (name, re.sub(r"(?i)s\W*$", "", name)):
            if found := {"origin", "destination"} & set(DEMAND.match([text], reader.columns)):
                reader.mapped.update(found & set(reader.columns))
                return turned in found
    return False


def omx_tables(
    data: bytes, file: str, reader: Reader, periods: list[str], lookup: str | None
) -> dict[str, Table]:
    """The matrices named as periods, or else the one that the user chose, or else the only one."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            'reading OMX needs h5py. Install it with: pip install "h5py>=3.10"', file, code="missing_extra"
        ) from None
    try:
        with h5py.File(io.BytesIO(data), "r") as omx:
            matrices, lookups = (_datasets(omx, group, h5py) for group in ("data", "lookup"))
            if not matrices:
                raise InputError(
                    "this is not OMX: it has no matrix under /data. Export it again.",
                    file,
                    code="file_unreadable",
                )
            names = [name for name in matrices if name.casefold() in periods] or reader.named(matrices)
            if not names and len(matrices) > 1:
                fix = "Give --sheet NAME for one, or --period NAME=07:00-09:00 for each that you want."
                raise InputError(
                    f"there are several matrices: {listed(matrices, 12)}. {fix}", file, code="ambiguous"
                )
            reader.chosen.update(name.casefold() for name in names)
            reader.parsed.add(DEMAND.name)
            return {
                name: _omx_table(matrices[name], f"{file} (matrix {name})", lookups, lookup, reader)
                for name in names or matrices
            }
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"cannot be read as OMX ({error}). Export it again.", file, code="file_unreadable"
        ) from None


def _datasets(omx: Any, group: str, h5py: Any) -> dict[str, Any]:
    """The datasets stored in the file itself; links to other files are not followed."""
    if not isinstance(omx.get(group, getlink=True), h5py.HardLink) or not isinstance(omx[group], h5py.Group):
        return {}
    members = omx[group]
    own = {
        name: members[name] for name in members if isinstance(members.get(name, getlink=True), h5py.HardLink)
    }
    return {
        n: d for n, d in own.items() if isinstance(d, h5py.Dataset) and not d.external and not d.is_virtual
    }


def _omx_table(matrix: Any, file: str, lookups: dict[str, Any], lookup: str | None, reader: Reader) -> Table:
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
        raise InputError(
            "this is not a matrix of numbers. Choose another with --sheet.", file, code="bad_value"
        )
    check_shape(matrix.shape[0], matrix.shape[1], file)
    origins, destinations = (
        _omx_ids(lookups, lookup, axis, matrix.shape[axis], file, reader) for axis in (0, 1)
    )
    values = matrix[()]
    marker = np.ravel(matrix.attrs.get("NA", []))
    missing = np.isin(values, marker) | np.isnan(values) if marker.dtype.kind in "iuf" else np.isnan(values)
    row, column = np.nonzero((values != 0) & ~missing)
    check_shape(len(row), 3, file)
    cells = {
        "origin": origins.array.take(row),
        "destination": destinations.array.take(column),
        "trips": column_text(pd.Series(values[row, column].astype(float))).array,
    }
    # There are no lines to point to.
    frame = pd.DataFrame(cells, index=np.zeros(len(row), int))
    table = reader.track(Grid(file, frame), frame, dict.fromkeys(cells, ""))
    if count := int((missing & (values != 0)).sum()):
        _report_missing(table, count)
    return table


def _report_missing(table: Table, count: int) -> None:
    table.note("warning", f"{count:,} cells are marked as missing, and count as no trips.", code="repaired")


def _omx_ids(
    lookups: dict[str, Any], lookup: str | None, axis: int, size: int, file: str, reader: Reader
) -> pd.Series:
    if lookup is not None and lookup not in lookups:
        raise InputError(
            f"there is no lookup {lookup}. The lookups are: {listed(lookups) or 'none'}.",
            file,
            code="bad_option",
        )
    fitting = [name for name, ids in lookups.items() if ids.shape == (size,)]
    on_axis = [name for name in fitting if _axis_of(lookups[name]) in (axis, None)]
    # A square matrix often has one lookup, marked for its rows alone.
    names = [lookup] if lookup in on_axis or (lookup in fitting and len(on_axis) != 1) else on_axis or fitting
    if not names:
        raise InputError(
            f"there is no lookup with the zones' ids. {_BY_ID} Export it with one.",
            file,
            code="missing_column",
        )
    options = [_lookup_text(lookups[name][()].tolist(), file, reader) for name in names]
    if any(not ids.equals(options[0]) for ids in options):
        raise InputError(
            f"there are several lookups: {listed(names)}. Say which has the ids with --lookup.",
            file,
            code="ambiguous",
        )
    if options[0].duplicated().any():
        raise InputError(
            f"the lookup {names[0]} repeats ids. Choose another with --lookup.", file, code="duplicate"
        )
    return options[0]


def _lookup_text(ids: list[Any], file: str, reader: Reader) -> pd.Series:
    if ids and isinstance(ids[0], bytes):
        text, guesses = decode(b"\n".join(each.replace(b"\n", b" ") for each in ids), file, reader.encoding)
        reader.issues += [replace(issue, line=None) for issue in guesses]
        ids = text.split("\n")
    return column_text(pd.Series(ids, dtype=object)).str.strip()


def _axis_of(lookup: Any) -> int | None:
    marks = np.ravel(lookup.attrs.get("dim", lookup.attrs.get("DIM", [])))
    return int(marks[0]) if len(marks) and marks.dtype.kind in "iuf" and marks[0] in (0, 1) else None
