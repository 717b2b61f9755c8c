"""Fill a plain table that GDAL has made. GDAL inserts row by row, which takes up to five times as long."""

import sqlite3

import numpy as np
import pandas as pd

# More gain nothing, as the statement then takes longer to prepare.
MOST_VALUES_AT_ONCE = 8000


def is_plain(table: pd.DataFrame) -> bool:
    """Whether SQLite stores every column as it is. Geometry and dates need GDAL's encoding."""
    return all(str(dtype) in ("bool", "int64", "float64", "str") for dtype in table.dtypes)


def insert_rows(database: sqlite3.Connection, name: str, table: pd.DataFrame) -> None:
    # GDAL's triggers would count the rows one at a time.
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = dict(database.execute(query, (name,)))
    for trigger in triggers:
        database.execute(f"DROP TRIGGER {_quoted(trigger)}")

    columns, width = [_values(table[column]) for column in table], table.shape[1]
    insert = f"INSERT INTO {_quoted(name)} ({', '.join(map(_quoted, table.columns))}) VALUES "
    row = f"({','.join('?' * width)})"
    step = min(MOST_VALUES_AT_ONCE, database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)) // width
    for start in range(0, len(table), step):
        count = min(step, len(table) - start)
        values: list[object] = [None] * (count * width)
        for at, column in enumerate(columns):
            values[at::width] = column[start : start + count].tolist()
        database.execute(insert + ",".join([row] * count), values)

    counted = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
    database.execute(counted, (len(table), name))
    for statement in triggers.values():
        database.execute(statement)


def _values(column: pd.Series) -> np.ndarray:
    """Of the types that Python binds fastest. SQLite stores NaN as NULL."""
    if column.dtype == "str":
        codes, texts = pd.factorize(column, use_na_sentinel=False)
        return texts.to_numpy(object)[codes]
    return column.to_numpy(np.uint8 if column.dtype == bool else None)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
