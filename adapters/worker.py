"""A process that does a study's jobs. It imports little at first, so that it is soon deaf to Ctrl-C."""

import gc
import signal
from contextlib import suppress
from typing import Any


def serve(pipe: Any, gc_thresholds: tuple[int, int, int]) -> None:
    """Answer jobs until the study closes the pipe, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*gc_thresholds)
    import gtfs_seat.assignment  # noqa: F401  # while the first job is still to come
    from gtfs_seat.scenarios.jobs import run_job

    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(*pipe.recv()))
