"""A CSV file, a Parquet file or a DataFrame as a grid of trimmed text."""

import datetime
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.adapters.delimited import Splitter, count_lines
from gtfs_seat.adapters.tables.sources import check_shape
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError

# How far down a title may push the header.
HEAD_ROWS = 100
# In the order that settles a tie, as commas also occur in numbers and names.
_SEPARATORS = "\t;|,"
# Below the count at which Python starts to look for garbage, which would double the time.
_BATCH_ROWS = 300
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_PADDING = " \t\r\n\xa0\u202f\u2009\u3000" + _INVISIBLE
_EXACT_WHOLE = 2**53


@dataclass(frozen=True)
class Grid:
    """The columns of `cells` are numbered from 0, and its index is each row's line in the file.

    `separator` is "" if the source stores numbers as numbers. `widths` is the count of cells on each line.
    `merged` has the first line of each merged cell whose value was repeated down its rows. `typed` has
    a workbook's cells that look like numbers with a point but are text.
    """

    file: str
    cells: pd.DataFrame
    separator: str = ""
    widths: pd.Series | None = None
    merged: tuple[int, ...] = ()
    typed: frozenset[str] | None = None

    def __post_init__(self) -> None:
        filled = (self.cells != "").any(axis=1)
        if not filled.all():
            object.__setattr__(self, "cells", self.cells[filled])


def text_grid(text: str, file: str, recognised: Callable[[Sequence[str]], int]) -> Grid:
    """`recognised` counts the column names in a row, which helps to tell the separator."""
    text = _composed(text)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] not in '"\r' else _find_separator(text, recognised)
    if separator == " ":
        text = re.sub(r'("[^"\r\n]*")|(?<![^\r\n]) +|( ) *', r"\1\2", text)
    data = text.encode("utf-8", "replace")
    check_shape(count_lines(data), 1, file)
    splitter = Splitter(data, file, separator)
    blocks = [block for block in splitter.blocks() if len(block.lines)]
    if not blocks:
        return Grid(file, pd.DataFrame({0: []}, dtype="str"), separator)
    widths = pd.concat([pd.Series(block.widths, block.lines) for block in blocks])
    check_shape(len(widths), widths.max(), file)
    columns = (pa.concat_arrays([block.column(n) for block in blocks]) for n in range(widths.max()))
    return Grid(file, _trimmed(map(splitter.restored, columns)).set_axis(widths.index), separator, widths)


def parquet_frame(data: bytes, file: str) -> pd.DataFrame:
    from pyarrow import parquet

    reader = unless_damaged(lambda: parquet.ParquetFile(io.BytesIO(data)), file, "Parquet")
    check_shape(reader.metadata.num_rows, reader.metadata.num_columns, file)
    return unless_damaged(lambda: reader.read().to_pandas(), file, "Parquet")


def frame_grid(frame: pd.DataFrame, file: str, keep_index: bool = False) -> Grid:
    """Lines are numbered as if the frame were saved as CSV: its first row is line 2."""
    check_shape(len(frame), len(frame.columns), file)
    if keep_index or any(name is not None and name not in frame.columns for name in frame.index.names):
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    columns = {
        number: pd.concat([pd.Series([cell_text(name)], dtype="str"), column_text(frame.iloc[:, number])])
        .str.strip(_PADDING)
        .array
        for number, name in enumerate(frame.columns)
    }
    return Grid(file, pd.DataFrame(columns, index=np.arange(len(frame) + 1) + 1))


def column_text(column: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        whole = (values == np.rint(values)) & (np.abs(values) < _EXACT_WHOLE)
        as_whole = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
        as_float = pa.array(values, from_pandas=True).cast(pa.string())
        return pd.Series(as_whole, dtype="str").where(whole, pd.Series(as_float, dtype="str").fillna(""))
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        codes, distinct = np.arange(len(column)), column
    return pd.Series(pd.array([*map(cell_text, distinct), ""], dtype="str").take(codes))


def cell_text(value: Any) -> str:
    """A stored value as a person would type it. A whole number has no ".0", so that it can be an id."""
    if isinstance(value, str):
        return _composed(value)
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.0f}" if value.is_integer() else repr(float(value))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.timedelta):
        return clock(value.total_seconds())
    if isinstance(value, datetime.datetime):
        return f"{pd.Timestamp(value.replace(tzinfo=None)).round('s')}{value:%z}"
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return str(value)


def _composed(text: str) -> str:
    """One spelling for text that looks the same, as macOS stores accents apart from their letters."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode("utf-8", "replace").decode()).replace("\xa0", " ")


def unless_damaged(read: Callable[[], Any], file: str, kind: str) -> Any:
    try:
        return read()
    except (KeyboardInterrupt, MemoryError, InputError):
        raise
    # Compiled readers raise errors of many kinds on a damaged file, and Rust's are no Exception.
    except BaseException as error:
        message = f"cannot be read as {kind} ({error}). Save it again with no password, or as CSV."
        raise InputError(message, file, code="file_unreadable") from None


def _find_separator(text: str, recognised: Callable[[Sequence[str]], int]) -> str:
    head = [line for line in re.split(r"[\r\n]+", text[:2_000_000], maxsplit=HEAD_ROWS)[:HEAD_ROWS] if line]

    def fit(separator: str) -> tuple[int, int]:
        rows = [
            re.sub(r'"[^"]*"', lambda m: m[0].replace(separator, ""), line).split(separator) for line in head
        ]
        even = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        names = max((recognised(row) for row in rows if len(row) > 1), default=0)
        return (names if names > 1 else 0), even

    best = max(_SEPARATORS, key=fit)
    if fit(best) == (0, 0):
        names, even = fit(" ")
        return " " if names or even > 1 or '" "' in text[:HEAD_ROWS] else ","
    return best


def stack(rows: Iterable[list[str]], file: str) -> pd.DataFrame:
    """The rows as a frame, taken in batches so that few Python objects exist at once."""
    rows, count = iter(rows), 0
    columns: list[list[pa.Array]] = [[]]
    while batch := list(islice(rows, _BATCH_ROWS)):
        width = max(len(columns), *map(len, batch))
        check_shape(count + len(batch), width, file)
        columns += [[pa.repeat("", count)] for _ in range(width - len(columns))]
        for chunks, cells in zip_longest(columns, zip_longest(*batch, fillvalue="")):
            chunks.append(pa.array(cells or [""] * len(batch), pa.string()))
        count += len(batch)
    return _trimmed(pa.chunked_array(chunks, pa.string()).combine_chunks() for chunks in columns)


def _trimmed(columns: Iterable[pa.Array]) -> pd.DataFrame:
    return pd.DataFrame(
        {n: pd.array(pc.utf8_trim(column, _PADDING), dtype="str") for n, column in enumerate(columns)}
    )
