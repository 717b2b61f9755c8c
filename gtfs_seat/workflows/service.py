"""What a problem's timetable runs, for people to read. None of this needs an assignment."""

from collections.abc import Iterable

import pandas as pd

from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import check_known
from gtfs_seat.network import service_timetables
from gtfs_seat.network.service_timetables import RouteTimetable
from gtfs_seat.workflows.export import to_gtfs_kit

# gtfs-kit's headways are left out: it takes them between trips' starts, wherever on the route those are.
_STATISTICS = {
    "route_id": "route_id",
    "num_trips": "runs",
    "start_time": "first_departure",
    "end_time": "last_arrival",
    "peak_num_trips": "peak_vehicles",
    "service_duration": "vehicle_hours",
    "service_distance": "vehicle_km",
    "service_speed": "km_per_hour",
}


def route_statistics(problem: Problem) -> pd.DataFrame:
    """Each route's service over the whole day, as gtfs-kit counts it. Runs that take no time are left out.

    The columns are `route_id`, `runs`, `first_departure`, `last_arrival`, `peak_vehicles` (in service at one
    time, without layovers), `vehicle_hours`, `vehicle_km` and `km_per_hour`.
    """
    table = to_gtfs_kit(problem).compute_route_stats([f"{problem.timetable.date:%Y%m%d}"])
    return table[list(_STATISTICS)].rename(columns=_STATISTICS).reset_index(drop=True)


def route_timetables(problem: Problem, route_id: str | Iterable[str] | None = None) -> list[RouteTimetable]:
    """A timetable for each direction of these routes, or of all, with a row for each run."""
    ids = [route_id] if isinstance(route_id, str) else None if route_id is None else list(route_id)
    check_known(ids or (), problem.timetable.routes.route_id, "the feed has no route_id")
    return service_timetables.route_timetables(problem.timetable, ids)
