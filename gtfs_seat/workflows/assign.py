"""The whole job in one call."""

from dataclasses import replace
from typing import Any

from gtfs_seat.assignment import solve
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.results import Result, build_result
from gtfs_seat.workflows.inputs import load_problem


def assign(
    feed: Any, *, demand: Any = None, threads: int | None = None, progress: Progress = silent, **options: Any
) -> Result:
    """Assign demand to one day of a timetable.

    `feed` is a GTFS zip or folder, a `gtfs_kit.Feed`, or a list of them. `demand` and the other tables are
    paths or DataFrames. The other keywords are the options of `gtfs-seat assign`, such as `capacity`, `date`,
    `zones`, `fares` and `params`. `progress` is called with a `Step` for each message and measured iteration.
    A `Problem` may take the place of the feed and all other inputs.

    Raises InputError for bad input. Warnings are in the result's `issues`.
    """
    if not isinstance(feed, Problem):
        problem = load_problem(feed, demand=demand, **options)
    elif demand is None and not options:
        problem = feed
    else:
        raise InputError(
            "a Problem holds all its inputs, so give no others with it. Load it again to change one."
        )
    assignment = solve(problem, threads=threads, progress=progress)
    return replace(build_result(assignment.flows), assignment=assignment)
