"""Tables as CSV files that a spreadsheet opens safely."""

import csv
import os
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from gtfs_seat.adapters.files import replacing

# A spreadsheet runs nothing for a plain number, and such an id must still join to the feed's.
_FORMULA = re.compile(r"(?![+-][0-9]+(\.[0-9]+)?\Z)(\s*[=+\-@]|[\t\r])")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    words = [name for name in table if pd.api.types.is_string_dtype(table[name])]
    texts = {name: table[name].dropna().unique() for name in words}
    safe = {name: table[name].map({text: _as_text(text) for text in texts[name]}) for name in words}
    encoding = _encoding(text for each in texts.values() for text in each)
    with replacing(path) as draft:
        table.assign(**safe).to_csv(draft, index=False, encoding=encoding, lineterminator="\r\n")


def write_rows(rows: Sequence[Sequence[str]], path: str | os.PathLike[str]) -> None:
    """Rows of text, which need not be equally long."""
    encoding = _encoding(map("".join, rows))
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def _as_text(cell: str) -> str:
    """Text that a spreadsheet would run as a formula is led by an apostrophe."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _encoding(texts: Iterable[str]) -> str:
    """Excel needs a byte order mark to read UTF-8, but scripts do better without one."""
    return "ascii" if all(text.isascii() for text in texts) else "utf-8-sig"
