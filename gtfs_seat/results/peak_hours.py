"""The peak hour of each route and direction, and the load at its busiest point."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import directions
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.hours import time_columns
from gtfs_seat.results.layers import as_layer
from gtfs_seat.results.standards import over_standard, standard_loads

_LINE = ["route_id", "direction_id", "way"]
_SEGMENT = [*_LINE, "from_stop_id", "to_stop_id"]
_SUMMED = [
    "seated",
    "standing",
    "load",
    "seats",
    "standing_places",
    "standing_area",
    "denied",
    "standard_load",
]


def unstated_ways(timetable: Timetable) -> np.ndarray:
    """A number for each run's direction, on routes whose `direction_id` is missing or always the same."""
    runs, way = timetable.runs, np.zeros(len(timetable.runs), np.int64)
    rows = np.flatnonzero(runs.groupby("route_id").direction_id.transform("nunique") == 1)
    for number, group in enumerate(directions(timetable, rows) if len(rows) else []):
        way[group] = number
    return way


def busiest_hour(point: np.ndarray, seconds: np.ndarray, load: np.ndarray) -> np.ndarray:
    """The rows that leave one `point` within the 60 minutes in which most riders leave any, in time order.

    The hour starts with a loaded run, if there is one. Of equal hours the earliest is taken.
    """
    order = np.lexsort((seconds, point))
    # One scale on which no hour reaches from one point to the next.
    time = point[order].astype(np.int64) * (int(np.ptp(seconds)) + HOUR) + seconds[order]
    first, end = np.searchsorted(time, time), np.searchsorted(time, time + HOUR)
    running = np.r_[0, load[order].cumsum()]
    riders = (running[end] - running[first]).round(6)
    best = np.lexsort((seconds[order], load[order] <= 0, -riders))[0]
    return order[first[best] : end[best]]


def peak_hours(
    segments: pd.DataFrame, routes: pd.DataFrame, stops: pd.DataFrame, standard: object, way: ArrayLike = 0
) -> pd.DataFrame:
    """The `peak_hours` layer, from a result's `trip_segments`, `routes` and `stops`.

    `way` tells apart, for each segment, any directions that `direction_id` does not.
    """
    table = pd.DataFrame(segments.drop(columns="geometry")).assign(
        way=way,
        standard_load=standard_loads(segments, routes, standard),
        over=over_standard(segments, routes, standard),
    )
    point = table.groupby(_SEGMENT, sort=False).ngroup().to_numpy()
    seconds, load = table.departure_seconds.to_numpy(), table["load"].to_numpy()
    hours = [
        rows[busiest_hour(point[rows], seconds[rows], load[rows])]
        for rows in table.groupby(_LINE).indices.values()
        if load[rows].any()
    ]
    by_line = table.iloc[np.concatenate([np.empty(0, int), *hours])].groupby(_LINE)
    peak = by_line[["from_stop_id", "to_stop_id", "departure_seconds"]].first()
    peak = peak.join(by_line[_SUMMED].sum(skipna=False)).assign(
        runs=by_line.size(), most=by_line["load"].max()
    )
    over = table[table.over].groupby(_LINE).run_id.nunique().reindex(peak.index, fill_value=0)
    peak = peak.assign(runs_over_standard=over).reset_index()
    names = stops.set_index("stop_id").stop_name
    return as_layer(
        "peak_hours",
        peak.assign(
            route_name=peak.route_id.map(routes.set_index("route_id").route_name),
            from_stop_name=peak.from_stop_id.map(names),
            to_stop_name=peak.to_stop_id.map(names),
            **time_columns("start", peak.departure_seconds),
            **time_columns("end", peak.departure_seconds + HOUR),
            peak_load=peak.most,
            load_factor=ratio(peak["load"], peak.seats),
            share_of_capacity=ratio(peak["load"], peak.seats + peak.standing_places),
            standees_per_m2=ratio(peak.standing, peak.standing_area),
            share_of_standard=ratio(peak["load"], peak.standard_load),
        ),
    )
