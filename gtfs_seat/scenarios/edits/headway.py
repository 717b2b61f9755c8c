"""The edit that spaces a route's runs evenly."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import MAX_MINUTES, Clock, Number
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted
from gtfs_seat.network.directions import directions, station_patterns, stations, stop_name
from gtfs_seat.scenarios.edits import rewrite, words
from gtfs_seat.scenarios.edits.base import Edited, RunEdit, bounds_of, stop_rows, times_at

# New runs take the mix of patterns that ran within this many seconds of them.
MIX_SECONDS = 1800
# A new headway that lengthens a route's day by more than this many seconds is pointed out.
SPAN_SECONDS = 1800
# So is one that fills a break of more than this many seconds, and this many times the route's usual gap.
BREAK_SECONDS, BREAK_GAPS = 7200, 4
# Runs that miss the stop at which the others are spaced, such as those to a depot, may be this share at most.
MOST_PASSED_OVER = 0.25
LEAST_HEADWAY = 0.5  # minutes


@dataclass(frozen=True)
class Spacing:
    """The runs of one route and direction that a headway replaces, in order of their `times`.

    Those are times at the reference `stop`, less what the commonest pattern takes to get there, unless the
    edit names the stop. `day` has such times for all the direction's runs. `missing` runs do not pass it.
    """

    rows: np.ndarray
    times: np.ndarray
    pattern: np.ndarray
    stop: int
    day: np.ndarray
    missing: int


class Headway(RunEdit):
    """Replace the runs of each route and direction with evenly spaced ones.

    The first run keeps its time, unless `first` gives one, and the others fill the time of day around it.
    Each copies the nearest old run of its pattern. Patterns that start at different stops are spaced, and
    chosen, at the first station that they share.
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
        old, step = problem.timetable, round(self.minutes * 60)
        chosen, station = self.chosen(old), stations(old.stops)
        removed, models, later, done, warnings = [], [], [], [], []
        passed_over = 0
        for way in directions(old, np.flatnonzero(self.matching(old)), station):
            if not np.isin(way, chosen).any():
                passed_over += bool(old.runs.route_id.iloc[way[0]] in (self.route_id or ()))
                continue
            spacing = self.spacing(old, way, np.intersect1d(way, chosen), station)
            rows, slots = spacing.rows, self._slots(spacing.times, step)
            model = runs_to_copy(spacing.times, spacing.pattern, slots)
            moved = slots != spacing.times[model]
            removed.append(np.setdiff1d(rows, rows[model[~moved]]))
            models.append(rows[model[moved]])
            later.append((slots - spacing.times[model])[moved])
            route = f"route {old.runs.route_id.iloc[rows[0]]} from {stop_name(old, spacing.stop)}"
            runs = f"{counted(len(slots), 'run')} in place of {len(rows):,}"
            done.append(f"{route} has {runs}{self._gaps(spacing, slots)}")
            warnings += [f"{route} {text}" for text in _side_effects(spacing, slots)]
        if passed_over:
            warnings.append(
                f"left {counted(passed_over, 'direction')} without runs at these times, as before"
            )
        new = rewrite.with_copies(old, np.concatenate(models), np.concatenate(later))
        new = rewrite.without_runs(new, np.concatenate(removed))
        new = rewrite.rejoined(new, old, np.concatenate(models), step)
        edited = rewrite.finished(problem, new, "; ".join(done))
        return replace(edited, warnings=(*warnings, *edited.warnings))

    def told(self, problem: Problem) -> str:
        timetable = problem.timetable
        runs = self.routes_told(timetable)
        if self.trip_id:
            runs = f"the service of {words.named('trip', self.trip_id)}"
        first = "" if self.first is None else f", starting at {short_clock(self.first)}"
        every = "minute" if self.minutes == 1 else counted(self.minutes, "minute")
        return f"Run {runs} every {every}{self.stop_told(timetable)}{self.hours_told()}{first}."

    def spacing(
        self, timetable: Timetable, way: np.ndarray, chosen: np.ndarray, station: np.ndarray
    ) -> Spacing:
        """`way` has the matching runs of one direction, and `chosen` those that leave in the time of day."""
        times, missing = self.run_times(timetable), 0
        if self.at_stop_id is not None:
            stop = int(stop_rows(timetable.stops, [self.at_stop_id])[0])
        else:
            pattern, stops = station_patterns(timetable, chosen, station)
            stop, leaving, calling = _reference_stop(stops, np.bincount(pattern))
            missing = int((~calling[pattern]).sum())
            if missing > MOST_PASSED_OVER * len(chosen):
                raise InputError(
                    f'the runs of route "{timetable.runs.route_id.iloc[way[0]]}" share no stop at which to '
                    "space them. Choose those of one branch, by headsign or at_stop_id.",
                    code="ambiguous",
                )
            commonest = (np.bincount(pattern) * calling).argmax()
            there, bounds = station[timetable.calls.stop.to_numpy()] == stop, bounds_of(timetable)
            there[bounds[1:] - 1 if leaving else bounds[:-1]] = False
            passes = times_at(timetable, there)
            times = passes - (passes - times)[chosen[pattern == commonest]].min()
        way = way[np.argsort(times[way], kind="stable")]
        way = way[~np.isnan(times[way])]
        rows = way[self.within(times[way])]
        pattern, _ = station_patterns(timetable, rows, station)
        return Spacing(
            rows, times[rows].astype(np.int64), pattern, stop, times[way].astype(np.int64), missing
        )

    def _slots(self, times: np.ndarray, step: int) -> np.ndarray:
        anchor = int(times[0]) if self.first is None else self.first
        if self.first is None and self.start is not None:
            anchor -= (anchor - self.start) // step * step
        return np.arange(anchor, max(times[-1], anchor) + 1 if self.end is None else self.end, step)

    def _gaps(self, spacing: Spacing, slots: np.ndarray) -> str:
        """The least and greatest gap that results, counting those to the runs before and after."""
        others = spacing.day[~self.within(spacing.day)]
        gaps = np.diff(np.r_[others[others < slots[0]][-1:], slots, others[others > slots[-1]][:1]]) / 60
        if not len(gaps):
            return ""
        least = f"{round(gaps.min(), 2):g} to " * int(gaps.min() < gaps.max())
        return f", {least}{counted(gaps.max(), 'minute')} apart"


