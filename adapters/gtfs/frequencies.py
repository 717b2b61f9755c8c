"""frequencies.txt. Both kinds become runs at the start time and every headway after it, before the end."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.table import Table
from gtfs_seat.network.patterns import spans


def read_frequencies(table: Table, trips: pd.DataFrame, all_trips: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """The windows (`trip`, `start`, `headway`, `count`), and whether each trip is only a template."""
    table = table.drop_unknown("trip_id", all_trips.text("trip_id").unique(), "trips.txt")
    table = table.take(table.find("trip_id", trips["trip_id"]) >= 0)
    if len(table):
        table = table.drop(
            table.frame(*table.cells).duplicated().to_numpy(), "trip_id", "given twice", code="duplicate"
        )
    trip = table.find("trip_id", trips["trip_id"])
    start, end = table.seconds("start_time").astype(np.int64), table.seconds("end_time")
    headway = table.numbers("headway_secs", 1, whole=True)
    valid = (start >= 0) & (end >= 0) & ~np.isnan(headway)
    message = (
        "No trip runs in {rows} whose end_time is not after start_time: {values}. "
        "After midnight, write times as 24:00:00 and later."
    )
    table.report(valid & (end <= start), "warning", "trip_id", message, code="bad_time")
    windows = pd.DataFrame({"trip": trip, "start": start, "end": end, "headway": headway})
    windows = windows[valid & (end > start)].astype(np.int64).sort_values(["trip", "start"])
    windows["count"] = -((windows["start"] - windows["end"]) // windows["headway"])

    reached = windows.groupby("trip")["end"].cummax().groupby(windows["trip"]).shift()
    overlaps = np.isin(np.arange(len(table)), windows.index[windows["start"] < reached])
    message = (
        "The window overlaps another of the same trip in {rows}: {values}. Both were run, except that two "
        "departures at one time count once."
    )
    table.report(overlaps, "warning", "trip_id", message, code="bad_time")
    return windows, np.isin(np.arange(len(trips)), trip)


def departures(windows: pd.DataFrame) -> pd.DataFrame:
    """The `trip` and `start` of every run in the windows."""
    count = windows["count"].to_numpy()
    trip, start, headway = (
        np.repeat(windows[name].to_numpy(), count) for name in ("trip", "start", "headway")
    )
    runs = pd.DataFrame({"trip": trip, "start": start + spans(np.zeros_like(count), count) * headway})
    return runs.drop_duplicates()
