"""Edits of where runs stop, and how long they take."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import MAX_MINUTES, Id, Ids, Number
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted
from gtfs_seat.network.directions import directions
from gtfs_seat.network.fares import segment_fares
from gtfs_seat.scenarios.edits import rewrite, words
from gtfs_seat.scenarios.edits.base import Edited, RunEdit, bounds_of, calls_at, first_calls


class SectionEdit(RunEdit):
    """An edit of the part of each run between two stops, whichever comes first; or from or to one stop."""

    from_stop_id: Id | None = None
    to_stop_id: Id | None = None

    def sections(self, timetable: Timetable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chosen runs that have the section, and the rows of its first and last call on each."""
        rows, bounds = self.chosen(timetable), bounds_of(timetable)
        first, last = bounds[:-1], bounds[1:] - 1
        given = [calls_at(timetable, [stop]) for stop in (self.from_stop_id, self.to_stop_id) if stop]
        if len(given) == 2:
            first, last = _between(timetable, *given)
            back = _between(timetable, *reversed(given))
            first, last = np.where(last < 0, back[0], first), np.where(last < 0, back[1], last)
        elif self.from_stop_id:
            first = first_calls(timetable, given[0])
        elif self.to_stop_id:
            last = _next_calls(timetable, given[0], first)
        rows = rows[(first[rows] >= 0) & (last[rows] > first[rows])]
        if not len(rows):
            keys = self.settings(["from_stop_id", "to_stop_id"])
            raise InputError(
                f"none of the runs chosen has a section with {keys}. Check these stops.", code="no_rows"
            )
        if len(given) == 1 and len(directions(timetable, rows)) > timetable.runs.route_id[rows].nunique():
            raise InputError(
                "one stop marks a different section in each direction. Give a direction_id, or both "
                "from_stop_id and to_stop_id.",
                code="ambiguous",
            )
        return rows, first[rows], last[rows]

    def section_told(self, timetable: Timetable) -> str:
        ends = [words.stops(timetable, [stop]) for stop in (self.from_stop_id, self.to_stop_id) if stop]
        if len(ends) == 2:
            return f" between {ends[0]} and {ends[1]}"
        if self.from_stop_id:
            return f" from {ends[0]} onwards"
        return f" as far as {ends[0]}" if ends else ""


class ShortTurn(SectionEdit):
    """Keep only the section, at its old times."""

    kind = "short_turn"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.from_stop_id or self.to_stop_id):
            raise ValueError("give from_stop_id, to_stop_id or both: the ends of the part that still runs")
        return self

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        rows, first, last = self.sections(old)
        cut_short = last < bounds_of(old)[rows + 1] - 1
        shortened = rows[cut_short | (first > bounds_of(old)[rows])]
        if not len(shortened):
            raise InputError(
                "the runs chosen already go no further than this. Name a stop along the way.", code="bad_edit"
            )
        kept = ~rewrite.calls_of(old, rows) | _marked(len(old.calls), first, last + 1)
        new = rewrite.with_calls(old, old.calls[kept], shortened)
        headsign = new.runs.headsign.copy()
        headsign.iloc[rows[cut_short]] = old.stops.stop_name.array.take(old.calls.stop[last[cut_short]])
        new = replace(new, runs=new.runs.assign(headsign=headsign))
        return rewrite.finished(problem, new, f"shortened {counted(len(shortened), 'run')}")

    def told(self, problem: Problem) -> str:
        return (
            f"Shorten {self.runs_told(problem.timetable)}, to run only{self.section_told(problem.timetable)}."
        )


class SkipStops(RunEdit):
    """Pass these stops. Each saves its dwell, and `saves` minutes of braking and pulling away."""

    kind = "skip_stops"
    stop_id: Ids
    saves: Number = Field(default=0.0, ge=0, le=MAX_MINUTES)

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        chosen = rewrite.calls_of(old, self.chosen(old))
        skipped = np.zeros(len(old.calls), bool)
        for stop in self.stop_id:
            here = chosen & calls_at(old, [stop])
            if not here.any():
                raise InputError(
                    f'none of the runs chosen calls at "{stop}". Remove it from stop_id.', code="no_rows"
                )
            skipped |= here
        calls = old.calls
        under_way = pd.Series(~skipped).groupby(calls.run).cumsum().to_numpy() > 0
        saved = (calls.departure - calls.arrival + round(self.saves * 60)) * (skipped & under_way)
        earlier = saved.groupby(calls.run).cumsum()
        calls = calls.assign(arrival=calls.arrival - earlier, departure=calls.departure - earlier)[~skipped]
        rows = old.calls.run[skipped].unique()
        if (_running_seconds(calls) < 0).any():
            raise InputError(
                f"saves is {self.saves:g}, more than some runs take to pass the stop. Lower it.",
                code="bad_edit",
            )
        new = rewrite.with_calls(old, calls, rows)
        problem = replace(problem, segment_fares=_through_fares(problem, np.flatnonzero(~skipped)))
        done = f"left out {counted(skipped.sum(), 'call')} of {counted(len(rows), 'run')}"
        return rewrite.finished(problem, new, done)

    def told(self, problem: Problem) -> str:
        stops = words.stops(problem.timetable, self.stop_id)
        saves = f", saving {counted(self.saves, 'minute')} and the dwell each time" if self.saves else ""
        return f"Pass {stops} without stopping, on {self.runs_told(problem.timetable)}{saves}."


