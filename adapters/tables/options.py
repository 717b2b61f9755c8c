"""The inputs of an assignment, under the names of the command's options."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from gtfs_seat.adapters.tables.columns import SCHEMAS
from gtfs_seat.adapters.tables.parameters import ParameterSource, Settings
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.text import check_encoding
from gtfs_seat.model.errors import InputError

_MARKS = {None: "", "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Options:
    """Each table is a path or a DataFrame. docs/commands.md describes them all."""

    demand: Any = None
    capacity: Any = None
    zones: Any = None
    connectors: Any = None
    vehicles: Any = None
    fares: Any = None
    params: ParameterSource = None
    set: Settings = None
    date: datetime.date | str | None = None
    feed_fares: bool = False
    columns: Mapping[str, str] | Sequence[str] | str | None = None
    window: str | None = None
    period: Mapping[str, str] | Sequence[str] | str | None = None
    day_starts: datetime.time | str | None = None
    demand_date: datetime.date | str | None = None
    max_unknown: float | None = None
    sheet: Sequence[str] | str | None = None
    lookup: str | None = None
    crs: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        known = [each.name for each in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(
                    f"{name} is not an input. Did you mean {get_close_matches(name, known, 1, 0)[0]}?"
                )
        options = cls(**keywords)
        share = options.max_unknown
        if share is not None and not (isinstance(share, int | float) and 0 <= share <= 100):
            raise InputError(f"--max-unknown {share} is not a percentage. Give a number from 0 to 100.")
        if options.feed_fares not in (True, False, None):
            raise InputError(f"feed_fares is {options.feed_fares!r}, but must be true or false.")
        return options

    def reader(self) -> Reader:
        decimal = None if self.decimal is None else str(self.decimal).lower()
        if decimal not in _MARKS:
            raise InputError(f"--decimal {self.decimal} is unknown. Give point or comma.")
        if self.encoding is not None:
            check_encoding(str(self.encoding))
        return Reader(_column_names(self.columns), _texts(self.sheet), self.encoding, _MARKS[decimal])


def _texts(value: Any) -> list[str]:
    return (
        []
        if value is None
        else [str(each) for each in value]
        if isinstance(value, list | tuple)
        else [str(value)]
    )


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
            raise InputError(f"--columns {name} lacks your column's name. Write it as in trips=COUNT.")
        if name not in known:
            nearest = get_close_matches(name, known, 1, 0)[0]
            fix = f"Our name comes first: {header}={name}." if header in known else f"Did you mean {nearest}?"
            raise InputError(f"--columns {name}={header}: no table has a column {name}. {fix}")
    return names
