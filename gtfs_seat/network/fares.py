"""What each segment and each ride costs, in money."""

import numpy as np
import pandas as pd

from gtfs_seat.model.problem import Problem
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.patterns import find_patterns


def segment_fares(problem: Problem, call: np.ndarray) -> np.ndarray:
    """The fare of each segment that starts at the rows `call` of the timetable's calls."""
    if problem.segment_fares.empty:
        return np.zeros(len(call))
    prices = _Prices(problem.timetable, problem.segment_fares)
    return np.nan_to_num(prices.between(*_segments(problem.timetable, call)))


def ride_fares(problem: Problem, call: np.ndarray, chain_start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`(fare_at, table)`: a ride from segment i to segment j, inclusive, costs `table[fare_at[i] + j - i]`.

    `call` is in vehicle order, and chain c is the segments `chain_start[c]:chain_start[c + 1]`. `fare_at` is
    -1 throughout a chain on which every ride is free.

    A ride across joined runs pays once: the boarding route's fare between its two stops if there is one,
    and otherwise that of its dearest part.
    """
    fare_at = np.full(len(call), -1, np.int64)
    if problem.ride_fares.empty or not len(call):
        return fare_at, np.zeros(0)
    prices = _Prices(problem.timetable, problem.ride_fares)
    run = problem.timetable.calls["run"].to_numpy()[call]
    start, end = chain_start[:-1], chain_start[1:]
    starts_run = np.r_[True, run[1:] != run[:-1]]
    starts_run[start[start < end]] = True
    segments = np.column_stack([*_segments(problem.timetable, call), starts_run])
    pattern, examples = find_patterns(segments, start, end)

    tables, size = [np.zeros(0)], 0
    table_start = np.full(len(examples), -1, np.int64)
    for number, chain in enumerate(examples):
        fares = _chain_fares(prices, *segments[start[chain] : end[chain]].T)
        if fares.any():
            table_start[number] = size
            tables.append(fares)
            size += len(fares)

    length = end - start
    place = np.arange(len(call)) - np.repeat(start, length)
    first = np.repeat(table_start[pattern], length)
    rides_before = place * np.repeat(length, length) - place * (place - 1) // 2
    return np.where(first < 0, fare_at, first + rides_before), np.concatenate(tables)


def _segments(timetable: Timetable, call: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Route, first stop and second stop, as row numbers."""
    route_of_run = pd.Index(timetable.routes["route_id"]).get_indexer(timetable.runs["route_id"])
    stop = timetable.calls["stop"].to_numpy().astype(np.int64)
    return route_of_run[timetable.calls["run"].to_numpy()[call]], stop[call], stop[call + 1]


class _Prices:
    """A fare table, looked up by row numbers. Of two rows for the same ride, the cheaper holds."""

    def __init__(self, timetable: Timetable, fares: pd.DataFrame) -> None:
        stops = pd.Index(timetable.stops["stop_id"])
        self._stop_count = len(stops)
        route = pd.Index(timetable.routes["route_id"]).get_indexer(fares["route_id"])
        first, last = stops.get_indexer(fares["from_stop_id"]), stops.get_indexer(fares["to_stop_id"])
        fare = fares["fare"].to_numpy()
        known = (route >= 0) & (first >= 0) & (last >= 0)
        self._by_stops = pd.Series(fare[known]).groupby(self._key(route, first, last)[known]).min()
        flat = (route >= 0) & ((fares["from_stop_id"] == "") & (fares["to_stop_id"] == "")).to_numpy()
        by_route = pd.Series(fare[flat]).groupby(route[flat]).min()
        self.flat = by_route.reindex(range(len(timetable.routes)), fill_value=0.0).to_numpy()
        self._fares = np.r_[self._by_stops.to_numpy(), np.nan]

    def _key(self, route: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return (route.astype(np.int64) * self._stop_count + first) * self._stop_count + last

    def between(self, route: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """NaN where the table has no row."""
        key = self._key(route, first, last)
        return self._fares[self._by_stops.index.get_indexer(key.ravel())].reshape(key.shape)


def _chain_fares(
    prices: _Prices, route: np.ndarray, first: np.ndarray, second: np.ndarray, starts_run: np.ndarray
) -> np.ndarray:
    """The fare of every ride on one chain, by boarding segment and then by last segment."""
    listed = prices.between(route[:, None], first[:, None], second[None, :])
    fare = np.where(np.isnan(listed), prices.flat[route][:, None], listed)
    bounds = np.r_[np.flatnonzero(starts_run), len(route)]
    dearest = np.zeros(len(route))  # by boarding segment, over the runs already ridden to their end
    for start, end in zip(bounds[:-1], bounds[1:], strict=True):
        through = np.maximum(dearest[:start, None], fare[start, start:end])
        fare[:start, start:end] = np.where(
            np.isnan(listed[:start, start:end]), through, listed[:start, start:end]
        )
        dearest[:start] = through[:, -1]
        dearest[start:end] = fare[start:end, end - 1]
    return fare[np.triu_indices(len(route))]
