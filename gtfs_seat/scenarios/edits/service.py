"""Edits of how many runs there are, and when."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import MAX_MINUTES, Clock, Clocks, Number
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted
from gtfs_seat.scenarios.edits import rewrite
from gtfs_seat.scenarios.edits.base import Edited, RunEdit, departures_from, directions, patterns_of

# New runs take the mix of patterns that ran within this many seconds of them.
MIX_SECONDS = 1800
# A new headway that lengthens a route's day by more than this many seconds is pointed out.
SPAN_SECONDS = 1800
LEAST_HEADWAY = 0.5  # minutes


class Headway(RunEdit):
    """Replace the runs of each route and direction with evenly spaced ones.

    The first run keeps its time, unless `first` gives one, and the others fill the time of day around it.
    Each copies the nearest old run of its pattern. Patterns that start at different stops are spaced, and
    chosen, at the first stop that they share.
    """

    kind = "headway"
    minutes: Number = Field(ge=LEAST_HEADWAY, le=MAX_MINUTES)
    first: Clock | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.every != 1:
            raise ValueError("a headway replaces all the runs chosen, so it takes no every. Use minutes")
        if self.first is not None and not self.within(np.array(self.first)):
            raise ValueError('first must lie between "from" and "to"')
        return self

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        chosen, step = self.chosen(old), round(self.minutes * 60)
        removed, models, later, done, warnings = [], [], [], [], []
        passed_over = 0
        for way in directions(old, np.flatnonzero(self.matching(old))):
            if not np.isin(way, chosen).any():
                passed_over += bool(old.runs.route_id.iloc[way[0]] in (self.route_id or ()))
                continue
            times, stop = self._common_times(old, np.intersect1d(way, chosen))
            rows = way[self.within(times[way])]
            rows = rows[np.argsort(times[rows], kind="stable")]
            at = times[rows].astype(np.int64)
            slots = self._slots(at, step)
            model = _models(at, patterns_of(old, rows)[0], slots)
            moved = slots != at[model]
            removed.append(np.setdiff1d(rows, rows[model[~moved]]))
            models.append(rows[model[moved]])
            later.append((slots - at[model])[moved])
            route, name = old.runs.route_id.iloc[rows[0]], old.stops.stop_name.iloc[stop]
            done.append(
                f"route {route} from {name} has {counted(len(slots), 'run')} in place of {len(rows):,}"
            )
            start, end = np.nanmin(times[way]), np.nanmax(times[way])
            if slots[0] < start - SPAN_SECONDS or slots[-1] > end + SPAN_SECONDS:
                warnings.append(
                    f"route {route} from {name} ran from {_span(start, end)}, and now runs from "
                    f'{_span(min(start, slots[0]), max(end, slots[-1]))}. Check "from" and "to"'
                )
        if passed_over:
            warnings.append(
                f"left {counted(passed_over, 'direction')} without runs at these times, as before"
            )
        new = rewrite.with_copies(old, np.concatenate(models), np.concatenate(later))
        new = rewrite.without_runs(new, np.concatenate(removed))
        new = rewrite.rejoined(new, old, np.concatenate(models), step)
        edited = rewrite.finished(problem, new, "; ".join(done))
        return replace(edited, warnings=(*warnings, *edited.warnings))

    def _common_times(self, timetable: Timetable, rows: np.ndarray) -> tuple[np.ndarray, int]:
        """A time for every run by which these can be spaced, and the stop at which it is taken.

        That is its time at the shared stop, less what the commonest pattern takes to get there.
        """
        times, stop = self.run_times(timetable), timetable.calls.stop.to_numpy()
        pattern, stops = patterns_of(timetable, rows)
        commonest = np.bincount(pattern).argmax()
        if self.at_stop_id is not None:
            return times, int(np.flatnonzero(timetable.stops.stop_id == self.at_stop_id)[0])
        shared = [each for each in stops[commonest][:-1] if all(each in other[:-1] for other in stops)]
        if not shared:
            raise InputError(
                f'the runs of route "{timetable.runs.route_id.iloc[rows[0]]}" share no stop at which to '
                "space them. Choose those of one branch, by headsign or at_stop_id."
            )
        passes = departures_from(timetable, stop == shared[0])
        return passes - (passes - times)[rows[pattern == commonest]].min(), int(shared[0])

    def _slots(self, times: np.ndarray, step: int) -> np.ndarray:
        anchor = int(times[0]) if self.first is None else self.first
        if self.first is None and self.start is not None:
            anchor -= (anchor - self.start) // step * step
        return np.arange(anchor, max(times[-1], anchor) + 1 if self.end is None else self.end, step)


class AddTrips(RunEdit):
    """Add runs that copy the nearest chosen run of the commonest pattern."""

    kind = "add_trips"
    departures: Clocks

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        rows, times = self.chosen(old), self.run_times(old)
        if len(directions(old, rows)) > 1:
            raise InputError(
                "the runs to copy are of several routes or directions. Give a route_id and a direction_id, "
                "a headsign or a trip_id."
            )
        pattern, _ = patterns_of(old, rows)
        rows = rows[pattern == np.bincount(pattern).argmax()]
        wanted = np.sort(self.departures)
        models = rows[np.abs(wanted[:, None] - times[rows]).argmin(axis=1)]
        new = rewrite.with_copies(old, models, (wanted - times[models]).astype(np.int64))
        like = old.runs.run_id.iloc[models[0]]
        return rewrite.finished(problem, new, f"added {counted(len(models), 'run')} with the stops of {like}")


class Cancel(RunEdit):
    kind = "cancel"

    def apply(self, problem: Problem) -> Edited:
        rows = self.chosen(problem.timetable)
        new = rewrite.without_runs(problem.timetable, rows)
        return rewrite.finished(problem, new, f"cancelled {counted(len(rows), 'run')}")


class Shift(RunEdit):
    """Run later by `minutes`, or earlier if it is negative."""

    kind = "shift"
    minutes: Number = Field(ge=-MAX_MINUTES, le=MAX_MINUTES)

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        rows = self.chosen(old)
        later = rewrite.calls_of(old, rows) * round(self.minutes * 60)
        calls = old.calls.assign(arrival=old.calls.arrival + later, departure=old.calls.departure + later)
        new = rewrite.with_calls(old, calls, rows) if later.any() else old
        return rewrite.finished(problem, new, f"moved {counted(len(rows), 'run')}")


def _span(start: float, end: float) -> str:
    return f"{short_clock(start)} to {short_clock(end)}"


def _models(times: np.ndarray, pattern: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """For each slot, the old run to copy. Patterns take turns, in the shares that they had around then."""
    if np.array_equal(times, slots):
        return np.arange(len(slots))
    owed, last_turn = np.zeros(pattern.max() + 1), np.full(pattern.max() + 1, -1)
    models = np.empty(len(slots), np.int64)
    for number, slot in enumerate(slots):
        distance = np.abs(times - slot)
        near = np.flatnonzero(distance <= max(MIX_SECONDS, distance.min()))
        owed += np.bincount(pattern[near], minlength=len(owed)) / len(near)
        order = np.lexsort((distance[near], last_turn[pattern[near]], -owed[pattern[near]].round(9)))
        models[number] = near[order[0]]
        owed[pattern[models[number]]] -= 1
        last_turn[pattern[models[number]]] = number
    return models
