"""Maps of lines whose colour and width change from frame to frame. They need no tiles, and so no network.

A city's map in every period would be too large as figures, so the lines are stored once and a frame holds
only their styles. `LineMap.chart` joins the two for notebooks, as map.js does in the report.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from gtfs_seat.adapters.report.words import shortened

METRES_PER_DEGREE = 111_195
HEIGHT = 640
DETAIL = 8000  # a line is simplified to within this part of the map's extent
WIDTH_STEPS = 6
THINNEST = 1.5
MOST_LINES_DRAWN_WIDE = 1500
MOST_LANDMARKS = 600
MOST_LABELS, MOST_LABELS_WHEN_DENSE = 45, 24
LETTER_PIXELS, LABEL_PIXELS = 7, 24
FOCUS_SHARE = 0.96
NETWORK_COLOUR = "#d5d8dc"

_UNLISTED = {"type": "scatter", "showlegend": False, "hoverinfo": "skip"}
_HALO = ", ".join(f"{x}px {y}px 1px white" for x in (-1, 1) for y in (-1, 1))
_LABELS = {
    **_UNLISTED,
    "mode": "markers+text",
    "marker": {"size": 4, "color": INK},
    "textposition": "top center",
    "textfont": {"size": 11, "shadow": _HALO},
}


class Landmark(NamedTuple):
    """A stop's name, which has room on a map of up to `scale` metres a pixel."""

    text: str
    x: int
    y: int
    scale: float


@dataclass(frozen=True)
class Frame:
    """For each line drawn: its number, its style, and the figures that show on hovering.

    `overlay` holds the legend and any marked stops.
    """

    label: str
    note: str
    line: list[int]
    style: list[int]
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
        self._points, owner = shapely.get_coordinates(flat, return_index=True)
        self._starts = np.searchsorted(owner, np.arange(len(names) + 1))
        self._normals = _right_normals(self._points, owner)
        self._middles = shapely.get_coordinates(shapely.line_interpolate_point(flat, 0.5, normalized=True))
        self._names = [plain(name) for name in names]
        self._colours, self._hover = colours, hover
        dense = len(names) > MOST_LINES_DRAWN_WIDE
        widest, self._most_labels = (5.5, MOST_LABELS_WHEN_DENSE) if dense else (9, MOST_LABELS)
        self._widths = np.linspace(THINNEST, widest, WIDTH_STEPS).tolist()
        self._landmarks: list[Landmark] = []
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
        names = [shortened(name, 24) for name in stops.stop_name]
        x, y = self._project(shapely.get_coordinates(stops.geometry)).T
        half = np.array([len(name) + 2 for name in names]) * LETTER_PIXELS / 2
        apart = np.maximum(abs(x - x[:, None]) / (half + half[:, None]), abs(y - y[:, None]) / LABEL_PIXELS)
        scale = apart.min(axis=1, where=np.tri(len(names), k=-1, dtype=bool), initial=self._extent)
        self._landmarks = [
            Landmark(plain(name), round(east), round(north), round(float(room), 2))
            for name, east, north, room in zip(names, x, y, scale, strict=True)
        ]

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
        self.frames.append(Frame(label, note, np.asarray(line).tolist(), style.tolist(), columns, overlay))

    def _styles(self) -> list[Trace]:
        return [
            {**_UNLISTED, "mode": "lines", "line": {"color": colour, "width": width}}
            for colour in self._colours
            for width in self._widths
        ]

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
        """Each line is moved to its right by half its width, so that the two directions lie side by side."""
        (west, east), (south, north) = self._view
        scale = max(east - west, north - south) / HEIGHT
        traces = [self._network()]
        line, style = np.array(frame.line, int), np.array(frame.style, int)
        for index, trace in enumerate(self._styles()):
            if (style == index).any():
                moved = self._points + self._normals * (trace["line"]["width"] / 2 + 0.5) * scale
                pieces = [moved[self._starts[each] : self._starts[each + 1]] for each in line[style == index]]
                x, y = np.vstack([row for piece in pieces for row in (piece, [np.nan, np.nan])]).T
                traces.append({**trace, "x": rounded(x, 0), "y": rounded(y, 0)})
        x, y = (self._middles + self._middle_normals() * 3 * scale)[line].T
        hover = {
            "x": rounded(x, 0),
            "y": rounded(y, 0),
            "text": [self._names[each] for each in line],
            "customdata": list(zip(*frame.figures, strict=True)),
        }
        named = [landmark for landmark in self._landmarks if landmark.scale >= scale][: self._most_labels]
        labels = {field: [getattr(landmark, field) for landmark in named] for field in ("text", "x", "y")}
        traces += [
            self._hover_trace() | hover,
            _LABELS | labels,
            *frame.overlay,
            _scale_bar(west, east, south),
        ]
        return {**self._blank(), "data": traces}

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
            "labels": _LABELS,
            "landmarks": self._landmarks,
            "mostLabels": self._most_labels,
            "styles": self._styles(),
            "hover": self._hover_trace(),
            "starts": self._starts.tolist(),
            "points": spots(self._points, self._normals),
            "middles": spots(self._middles, self._middle_normals()),
            "names": self._names,
            "frames": [vars(frame) for frame in self.frames],
        }


def _padded(points: np.ndarray) -> list[list[float]]:
    """The ranges of x and y that show the points, with room for labels."""
    points = points if len(points) else np.zeros((1, 2))
    margin = 0.05 * max(np.ptp(points, axis=0).max(), 100) * np.array([2, 1])
    return np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin]).round().tolist()


def _scale_bar(west: float, east: float, south: float) -> Trace:
    metres = round_down((east - west) / 5)
    return {
        **_LABELS,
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
