"""Keeping an estimated table small enough to assign, and fine enough to fit."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.problem import COLUMNS
from gtfs_seat.network.patterns import spans

# The time to solve grows with the rows.
MOST_ROWS = 120_000
DECIMALS = 3
_LEAST_TRIPS = 0.005
_STEPS = (HOUR // 4, HOUR // 2, HOUR, 2 * HOUR)


def as_demand(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `origin`, `destination`, `start`, `end` and `trips` as a problem's demand, by departure."""
    columns = COLUMNS["demand"]
    blanks = {
        name: {"str": "", "bool": False}.get(kind, np.nan)
        for name, kind in columns.items()
        if name not in rows
    }
    return rows.assign(**blanks)[list(columns)].astype(columns).reset_index(drop=True)


def compact(rows: pd.DataFrame) -> pd.DataFrame:
    """The smallest rows gathered by bucket rounding, which keeps each origin's riders in each hour."""
    rows = rows.iloc[
        np.lexsort((rows["km"], rows["start"] // HOUR, pd.factorize(rows["origin"], sort=True)[0]))
    ]
    trips = rows["trips"].to_numpy()

    def excess(least: float) -> float:
        return np.minimum(trips / least, 1).sum() - MOST_ROWS

    least = min(_LEAST_TRIPS, trips.max())
    if excess(least) > 0:
        least = brentq(excess, least, trips.sum())
    small = trips < least
    buckets = np.diff(np.floor(np.cumsum(trips * small) / least + 0.5), prepend=0)
    rows = rows.assign(trips=np.where(small, buckets * least, trips))
    return rows[rows["trips"] > 0].sort_values(["origin", "destination", "start"], kind="stable")


def cut(rows: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """Long windows cut at round times about so many seconds apart, so that counts can shape them."""
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    for step in [step for step in _STEPS if step >= min(seconds, HOUR)]:
        long = (end - start >= 2 * step) & (rows["trips"] > 0).to_numpy() & (rows["reason"] == "").to_numpy()
        pieces = np.where(long, -(-end // step) - start // step, 1)
        if pieces.sum() <= max(MOST_ROWS, len(rows)):
            of, slot = np.repeat(np.arange(len(rows)), pieces), spans(start // step, pieces)
            opens = np.maximum(start[of], slot * step)
            closes = np.where(long[of], np.minimum(end[of], (slot + 1) * step), end[of])
            return _with_windows(rows.iloc[of], opens, closes)
    return rows


def within(rows: pd.DataFrame, hours: tuple[int, int]) -> pd.DataFrame:
    """The part of each window that lies in these hours."""
    rows = rows[(rows["end"] > hours[0]) & (rows["start"] < hours[1])]
    return _with_windows(
        rows, np.maximum(rows["start"].to_numpy(), hours[0]), np.minimum(rows["end"].to_numpy(), hours[1])
    )


def _with_windows(rows: pd.DataFrame, start: np.ndarray, end: np.ndarray) -> pd.DataFrame:
    length = (rows["end"] - rows["start"]).to_numpy()
    share = np.divide(end - start, length, out=np.ones(len(rows)), where=length > 0)
    return rows.assign(start=start, end=end, trips=rows["trips"].to_numpy() * share).reset_index(drop=True)
