"""Tables as CSV files that a spreadsheet opens safely."""

import os

import pandas as pd

from gtfs_seat.adapters.files import replacing

_FORMULA = r"\s*[=+\-@]|[\t\r]"
# A spreadsheet runs nothing for these, and they must still join to the feed's ids.
_NUMBER = r"[+-][0-9]+(\.[0-9]+)?"


def as_text(cells: pd.Series) -> pd.Series:
    """Text that a spreadsheet would run as a formula is led by an apostrophe."""
    return cells.mask(cells.str.match(_FORMULA) & ~cells.str.fullmatch(_NUMBER), "'" + cells)


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str], header: bool = True) -> None:
    words = {name: table[name] for name in table if pd.api.types.is_string_dtype(table[name])}
    safe = {name: as_text(cells) for name, cells in words.items()}
    # Excel needs a byte order mark to read UTF-8, but scripts do better without one.
    plain = all(cells.dropna().str.isascii().all() for cells in words.values())
    with replacing(path) as draft:
        pd.DataFrame({name: safe.get(name, table[name]) for name in table}).to_csv(
            draft,
            index=False,
            header=header,
            encoding="ascii" if plain else "utf-8-sig",
            lineterminator="\r\n",
        )
