"""Timetables as people read them: one for each route and direction, with a row for each run."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import (
    directions,
    of_the_day,
    route_name,
    station_patterns,
    stations,
    stop_name,
    towards,
)
from gtfs_seat.network.fleet import vehicle_names
from gtfs_seat.network.patterns import run_bounds


@dataclass(frozen=True)
class RouteTimetable:
    """`table` has `run_id`, `vehicle`, and a column of HH:MM for each stop, blank where a run passes it by.

    Times are departures, and arrivals at a run's last stop. Seconds are dropped.
    """

    route_id: str
    route_name: str
    towards: str
    table: pd.DataFrame


def route_timetables(timetable: Timetable, route_ids: Iterable[str] | None = None) -> list[RouteTimetable]:
    """The service day's timetables of these routes, or of all."""
    runs, station = timetable.runs, stations(timetable.stops)
    wanted = of_the_day(timetable) & (route_ids is None or runs.route_id.isin(list(route_ids)).to_numpy())
    labels = runs[["run_id"]].assign(vehicle=vehicle_names(timetable))
    found = []
    for rows in directions(timetable, np.flatnonzero(wanted), station):
        route = runs.route_id.iloc[rows[0]]
        table = _table(timetable, rows, station, labels)
        found.append(
            RouteTimetable(route, route_name(timetable, route), towards(timetable, rows, station), table)
        )
    return found


def changed_routes(before: Timetable, after: Timetable) -> list[str]:
    """The ids of the routes whose runs differ in their stops, times or vehicles."""
    old, new = _route_digests(before), _route_digests(after)
    return [route for route in sorted({*old, *new}) if old.get(route) != new.get(route)]


def call_times(timetable: Timetable) -> np.ndarray:
    """The time of each call: its departure, or its arrival where the run ends."""
    calls = timetable.calls
    ends = np.r_[np.diff(calls.run.to_numpy()) != 0, True]
    return np.where(ends, calls.arrival, calls.departure).astype(np.int64)


def _route_digests(timetable: Timetable) -> dict[str, int]:
    calls, runs = timetable.calls, timetable.runs
    stop = pd.util.hash_pandas_object(timetable.stops.stop_id, index=False).to_numpy()[calls.stop.to_numpy()]
    of_calls = calls[["arrival", "departure", "pickup", "drop_off"]].astype(np.int64).assign(stop=stop)
    hashed = pd.util.hash_pandas_object(of_calls, index=False).to_numpy()
    summed = np.add.reduceat(hashed, run_bounds(calls.run.to_numpy(), len(runs))[:-1])
    of_runs = runs[["seats", "standing"]].assign(calls=summed, vehicle=vehicle_names(timetable))
    own = of_the_day(timetable)
    return pd.util.hash_pandas_object(of_runs[own], index=False).groupby(runs.route_id[own]).sum().to_dict()


def _table(timetable: Timetable, rows: np.ndarray, station: np.ndarray, labels: pd.DataFrame) -> pd.DataFrame:
    pattern, stops = station_patterns(timetable, rows, station)
    columns = _in_one_order(stops)
    first_call = run_bounds(timetable.calls.run.to_numpy(), len(timetable.runs))[rows]
    times, seconds = call_times(timetable), np.full((len(rows), len(columns)), np.nan)
    for number, own in enumerate(stops):
        remaining = iter(enumerate(columns))
        places = [next(place for place, column in remaining if column == stop) for stop in own.tolist()]
        alike = np.flatnonzero(pattern == number)
        seconds[np.ix_(alike, np.array(places))] = times[first_call[alike, None] + np.arange(len(own))]
    seconds = pd.DataFrame(seconds).dropna(axis=1, how="all")
    # Runs stand in the order in which they pass the busiest stop, or would if they went that far.
    busiest = seconds[seconds.count().idxmax()]
    passing = busiest.fillna((seconds - seconds.sub(busiest, axis=0).median()).median(axis=1))
    order = np.argsort(passing.fillna(seconds.min(axis=1)).to_numpy(), kind="stable")
    names = pd.Series([*labels, *(stop_name(timetable, columns[place]) for place in seconds)])
    repeat = names.groupby(names).cumcount() + 1
    clocks = (seconds // 60 * 60).map(short_clock, na_action="ignore").fillna("")
    table = pd.concat([labels.iloc[rows].reset_index(drop=True), clocks], axis=1).iloc[order]
    names = names.where(repeat == 1, names + " (" + repeat.astype("str") + ")")
    return table.set_axis(names.tolist(), axis=1).reset_index(drop=True)


def _in_one_order(patterns: list[np.ndarray]) -> list[int]:
    """A list of stations that holds every pattern in order, with branches one after the other."""
    merged: list[int] = []
    for stops in sorted((pattern.tolist() for pattern in patterns), key=len, reverse=True):
        steps = SequenceMatcher(None, merged, stops, autojunk=False).get_opcodes()
        parts = (merged[a:b] + (stops[c:d] if step != "equal" else []) for step, a, b, c, d in steps)
        merged = [stop for part in parts for stop in part]
    return merged
