"""Distances on the globe, taken as a sphere: within 0.6% of the ellipsoid's anywhere."""

import numpy as np
from numpy.typing import ArrayLike

from gtfs_seat.model.parameters import Walk
from gtfs_seat.network.patterns import spans

EARTH_RADIUS = 6_371_008.8  # metres, the mean
_CUBES = 1 << 20  # along each axis at most, so that a cube's number fits in 64 bits
_BATCH = 1 << 20  # pairs measured at a time, which bounds the memory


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
    points: np.ndarray, others: np.ndarray, metres: float, most: float = np.inf
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions in `points` and in `others` of the pairs so close, and their distances.

    Both are as `on_sphere` gives them. The search stops soon after it has found more than `most`.
    It sorts `others` into cubes, as SciPy's k-d tree takes longer to import than this takes to run.
    """
    side = max(metres * (1 + 1e-9), 2 * EARTH_RADIUS / (_CUBES - 4))
    cube = _cube(others, side)
    order = np.argsort(cube, kind="stable")
    # The 27 cubes around a point are nine rows of three with consecutive numbers.
    steps = np.array([-1, 0, 1])
    rows = _cube(points, side)[:, None] + (steps[:, None] * _CUBES**2 + steps * _CUBES).ravel()
    first = np.searchsorted(cube[order], rows - 1)
    count = np.searchsorted(cube[order], rows + 2) - first
    candidates, found, total = count.sum(axis=1), [], 0
    cuts = np.flatnonzero(np.diff(np.cumsum(candidates) // _BATCH)) + 1
    for batch in np.split(np.arange(len(points)), cuts):
        point = np.repeat(batch, candidates[batch])
        other = order[spans(first[batch].ravel(), count[batch].ravel())]
        apart = np.linalg.norm(points[point] - others[other], axis=1)
        near = apart <= metres
        found.append((point[near], other[near], apart[near]))
        total += near.sum()
        if total > most:
            break
    point, other, apart = map(np.concatenate, zip(*found, strict=True))
    return point, other, apart


def _cube(points: np.ndarray, side: float) -> np.ndarray:
    x, y, z = ((points + EARTH_RADIUS) // side).astype(np.int64).T + 1
    return (x * _CUBES + y) * _CUBES + z
