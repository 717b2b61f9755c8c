"""What all edits share, and how they choose runs."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import Clock, Id, Ids, Schema, Whole, check_known
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import directions, of_the_day, stations
from gtfs_seat.network.patterns import run_bounds
from gtfs_seat.network.service_timetables import call_times
from gtfs_seat.scenarios.edits import words

_ID_COLUMNS = {"route_id": ["route_id"], "trip_id": ["trip_id", "run_id"], "headsign": ["headsign"]}


@dataclass(frozen=True)
class Edited:
    """The new problem, what was `done` to it in words, and anything that its reader should beware of."""

    problem: Problem
    done: str
    warnings: tuple[str, ...] = ()


class Edit(Schema):
    kind: ClassVar[str]

    def apply(self, problem: Problem) -> Edited:
        """Leaves `problem` as it is. Raises InputError if the edit matches nothing."""
        raise NotImplementedError

    def told(self, problem: Problem) -> str:
        """The edit as a sentence for people who know the network by its names. `problem` is its result."""
        raise NotImplementedError

    def settings(self, keys: Iterable[str] | None = None) -> str:
        """The keys that the user gave, as they might write them."""
        given = self.model_dump(by_alias=True, exclude_unset=True, include=set(keys) if keys else None)
        return as_written(given)


class TimedEdit(Edit):
    """The time of day includes its start and not its end."""

    start: Clock | None = Field(default=None, alias="from")
    end: Clock | None = Field(default=None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError('"to" must be later than "from". After midnight, write 25:00 for 01:00')
        return self

    def within(self, seconds: np.ndarray) -> np.ndarray:
        start = -np.inf if self.start is None else self.start
        return (seconds >= start) & (seconds < (np.inf if self.end is None else self.end))

    def hours_told(self) -> str:
        return words.hours(self.start, self.end)


class RunEdit(TimedEdit):
    """An edit of the runs that match every key given."""

    route_id: Ids | None = None
    direction_id: Whole | None = Field(default=None, ge=0, le=1)
    trip_id: Ids | None = None
    headsign: Ids | None = None
    towards_stop_id: Id | None = None
    at_stop_id: Id | None = None
    every: Whole = Field(default=1, ge=1, le=10_000)

    def chosen(self, timetable: Timetable) -> np.ndarray:
        """Rows of `runs`, in order. Never empty."""
        times = self.run_times(timetable)
        rows = np.flatnonzero(self.matching(timetable) & self.within(times))
        if not len(rows):
            raise InputError(self._nothing_matches(timetable, times), code="no_rows")
        for key, columns in _ID_COLUMNS.items():
            found = set(timetable.runs[columns].iloc[rows].to_numpy().ravel())
            if idle := [name for name in getattr(self, key) or () if name not in found]:
                raise InputError(
                    f'no run with {key} "{idle[0]}" matches the other keys. Remove it, or widen them.',
                    code="no_rows",
                )
        if self.every > 1:
            ways = directions(timetable, rows[np.argsort(times[rows], kind="stable")])
            rows = np.sort(np.concatenate([way[self.every - 1 :: self.every] for way in ways]))
            if not len(rows):
                raise InputError(
                    f"every is {self.every}, but fewer runs than that match. Lower it.", code="no_rows"
                )
        return rows

    def matching(self, timetable: Timetable) -> np.ndarray:
        """Whether each run matches, at whatever time of day. Those of the day before or after never do."""
        runs, day = timetable.runs, timetable.date
        own = of_the_day(timetable)
        match = own.copy()
        _refuse_route_names(self.route_id or (), timetable.routes)
        for key, columns in _ID_COLUMNS.items():
            if ids := getattr(self, key):
                known = pd.concat([runs[column][own] for column in columns])
                check_known(ids, known, f"no run on {day} has {key}")
                match &= runs[columns].isin(ids).any(axis=1).to_numpy()
        if self.direction_id is not None:
            if match.any() and (runs.direction_id[match] < 0).all():
                raise InputError(
                    "the feed gives these runs no direction_id. Choose by towards_stop_id.",
                    code="bad_edit",
                )
            match &= _direction_ids(timetable, np.flatnonzero(match)) == self.direction_id
        if self.towards_stop_id is not None:
            ends_there = calls_at(timetable, [self.towards_stop_id])[bounds_of(timetable)[1:] - 1]
            for way in directions(timetable, np.flatnonzero(match)):
                match[way] = ends_there[way].any()
        return match

    def run_times(self, timetable: Timetable) -> np.ndarray:
        """When each run leaves its first stop, or is at `at_stop_id`: NaN if it does not call there."""
        if self.at_stop_id is None:
            return first_departures(timetable).astype(float)
        return times_at(timetable, calls_at(timetable, [self.at_stop_id]))

    def runs_told(self, timetable: Timetable) -> str:
        """Such as "every second run of route 4 towards Elm from 09:00"."""
        if self.trip_id:
            runs = words.named("trip", self.trip_id)
            runs = runs if self.every == 1 else f"every {words.ordinal(self.every)} one of {runs}"
        else:
            which = "the runs" if self.every == 1 else f"every {words.ordinal(self.every)} run"
            runs = f"{which} of {self.routes_told(timetable)}"
        return f"{runs}{self.stop_told(timetable)}{self.hours_told()}"

    def routes_told(self, timetable: Timetable) -> str:
        """Such as "routes 1 and 2 towards Elm"."""
        routes = words.routes(timetable, self.route_id)
        if self.headsign:
            return f"{routes} to {words.joined(self.headsign)}"
        if self.towards_stop_id:
            return f"{routes} towards {words.stops(timetable, [self.towards_stop_id])}"
        if self.direction_id is None:
            return routes
        return f"{routes} {words.direction(timetable, self.route_id, self.direction_id)}"

    def stop_told(self, timetable: Timetable) -> str:
        return f" at {words.stops(timetable, [self.at_stop_id])}" if self.at_stop_id else ""

    def _nothing_matches(self, timetable: Timetable, times: np.ndarray) -> str:
        keys = self.settings(RunEdit.model_fields) or "this edit"
        times = times[self.matching(timetable) & ~np.isnan(times)]
        if not len(times):
            return f"no run on {timetable.date} matches all of {keys}. Remove or correct one of them."
        span = f"{short_clock(times.min())} to {short_clock(times.max())}"
        return f"no run matches {keys}. Those at other times leave from {span}: widen from and to."


def _direction_ids(timetable: Timetable, rows: np.ndarray) -> np.ndarray:
    """Each run's direction_id. Those of `rows` that lack one take that of the others that go their way."""
    stated = timetable.runs.direction_id.to_numpy(copy=True)
    if (stated[rows] < 0).any():
        for way in directions(timetable, rows):
            if len(given := stated[way][stated[way] >= 0]):
                stated[way[stated[way] < 0]] = np.bincount(given).argmax()
    return stated


