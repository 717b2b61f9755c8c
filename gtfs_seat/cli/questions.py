"""gtfs-seat compare, select-link, chances and skims"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.options import Threads
from gtfs_seat.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MOST_SHOWN = 40

ResultFile = Annotated[Path, typer.Argument(metavar="RESULT.gpkg", help="A result of assign or of a study.")]
Route = Annotated[str | None, typer.Option(metavar="ID", help="A route's id or name.")]
Direction = Annotated[int | None, typer.Option(min=0, max=1, metavar="0|1", help="The feed's direction_id.")]
Start = Annotated[str | None, typer.Option("--from", metavar="HH:MM", help="Departures from this time on.")]
End = Annotated[str | None, typer.Option("--to", metavar="HH:MM", help="Departures before this time.")]


def compare(
    base: Annotated[Path, typer.Argument(metavar="BASE.gpkg", help="The result to measure from.")],
    other: Annotated[Path, typer.Argument(metavar="OTHER.gpkg", help="The result to measure.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.gpkg", help="The difference layers. FILE.csv gets the figures."),
    ] = None,
    load_standard: Annotated[
        str | None,
        typer.Option(
            metavar="STANDARD",
            help='Riders per seat, or rules such as "85% of capacity". If omitted, the base\'s own, or 1.25.',
        ),
    ] = None,
) -> None:
    """Compare any two results."""
    from gtfs_seat.adapters.spreadsheet import write_csv
    from gtfs_seat.workflows import questions

    _check_out(out, [".gpkg"], [base, other])
    table = out and _figures_file(out)
    _check_out(table, [".csv"], [base, other])
    comparison = questions.compare(base, other, load_standard=load_standard)
    console.say(comparison.summary())
    if out and table:
        comparison.to_geopackage(out)
        write_csv(comparison.figures, table)
        console.say(f"\nWrote {out} and {table}")


def select_link(
    result: ResultFile,
    from_stop: Annotated[str | None, typer.Option(metavar="STOP", help="The segment's first stop.")] = None,
    to_stop: Annotated[str | None, typer.Option(metavar="STOP", help="The stop that follows it.")] = None,
    route: Route = None,
    direction: Direction = None,
    run: Annotated[str | None, typer.Option(metavar="ID", help="A run_id or trip_id.")] = None,
    start: Start = None,
    end: End = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv of origins and destinations, or a .gpkg map.")
    ] = None,
) -> None:
    """Show who rides a segment, run or route."""
    from gtfs_seat.workflows import questions

    _check_out(out, [".csv", ".gpkg"], [result])
    link = questions.select_link(
        result,
        from_stop=from_stop,
        to_stop=to_stop,
        route=route,
        direction=direction,
        run=run,
        start=start,
        end=end,
    )
    console.say(link.summary())
    if out and out.suffix.lower() == ".gpkg":
        link.to_geopackage(out)
        console.say(f"\nWrote {out}")
    elif out:
        _deliver(link.pairs, out)


def chances(
    result: ResultFile,
    stop: Annotated[str | None, typer.Option("--stop", metavar="STOP", help="A stop's id or name.")] = None,
    route: Route = None,
    direction: Direction = None,
    start: Start = None,
    end: End = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write all rows and columns.")] = None,
) -> None:
    """Show the chance of a seat, and of being left behind, by stop and departure."""
    from gtfs_seat.workflows import questions

    _check_out(out, [".csv"], [result])
    table = questions.chances(result, stop=stop, route=route, direction=direction, start=start, end=end)
    shown = ["stop_id", "departure_time", "route_id", "headsign", "seat_chance", "left_behind_chance"]
    _deliver(table if out else table[shown], out)


def skims(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT.gpkg|STUDY.toml",
            help="A result gives the pairs that have riders. A study is solved, and gives every pair.",
        ),
    ],
    period: Annotated[
        list[str] | None,
        typer.Option(metavar="MINUTES|SPAN", help="60 if omitted. A span, as 07:00-09:00, may be repeated."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of a study's; the base if omitted.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv table or .omx matrices.")] = None,
    threads: Threads = None,
) -> None:
    """Give cost, standing and denied boardings between places, by period."""
    from gtfs_seat.workflows import questions

    if source.suffix.lower() == ".toml":
        from gtfs_seat.workflows.study_inputs import StudyInputs

        inputs = StudyInputs(source, threads)
        _check_out(out, [".csv", ".omx"], inputs.files())
        problem = inputs.problem(inputs.study.scenario(scenario or "base"))
        console.show_issues([*inputs.study.issues, *problem.issues])
        with console.progress() as progress:
            table = questions.skims(problem, period=period or 60, threads=threads, progress=progress)
    elif scenario:
        raise InputError(
            "--scenario goes with a study file. For a result, give that scenario's .gpkg.", code="bad_option"
        )
    else:
        _check_out(out, [".csv", ".omx"], [source])
        table = questions.skims(source, period=period or 60)
    shown = [
        "period",
        "origin",
        "destination",
        "cost",
        "standing_minutes",
        "wait_minutes",
        "schedule_minutes",
        "denied",
    ]
    _deliver(table if out else table[shown], out)


def _check_out(out: Path | None, suffixes: list[str], inputs: Iterable[object]) -> None:
    from gtfs_seat.adapters.files import check_writable
    from gtfs_seat.adapters.studies.omx import hdf5

    if out is None:
        return
    if out.suffix.lower() not in suffixes:
        raise InputError(f"--out must end in {' or '.join(suffixes)}.", str(out), code="bad_option")
    if out.suffix.lower() == ".omx":
        hdf5()
    check_writable(out, inputs)


def _figures_file(out: Path) -> Path:
    """The user did not name this file, so it may replace only an earlier one of its kind."""
    path = out.with_suffix(".csv")
    if path.is_file():
        with path.open("rb") as file:
            if b"figure" not in file.read(10):
                raise InputError(
                    "the figures would replace this file. Give --out another name.",
                    str(path),
                    code="file_unwritable",
                )
    return path


def _deliver(table: "pd.DataFrame", out: Path | None) -> None:
    from gtfs_seat.adapters.spreadsheet import write_csv
    from gtfs_seat.adapters.studies import write_omx
    from gtfs_seat.analysis.text import frame_table

    if out is None:
        console.say(frame_table(table, MOST_SHOWN))
        return
    (write_omx if out.suffix.lower() == ".omx" else write_csv)(table, out)
    console.say(f"Wrote {out}")
