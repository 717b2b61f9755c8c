"""gtfs-seat assign"""

from pathlib import Path
from typing import Annotated, Any

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.counts import input_files
from gtfs_seat.cli.options import Threads, with_inputs
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.progress import Step


@with_inputs
def assign(
    inputs: dict[str, Any],
    out: Annotated[Path, typer.Option(metavar="FILE.gpkg", help="The GeoPackage to write.")] = Path(
        "result.gpkg"
    ),
    board_alight: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write GTFS-ride's board_alight.txt.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Assign demand or counts to a timetable, and write the loads as a GeoPackage."""
    with console.progress() as progress:
        progress(Step("Reading the inputs"))
        from gtfs_seat.analysis.fit import with_fit
        from gtfs_seat.assignment import solve
        from gtfs_seat.results import build_result
        from gtfs_seat.workflows.inputs import load_problem

        _check_outputs(out, board_alight, input_files(inputs))
        problem = load_problem(**inputs, threads=threads, progress=progress)
        console.show_issues(problem.issues)
        flows = solve(problem, threads=threads, progress=progress).flows
        progress(Step(f"Writing {out}"))
        result = with_fit(build_result(flows), problem.counts)
        result.to_geopackage(out)
        if board_alight:
            from gtfs_seat.adapters.tables.board_alight import write_board_alight

            write_board_alight(result, board_alight)
    console.show_issues(issue for issue in flows.issues if issue not in problem.issues)
    console.say(result.summary())
    console.say(f"\nWrote {out}" + (f" and {board_alight}" if board_alight else ""))


def _check_outputs(out: Path, board_alight: Path | None, inputs: list[object]) -> None:
    from gtfs_seat.adapters.files import check_writable

    check_writable(out, inputs)
    if out.suffix.lower() != ".gpkg":
        raise InputError(
            "the result is a GeoPackage, so --out must end in .gpkg.", str(out), code="bad_option"
        )
    if board_alight:
        if board_alight.resolve() == out.resolve():
            raise InputError(
                "--out and --board-alight are the same file. Give each its own.", str(out), code="bad_option"
            )
        check_writable(board_alight, inputs)
