"""Tables as CSV files that a spreadsheet opens safely."""

import os

import pandas as pd

from gtfs_seat.adapters.files import replacing

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Text that a spreadsheet would run as a formula is led by an apostrophe."""
    words = {name: table[name] for name in table if pd.api.types.is_string_dtype(table[name])}
    safe = {name: cells.str.replace(_FORMULA, r"'\1", regex=True) for name, cells in words.items()}
    # Excel needs a byte order mark to read UTF-8, but scripts do better without one.
    plain = all(cells.str.isascii().all() for cells in words.values())
    with replacing(path) as draft:
        table.assign(**safe).to_csv(
            draft, index=False, encoding="ascii" if plain else "utf-8-sig", lineterminator="\r\n"
        )
