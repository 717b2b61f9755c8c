"""The line that each segment follows: its part of the run's shape, or else a straight one."""

from dataclasses import dataclass

import numpy as np
import shapely

from gtfs_seat.model.errors import Issue
from gtfs_seat.model.timetable import Timetable, misplaced
from gtfs_seat.network.distance import EARTH_RADIUS, metres_between
from gtfs_seat.network.patterns import find_patterns, run_bounds

MAX_OFFSET = 300.0  # metres from a stop to its shape; the point of a large station can be half that
MIN_DIRECTNESS = 0.5  # a piece of shape shorter than this share of the straight line does not join its stops
MAX_DETOUR = 10.0  # times the straight line, plus DETOUR_ALLOWANCE: beyond it the shape has a stray point
DETOUR_ALLOWANCE = 50_000.0  # metres, for a loop that ends where it began
MAX_CELLS = 10_000_000  # stops times shape points in one match, which bounds its memory to about 600 MB


@dataclass(frozen=True)
class SegmentLines:
    """`line` indexes `geometries` (lon, lat) and their lengths in `metres`, for each segment asked for."""

    line: np.ndarray
    geometries: np.ndarray
    metres: np.ndarray
    issues: tuple[Issue, ...] = ()


@dataclass(frozen=True)
class Match:
    """Where each stop lies on `shape`: `share` of the way along `edge`, and `offset` metres aside."""

    shape: np.ndarray
    edge: np.ndarray
    share: np.ndarray
    offset: np.ndarray

    def points(self) -> np.ndarray:
        first, second = self.shape[self.edge], self.shape[self.edge + 1]
        share = self.share[:, None]
        return np.where(share == 1, second, first + share * (second - first))

    def metres_along(self) -> np.ndarray:
        length = _lengths(self.shape)
        return (np.cumsum(length) - length)[self.edge] + self.share * length[self.edge]


def segment_lines(timetable: Timetable, call: np.ndarray) -> SegmentLines:
    """The lines of the segments that start at the rows `call` of the timetable's calls."""
    run_of_call, stop = timetable.calls["run"].to_numpy(), timetable.calls["stop"].to_numpy()
    bounds = run_bounds(run_of_call, len(timetable.runs))
    runs, run_of_segment = np.unique(run_of_call[call], return_inverse=True)
    shape_ids = timetable.runs["shape_id"].to_numpy()[runs]
    pattern, examples = find_patterns(stop, bounds[runs], bounds[runs + 1], shape_ids)
    places, wrong = timetable.stops[["lon", "lat"]].to_numpy(), misplaced(timetable.stops)

    numbers: dict[bytes, int] = {}
    lines: list[int] = []
    first_line: list[int] = []
    misfits: list[str] = []
    for run, shape_id in zip(runs[examples], shape_ids[examples], strict=True):
        rows = stop[bounds[run] : bounds[run + 1]]
        stops = stand_ins(places[rows], wrong[rows])
        shape = timetable.shapes.get(shape_id)
        match, follows, metres = _fit(stops, shape)
        if shape is not None:
            misfits += [shape_id] * int((~follows & (metres > 0)).sum())
        first_line.append(len(lines))
        pieces = _pieces(stops, match, follows)
        lines += [numbers.setdefault(piece.tobytes(), len(numbers)) for piece in pieces]

    position = np.array(first_line, np.int64)[pattern[run_of_segment]] + call - bounds[run_of_call[call]]
    used, line = np.unique(np.array(lines, np.int64)[position], return_inverse=True)
    distinct = list(numbers)
    geometries, metres = _build([distinct[number] for number in used])
    return SegmentLines(line, geometries, metres, _misfit_issues(misfits))


def segment_metres(stops: np.ndarray, shape: np.ndarray | None) -> np.ndarray:
    """The distance from each stop (lon, lat) to the next, along the shape wherever that fits."""
    return _fit(stops, shape)[2]


