"""gtfs-seat report"""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.options import Source
from gtfs_seat.model.progress import Step


def report(
    source: Source,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html",
            help="If omitted, the GeoPackage's name with .html, or report.html in the study's folder.",
        ),
    ] = None,
) -> None:
    """Write a report: one HTML file that works offline."""
    with console.progress() as progress:
        progress(Step(f"Reading {source} and drawing the charts"))
        from gtfs_seat.adapters.report import write_report

        out = out or (source / "report.html" if source.is_dir() else source.parent / f"{source.stem}.html")
        write_report(source, out)
    console.say(f"Wrote {out}. Open it in a web browser, or send it on: it needs no other file.")
