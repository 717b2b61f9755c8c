"""Loads summed by stop, by run and by route."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.hours import time_columns
from gtfs_seat.results.layers import as_layer
from gtfs_seat.results.loads import Loads, fullest_rows, route_names


def points(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """None where the position is unknown."""
    coordinates = np.column_stack([lon, lat]).astype(float)
    located = shapely.points(coordinates)
    located[np.isnan(coordinates).any(axis=1)] = None
    return located


def stops(loads: Loads) -> pd.DataFrame:
    table, every = loads.table, loads.flows.problem.timetable.stops

    def total(column: str, end: str = "from_stop") -> np.ndarray:
        return np.bincount(table[end].to_numpy(), table[column].to_numpy(), len(every))

    every = every.assign(
        **{column: total(column) for column in ("boardings", "denied", "seated_boardings", "wait_minutes")},
        alightings=total("alightings", "to_stop"),
        in_service=every.index.isin(np.union1d(table.from_stop, table.to_stop)),
        station_name=every.parent_station.map(every.set_index("stop_id").stop_name).fillna(""),
    )
    kept = every[(every.location_type == 0) | every.in_service]
    kept = kept.assign(mean_wait_minutes=ratio(kept.wait_minutes, kept.boardings))
    return as_layer("stops", kept, points(kept.lon, kept.lat))


def vehicle_runs(loads: Loads) -> pd.DataFrame:
    table = loads.table
    sums = table.groupby("run").agg(
        departure=("departure_seconds", "min"),
        arrival=("arrival_seconds", "max"),
        metres=("metres", "sum"),
        boardings=("boardings", "sum"),
        denied=("denied", "sum"),
        peak_load=("load", "max"),
        peak_standing=("standing", "max"),
        peak_load_factor=("load_factor", "max"),
    )
    runs = sums.join(loads.flows.problem.timetable.runs).rename(columns={"standing": "standing_places"})
    runs = runs.assign(
        **time_columns("departure", runs.departure),
        **time_columns("arrival", runs.arrival),
        peak_segment=fullest_rows(table, table.run.to_numpy()),
    )
    return as_layer("vehicle_runs", runs)


def routes(loads: Loads, runs: pd.DataFrame) -> pd.DataFrame:
    timetable = loads.flows.problem.timetable
    sums = runs.groupby("route_id").agg(
        {"boardings": "sum", "denied": "sum", "peak_load_factor": "max", "capacity_assumed": "any"}
    )
    named = timetable.routes.assign(route_name=route_names(timetable))
    return as_layer("routes", named.join(sums, on="route_id", how="inner"))
