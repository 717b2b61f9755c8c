"""Checks that run whenever a Problem or Timetable is made, as anyone may have edited its tables.

A table that is in order is neither copied nor changed, and costs a few passes over its numbers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import DAY
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

# Beyond the longest railway journey, and far short of a count of seconds since 1970.
_LONGEST = 30 * DAY
_TIME = (-_LONGEST, _LONGEST)
_AMOUNT = (0, np.finfo(float).max)
_RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("start", "end", "arrival", "departure"), _TIME),
    **dict.fromkeys(("trips", "early", "late", "leave_early", "shift", "planning"), _AMOUNT),
    **dict.fromkeys(("fare", "minutes", "standing_density"), _AMOUNT),
    **dict.fromkeys(("seats", "standing", "transfers.minutes"), (0, np.inf)),
    **dict.fromkeys(("run", "stop", "from_stop", "to_stop"), (0, 2**31 - 1)),
    "lon": (-180, 180),
    "lat": (-90, 90),
    "location_type": (0, 1),
    "direction_id": (-1, 1),
}
# Any other number with a fraction may be NaN, and any other text that is missing becomes "".
_NEEDED = {"trips", "fare", "connectors.minutes", "origin", "destination", "stop_id", "zone_id", "run_id"}
_KEYS = {"stops": "stop_id", "routes": "route_id", "runs": "run_id", "zones": "zone_id"}


def checked(
    name: str, table: pd.DataFrame, kinds: Mapping[str, str], optional: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The table with each column of its declared type. Its index and any other columns are kept."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"this must be a DataFrame, not a {type(table).__name__}.", name, code="bad_value")
    if missing := [column for column in kinds if column not in table]:
        message = f"this lacks the {'column' if len(missing) == 1 else 'columns'} {listed(missing, 12)}."
        raise InputError(f"{message} It needs {', '.join(kinds)}.", name, code="missing_column")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError("this column is there twice. Keep one.", name, column=str(twice), code="duplicate")
    changed = {}
    for column, kind in {**kinds, **(optional or {})}.items():
        if column in table:
            given = table[column]
            values = (_text if kind == "str" else _numbers)(name, given, kind)
            if values is not given:
                changed[column] = values.array
    table = table.assign(**changed) if changed else table
    if key := _KEYS.get(name):
        refuse(name, table[key], table[key].duplicated(), "is there twice. Keep one", "duplicate")
    return table


def refuse(name: str, column: pd.Series, faulty: Any, fault: str, code: str = "bad_value") -> None:
    """Raise an InputError for the first `faulty` row, if there is one."""
    if np.any(faulty):
        rows = np.flatnonzero(faulty)
        more = f" Likewise in {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
        value = column.iloc[rows[:1]].tolist()[0]
        message = f"{value!r} in row {column.index[rows[0]]} {fault}.{more}"
        raise InputError(message, name, column=str(column.name), code=code)


def has_plain_index(table: pd.DataFrame) -> bool:
    return table.index.equals(pd.RangeIndex(len(table)))


def renumbered(table: pd.DataFrame) -> pd.DataFrame:
    return table if has_plain_index(table) and table.index.name is None else table.reset_index(drop=True)


def _text(name: str, column: pd.Series, kind: str) -> pd.Series:
    if column.dtype == kind and not column.hasnans:
        return column
    if column.name in _NEEDED:
        refuse(name, column, column.isna(), "is missing. Give an id", "missing_value")
    if pd.api.types.is_float_dtype(column):
        # Whole numbers become floats when pandas pads a column.
        column = column.convert_dtypes().astype(object)
    return column.astype(kind).fillna("")


def _numbers(name: str, column: pd.Series, kind: str) -> pd.Series:
    if column.dtype == kind == "bool":
        return column
    typed = column.dtype == kind
    if typed:
        values = column.to_numpy()
    else:
        # pandas would take a duration for its count of nanoseconds.
        numbers = pd.to_numeric(column.astype(object) if column.dtype.kind in "mM" else column, "coerce")
        values = numbers.to_numpy(float, na_value=np.nan)
        wanted = "true or false" if kind == "bool" else "a number"
        refuse(name, column, np.isnan(values) & column.notna().to_numpy(), f"is not {wanted}")
    keys = (f"{name}.{column.name}", column.name)
    if kind != "float64" or _NEEDED.intersection(keys):
        refuse(name, column, values != values, "is missing. Give a value", "missing_value")
    limits = next((_RANGES[key] for key in keys if key in _RANGES), (-(2**53), 2**53))
    if kind == "bool":
        refuse(name, column, (values != 0) & (values != 1), "is not true or false")
    else:
        refuse(name, column, (values < limits[0]) | (values > limits[1]), f"must be {_allowed(*limits)}")
    if typed:
        return column
    if kind.startswith("int"):
        refuse(name, column, limits != _TIME and values != np.rint(values), "is not a whole number")
        values = np.rint(values)
    return pd.Series(values.astype(kind))


def _allowed(low: float, high: float) -> str:
    if (low, high) == _TIME:
        return "a time in seconds from the start of the service day"
    return f"a number of {low} or more" if high >= _AMOUNT[1] else f"from {low:,} to {high:,}"
