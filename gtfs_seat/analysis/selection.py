"""Choosing the segments of a result that a question is about."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import check_known, seconds_of, suggestion
from gtfs_seat.network.places import twins
from gtfs_seat.results import Result


@dataclass(frozen=True)
class Choice:
    """A segment must match everything given. `start` and `end` bound its own departure."""

    from_stop: str | None = None
    to_stop: str | None = None
    route: str | None = None
    direction: int | None = None
    run: str | None = None
    start: str | None = None
    end: str | None = None

    def __str__(self) -> str:
        words = {"start": "leaving from", "end": "before", "from_stop": "from", "to_stop": "to"}
        return ", ".join(
            f"{words.get(key, key)} {value}" for key, value in vars(self).items() if value is not None
        )

    def segments(self, result: Result) -> np.ndarray:
        """Whether each row of `trip_segments` is chosen. At least one is."""
        rows = result.trip_segments
        chosen = np.ones(len(rows), bool)
        if self.route is not None:
            routes, route = result.routes, str(self.route)
            check_known([route], pd.concat([routes.route_id, routes.route_name]), "the result has no route")
            by = routes.route_id if (routes.route_id == route).any() else routes.route_name
            chosen &= rows.route_id.isin(routes.route_id[by == route])
        if self.run is not None:
            runs = result.vehicle_runs
            check_known(
                [str(self.run)], pd.concat([runs.run_id, runs.trip_id]), "the result has no run or trip"
            )
            by = rows.run_id if (runs.run_id == str(self.run)).any() else rows.trip_id
            chosen &= by == str(self.run)
        if self.direction is not None:
            chosen &= rows.direction_id == self.direction
        if self.start is not None:
            chosen &= rows.departure_seconds >= clock_option(self.start)
        if self.end is not None:
            chosen &= rows.departure_seconds < clock_option(self.end)
        for with_twins in (False, True):
            found = np.array(chosen)
            for column, stop in (("from_stop_id", self.from_stop), ("to_stop_id", self.to_stop)):
                if stop is not None:
                    found &= rows[column].isin(_stop_ids(result, str(stop), with_twins)).to_numpy()
            if found.any():
                return found
        both = self.from_stop is not None and self.to_stop is not None
        hint = " The two stops must follow each other directly." if both else ""
        raise InputError(f"no segment in the result matches {self}.{hint}", code="no_rows")


def clock_option(value: object) -> int:
    try:
        return seconds_of(value)
    except ValueError as error:
        raise InputError(f"{value!r} {error}.", code="bad_time") from None


def _stop_ids(result: Result, stop: str, with_twins: bool) -> pd.Series:
    """The stops with this id, or else of this station, or else of this name."""
    stops = result.stops
    for column in ("stop_id", "parent_station", "stop_name"):
        rows = np.flatnonzero(stops[column] == stop)
        if len(rows) and stop:
            if with_twins:
                placed = stops.assign(lon=stops.geometry.x, lat=stops.geometry.y, location_type=0)
                rows = twins(placed, rows).stop.to_numpy()
            return stops.stop_id.iloc[rows]
    hint = suggestion(stop, stops.stop_id) or suggestion(stop, stops.stop_name)
    raise InputError(f'the result has no stop "{stop}".{hint}', code="unknown_id")
