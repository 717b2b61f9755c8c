"""The choice of the service date, within the span that each feed vouches for."""

import datetime
from dataclasses import replace

import pandas as pd

from gtfs_seat.adapters.gtfs.calendar import typical_weekday, usable_dates
from gtfs_seat.adapters.gtfs.columns import WEEKDAYS
from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.table import Log, parse_date
from gtfs_seat.model.errors import InputError, Issue

Span = tuple[datetime.date, datetime.date]


def choose_date(feeds: list[Feed], wanted: datetime.date | None, log: Log) -> datetime.date:
    """The date wanted, if it has service, or else a typical busy day of all the feeds."""
    runs = {feed.source.files.title: feed.calendar.runs_by_day(feed.runs_of_service()) for feed in feeds}
    spans = {feed.source.files.label("feed_info.txt"): _stated_span(feed) for feed in feeds}
    date = wanted or _typical_date(runs, list(spans.values()), log)
    idle = {title: days for title, days in runs.items() if date is None or date.toordinal() not in days.index}
    if date:
        fault = f"The feed has no service on {date}. "
    else:
        fault = "The feeds have no date in common, so give one. " if len(feeds) > 1 else ""
    issues = [
        Issue("error", fault + usable_dates(days, date), title, code="no_service")
        for title, days in idle.items()
    ]
    if date is None or len(idle) == len(feeds):
        # Rows that were dropped may be why there is no service.
        raise InputError([issue for issue in log.issues if issue.severity != "info"] + issues)
    log.issues += [replace(issue, severity="warning") for issue in issues]
    for file, (first, last) in spans.items():
        if not first <= date <= last:
            ends = [f"from {first}"] * (first > datetime.date.min) + [f"to {last}"] * (
                last < datetime.date.max
            )
            message = (
                f"The feed is complete only {' '.join(ends)}, so its service on {date} may be partial or out "
                "of date. Choose a date in that span, or another edition of the feed."
            )
            log.add("warning", message, file, code="service_date")
    return date


def _typical_date(runs: dict[str, pd.Series], spans: list[Span], log: Log) -> datetime.date | None:
    shared = pd.concat(runs, axis=1, join="inner").sum(axis=1).sort_index()
    if shared.empty:
        return None
    first, last = max(span[0] for span in spans), min(span[1] for span in spans)
    vouched = shared.loc[first.toordinal() : last.toordinal()]
    date = typical_weekday(vouched if len(vouched) else shared)
    day = WEEKDAYS[date.weekday()].title()
    message = f"No date was given, so {day} {date} was chosen as a typical busy day."
    log.add("info", message, code="service_date")
    return date


def _stated_span(feed: Feed) -> Span:
    """The first and last date in feed_info.txt. One that is absent or cannot be read sets no limit."""
    table = feed.source.table("feed_info", essential=False)
    ends = []
    for column, no_limit in (("feed_start_date", datetime.date.min), ("feed_end_date", datetime.date.max)):
        dates = table.text(column).map(parse_date)
        message = "Ignored {values}, which is not a date as YYYYMMDD."
        table.report(
            dates.isna().to_numpy() & ~table.blank(column), "warning", column, message, code="bad_time"
        )
        ends.append(next(iter(dates.dropna()), no_limit))
    return ends[0], ends[1]
