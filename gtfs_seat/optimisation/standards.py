"""What a timetable must keep to at its stops: the span of service, and the gaps between vehicles."""

import numpy as np
import pandas as pd

from gtfs_seat.network.service_gaps import BUNCH_SHARE, gaps_around
from gtfs_seat.network.service_timetables import call_times
from gtfs_seat.optimisation.lines import KEEP, Line, Lines, Plan, Runs, joined, part, unchanged
from gtfs_seat.optimisation.options import MIN_RAIL_GAP, Options

# GTFS route types of trains, which cannot follow each other as closely as buses and trams.
RAIL_TYPES = [1, 2, 12, *range(100, 200), *range(400, 500)]
_APART = 10**7  # seconds, which keeps one track's times clear of the next one's when they are sorted


class LineStandards:
    """Checks one line at every station that it serves."""

    def __init__(self, lines: Lines, line: Line, options: Options) -> None:
        self.lines, self.line, self.options = lines, line, options
        call, run = lines.calls_of(line.rows)
        visits = pd.DataFrame({"run": run, "station": lines.called[call]})
        visits["visit"] = visits.groupby(["run", "station"]).cumcount()
        column = visits.groupby(["station", "visit"]).ngroup().to_numpy()
        # The last column is the reference stop.
        self.times = np.full((len(line.rows), column.max() + 2), np.nan)
        self.times[run, column], self.times[:, -1] = call_times(lines.timetable)[call], line.times
        self.fixed = unchanged(np.intersect1d(line.rows, lines.fixed.model))
        self.longest = options.longest_headway(max(lines.cells[cell].headway for cell in line.cells))
        self.today = self._measures((KEEP,) * len(line.cells))
        self._sound: dict[Plan, bool] = {}

    def sound(self, moves: Plan) -> bool:
        """Whether no stop has a shorter day, or gaps further beyond the limits, than it has today."""
        if moves not in self._sound:
            self._sound[moves] = bool((self._measures(moves) <= self.today).all())
        return self._sound[moves]

    def faults(self, moves: Plan) -> int:
        """The cells that keep a gap which the user's own limits forbid, and one more if it is not sound."""
        least, most = 60 * (self.options.min_headway or 0), 60 * (self.options.max_headway or np.inf)
        cells = (self.lines.cells[cell] for cell in self.line.cells)
        gaps = (
            np.diff(np.sort(cell.slots(move)))
            for cell, move in zip(cells, moves, strict=True)
            if not move.headway
        )
        return sum(bool(((each < least) | (each > most)).any()) for each in gaps) + (not self.sound(moves))

    def _measures(self, moves: Plan) -> np.ndarray:
        """Numbers that must not rise."""
        runs = joined(self.fixed, self.lines.runs_of(self.line.cells, moves))
        times = np.sort(self.times[np.searchsorted(self.line.rows, runs.model)] + runs.shift[:, None], axis=0)
        gaps, least = np.diff(times, axis=0), self.options.headway_range()[0]
        at_reference = gaps[~np.isnan(gaps[:, -1]), -1]
        measures = [
            np.nan_to_num(times[0], nan=np.inf),
            np.nan_to_num(-np.fmax.reduce(times, axis=0), nan=np.inf),
            np.fmax(gaps - 60 * self.longest, 0).sum(axis=0),
            np.fmax(60 * least - gaps, 0).sum(axis=0),
            [(at_reference <= BUNCH_SHARE * gaps_around(at_reference)).sum()],
        ]
        return np.concatenate(measures)


class Standards:
    def __init__(self, lines: Lines, options: Options) -> None:
        self.lines = lines
        self.of_line = {line.cells: LineStandards(lines, line, options) for line in lines.lines}
        timetable = lines.timetable
        rail = timetable.routes.route_id[timetable.routes.route_type.isin(RAIL_TYPES)]
        self._held = timetable.runs.route_id.isin(rail).to_numpy() | (options.min_gap is not None)
        if lines.cells:
            first, last = min(cell.start for cell in lines.cells), max(cell.end for cell in lines.cells)
            reach = 2 * lines.duration.max() + 3600
            self._held &= (lines.start > first - reach) & (lines.start < last + reach)
        # A track leads from one station to the next, so that opposite directions never conflict.
        following = np.roll(lines.called, -1)
        following[lines.bounds[1:] - 1] = -1
        tracks, track = np.unique(
            lines.called * (len(lines.station) + 1) + following + 1, return_inverse=True
        )
        self._key = np.where(following < 0, -1, track * _APART + _APART // 2 + timetable.calls.departure)
        self._least = np.full(
            len(tracks), 60.0 * (MIN_RAIL_GAP if options.min_gap is None else options.min_gap)
        )
        if options.min_gap is None:
            np.minimum.at(self._least, *self._gaps(lines.all_runs(lines.today)))

    def faulty_routes(self, plan: Plan) -> list[str]:
        """Those that break the limits on headway."""
        lines = (each for cells, each in self.of_line.items() if each.faults(part(plan, cells)))
        return sorted({each.line.route_id for each in lines})

    def conflicts(self, runs: Runs) -> int:
        """How often a vehicle leaves a stop too soon after another on its way, where either may be moved."""
        if not self._held.any():
            return 0
        track, gaps = self._gaps(runs)
        return int((gaps < self._least[track]).sum())

    def _gaps(self, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        runs = runs.where(self._held[runs.model])
        call, run = self.lines.calls_of(runs.model)
        leaves = self._key[call] >= 0
        key, movable = (self._key[call] + runs.shift[run])[leaves], runs.cell[run[leaves]] >= 0
        order = np.argsort(key, kind="stable")
        key, movable = key[order], movable[order]
        counts = (movable[:-1] | movable[1:]) & (np.diff(key // _APART) == 0)
        return key[1:][counts] // _APART, np.diff(key)[counts]
