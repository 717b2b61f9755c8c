"""An OD table from counts, and any result set beside counts."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from gtfs_seat.adapters.counts import CountsReader, Network
from gtfs_seat.adapters.counts.demand_table import demand_table, write_demand
from gtfs_seat.adapters.geopackage import read_result
from gtfs_seat.adapters.tables.aliases import with_aliases
from gtfs_seat.adapters.tables.names import stop_names
from gtfs_seat.adapters.tables.options import Hours, InputOptions, Options, TableSource
from gtfs_seat.adapters.tables.times import option_date
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.adapters.tables.unknown_places import write_unknown_places
from gtfs_seat.analysis.fit import measure_fit
from gtfs_seat.analysis.fit_timetable import timetable_of
from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.model.wording import counted
from gtfs_seat.results import Result
from gtfs_seat.results.fit import Fit
from gtfs_seat.results.hours import demand_hours
from gtfs_seat.workflows.counts import cleaned
from gtfs_seat.workflows.inputs import FeedSource, estimated, read_inputs, report_idle_options, usable

_OF_COUNTS = ("counts", "trip_km", "hold_out")
_OF_DEMAND = ("demand", "profile", "hours", "window", "period", "day_starts", "demand_date", "lookup")


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """`demand` is an ordinary demand table, and `result` its assignment. `problem` has all the inputs."""

    demand: pd.DataFrame
    result: Result
    problem: Problem

    @property
    def fit(self) -> Fit:
        """How the result stands to the counts, and what they cannot settle."""
        assert self.result.fit is not None
        return self.result.fit

    def summary(self) -> str:
        rows = self.problem.demand
        hours = f"{short_clock(rows['start'].min())} to {short_clock(rows['end'].max())}"
        standing = self.result.totals()["standing_hours"]
        heading = (
            f"Estimated {counted(round(rows['trips'].sum()), 'trip')} in {counted(len(rows), 'row')}, "
            f"{hours}."
            f" Assigned afresh, they give {counted(round(standing, 1), 'hour')} standing."
        )
        return f"{heading}\n\n{self.fit.summary()}"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the demand table, in place of any file at `path`. A name that ends in .gz is compressed."""
        write_demand(self.demand, path)

    def __repr__(self) -> str:
        return f"<Estimate of {counted(len(self.demand), 'row')}>"


def estimate(
    feed: FeedSource,
    *,
    demand: TableSource | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    **options: Unpack[InputOptions],
) -> Estimate:
    """Estimate an OD table from `counts`, or update the table `demand` to them.

    The keywords are those of `assign`. `trip_km` is the mean distance ridden, which gates do not show.
    `hold_out` is the percentage of the counts to keep out of the estimate, so that they can test it.
    Without counts or demand, the feed's own GTFS-ride counts are used.

    Raises InputError for bad input. Warnings are in the result's `issues`.
    """
    from gtfs_seat.workflows.assign import assign

    inputs = read_inputs(feed, demand=demand, **options)
    if all(issue.severity != "error" for issue in inputs.issues) and inputs.request is None:
        raise InputError("there are no counts. Give them with --counts FILE.", code="missing_value")
    problem = estimated(usable(inputs), inputs.request, threads, progress)
    progress(Step("Assigning the estimate afresh"))
    return Estimate(demand_table(problem), assign(problem, threads=threads, progress=progress), problem)


def validate(
    result: Result | str | os.PathLike[str],
    *,
    counts: TableSource | Sequence[TableSource],
    aliases: TableSource | None = None,
    hours: Hours | None = None,
    columns: Mapping[str, str] | Sequence[str] | str | None = None,
    period: Mapping[str, Hours] | Hours | None = None,
    day_starts: datetime.time | str | int | None = None,
    demand_date: datetime.date | str | None = None,
    sheet: Sequence[str] | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unknown_places: str | os.PathLike[str] | None = None,
) -> Fit:
    """Set a result, or its GeoPackage, beside counts at their own level of detail.

    `hours` compares only that part of the day, and `demand_date` takes one day of the counts. The other
    keywords say how to read the counts, as in `assign`.

    Raises InputError for bad input, or if no count can be compared. Warnings are in the fit's `issues`.
    """
    given: dict[str, Any] = {name: value for name, value in locals().items() if name != "result"}
    options = Options.from_keywords(given)
    if not options.counts:
        raise InputError("there are no counts. Give them with --counts FILE.", code="missing_value")
    result = result if isinstance(result, Result) else read_result(result)
    if result.trip_segments.empty:
        raise InputError("the result has no runs, so there is nothing to compare.", code="no_rows")
    timetable, reader = timetable_of(result), options.reader()
    reader.timezone = timetable.timezone
    timing = replace(Timing.from_options(None, period, day_starts, hours), shared=True)
    only_date = None if demand_date is None else option_date(demand_date, "--demand-date")
    places = with_aliases(stop_names(timetable.stops), timetable.stops, aliases, reader)
    try:
        own = CountsReader(
            Network(timetable, places), reader, timing, only_date, scope=" in the result's hours"
        )
        clean = cleaned(own.read(options.counts), timetable, reader)
        report_idle_options(options, reader)
        reader.issues += timing.idle_periods(reader.all_issues())
    except InputError as error:
        reader.issues += error.issues
    if unknown_places is not None:
        write_unknown_places(places, unknown_places, reader)
    issues = reader.all_issues()
    if errors := [issue for issue in issues if issue.severity == "error"]:
        raise InputError([*(issue for issue in issues if issue.severity == "warning"), *errors])
    fit = measure_fit(result, clean, issues, timing.hours)
    if fit.counts.empty:
        spells = " and ".join("-".join(map(short_clock, each)) for each in demand_hours(result.demand))
        message = (
            "no count lies within the hours of the result's demand, "
            f"{spells}{' and within --hours' * bool(hours)}. "
            "If the counts have no times, give theirs with --period."
        )
        raise InputError(message, clean.label, code="counts_unmatched")
    return fit


def with_demand_of(base: Problem, inputs: Mapping[str, Any], own_demand: bool = False) -> Problem:
    """The problem of a study's other `inputs`, with the demand that was estimated for its `base`.

    Counts belong to the base's timetable, so estimating again would give a scenario other riders. With
    `own_demand`, the inputs' table is used as it is. Either way, it is still compared with the counts.
    """
    assert base.counts is not None
    dropped = _OF_COUNTS if own_demand else (*_OF_COUNTS, *_OF_DEMAND)
    kept = {name: value for name, value in inputs.items() if name not in dropped}
    read = read_inputs(**{"demand": demand_table(base)} | kept)
    # The columns and sheets of the tables that are not read again cannot be found.
    issues = tuple(issue for issue in read.issues if not issue.message.startswith(("--columns", "--sheet")))
    problem = usable(replace(read, issues=issues))
    cautions = [issue for issue in base.issues if issue.code == "flat_profile" and not own_demand]
    counts = replace(base.counts, doubts=base.counts.doubts[:0]) if own_demand else base.counts
    return replace(problem, counts=counts, issues=(*issues, *cautions))
