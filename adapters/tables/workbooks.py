"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

from gtfs_seat.adapters.tables.grids import Grid, cell_text, stack, unless_damaged
from gtfs_seat.adapters.tables.sources import check_shape

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"'
_DOTTED = re.compile(r"[+-]?\d+\.\d+")
_ERROR = re.compile(_CELL + rb'[^>]* t="e"')
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>')


def workbook_grids(data: bytes, file: str) -> dict[str, Callable[[], Grid]]:
    """For each sheet, the call that reads it."""
    from python_calamine import CalamineWorkbook

    book = unless_damaged(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)), file, "a workbook")

    @cache
    def read(name: str) -> Grid:
        label = f"{file} (sheet {name})" if len(book.sheet_names) > 1 else file
        return unless_damaged(lambda: _grid(book, name, data, label), label, "a workbook")

    return {name: partial(read, name) for name in book.sheet_names}


def _grid(book: Any, name: str, data: bytes, file: str) -> Grid:
    xml = _sheet_xml(data, name)
    # The reader makes room for every cell up to the last one used.
    if extent := re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', xml[:4096]):
        check_shape(int(extent[2]), _column_number(extent[1]) + 1, file)
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(last_row, last_column + 1, file)
    values = sheet.to_python(skip_empty_area=False)
    texts = {value for row in values for value in row if isinstance(value, str)}
    typed = frozenset(number[0] for text in texts if (number := _DOTTED.fullmatch(text.strip())))
    rows = [[cell_text(value) for value in row] for row in values]
    for row, column, text in _valueless(xml):
        check_shape(row, column + 1, file)
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    merged = []
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < bottom and top < len(rows) and any(rows[top][left : left + 1]):
            merged.append(top + 1)
            for below in rows[top + 1 : bottom + 1]:
                below[left : left + 1] = [rows[top][left]]
    cells = stack(rows, file)
    cells.index += 1
    return Grid(file, cells, merged=tuple(sorted(merged)), typed=typed)


def _valueless(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Errors such as #N/A and formulas that were never calculated, which the reader gives as empty cells."""
    for mark, pattern, text in (
        (b't="e"', _ERROR, "#ERROR"),
        (b"<f", _UNCALCULATED, "#UNCALCULATED FORMULA"),
    ):
        for cell in pattern.finditer(xml) if mark in xml else ():
            yield int(cell[2]) - 1, _column_number(cell[1]), text


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _sheet_xml(data: bytes, name: str) -> bytes:
    """The sheet's part of an .xlsx file. Nothing for the other formats."""
    if not data.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return b""
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            if sheet.get("name") == name:
                link = next(value for key, value in sheet.items() if key.endswith("}id"))
                return archive.read("xl/" + targets[link].removeprefix("/").removeprefix("xl/"))
    return b""
