"""The runs of one day: its trips, their repeats, and the runs of the days either side that reach into it."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.gtfs.blocks import split_frequency_blocks
from gtfs_seat.adapters.gtfs.calendar import day_start
from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.frequencies import departures
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.timetable import service_day
from gtfs_seat.network.patterns import run_bounds, spans


@dataclass(frozen=True)
class ServiceDay:
    """A day so many days `ago`, the trips that run on it, and the `offset` of its clock from the date's.

    The next day is -1 days ago, and is wanted `until` so many seconds on the date's clock.
    """

    ago: int
    offset: int
    trips: np.ndarray
    until: int

    def reaches_date(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether runs with these times, on this day's own clock, belong in the date's timetable."""
        return start + self.offset < self.until if self.ago < 0 else (end + self.offset > 0) | (self.ago == 0)


def service_days(feed: Feed, date: datetime.date, timezone: str, until: int) -> list[ServiceDay]:
    """The date, each earlier day that a trip could last from, and the next, on the clock of `timezone`."""
    days = []
    for ago in (*range(limits.MAX_HOURS // 24 + 1), -1):
        day = date - datetime.timedelta(ago)
        offset = day_start(day, feed.timezone or timezone) - day_start(date, timezone)
        days.append(
            ServiceDay(ago, offset, feed.calendar.active(day.toordinal())[feed.trips["service"]], until)
        )
    return days


def list_runs(feed: Feed, calls: pd.DataFrame, days: list[ServiceDay]) -> pd.DataFrame:
    """The trips' columns, with `run_id`, `ago`, `start`, `end`, and the `first` and `last` row of `calls`."""
    bounds = run_bounds(calls["trip"].to_numpy(), len(feed.trips))
    sound = np.flatnonzero(np.diff(bounds))
    trips = feed.trips.iloc[sound].assign(trip=sound, first=bounds[sound], last=bounds[sound + 1] - 1)
    trips["start"] = calls["departure"].to_numpy(np.int64)[trips["first"]]
    trips["duration"] = calls["arrival"].to_numpy(np.int64)[trips["last"]] - trips["start"]
    for end in ("first", "last"):
        trips[f"{end}_stop"] = calls["stop"].to_numpy()[trips[end]]

    windows = feed.frequencies[feed.frequencies["trip"].isin(sound)]
    _check_size(feed, windows["count"].sum() + len(trips), limits.MAX_RUNS, "runs")
    once = trips.loc[~trips["repeats"], ["trip", "start"]]
    starts = pd.concat([once, departures(windows)]).sort_values(["trip", "start"])
    every = starts.merge(trips.drop(columns="start"), on="trip")
    every["end"] = every["start"] + every["duration"]
    trip, start, end = (every[name].to_numpy() for name in ("trip", "start", "end"))
    by_day = [(day, day.trips[trip] & day.reaches_date(start, end)) for day in days]
    runs = pd.concat([_on_day(every[rows], day) for day, rows in by_day if rows.any() or day.ago == 0])
    runs = runs.reset_index(drop=True)
    runs["block_id"] = split_frequency_blocks(feed.stops, runs)
    while (taken := runs["run_id"].duplicated()).any():
        runs.loc[taken, "run_id"] += "'"
    return runs


def _on_day(runs: pd.DataFrame, day: ServiceDay) -> pd.DataFrame:
    start, which = np.unique(runs["start"], return_inverse=True)
    at = pd.array([f"@{clock(seconds)}" for seconds in start.tolist()], dtype="str")[which]
    run_id = runs["trip_id"].where(~runs["repeats"], runs["trip_id"] + at)
    if day.ago:
        # A feed that `write_feed` made has the mark already.
        run_id = run_id.where(service_day(run_id) != 0, run_id + f"@{-day.ago:+d}d")
    return runs.assign(
        run_id=run_id, ago=day.ago, start=runs["start"] + day.offset, end=runs["end"] + day.offset
    )


def calls_of_runs(feed: Feed, runs: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """Each run's copy of its trip's calls, moved to its own start."""
    first = runs["first"].to_numpy()
    length = runs["last"].to_numpy() - first + 1
    _check_size(feed, length.sum(), limits.MAX_CALLS, "stop times")
    rows = spans(first, length)
    shift = np.repeat(
        (runs["start"].to_numpy() - calls["departure"].to_numpy()[first]).astype(np.int32), length
    )
    columns = {"run": np.repeat(np.arange(len(runs), dtype=np.int32), length)}
    for name in ("stop", "stop_sequence", "arrival", "departure", "pickup", "drop_off"):
        columns[name] = calls[name].to_numpy()[rows]
    columns["arrival"] += shift
    columns["departure"] += shift
    return pd.DataFrame(columns, copy=False)


def _check_size(feed: Feed, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The day has {count:,} {what} once frequencies are expanded, and the limit is {limit:,}. "
            f"Check headway_secs, which is in seconds. {limits.ADVICE}",
            feed.source.files.title,
            code="too_large",
        )
