"""Clock times of the service day, read and written as people and spreadsheets do."""

import re
import unicodedata
from typing import Any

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
_WORDS = {"noon": 12 * HOUR, "midnight": 0}


def clock(seconds: float) -> str:
    """HH:MM:SS, passing 24:00 after midnight, with a minus sign before the day starts."""
    minutes, second = divmod(abs(round(seconds)), 60)
    return f"{'-' if round(seconds) < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def short_clock(seconds: float) -> str:
    return clock(seconds).removesuffix(":00")


def parse_clock(text: str, latest: int = LATEST) -> int | None:
    """Seconds of the service day for 8:00, 08:00:30, 25:10, 8:00 AM or 8h30. A bare number is no time."""
    text = plain(text)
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
    return seconds if seconds <= latest else None


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day in a time stamp. The date is "" if there is none."""
    stamp = _STAMP.fullmatch(plain(text))
    return (stamp[1], stamp[2] or "0:00") if stamp else ("", text)


def parse_hour(text: str) -> int | None:
    """As `parse_clock`, but a whole number is an hour."""
    whole = re.fullmatch(r"(\d{1,2})([.,]0+)?", plain(text), re.ASCII)
    return parse_clock(f"{whole[1]}:00" if whole else text)


def parse_period(text: str) -> tuple[int, int] | None:
    """The ends of 07:00-09:00, 7-9, 0700-0900 or 4 to 6 PM. One such as 23:00-01:00 passes midnight."""
    ends = re.split(r" ?(?:[-–—]|\bto\b) ?", re.sub(r"\b(\d\d)(\d\d)\b", r"\1:\2", plain(text)))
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


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
