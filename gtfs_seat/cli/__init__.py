"""The command line. Its modules import the rest of the package only when a command runs."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import NoReturn

from gtfs_seat.cli import console, interrupts
from gtfs_seat.model.errors import GtfsSeatError, InputError

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit with its status."""
    console.prepare_streams()
    # pandas and numba make a great many objects that stay. Sifting them takes half a second at exit alone.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    with interrupts.watching():
        try:
            _run(arguments)
        except BaseException:
            # Compiled code and libraries turn an interrupt into all sorts of errors.
            if not interrupts.requested():
                raise
            console.note("Stopped. No file was left half written.")
            sys.exit(INTERRUPTED)
    sys.exit(0)


def _run(arguments: Sequence[str] | None) -> None:
    from gtfs_seat.cli.app import app

    try:
        app(args=arguments, prog_name="gtfs-seat")
    except InputError as error:
        console.show_issues(error.issues)
    except GtfsSeatError as error:
        console.note(f"error: {error}")
    except MemoryError:
        console.note("error: out of memory. Assign a shorter period, or use fewer --threads.")
    else:
        return
    sys.exit(BAD_INPUT)
