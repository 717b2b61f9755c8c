"""gtfs-seat check"""

from typing import Any

import typer

from gtfs_seat.cli import BAD_INPUT, console
from gtfs_seat.cli.options import Threads, with_inputs
from gtfs_seat.model.progress import Step


@with_inputs
def check(inputs: dict[str, Any], threads: Threads = None) -> None:
    """List every problem in the inputs, without solving."""
    with console.progress() as progress:
        progress(Step("Reading the inputs"))
        from gtfs_seat.workflows.check import check as check_inputs

        findings = check_inputs(**inputs, threads=threads, progress=progress)
    console.show_issues(findings.issues)
    console.say(findings.summary())
    if not findings.ok:
        raise typer.Exit(BAD_INPUT)
