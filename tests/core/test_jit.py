import _thread
import threading
from typing import NamedTuple

import numpy as np
import pytest

from gtfs_seat.assignment.solving import working
from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.jit import Threads, inline, interruptible, kernel


def test_a_long_call_can_be_interrupted():
    finished = threading.Event()

    def long_call():
        _thread.interrupt_main()
        finished.wait()

    with pytest.raises(KeyboardInterrupt):
        interruptible(long_call)
    finished.set()


def test_a_long_call_gives_its_answer_or_its_error():
    assert interruptible(int, "11", base=2) == 3
    with pytest.raises(ValueError):
        interruptible(int, "eleven")


def test_the_job_that_may_compile_runs_alone_on_the_main_thread():
    together = threading.Barrier(2, timeout=60)

    def task(job):
        if job:
            together.wait()
        return job, threading.current_thread() is threading.main_thread()

    with Threads(2) as threads:
        jobs, on_main = zip(*threads.map(task, range(3)), strict=True)
    assert jobs == (0, 1, 2) and on_main[0] and on_main[1] != on_main[2]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_in_any_job_is_raised(failing):
    with Threads(2) as threads, pytest.raises(ZeroDivisionError):
        threads.map(lambda job: 1 / (job - failing), range(4))


def test_a_kernel_runs_where_no_folder_can_hold_its_cache(monkeypatch):
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)

    @kernel
    def doubled(number):
        return 2 * number

    steps = []
    with working(1, steps.append):
        assert doubled(21) == 42
    assert ["NUMBA_CACHE_DIR" in step.message for step in steps] == [True]


def refuse(locator):
    raise PermissionError


@bundle
class Fare(NamedTuple):
    flat: float
    by_zone: np.ndarray


@bundle
class Till(NamedTuple):
    fare: Fare
    taken: np.ndarray


def test_bundles_nest_and_each_call_sees_its_own(monkeypatch):
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)

    @inline
    def price(fare, zone):
        return fare.flat + fare.by_zone[zone]

    @kernel
    def sell(till, zones):
        for zone in zones:
            till.taken[0] += price(till.fare, zone) - price(till.fare, 0) / 2

    zones, taken = np.array([1, 2], np.int32), np.zeros(1)
    sell(Till(Fare(2.0, np.array([0.0, 1.0, 3.0])), taken), zones)
    assert taken[0] == 3 + 5 - 2
    sell(Till(Fare(4.0, np.array([0.0, 1.0, 3.0])), taken), zones)
    assert taken[0] == 6 + 5 + 7 - 4
    assert len(price.signatures) == 1
    # An array of another type must not be read as if it were the first.
    sell(Till(Fare(0.0, np.array([0, 10, 20], np.int16)), taken), zones)
    assert taken[0] == 14 + 30
