"""When riders want to travel, from whichever columns and options say so."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables import times
from gtfs_seat.adapters.tables.grids import cell_text
from gtfs_seat.adapters.tables.numbers import parse_numbers
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.trip_lists import is_trip_list
from gtfs_seat.model.clock import (
    DAY,
    HOUR,
    LATEST,
    parse_clock,
    parse_hour,
    parse_period,
    passes_midnight,
    split_stamp,
)
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

Span = tuple[np.ndarray, np.ndarray]

OWN_TIMES = "this has times of its own, so --period does not apply. To keep only some of them, give --hours."
_ARRIVE = {"arrive": True, "arrival": True, "exit": True, "depart": False, "departure": False, "entry": False}
_NOT_A_TIME = "{} is not a time of day. Write it as 07:30, 7:30 AM or 25:10, up to 48:00."
_NOT_A_PERIOD = "{} is not a period. Write it as 07:00-09:00, or name it with --period NAME=07:00-09:00."
_NIGHT_ENDS = 6 * HOUR
_DAY_ONE = "1900-01-01"


@dataclass(frozen=True)
class Timing:
    """The options about the demand's times. `named` holds periods by their name in lower case."""

    arrive: bool | None = None
    period: tuple[int, int] | None = None
    named: dict[str, tuple[int, int]] = field(default_factory=dict)
    length: int | None = None
    day_starts: int = 0
    date: datetime.date | None = None
    hours: tuple[int, int] | None = None

    @classmethod
    def from_options(
        cls, window: object, period: object, day_starts: object, hours: object = None
    ) -> "Timing":
        if window is not None and str(window).lower() not in _ARRIVE:
            raise InputError(f"--window {window} is unknown. Give arrive or depart.", code="bad_option")
        cut = 0 if day_starts is None else parse_hour(cell_text(day_starts))
        if cut is None or cut > 12 * HOUR:
            raise InputError(
                f"--day-starts {day_starts} is not a time before noon. Give one such as 03:00.",
                code="bad_option",
            )
        spans: dict[str, tuple[int, int]] = {}
        length = None
        for option in _period_options(period):
            name, _, text = (part.strip().casefold() for part in option.rpartition("="))
            if minutes := re.fullmatch(r"([1-9][0-9]{0,2}) ?min(utes)?", option.strip()):
                length = int(minutes[1]) * 60
            elif (span := parse_period(text)) is None:
                raise InputError(
                    f"--period {option} is not a period. Write it as 07:00-09:00 or AM=07:00-09:00.",
                    code="bad_option",
                )
            elif spans.setdefault(name, span) != span:
                raise InputError(
                    "--period is given twice. Give each period its own name, as in AM=07:00-09:00.",
                    code="bad_option",
                )
        return cls(
            _ARRIVE.get(str(window).lower()),
            spans.pop("", None),
            spans,
            length,
            cut,
            None,
            _hours_option(hours),
        )


def _hours_option(hours: object) -> tuple[int, int] | None:
    if hours is None:
        return None
    text = ", ".join(_period_options(hours))
    span = parse_period(text)
    if span is None or span[0] == span[1]:
        raise InputError(
            f"--hours {text} is not a part of the day. Write it as 07:00-10:00.", code="bad_option"
        )
    return span


def _period_options(period: object) -> list[str]:
    if isinstance(period, Mapping):
        return [f"{name}={option}" for name, span in period.items() for option in _period_options(span)]
    if isinstance(period, Iterable) and not isinstance(period, str):
        parts = [cell_text(part) for part in period]
        is_pair = len(parts) == 2 and all(parse_hour(part) is not None for part in parts)
        return ["-".join(parts)] if is_pair else parts
    return [] if period is None else [str(period)]


