"""Distances on the globe, taken as a sphere: within 0.6% of the ellipsoid's anywhere."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gtfs_seat.model.parameters import Walk

EARTH_RADIUS = 6_371_008.8  # metres, the mean


def on_sphere(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Points as x, y, z in metres. Over walking distances, the chord between two is their distance."""
    lon, lat = np.radians(np.asarray(lon, float)), np.radians(np.asarray(lat, float))
    ring = np.cos(lat)
    return EARTH_RADIUS * np.stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)], axis=-1)


def metres_between(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> np.ndarray:
    chord = np.linalg.norm(on_sphere(lon1, lat1) - on_sphere(lon2, lat2), axis=-1)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def walk_minutes(metres: np.ndarray, walk: Walk) -> np.ndarray:
    """The time to walk between points that are `metres` apart in a straight line."""
    return metres * walk.detour / walk.speed


def pairs_within(
    points: np.ndarray, others: np.ndarray, metres: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions in `points` and in `others` of the pairs so close, in order, and their distances.

    Both are as `on_sphere` gives them.
    """
    pairs = _tree(points).sparse_distance_matrix(_tree(others), metres, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
    return pairs["i"], pairs["j"], pairs["v"]


def count_within(points: np.ndarray, metres: float) -> int:
    """How many ordered pairs of the points are so close, without the memory to list them."""
    tree = _tree(points)
    return int(tree.count_neighbors(tree, metres))


def _tree(points: np.ndarray) -> Any:
    # Slow to import, and commands that only read a result do without it.
    from scipy.spatial import KDTree

    return KDTree(points)
