"""When counts were taken: their hours, and which of their days are of the service day's kind."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.counts.layouts import with_columns
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.times import possible_dates
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.adapters.tables.windows import read_span
from gtfs_seat.model.clock import DAY, HOUR, clock, parse_clock, parse_hour, parse_period, split_stamp
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

# Without a service date beside it, a time stamp before this belongs to the evening before.
NIGHT_ENDS = 3 * HOUR
# Times that all lie on a grid as coarse as this start intervals. Others are instants.
_SHORTEST_INTERVAL = 300
_TIME_COLUMNS = ("start", "end", "time", "trip_start")
_OFFSET = re.compile(r"\d:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_DAY_TYPES = {
    "weekend": (5, 6),
    "sat|sam": (5,),
    "sun|dim|son": (6,),
    "week|wk|work|mon|tue|wed|thu|fri|mtt|m-f|twt": (0, 1, 2, 3, 4),
}


def like_days(date: datetime.date) -> tuple[int, ...]:
    """The days of the week that count as the same kind."""
    return (0, 1, 2, 3, 4) if date.weekday() < 5 else (date.weekday(),)


def kind_of_day(date: datetime.date) -> str:
    return "weekday" if date.weekday() < 5 else f"{date:%A}"


def without_stamps(table: Table, timezone: str, day_starts: int) -> Table:
    """The table with ISO dates in `date`, and times of that service day in place of time stamps."""
    if "date" in table:
        dates = _dates(table, "date", table.text("date").unique().tolist())
        table = with_columns(table, {}, date=table.text("date").map(dates).astype("str").fillna(""))
    for name in [name for name in _TIME_COLUMNS if name in table]:
        codes, cells = pd.factorize(table.text(name))
        parts = [
            split_stamp(_local(cell, timezone)) if parse_clock(cell) is None else ("", cell) for cell in cells
        ]
        if not any(day for day, _ in parts):
            continue
        dates = _dates(table, name, [day for day, _ in parts])
        day = np.array([dates.get(day) or "NaT" for day, _ in parts], "datetime64[D]")[codes]
        seconds = np.array([parse_clock(time) for _, time in parts], float)[codes]
        if "date" not in table:
            service = (day - (seconds < (day_starts or NIGHT_ENDS)).astype("timedelta64[D]")).astype(str)
            date = pd.Series(service, table.cells.index, "str").replace("NaT", "")
            table = with_columns(table, {"date": table.headers[name]}, date=date)
        later = (day - table.text("date").to_numpy().astype("datetime64[D]")) / np.timedelta64(1, "D")
        seconds += DAY * np.where(later == 1, 1, 0)
        written = pd.Series(seconds, table.cells.index).map(
            {each: clock(each) for each in np.unique(seconds[seconds >= 0])}
        )
        table = with_columns(table, {}, **{name: written.astype("str").fillna(table.text(name))})
    return table


def _local(cell: str, timezone: str) -> str:
    """A time stamp that has an offset from UTC, on the feed's clock."""
    if not _OFFSET.search(cell) or not split_stamp(cell)[0]:
        return cell
    try:
        return f"{pd.Timestamp(cell).tz_convert(timezone):%Y-%m-%d %H:%M:%S}"
    except (ValueError, TypeError):
        return cell


def _dates(table: Table, name: str, cells: list[str]) -> dict[str, str]:
    """The ISO date of each cell. 01/02/2024 is read so that the days lie closest together."""
    options = {cell: sorted(possible_dates(cell)) for cell in dict.fromkeys(cells) if cell}
    if len(options) == 1 and len(next(iter(options.values()))) != 1:
        # One day, whichever it is.
        return {}
    if bad := [cell for cell, dates in options.items() if not dates]:
        message = "{} has no date that can be read. Write it as YYYY-MM-DD."
        table.flag(
            table.text(name).str.lower().str.startswith(tuple(map(str.lower, bad))),
            name,
            message,
            code="bad_time",
        )
        table.stop_on_errors()

    def in_order(part: str) -> dict[str, datetime.date] | None:
        chosen = {
            cell: [
                d
                for d in dates
                if not re.match(r"\d\d?[-/.]\d", cell) or getattr(d, part) == int(re.split("[-/.]", cell)[0])
            ]
            for cell, dates in options.items()
        }
        return {cell: dates[0] for cell, dates in chosen.items()} if all(chosen.values()) else None

    readings = [each for each in map(in_order, ("day", "month")) if each is not None]
    if not readings:
        message = "some dates have the day first and others the month. Write them as YYYY-MM-DD."
        raise InputError(message, table.file, column=table.headers[name], code="bad_time")
    best = min(readings, key=lambda dates: np.ptp([date.toordinal() for date in dates.values()] or [0]))
    if any(each != best for each in readings):
        cell = next(cell for cell in best if len(options[cell]) > 1)
        table.note("warning", f"dates such as {cell} were read as {best[cell]}.", name=name, code="ambiguous")
    return {cell: date.isoformat() for cell, date in best.items()}


