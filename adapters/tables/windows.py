"""When riders want to travel, from whichever columns and options say so."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.clock_columns import NIGHT_ENDS, clock_columns
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.timing import ARRIVE, OWN_TIMES, Timing
from gtfs_seat.adapters.tables.trip_lists import is_trip_list
from gtfs_seat.model.clock import DAY, HOUR, LATEST, parse_hour, parse_period, passes_midnight
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

Span = tuple[np.ndarray, np.ndarray]

_NOT_A_PERIOD = "{} is not a period. Write it as 07:00-09:00, or name it with --period NAME=07:00-09:00."


def read_windows(table: Table, timing: Timing) -> pd.DataFrame:
    """`arrive`, `start` and `end` for each row. `start` is NaN in a period that the user did not name."""
    timing = timing.among(table.distinct("period"))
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
            lambda cell: timing.take(cell) or parse_period(cell),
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
            days = DAY * (span[0] + DAY == last_end and span[1] <= NIGHT_ENDS)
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
    start, end = clock_columns(table, [first, last], date)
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
    period = timing.take()
    if period is None:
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
    return np.full(len(table), float(period[0])), np.full(len(table), float(period[1]))


def _refuse_periods(table: Table, timing: Timing) -> None:
    if (timing.period or timing.named) and not timing.shared:
        table.note("error", OWN_TIMES, code="bad_option")


def _sides(table: Table, timing: Timing, arrival: np.ndarray, departure: np.ndarray) -> np.ndarray:
    """Whether each row's window is the one of arrival."""
    table.stop_on_errors()
    target = table.each(
        "time_target", lambda cell: ARRIVE.get(cell.lower()), "{} must be arrival or departure."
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
        lambda cell: timing.take(cell) or other or parse_period(cell),
        _NOT_A_PERIOD,
        2,
        code="bad_time",
    )
    return spans[:, 0], spans[:, 1]


def _instants(table: Table, timing: Timing, name: str) -> Span:
    if table.text(name).iloc[:1].map(parse_period).notna().all():
        return _hours(table, timing, name)
    (start,) = clock_columns(table, [name], timing.date)
    if not timing.length and "trips" in table and not is_trip_list(table):
        message = "each time was taken as an instant. If it starts a period, give its length: --period 15min."
        table.note("warning", message, table.header_line, name, code="read_as")
    return start, start + (timing.length or 0)
