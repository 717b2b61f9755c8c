"""Maps of lines whose colour and width change from frame to frame. They need no tiles, and so no network.

A city's map in every period would be too large as figures. So the lines are stored once, and a frame holds only
their styles. `LineMap.chart` joins the two for notebooks, as map.js does in the report.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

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
MOST_LABELS = 22
NETWORK_COLOUR = "#d5d8dc"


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
        widest = 9 if len(names) <= MOST_LINES_DRAWN_WIDE else 5.5
        self._widths = np.linspace(THINNEST, widest, WIDTH_STEPS).tolist()
        self._labels: list[dict[str, Any]] = []
        self.frames: list[Frame] = []

    def _project(self, lon_lat: np.ndarray) -> np.ndarray:
        """Metres east and north of the middle, also across the date line."""
        degrees = (lon_lat - self._origin + 180) % 360 - 180
        return degrees * (math.cos(math.radians(self._origin[1])), 1) * METRES_PER_DEGREE

    def label_stops(self, stops: pd.DataFrame) -> None:
        """Name the first of these stops that leave each other room, as landmarks."""
        stops = stops[stops.geometry.notna() & (stops.stop_name != "")].drop_duplicates("stop_name")
        room = np.array([0.15, 0.045]) * self._extent
        taken = np.empty((0, 2))
        for name, point in zip(
            stops.stop_name, self._project(shapely.get_coordinates(stops.geometry)), strict=True
        ):
            if len(taken) < MOST_LABELS and not (abs(taken - point) < room).all(axis=1).any():
                taken = np.vstack([taken, point])
                x, y = rounded(point, 0)
                self._labels.append({"text": plain(shortened(name, 22)), "x": x, "y": y})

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
            {
                "type": "scatter",
                "mode": "lines",
                "line": {"color": colour, "width": width},
                "showlegend": False,
                "hoverinfo": "skip",
            }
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

    def _backdrop(self) -> Figure:
        """The whole network in grey, with its landmarks and scale."""
        gaps = np.insert(self._points, self._starts[1:-1], np.nan, axis=0)
        network = {
            "type": "scatter",
            "mode": "lines",
            "x": rounded(gaps[:, 0], 0),
            "y": rounded(gaps[:, 1], 0),
            "line": {"color": NETWORK_COLOUR, "width": 1},
            "showlegend": False,
            "hoverinfo": "skip",
        }
        points = self._points if len(self._points) else np.zeros((1, 2))
        (west, south), (east, north) = (
            (points.min(axis=0) - 0.06 * self._extent).tolist(),
            (points.max(axis=0) + 0.06 * self._extent).tolist(),
        )
        metres = 10 ** math.floor(math.log10(self._extent / 4))
        metres *= next(times for times in (5, 2, 1) if times * metres <= self._extent / 4)
        left, low = west + 0.02 * self._extent, south + 0.01 * self._extent
        scale = {"text": f"{metres / 1000:g} km", "x": left + metres / 2, "y": low, "yshift": 2}
        style = {"showarrow": False, "yanchor": "bottom", "yshift": 7, "font": {"size": 11}}
        return figure(
            [network],
            HEIGHT,
            xaxis={"visible": False, "range": [west, east]},
            yaxis={"visible": False, "range": [south, north], "scaleanchor": "x"},
            annotations=[
                {**style, "bgcolor": "rgba(255,255,255,0.65)", "borderpad": 0, **label}
                for label in (scale, *self._labels)
            ],
            shapes=[
                {
                    "type": "line",
                    "x0": left,
                    "x1": left + metres,
                    "y0": low,
                    "y1": low,
                    "line": {"color": INK},
                }
            ],
            legend={"itemclick": False, "itemdoubleclick": False},
            dragmode="pan",
        )

    def chart(self, frame: Frame) -> Figure:
        """Each line is moved to its right by half its width, so that the two directions lie side by side."""
        chart = self._backdrop()
        line, style = np.array(frame.line, int), np.array(frame.style, int)
        for index, trace in enumerate(self._styles()):
            if (style == index).any():
                moved = (
                    self._points + self._normals * (trace["line"]["width"] / 2 + 0.5) * self._extent / HEIGHT
                )
                pieces = [moved[self._starts[each] : self._starts[each + 1]] for each in line[style == index]]
                x, y = np.vstack([row for piece in pieces for row in (piece, [np.nan, np.nan])]).T
                chart["data"].append({**trace, "x": rounded(x, 0), "y": rounded(y, 0)})
        x, y = (self._middles + self._middle_normals() * 3 * self._extent / HEIGHT)[line].T
        hover = {
            "x": rounded(x, 0),
            "y": rounded(y, 0),
            "text": [self._names[each] for each in line],
            "customdata": list(zip(*frame.figures, strict=True)),
        }
        chart["data"] += [{**self._hover_trace(), **hover}, *frame.overlay]
        return chart

    def _middle_normals(self) -> np.ndarray:
        return self._normals[(self._starts[:-1] + self._starts[1:]) // 2]

    def for_page(self) -> dict[str, Any]:
        """What map.js needs."""

        def spots(points: np.ndarray, normals: np.ndarray) -> list[list[float | None]]:
            return [rounded(column, 0) for column in points.T] + [rounded(column) for column in normals.T]

        return {
            "backdrop": self._backdrop(),
            "styles": self._styles(),
            "hover": self._hover_trace(),
            "starts": self._starts.tolist(),
            "points": spots(self._points, self._normals),
            "middles": spots(self._middles, self._middle_normals()),
            "names": self._names,
            "frames": [vars(frame) for frame in self.frames],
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
