"""gtfs-seat demo"""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.options import Threads
from gtfs_seat.model.progress import Step


def demo(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write into.")] = Path(
        "gtfs-seat-demo"
    ),
    threads: Threads = None,
) -> None:
    """Assign a made-up town, and write its inputs, map and report."""
    geopackage, page = out / "demo.gpkg", out / "demo.html"
    with console.progress() as progress:
        progress(Step("Assigning Larkhaven, a made-up town"))
        from gtfs_seat.adapters.files import check_writable
        from gtfs_seat.adapters.report import write_report
        from gtfs_seat.workflows.assign import assign
        from gtfs_seat.workflows.demo import DATE, copy_inputs

        for path in copy_inputs(out):
            console.note(
                f"warning: {path} differs from the demo's own. It is kept, and used as it is."
                " Delete it to get the original back."
            )
        for path in (geopackage, page):
            check_writable(path)
        feed, demand, capacity = out / "gtfs", out / "demand.csv", out / "capacity.csv"
        result = assign(feed, demand=demand, capacity=capacity, date=DATE, threads=threads, progress=progress)
        progress(Step("Writing the map and the report"))
        result.to_geopackage(geopackage)
        write_report(result, page)
    console.say(result.summary())
    console.say(
        f"""
Open next
  {page}   the report, in a web browser
  {geopackage}   the maps: drag it into QGIS

Ask what if
  gtfs-seat study {_typed(out / "study.toml")} --out {_typed(out / "study")}
  gtfs-seat report {_typed(out / "study")}

Search for a better timetable with the same fleet
  gtfs-seat optimise {_typed(out / "study.toml")} --out {_typed(out / "proposal")}

Start from counts in place of an OD table
  gtfs-seat assign {_typed(feed)} --counts {_typed(out / "counts.csv")} --capacity {_typed(capacity)}\
 --date {DATE} --out {_typed(out / "from-counts.gpkg")}

For your own network, imitate the tables in {out}. The demo was this command:
  gtfs-seat assign {_typed(feed)} --demand {_typed(demand)} --capacity {_typed(capacity)} --date {DATE}\
 --out {_typed(geopackage)}"""
    )


def _typed(path: Path) -> str:
    """The path as it must be typed in this system's shell."""
    if os.name != "nt":
        return shlex.quote(str(path))
    return str(path) if all(sign.isalnum() or sign in "\\/:._-" for sign in str(path)) else f'"{path}"'
