"""Solve a problem, or only look it over."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gtfs_seat.assignment.outcome import Assignment, Log
from gtfs_seat.assignment.overload import overload_warnings
from gtfs_seat.assignment.setup import Setup, set_up, set_up_again
from gtfs_seat.assignment.warm_start import Plans, starting_state
from gtfs_seat.core import jit
from gtfs_seat.core.equilibrium import find_equilibrium
from gtfs_seat.core.search import Measurement
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Solver
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent

COMPILING = "Compiling the solver for this computer. This takes up to a minute, once for each of its parts."
COMPILING_AGAIN = (
    "Compiling the solver, which takes up to a minute. There is no folder in which to keep it, so every run "
    "must do this. To avoid that, set the environment variable NUMBA_CACHE_DIR to a writable folder."
)
OVERLOADED = "Demand is far above the capacity, so this may take long. `gtfs-seat check` says where."


def cores_for(threads: int | None) -> int:
    if threads is not None and threads < 1:
        raise InputError(
            f"threads is {threads}. Give 1 or more, or leave it out to use all cores.", code="bad_option"
        )
    return threads or jit.usable_cores()


@contextmanager
def working(threads: int | None, progress: Progress = silent) -> Iterator[jit.Threads]:
    """Threads to work on, and one word to the user if the kernels have to be compiled."""
    told = False

    def tell(kept: bool) -> None:
        nonlocal told
        if not told:
            told = True
            progress(Step(COMPILING if kept else COMPILING_AGAIN))

    jit.compile_listeners.append(tell)
    try:
        with jit.Threads(cores_for(threads)) as pool:
            yield pool
    finally:
        jit.compile_listeners.remove(tell)


def solve(
    problem: Problem,
    *,
    threads: int | None = None,
    progress: Progress = silent,
    start: Plans | None = None,
    shortcuts: bool = True,
) -> Assignment:
    """Find the equilibrium.

    `start` is another assignment's `plans`: the strategies that this problem still allows are taken over.
    Without `shortcuts` nothing is pruned or skipped, which is slower and serves to check them.
    """
    if problem.demand.empty:
        raise InputError("the demand has no rows. Keep at least one.", "demand", code="no_rows")
    return _solve(lambda pool: set_up(problem, pool, shortcuts), threads, progress, start)


class Repeater:
    """Solves an assignment's problem with other solver settings, without building its network again."""

    def __init__(self, solved: Assignment, threads: int | None, progress: Progress) -> None:
        self._setup, self._threads, self._progress = solved._setup, threads, progress

    def solve(self, solver: Solver, start: Plans | None = None) -> Assignment:
        return _solve(
            lambda pool: set_up_again(self._setup, solver, pool), self._threads, self._progress, start
        )


def _solve(
    prepare: Callable[[jit.Threads], Setup], threads: int | None, progress: Progress, start: Plans | None
) -> Assignment:
    began, rows = time.perf_counter(), []

    def report(measured: Measurement) -> None:
        seconds = time.perf_counter() - began
        iteration, gap = measured.iteration, measured.gap
        if measured.exact:
            rows.append((iteration, gap.relative, gap.excess, measured.strategies, seconds))
        progress(Step("", iteration, gap.relative, seconds, estimated=not measured.exact))

    with working(threads, progress) as pool:
        setup = prepare(pool)
        problem = setup.problem
        if setup.core_input is None:
            return Assignment(setup, None, Log([(1, 0.0, 0.0, 0, 0.0)], 1, "swap"), pool)
        if overloads := overload_warnings(setup):
            progress(Step(OVERLOADED))
        solver = problem.parameters.solver
        deadline = began + (solver.max_seconds or np.inf)
        search = find_equilibrium(starting_state(problem, setup.core_input, start), solver, report, deadline)
        solution, log = search.best, Log(rows, search.iteration, search.method, search.out_of_time, overloads)
        del search
        setup.core_input.responder.tidy_up()
        return Assignment(setup, solution, log, pool)


@dataclass(frozen=True)
class Survey:
    """`unserved` and `reason` are by demand row, for riders who have no journey even on empty vehicles."""

    unserved: np.ndarray
    reason: np.ndarray
    period: tuple[int, int]
    segments: int
    groups: int
    memory_bytes: int
    issues: tuple[Issue, ...] = ()


def survey(problem: Problem, threads: int | None = None, progress: Progress = silent) -> Survey:
    """Who cannot be served and how large the problem is, without solving it."""
    with working(threads, progress) as pool:
        setup = set_up(problem, pool)
    segments = groups = attempts = 0
    if setup.core_input:
        segments, groups = len(setup.core_input.supply.call), len(setup.core_input.groups.row)
        attempts = len(setup.core_input.first.attempts)
    # A rough guide, set to lie above the peak memory of the whole runs in the benchmarks.
    memory = (
        700e6 + 100 * len(problem.timetable.calls) + (1200 + 250 * pool.count) * segments + 1000 * attempts
    )
    reason = np.where(setup.unserved > 0, setup.reason, "")
    return Survey(
        setup.unserved, reason, setup.period, segments, groups, int(memory), overload_warnings(setup)
    )
