"""Where a matrix starts: the cell with its columns' ids to the right and its rows' ids below."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.columns import DEMAND, plain
from gtfs_seat.adapters.tables.grids import HEAD_ROWS, Grid
from gtfs_seat.adapters.tables.numbers import parse_numbers

_LABEL_COLUMNS = 3
_NUMBER = re.compile(r"[\d.,]+")
# What people and programs write in the corner, besides the names of origins and destinations.
_CORNER_WORDS = {
    "",
    "rowlabels",
    "id",
    "index",
    "unnamed0",
    "od",
    "zone",
    "zoneid",
    "taz",
    "stop",
    "stopid",
    "station",
}


def find_corner(grid: Grid) -> tuple[int, int] | None:
    """The corner's position among the grid's rows and columns, or None if nothing marks it."""
    return _by_shared_ids(grid.cells) or _by_layout(grid.cells)


def with_corner(grid: Grid) -> Grid:
    """R's write.table leaves the corner out, so that the header is one cell shorter than every row."""
    cells = grid.cells
    if grid.widths is None or len(cells) < 2:
        return grid
    widths, last = grid.widths.loc[cells.index].to_numpy(), cells.shape[1] - 1
    short = widths[0] == last and (widths[1:] == last + 1).all() and (cells[last] != "").any()
    if not short or is_corner(cells.iat[0, 0]) or (cells.iloc[0, :last] == "").any():
        return grid
    cells = cells.copy()
    cells.iloc[0] = ["", *cells.iloc[0, :last]]
    return replace(grid, cells=cells)


def label(cell: str) -> str:
    """An id without what spreadsheets and R change in it."""
    return re.sub(r"^x(?=\d+$)", "", cell.casefold()).removesuffix(".0").lstrip("0") or cell[:1]


def _by_shared_ids(cells: pd.DataFrame) -> tuple[int, int] | None:
    """The first cell with mostly the same ids to its right as below it."""
    sides = [
        [label(cell) for cell in cells[left].iloc[: HEAD_ROWS + 2 * cells.shape[1]].tolist()]
        for left in range(min(_LABEL_COLUMNS, cells.shape[1] - 2))
    ]
    below_header = False
    for top in range(min(HEAD_ROWS, len(cells) - 2)):
        row = [label(cell) for cell in cells.iloc[top].tolist()]
        for left, side in enumerate(sides):
            across, down = (
                [each for each in labels if each] for labels in (row[left + 1 :], side[top + 1 :])
            )
            shared = len(set(across) & set(down))
            # Small numbers of trips equal ids by chance, so a row that could be data must leave no doubt.
            if _NUMBER.fullmatch(row[left]):
                fits = not below_header and not any(row[:left]) and len(across) == len(down) == shared
            elif below_header:
                fits = shared >= 0.8 * max(len(across), len(down), 4)
            else:
                fits = shared >= max(min(len(across), len(down)) / 2, 2)
            if fits:
                return top, left
        below_header |= _fills_row(row[1:]) and sum(map(bool, row)) > 2 - (not row[0])
    return None


def _by_layout(cells: pd.DataFrame) -> tuple[int, int] | None:
    """The first row that is no title, if it starts as a corner does and has numbers below it."""
    filled = (cells.iloc[: 2 * HEAD_ROWS] != "").to_numpy()
    used = np.flatnonzero(filled.any(axis=0))
    if len(used) < 2:
        return None
    left = int(np.argmax(filled.mean(axis=0) >= 0.5))
    for top in range(min(HEAD_ROWS, len(cells) - 1)):
        across = cells.iloc[top, used[used > left]].tolist()
        if _fills_row(across):
            break
    else:
        return None
    if not is_corner(cells.iat[top, left]) or DEMAND.match(across, {}).keys() - {"origin", "destination"}:
        return None
    body = cells.iloc[top + 1 : top + 1 + HEAD_ROWS, left:]
    values = body.iloc[:, 1:].apply(lambda column: np.isfinite(np.fmin(*parse_numbers(column))))
    # Under a header that names no ids, rows repeat their first cell.
    is_long = cells.iat[top, left] and body[left].duplicated().any()
    return (top, left) if values.any().mean() >= 0.5 and not is_long else None


def _fills_row(across: list[str]) -> bool:
    """Titles are short. A pivot table of pandas repeats the name of its values in every column."""
    names = [cell for cell in across if cell]
    is_caption = len(set(names)) == 1 and len(across) > 1 and not _NUMBER.fullmatch(names[0])
    return 2 * len(names) >= len(across) and not is_caption


def is_corner(cell: str) -> bool:
    """Whether a cell is blank or says what the rows are, so that it cannot be an id."""
    first = re.split(r"[\\/]", cell)[0]
    places = DEMAND.match([first, first.removesuffix("s")], {}).keys() & {"origin", "destination"}
    # A lone O or D may be a row's id.
    return plain(cell) in _CORNER_WORDS or (bool(places) and len(cell) > 1)
