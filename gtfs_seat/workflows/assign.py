"""The whole job in one call."""

from dataclasses import replace
from typing import Unpack

from gtfs_seat.adapters.tables.options import InputOptions, TableSource
from gtfs_seat.analysis.fit import with_fit
from gtfs_seat.assignment import solve
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.results import Result, build_result
from gtfs_seat.workflows.inputs import FeedSource, load_problem


def assign(
    feed: FeedSource | Problem,
    *,
    demand: TableSource | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    **options: Unpack[InputOptions],
) -> Result:
    """Assign demand to one day of a timetable.

    `feed` is a GTFS zip or folder, a `gtfs_kit.Feed`, or a list of them. `demand` and the other tables are
    paths or DataFrames. The other keywords are the options of `gtfs-seat assign`, such as `capacity`, `date`,
    `zones`, `fares` and `params`. With `counts`, the demand is first estimated from them or updated to them,
    and the result has a `fit`. `progress` is called with a `Step` for each message and measured iteration.
    A `Problem` may take the place of the feed and all other inputs.

    Raises InputError for bad input. Warnings are in the result's `issues`.
    """
    if not isinstance(feed, Problem):
        problem = load_problem(feed, demand=demand, threads=threads, progress=progress, **options)
    elif demand is None and not options:
        problem = feed
    else:
        message = "a Problem holds all its inputs, so give no others with it. Load it again to change one."
        raise InputError(message, code="bad_option")
    assignment = solve(problem, threads=threads, progress=progress)
    return replace(with_fit(build_result(assignment.flows), problem.counts), assignment=assignment)
