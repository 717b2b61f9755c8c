"""What commands print: results on standard output; progress, warnings and errors on standard error."""

import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from gtfs_seat.cli import interrupts
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.progress import Progress, Step

# A name in a feed must not be able to move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def prepare_streams() -> None:
    """Never fail on a name that the console's code page lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def say(text: str) -> None:
    print(_CONTROL.sub("?", text), flush=True)


def note(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr, flush=True)


def show_issues(issues: Iterable[Issue]) -> None:
    """One line each, starting with `error:`, `warning:` or `info:`."""
    for issue in issues:
        note(f"{issue.severity}: {' '.join(str(issue).splitlines())}")


def describe(step: Step) -> str:
    line = f"iteration {step.iteration}  gap {step.relative_gap:.2e}  {step.seconds:.1f} s"
    return step.message or line + "  (estimated while queues settle)" * step.estimated


@contextmanager
def progress() -> Iterator[Progress]:
    """Show steps as one changing line on a terminal, and as a line each anywhere else."""
    with _status_line() as show_status:

        def report(step: Step) -> None:
            if interrupts.requested():
                raise KeyboardInterrupt
            (note if step.message else show_status)(describe(step))

        yield report


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        yield note
        return
    from rich.console import Console
    from rich.progress import Progress as Display
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn("line"), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    screen = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Display(*columns, console=screen, transient=True, redirect_stdout=sys.stdout.isatty()) as display:
        task = display.add_task("", total=None)
        yield lambda text: display.update(task, description=text)
