"""What the search may change, and the runs and the edits that each choice stands for.

A line is one direction of a route, and a cell is a line in one period. A plan has a move for each cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import directions, of_the_day, station_patterns, stations
from gtfs_seat.network.patterns import spans
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.periods import demand_hours, last_known, periods
from gtfs_seat.scenarios.edits.base import bounds_of, times_at
from gtfs_seat.scenarios.edits.headway import runs_to_copy

# Runs are spaced at the first station that this share of them leave, of the most that leave any.
REFERENCE_SHARE = 0.8
# A direction with less than this share of the runs of its route's busiest is left alone.
MINOR_SHARE = 0.3
# The runs of a pattern are extras if it has less than this share of the runs of its line's commonest.
EXTRA_SHARE = 0.4


class Extra(NamedTuple):
    """A `row` of today's runs so many `minutes` later: in its place, or `added` as a copy."""

    row: int
    minutes: int
    added: bool = False


class Move(NamedTuple):
    """A run at `minute` past each multiple of `headway`; or, with no headway, today's runs that late.

    With `extras`, it is today's runs but for those.
    """

    headway: int
    minute: int
    extras: tuple[Extra, ...] = ()


KEEP = Move(0, 0)
Plan = tuple[Move, ...]


class Runs(NamedTuple):
    """Each run copies a `model`, a row of today's runs, `shift` seconds later. `cell` is -1 if fixed."""

    model: np.ndarray
    shift: np.ndarray
    cell: np.ndarray

    def where(self, kept: np.ndarray) -> "Runs":
        return Runs(self.model[kept], self.shift[kept], self.cell[kept])


def joined(*parts: Runs) -> Runs:
    return Runs(*map(np.concatenate, zip(*parts, strict=True)))


def unchanged(rows: np.ndarray) -> Runs:
    return Runs(rows, np.zeros(len(rows), np.int64), np.full(len(rows), -1))


@dataclass(frozen=True)
class Cell:
    """Today's runs `rows`, which pass the line's reference stop at `times` from `start` to before `end`.

    It `adjoins` the cell before if that is the same line's, and ends when this one starts. An extra
    run has a pattern that the line runs only now and then, such as a short trip in the peak.
    """

    period: int
    start: int
    end: int
    adjoins: bool
    rows: np.ndarray
    times: np.ndarray
    pattern: np.ndarray
    is_extra: np.ndarray

    @property
    def headway(self) -> float:
        """Today's mean, in minutes."""
        gaps = np.diff(self.times)
        return float(gaps.mean() if gaps.any() else self.end - self.start) / 60

    def models(self, move: Move) -> np.ndarray:
        """For a move without a headway, the place in `rows` of the run that fills each of its slots."""
        copied = [self.rows.tolist().index(extra.row) for extra in move.extras if extra.added]
        return np.array([*range(len(self.rows)), *copied])

    def slots(self, move: Move) -> np.ndarray:
        if move.extras:
            moved = {extra.row: extra.minutes for extra in move.extras if not extra.added}
            later = [moved.get(row, 0) for row in self.rows.tolist()]
            later += [extra.minutes for extra in move.extras if extra.added]
            return self.times[self.models(move)] + 60 * np.array(later)
        if not move.headway:
            return self.times + 60 * move.minute
        step = 60 * move.headway
        return np.arange(self.start + (60 * move.minute - self.start) % step, self.end, step)


@dataclass(frozen=True)
class Line:
    """`keys` choose it in an edit. `rows` are all its runs, with their `times` at the reference stop."""

    route_id: str
    keys: dict[str, Any] | None
    at_stop_id: str | None
    rows: np.ndarray
    times: np.ndarray
    cells: range


