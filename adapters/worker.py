"""A process that does a study's jobs. They come pickled on its standard input, and go back on its output."""

import gc
import os
import pickle
import sys
from contextlib import suppress


def serve() -> None:
    """Answer jobs until the study closes the pipe, or dies."""
    answers = os.dup(sys.stdout.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nothing else may write there
    gc.set_threshold(200_000)  # as the command does
    import gtfs_seat.assignment  # noqa: F401  # while the first job is still to come
    from gtfs_seat.scenarios.jobs import run_job

    with suppress(EOFError, OSError, pickle.UnpicklingError), open(answers, "wb") as pipe:
        while True:
            pickle.dump(run_job(*pickle.load(sys.stdin.buffer)), pipe)
            pipe.flush()


if __name__ == "__main__":
    serve()