def read_windows(table: Table, timing: Timing) -> pd.DataFrame:
    """`arrive`, `start` and `end` for each row. `start` is NaN in a period that the user did not name."""
    arrival = _span(table, timing, "arrive_from", "arrive_to", "arrive_hour", "arrival_time")
    departure = _span(table, timing, "depart_from", "depart_to", "depart_hour", "departure_time")
    if arrival is None and departure is None:
        start, end = _unsided(table, timing)
        if timing.arrive is None:
            message = "are these times of arrival or of departure? Give --window arrive or --window depart."
            table.note("error", message, table.header_line, code="ambiguous")
        arrive = np.full(len(table), bool(timing.arrive))
    else:
        _refuse_periods(table, timing)
        nothing = (np.full(len(table), np.nan),) * 2
        arrival, departure = arrival or nothing, departure or nothing
        arrive = _sides(table, timing, ~np.isnan(arrival[0]), ~np.isnan(departure[0]))
        start, end = np.where(arrive, arrival, departure)
    early = (start < timing.day_starts) & (end <= timing.day_starts)
    if early.any():
        table.note(
            "info",
            f"{counted(early.sum(), 'row')} before --day-starts went to the end of the day.",
            code="read_as",
        )
    return pd.DataFrame({"arrive": arrive, "start": start + early * DAY, "end": end + early * DAY})


def read_intervals(table: Table, timing: Timing) -> Span:
    """The times of a table that has neither arrivals nor departures. A single time has no length."""
    timing = replace(timing, length=None)
    name = next((name for name in ("start", "hour", "time", "period") if name in table), "")
    if not name:
        message = "there are no times. Add the columns from and to, or name yours with --columns start=YOURS."
        raise InputError(message, table.file, table.header_line, code="missing_column")
    table.ids(name)
    if name == "period":
        spans = table.each(
            name,
            lambda cell: timing.named.get(cell.casefold()) or parse_period(cell),
            _NOT_A_PERIOD,
            2,
            code="bad_time",
        )
        return spans[:, 0], spans[:, 1]
    if name == "start" and "end" in table:
        return read_span(table, "start", "end", timing.date)
    return (_hours if name == "hour" else _instants)(table, timing, name)


def headed_periods(headers: Iterable[str]) -> dict[str, tuple[int, int]]:
    """The periods in headers such as 07:00-08:00 or AM Peak (0700-1000). They may go on past midnight.

    A period that holds several of the others is their total, and is left out.
    """
    periods: dict[str, tuple[int, int]] = {}
    last_end = None
    for header in headers:
        inside = re.search(r"[(\[]([^()\[\]]+)[)\]]$", header)
        if span := parse_period(header) or (inside and parse_period(inside[1])):
            days = DAY * (span[0] + DAY == last_end and span[1] <= _NIGHT_ENDS)
            periods[header] = span[0] + days, span[1] + days
            last_end = span[1] + days
    spans = set(periods.values())
    return {
        header: (start, end)
        for header, (start, end) in periods.items()
        if sum(start <= first and last <= end for first, last in spans) <= 2
    }


def read_span(table: Table, first: str, last: str, date: datetime.date | None = None) -> Span:
    """The times in a pair of columns, NaN where both are empty."""
    table.need(first, last)
    start, end = _clock_columns(table, [first, last], date)
    for name, other in ((first, last), (last, first)):
        table.flag(
            table.filled(other) & ~table.filled(name),
            name,
            "this is empty. Give both ends of the window.",
            code="missing_value",
        )
    unclear = start + 12 * HOUR < end
    if unclear.any():
        halves = [
            table.text(name).str.contains(r"(?i)\d ?[ap]\.? ?m?\.?$").to_numpy(bool) for name in (first, last)
        ]
        table.flag(
            unclear & ~halves[0] & halves[1],
            first,
            "{} could be AM or PM. Say which, as the end does.",
            code="ambiguous",
        )
    end = end + DAY * passes_midnight(start, end)
    table.flag(
        end < start,
        last,
        "{} is before the start. After midnight, go on counting, as in 25:00.",
        code="bad_time",
    )
    return start, end


def _span(table: Table, timing: Timing, first: str, last: str, hour: str, instant: str) -> Span | None:
    if first in table or last in table:
        if last not in table and timing.length:
            return _instants(table, timing, first)
        return read_span(table, first, last, timing.date)
    if hour in table:
        return _hours(table, timing, hour)
    return _instants(table, timing, instant) if instant in table else None


