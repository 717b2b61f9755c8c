"""Times that name a zone or an offset, moved to the feed's clock."""

import datetime
import re
import zoneinfo
from dataclasses import replace

from gtfs_seat.adapters.tables import times
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.clock import parse_clock, split_stamp

_TIME_COLUMN = re.compile(r"(^|_)(time|start|end|from|to|hour|date)$")
_OFFSET = r"(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
_ZONED = re.compile(
    r"(?P<local>.*?\d:\d\d(?P<seconds>:\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?) ?"
    rf"(?:(?:utc|gmt)? ?{_OFFSET}(?: ?\[[\w/+-]+\]| \(?[a-z]{{3,5}}\)?)?"
    r"|(?P<name>z|[a-z]{2,4}t|msk|utc|[a-z]+(?:/[\w+-]+)+))",
    re.IGNORECASE | re.ASCII,
)
# A quick test, which every match of `_ZONED` passes.
_MAYBE_ZONED = r":\d\d.*[A-Za-z+-]"
_HEADED_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z])", re.IGNORECASE)


def on_feed_clock(table: Table, timezone: str, date: datetime.date | None) -> Table:
    """`date` is the day of times that have none. Times with no zone stay, unless their header says UTC."""
    feed, cells = zoneinfo.ZoneInfo(timezone), {}
    for name in filter(_TIME_COLUMN.search, table.cells):
        column = table.text(name)
        in_utc = bool(_HEADED_UTC.search(table.headers[name]))
        moved = {}
        for cell in (column if in_utc else column[column.str.contains(_MAYBE_ZONED)]).unique():
            parts = _ZONED.fullmatch(cell) or (_ZONED.fullmatch(f"{cell} UTC") if in_utc else None)
            if parts and (local := _moved(parts, feed, date, name == "date")) is not None:
                moved[cell] = local
            elif in_utc and cell and name != "date":
                moved[cell] = ""
        unclear = [cell for cell, local in moved.items() if not local]
        message = "the time zone or the date of {} is not clear. Write it as 2026-04-15 08:00+02:00."
        table.flag(column.isin(unclear), name, message, code="time_zone")
        if moved and not unclear:
            cells[name] = column.map(moved).fillna(column).astype("str")
            cell, local = next(iter(moved.items()))
            message = f"times were moved to the feed's time zone, {timezone}: {quoted(cell)} is {local}."
            table.note("info", message, table.header_line, name, code="time_zone")
    return replace(table, cells=table.cells.assign(**cells)) if cells else table


def _moved(
    parts: re.Match[str], feed: zoneinfo.ZoneInfo, date: datetime.date | None, is_day: bool
) -> str | None:
    """The time on the feed's clock: "" if that is not clear, and None if this is no time with a zone."""
    day, time = split_stamp(parts["local"])
    seconds = parse_clock(time)
    # 07:00-09:00 is a period.
    is_period = parts["sign"] == "-" and not (parts["seconds"] or re.search(r"(?i)\dt\d|utc|gmt", parts[0]))
    if seconds is None or is_period:
        return None
    if is_day and day and not seconds:
        # Databases store a date as its midnight in any zone.
        return day
    dates = times.possible_dates(day) if day else {date or datetime.date.today()}
    if len(dates) != 1 or not 1901 < min(dates).year < 9999:
        return ""
    moment = datetime.datetime.combine(min(dates), datetime.time()) + datetime.timedelta(seconds=seconds)
    zone = _zone(parts, moment, feed)
    if zone is None:
        return ""
    local = moment.replace(tzinfo=zone).astimezone(feed)
    return f"{local:%Y-%m-%d %H:%M:%S}" if day else f"{local:%H:%M:%S}"


def _zone(parts: re.Match[str], moment: datetime.datetime, feed: zoneinfo.ZoneInfo) -> datetime.tzinfo | None:
    if parts["sign"]:
        offset = datetime.timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        return datetime.timezone(-offset if parts["sign"] == "-" else offset)
    name = parts["name"]
    if name.upper() in ("Z", "UTC", "GMT"):
        return datetime.UTC
    if "/" not in name:
        # An abbreviation such as CST means several zones, so only the feed's own is known.
        return feed if feed.tzname(moment) == name.upper() else None
    try:
        return zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return None
