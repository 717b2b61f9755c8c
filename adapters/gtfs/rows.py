"""Split a GTFS file into cells, keeping each row's line number and never losing or shifting a row.

Arrow splits the plain lines. Only those with a comma, quote or line break inside quotes pass through Python.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError, Issue

BLOCK = 200_000  # lines split at a time, which bounds the memory
MAX_BREAKS = 50  # line breaks inside one quoted cell
HIDDEN_COMMA = "\0"  # stands for a comma inside quotes; `_as_utf8` lets no real one through

_EMPTY = ", \t\n\f"
_PLAIN_CELL = r'(?:[ \t]*"[^",]*"[ \t]*|[^",]*)'
_PLAIN_LINE = rf"^{_PLAIN_CELL}(?:,{_PLAIN_CELL})*\n?$"
_CELL = re.compile(r'[ \t]*"((?:[^"]|"")*+)"[ \t]*(?:,|\Z)|(?![ \t]*")([^,]*+)(?:,|\Z)')
_CELL_WITH_BARE_QUOTES = re.compile(
    r'[ \t]*"([^"]*+(?:"[^",]*+"[^"]*+)*+)"[ \t]*(?:,|\Z)|("[^",]*+"[^",]*+)(?:,|\Z)'
)


@dataclass(frozen=True)
class Rows:
    """Row r is on line `lines[r]`, and its trimmed cell is `values[codes[r]]` for `cells[column]`."""

    lines: np.ndarray
    cells: dict[str, tuple[np.ndarray, pa.Array]]
    issues: tuple[Issue, ...] = ()


def split_rows(
    data: bytes, file: str, required: list[str], optional: list[str], encoding: str | None
) -> Rows:
    """Empty rows are skipped. Empty cells past the last column are ignored, and missing ones are blank."""
    data, issues = _as_utf8(data, file, encoding)
    lines = _lines(data, file)
    first = next((number for number, line in enumerate(lines[:BLOCK]) if line.as_py().strip(_EMPTY)), -1)
    if first < 0:
        return Rows(np.zeros(0, np.int64), {})
    header = _header(lines[first].as_py(), file, first + 1)
    wanted = [name for name in required + optional if name in header]
    splitter = _Splitter(lines, header, file, wanted, b'"' in data)
    missing = [name for name in required if name not in header] or ([] if wanted else optional)
    if missing and len(lines) > first + 1:
        raise _missing_columns(missing, header, file, first + 1)
    for start in range(first + 1, len(lines), BLOCK):
        splitter.add_block(start)
    return splitter.rows(issues)


def _as_utf8(data: bytes, file: str, encoding: str | None) -> tuple[bytes, list[Issue]]:
    issues: list[Issue] = []
    if b"\0" in data or not _is_utf8(data):
        text, issues = decode(data, file, encoding)
        data = text.encode(errors="replace")
        if b"\0" in data:
            line = data.count(b"\n", 0, data.index(b"\0")) + 1
            raise InputError("Holds bytes that are not text. Export the feed again.", file, line)
    data = data.removeprefix(b"\xef\xbb\xbf").removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, issues


def _is_utf8(data: bytes) -> bool:
    try:
        _strings(data, np.array([0, len(data)], np.int64)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _strings(data: bytes, offsets: np.ndarray) -> pa.Array:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def _lines(data: bytes, file: str) -> pa.Array:
    """The lines, each with its line break, without copying them."""
    if data.count(b"\n") > limits.MAX_ROWS + 1:
        raise InputError(f"Has more than {limits.MAX_ROWS:,} rows, which is the limit. {limits.ADVICE}", file)
    codes, step = np.frombuffer(data, np.uint8), 1 << 24
    ends = [np.flatnonzero(codes[at : at + step] == ord("\n")) + at + 1 for at in range(0, len(data), step)]
    last = [] if data.endswith(b"\n") else [[len(data)]]
    return _strings(data, np.concatenate([[0], *ends, *last]).astype(np.int64))


def _header(text: str, file: str, line: int) -> list[str]:
    if text.count(",") >= limits.MAX_COLUMNS and text.rstrip(",\n").count(",") >= limits.MAX_COLUMNS:
        raise InputError(f"Has more than {limits.MAX_COLUMNS:,} columns, which is the limit.", file, line)
    cells = _cells(text.rstrip("\n"))
    if cells is None and "," in text:
        raise _unbalanced(file, line)
    names = [cell.strip().lstrip("\ufeff").lower().replace(" ", "_") for cell in cells or [text]]
    while names and not names[-1]:
        names.pop()
    for name in names:
        if name and names.count(name) > 1:
            raise InputError("The header names this column twice. Remove one of the two.", file, line, name)
    return names


def _missing_columns(missing: list[str], header: list[str], file: str, line: int) -> InputError:
    if len(header) == 1 and (separator := re.search(r"[;\t|]", header[0])):
        name = {";": "semicolons", "\t": "tabs", "|": "bars"}[separator.group()]
        return InputError(
            f"Cells are separated by {name}. Save it with commas, as GTFS requires.", file, line
        )
    return InputError(
        f"The header lacks {', '.join(missing)}. The first line must name the columns; here it reads "
        f"{','.join(header)[:120]!r}.",
        file,
        line,
    )


def _unbalanced(file: str, line: int) -> InputError:
    message = 'A quote (") is not closed. Close or remove it; inside a quoted cell, write a quote twice.'
    return InputError(message, file, line)


def _cells(text: str) -> list[str] | None:
    """The cells of one row, or None if its quotes do not pair up."""
    cells, position = [], 0
    while position < len(text):
        match = _CELL.match(text, position) or _CELL_WITH_BARE_QUOTES.match(text, position)
        if match is None:
            return None
        quoted, bare = match.groups()
        cells.append(bare if quoted is None else quoted.replace('""', '"'))
        position = match.end()
    return [*cells, ""] if text.endswith(",") else cells


class _Splitter:
    def __init__(
        self, lines: pa.Array, header: list[str], file: str, wanted: list[str], has_quotes: bool
    ) -> None:
        self._lines, self._header, self._file, self._has_quotes = lines, header, file, has_quotes
        self._columns: dict[str, list[pa.DictionaryArray]] = {name: [] for name in wanted}
        self._numbers: list[np.ndarray] = [np.zeros(0, np.int64)]
        self._short: list[np.ndarray] = [np.zeros(0, np.int64)]
        self._lone_quotes: list[int] = []
        self._next_line = 0  # lines before this belong to a row that is already read

    def add_block(self, start: int) -> None:
        block = self._unquoted(start)
        filled = pc.match_substring_regex(block, r"[^\s,]").to_numpy(zero_copy_only=False)
        block, numbers = block.filter(filled), start + 1 + np.flatnonzero(filled)
        if not len(block):
            return
        split = pc.split_pattern(block, ",")
        offsets = split.offsets.to_numpy()
        counts = np.diff(offsets)
        self._refuse_extra_cells(block, counts, numbers)
        self._numbers.append(numbers)
        self._short.append(numbers[counts < len(self._header)])
        for name, chunks in self._columns.items():
            place = self._header.index(name)
            cells = split.values.take(pa.array(offsets[:-1] + place, mask=counts <= place))
            chunks.append(cells.fill_null("").dictionary_encode())

    def rows(self, issues: list[Issue]) -> Rows:
        lines = np.concatenate(self._numbers)
        cells = {name: _joined(self._columns.pop(name)) for name in list(self._columns)}
        self._refuse_second_header(lines, cells)
        short = np.concatenate(self._short)
        if len(short):
            message = f"{len(short):,} row(s) have fewer cells than the header. The rest were taken as blank."
            issues.append(Issue("warning", message, self._file, int(short[0])))
        if self._lone_quotes:
            message = (
                f'{len(self._lone_quotes):,} row(s) have an unbalanced quote ("), which was kept as text.'
            )
            issues.append(Issue("warning", message, self._file, self._lone_quotes[0]))
        return Rows(lines, cells, tuple(issues))

    def _unquoted(self, start: int) -> pa.Array:
        """A block of lines in which every comma ends a cell."""
        block = self._lines[start : start + BLOCK]
        rewritten = dict.fromkeys(range(start, self._next_line), "")
        if self._has_quotes and pc.any(pc.match_substring(block, '"')).as_py():
            places = pc.indices_nonzero(pc.invert(pc.match_substring_regex(block, _PLAIN_LINE)))
            for place, text in zip(places.to_pylist(), block.take(places).to_pylist(), strict=True):
                if start + place >= self._next_line:
                    rewritten[start + place] = self._rewrite(start + place, text)
                    rewritten.update(dict.fromkeys(range(start + place + 1, self._next_line), ""))
            block = pc.replace_substring(block, '"', "")
        rewritten = {line - start: text for line, text in rewritten.items() if line - start < len(block)}
        if not rewritten:
            return block
        mask = np.zeros(len(block), bool)
        mask[list(rewritten)] = True
        return pc.replace_with_mask(block, pa.array(mask), pa.array(rewritten.values(), block.type))

    def _rewrite(self, line: int, text: str) -> str:
        self._next_line = line + 1
        cells = _cells(text.rstrip("\n"))
        if cells is None:
            cells = self._cells_over_lines(line, text)
        elif text.count('"') % 2:
            self._lone_quotes.append(line + 1)
        return ",".join([cell.replace(",", HIDDEN_COMMA) for cell in cells])

    def _cells_over_lines(self, line: int, text: str) -> list[str]:
        """A quoted cell may span lines, unless one could be a row that a stray quote would swallow."""
        for more in self._lines[line + 1 : line + 1 + MAX_BREAKS].to_pylist():
            if more.count(",") >= len(self._header) - 1:
                break
            text = f"{text.rstrip()} {more}"
            self._next_line += 1
            cells = _cells(text.rstrip("\n"))
            if cells is not None:
                if len(cells) == len(self._header):
                    return cells
                break
        raise _unbalanced(self._file, line + 1)

    def _refuse_extra_cells(self, block: pa.Array, counts: np.ndarray, numbers: np.ndarray) -> None:
        long = counts > len(self._header)
        if long.any():
            trimmed = pc.utf8_rtrim(block.filter(long), ", \t\n")
            extra = pc.count_substring(trimmed, ",").to_numpy() + 1 - len(self._header)
            if (extra > 0).any():
                raise InputError(
                    f"The row has more cells than the header's {len(self._header)}. Put quotes around "
                    "any text that contains a comma, and write decimals with a point.",
                    self._file,
                    int(numbers[long][extra > 0][0]),
                )

    def _refuse_second_header(self, lines: np.ndarray, cells: dict[str, tuple[np.ndarray, pa.Array]]) -> None:
        repeats = np.zeros(len(lines), np.int8)
        for name, (codes, values) in cells.items():
            is_name = pc.equal(pc.utf8_lower(pc.utf8_ltrim(values, "\ufeff")), name)
            repeats += is_name.to_numpy(zero_copy_only=False)[codes]
        again = lines[repeats >= max(min(len(cells), 2), 1)]
        if len(again):
            raise InputError("The header is repeated here. Remove this line.", self._file, int(again[0]))


def _joined(chunks: list[pa.DictionaryArray]) -> tuple[np.ndarray, pa.Array]:
    if not chunks:
        return np.zeros(0, np.int32), pa.array([], pa.large_string())
    column = pa.chunked_array(chunks).unify_dictionaries().combine_chunks()
    values = pc.utf8_trim_whitespace(pc.replace_substring(column.dictionary, HIDDEN_COMMA, ","))
    return column.indices.to_numpy(), values