class Lines:
    """The lines that may change. `wanted` has the riders on leaving each call, today."""

    def __init__(self, problem: Problem, options: Options, wanted: np.ndarray) -> None:
        timetable = self.timetable = problem.timetable
        self.station, self.bounds = stations(timetable.stops), bounds_of(timetable)
        self.called = self.station[timetable.calls.stop.to_numpy()]
        self.start = timetable.calls.departure.to_numpy(np.int64)[self.bounds[:-1]]
        self.duration = timetable.calls.arrival.to_numpy(np.int64)[self.bounds[1:] - 1] - self.start
        self.hours = demand_hours(problem.demand)
        self.periods = periods(problem.demand, options)
        self.cells: list[Cell] = []
        self.lines: list[Line] = []
        self.routes: dict[str, list[Line]] = {}
        self.without_riders: list[str] = []
        # Whether each run leaves in the hours in which its route may change.
        self.active = np.zeros(len(self.start), bool)
        arrives = np.average(problem.demand.arrive, weights=problem.demand.trips)
        own = timetable.runs.route_id[of_the_day(timetable)]
        for route, runs in own[own.isin(options.route_id or own)].groupby(own):
            rows = runs.index.to_numpy()
            lead = self._lead(rows, wanted, arrives)
            if lead is None and not options.route_id:
                self.without_riders.append(route)
            else:
                self._add_route(route, rows, lead or 0.0)
        movable = np.concatenate([np.zeros(0, np.int64), *(cell.rows for cell in self.cells)])
        self.fixed = unchanged(np.setdiff1d(np.arange(len(timetable.runs)), movable))
        self.today: Plan = (KEEP,) * len(self.cells)
        self._runs: dict[tuple[range, Move], Runs] = {}

    def runs_of(self, cells: range, moves: Plan) -> Runs:
        """The runs of these cells, as the edits would make them."""
        return joined(*(self._runs_of_stretch(*stretch) for stretch in self._stretches(cells, moves)))

    def all_runs(self, plan: Plan) -> Runs:
        return joined(self.fixed, self.runs_of(range(len(plan)), plan)) if plan else self.fixed

    def cells_of(self, route: str) -> range:
        return range(self.routes[route][0].cells.start, self.routes[route][-1].cells.stop)

    def calls_of(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of these runs' calls, and the place in `models` of each one's run."""
        length = self.bounds[models + 1] - self.bounds[models]
        return spans(self.bounds[models], length), np.repeat(np.arange(len(models)), length)

    def can_shift(self, line: Line, cells: range, minutes: int) -> bool:
        """Today's runs may move as they are if they leave at whole minutes, and stay out of other cells."""
        times = np.concatenate([self.cells[cell].times for cell in cells]) + 60 * minutes
        others = (self.cells[cell] for cell in line.cells if cell not in cells)
        return not (times % 60).any() and not any(
            ((times >= c.start) & (times < c.end)).any() for c in others
        )

    def fills(self, cells: range, move: Move, options: Options) -> bool:
        """Whether a headway leaves no cell empty, and keeps the number of runs unless that may change."""
        own = self.cells[cells.start : cells.stop]
        counts = [len(cell.slots(move)) for cell in own]
        return all(counts) and ("headways" in options.change or sum(counts) == sum(len(c.rows) for c in own))

    def changes(self, cells: range, moves: Plan) -> list[tuple[range, Move]]:
        """The cells and the move of each edit."""
        stretches = [(own, move) for own, move in self._stretches(cells, moves) if move != KEEP]
        return [
            (own, each)
            for own, move in stretches
            for each in [Move(0, 0, (extra,)) for extra in move.extras] or [move]
        ]

    def edits(self, plan: Plan) -> list[tuple[dict[str, Any], Plan]]:
        """The plan as ordinary edits, each with the plan that is left without it. None depends on another."""
        found = []
        for line in self.lines:
            for cells, move in self.changes(line.cells, part(plan, line.cells)):
                rest = Move(0, 0, tuple(each for each in plan[cells.start].extras if each not in move.extras))
                edit = self._edit(line, move, self.cells[cells.start : cells.stop])
                found.append((edit, replaced(plan, cells, (rest,) * len(cells))))
        return found

    def _stretches(self, cells: range, moves: Plan) -> Iterator[tuple[range, Move]]:
        """Adjoining cells of a line go together if they have the same move."""
        first = cells.start
        for cell, move, following in zip(cells, moves, (*moves[1:], None), strict=True):
            if move != following or not self.cells[cell + 1].adjoins:
                yield range(first, cell + 1), move
                first = cell + 1

    def _runs_of_stretch(self, cells: range, move: Move) -> Runs:
        if (cells, move) not in self._runs:
            own = self.cells[cells.start : cells.stop]
            rows, times = np.concatenate([c.rows for c in own]), np.concatenate([c.times for c in own])
            each = [cell.slots(move) for cell in own]
            slots, model = np.concatenate(each), own[0].models(move) if move.extras else np.arange(len(rows))
            if move.headway:
                pattern = pd.factorize(np.concatenate([cell.pattern for cell in own]))[0]
                model = runs_to_copy(times, pattern, slots)
            cell = np.repeat(cells, [len(slots) for slots in each])
            self._runs[cells, move] = Runs(rows[model], slots - times[model], cell)
        return self._runs[cells, move]

    def _edit(self, line: Line, move: Move, cells: list[Cell]) -> dict[str, Any]:
        for row, minutes, added in move.extras:
            trip = {"route_id": line.route_id, "trip_id": self.timetable.runs.run_id.iloc[row]}
            if added:
                return {
                    "kind": "add_trips",
                    **trip,
                    "departures": [short_clock(self.start[row] + 60 * minutes)],
                }
            return {"kind": "shift", **trip, "minutes": minutes}
        rows = np.concatenate([cell.rows for cell in cells])
        keys = {"trip_id": self.timetable.runs.run_id.iloc[rows].tolist()} if line.keys is None else line.keys
        edit: dict[str, Any] = {
            "kind": "headway" if move.headway else "shift",
            "route_id": line.route_id,
            **keys,
        }
        if line.at_stop_id:
            edit["at_stop_id"] = line.at_stop_id
        edit |= {"from": short_clock(cells[0].start), "to": short_clock(cells[-1].end)}
        if not move.headway:
            return edit | {"minutes": move.minute}
        return edit | {"minutes": move.headway, "first": short_clock(cells[0].slots(move)[0])}

    def _lead(self, rows: np.ndarray, wanted: np.ndarray, arrives: float) -> float | None:
        """The mean seconds from a run's start to when its riders, if any, board, or arrive in a window."""
        call, run = self.calls_of(rows)
        change = np.diff(wanted[call], prepend=0)
        if not change.any():
            return None
        since = self.timetable.calls.arrival.to_numpy()[call] - self.start[rows][run]
        on, off = (np.average(since, weights=np.maximum(sign * change, 0)) for sign in (1, -1))
        return float((1 - arrives) * on + arrives * off)

    def _add_route(self, route: str, rows: np.ndarray, lead: float) -> None:
        windows = [(start, min(end, last_known(self.hours, start, lead))) for start, end in self.periods]
        active = self.active
        for start, end in windows:
            active[rows] |= (self.start[rows] >= start) & (self.start[rows] < end)
        ways = directions(self.timetable, rows, self.station)
        busiest = max(active[way].sum() for way in ways)
        for way in ways:
            if active[way].sum() > MINOR_SHARE * busiest:
                self._add_line(route, way, _direction_keys(self, ways, way), way[active[way]], windows)

    def _add_line(
        self,
        route: str,
        way: np.ndarray,
        keys: dict[str, Any] | None,
        active: np.ndarray,
        windows: list[tuple[int, int]],
    ) -> None:
        pattern, stops = station_patterns(self.timetable, active, self.station)
        count = np.bincount(pattern)
        along = stops[count.argmax()][:-1]
        leaving = count @ np.array([np.isin(along, own[:-1]) for own in stops])
        stop = along[(leaving >= REFERENCE_SHARE * leaving.max()).argmax()]
        times = times_at(self.timetable, self.called == stop)[way]
        order = np.argsort(times, kind="stable")[: (~np.isnan(times)).sum()]
        rows, at, first_cell = way[order], times[order].astype(np.int64), len(self.cells)
        pattern, reached = station_patterns(self.timetable, rows, self.station)[0], None
        is_extra = np.bincount(pattern)[pattern] < EXTRA_SHARE * np.bincount(pattern).max()
        for period, (start, end) in enumerate(windows):
            # The first and last runs of the day stay out of every cell.
            start, end = int(max(start, at[0] // 60 * 60 + 60)), int(min(end, at[-1] // 60 * 60))
            if (own := (at >= start) & (at < end)).any():
                self.cells.append(
                    Cell(
                        period, start, end, start == reached, rows[own], at[own], pattern[own], is_extra[own]
                    )
                )
                reached = end
        if len(self.cells) > first_cell:
            from_there = (self.called[self.bounds[way]] == stop).all()
            at_stop_id = None if from_there else self.timetable.stops.stop_id.iloc[stop]
            line = Line(route, keys, at_stop_id, way, times, range(first_cell, len(self.cells)))
            self.lines.append(line)
            self.routes.setdefault(route, []).append(line)


def part(plan: Plan, cells: range) -> Plan:
    return plan[cells.start : cells.stop]


def replaced(plan: Plan, cells: range, moves: Plan) -> Plan:
    return (*plan[: cells.start], *moves, *plan[cells.stop :])


def _direction_keys(lines: Lines, ways: list[np.ndarray], way: np.ndarray) -> dict[str, Any] | None:
    """The plainest keys that choose this direction of its route and no other, if there are any."""
    timetable: Timetable = lines.timetable
    if len(ways) == 1:
        return {}
    others = np.setdiff1d(np.concatenate(ways), way)
    stated = timetable.runs.direction_id.to_numpy()
    given = int(stated[way[0]])
    if given >= 0 and (stated[way] == given).all() and (stated[others] == 1 - given).all():
        return {"direction_id": given}
    ends = lines.called[lines.bounds[1:] - 1]
    own = pd.Series(ends[way][~np.isin(ends[way], ends[others])])
    return {"towards_stop_id": timetable.stops.stop_id.iloc[own.mode()[0]]} if len(own) else None
