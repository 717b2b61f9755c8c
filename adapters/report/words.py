"""Numbers, times and names as a reader of the report would say them."""

import datetime
import math
from collections.abc import Sequence

import pandas as pd

from gtfs_seat.model.clock import clock
from gtfs_seat.model.wording import counted

MISSING = "n/a"


def number(value: float, decimals: int = 0) -> str:
    """A little is never shown as none."""
    if not math.isfinite(value):
        return MISSING
    unit = 10.0**-decimals
    if 1e-6 < value <= unit / 2:
        return f"<{unit:.{decimals}f}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def signed(value: float, decimals: int = 0) -> str:
    if not math.isfinite(value):
        return MISSING
    if abs(value) <= 1e-6:
        return "0"
    return ("+" if value > 0 else "−") + number(abs(value), decimals)


def count(value: float, noun: str, plural: str = "") -> str:
    return counted(number(value).replace("<", "less than "), noun, plural)


def share(part: float, whole: float) -> str:
    """Never rounded to none or to all."""
    if not whole > 0:
        return MISSING
    percent = 100 * part / whole
    if 1e-6 < percent < 0.1:
        return "under 0.1%"
    if 99.9 < percent < 100 - 1e-6:
        return "over 99.9%"
    return (
        f"{percent:.0f}%"
        if 10 <= percent <= 99 or percent >= 101
        else f"{percent:.1f}".removesuffix(".0") + "%"
    )


def verdict(word: str) -> str:
    """It follows a figure, and "−17, riders lost" would be read as 17 riders."""
    return "but fewer served" if word == "riders lost" else word


def hour_minute(seconds: float) -> str:
    """The last runs of the day before start at negative times."""
    return clock(seconds)[:-3] if seconds >= 0 else f"{clock(seconds % 86_400)[:-3]} (day before)"


def listed(items: Sequence[str]) -> str:
    return " and ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def shortened(name: str, most: int = 30) -> str:
    return name if len(name) <= most else name[: most - 1].rstrip() + "…"


def long_date(day: str) -> str:
    """Such as "Wednesday 15 April 2026". A date that is not ISO stays as it was written."""
    try:
        date = datetime.date.fromisoformat(day)
    except ValueError:
        return day
    return f"{date:%A} {date.day} {date:%B %Y}"


def sentence(message: str) -> str:
    """Messages follow a file's name, and so may start with a small letter."""
    return message if "." in message.partition(" ")[0] else message[:1].upper() + message[1:]


def standard_words(standard: str) -> str:
    return standard.replace("per m2", "per m²")


def stop_names(stops: pd.DataFrame) -> pd.Series:
    """By stop id, which stands in for a missing name."""
    return stops.stop_name.mask(stops.stop_name == "", stops.stop_id).set_axis(stops.stop_id)
