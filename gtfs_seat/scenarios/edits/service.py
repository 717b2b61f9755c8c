"""Edits that add, cancel or move runs."""

import numpy as np
from pydantic import Field

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import MAX_MINUTES, Clocks, Number
from gtfs_seat.model.wording import counted
from gtfs_seat.network.directions import directions, station_patterns, stations
from gtfs_seat.scenarios.edits import rewrite, words
from gtfs_seat.scenarios.edits.base import Edited, RunEdit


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
                "a towards_stop_id or a trip_id.",
                code="ambiguous",
            )
        pattern, _ = station_patterns(old, rows, stations(old.stops))
        rows = rows[pattern == np.bincount(pattern).argmax()]
        wanted = np.sort(self.departures)
        models = rows[np.abs(wanted[:, None] - times[rows]).argmin(axis=1)]
        new = rewrite.with_copies(old, models, (wanted - times[models]).astype(np.int64))
        like = old.runs.run_id.iloc[models[0]]
        return rewrite.finished(problem, new, f"added {counted(len(models), 'run')} with the stops of {like}")

    def told(self, problem: Problem) -> str:
        timetable = problem.timetable
        like = (
            f"like {words.named('trip', self.trip_id)}"
            if self.trip_id
            else f"to {self.routes_told(timetable)}"
        )
        stop = f" {words.stops(timetable, [self.at_stop_id])}" if self.at_stop_id else ""
        times = words.joined(map(short_clock, sorted(self.departures)))
        return f"Add {counted(len(self.departures), 'run')} {like}, leaving{stop} at {times}."


class Cancel(RunEdit):
    """Remove the runs."""

    kind = "cancel"

    def apply(self, problem: Problem) -> Edited:
        rows = self.chosen(problem.timetable)
        new = rewrite.without_runs(problem.timetable, rows)
        return rewrite.finished(problem, new, f"cancelled {counted(len(rows), 'run')}")

    def told(self, problem: Problem) -> str:
        return f"Cancel {self.runs_told(problem.timetable)}."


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

    def told(self, problem: Problem) -> str:
        by = f"{counted(abs(self.minutes), 'minute')} {'earlier' if self.minutes < 0 else 'later'}"
        timetable, there = problem.timetable, ""
        if self.trip_id and len(rows := np.flatnonzero(self.matching(timetable))) == 1:
            first = timetable.calls[timetable.calls.run == rows[0]].iloc[0]
            stop = words.stops(timetable, [timetable.stops.stop_id.iloc[first.stop]])
            there = f", to leave {stop} at {short_clock(first.departure)}"
        lead = ", to leave" if self.hours_told() and not there else ""  # else two numbers would meet
        return f"Move {self.runs_told(timetable)}{lead} {by}{there}."