def _unsided(table: Table, timing: Timing) -> Span:
    """The windows of a table whose columns do not say whether they are of arrival or of departure."""
    if "period" in table and (timing.named or not any(name in table for name in ("start", "hour", "time"))):
        return _periods(table, timing)
    span = _span(table, timing, "start", "end", "hour", "time")
    if span is not None:
        _refuse_periods(table, timing)
        table.ids(next(name for name in ("start", "hour", "time") if name in table))
        return span
    if timing.period is None:
        others = (
            f" If one of {listed(table.unused)} holds them, use --columns." if table.unused.shape[1] else ""
        )
        raise InputError(
            "there are no times. Give the period of these trips, as in --period 07:00-09:00 --window depart; "
            f"or add columns depart_from and depart_to, or arrive_from and arrive_to.{others}",
            table.file,
            table.header_line,
            code="missing_column",
        )
    return np.full(len(table), float(timing.period[0])), np.full(len(table), float(timing.period[1]))


def _refuse_periods(table: Table, timing: Timing) -> None:
    if timing.period or timing.named:
        table.note("error", OWN_TIMES, code="bad_option")


def _sides(table: Table, timing: Timing, arrival: np.ndarray, departure: np.ndarray) -> np.ndarray:
    """Whether each row's window is the one of arrival."""
    table.stop_on_errors()
    target = table.each(
        "time_target", lambda cell: _ARRIVE.get(cell.lower()), "{} must be arrival or departure."
    )
    if timing.arrive is not None:
        target[np.isnan(target)] = timing.arrive
    column = next(name for name in table.headers if name.startswith(("arriv", "depart")))
    table.flag(
        ~arrival & ~departure,
        column,
        "this row has no times. Give a window of arrival or of departure.",
        code="missing_value",
    )
    both = "this row has times of both arrival and departure. Keep one, or give --window arrive or depart."
    table.flag(arrival & departure & np.isnan(target), column, both, code="ambiguous")
    contrary = (arrival != departure) & (target == departure)
    table.flag(
        contrary,
        column,
        "--window or time_target asks for a kind of time that this row does not have.",
        code="bad_option",
    )
    return arrival & (target != 0)


def _hours(table: Table, timing: Timing, name: str) -> Span:
    def hour(cell: str) -> tuple[int, int] | None:
        start = parse_hour(cell)
        if start is None:
            return parse_period(cell)
        return (start, start + (timing.length or HOUR)) if start < LATEST else None

    start, end = table.each(
        name, hour, "{} is not an hour. Write it as 7, 07:00 or 7-8, from 0 to 47.", 2, code="bad_time"
    ).T
    if not timing.length and (np.diff(np.unique(start[end - start == HOUR])) < HOUR).any():
        message = "these are less than an hour apart. Give their length, as in --period 15min."
        table.note("error", message, table.header_line, name, code="ambiguous")
    return start, end


def _periods(table: Table, timing: Timing) -> Span:
    if timing.period:
        _refuse_periods(table, timing)
    labels = table.ids("period").str.casefold()
    for name in sorted(set(timing.named) - set(labels.unique())):
        table.note(
            "error",
            f"--period names {name}, but the periods are {listed(labels.unique(), 12)}.",
            name="period",
            code="bad_option",
        )
    # Naming some periods picks them out.
    other = (np.nan, np.nan) if timing.named else None
    spans = table.each(
        "period",
        lambda cell: timing.named.get(cell.casefold()) or other or parse_period(cell),
        _NOT_A_PERIOD,
        2,
        code="bad_time",
    )
    return spans[:, 0], spans[:, 1]


def _instants(table: Table, timing: Timing, name: str) -> Span:
    if table.text(name).iloc[:1].map(parse_period).notna().all():
        return _hours(table, timing, name)
    (start,) = _clock_columns(table, [name], timing.date)
    if not timing.length and "trips" in table and not is_trip_list(table):
        message = "each time was taken as an instant. If it starts a period, give its length: --period 15min."
        table.note("warning", message, table.header_line, name, code="read_as")
    return start, start + (timing.length or 0)


def _clock_columns(table: Table, names: list[str], date: datetime.date | None) -> list[np.ndarray]:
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
    if max(seconds.values()) > DAY + _NIGHT_ENDS:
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
            dates[parts[c][0]] & following and (clocks[c] or 0) <= _NIGHT_ENDS for c in later
        ):
            return {cell: time + DAY * (cell in later) for cell, time in clocks.items() if time is not None}
    if len(days) > 1:
        message = f"the times lie on several days ({listed(sorted(days))}). Keep the rows of one service day."
        raise InputError(message, table.file, table.header_line, table.headers[name], code="bad_time")
    return {}
