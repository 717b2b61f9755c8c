"""The inputs of an assignment, under the names of the command's options."""

import datetime
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeAlias, TypedDict

import pandas as pd

from gtfs_seat.adapters.tables.columns import SCHEMAS
from gtfs_seat.adapters.tables.parameters import ParameterSource, Settings
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.text import check_encoding
from gtfs_seat.model.errors import InputError

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# Such as "07:00-10:00" or (7, 10).
Hours = str | Sequence[str | int | datetime.time]

_MARKS = {None: "", "point": ".", ".": ".", "comma": ",", ",": ","}


class InputOptions(TypedDict, total=False):
    """The keywords that go with a feed and its demand, named after the options of `gtfs-seat assign`.

    A table is the path of a file or a DataFrame. None is the same as leaving the keyword out.
    """

    capacity: TableSource | None
    """Seats and standing places. Without it, they are assumed by mode."""
    counts: TableSource | Sequence[TableSource] | None
    """One or more tables of passenger counts, from which the demand is estimated."""
    trip_km: float | None
    """The mean distance ridden, for estimating from counts at gates."""
    hold_out: float | None
    """The percentage of the counts to keep out of the estimate, and to score it on."""
    date: datetime.date | str | None
    """The service day. A typical weekday if omitted."""
    zones: TableSource | None
    """Zones, as a table of points, a GIS file or a GeoDataFrame."""
    connectors: TableSource | None
    """Your own walks between zones and stops."""
    vehicles: TableSource | None
    """The vehicles that the capacity table names."""
    fares: TableSource | None
    """A fare for each segment that costs something."""
    feed_fares: bool | None
    """Whether to charge the feed's own fares."""
    merge_duplicates: bool | None
    """Whether to keep only one of each set of identical runs."""
    params: ParameterSource
    """The model's parameters: a TOML file, a mapping or `Parameters`."""
    set: Settings
    """Single parameters, as in `{"solver.gap": 1e-4}`."""
    aliases: TableSource | None
    """Your own codes and names for stops, in the columns `name` and `stop_id`."""
    unknown_places: str | os.PathLike[str] | None
    """Where to write any unknown places, as a file to fill in and give as `aliases`."""
    profile: TableSource | None
    """How trips are spread within long windows: `from`, `to` and `weight`, or a table of counts."""
    hours: Hours | None
    """The part of the day to keep, as in `"07:00-10:00"`."""
    columns: Mapping[str, str] | Sequence[str] | str | None
    """What your tables call our columns, as in `{"trips": "NUM"}`."""
    window: str | None
    """`"arrive"` or `"depart"`: what the demand's hours or periods are times of."""
    period: Mapping[str, Hours] | Hours | None
    """The period of demand that has no times, or the hours of each named period."""
    day_starts: datetime.time | str | int | None
    """Demand before this time belongs at the end of the service day."""
    demand_date: datetime.date | str | None
    """The day to take from demand that covers several. The service day if omitted."""
    max_unknown: float | None
    """The percentage of trips that may have unknown places. 5 if omitted."""
    sheet: Sequence[str] | str | None
    """The sheet, GIS layer or OMX matrix to read, where a file has several."""
    lookup: str | None
    """The OMX lookup that holds the ids, where there are several."""
    crs: str | None
    """The zones' coordinate system, where the file does not give it."""
    encoding: str | None
    """The encoding of files that are not Unicode."""
    decimal: str | None
    """`"point"` or `"comma"`: the decimal mark, where a number such as 1,234 could have either."""


OPTIONS = ("demand", *InputOptions.__annotations__)
FILE_OPTIONS = (
    *("demand", "counts", "capacity", "zones", "connectors", "vehicles", "fares"),
    *("aliases", "profile", "params", "unknown_places"),
)


@dataclass(frozen=True)
class Options:
    """The checked keywords: `demand` and those of `InputOptions` as attributes, and None if not given."""

    given: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(name)
        return self.given.get(name)

    @property
    def counts(self) -> list[TableSource]:
        """Always a list, which is empty if there are no counts."""
        return _several(self.given.get("counts"))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        for name in keywords:
            if name not in OPTIONS:
                nearest = get_close_matches(name, OPTIONS, 1, 0)[0]
                raise InputError(f"{name} is not an input. Did you mean {nearest}?", code="unknown_key")
        options = cls(keywords)
        km = options.trip_km
        if km is not None and (
            isinstance(km, bool) or not (isinstance(km, Real) and 0 < float(km) < math.inf)
        ):
            message = f"--trip-km {km} is not a distance. Give the mean kilometres ridden, as in 9.5."
            raise InputError(message, code="bad_option")
        for flag, share in (("--max-unknown", options.max_unknown), ("--hold-out", options.hold_out)):
            if share is not None and not (isinstance(share, Real) and 0 <= float(share) <= 100):
                raise InputError(
                    f"{flag} {share} is not a percentage. Give a number from 0 to 100.", code="bad_option"
                )
        for name in ("feed_fares", "merge_duplicates"):
            if (value := getattr(options, name)) not in (True, False, None):
                raise InputError(f"{name} is {value!r}, but must be true or false.", code="bad_option")
        return options

    def reader(self) -> Reader:
        decimal = None if self.decimal is None else str(self.decimal).lower()
        if decimal not in _MARKS:
            raise InputError(f"--decimal {self.decimal} is unknown. Give point or comma.", code="bad_option")
        if self.encoding is not None:
            check_encoding(str(self.encoding))
        return Reader(_column_names(self.columns), _texts(self.sheet), self.encoding, _MARKS[decimal])


def _several(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _texts(value: Any) -> list[str]:
    return [str(each) for each in _several(value)]


def _column_names(columns: Any) -> dict[str, str]:
    if isinstance(columns, Mapping):
        pairs = [(str(name), str(header)) for name, header in columns.items()]
    else:
        parts = [part for text in _texts(columns) for part in re.split(r",(?=\s*\w+=)", text)]
        pairs = [part.partition("=")[::2] for part in parts]
    known = [name for schema in SCHEMAS for name in schema.columns]
    names = {name.strip().lower(): header.strip() for name, header in pairs}
    for name, header in names.items():
        if not header:
            raise InputError(
                f"--columns {name} lacks your column's name. Write it as in trips=COUNT.", code="bad_option"
            )
        if name not in known:
            nearest = get_close_matches(name, known, 1, 0)[0]
            fix = f"Our name comes first: {header}={name}." if header in known else f"Did you mean {nearest}?"
            raise InputError(
                f"--columns {name}={header}: no table has a column {name}. {fix}", code="unknown_key"
            )
    return names
