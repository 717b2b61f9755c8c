"""The search for an equilibrium (section 5). An iteration is one loading."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gtfs_seat.core.network import NONE
from gtfs_seat.core.response import Response
from gtfs_seat.core.state import Gap, Solution, State
from gtfs_seat.core.swapping import swap_to_cheapest
from gtfs_seat.model.parameters import Solver

REPAIRS = 5


class Measurement(NamedTuple):
    iteration: int
    gap: Gap
    strategies: int


class Search:
    """Counts iterations, and keeps the best solution measured so far."""

    def __init__(self, state: State, solver: Solver, report: Callable[[Measurement], None]) -> None:
        self.state, self.solver, self._report = state, solver, report
        self.iteration = 0
        self.best: Solution | None = None
        self.method = "msa" if solver.method == "msa" else "swap"

    @property
    def converged(self) -> bool:
        return self.best is not None and self.best.gap.sound and self.best.gap.relative <= self.solver.gap

    @property
    def left(self) -> int:
        return self.solver.max_iterations - self.iteration

    def load(self) -> None:
        self.iteration += 1
        self.state.load()

    def measure(self) -> tuple[Response, Gap]:
        """Measure the exact loading just made."""
        response = self.state.respond()
        solution = self.state.solution(response)
        gap = solution.gap
        if self.best is None or (not gap.sound, gap.relative) < (
            not self.best.gap.sound,
            self.best.gap.relative,
        ):
            self.best = solution
        self._report(Measurement(self.iteration, gap, int(np.count_nonzero(self.state.flow))))
        return response, gap


def successive_averages(search: Search) -> None:
    """Equations 34 and 35."""
    state = search.state
    while search.left > 0:
        search.load()
        response, _ = search.measure()
        if search.converged:
            return
        state.adopt(response)
        step, moving = 1 / (search.iteration + 1), state.cheapest != NONE
        state.flow[moving[state.pool.strategies["group"]]] *= 1 - step
        state.flow[state.cheapest[moving]] += step * state.demand.groups["riders"][moving]


def swap(search: Search) -> None:
    state = search.state
    rate = np.full(len(state.cheapest), 0.03 / state.net.rules.unit)
    if search.solver.seed:
        rate *= np.random.default_rng(search.solver.seed).uniform(0.5, 1.5, len(rate))
    while search.left > 0:
        search.load()
        if search.iteration < 4 or search.iteration % 5 == 0 or search.left == 0:
            response, _ = search.measure()
            if search.converged:
                return
            state.adopt(response)
        most = min(0.5, 4 / (search.iteration + 1) ** 0.75)
        swap_to_cheapest(
            state.pool.group_start,
            state.costs.cost,
            state.cheapest,
            state.flow,
            0,
            len(rate),
            rate,
            most,
            1e-3,
        )


def find_equilibrium(state: State, solver: Solver, report: Callable[[Measurement], None]) -> Search:
    search = Search(state, solver, report)
    (successive_averages if solver.method == "msa" else swap)(search)
    return search
