"""A solved or loaded problem, and the questions that it answers."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gtfs_seat.assignment import strategies, tables
from gtfs_seat.assignment.groups import Riders
from gtfs_seat.assignment.journeys import follow
from gtfs_seat.assignment.setup import Preparer, Setup
from gtfs_seat.assignment.turning_back import turn_back_price
from gtfs_seat.assignment.warm_start import Plans, plans_of
from gtfs_seat.assignment.warnings import missed_target
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.state import Solution, State
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.timetable import empty_table

CONVERGENCE = ["iteration", "relative_gap", "excess_cost", "strategies", "seconds"]


class Log(NamedTuple):
    rows: list[tuple[int, float, float, int, float]]
    iterations: int
    method: str
    out_of_time: bool = False
    foreseen: tuple[Issue, ...] = ()


class Assignment:
    """`flows` holds the tables. Rows of the demand table count from 0."""

    def __init__(
        self,
        setup: Setup,
        solution: Solution | None,
        log: Log,
        threads: Threads,
        numbers: np.ndarray | None = None,
    ) -> None:
        self._numbers = numbers
        self._setup, self._solution, self._threads = setup, solution, threads.count
        problem, core_input = setup.problem, setup.core_input
        self.flows = Flows(
            problem=problem,
            period=setup.period,
            segments=tables.no_segments(),
            demand=tables.demand_table(setup) if solution is None else pd.DataFrame(),
            journeys=empty_table(tables.JOURNEY_COLUMNS),
            rides=empty_table(tables.RIDE_COLUMNS),
            convergence=pd.DataFrame(log.rows, columns=CONVERGENCE),
            converged=True,
            relative_gap=0.0,
            iterations=log.iterations,
            method=log.method,
        )
        if core_input is None or solution is None:
            return
        used = solution.in_use()
        found = tables.tabulate(setup, core_input, used, threads)
        missed = missed_target(problem, core_input, used, found.excess, log.out_of_time)
        self.flows = replace(
            self.flows,
            segments=found.segments,
            demand=found.demand,
            journeys=found.journeys,
            rides=found.rides,
            converged=all(issue.severity == "info" for issue in missed),
            relative_gap=solution.gap.relative,
            issues=(*core_input.supply.issues, *log.foreseen, *missed),
        )

    @cached_property
    def plans(self) -> Plans | None:
        """To pass to `solve` as `start`."""
        core_input, solution = self._setup.core_input, self._solution
        return plans_of(self._setup.problem, core_input, solution) if core_input and solution else None

    def _describe(self, row: int | None) -> strategies.Described:
        core_input, solution = self._setup.core_input, self._solution
        if row is not None and not 0 <= row < len(self.flows.demand):
            raise IndexError(f"The demand table has rows 0 to {len(self.flows.demand) - 1}, not {row}.")
        if core_input is None or solution is None:
            return strategies.nothing_described()
        chosen = (solution.flow > 0) | (self._numbers is not None)
        numbers = np.arange(len(chosen)) if self._numbers is None else self._numbers
        if row is not None:
            chosen &= core_input.groups.row[solution.pool.strategies["group"]] == row
        problem, part = self._setup.problem, solution.only(chosen)
        return strategies.describe(
            problem, core_input, part, follow(problem, core_input, part, Threads(1)), numbers[chosen]
        )

    def strategies(self, row: int | None = None) -> pd.DataFrame:
        """The strategies in use, of one demand row or all, with flow, cost and sit ratio (Tables 1 and 4)."""
        return self._describe(row).strategies

    def arcs(self, row: int | None = None) -> pd.DataFrame:
        """Each strategy's riders and probabilities on each segment that it tries (Table 2)."""
        return self._describe(row).arcs()

    def probe(self, demand: pd.DataFrame) -> pd.DataFrame:
        """What one more rider of each row would meet, on the best strategy. Columns are `flows.demand`'s."""
        problem = replace(self._setup.problem, demand=demand.reset_index(drop=True).assign(trips=1.0))
        with Threads(self._threads) as threads:
            riders = Riders.of(problem.demand, problem.parameters, probing=True)
            turn_back = max(turn_back_price(problem), turn_back_price(self._setup.problem))
            setup = Preparer(problem, riders, threads, True, turn_back).set_up(self._setup.period)
            core_input, solution = setup.core_input, self._solution
            if core_input is None or solution is None:
                return tables.demand_table(setup)
            groups = core_input.groups.demand
            state = State(
                core_input.supply.net,
                groups,
                core_input.responder,
                core_input.first,
                np.zeros(len(core_input.first.strategies)),
            )
            state.meet(solution.chances)
            response = state.respond()
            state.adopt(response)
            riding_groups = np.isfinite(state.least)
            state.flow[state.cheapest[riding_groups]] = groups.groups["riders"][riding_groups]
            best = replace(solution, pool=state.pool, flow=state.flow, best=response.best).in_use()
            return tables.tabulate_demand(setup, core_input, best, threads)
