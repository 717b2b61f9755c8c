"""A GTFS file as columns of cells, under a header that is checked."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.adapters.delimited import BLOCK, Block, Splitter, count_lines, is_utf8
from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError, Issue

_EMPTY = ", \t\r\n\f"


@dataclass(frozen=True)
class Rows:
    """Row r is on line `lines[r]`, and its trimmed cell is `values[codes[r]]` for `cells[column]`."""

    lines: np.ndarray
    cells: dict[str, tuple[np.ndarray, pa.Array]]
    issues: tuple[Issue, ...] = ()


def split_rows(
    data: bytes, file: str, required: list[str], optional: list[str] | None, encoding: str | None
) -> Rows:
    """Empty rows are skipped. Empty cells past the last column are ignored, and missing ones are blank.

    If `optional` is None, every column is read.
    """
    data, issues = _as_utf8(data, file, encoding)
    if count_lines(data) > limits.MAX_ROWS + 1:
        message = f"Has more than {limits.MAX_ROWS:,} rows, which is the limit. {limits.ADVICE}"
        raise InputError(message, file, code="too_large")
    splitter = Splitter(data, file)
    lines = splitter.lines
    first = next((number for number, line in enumerate(lines[:BLOCK]) if line.as_py().strip(_EMPTY)), -1)
    if first < 0:
        return Rows(np.zeros(0, np.int64), {})
    header = _header(splitter, file, first + 1)
    optional = list(filter(None, header)) if optional is None else optional
    chunks: dict[str, list[pa.Array]] = {name: [] for name in required + optional if name in header}
    missing = [name for name in required if name not in header] or ([] if chunks else optional)
    if missing and len(lines) > first + 1:
        raise _missing_columns(missing, header, file, first + 1)
    numbers, short = [np.zeros(0, np.int64)], []
    for block in splitter.blocks(first + 1, len(header)):
        _refuse_extra_cells(block, len(header), file)
        numbers.append(block.lines)
        short += block.lines[block.widths < len(header)].tolist()
        for name, column in chunks.items():
            column.append(block.column(header.index(name)).dictionary_encode())
        del block  # The next one can then use its memory.
    for faulty, fault in (
        (short, "fewer cells than the header. The rest were taken as blank."),
        (splitter.lone_quotes, 'an unbalanced quote ("), which was kept as text.'),
    ):
        if faulty:
            message = f"{len(faulty):,} row(s) have {fault}"
            issues.append(Issue("warning", message, file, faulty[0], code="repaired"))
    cells = {name: _joined(chunks.pop(name), splitter) for name in list(chunks)}
    rows = Rows(np.concatenate(numbers), cells, tuple(issues))
    _refuse_second_header(rows, file)
    return rows


def _as_utf8(data: bytes, file: str, encoding: str | None) -> tuple[bytes, list[Issue]]:
    issues: list[Issue] = []
    if b"\0" in data or not is_utf8(data):
        text, issues = decode(data, file, encoding)
        data = text.encode(errors="replace")
        if b"\0" in data:
            line = data.count(b"\n", 0, data.index(b"\0")) + 1
            raise InputError(
                "Holds bytes that are not text. Export the feed again.", file, line, code="file_unreadable"
            )
    return data.removeprefix(b"\xef\xbb\xbf").removesuffix(b"\x1a"), issues


def _header(splitter: Splitter, file: str, line: int) -> list[str]:
    text = splitter.lines[line - 1].as_py()
    if text.count(",") >= limits.MAX_COLUMNS and text.rstrip(",\n").count(",") >= limits.MAX_COLUMNS:
        raise InputError(
            f"Has more than {limits.MAX_COLUMNS:,} columns, which is the limit.", file, line, code="too_large"
        )
    cells = splitter.cells(text)
    if cells is None and "," in text:
        raise splitter.unbalanced(line)
    names = [cell.strip().lstrip("\ufeff").lower().replace(" ", "_") for cell in cells or [text]]
    while names and not names[-1]:
        names.pop()
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(
                "The header names this column twice. Remove one of the two.",
                file,
                line,
                name,
                code="duplicate",
            )
    return names


def _missing_columns(missing: list[str], header: list[str], file: str, line: int) -> InputError:
    if len(header) == 1 and (separator := re.search(r"[;\t|]", header[0])):
        name = {";": "semicolons", "\t": "tabs", "|": "bars"}[separator.group()]
        return InputError(
            f"Cells are separated by {name}. Save it with commas, as GTFS requires.",
            file,
            line,
            code="bad_layout",
        )
    return InputError(
        f"The header lacks {', '.join(missing)}. The first line must name the columns; here it reads "
        f"{','.join(header)[:120]!r}.",
        file,
        line,
        code="missing_column",
    )


def _refuse_extra_cells(block: Block, width: int, file: str) -> None:
    long = block.widths > width
    if long.any():
        trimmed = pc.utf8_rtrim(block.rows.filter(long), ", \t\n")
        extra = pc.count_substring(trimmed, ",").to_numpy() >= width
        if extra.any():
            raise InputError(
                f"The row has more cells than the header's {width}. Put quotes around "
                "any text that contains a comma, and write decimals with a point.",
                file,
                int(block.lines[long][extra][0]),
                code="bad_layout",
            )


def _refuse_second_header(rows: Rows, file: str) -> None:
    repeats = np.zeros(len(rows.lines), np.int8)
    for name, (codes, values) in rows.cells.items():
        is_name = pc.equal(pc.utf8_lower(pc.utf8_ltrim(values, "\ufeff")), name)
        repeats += is_name.to_numpy(zero_copy_only=False)[codes]
    again = rows.lines[repeats >= max(min(len(rows.cells), 2), 1)]
    if len(again):
        raise InputError(
            "The header is repeated here. Remove this line.", file, int(again[0]), code="bad_layout"
        )


def _joined(chunks: list[pa.DictionaryArray], splitter: Splitter) -> tuple[np.ndarray, pa.Array]:
    if not chunks:
        return np.zeros(0, np.int32), pa.array([], pa.large_string())
    column = pa.chunked_array(chunks).unify_dictionaries().combine_chunks()
    values = pc.utf8_trim_whitespace(splitter.restored(column.dictionary))
    return column.indices.to_numpy(), values
