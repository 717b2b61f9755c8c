"""gtfs-seat study and gtfs-seat export-feed"""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import BAD_INPUT, console
from gtfs_seat.cli.options import Source, Threads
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
    check: Annotated[
        bool, typer.Option("--check", help="Only say what each scenario would do to the service.")
    ] = False,
    threads: Threads = None,
) -> None:
    """Run what-if scenarios, and compare each with the base. Run it again to resume."""
    if check:
        return _check(file, threads)
    out = out or file.parent / f"{file.stem}-results"
    with console.progress() as progress:
        from gtfs_seat.workflows.study import run_study

        result = run_study(
            file, out, scheduler=scheduler, threads=threads, progress=progress, side_by_side=True
        )
    console.say(result.summary())
    console.say(f"\nWrote the results, their tables and timetables in {out}")
    if result.failures:
        raise typer.Exit(BAD_INPUT)


def workbook(
    source: Source,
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


def _check(file: Path, threads: int | None) -> None:
    from gtfs_seat.analysis.text import wrapped
    from gtfs_seat.model.schema import located
    from gtfs_seat.scenarios.review import Reviewer
    from gtfs_seat.workflows.study_inputs import StudyInputs

    inputs = StudyInputs(file, threads)
    reviewer = Reviewer(inputs.study, inputs.base)
    console.show_issues(reviewer.base.issues)
    faults = []
    for scenario in inputs.study.scenarios:
        try:
            review = reviewer.review(scenario, inputs.problem(scenario))
        except InputError as error:
            faults += located(error, f'scenario "{scenario.name}"', str(file))
            continue
        before, after = reviewer.base.fleet.sum(), review.fleet.sum()
        needs = (
            f"Over the whole day: a fleet of {after.fleet:,.0f} ({before.fleet:,.0f} before), and "
            f"{after.vehicle_hours:,.1f} vehicle hours ({before.vehicle_hours:,.1f} before)."
        )
        told = [f"{words} [{made}]" for words, made in zip(review.changes, review.edits, strict=True)]
        heading = f"{scenario.name}: {scenario.title}" if scenario.title else scenario.name
        console.say("\n".join([heading, *wrapped([*(told or ["No edits."]), needs])]))
        console.show_issues(review.issues)
    if faults:
        raise InputError(faults)
    reviewer.check_names()
