"""gtfs-seat study and gtfs-seat export-feed"""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import BAD_INPUT, console
from gtfs_seat.cli.options import Threads
from gtfs_seat.model.errors import InputError

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The inputs and their scenarios.")]


def study(
    file: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where results go; STUDY-results beside the file if omitted."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only say what each edit would do.")] = False,
    threads: Threads = None,
) -> None:
    """Run what-if scenarios, and compare each with the base. Run it again to resume."""
    if check:
        return _check(file)
    out = out or file.parent / f"{file.stem}-results"
    with console.progress() as progress:
        from gtfs_seat.workflows.study import run_study

        result = run_study(file, out, scheduler=scheduler, threads=threads, progress=progress)
    console.say(result.summary())
    console.say(f"\nWrote the results, summary.csv and ranking.csv in {out}")
    if result.failures:
        raise typer.Exit(BAD_INPUT)


def workbook(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE", help="A result's GeoPackage, a comparison's GeoPackage, or a study's folder."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.xlsx",
            help="If omitted, the GeoPackage's name with .xlsx, or study.xlsx in the study's folder.",
        ),
    ] = None,
) -> None:
    """Write the tables of a result, a comparison or a study as one Excel workbook."""
    from gtfs_seat.adapters.studies import write_workbook

    out = out or (source / "study.xlsx" if source.is_dir() else source.parent / f"{source.stem}.xlsx")
    write_workbook(source, out)
    console.say(f"Wrote {out}")


def export_feed(
    file: StudyFile,
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="Its name in the study, or base.")],
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="The feed to write.")],
) -> None:
    """Write a scenario's timetable and capacities as a GTFS feed."""
    from gtfs_seat.adapters.files import check_writable
    from gtfs_seat.workflows.study_inputs import StudyInputs, write_feed

    inputs = StudyInputs(file)
    chosen = inputs.study.scenario(scenario)
    check_writable(out, inputs.files())
    problem = inputs.problem(chosen)
    console.show_issues(problem.issues)
    write_feed(problem, out)
    left_out = {
        "the fares": not (problem.ride_fares.empty and problem.segment_fares.empty),
        "this scenario's demand": not problem.demand.equals(inputs.base.demand),
        "this scenario's parameters": problem.parameters != inputs.base.parameters,
    }
    for what in filter(left_out.get, left_out):
        console.note(f"warning: the feed holds the timetable and capacities, but not {what}.")
    console.say(f"Wrote {out}: {len(problem.timetable.runs):,} runs on {problem.timetable.date}")


def _check(file: Path) -> None:
    from gtfs_seat.analysis.text import wrapped
    from gtfs_seat.model.schema import located
    from gtfs_seat.scenarios.edits import edits_made
    from gtfs_seat.workflows.study_inputs import StudyInputs

    inputs = StudyInputs(file)
    console.show_issues(inputs.base.issues)
    faults = []
    for scenario in inputs.study.scenarios:
        try:
            problem = inputs.problem(scenario)
        except InputError as error:
            faults += located(error, f'scenario "{scenario.name}"', str(file))
            continue
        console.say("\n".join([scenario.name, *wrapped(edits_made(problem.facts) or ["no edits"])]))
        console.show_issues(issue for issue in problem.issues if issue not in inputs.base.issues)
    if faults:
        raise InputError(faults)
