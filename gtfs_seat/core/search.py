"""What every method of equilibrium keeps track of. An iteration is one loading."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gtfs_seat.core.best_response import Response
from gtfs_seat.core.rationing import Memory
from gtfs_seat.core.state import Gap, Solution, State
from gtfs_seat.model.parameters import Solver


class Measurement(NamedTuple):
    iteration: int
    gap: Gap
    strategies: int
    exact: bool = True


def _rank(gap: Gap) -> tuple[bool, float]:
    return not gap.sound, gap.relative


class Search:
    """Counts iterations, and keeps the best solution measured so far.

    `pace` scales each group's steps: to the user's unit of cost, and at random if there is a seed.
    """

    def __init__(
        self, state: State, solver: Solver, report: Callable[[Measurement], None], deadline: float
    ) -> None:
        self.state, self.solver, self._report = state, solver, report
        self.iteration, self._last_iteration, self._deadline = 0, solver.max_iterations, deadline
        self.best: Solution | None = None
        self.least_gap = np.inf  # sound or not
        self.method = "swap" if solver.method == "auto" else solver.method
        self.pace = np.full(len(state.cheapest), 1 / state.net.rules.unit)
        if solver.seed:
            self.pace *= np.random.default_rng(solver.seed).uniform(0.5, 1.5, len(self.pace))

    @property
    def converged(self) -> bool:
        return self.best is not None and self.best.gap.sound and self.best.gap.relative <= self.solver.gap

    @property
    def left(self) -> int:
        return self._last_iteration - self.iteration

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def out_of_time(self) -> bool:
        return self._last_iteration < self.solver.max_iterations

    def time_to_respond(self, step: int) -> bool:
        """A best response costs many loadings, so the stored strategies are rebalanced in between.

        Swapping from an earlier solution has fewer strategies to find.
        """
        if self.state.warm and self.method == "swap":
            return step == 1 or step % 10 == 0
        return step < 4 or step % 5 == 0

    def load(self, memories: tuple[Memory, Memory] | None = None) -> None:
        self.iteration += 1
        self.state.load(memories)
        if self.seconds_left <= 0:  # only an exact loading can be the last
            self._last_iteration = min(self._last_iteration, self.iteration + (memories is not None))

    def measure(self) -> tuple[Response, Gap]:
        """Measure the exact loading just made."""
        response = self.state.respond()
        gap = self.state.gap(response.best)
        self.least_gap = min(self.least_gap, gap.relative)
        if self.best is None or _rank(gap) < _rank(self.best.gap):
            self.best = self.state.solution(response, gap)
        self._report(Measurement(self.iteration, gap, int(np.count_nonzero(self.state.flow))))
        return response, gap

    def estimate(self, gap: float) -> None:
        """Show progress between measurements."""
        self._report(Measurement(self.iteration, Gap(gap, np.nan, False), 0, exact=False))
