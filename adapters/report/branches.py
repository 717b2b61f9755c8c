"""A route's runs, laid along one list of stops so that they can be drawn together."""

from dataclasses import dataclass, field
from difflib import SequenceMatcher

import numpy as np

from gtfs_seat.adapters.report.words import stop_names
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import grade_levels

_COPIED = ("seated", "standing", "seats", "standing_places", "denied", "departure_seconds", "arrival_seconds")

Pattern = tuple[int, ...]


@dataclass(frozen=True)
class Branch:
    """The runs of one route and direction that mostly call at the same stops.

    `stops` names the calls in order, so a loop's terminus is there twice. `starts` holds each run's first
    departure, in order. `segments` has the columns in `_COPIED`, with `level` of crowding, `metres`, `run` (a
    position in `starts`), and `leaves` and `reaches` (positions in `stops`). It is in order of run.
    """

    route_id: str
    direction_id: int
    stops: list[str]
    starts: np.ndarray
    segments: dict[str, np.ndarray]

    @property
    def title(self) -> str:
        first, last = self.stops[0], self.stops[-1]
        return f"Loop from {first}" if first == last else f"{first} to {last}"

    @property
    def weight(self) -> tuple[float, float]:
        """For finding the branch that most deserves a look."""
        return float(self.segments["standing"].sum()), float(self.segments["seated"].sum())


@dataclass
class _StopList:
    """Every pattern added is a subsequence of `stops`; `places` says which."""

    stops: list[int] = field(default_factory=list)
    places: dict[Pattern, np.ndarray] = field(default_factory=dict)

    def add(self, pattern: Pattern) -> bool:
        """Weave the pattern in, unless most of its stops are new or in another order."""
        match = SequenceMatcher(None, self.stops, pattern, autojunk=False)
        shared = sum(block.size for block in match.get_matching_blocks())
        if self.stops and 2 * shared <= len(pattern):
            return False
        woven: list[int] = []
        moved: list[int] = []
        places: list[int] = []
        for kind, start, end, own_start, own_end in match.get_opcodes():
            moved += range(len(woven), len(woven) + end - start)
            woven += self.stops[start:end]
            if kind != "equal":
                woven += pattern[own_start:own_end]
            places += range(len(woven) - (own_end - own_start), len(woven))
        self.places = {other: np.array(moved)[old] for other, old in self.places.items()}
        self.stops, self.places[pattern] = woven, np.array(places)
        return True


def branches(result: Result, route_id: str | None = None) -> dict[str, list[Branch]]:
    """By route, in order of direction and then of length.

    Empty runs wholly outside the demand's hours are left out, unless a route has no others.
    """
    table = result.trip_segments
    shown = table.counted.groupby(table.run_id).transform("any")
    shown |= ~shown.groupby(table.route_id).transform("any")
    table = table[shown if route_id is None else shown & (table.route_id == route_id)]

    names = stop_names(result.stops)
    leaves, reaches = (names.index.get_indexer(table[end]).tolist() for end in ("from_stop_id", "to_stop_id"))
    columns = {name: table[name].to_numpy() for name in (*_COPIED, "metres")}
    columns["level"] = grade_levels(table.crowding_grade)
    first_rows = np.flatnonzero(table.run_id != table.run_id.shift())
    runs = table.iloc[first_rows]
    runs_of: dict[tuple[str, int], dict[Pattern, list[range]]] = {}
    for route, direction, start, end in zip(
        runs.route_id, runs.direction_id, first_rows, [*first_rows[1:], len(table)], strict=False
    ):
        pattern = (leaves[start], *reaches[start:end])
        runs_of.setdefault((route, direction), {}).setdefault(pattern, []).append(range(start, end))

    found: dict[str, list[Branch]] = {}
    name_of = names.tolist()
    for (route, direction), patterns in sorted(runs_of.items()):
        for stop_list in _stop_lists(patterns):
            stops = [name_of[stop] for stop in stop_list.stops]
            laid = _lay_runs(stop_list, patterns, columns)
            found.setdefault(route, []).append(Branch(route, int(direction), stops, *laid))
    return found


def _stop_lists(patterns: dict[Pattern, list[range]]) -> list[_StopList]:
    lists: list[_StopList] = []
    for pattern in sorted(patterns, key=lambda pattern: (-len(pattern), -len(patterns[pattern]), pattern)):
        if not any(stop_list.add(pattern) for stop_list in lists):
            lists.append(_StopList())
            lists[-1].add(pattern)
    return lists


def _lay_runs(
    stop_list: _StopList, patterns: dict[Pattern, list[range]], columns: dict[str, np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    departure = columns["departure_seconds"]
    runs = [(rows, places) for pattern, places in stop_list.places.items() for rows in patterns[pattern]]
    runs.sort(key=lambda run: (departure[run[0].start], run[0].start))
    every_row = np.concatenate([np.arange(rows.start, rows.stop) for rows, _ in runs])
    segments = {name: values[every_row] for name, values in columns.items()}
    segments["run"] = np.repeat(np.arange(len(runs)), [len(rows) for rows, _ in runs])
    segments["leaves"] = np.concatenate([places[:-1] for _, places in runs])
    segments["reaches"] = np.concatenate([places[1:] for _, places in runs])
    return departure[[rows.start for rows, _ in runs]], segments
