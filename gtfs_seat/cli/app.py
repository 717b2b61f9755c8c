"""The list of commands."""

from typing import Annotated

import typer

from gtfs_seat import __version__
from gtfs_seat.cli.assign import assign
from gtfs_seat.cli.check import check
from gtfs_seat.cli.counts import estimate, validate
from gtfs_seat.cli.demo import demo
from gtfs_seat.cli.export import export_feed
from gtfs_seat.cli.optimise import optimise
from gtfs_seat.cli.questions import chances, compare, select_link, skims
from gtfs_seat.cli.report import report
from gtfs_seat.cli.study import study, workbook

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(demo)
app.command()(assign)
app.command()(check)
app.command()(estimate)
app.command()(validate)
app.command()(report)
app.command()(workbook)
app.command()(study)
app.command()(optimise)
app.command()(compare)
app.command()(select_link)
app.command()(chances)
app.command()(skims)
app.command()(export_feed)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gtfs-seat {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Who sits, who stands and who is left behind on a GTFS timetable."""