def _refuse_route_names(ids: Iterable[str], routes: pd.DataFrame) -> None:
    """Planners know their routes by name, and maps show the names."""
    for name in ids:
        named = routes.route_id[(routes.route_short_name == name) | (routes.route_long_name == name)]
        if len(named) and not (routes.route_id == name).any():
            meant = " or ".join(f'"{route}"' for route in named.head(5))
            raise InputError(
                f'"{name}" is the name of a route, not its route_id. Write {meant}.', code="unknown_id"
            )


def stop_rows(stops: pd.DataFrame, ids: list[str]) -> np.ndarray:
    check_known(ids, stops.stop_id, "the feed has no stop_id")
    return pd.Index(stops.stop_id).get_indexer(ids)


def calls_at(timetable: Timetable, ids: list[str]) -> np.ndarray:
    """Whether each call is at one of these stops or stations, or at a twin platform of theirs."""
    station = stations(timetable.stops)
    return np.isin(station, station[stop_rows(timetable.stops, ids)])[timetable.calls.stop.to_numpy()]


def bounds_of(timetable: Timetable) -> np.ndarray:
    return run_bounds(timetable.calls.run.to_numpy(), len(timetable.runs))


def first_departures(timetable: Timetable) -> np.ndarray:
    return timetable.calls.departure.to_numpy()[bounds_of(timetable)[:-1]].astype(np.int64)


def first_calls(timetable: Timetable, marked: np.ndarray) -> np.ndarray:
    """Each run's first marked row of `calls`, or -1."""
    rows = np.flatnonzero(marked)
    runs, first = np.unique(timetable.calls.run.to_numpy()[rows], return_index=True)
    found = np.full(len(timetable.runs), -1)
    found[runs] = rows[first]
    return found


def times_at(timetable: Timetable, marked: np.ndarray) -> np.ndarray:
    """Each run's departure from its first marked call, or its arrival if it ends there, or else NaN."""
    call = first_calls(timetable, marked)
    return np.where(call < 0, np.nan, call_times(timetable)[call])


def as_written(keys: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {_written(value)}" for key, value in keys.items())


def _written(value: object) -> str:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False, default=str)
