"""Columns of times of day, as clocks, bare numbers or time stamps."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables import times
from gtfs_seat.adapters.tables.numbers import parse_numbers
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.clock import DAY, HOUR, parse_clock, split_stamp
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import listed

_NOT_A_TIME = "{} is not a time of day. Write it as 07:30, 7:30 AM or 25:10, up to 48:00."
NIGHT_ENDS = 6 * HOUR
_DAY_ONE = "1900-01-01"


def clock_columns(table: Table, names: list[str], date: datetime.date | None) -> list[np.ndarray]:
    """Columns of times, which share one way of writing them."""
    cells = pd.concat([table.text(name).drop_duplicates() for name in names])
    seconds = {cell: parse_clock(cell) for cell in cells.unique() if cell}
    rest = [cell for cell, value in seconds.items() if value is None]
    if rest:
        seconds |= _bare_numbers(table, rest, names[0], len(rest) == len(seconds))
        seconds |= _stamps(table, rest, names[0], date)
    elif seconds and all(cell.startswith(_DAY_ONE) for cell in seconds):
        seconds = _on_day_one(table, seconds, names[0])
    return [table.each(name, seconds.get, _NOT_A_TIME, code="bad_time") for name in names]


def _on_day_one(table: Table, seconds: dict[str, Any], name: str) -> dict[str, Any]:
    """Excel puts a time past 24:00 on 1 January 1900, but Python puts any time without a date there."""
    if max(seconds.values()) > DAY + NIGHT_ENDS:
        return {cell: value - DAY for cell, value in seconds.items()}
    message = (
        "times on 1900-01-01 were read as past 24:00, as in Excel. If they are not, write them as 05:30."
    )
    table.note("warning", message, table.header_line, name, code="read_as")
    return seconds


def _bare_numbers(table: Table, cells: list[str], name: str, alone: bool) -> dict[str, int]:
    """Whole hours, HHMM with a leading zero, or fractions of a day. 7.30 and 450 are unclear."""
    values = np.fmin(*parse_numbers(pd.Series(cells, dtype="str")))
    numbers = {cell: value for cell, value in zip(cells, values, strict=True) if value >= 0}
    values = np.array(list(numbers.values()))
    if not numbers:
        return {}
    # 0.30 and 1.15 could be clock times, but a spreadsheet writes no such zero, and most fractions are long.
    clocklike = all(re.fullmatch(r"\d+([.,][0-5]\d?)?", cell) for cell in numbers)
    if values.max() < 2 and not clocklike:
        reading, seconds = "fractions of a day, as spreadsheets store times", values * DAY
        # Four or five decimals miss the minute by a few seconds.
        digits = np.array([len(re.split("[.,]", cell)[-1]) for cell in numbers])
        minute = np.round(seconds / 60) * 60
        seconds = np.where(np.abs(seconds - minute) <= DAY / 2 * 0.1**digits, minute, seconds)
    elif alone and all(re.fullmatch(r"[0-3]\d[0-5]\d", cell) for cell in numbers) and values.min() < 1000:
        reading, seconds = "HHMM", values // 100 * HOUR + values % 100 * 60
    elif alone and (values == np.rint(values)).all() and values.max() <= 28:
        reading, seconds = "hours", values * HOUR
    else:
        return {}
    table.note(
        "warning",
        f"the times are bare numbers, and were read as {reading}.",
        table.header_line,
        name,
        code="read_as",
    )
    return dict(zip(numbers, map(round, seconds), strict=True))


def _stamps(table: Table, cells: list[str], name: str, service_date: datetime.date | None) -> dict[str, int]:
    """Times with a date, which must all lie in one day and the night after it."""
    parts = {cell: split_stamp(cell) for cell in cells}
    clocks = {cell: parse_clock(time) for cell, (day, time) in parts.items() if day}
    days = {parts[cell][0] for cell in clocks}
    dates = {day: times.possible_dates(day) for day in days}
    # The service day comes first, as all the times may lie in the night after it.
    own = [service_date.isoformat()] if service_date and days else []
    dates |= {day: times.possible_dates(day) for day in own}
    for first in [*own, *sorted(days)]:
        following = {date + datetime.timedelta(1) for date in dates[first] if date.year < datetime.MAXYEAR}
        later = {cell for cell in clocks if parts[cell][0] != first}
        if following and all(
            dates[parts[c][0]] & following and (clocks[c] or 0) <= NIGHT_ENDS for c in later
        ):
            return {cell: time + DAY * (cell in later) for cell, time in clocks.items() if time is not None}
    if len(days) > 1:
        message = f"the times lie on several days ({listed(sorted(days))}). Keep the rows of one service day."
        raise InputError(message, table.file, table.header_line, table.headers[name], code="bad_time")
    return {}
