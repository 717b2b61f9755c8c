"""Splitting delimited text into cells, keeping each row's line number and never losing or shifting a row.

Arrow does the work. Only the lines with a quote or a line break inside a cell pass through Python.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.model.errors import InputError

BLOCK = 200_000  # lines split at a time, which bounds the memory
MAX_BREAKS = 200  # line breaks inside one quoted cell
_HIDDEN = "\0"  # stands for a separator inside quotes


@dataclass(frozen=True)
class Block:
    """Some rows that are not empty: the `lines` on which they start, and their `widths` in cells."""

    lines: np.ndarray
    widths: np.ndarray
    rows: pa.Array
    cells: pa.Array
    first_cells: np.ndarray

    def column(self, place: int) -> pa.Array:
        """Blank where a row is too short. `Splitter.restored` turns these cells into their text."""
        return self.cells.take(pa.array(self.first_cells + place, mask=self.widths <= place)).fill_null("")


class Splitter:
    """Splits UTF-8 that holds no zero byte. A line break inside a cell becomes a space.

    `lone_quotes` gathers the lines with an unpaired quote in the middle of a cell, which is kept as text.
    """

    def __init__(self, data: bytes, file: str, separator: str = ",") -> None:
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self.lines = _lines(data)
        self.lone_quotes: list[int] = []
        self._file, self._separator, self._has_quotes = file, separator, b'"' in data
        self._next_line = 0  # lines before this belong to a row that is already read
        mark, pad = re.escape(separator), " *" if separator == "\t" else r"[ \t]*"
        self._filled = rf"[^\s{mark}]"
        self._plain, self._simple = (
            rf"^{cell}(?:{mark}{cell})*\n?$"
            for cell in (rf'(?:{pad}"[^"{inside}]*"{pad}|[^"{mark}]*)' for inside in (mark, ""))
        )
        end, bare = rf"(?:{mark}|\Z)", rf'[^"{mark}]*+'
        self._cell = re.compile(rf'{pad}"((?:[^"]|"")*+)"{pad}{end}|(?!{pad}")([^{mark}]*+){end}')
        self._cell_with_bare_quotes = re.compile(
            rf'{pad}"([^"]*+(?:"{bare}"[^"]*+)*+)"{pad}{end}|("{bare}"{bare}){end}'
        )

    def blocks(self, first: int = 0, width: int | None = None) -> Iterator[Block]:
        """The rows after the `first` lines. With `width`, a row that spans lines must have so many cells."""
        for start in range(first, len(self.lines), BLOCK):
            yield self._block(start, width)

    def restored(self, cells: pa.Array) -> pa.Array:
        """The text of a block's cells, still to be trimmed."""
        return pc.replace_substring(cells, _HIDDEN, self._separator) if self._has_quotes else cells

    def cells(self, row: str) -> list[str] | None:
        """The cells of one row, or None if its quotes do not pair up."""
        row = row.rstrip("\n")
        cells, position = [], 0
        while position < len(row):
            match = self._cell.match(row, position) or self._cell_with_bare_quotes.match(row, position)
            if match is None:
                return None
            quoted, bare = match.groups()
            cells.append(bare if quoted is None else quoted.replace('""', '"'))
            position = match.end()
        return [*cells, ""] if row.endswith(self._separator) else cells

    def unbalanced(self, line: int) -> InputError:
        message = 'a quote (") is not closed. Close or remove it; inside a quoted cell, write a quote twice.'
        return InputError(message, self._file, line, code="bad_layout")

    def _block(self, start: int, width: int | None) -> Block:
        rows = self._unquoted(start, width)
        filled = pc.match_substring_regex(rows, self._filled).to_numpy(zero_copy_only=False)
        if not filled.all():
            rows = rows.filter(filled)
        split = pc.split_pattern(rows, self._separator)
        offsets = split.offsets.to_numpy()
        return Block(start + 1 + np.flatnonzero(filled), np.diff(offsets), rows, split.values, offsets[:-1])

    def _unquoted(self, start: int, width: int | None) -> pa.Array:
        """A block of lines in which every separator ends a cell."""
        block = self.lines[start : start + BLOCK]
        rewritten = dict.fromkeys(range(start, self._next_line), "")
        if self._has_quotes and pc.any(pc.match_substring(block, '"')).as_py():
            awkward = pc.invert(pc.match_substring_regex(block, self._plain))
            rows = block.filter(awkward)
            hard = pc.invert(pc.match_substring_regex(rows, self._simple))
            places = pc.indices_nonzero(awkward).filter(hard).to_pylist()
            for place, text in zip(places, rows.filter(hard).to_pylist(), strict=True):
                if start + place >= self._next_line:
                    rewritten[start + place] = self._rewrite(start + place, text, width)
                    rewritten.update(dict.fromkeys(range(start + place + 1, self._next_line), ""))
            if len(rows):
                block = pc.replace_with_mask(block, awkward, self._hidden(rows))
            block = pc.replace_substring(block, '"', "")
        rewritten = {line - start: text for line, text in rewritten.items() if line - start < len(block)}
        if not rewritten:
            return block
        mask = np.zeros(len(block), bool)
        mask[list(rewritten)] = True
        return pc.replace_with_mask(block, pa.array(mask), pa.array(rewritten.values(), block.type))

    def _hidden(self, rows: pa.Array) -> pa.Array:
        """The rows with the separators between each pair of quotes hidden."""
        split = pc.split_pattern(rows, '"')
        offsets, parts = split.offsets.to_numpy(), split.values
        inside = (np.arange(len(parts)) - np.repeat(offsets[:-1], np.diff(offsets))) % 2 == 1
        parts = pc.if_else(inside, pc.replace_substring(parts, self._separator, _HIDDEN), parts)
        return pc.binary_join(pa.ListArray.from_arrays(offsets, parts), pa.scalar("", parts.type))

    def _rewrite(self, line: int, text: str, width: int | None) -> str:
        self._next_line = line + 1
        cells = self.cells(text)
        if cells is None:
            cells = self._cells_over_lines(line, text, width)
        elif text.count('"') % 2:
            self.lone_quotes.append(line + 1)
        return self._separator.join([cell.replace(self._separator, _HIDDEN) for cell in cells])

    def _cells_over_lines(self, line: int, text: str, width: int | None) -> list[str]:
        """A quoted cell may span lines, but one that holds whole rows lies between two stray quotes."""
        longest = 0
        for number in range(line + 1, min(line + 1 + MAX_BREAKS, len(self.lines))):
            more = self.lines[number].as_py()
            text, longest = f"{text.rstrip()} {more}", max(longest, more.count(self._separator))
            if '"' in more and (cells := self.cells(text)) is not None:
                swallowed = min(longest, max(cell.count(self._separator) for cell in cells))
                if swallowed >= max(len(cells) - 1, 1) or width not in (None, len(cells)):
                    break
                self._next_line = number + 1
                return cells
        raise self.unbalanced(line + 1)


def is_utf8(data: bytes) -> bool:
    """Found without a copy of the data."""
    try:
        _strings(data, np.array([0, len(data)], np.int64)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _strings(data: bytes, offsets: np.ndarray) -> pa.Array:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def _lines(data: bytes) -> pa.Array:
    """The lines, each with its line break, without copying them."""
    codes, step = np.frombuffer(data, np.uint8), 1 << 24
    ends = [np.flatnonzero(codes[at : at + step] == ord("\n")) + at + 1 for at in range(0, len(data), step)]
    last = [] if data.endswith(b"\n") else [[len(data)]]
    return _strings(data, np.concatenate([[0], *ends, *last]).astype(np.int64))


def count_lines(data: bytes) -> int:
    """Roughly, and before any memory is spent on them."""
    return data.count(b"\n") or data.count(b"\r")
