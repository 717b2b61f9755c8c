"""One service day of a feed, checked and expanded.

Ids are text, and "" where there is none. Times are whole seconds after the start of the service day: they
pass 86,400 after midnight, and are negative on a run of the day before until it passes midnight. Every
table has a plain index from 0, and integer columns named after a table hold row numbers in it.
"""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gtfs_seat.model.timetable_checks import Tables, checked_timetable

COLUMNS: dict[str, dict[str, str]] = {
    # Every stop and station of the feed, served or not. `location_type` is 0 or 1.
    "stops": {
        "stop_id": "str",
        "stop_code": "str",
        "stop_name": "str",
        "lon": "float64",
        "lat": "float64",
        "location_type": "int64",
        "parent_station": "str",
    },
    # `route_type` is the feed's own, which may be an extended one.
    "routes": {
        "route_id": "str",
        "route_short_name": "str",
        "route_long_name": "str",
        "route_type": "int64",
        "route_color": "str",
    },
    # `run_id` is unique. `direction_id` is -1 where the feed gives none. `continues_as` is the `run_id`
    # on which riders may stay in their seats. Capacities are NaN until a capacity table is applied.
    "runs": {
        "run_id": "str",
        "trip_id": "str",
        "route_id": "str",
        "direction_id": "int64",
        "headsign": "str",
        "shape_id": "str",
        "block_id": "str",
        "continues_as": "str",
        "seats": "float64",
        "standing": "float64",
        "capacity_assumed": "bool",
    },
    # Sorted by run, then along it. Each run has two calls or more, and its times never go back.
    "calls": {
        "run": "int32",
        "stop": "int32",
        "stop_sequence": "int64",
        "arrival": "int32",
        "departure": "int32",
        "pickup": "bool",
        "drop_off": "bool",
    },
    # Rules for changing vehicle, between stops (never stations). A blank route or trip matches any, and
    # the matching row of highest `rank` holds. `minutes` is the least time the change takes: infinite if
    # it is forbidden, NaN if the parameters decide.
    "transfers": {
        "from_stop": "int32",
        "to_stop": "int32",
        "from_route_id": "str",
        "to_route_id": "str",
        "from_trip_id": "str",
        "to_trip_id": "str",
        "minutes": "float64",
        "rank": "int64",
    },
}
# A table may lack these, or leave them blank. `copy_of` is the feed's trip that an edit copied to make a run,
# and `vehicle` names the vehicle that works it. See also `source_trips` and `misplaced`.
OPTIONAL_COLUMNS: dict[str, dict[str, str]] = {
    "stops": {"misplaced": "bool"},
    "runs": {"copy_of": "str", "vehicle": "str", "trip_short_name": "str"},
}
# Ends the `run_id` of another service day's run: "@-1d" for the day before, "@+1d" for the next.
OTHER_DAY = r"@([-+]\d+)d'*$"


def service_day(run_ids: pd.Series) -> np.ndarray:
    """For each run: 0 if it is the date's own, -1 if it is the previous day's, 1 if the next day's."""
    days = np.zeros(len(run_ids), np.int64)
    marked = run_ids.str.endswith(("d", "'")).to_numpy(bool)
    days[marked] = run_ids[marked].str.extract(OTHER_DAY, expand=False).fillna("0").astype(np.int64)
    return days


def source_trips(runs: pd.DataFrame) -> pd.Series:
    """The feed's trip behind each run: the one that an edit made it a `copy_of`, or else its own."""
    if "copy_of" not in runs:
        return runs["trip_id"]
    copied = runs["copy_of"].fillna("").astype("str")
    return copied.where(copied != "", runs["trip_id"])


def misplaced(stops: pd.DataFrame) -> np.ndarray:
    """Whether each stop cannot be where it says, so that nothing may be inferred from its position."""
    return stops["misplaced"].eq(True).to_numpy(bool) if "misplaced" in stops else np.zeros(len(stops), bool)


def empty_table(columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})


@dataclass(frozen=True)
class Timetable:
    """The tables are described in `COLUMNS`. A shape is an array of (lon, lat) rows.

    Change one with `dataclasses.replace`, giving any subset of the runs, calls or stops in any order. The
    calls of a run or stop that is left out go with it. A missing column or a bad value raises `InputError`.
    `source` tells an export where the feed's other fields are. It has no effect on any result.
    """

    date: datetime.date
    stops: pd.DataFrame
    routes: pd.DataFrame
    runs: pd.DataFrame
    calls: pd.DataFrame
    transfers: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["transfers"]))
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    timezone: str = "UTC"
    agency_name: str = ""
    source: object = field(default=None, repr=False, compare=False)
    # The tables as they were last checked, which `replace` hands on to the next check.
    _checked: Tables | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        tables = checked_timetable(vars(self), COLUMNS, self._checked)
        vars(self).update(tables, _checked=tables)
