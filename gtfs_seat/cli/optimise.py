"""gtfs-seat optimise"""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.options import Threads


def optimise(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The inputs, and any [optimise] table.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Where the proposal goes; STUDY-proposal beside the file if omitted."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Propose a better timetable for the same fleet. Run it again to resume."""
    out = out or file.parent / f"{file.stem}-proposal"
    with console.progress() as progress:
        from gtfs_seat.workflows import optimise as workflow

        proposal = workflow.optimise(file, out, scheduler=scheduler, threads=threads, progress=progress)
    console.say(proposal.summary())
    console.say(f"\nWrote proposal.toml and its study in {out}")
