"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

Source = Annotated[
    Path,
    typer.Argument(
        metavar="SOURCE", help="A result's GeoPackage, a comparison's GeoPackage, or a study's folder."
    ),
]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Threads to use; all cores if omitted.")
]


def _one(metavar: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=text)]


def _many(metavar: str, text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar=metavar, help=f"{text} May be repeated.")]


_FEED = Annotated[
    list[Path], typer.Argument(metavar="FEED...", help="A GTFS zip or folder; several for a region.")
]
_UNKNOWN_PLACES = "unknown-places.csv"
# The names are the keywords of `load_problem`.
_INPUTS = {
    "demand": _one("FILE", "Trips by origin, destination and time: CSV, Excel, Parquet or OMX."),
    "capacity": _one("FILE", "Seats and standing places. Without it, they are assumed by mode."),
    "date": _one("YYYY-MM-DD", "The service day; a typical weekday if omitted."),
    "counts": _many("FILE", "Passenger counts, from which the demand is estimated."),
    "trip_km": Annotated[
        float | None, typer.Option(metavar="KM", help="The mean distance ridden, for counts at gates.")
    ],
    "hold_out": Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="Keep this share of the counts out of the estimate, and score them."
        ),
    ],
    "hours": _one("FROM-TO", "Keep only this part of the day, such as 07:00-10:00."),
    "profile": _one("FILE", "How trips are spread within long windows: weights by time, or counts."),
    "aliases": _one("FILE", "Your own codes and names for stops, in the columns name and stop_id."),
    "unknown_places": _one(
        "FILE", f"Where to list unknown places, to fill in; {_UNKNOWN_PLACES} if omitted."
    ),
    "zones": _one("FILE", "Zones, as a table of points or a GIS file."),
    "connectors": _one("FILE", "Your own walks between zones and stops."),
    "vehicles": _one("FILE", "The vehicles that the capacity table names."),
    "fares": _one("FILE", "A fare for each segment that costs something."),
    "feed_fares": Annotated[bool, typer.Option("--feed-fares", help="Charge the feed's own fares.")],
    "merge_duplicates": Annotated[
        bool, typer.Option("--merge-duplicates", help="Keep only one of each set of identical runs.")
    ],
    "params": _one("FILE.toml", "Parameters of the model."),
    "set": _many("KEY=VALUE", "One parameter, such as solver.gap=1e-4."),
    "columns": _many("NAME=YOURS", "What your table calls a column, such as trips=NUM."),
    "window": _one("arrive|depart", "What the demand's hours or periods are times of."),
    "period": _many("[NAME=]FROM-TO", "The period of demand that has no times, such as 07:00-09:00."),
    "day_starts": _one("HH:MM", "Demand before this time belongs at the end of the service day."),
    "demand_date": _one("YYYY-MM-DD", "The day to take from demand that covers several; else --date."),
    "max_unknown": Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="The share of trips that may have unknown ids; 5 if omitted."),
    ],
    "sheet": _many("NAME", "The sheet, GIS layer or OMX matrix to read, where a file has several."),
    "lookup": _one("NAME", "The OMX lookup that holds the ids, where there are several."),
    "crs": _one("EPSG:CODE", "The zones' coordinate system, where the file does not give it."),
    "encoding": _one("NAME", "The encoding of files that are not Unicode, such as cp1250."),
    "decimal": _one("point|comma", "The decimal mark, where a number such as 1,234 could be either."),
}
_FLAGS = ("feed_fares", "merge_duplicates")


def with_some_inputs(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """As `with_inputs`, for a command that takes only these options and no feed."""
    return partial(with_inputs, names=names)


def with_inputs(
    command: Callable[..., None], names: tuple[str, ...] = ("feed", *_INPUTS)
) -> Callable[..., None]:
    """Give a command the feed and every input option. Its first parameter gets those that the user gave."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        inputs = {name: arguments.pop(name) for name in names}
        beside = Path(arguments.get("out") or ".").parent
        inputs["unknown_places"] = inputs["unknown_places"] or str(beside / _UNKNOWN_PLACES)
        command({name: value for name, value in inputs.items() if value not in (None, [])}, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [each.replace(kind=keyword) for each in inspect.signature(command).parameters.values()][1:]
    shared = [
        inspect.Parameter(name, keyword, default=False if name in _FLAGS else None, annotation=kind)
        for name, kind in _INPUTS.items()
        if name in names
    ]
    feed = [inspect.Parameter("feed", keyword, annotation=_FEED)] * ("feed" in names)
    parameters = [*feed, *shared[:3], *own, *shared[3:]]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
