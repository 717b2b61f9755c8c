"""Times in a result: as text, by period, and inside or outside the hours that the demand covers."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gtfs_seat.model.clock import clock
from gtfs_seat.model.parameters import Parameters

# Windows closer than this belong to one spell of demand. Further apart, they are separate peaks.
LONGEST_LULL_SECONDS = 3600


def clock_times(seconds: ArrayLike) -> pd.api.extensions.ExtensionArray:
    codes, distinct = pd.factorize(np.asarray(seconds))
    return pd.array([clock(value) for value in distinct.tolist()], dtype="str").take(codes)


def time_columns(name: str, seconds: ArrayLike) -> dict[str, ArrayLike]:
    return {f"{name}_time": clock_times(seconds), f"{name}_seconds": np.asarray(seconds)}


def period_seconds(parameters: Parameters) -> int:
    return round(parameters.output.period * 60)


def period_start(seconds: ArrayLike, parameters: Parameters) -> np.ndarray:
    length = period_seconds(parameters)
    return (np.asarray(seconds) // length * length).astype(np.int64)


def demand_hours(demand: pd.DataFrame) -> np.ndarray:
    """Rows of (start, end) seconds: the windows of a `demand` layer, joined across short lulls."""
    ends = demand[demand.trips > 0].groupby("start_seconds").end_seconds.max().cummax()
    start, end = ends.index.to_numpy(), ends.to_numpy()
    if not len(start):
        return np.empty((0, 2), np.int64)
    breaks = start[1:] - end[:-1] > LONGEST_LULL_SECONDS
    return np.column_stack([start[np.r_[True, breaks]], end[np.r_[breaks, True]]])


def in_demand_hours(seconds: ArrayLike, demand: pd.DataFrame) -> np.ndarray:
    """Whether each time lies in the demand's hours, which include their start but not their end."""
    return np.searchsorted(demand_hours(demand).ravel(), np.asarray(seconds), side="right") % 2 == 1