def of_like_days(table: Table, date: datetime.date, only: bool) -> Table:
    """The rows of the date's kind of day, or `only` of the date itself."""
    if "day_type" in table and table.text("date").nunique() == 1:
        table = _of_day_type(table, date)
    days = [datetime.date.fromisoformat(cell) for cell in sorted(table.text("date").unique()) if cell]
    if not days:
        return table
    kind = kind_of_day(date)
    wanted = [day for day in days if (day == date if only else day.weekday() in like_days(date))]
    if not wanted and len(days) == 1 and not only:
        message = f"the counts are of {days[0]:%A} {days[0]}, but are used for a {kind}."
        table.note("warning", message, name="date", code="service_date")
        return table
    if not wanted:
        what = f"of {date}" if only else f"of a {kind}, as {date} is"
        message = f"no count is {what}. Give --demand-date with one of the table's days: {listed(days)}."
        raise InputError(message, table.file, column=table.headers["date"], code="no_rows")
    if len(days) > 1:
        used = (
            f"only {date} is used"
            if only
            else f"the counts are a mean of {counted(len(wanted), kind)}, {wanted[0]} to {wanted[-1]}"
        )
        others = f"; {counted(len(days) - len(wanted), 'other day')} left out" * (len(wanted) < len(days))
        table.note("info", f"{used}{others}.", name="date", code="read_as")
    return table.where(table.text("date").isin(["", *map(str, wanted)]))


def _of_day_type(table: Table, date: datetime.date) -> Table:
    labels = table.text("day_type").unique().tolist()
    if len(labels) == 1 and not _weekdays_of(labels[0]):
        return table
    wanted = [label for label in labels if date.weekday() in _weekdays_of(label)]
    if not wanted and len(labels) == 1:
        message = f"the counts are of a {labels[0]}, but are used for a {kind_of_day(date)}."
        table.note("warning", message, name="day_type", code="service_date")
        return table
    if not wanted:
        message = (
            f"none of the days {listed(labels)} is known as a {kind_of_day(date)}. Keep the rows wanted."
        )
        raise InputError(message, table.file, column=table.headers["day_type"], code="no_rows")
    if len(wanted) < len(labels):
        message = f"only the rows of {listed(wanted)} are used, as {date} is a {kind_of_day(date)}."
        table.note("info", message, name="day_type", code="read_as")
    return table.where(table.text("day_type").isin(wanted))


def _weekdays_of(label: str) -> tuple[int, ...]:
    return next(
        (days for word, days in _DAY_TYPES.items() if re.search(rf"\b({word})", label.casefold())), ()
    )


def read_periods(table: Table, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
    """Each row's start and end: equal for an instant, NaN for the whole day, and -1 if not wanted."""
    timing = timing.among(table.distinct("period"))
    if "start" in table and "end" in table:
        start, end = read_span(table, "start", "end")
        # A period written as 07:00 to 07:59 includes its last minute.
        if np.nanmin(end % 60 + end // 60 % 5 * 60, initial=300) >= 240 and not np.nansum(start % 300):
            end = np.ceil(end / 300) * 300
    elif "period" in table and (timing.named or not {"start", "hour", "time"} & set(table.cells)):
        start, end = _named_periods(table, timing)
    elif name := next((name for name in ("start", "hour", "time") if name in table), ""):
        start, end = _starts(table, name, timing)
    else:
        start, end = np.tile(np.array(timing.take() or (np.nan, np.nan), float), (len(table), 1)).T
    night = (start >= 0) & (start < timing.day_starts) & (end <= timing.day_starts)
    return start + night * DAY, end + night * DAY


def _named_periods(table: Table, timing: Timing) -> np.ndarray:
    unnamed = (-1, -1) if timing.named else None
    spans = table.each(
        "period",
        lambda cell: timing.take(cell) or parse_period(cell) or unnamed,
        "{} is not a period. Write it as 07:00-09:00, or name it with --period NAME=07:00-09:00.",
        2,
        code="bad_time",
    )
    if (spans[:, 0] < 0).any():
        others = listed(table.text("period")[spans[:, 0] < 0].unique())
        message = f"the counts of {others} are left out, as --period does not name them."
        table.note("warning", message, name="period", code="not_used")
    return spans.T


def _starts(table: Table, name: str, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
    def span(cell: str) -> tuple[int, int] | None:
        start = parse_hour(cell)
        return parse_period(cell) if start is None else (start, start)

    start, end = table.each(name, span, "{} is not a time of day. Write it as 07:30.", 2, code="bad_time").T
    distinct = np.unique(start[start == end]).astype(np.int64)
    step = int(np.gcd.reduce(np.r_[distinct, HOUR])) if len(distinct) > 1 or name == "hour" else 0
    length = timing.length or (step if step >= _SHORTEST_INTERVAL else 0)
    if length and len(distinct) and name != "hour" and not timing.length:
        message = (
            f"each time was read as the start of {length // 60} minutes. If not, give --period 15min or the "
            "like."
        )
        table.note("info", message, name=name, code="read_as")
    return start, np.where(start == end, start + length, end)


def trip_starts(table: Table, name: str) -> np.ndarray:
    """Times at which trips start, which exports also give as HHMM or as seconds after midnight."""
    cells = table.text(name)
    numbers = cells[cells.str.fullmatch(r"\d{1,6}")].astype("int64")
    as_seconds = numbers.max() >= 4800 if len(numbers) else False

    def seconds(cell: str) -> int | None:
        if not re.fullmatch(r"\d{1,6}", cell, re.ASCII):
            return parse_clock(cell)
        return int(cell) if as_seconds else parse_clock(f"{int(cell) // 100}:{int(cell) % 100:02d}")

    return table.each(name, seconds, "{} is not a time of day. Write it as 07:30.", code="bad_time")


def timed_rows(table: Table, rows: np.ndarray) -> Table:
    """The table with the times of its other rows blanked, as a run says when those are."""
    names = [name for name in ("start", "end", "hour", "period", "time") if name in table]
    return replace(
        table, cells=table.cells.assign(**{name: table.text(name).where(rows, "") for name in names})
    )
