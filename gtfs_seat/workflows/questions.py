"""Questions to put to a result, which may be given as the path of its GeoPackage."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gtfs_seat.adapters.geopackage import read_result
from gtfs_seat.analysis.chances import chances_of
from gtfs_seat.analysis.comparison import Comparison, compare_results
from gtfs_seat.analysis.select_link import SelectLink, riders_of
from gtfs_seat.analysis.selection import Choice
from gtfs_seat.analysis.skims import Periods, all_pair_skims, demand_skims
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.results import Result

ResultSource = Result | str | os.PathLike[str]


def compare(
    base: ResultSource, scenario: ResultSource, *, load_standard: float | str | Sequence[str] | None = None
) -> Comparison:
    """Any two results side by side.

    `load_standard` is a number of riders per seat, or rules such as "bus: 85% of capacity". If it is omitted,
    the base's own holds, or else 1.25 riders per seat.
    """
    names = [
        Path(source).stem if isinstance(source, str | os.PathLike) else side
        for source, side in ((base, "base"), (scenario, "scenario"))
    ]
    return compare_results(_result(base), _result(scenario), load_standard, (names[0], names[1]))


def select_link(
    result: ResultSource,
    *,
    from_stop: str | None = None,
    to_stop: str | None = None,
    route: str | None = None,
    direction: int | None = None,
    run: str | None = None,
    start: str | None = None,
    end: str | None = None,
) -> SelectLink:
    """Who rides the segments that match everything given. `start` and `end` are times, such as "07:30"."""
    return riders_of(_result(result), Choice(from_stop, to_stop, route, direction, run, start, end))


def chances(
    result: ResultSource,
    *,
    stop: str | None = None,
    route: str | None = None,
    direction: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> pd.DataFrame:
    """The chance of a seat and of being left behind, for each departure that matches everything given."""
    choice = Choice(from_stop=stop, route=route, direction=direction, start=start, end=end)
    return chances_of(_result(result), choice)


def skims(
    source: ResultSource | Problem,
    *,
    period: Periods = 60,
    threads: int | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Cost, minutes and denied boardings by period, origin and destination.

    A result gives its own riders' means. A problem is solved, and gives every pair, with riders or without.
    `period` is a length in minutes, or spans such as `["07:00-09:00", "16:00-18:30"]`.
    """
    if not isinstance(source, Problem):
        return demand_skims(_result(source), period)
    from gtfs_seat.assignment import solve

    return all_pair_skims(source, lambda: solve(source, threads=threads, progress=progress).probe, period)


def _result(source: ResultSource) -> Result:
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(
            f"expected a result or the path of its GeoPackage, and got a {type(source).__name__}.",
            code="bad_value",
        )
    return source if isinstance(source, Result) else read_result(source)
