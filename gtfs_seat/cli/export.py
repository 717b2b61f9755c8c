"""gtfs-seat export-feed"""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.study import StudyFile
from gtfs_seat.model.errors import Issue


def export_feed(
    file: StudyFile,
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="Its name in the study, or base.")],
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="The feed to write.")],
) -> None:
    """Write a scenario's timetable and capacities as a GTFS feed."""
    from gtfs_seat.adapters.files import check_writable
    from gtfs_seat.workflows.export import write_feed
    from gtfs_seat.workflows.study_inputs import StudyInputs

    inputs = StudyInputs(file)
    chosen = inputs.study.scenario(scenario)
    check_writable(out, inputs.files())
    problem = inputs.problem(chosen)
    console.show_issues(problem.issues)
    console.show_issues(write_feed(problem, out))
    changed = {
        "demand": not problem.demand.equals(inputs.base.demand),
        "parameters": problem.parameters != inputs.base.parameters,
    }
    for what in (name for name in changed if changed[name]):
        message = f"the feed holds the timetable and capacities, but not this scenario's {what}."
        console.show_issues([Issue("warning", message, code="not_exported")])
    console.say(f"Wrote {out}: {len(problem.timetable.runs):,} runs on {problem.timetable.date}")
