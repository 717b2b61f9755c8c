"""gtfs-seat estimate and validate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from gtfs_seat.cli import console
from gtfs_seat.cli.options import Threads, with_inputs, with_some_inputs
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.progress import Step


def input_files(inputs: dict[str, Any]) -> list[object]:
    """Every input that is a file, so that no output takes its place."""
    from gtfs_seat.adapters.tables.options import FILE_OPTIONS

    values = [inputs.get(name) for name in ("feed", *FILE_OPTIONS)]
    return [each for value in values for each in (value if isinstance(value, list) else [value])]


def check_output(path: Path, option: str, ends: tuple[str, ...], inputs: list[object]) -> None:
    from gtfs_seat.adapters.files import check_writable

    check_writable(path, inputs)
    if not path.name.lower().endswith(ends):
        raise InputError(f"{option} must end in {' or '.join(ends)}.", str(path), code="bad_option")


def _show_issues(table: Any) -> None:
    """Those of a result's `issues` layer."""
    rows = table.astype(object).where(table.notna(), None).itertuples()
    console.show_issues(
        Issue(row.severity, row.message, row.file, row.line, row.column, code=row.code) for row in rows
    )


@with_inputs
def estimate(
    inputs: dict[str, Any],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The demand table to write.")] = Path(
        "estimated-demand.csv"
    ),
    fit: Annotated[
        Path | None,
        typer.Option(metavar="FILE.gpkg", help="Also write the fit to the counts, with its maps."),
    ] = None,
    threads: Threads = None,
) -> None:
    """Estimate an OD table from counts, or update one to them."""
    with console.progress() as progress:
        progress(Step("Reading the inputs"))
        from gtfs_seat.workflows.estimate import estimate as estimate_demand

        check_output(out, "--out", (".csv", ".csv.gz", ".txt"), input_files(inputs))
        if fit:
            check_output(fit, "--fit", (".gpkg",), input_files(inputs))
        found = estimate_demand(**inputs, threads=threads, progress=progress)
        found.to_csv(out)
        if fit:
            found.fit.to_geopackage(fit)
    _show_issues(found.result.issues)
    console.say(found.summary())
    console.say(f"\nWrote {out}" + (f" and {fit}" if fit else ""))


@with_some_inputs(
    *("counts", "aliases", "hours", "columns", "period", "day_starts", "demand_date"),
    *("sheet", "encoding", "decimal", "unknown_places"),
)
def validate(
    inputs: dict[str, Any],
    result: Annotated[
        Path, typer.Argument(metavar="RESULT.gpkg", help="A result of assign, or a study's scenario.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.gpkg", help="The GeoPackage to write.")] = Path(
        "fit.gpkg"
    ),
) -> None:
    """Set a result beside counts, and write the differences as a GeoPackage."""
    with console.progress() as progress:
        progress(Step(f"Reading {result} and the counts"))
        from gtfs_seat.workflows.estimate import validate as validate_result

        check_output(out, "--out", (".gpkg",), [result, *input_files(inputs)])
        fit = validate_result(result, counts=inputs.pop("counts", []), **inputs)
        fit.to_geopackage(out)
    _show_issues(fit.issues)
    console.say(fit.summary())
    console.say(f"\nWrote {out}. For a scatter plot and load profiles: gtfs-seat report {out}")
