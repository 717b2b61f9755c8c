"""Set the names of stops and the badges of routes beside a map's lines, clear of them and of each other.

What fits depends on the zoom, so the labels are laid out for a ladder of scales. The map takes the nearest.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from gtfs_seat.adapters.report.figure import INK, plain

LETTER_PIXELS, HEIGHT_PIXELS, PADDING_PIXELS = 6.4, 17, 8
# From a label to its stop. Only the first few labels may lie at the end of a long leader line.
NEAR_PIXELS, FAR_PIXELS = (1, 10), (24, 45, 70)
MOST_LED = 10
LONGEST_LEADER = 0.14  # of the opening view, so that on a small map a name stays near its stop
SMALLEST_MAP_PIXELS = 280
RUNGS, RUNG = 18, 1.3

# Beside a stop reads best, then above or below.
_WAYS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Label(NamedTuple):
    """`x` and `y` are metres. A route's badge has a `colour` and an `ink`."""

    text: str
    x: float
    y: float
    colour: str = ""
    ink: str = INK

    @property
    def pixels(self) -> float:
        return LETTER_PIXELS * sum(2 if letter > "\u2e80" else 1 for letter in self.text) + PADDING_PIXELS

    def annotation(self) -> dict[str, Any]:
        """For Plotly, which also needs `ax` and `ay`: the pixels from the stop to the label's middle."""
        badge = {"bgcolor": self.colour, "font": {"color": self.ink, "weight": 700}} if self.colour else {}
        return {"text": plain(self.text), "x": round(self.x), "y": round(self.y), **badge}


class Rung(NamedTuple):
    """On a map of up to `scale` metres a pixel: the number of each label that fits, and its `ax` and `ay`."""

    scale: float
    placed: list[tuple[int, int, int]]


def lay_out(
    labels: Sequence[Label], lines: np.ndarray, clearance: float, view: np.ndarray, extent: float
) -> list[Rung]:
    """From the smallest map to the closest zoom. Each label gives way to those before it.

    Lines are drawn up to `clearance` pixels to each side. `view` has the ranges of x and y that the map
    opens on, and `extent` is the longer side of the whole network.
    """
    tree = shapely.STRtree(lines)
    at = np.array([(label.x, label.y) for label in labels]).reshape(-1, 1, 2)
    half = np.array([(label.pixels / 2, HEIGHT_PIXELS / 2) for label in labels]).reshape(-1, 1, 2)
    gaps = np.repeat([*NEAR_PIXELS, *FAR_PIXELS], len(_WAYS))[:, None]
    ways = np.tile(_WAYS, (len(gaps) // len(_WAYS), 1))
    shifts = ways * (half + clearance) + ways / np.hypot(*ways.T)[:, None] * gaps
    is_name = np.array([not label.colour for label in labels], bool)
    rank = np.where(is_name, is_name.cumsum(), (~is_name).cumsum())
    # A map is at least as wide as it is high, and at most half as wide again.
    width, height = np.ptp(view, axis=1)
    frame = np.array([max(width, height), max(height, width / 1.5)]) / 2

    rungs = []
    for scale in 1.2 * extent / SMALLEST_MAP_PIXELS / RUNG ** np.arange(RUNGS):
        middles, reach = at + shifts * scale, np.broadcast_to(half * scale, shifts.shape)
        led = (rank <= MOST_LED)[:, None] & (gaps[:, 0] * scale <= LONGEST_LEADER * max(width, height))
        allowed = led | (gaps[:, 0] <= NEAR_PIXELS[-1])
        room = reach + clearance * scale
        boxes = shapely.box(*(middles - room)[allowed].T, *(middles + room)[allowed].T)
        clear = allowed.copy()
        clear[allowed] = ~np.isin(np.arange(len(boxes)), tree.query(boxes, "intersects")[0])
        outside = (abs(middles - view.mean(axis=1)) + reach > frame).any(axis=2)
        chosen = _choose(middles, half[:, 0] * scale, clear, outside)
        placed = [(row, round(shifts[row, way, 0]), -round(shifts[row, way, 1])) for row, way in chosen]
        rungs.append(Rung(float(scale), placed))
    return rungs


def _choose(
    middles: np.ndarray, reach: np.ndarray, clear: np.ndarray, outside: np.ndarray
) -> list[tuple[int, int]]:
    """Each label's first position that is clear of the lines and of earlier labels; inside, if it can be."""
    chosen: list[tuple[int, int]] = []
    taken = np.empty((len(middles), 2, 2))
    for row in np.flatnonzero(clear.any(axis=1)).tolist():
        ways = np.flatnonzero(clear[row])
        others, their_reach = taken[: len(chosen), 0], taken[: len(chosen), 1]
        hits = (abs(middles[row, ways, None] - others) < reach[row] + their_reach).all(axis=2)
        if len(ways := ways[~hits.any(axis=1)]):
            way = int(ways[outside[row, ways].argmin()])
            taken[len(chosen)] = middles[row, way], reach[row]
            chosen.append((row, way))
    return chosen
