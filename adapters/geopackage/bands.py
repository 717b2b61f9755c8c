"""Lay lines side by side, as bands whose width shows an amount.

A band lies to the right of its direction of travel, so the two directions never cover each other. Lines
that go the same way along one street are stacked outwards, so neither do they.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gtfs_seat.adapters.geopackage.view import SCREEN_MM, View

# The column added to a line layer: millimetres from the line to the near edge of its band.
OFFSET = "draw_offset"

SAME_STREET_METRES = 20.0
# Bands are narrowed until they cover no more of the opening view than this.
MOST_INK = 0.1
WIDEST_STACK_MM = 5.0
THINNEST_MM = 0.25
LANE_GAP_MM = 0.15


@dataclass(frozen=True)
class Bands:
    """Widths are those in `view`. `least` is the narrowest amount."""

    offsets: np.ndarray
    mm_per_unit: float
    least: float
    largest: float
    view: View
    column: str = OFFSET

    def reach_mm(self, amount: ArrayLike) -> np.ndarray:
        """From each line to the outer edge of its band."""
        return self.offsets + np.nan_to_num(np.asarray(amount, float)) * self.mm_per_unit


def lay_bands(
    layer: gpd.GeoDataFrame, amount: np.ndarray, view: View, *, shade: ArrayLike = 0, frame: str | None = None
) -> Bands:
    """Rows of one route and pair of stops share a lane. Each value of column `frame` is laid out alone.

    Lanes keep their routes' order, unless they are too many to tell apart. Then they are sorted by
    `shade`, which numbers their colours, so that these do not blend into grey.
    """
    if not len(layer):
        return Bands(np.zeros(0), 1.0, THINNEST_MM, 1.0, view)
    street = _numbered(layer, ["from_stop_id", "to_stop_id"])
    lane = _numbered(layer, ["route_id", "direction_id"])
    time = _numbered(layer, [frame] if frame else [])
    lines = layer.geometry.array[np.unique(street, return_index=True)[1]].to_numpy()
    lines = view.in_metres(lines)
    shared = _shared_streets(lines)

    rows = pd.DataFrame(
        {"time": time, "street": street, "lane": lane, "shade": shade, "amount": np.nan_to_num(amount)}
    )
    by_lane = rows.groupby(["time", "street", "lane"])
    lanes = by_lane.max().reset_index()
    largest = float(lanes.amount.max()) or 1.0

    length_mm = np.nan_to_num(shapely.length(lines))[lanes.street] * 1000 / view.map_scale
    ink = max(float((length_mm * lanes.amount).groupby(lanes.time).sum().max()), 1e-9)
    widest = max(float((_stack(lanes, lanes.amount, shared) + lanes.amount).max()), largest)
    mm_per_unit = min(WIDEST_STACK_MM / widest, MOST_INK * SCREEN_MM**2 / ink)

    # Where dozens of routes share a street, even their least widths would add up to a wall.
    drawn = (lanes.amount > 0).astype(float)
    most_lanes = float(_stack(lanes, drawn, shared).max()) + 1
    least_mm = min(THINNEST_MM, WIDEST_STACK_MM / 2 / most_lanes)
    told_apart = least_mm == THINNEST_MM
    width_mm = ((lanes.amount * mm_per_unit).clip(lower=least_mm) + LANE_GAP_MM * told_apart) * drawn
    order = np.argsort(lanes.shade.to_numpy() * (not told_apart), kind="stable")
    offsets = np.empty(len(lanes))
    offsets[order] = _stack(lanes.iloc[order], width_mm.iloc[order], shared) * drawn.to_numpy()[order]
    return Bands(offsets[by_lane.ngroup()].round(3), mm_per_unit, least_mm / mm_per_unit, largest, view)


def _numbered(layer: pd.DataFrame, columns: list[str]) -> np.ndarray:
    keys = [column for column in columns if column in layer]
    return layer.groupby(keys, dropna=False).ngroup().to_numpy() if keys else np.zeros(len(layer), np.int64)


def _shared_streets(lines: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each line that passes along shorter ones, such as an express, with those. Shortest first."""
    length = np.nan_to_num(shapely.length(lines))
    rank = np.argsort(np.argsort(length, kind="stable"))
    early, late = (shapely.line_interpolate_point(lines, at, normalized=True) for at in (0.3, 0.7))
    short, long = shapely.STRtree(lines).query(early, "dwithin", SAME_STREET_METRES)
    keep = (rank[short] < rank[long]) & (length[short] > 0)
    short, long = short[keep], long[keep]
    keep = shapely.dwithin(late[short], lines[long], SAME_STREET_METRES)
    short, long = short[keep], long[keep]
    ahead = shapely.line_locate_point(lines[long], late[short])
    ahead -= shapely.line_locate_point(lines[long], early[short])
    keep = ahead > 0.3 * length[short]
    short, long = short[keep], long[keep]
    order = np.argsort(rank[long], kind="stable")
    starts = np.flatnonzero(np.diff(long[order], prepend=-1))
    return list(zip(long[order][starts].tolist(), np.split(short[order], starts)[1:], strict=True))


def _stack(lanes: pd.DataFrame, width: pd.Series, shared: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """The total width that lies between each lane and its line."""
    street, time = lanes.street.to_numpy(), lanes.time.to_numpy()
    own = np.zeros((street.max() + 1, time.max() + 1))
    np.add.at(own, (street, time), width.to_numpy())
    outer_edge = own.copy()
    for long, shorter in shared:
        outer_edge[long] += outer_edge[shorter].max(axis=0) * (own[long] > 0)
    within = width.groupby([time, street]).cumsum() - width
    return (outer_edge - own)[street, time] + within.to_numpy()
