"""Runs that call at the same stops share a pattern, so that work is done once for all of them."""

import numpy as np


def run_bounds(run: np.ndarray, run_count: int) -> np.ndarray:
    """Run r has the rows `bounds[r]:bounds[r + 1]` of the calls, given their sorted `run` column."""
    return np.searchsorted(run, np.arange(run_count + 1))


def spans(start: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The ranges `start[i]:start[i] + length[i]`, end to end."""
    before = np.cumsum(length, dtype=np.int64) - length
    return np.repeat(start - before, length) + np.arange(length.sum())


def find_patterns(
    values: np.ndarray, start: np.ndarray, end: np.ndarray, label: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Number the slices `values[start[i]:end[i]]` so that equal ones with an equal label share a number.

    Returns each slice's number, and the first slice that has each number.
    """
    labels = [0] * len(start) if label is None else label.tolist()
    numbers: dict[tuple[object, bytes], int] = {}
    pattern = np.array(
        [
            numbers.setdefault((key, values[first:last].tobytes()), len(numbers))
            for key, first, last in zip(labels, start.tolist(), end.tolist(), strict=True)
        ],
        dtype=np.int64,
    )
    return pattern, np.unique(pattern, return_index=True)[1]
