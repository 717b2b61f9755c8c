"""Handing a timetable on: as a GTFS zip, or as a gtfs_kit.Feed."""

import os
from typing import TYPE_CHECKING

from gtfs_seat.adapters import gtfs
from gtfs_seat.adapters.gtfs.origin import Origin
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem

if TYPE_CHECKING:
    import gtfs_kit


def write_feed(problem: Problem, path: str | os.PathLike[str]) -> tuple[Issue, ...]:
    """Write a problem's timetable as a GTFS zip for its one date, with capacities in trip_capacity.txt.

    The source feed's agencies, fares, zones and other fields are kept. Returns what was left out or altered.
    """
    issues = gtfs.write_feed(problem.timetable, path)
    origin = problem.timetable.source
    from_feed = isinstance(origin, Origin) and problem.ride_fares.equals(origin.ride_fares)
    if len(problem.segment_fares) or (len(problem.ride_fares) and not from_feed):
        message = "The feed holds the source's own fares, but not the fares from a fares table or an edit."
        issues += (Issue("warning", message, code="not_exported"),)
    return issues


def to_gtfs_kit(problem: Problem) -> "gtfs_kit.Feed":
    """A problem's timetable, with any edits, as a `gtfs_kit.Feed` for its one date.

    Each run is a trip whose `trip_id` is the `run_id`. Every time is filled in, and `shape_dist_traveled`
    is in kilometres. A Feed has no place for capacities, pathways or Fares v2: `write_feed` keeps those.
    """
    return gtfs.as_gtfs_kit(problem.timetable)
