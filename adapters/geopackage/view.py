"""The part of the map that a file opens on. Widths and sizes are chosen to suit it."""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

# The side of the map on a usual screen.
SCREEN_MM = 200.0
METRES_PER_DEGREE = 111_320.0
# The share of riders that may be left out at each edge, where that makes the rest far easier to see.
FRINGE = 0.01


@dataclass(frozen=True)
class View:
    """`bounds` are west, south, east and north."""

    bounds: np.ndarray

    @property
    def metres_per_degree(self) -> np.ndarray:
        return METRES_PER_DEGREE * np.array([np.cos(np.radians(self.bounds[1::2].mean())), 1.0])

    @property
    def map_scale(self) -> float:
        """The denominator of the scale at which it fills a screen."""
        side = ((self.bounds[2:] - self.bounds[:2]) * self.metres_per_degree).max()
        return max(float(side), 100.0) * 1000 / SCREEN_MM

    @property
    def zoom(self) -> str:
        """An expression for how many times the map is zoomed in from this view."""
        return f"coalesce({self.map_scale:.0f} / @map_scale, 1)"

    @property
    def growth(self) -> str:
        """An expression that enlarges marks as the map is zoomed in, up to a limit."""
        return f"clamp(1, sqrt({self.zoom}), 2.5)"

    def in_metres(self, geometries: np.ndarray) -> np.ndarray:
        return shapely.transform(geometries, lambda coordinates: coordinates * self.metres_per_degree)

    def mm_long(self, lines: np.ndarray) -> np.ndarray:
        return np.nan_to_num(shapely.length(self.in_metres(lines))) * 1000 / self.map_scale


def opening_view(layers: Iterable[pd.DataFrame]) -> View:
    """All of the first map layer that has an extent; or its busy core, if that is under half as wide."""
    for layer in layers:
        if isinstance(layer, gpd.GeoDataFrame):
            boxes = shapely.bounds(layer.geometry.array.to_numpy())
            located = np.isfinite(boxes).all(axis=1)
            if located.any():
                boxes, weight = boxes[located], _importance(layer)[located]
                whole = View(np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
                core = _core(boxes, weight) if weight.any() else whole
                return core if core.map_scale < whole.map_scale / 2 else whole
    return View(np.zeros(4))


def _importance(layer: pd.DataFrame) -> np.ndarray:
    """In a comparison, the places that changed weigh as much as those where riders are."""
    shares = np.zeros(len(layer))
    for name in ("riders",) if "riders" in layer else ("load", "load_base", "load_change"):
        if name in layer and (total := layer[name].abs().sum()):
            shares += layer[name].abs().fillna(0).to_numpy() / total
    return shares


def _core(boxes: np.ndarray, weight: np.ndarray) -> View:
    low = np.quantile(boxes[:, :2], FRINGE, axis=0, weights=weight, method="inverted_cdf")
    high = np.quantile(boxes[:, 2:], 1 - FRINGE, axis=0, weights=weight, method="inverted_cdf")
    return View(np.r_[low, high])
