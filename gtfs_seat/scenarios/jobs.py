"""The work for one scenario. It needs no file, so it can be done on any machine."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from gtfs_seat.analysis.fit import with_fit
from gtfs_seat.analysis.noise import DeniedRange, noise_facts
from gtfs_seat.model.errors import GtfsSeatError
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.results import Result, build_result
from gtfs_seat.results.layers import as_layer
from gtfs_seat.scenarios.scenario import BASE

if TYPE_CHECKING:
    from gtfs_seat.assignment.solving import Repeater

# To measure drift, a solution is carried on to this share of its gap target, but for no longer than this
# many times what reaching the target took: a network with lasting queues may never get there.
FURTHER_GAP = 0.1
FURTHER_EFFORT = 3
LEAST_FURTHER_ITERATIONS = 100


@dataclass(frozen=True)
class Job:
    """`start` is the base's plans, where it is sound to start from them.

    With `only_plans`, no result is made.
    """

    name: str
    problem: Problem
    noise_runs: int
    load_standard: float | str
    start: Any = None
    only_plans: bool = False


@dataclass(frozen=True)
class Done:
    """Either a `result`, with `plans` if it is the base's, or the `failure` in words.

    A failure that is the program's own fault has its `traceback`, as text so that it can leave a worker.
    """

    name: str
    result: Result | None = None
    plans: Any = None
    failure: str = ""
    traceback: str = ""


# Does jobs, and yields each as it ends, in any order. It takes a job only when it is about to start it.
Runner = Callable[[Iterable[Job]], Iterator[Done]]


def run_here(jobs: Iterable[Job], threads: int | None, progress: Progress) -> Iterator[Done]:
    for job in jobs:
        yield run_job(job, threads, progress)


def run_job(job: Job, threads: int | None = None, progress: Progress = silent) -> Done:
    from gtfs_seat.assignment import solve
    from gtfs_seat.assignment.solving import Repeater

    try:
        progress(Step(f"{job.name}: {'finding its strategies again' if job.only_plans else 'solving'}"))
        solved = solve(job.problem, threads=threads, progress=progress, start=job.start)
        if job.only_plans:
            return Done(job.name, plans=solved.plans)
        flows, plans, repeater = solved.flows, solved.plans, Repeater(solved, threads, progress)
        del solved
        others = _other_solutions(job, repeater, flows.iterations, plans, progress)
        denied = DeniedRange()
        facts = noise_facts(flows, denied.watching(others), job.load_standard)
        result = with_fit(denied.added_to(build_result(flows)), job.problem.counts)
    except Exception as error:
        return failed(job.name, error)
    return Done(job.name, with_facts(result, facts), plans if job.name == BASE else None)


def with_facts(result: Result, facts: dict[str, str]) -> Result:
    facts = result.facts | facts
    return replace(result, run=as_layer("run", pd.DataFrame({"key": list(facts), "value": facts.values()})))


def failed(name: str, error: Exception) -> Done:
    if isinstance(error, GtfsSeatError):
        return Done(name, failure=" ".join(str(error).splitlines()))
    if isinstance(error, MemoryError):
        return Done(name, failure="out of memory. Assign a shorter period, or use fewer --threads.")
    failure = f"stopped by an unexpected {type(error).__name__}: {error}. This is a fault in gtfs-seat."
    return Done(name, failure=failure, traceback="".join(traceback.format_exception(error)))


def _other_solutions(
    job: Job, repeater: "Repeater", iterations: int, plans: Any, progress: Progress
) -> Iterator[Flows]:
    """Those that `noise_facts` takes.

    The others start afresh, with their own samples of riders, so they also show a warm start's bias.
    """
    solver = job.problem.parameters.solver
    if solver.method == "msa":
        # It has one path whatever the seed, and is too slow to carry on.
        solver = solver.model_copy(update={"method": "auto"})

    def solved(number: int, start: Any = None, **settings: float) -> Flows:
        progress(Step(f"{job.name}: measuring noise, {number} of {job.noise_runs + 1}"))
        return repeater.solve(solver.model_copy(update=settings), start).flows

    for number in range(1, job.noise_runs + 1):
        other = solved(number, seed=solver.seed + number, sample=solver.sample + number)
        iterations = max(iterations, other.iterations)
        yield other
    if job.noise_runs:
        most = max(min(FURTHER_EFFORT * iterations, solver.max_iterations), LEAST_FURTHER_ITERATIONS)
        yield solved(job.noise_runs + 1, plans, gap=FURTHER_GAP * solver.gap, max_iterations=most)
