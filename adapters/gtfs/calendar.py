"""Which services run on which date, and the choice of a date. Days are counted as `date.toordinal` does."""

import datetime
import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.columns import WEEKDAYS
from gtfs_seat.adapters.gtfs.table import Table, parse_date
from gtfs_seat.model.errors import InputError

ADDED, REMOVED = 1, 2
BUSY_SHARE = 0.8  # of the busiest weekday's runs; holidays and stray ends of a calendar fall below it
WEEKDAY_SHARE = 0.25  # of the busiest day's runs; with less on every weekday, it is a weekend timetable
LONG_GAP = 8  # days without service that split the usable dates into two spans
MAX_SPANS = 8
YEARS = (1900, 9998)  # dates outside these cannot be moved by a day or placed in a time zone everywhere


@dataclass(frozen=True)
class Calendar:
    """Each service's `weekdays` from its `first` to its `last` day, and the exceptions that change them."""

    services: pd.Index
    weekdays: np.ndarray
    first: np.ndarray
    last: np.ndarray
    changed_service: np.ndarray
    changed_day: np.ndarray
    change: np.ndarray  # +1 adds a day, -1 removes one

    def active(self, day: int) -> np.ndarray:
        running = self.weekdays[:, weekday(day)] & (self.first <= day) & (day <= self.last)
        today = self.changed_day == day
        running[self.changed_service[today]] = self.change[today] > 0
        return running

    def runs_by_day(self, runs_of_service: np.ndarray) -> pd.Series:
        """The number of runs on each day that has any."""
        regular = self.weekdays.any(axis=1) & (self.first <= self.last)
        bounds = np.r_[self.first[regular], self.last[regular], self.changed_day]
        if not len(bounds):
            return pd.Series([], index=np.zeros(0, np.int64), dtype=np.int64)
        days = np.arange(bounds.min(), bounds.max() + 1)
        total = np.zeros(len(days), np.int64)
        for number in range(len(WEEKDAYS)):
            runs = (runs_of_service * self.weekdays[:, number])[regular]
            step = np.zeros(len(days) + 1, np.int64)
            np.add.at(step, self.first[regular] - days[0], runs)
            np.add.at(step, self.last[regular] - days[0] + 1, -runs)
            these = slice((number - weekday(days[0])) % 7, len(days), 7)
            total[these] = step.cumsum()[these]
        np.add.at(total, self.changed_day - days[0], self.change * runs_of_service[self.changed_service])
        return pd.Series(total, index=days)[total > 0]


def weekday(day: Any) -> Any:
    """0 for a Monday."""
    return (day - 1) % 7


def read_calendar(weeks: Table, exceptions: Table) -> Calendar:
    weeks, exceptions = weeks.unique("service_id"), exceptions.unique("service_id", "date")
    services = pd.Index(pd.concat([weeks.text("service_id"), exceptions.text("service_id")]).unique())
    weekdays = np.zeros((len(services), len(WEEKDAYS)), bool)
    first, last = np.ones(len(services), np.int64), np.zeros(len(services), np.int64)
    weekdays[: len(weeks)] = np.column_stack([weeks.choice(name, 1) for name in WEEKDAYS])
    start, end = weeks.days("start_date"), weeks.days("end_date")
    message = "The service ends before it starts, and so never runs, in {rows}: {values}."
    weeks.report((end >= 0) & (end < start), "warning", "service_id", message, code="bad_time")
    first[: len(weeks)], last[: len(weeks)] = start, np.where(start < 0, -2, end)

    service, day = exceptions.find("service_id", services), exceptions.days("date")
    kind = exceptions.numbers("exception_type", ADDED, REMOVED, whole=True)
    usual = weekdays[service, weekday(day)] & (first[service] <= day) & (day <= last[service])
    change = (kind == ADDED).astype(np.int64) - usual
    matters = (change != 0) & (day >= 0)
    return Calendar(services, weekdays, first, last, service[matters], day[matters], change[matters])


def as_date(value: Any) -> datetime.date:
    if isinstance(value, datetime.datetime) and value is not pd.NaT:
        value = value.date()
    date = parse_date(str(value).strip())
    if date is None or not YEARS[0] <= date.year <= YEARS[1]:
        raise InputError(
            f"The date {str(value)!r} is not understood. Write it as YYYY-MM-DD.", code="bad_time"
        )
    return date


def typical_weekday(runs_by_day: pd.Series) -> datetime.date:
    """Of the busy weekdays, the first midweek day that has their most common number of runs."""
    weekdays = runs_by_day[weekday(runs_by_day.index) < 5]
    days = weekdays if weekdays.max() >= WEEKDAY_SHARE * runs_by_day.max() else runs_by_day
    # A special event or two must not set the standard.
    busiest = days.nlargest(3 if len(days) >= 10 else 1).iloc[-1]
    busy = days[days >= BUSY_SHARE * busiest]
    typical = busy.index[busy == busy.mode().max()]
    midweek = typical[weekday(typical).isin([1, 2, 3])]
    dates = [datetime.date.fromordinal(day) for day in (midweek if len(midweek) else typical)[:30]]
    # A feed may run as usual over Christmas and New Year, but nobody would call those days typical.
    return as_date(next((date for date in dates if (1, 2) < (date.month, date.day) < (12, 24)), dates[0]))


def usable_dates(runs_by_day: pd.Series, wanted: datetime.date | None = None) -> str:
    """Sentences that say when there is service."""
    days = runs_by_day.index.to_numpy()
    if not len(days):
        return "It has no service on any date. Check calendar.txt, calendar_dates.txt and trips.txt."
    spans = np.split(days, np.flatnonzero(np.diff(days) > LONG_GAP) + 1)
    named = [" to ".join(dict.fromkeys([_iso(span[0]), _iso(span[-1])])) for span in spans]
    if len(named) > MAX_SPANS:
        named[MAX_SPANS - 1 : -1] = ["..."]
    names = [WEEKDAYS[number].title() + "s" for number in np.unique(weekday(days))]
    text = f"It has service on {', '.join(named)}" + (f" ({', '.join(names)})." if len(names) < 7 else ".")
    if wanted:
        text += f" The nearest date with service is {_iso(days[np.abs(days - wanted.toordinal()).argmin()])}."
    return f"{text} A typical busy day is {typical_weekday(runs_by_day)}."


def day_start(date: datetime.date, timezone: str) -> int:
    """When a service day's clock reads 0, in Unix seconds: twelve hours before noon, as GTFS has it."""
    noon = datetime.datetime.combine(date, datetime.time(12), zoneinfo.ZoneInfo(timezone))
    return round(noon.timestamp()) - 12 * 3600


def on_own_days(
    ago: np.ndarray, earliest: np.ndarray, date: datetime.date, timezone: str, own_timezone: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put runs back on their service days, so many days `ago`, and on the clock of `own_timezone`.

    GTFS has no negative times, so a run whose `earliest` time would be negative goes to an earlier day.
    Returns each run's days ago, its date as YYYYMMDD, and the seconds to add to its times.
    """
    while True:
        days, day = np.unique(ago, return_inverse=True)
        dates = [date - datetime.timedelta(each) for each in days.tolist()]
        starts = np.array([day_start(each, own_timezone) for each in dates], np.int64)
        shift = day_start(date, timezone) - starts[day]
        if (earliest + shift >= 0).all():
            return ago, np.array([f"{each:%Y%m%d}" for each in dates], str)[day], shift
        ago = ago + (earliest + shift < 0)


def _iso(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()