class RunningTime(SectionEdit):
    """Multiply the section's running times by `factor`, or spread `minutes` more over them.

    Dwells stay as they are, and the rest of the run follows.
    """

    kind = "running_time"
    factor: Number | None = Field(default=None, gt=0, le=100)
    minutes: Number | None = Field(default=None, ge=-MAX_MINUTES, le=MAX_MINUTES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.factor is None) == (self.minutes is None):
            raise ValueError("give either factor, such as 0.9, or the minutes to add, such as -2")
        return self

    def apply(self, problem: Problem) -> Edited:
        old = problem.timetable
        calls = old.calls
        rows, first, last = self.sections(old)
        inside = _marked(len(calls), first + 1, last + 1)
        running = pd.Series(_running_seconds(calls) * inside)
        if self.minutes is None:
            extra = running * ((self.factor or 1) - 1)
        else:
            total = running.groupby(calls.run).transform("sum")
            if total[first].min() + self.minutes * 60 < 0:
                raise InputError(
                    f"minutes is {self.minutes:g}, but some runs take only {total[first].min() / 60:g} "
                    "minutes over this section. Take off less.",
                    code="bad_edit",
                )
            weight = running.where(total > 0, inside.astype(int))
            extra = (weight / weight.groupby(calls.run).transform("sum")).fillna(0) * self.minutes * 60
        # Rounding the running total keeps the whole run within half a second.
        later = np.floor(extra.groupby(calls.run).cumsum().round(6) + 0.5).astype(np.int64)
        calls = calls.assign(arrival=calls.arrival + later, departure=calls.departure + later)
        new = rewrite.with_calls(old, calls, rows) if later.any() else old
        return rewrite.finished(problem, new, f"retimed {counted(len(rows), 'run')}")

    def told(self, problem: Problem) -> str:
        if self.minutes is None:
            change = words.change(self.factor or 1, "longer", "shorter")
        else:
            change = f"{counted(abs(self.minutes), 'minute')} {'shorter' if self.minutes < 0 else 'longer'}"
        timetable = problem.timetable
        return (
            f"Make the running time{self.section_told(timetable)} {change}, on {self.runs_told(timetable)}."
        )


def _between(timetable: Timetable, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = first_calls(timetable, start)
    return first, np.where(first < 0, -1, _next_calls(timetable, end, first))


def _next_calls(timetable: Timetable, marked: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Each run's first marked call after its row `after`, or -1."""
    return first_calls(timetable, marked & (np.arange(len(marked)) > after[timetable.calls.run.to_numpy()]))


def _marked(size: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.cumsum(np.bincount(start, minlength=size + 1) - np.bincount(end, minlength=size + 1))[:size] > 0


def _running_seconds(calls: pd.DataFrame) -> np.ndarray:
    """The time that it takes to reach each call from the one before; 0 at the start of a run."""
    return (calls.arrival - calls.departure.groupby(calls.run).shift()).fillna(0).to_numpy(np.int64)


def _through_fares(problem: Problem, kept: np.ndarray) -> pd.DataFrame:
    """The segment fares, with a row for each new segment that costs what its parts did."""
    fares, timetable = problem.segment_fares, problem.timetable
    if fares.empty:
        return fares
    run, stop = timetable.calls.run.to_numpy(), timetable.calls.stop.to_numpy()
    starts = np.flatnonzero(run[:-1] == run[1:])
    paid = np.zeros(len(run))
    paid[starts + 1] = segment_fares(problem, starts)
    paid = np.cumsum(paid)
    is_new = (np.diff(kept) > 1) & (np.diff(run[kept]) == 0)
    first, second = kept[:-1][is_new], kept[1:][is_new]
    added = pd.DataFrame(
        {
            "route_id": timetable.runs.route_id.array.take(run[first]),
            "from_stop_id": timetable.stops.stop_id.array.take(stop[first]),
            "to_stop_id": timetable.stops.stop_id.array.take(stop[second]),
            "fare": (paid[second] - paid[first]).round(6),
        }
    )
    keys = ["route_id", "from_stop_id", "to_stop_id"]
    added = added.drop_duplicates(keys)
    priced = pd.MultiIndex.from_frame(added[keys]).isin(pd.MultiIndex.from_frame(fares[keys]))
    return pd.concat([fares, added[~priced]], ignore_index=True)
