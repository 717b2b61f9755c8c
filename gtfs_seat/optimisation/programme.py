"""A mixed-integer programme, built a row at a time for SciPy's solver."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

# The solver stops after this many branches rather than after a time, so that it always gives one answer.
MOST_NODES = 300
_STANDARD_OUTPUT = 1


class Programme:
    """Variables are at least 0, and the sum of their costs is made small."""

    def __init__(self) -> None:
        self._variables: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._bounds: list[np.ndarray] = []
        self._columns = self._rows = 0

    def variables(self, cost: ArrayLike, most: ArrayLike = np.inf, whole: bool = False) -> np.ndarray:
        """Add one for each cost, and return their numbers."""
        self._variables.append(np.stack(np.broadcast_arrays(np.ravel(cost), most, whole)).astype(float))
        self._columns += np.size(cost)
        return np.arange(self._columns - np.size(cost), self._columns)

    def rows(self, count: int, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> np.ndarray:
        """Add constraints with these bounds on their sums, and return their numbers."""
        self._bounds.append(np.stack(np.broadcast_arrays(least, most, np.zeros(count))[:2]).astype(float))
        self._rows += count
        return np.arange(self._rows - count, self._rows)

    def add(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add these variables, times these factors, to the sums of these rows."""
        self._entries.append(
            np.stack([each.ravel() for each in np.broadcast_arrays(rows, variables, factors)])
        )

    def solve(self, seconds: float) -> np.ndarray | None:
        """The best values found, or None."""
        cost, most, whole = np.concatenate(self._variables, axis=1)
        row, column, factor = np.concatenate(self._entries, axis=1)
        matrix = coo_array(
            (factor, (row.astype(np.int32), column.astype(np.int32))), (self._rows, self._columns)
        )
        constraints = LinearConstraint(matrix.tocsc(), *np.concatenate(self._bounds, axis=1))
        options = {"node_limit": MOST_NODES, "time_limit": seconds, "mip_rel_gap": 1e-3}
        with _silenced():
            return milp(
                cost, constraints=constraints, integrality=whole, bounds=Bounds(0, most), options=options
            ).x


@contextmanager
def _silenced() -> Iterator[None]:
    """Now and then HiGHS prints a line meant for its own developers, straight to the standard output."""
    with ExitStack() as undo:
        with suppress(OSError), open(os.devnull, "w") as nowhere:  # a program may have no standard output
            usual = os.dup(_STANDARD_OUTPUT)
            undo.callback(os.close, usual)
            undo.callback(os.dup2, usual, _STANDARD_OUTPUT)
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        yield
