"""Clock times, periods and dates as people and spreadsheets write them."""

import datetime
import re
import unicodedata
from typing import Any

from gtfs_seat.model.errors import InputError

HOUR = 3600
DAY = 24 * HOUR
LATEST = 2 * DAY

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:(?P<mark>[:h])(?P<minute>[0-5]\d)?(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs|uhr)?",
    re.ASCII,
)
_STAMP = re.compile(r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})(?:[ t]+(.+))?", re.ASCII)
# Excel shows a time past 24:00 as a moment at the start of its calendar.
_EXCEL_DAYS = {
    **dict.fromkeys([(1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1, 0, 1900), (0, 1, 1900)], 0),
    **dict.fromkeys([(12, 30, 1899), (30, 12, 1899)], 0),
    **dict.fromkeys([(1900, 1, 1), (1, 1, 1900)], 1),
}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
_WORDS = {"noon": 12 * HOUR, "midnight": 0}


def parse_clock(text: str) -> int | None:
    """Seconds of the service day for 8:00, 08:00:30, 25:10, 8:00 AM or 8h30. A bare number is no time."""
    text = _plain(text)
    day, time = split_stamp(text)
    if day:
        days = _EXCEL_DAYS.get(tuple(map(int, re.split(r"[-/.]", day))))  # type: ignore[arg-type]
        seconds = parse_clock(time)
        return None if days is None or seconds is None else days * DAY + seconds
    parts = _CLOCK.fullmatch(text)
    if not parts or text.isdigit() or (parts["mark"] == ":" and not parts["minute"]):
        return _WORDS.get(text)
    hour = int(parts["hour"])
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (parts["half"] == "p")
    second = float((parts["second"] or "0").replace(",", "."))
    seconds = round(hour * HOUR + int(parts["minute"] or 0) * 60 + second)
    return seconds if seconds <= LATEST else None


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day in a time stamp. The date is "" if there is none."""
    stamp = _STAMP.fullmatch(_plain(text))
    return (stamp[1], stamp[2] or "0:00") if stamp else ("", text)


def parse_hour(text: str) -> int | None:
    """As `parse_clock`, but a whole number is an hour."""
    whole = re.fullmatch(r"(\d{1,2})([.,]0+)?", _plain(text), re.ASCII)
    return parse_clock(f"{whole[1]}:00" if whole else text)


def parse_period(text: str) -> tuple[int, int] | None:
    """The ends of 07:00-09:00, 7-9, 0700-0900 or 4 to 6 PM. One such as 23:00-01:00 passes midnight."""
    ends = re.split(r" ?(?:[-–—]|\bto\b) ?", re.sub(r"\b(\d\d)(\d\d)\b", r"\1:\2", _plain(text)))
    if len(ends) != 2:
        return None
    start, end = parse_hour(ends[0]), parse_hour(ends[1])
    if start is None or end is None:
        return None
    if "p" in ends[1] and not re.search("[ap]", ends[0]) and start + 12 * HOUR < end:
        start += 12 * HOUR
    if "a" in ends[1] and not re.search("[ap]", ends[0]) and start >= 12 * HOUR and start - 12 * HOUR < end:
        return None
    if passes_midnight(start, end):
        end += DAY
    return (start, end) if start <= end else None


def passes_midnight(start: Any, end: Any) -> Any:
    """Whether an end before its start means the next morning, and is no slip. Takes numbers or arrays."""
    return (end < start) & (start >= 18 * HOUR) & (end <= 7 * HOUR) & (start < end + DAY)


def possible_dates(text: str) -> set[datetime.date]:
    """Every date that the text could mean: two for 01/02/2024, and none if it is no date."""
    day = split_stamp(text)[0] or _plain(text)
    dates = set()
    if re.fullmatch(r"[3-6]\d{4}", day):
        return {_EXCEL_EPOCH + datetime.timedelta(int(day))}
    for form in _DATE_FORMS:
        try:
            dates.add(datetime.datetime.strptime(day, form).date())
        except ValueError:
            continue
    return dates


def option_date(value: object, option: str) -> datetime.date:
    dates = possible_dates(str(value))
    if len(dates) != 1:
        raise InputError(f"{option} {value} is not a date. Write it as YYYY-MM-DD.")
    return dates.pop()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
