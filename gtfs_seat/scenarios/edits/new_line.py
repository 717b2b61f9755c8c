"""A new route, from a list of stops."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import MAX_MINUTES, Clocks, Id, Number, Schema, Whole, as_list
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted
from gtfs_seat.network.distance import metres_between
from gtfs_seat.scenarios.edits import rewrite, words
from gtfs_seat.scenarios.edits.base import Edited, TimedEdit, stop_rows
from gtfs_seat.scenarios.edits.headway import LEAST_HEADWAY
from gtfs_seat.scenarios.edits.vehicles import Places

BUS = 3
# A new stop further than this from every other has most likely had its coordinates swapped.
FURTHEST_METRES = 200_000

Minutes = Annotated[Number, Field(ge=0, le=MAX_MINUTES)]


class NewStop(Schema):
    stop_id: Id
    stop_name: str = ""
    lon: Number = Field(ge=-180, le=180)
    lat: Number = Field(ge=-90, le=90)


class AddLine(TimedEdit, Places):
    """Both directions leave their first stops at the same times. `speed` is in km/h, in a straight line."""

    kind = "add_line"
    route_id: Id
    name: str = ""
    route_type: Whole = Field(default=BUS, ge=0, le=1799)
    stops: list[Id] = Field(min_length=2)
    new_stops: list[NewStop] = []
    minutes: Annotated[list[Minutes], BeforeValidator(as_list)] | None = None
    speed: Number | None = Field(default=None, ge=1, le=1000)
    dwell: Minutes = 0.0
    headway: Number | None = Field(default=None, ge=LEAST_HEADWAY, le=MAX_MINUTES)
    departures: Clocks | None = None
    both_ways: bool = True
    fare: Number | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.minutes is None) == (self.speed is None):
            raise ValueError("give either the minutes from each stop to the next, or a speed in km/h")
        if self.minutes is not None and len(self.minutes) not in (1, len(self.stops) - 1):
            raise ValueError(f"minutes must be one number, or {len(self.stops) - 1}: one for each segment")
        regular = [value is not None for value in (self.headway, self.start, self.end)]
        if any(regular) if self.departures else not all(regular):
            raise ValueError('give either a headway with "from" and "to", or a list of departures')
        if self.vehicle is None and None in (self.seats, self.standing):
            raise ValueError("give seats and standing, or a vehicle's name")
        if any(stop == following for stop, following in zip(self.stops, self.stops[1:], strict=False)):
            raise ValueError("stops lists one stop twice in a row. Remove one of them")
        return self

    def apply(self, problem: Problem) -> Edited:
        timetable = self._with_route(self._with_stops(problem))
        stops = _boarding_points(timetable, stop_rows(timetable.stops, self.stops))
        seconds = self._running_seconds(timetable.stops.iloc[stops])
        starts = np.sort(
            self.departures or np.arange(self.start or 0, self.end, round((self.headway or 0) * 60))
        )
        for direction, step in enumerate([1, -1] if self.both_ways else [1]):
            runs = pd.DataFrame(index=range(len(starts))).assign(
                route_id=self.route_id,
                direction_id=direction,
                headsign=timetable.stops.stop_name.iloc[stops[::step][-1]],
                shape_id="",
                capacity_assumed=False,
                **self.places(problem),
                **self.description(problem),
            )
            timetable = rewrite.with_runs(
                timetable, runs, self._calls(stops[::step], seconds[::step], starts)
            )
        done = f"added {counted(len(timetable.runs) - len(problem.timetable.runs), 'run')}"
        return self._priced(replace(problem, timetable=timetable), done)

    def told(self, problem: Problem) -> str:
        first, last = (words.stops(problem.timetable, [self.stops[end]]) for end in (0, -1))
        ends = f"between {first} and {last}" if self.both_ways else f"from {first} to {last}"
        if self.departures:
            when = f"at {words.joined(map(short_clock, sorted(self.departures)))}"
        else:
            when = f"every {counted(self.headway or 0, 'minute')}{self.hours_told()}"
        name = f"{self.route_id} ({self.name})" if self.name else self.route_id
        return f"Open route {name} {ends}, {when}, using {self.places_told(problem)}."

    def _with_stops(self, problem: Problem) -> Timetable:
        timetable = problem.timetable
        stops = timetable.stops
        for stop in self.new_stops:
            places = (stops.stop_id, problem.zones.zone_id, problem.demand.origin, problem.demand.destination)
            if any((ids == stop.stop_id).any() for ids in places):
                raise InputError(
                    f'"{stop.stop_id}" already names a place. Give the new stop another id.', code="duplicate"
                )
            if np.nanmin(metres_between(stops.lon, stops.lat, stop.lon, stop.lat)) > FURTHEST_METRES:
                raise InputError(
                    f'new stop "{stop.stop_id}" is far from all others. Check its lon and lat.',
                    code="bad_position",
                )
            row = stop.model_dump() | {"stop_code": "", "location_type": 0, "parent_station": ""}
            row["stop_name"] = stop.stop_name or stop.stop_id
            stops = rewrite.typed("stops", stops, pd.DataFrame([row]))
        return replace(timetable, stops=stops)

    def _with_route(self, timetable: Timetable) -> Timetable:
        if (timetable.routes.route_id == self.route_id).any():
            raise InputError(
                f'the feed already has a route "{self.route_id}". Give another route_id.', code="duplicate"
            )
        route = {
            "route_id": self.route_id,
            "route_short_name": self.route_id,
            "route_long_name": self.name,
            "route_type": self.route_type,
            "route_color": "",
        }
        return replace(timetable, routes=rewrite.typed("routes", timetable.routes, pd.DataFrame([route])))

    def _running_seconds(self, stops: pd.DataFrame) -> np.ndarray:
        if self.speed is None:
            return np.broadcast_to(np.asarray(self.minutes) * 60, len(stops) - 1)
        lon, lat = stops.lon.to_numpy(), stops.lat.to_numpy()
        metres = metres_between(lon[:-1], lat[:-1], lon[1:], lat[1:])
        if not np.isfinite(metres).all():
            raise InputError(
                "one of these stops has no position. Give minutes in place of speed.", code="bad_position"
            )
        return metres / (self.speed / 3.6)

    def _calls(self, stops: np.ndarray, seconds: np.ndarray, starts: np.ndarray) -> pd.DataFrame:
        dwell = np.r_[0, np.full(len(stops) - 2, round(self.dwell * 60)), 0]
        departure = np.r_[0, np.cumsum(seconds.round())].astype(np.int64) + np.cumsum(dwell)
        return pd.DataFrame(
            {
                "run": np.repeat(np.arange(len(starts)), len(stops)),
                "stop": np.tile(stops, len(starts)),
                "stop_sequence": np.tile(np.arange(1, len(stops) + 1), len(starts)),
                "arrival": np.add.outer(starts, departure - dwell).ravel(),
                "departure": np.add.outer(starts, departure).ravel(),
                "pickup": True,
                "drop_off": True,
            }
        )

    def _priced(self, problem: Problem, done: str) -> Edited:
        if self.fare is None:
            others_charge = not (problem.ride_fares.empty and problem.segment_fares.empty)
            return Edited(
                problem, done, ("the new line is free, unlike others. Give a fare",) * others_charge
            )
        fare = {"route_id": self.route_id, "from_stop_id": "", "to_stop_id": "", "fare": self.fare}
        fares = pd.concat([problem.ride_fares, pd.DataFrame([fare])], ignore_index=True)
        return Edited(replace(problem, ride_fares=fares), done)


def _boarding_points(timetable: Timetable, rows: np.ndarray) -> np.ndarray:
    """These stops, with each station's first platform in its place."""
    stops, points = timetable.stops, rows.copy()
    for place in np.flatnonzero(stops.location_type.to_numpy()[rows] == 1):
        station = stops.stop_id.iloc[rows[place]]
        platforms = np.flatnonzero(stops.parent_station == station)
        if not len(platforms):
            raise InputError(
                f'station "{station}" has no platform. Name a stop, or add one in new_stops.', code="bad_edit"
            )
        points[place] = platforms[0]
    return points
