"""Blocks: the trips that one vehicle runs in turn on one service day."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.table import examples
from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.timetable import misplaced
from gtfs_seat.model.wording import counted
from gtfs_seat.network.distance import metres_between
from gtfs_seat.network.speeds import furthest_metres

BESIDE = 150.0  # metres between two stops that count as one place, such as the bays of a terminus


def block_neighbours(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each two runs that follow each other in a block, in order of time within it."""
    blocks = runs.loc[runs["block_id"] != "", ["ago", "block_id", "start", "end"]]
    blocks = blocks.sort_values(list(blocks), kind="stable")
    follows = blocks.duplicated(["ago", "block_id"]).to_numpy()[1:]
    rows = blocks.index.to_numpy()
    return rows[:-1][follows], rows[1:][follows]


def metres_apart(stops: pd.DataFrame, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between these rows of `stops`: 0 within a station, and NaN where a misplaced stop hides it."""
    lon, lat, station = (stops[name].to_numpy() for name in ("lon", "lat", "parent_station"))
    lon = np.where(misplaced(stops), np.nan, lon)
    same = (one == other) | ((station[one] == station[other]) & (station[one] != ""))
    return np.where(same, 0, metres_between(lon[one], lat[one], lon[other], lat[other]))


def cannot_follow(feed: Feed, runs: pd.DataFrame, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Whether each run `after` leaves before a vehicle could get there from the end of the one `before`."""
    layover = runs["start"].to_numpy()[after] - runs["end"].to_numpy()[before]
    metres = metres_apart(
        feed.stops, runs["last_stop"].to_numpy()[before], runs["first_stop"].to_numpy()[after]
    )
    return (layover < 0) | (metres > furthest_metres(feed.route_types(runs["route_id"].iloc[after]), layover))


def split_frequency_blocks(stops: pd.DataFrame, runs: pd.DataFrame) -> pd.Series:
    """The runs' `block_id`, with one for each vehicle where a block has a trip that repeats.

    A run is taken by the vehicle that last arrived where it starts, or else by a further one: "block#2".
    """
    block_id = runs["block_id"].to_numpy(object, copy=True)
    shared = runs["block_id"].isin(runs.loc[runs["repeats"], "block_id"].unique()) & (runs["block_id"] != "")
    first, last, start, end = (runs[name].to_numpy() for name in ("first_stop", "last_stop", "start", "end"))
    for (_, name), block in runs[shared].sort_values("start", kind="stable").groupby(["ago", "block_id"]):
        termini, terminus = np.unique(np.r_[first[block.index], last[block.index]], return_inverse=True)
        one, other = np.repeat(termini, len(termini)), np.tile(termini, len(termini))
        beside = (metres_apart(stops, one, other) <= BESIDE).reshape(len(termini), -1)
        free_from, free_at, count = np.zeros(len(block)), np.zeros(len(block), np.int64), 0
        for run, origin, destination in zip(block.index, *terminus.reshape(2, -1), strict=True):
            ready = np.flatnonzero((free_from[:count] <= start[run]) & beside[origin, free_at[:count]])
            vehicle = ready[free_from[ready].argmax()] if len(ready) else count
            count = max(count, vehicle + 1)
            free_from[vehicle], free_at[vehicle] = end[run], destination
            block_id[run] = f"{name}#{vehicle + 1}" if vehicle else name
    return pd.Series(block_id, runs.index, "str")


def report_impossible_blocks(feed: Feed, runs: pd.DataFrame) -> None:
    # Runs that are given twice have a warning of their own.
    today = runs[runs["ago"] == 0].drop_duplicates(["block_id", "route_id", "first_stop", "start", "end"])
    before, after = block_neighbours(today)
    wrong = cannot_follow(feed, runs, before, after)
    if wrong.any():
        blocks = runs["block_id"].iloc[before[wrong]]
        one, other = runs.iloc[before[wrong][0]], runs.iloc[after[wrong][0]]
        ends, starts = feed.stops["stop_id"].iloc[[one["last_stop"], other["first_stop"]]]
        message = (
            f"No one vehicle could run {counted(blocks.nunique(), 'block')} ({examples(blocks)}): "
            f"{one['run_id']!r} reaches {ends!r} at {short_clock(one['end'])}, but {other['run_id']!r} "
            f"leaves {starts!r} at {short_clock(other['start'])}. All their trips were kept. "
            "Check block_id, and whether two services hold the same trips."
        )
        feed.source.log.add("warning", message, feed.tables["trips"].file, code="bad_block")