def _reference_stop(stops: list[np.ndarray], runs: np.ndarray) -> tuple[int, bool, np.ndarray]:
    """The first station that the most runs leave, or reach; which of the two; and the patterns that do.

    A run that ends at a station is no alternative to one that starts there, so they never count together.
    """
    candidates = np.concatenate([stops[pattern] for pattern in np.argsort(-runs, kind="stable")])
    calling = np.array([np.r_[np.isin(candidates, own[:-1]), np.isin(candidates, own[1:])] for own in stops])
    best = int((runs @ calling).argmax())
    return int(candidates[best % len(candidates)]), best < len(candidates), calling[:, best]


def _side_effects(spacing: Spacing, slots: np.ndarray) -> list[str]:
    day, found = spacing.day, []
    if slots[0] < day[0] - SPAN_SECONDS or slots[-1] > day[-1] + SPAN_SECONDS:
        now = _span(min(day[0], slots[0]), max(day[-1], slots[-1]))
        found.append(f'ran from {_span(day[0], day[-1])}, and now runs from {now}. Check "from" and "to"')
    gaps = np.diff(day)
    for place in np.flatnonzero(gaps > BREAK_SECONDS):
        start, end = day[place : place + 2]
        inside = (slots > start + SPAN_SECONDS) & (slots < end - SPAN_SECONDS)
        if gaps[place] > BREAK_GAPS * np.median(gaps) and inside.any():
            found.append(f'had no run from {_span(start, end)}, and now runs then. Check "from" and "to"')
    if spacing.missing:
        found.append(f"also keeps {counted(spacing.missing, 'run')} from elsewhere, at the old times")
    return found


def _span(start: float, end: float) -> str:
    return f"{short_clock(start)} to {short_clock(end)}"


def runs_to_copy(times: np.ndarray, pattern: np.ndarray, slots: np.ndarray) -> np.ndarray:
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
