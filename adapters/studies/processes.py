"""Doing a study's jobs side by side on this machine.

Most of a small scenario's time goes to steps that use one core, so only more processes make it quicker.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any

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
    """The base's strategies are found here, while the processes start."""
    idle: SimpleQueue[Any] = SimpleQueue()

    def send(job: Job) -> Done:
        worker = idle.get()
        try:
            pickle.dump((job, cores // count), worker.stdin)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        finally:
            idle.put(worker)

    def run(jobs: Iterable[Job]) -> Iterator[Done]:
        running: dict[Future[Done], Job] = {}

        def ended(most_left: int) -> Iterator[Done]:
            while len(running) > most_left:
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    job = running.pop(future)
                    # A process may have died for lack of memory. Its job is then done here.
                    yield run_job(job, cores, progress) if future.exception() else future.result()

        for job in jobs:
            if job.only_plans:
                yield run_job(job, cores, progress)
            else:
                running[senders.submit(send, job)] = job
                progress(Step(f"{job.name}: solving"))
            # Jobs wait in line, so that no process is idle while a result is being written.
            yield from ended(count + 1)
        yield from ended(0)

    with ThreadPoolExecutor(count) as senders, ExitStack() as workers:
        for _ in range(count):
            idle.put(workers.enter_context(_worker()))
        yield run


@contextmanager
def _worker() -> Iterator[Any]:
    """A process that is deaf to Ctrl-C. multiprocessing would run the user's own script again in each."""
    worker: Any = subprocess.Popen(
        [sys.executable, "-P", "-m", "gtfs_seat.adapters.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        yield worker
    finally:
        worker.kill()
        worker.wait()
        for pipe in (worker.stdin, worker.stdout):
            with suppress(OSError):
                pipe.close()
