"""Doing a study's jobs side by side on this machine.

Most of a small scenario's time goes to steps that use one core, so only more processes make it quicker.
"""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress

from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step
from gtfs_seat.scenarios.jobs import Done, Job, Runner, run_job

MOST_PROCESSES = 4
# With fewer rows of demand, a scenario is solved before a process has started.
FEWEST_ROWS = 1000
# A larger problem keeps all cores busy by itself, and several would need too much memory.
MOST_ROWS, MOST_CALLS, MOST_TRIPS = 100_000, 100_000, 1_000_000
POLL_SECONDS = 0.2


def useful_processes(base: Problem, scenarios: int, cores: int) -> int:
    rows, calls, trips = len(base.demand), len(base.timetable.calls), base.demand.trips.sum()
    fits = FEWEST_ROWS <= rows <= MOST_ROWS and calls <= MOST_CALLS and trips <= MOST_TRIPS
    return min(scenarios, cores, MOST_PROCESSES) if fits else 1


@contextmanager
def process_runner(count: int, cores: int, progress: Progress) -> Iterator[Runner]:
    """The base's strategies are found here while the processes start."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker, gc.get_threshold())

    def run(jobs: Iterable[Job]) -> Iterator[Done]:
        running: dict[Future[Done], Job] = {}

        def ended(most_left: int) -> Iterator[Done]:
            while len(running) > most_left:
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    job = running.pop(future)
                    # A process may have died for lack of memory, and then the job is done here.
                    yield run_job(job, cores, progress) if future.exception() else future.result()

        for job in jobs:
            if not job.only_plans:
                with suppress(BrokenProcessPool):
                    running[pool.submit(run_job, job, cores // count)] = job
                    progress(Step(f"{job.name}: solving"))
            if not any(job is sent for sent in running.values()):
                yield run_job(job, cores, progress)
            yield from ended(count + 1)
        yield from ended(0)

    try:
        for _ in range(count):
            pool.submit(int)
        yield run
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()


def _start_worker(*thresholds: int) -> None:
    """Ctrl-C is for the study to handle, and a worker never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(*thresholds)
    import gtfs_seat.assignment  # noqa: F401


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