def stand_ins(stops: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """A run's stops (lon, lat), with the `wrong` ones spaced evenly between their sound neighbours."""
    if not wrong.any():
        return stops
    sound = np.flatnonzero(~wrong) if not wrong.all() else np.zeros(1, np.int64)
    return np.column_stack(
        [np.interp(np.arange(len(stops)), sound, axis) for axis in _unwrapped(stops[sound]).T]
    )


def match_stops(stops: np.ndarray, shape: np.ndarray) -> Match:
    """Place stops on a shape in their order, as near as that allows. A shape drawn backwards is turned."""
    forwards = _match_in_order(stops, shape)
    if forwards.offset.max() <= MAX_OFFSET:
        return forwards
    backwards = _match_in_order(stops, shape[::-1])
    return backwards if backwards.offset.sum() < forwards.offset.sum() / 2 else forwards


def _match_in_order(stops: np.ndarray, shape: np.ndarray) -> Match:
    """Least total offset, by dynamic programming over stops and the shape's edges."""
    stop_x, stop_y = _flatten(stops, stops[0])
    shape_x, shape_y = _flatten(shape, stops[0])
    edge_x, edge_y = np.diff(shape_x), np.diff(shape_y)
    length = np.maximum(np.hypot(edge_x, edge_y), 1e-9)
    east, north = stop_x[:, None] - shape_x[:-1], stop_y[:, None] - shape_y[:-1]
    ahead = (east * edge_x + north * edge_y) / length
    aside_squared = np.maximum(east**2 + north**2 - ahead**2, 0)
    place = np.clip(ahead, 0, length)
    total = np.sqrt(aside_squared + (ahead - place) ** 2)
    shares_edge = np.zeros(total.shape, bool)

    for stop in range(1, len(stops)):
        # On the edge of the stop before, a stop cannot lie behind it.
        pushed = np.maximum(place[stop], place[stop - 1])
        same_edge = total[stop - 1] + np.sqrt(aside_squared[stop] + (ahead[stop] - pushed) ** 2)
        total[stop, 0] = np.inf
        total[stop, 1:] += np.minimum.accumulate(total[stop - 1, :-1])
        stays = shares_edge[stop] = same_edge < total[stop]
        np.copyto(total[stop], same_edge, where=stays)
        np.copyto(place[stop], pushed, where=stays)

    edge = np.empty(len(stops), np.int64)
    edge[-1] = total[-1].argmin()
    for stop in range(len(stops) - 1, 0, -1):
        here = edge[stop]
        edge[stop - 1] = here if shares_edge[stop, here] else total[stop - 1, :here].argmin()
    chosen = np.arange(len(stops)), edge
    offset = np.sqrt(aside_squared[chosen] + (ahead[chosen] - place[chosen]) ** 2)
    return Match(shape, edge, place[chosen] / length[edge], offset)


def _flatten(points: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Metres east and north of a nearby centre."""
    east = (points[:, 0] - centre[0] + 180) % 360 - 180
    scale = np.radians(EARTH_RADIUS)
    return east * scale * np.cos(np.radians(centre[1])), (points[:, 1] - centre[1]) * scale


def _unwrapped(points: np.ndarray) -> np.ndarray:
    """A line that crosses the 180th meridian goes on past it, and not back round the globe."""
    if np.ptp(points[:, 0]) <= 180:
        return points
    return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])


def _lengths(points: np.ndarray) -> np.ndarray:
    return metres_between(points[:-1, 0], points[:-1, 1], points[1:, 0], points[1:, 1])


def _fit(stops: np.ndarray, shape: np.ndarray | None) -> tuple[Match | None, np.ndarray, np.ndarray]:
    """The match, whether each segment follows it, and each segment's length."""
    straight = _lengths(stops)
    if shape is None or len(shape) < 2 or len(shape) * len(stops) > MAX_CELLS:
        return None, np.zeros(len(straight), bool), straight
    match = match_stops(stops, _unwrapped(shape))
    along = np.diff(match.metres_along())
    near = match.offset <= MAX_OFFSET
    joins = (along > MIN_DIRECTNESS * straight) & (along < MAX_DETOUR * straight + DETOUR_ALLOWANCE)
    follows = near[:-1] & near[1:] & joins
    return match, follows, np.where(follows, along, straight)


def _pieces(stops: np.ndarray, match: Match | None, follows: np.ndarray) -> list[np.ndarray]:
    stops = _unwrapped(stops)
    pieces = [stops[first : first + 2] for first in range(len(follows))]
    if match is not None:
        ends = match.points()
        after, before = match.edge + 1 + (match.share == 1), match.edge + (match.share > 0)
        for first in np.flatnonzero(follows).tolist():
            between = match.shape[after[first] : before[first + 1]]
            pieces[first] = np.concatenate([ends[first : first + 1], between, ends[first + 1 : first + 2]])
    return pieces


def _build(pieces: list[bytes]) -> tuple[np.ndarray, np.ndarray]:
    """Lines and their lengths, from the bytes of their points."""
    if not pieces:
        return np.empty(0, object), np.empty(0)
    points = np.frombuffer(b"".join(pieces), np.float64).reshape(-1, 2)
    line = np.repeat(np.arange(len(pieces)), [len(piece) // points[0].nbytes for piece in pieces])
    metres = np.bincount(line[1:], _lengths(points) * (line[1:] == line[:-1]))
    return shapely.linestrings(points, indices=line), metres


def _misfit_issues(shape_ids: list[str]) -> tuple[Issue, ...]:
    if not shape_ids:
        return ()
    distinct = list(dict.fromkeys(shape_ids))
    message = (
        f"Drew {len(shape_ids):,} segment(s) straight, as {len(distinct):,} shape(s) do not pass their stops "
        f"in order (such as {', '.join(map(repr, distinct[:3]))}). Loads are not affected."
    )
    return (Issue("info", message, "shapes.txt", code="bad_shape"),)
