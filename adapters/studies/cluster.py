"""Doing a study's jobs on a Dask cluster. Problems and results travel as data, so no disk is shared."""

import logging
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

import gtfs_seat
from gtfs_seat.model.errors import GtfsSeatError
from gtfs_seat.model.progress import Progress, Step
from gtfs_seat.scenarios.fingerprint import program
from gtfs_seat.scenarios.jobs import Done, failed, run_job

CONNECT_SECONDS = 20
POLL_SECONDS = 0.2
Task = Callable[[Any, int | None], Any]

# The solver uses all of a worker's cores itself, and numba may not be entered from two threads at once.
_solving = threading.Lock()


@contextmanager
def cluster_runner(
    address: str, threads: int | None, progress: Progress, task: Task | None = None
) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """A runner of a study's jobs or, given a `task`, of any jobs that have a `name`.

    It yields what `task(job, threads)` returns, or a `Done` with the failure if the job could not be done.
    """
    try:
        from distributed import Client
    except ImportError:
        raise GtfsSeatError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    if not address.strip():
        raise GtfsSeatError("--scheduler is empty. Give the address that `dask scheduler` printed.")
    progress(Step(f"Connecting to {address}"))
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GtfsSeatError(
            f"found no Dask scheduler at {address} ({error}). Give the address that `dask scheduler` printed."
        ) from None
    with _quiet_client(), client:
        yield lambda jobs: _run(client, jobs, threads, progress, task)


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs tracebacks when it loses its scheduler, which `_lost` says in plain words."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def work(job: Any, threads: int | None, version: str, code: str, task: Task | None = None) -> Any:
    """What a worker does. `version` and `code` are those of the program that sent the job."""
    if code != program():
        own = "another build of it" if version == gtfs_seat.__version__ else gtfs_seat.__version__
        failure = f"this is gtfs-seat {version}, and a worker has {own}. Install the same on every machine."
        return Done(job.name, failure=failure)
    with _solving:
        return (task or run_job)(job, threads)


def _run(
    client: Any, jobs: Iterable[Any], threads: int | None, progress: Progress, task: Task | None
) -> Iterator[Any]:
    """Only a few jobs are out at a time, as each holds a whole problem in the scheduler's memory."""
    waiting, idle = iter(jobs), False
    running: dict[Any, str] = {}
    while True:
        workers = _workers(client)
        for job in islice(waiting, max(workers + 1 - len(running), 0)):
            running[_submit(client, job, threads, task)] = job.name
            progress(Step(f"{job.name}: sent to the cluster"))
        if not running:
            return
        if not workers and not idle:
            progress(Step("The scheduler has no workers. Waiting for one: start it with `dask worker`."))
        idle = not workers
        # Dask's own `wait` needs a default client, which would take over a notebook's other work.
        time.sleep(POLL_SECONDS)
        for future in [each for each in running if each.done()]:
            yield _outcome(future, running.pop(future))


def _workers(client: Any) -> int:
    try:
        if client.status == "running":
            return len(client.nthreads())
    except OSError:
        pass
    raise _lost()


def _submit(client: Any, job: Any, threads: int | None, task: Task | None) -> Any:
    with warnings.catch_warnings():
        # Scattered data would be lost with its worker. Within the task, the scheduler can send it again.
        warnings.filterwarnings("ignore", "Sending large graph")
        key = f"scenario-{uuid.uuid4().hex}"
        return client.submit(work, job, threads, gtfs_seat.__version__, program(), task, key=key, pure=False)


def _outcome(future: Any, name: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except CancelledError:
        raise _lost() from None
    except KilledWorker:
        return Done(name, failure="every worker that tried it died, perhaps for lack of memory.")
    except Exception as error:
        return failed(name, error)
    finally:
        future.release()


def _lost() -> GtfsSeatError:
    return GtfsSeatError(
        "lost the Dask scheduler. Finished scenarios are kept: run the study again to go on."
    )
