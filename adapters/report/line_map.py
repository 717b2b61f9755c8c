"""Maps of lines whose colour and width change from frame to frame. They need no tiles, and so no network.

A city's map in every period would be too large as figures, so the lines are stored once and a frame holds
only their styles. `LineMap.chart` joins the two for notebooks, as map.js does in the report.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gtfs_seat.adapters.geopackage.styles import round_down
from gtfs_seat.adapters.report.figure import (
    INK,
    LEFT_BEHIND_MARKER,
    Figure,
    Trace,
    figure,
    legend_entry,
    plain,
    rounded,
)
from gtfs_seat.adapters.report.map_labels import RUNG, Label, Rung, lay_out
from gtfs_seat.adapters.report.words import shortened
from gtfs_seat.model.wording import listed
from gtfs_seat.results.route_marks import badge_rows, route_marks

METRES_PER_DEGREE = 111_195
HEIGHT = 640
DETAIL = 8000  # a line is simplified to within this part of the map's extent
WIDTH_STEPS = 6
THINNEST = 1.5
MOST_LINES_DRAWN_WIDE = 1500
MOST_LANDMARKS, MOST_BADGES = 400, 120
MOST_LABELS = 60
# Stops that are named before any route gets its badge.
FIRST_LANDMARKS = 4
MOST_LANES = 6
FOCUS_SHARE = 0.96
NETWORK_COLOUR = "#d5d8dc"

_UNLISTED = {"type": "scatter", "showlegend": False, "hoverinfo": "skip"}


@dataclass(frozen=True)
class Frame:
    """For each line drawn: its number, its style, its pixels to the right, and its figures on hovering.

    `overlay` holds the legend and any marked stops.
    """

    label: str
    note: str
    line: list[int]
    style: list[int]
    offset: list[float | None]
    figures: list[list[float | None]]
    overlay: list[Trace]


class LineMap:
    """`colours` has one for each class of line. Later classes are drawn on top."""

    def __init__(self, lines: ArrayLike, names: list[str], colours: list[str], hover: str) -> None:
        """`hover` is a Plotly template, in which a frame's figures are `customdata`."""
        lon_lat = shapely.get_coordinates(lines)
        self._origin = np.median(lon_lat, axis=0) if len(lon_lat) else np.zeros(2)
        flat = shapely.transform(lines, self._project)
        spread = np.ptp(shapely.get_coordinates(flat), axis=0) if len(lon_lat) else np.zeros(2)
        self._extent = max(float(spread.max()), 100.0)
        flat = shapely.simplify(flat, self._extent / DETAIL, preserve_topology=False)
        self._flat = flat
        self._points, owner = shapely.get_coordinates(flat, return_index=True)
        self._starts = np.searchsorted(owner, np.arange(len(names) + 1))
        self._normals = _right_normals(self._points, owner)
        self._middles = shapely.get_coordinates(shapely.line_interpolate_point(flat, 0.5, normalized=True))
        self._names = [plain(name) for name in names]
        self._hover = hover
        dense = len(names) > MOST_LINES_DRAWN_WIDE
        self._widths = np.linspace(THINNEST, 5.5 if dense else 9, WIDTH_STEPS)
        self._styles = [_style(colour, width) for colour in colours for width in self._widths.tolist()]
        self._landmarks: list[Label] = []
        self._badges: list[Label] = []
        self.by_route: Frame | None = None
        self._whole = self._view = _padded(self._points)
        self.frames: list[Frame] = []

    def _project(self, lon_lat: np.ndarray) -> np.ndarray:
        """Metres east and north of the middle, also across the date line."""
        degrees = (lon_lat - self._origin + 180) % 360 - 180
        return degrees * (math.cos(math.radians(self._origin[1])), 1) * METRES_PER_DEGREE

    def label_stops(self, stops: pd.DataFrame) -> None:
        """Name stops as landmarks. Each gives way to those before it."""
        stops = stops[stops.geometry.notna() & (stops.stop_name != "")]
        stops = stops.drop_duplicates("stop_name").head(MOST_LANDMARKS)
        points = self._project(shapely.get_coordinates(stops.geometry)).tolist()
        self._landmarks = [
            Label(shortened(name, 26), *point) for name, point in zip(stops.stop_name, points, strict=True)
        ]

    def mark_routes(self, segments: pd.DataFrame, line: np.ndarray) -> None:
        """Badge each route at its ends, name it on hovering, and make the frame `by_route`.

        `segments` is a layer by route and segment. `line` holds each row's line, or -1.
        """
        marks = route_marks(segments)
        route = marks.index.get_indexer(segments.route_id)
        ends = badge_rows(segments)
        ends = ends[line[ends] >= 0][:MOST_BADGES]
        termini = self._points[self._starts[line[ends]]].tolist()
        self._badges = [
            Label(mark.badge, x, y, mark.colour, mark.ink)
            for mark, (x, y) in zip(marks.iloc[route[ends]].itertuples(), termini, strict=True)
        ]

        lanes = pd.DataFrame({"line": line, "route": route})[line >= 0].drop_duplicates()
        lanes = lanes.sort_values(["line", "route"])
        badges = marks.badge.to_numpy()
        for each, rows in lanes.groupby("line").indices.items():
            self._names[each] += plain(f" ({listed(badges[lanes.route.to_numpy()[rows]])})")
        lanes = lanes.assign(lane=lanes.groupby("line").cumcount()).query(f"lane < {MOST_LANES}")
        width = float(np.clip(self._widths[-1] / (lanes.lane.to_numpy().max(initial=0) + 1), THINNEST, 3))
        colour, colours = pd.factorize(marks.colour)
        style = len(self._styles) + colour[lanes.route]
        self._styles += [_style(each, width) for each in colours]
        offset = rounded((lanes.lane + 0.5) * width + 0.3)
        self.by_route = Frame("Routes", "", lanes.line.tolist(), style.tolist(), offset, [], [])

    @cached_property
    def _labels(self) -> tuple[list[Label], list[Rung]]:
        labels = [*self._landmarks[:FIRST_LANDMARKS], *self._badges, *self._landmarks[FIRST_LANDMARKS:]]
        clearance = 0.7 * self._widths[-1]
        return labels, lay_out(labels, self._flat, clearance, np.array(self._view), self._extent)

    def focus(self, line: ArrayLike, riders: ArrayLike) -> None:
        """Open on the part that nearly all riders use, if long empty routes would shrink it to a blot."""
        if np.sum(riders) > 0 and len(self._names) > MOST_LINES_DRAWN_WIDE:
            tails = [(1 - FOCUS_SHARE) / 2, (1 + FOCUS_SHARE) / 2]
            middles, weights = self._middles[np.asarray(line)], np.asarray(riders, float)
            view = _padded(np.quantile(middles, tails, axis=0, weights=weights, method="inverted_cdf"))
            if np.ptp(view, axis=1).max() < 0.6 * self._extent:
                self._view = view

    def add_frame(
        self,
        label: str,
        note: str,
        *,
        legend: dict[str, str],
        line: ArrayLike,
        colour: ArrayLike,
        size: ArrayLike,
        figures: list[ArrayLike],
        left_behind: pd.DataFrame | None = None,
    ) -> None:
        """`legend` gives names their colour. `colour` is a line's class, and `size` runs from 0 to 1.

        `left_behind` has the `geometry`, `stop_name` and `denied` of stops to mark.
        """
        step = np.rint(np.clip(size, 0, 1) * (WIDTH_STEPS - 1)).astype(int)
        style = np.asarray(colour, int) * WIDTH_STEPS + step
        overlay = [legend_entry(name, line={"color": shade, "width": 6}) for name, shade in legend.items()]
        if left_behind is not None:
            x, y = self._project(shapely.get_coordinates(left_behind.geometry)).T
            marks = {
                "type": "scatter",
                "mode": "markers",
                "showlegend": False,
                "x": rounded(x, 0),
                "y": rounded(y, 0),
                "text": [plain(name) for name in left_behind.stop_name],
                "customdata": rounded(left_behind.denied),
                "marker": LEFT_BEHIND_MARKER,
                "hovertemplate": "%{text}<br>%{customdata:,} left behind<extra></extra>",
            }
            overlay += [legend_entry("Riders left behind", marker=LEFT_BEHIND_MARKER), marks]
        columns = [rounded(column) for column in figures]
        # Each line is moved to its right by half its width, so that the two directions lie side by side.
        offset = rounded(self._widths[step] / 2 + 0.5)
        self.frames.append(
            Frame(label, note, np.asarray(line).tolist(), style.tolist(), offset, columns, overlay)
        )

    def _hover_trace(self) -> Trace:
        # An invisible line through the middles is far cheaper to draw than as many markers.
        return {
            "type": "scatter",
            "mode": "lines",
            "line": {"width": 0},
            "showlegend": False,
            "hovertemplate": f"%{{text}}<br>{self._hover}<extra></extra>",
        }

    def _network(self) -> Trace:
        gaps = np.insert(self._points, self._starts[1:-1], np.nan, axis=0)
        line = {"color": NETWORK_COLOUR, "width": 1}
        return {
            **_UNLISTED,
            "mode": "lines",
            "x": rounded(gaps[:, 0], 0),
            "y": rounded(gaps[:, 1], 0),
            "line": line,
        }

    def _blank(self) -> Figure:
        return figure(
            [],
            HEIGHT,
            xaxis={"visible": False, "range": self._view[0]},
            yaxis={"visible": False, "range": self._view[1], "scaleanchor": "x"},
            legend={"itemclick": False, "itemdoubleclick": False},
            dragmode="pan",
        )

    def chart(self, frame: Frame) -> Figure:
        """The frame as one figure, in the opening view."""
        (west, east), (south, north) = self._view
        scale = max(east - west, north - south) / HEIGHT
        traces = [self._network()]
        line, style = np.array(frame.line, int), np.array(frame.style, int)
        shift = np.array(frame.offset, float) * scale
        for index in np.unique(style):
            pieces = []
            for each, metres in zip(line[style == index], shift[style == index], strict=True):
                rows = slice(self._starts[each], self._starts[each + 1])
                pieces += [self._points[rows] + self._normals[rows] * metres, [np.nan, np.nan]]
            x, y = np.vstack(pieces).T
            traces.append({**self._styles[index], "x": rounded(x, 0), "y": rounded(y, 0)})
        x, y = (self._middles + self._middle_normals() * 3 * scale)[line].T
        hover = {
            "x": rounded(x, 0),
            "y": rounded(y, 0),
            "text": [self._names[each] for each in line],
            "customdata": list(zip(*frame.figures, strict=True)),
        }
        labels, rungs = self._labels
        rung = min((rung for rung in rungs if rung.scale >= scale), default=rungs[0])
        stretch = float(np.clip(rung.scale / scale, 1, RUNG))
        named = [
            labels[row].annotation() | {"ax": right * stretch, "ay": down * stretch}
            for row, right, down in rung.placed
            if west < labels[row].x < east and south < labels[row].y < north
        ]
        traces += [self._hover_trace() | hover, *frame.overlay, _scale_bar(west, east, south)]
        return {"data": traces, "layout": self._blank()["layout"] | {"annotations": named[:MOST_LABELS]}}

    def _middle_normals(self) -> np.ndarray:
        return self._normals[(self._starts[:-1] + self._starts[1:]) // 2]

    def for_page(self) -> dict[str, Any]:
        """What map.js needs."""

        def spots(points: np.ndarray, normals: np.ndarray) -> list[list[float | None]]:
            return [rounded(column, 0) for column in points.T] + [rounded(column) for column in normals.T]

        return {
            "blank": self._blank(),
            "whole": self._whole if self._whole != self._view else None,
            "network": self._network(),
            "labels": [[label.annotation(), round(label.pixels)] for label in self._labels[0]],
            "rungs": self._labels[1],
            "mostLabels": MOST_LABELS,
            "styles": self._styles,
            "byRoute": self.by_route and vars(self.by_route),
            "hover": self._hover_trace(),
            "starts": self._starts.tolist(),
            "points": spots(self._points, self._normals),
            "middles": spots(self._middles, self._middle_normals()),
            "names": self._names,
            "frames": [vars(frame) for frame in self.frames],
        }


def _style(colour: str, width: float) -> Trace:
    return {**_UNLISTED, "mode": "lines", "line": {"color": colour, "width": width}}


def _padded(points: np.ndarray) -> list[list[float]]:
    """The ranges of x and y that show the points, with room for labels."""
    points = points if len(points) else np.zeros((1, 2))
    margin = 0.06 * max(np.ptp(points, axis=0).max(), 100) * np.array([2, 1])
    return np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin]).round().tolist()


def _scale_bar(west: float, east: float, south: float) -> Trace:
    metres = round_down((east - west) / 5)
    return {
        **_UNLISTED,
        "textposition": "top center",
        "mode": "lines+text",
        "x": [west + share * metres for share in (0.1, 0.6, 1.1)],
        "y": [south + 0.05 * metres] * 3,
        "text": ["", f"{metres / 1000:g} km", ""],
        "line": {"color": INK},
    }


def _right_normals(points: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Unit vectors to the right of travel, or zero on a line without length."""

    def unit(vectors: np.ndarray) -> np.ndarray:
        return vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]

    steps = unit(np.diff(points, axis=0)) * (np.diff(owner) == 0)[:, None]
    heading = np.zeros_like(points)
    heading[1:] += steps
    heading[:-1] += steps
    return unit(heading)[:, ::-1] * (1, -1)
