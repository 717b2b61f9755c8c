import _thread
import threading

import pytest

from gtfs_seat.core.jit import Threads, interruptible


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


def test_the_job_that_may_compile_runs_on_the_main_thread():
    with Threads(2) as threads:
        on_main = threads.map(
            lambda job: (job, threading.current_thread() is threading.main_thread()), range(3)
        )
    assert on_main == [(0, True), (1, False), (2, False)]
