"""Assemble a result from an assignment's flows."""

from dataclasses import asdict

import numpy as np
import pandas as pd

import gtfs_seat
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.flows import Flows
from gtfs_seat.results import loads, riders, service
from gtfs_seat.results.layers import FORMAT_VERSION, LAYERS, as_layer
from gtfs_seat.results.peak_hours import peak_hours, unstated_ways
from gtfs_seat.results.result import Result
from gtfs_seat.results.standards import lacks_standing_area


def build_result(flows: Flows) -> Result:
    demand = riders.demand(flows)
    located = loads.locate_loads(flows, demand)
    vehicle_runs = service.vehicle_runs(located)
    trip_segments, stops = loads.trip_segments(located), service.stops(located)
    routes = service.routes(located, vehicle_runs)
    way = unstated_ways(flows.problem.timetable)[located.table.run]
    return Result(
        segments=loads.segments(located),
        corridors=loads.corridors(located),
        segment_periods=loads.segment_periods(located),
        trip_segments=trip_segments,
        stops=stops,
        places=riders.places(flows, demand),
        routes=routes,
        peak_hours=peak_hours(
            trip_segments, routes, stops, flows.problem.parameters.output.load_standard, way
        ),
        vehicle_runs=vehicle_runs,
        demand=demand,
        time_profile=riders.time_profile(flows),
        journeys=riders.journeys(flows),
        rides=riders.rides(flows),
        convergence=as_layer("convergence", flows.convergence),
        issues=_issues((*flows.problem.issues, *flows.issues, *located.issues)),
        run=_run(flows, capacity_assumed=bool(vehicle_runs.capacity_assumed.any())),
    )


def _issues(issues: tuple[Issue, ...]) -> pd.DataFrame:
    rows = [asdict(issue) for issue in dict.fromkeys(issues)]
    return as_layer("issues", pd.DataFrame(rows, columns=list(LAYERS["issues"].columns)))


def _run(flows: Flows, capacity_assumed: bool) -> pd.DataFrame:
    problem = flows.problem
    facts = {
        "format_version": FORMAT_VERSION,
        "gtfs_seat_version": gtfs_seat.__version__,
        "agency": problem.timetable.agency_name,
        "date": problem.timetable.date.isoformat(),
        "timezone": problem.timetable.timezone,
        "period_start_seconds": int(flows.period[0]),
        "period_end_seconds": int(flows.period[1]),
        "converged": flows.converged,
        "relative_gap": flows.relative_gap,
        "iterations": flows.iterations,
        "method": flows.method,
        "capacity_assumed": capacity_assumed,
        "standing_area_assumed": lacks_standing_area(problem.timetable.runs),
    }
    for section, values in problem.parameters.model_dump().items():
        facts |= {f"{section}.{name}": value for name, value in values.items()}
    facts |= {key: value for key, value in problem.facts.items() if key not in facts}
    text = [
        str(value).lower() if isinstance(value, bool | np.bool_) else str(value) for value in facts.values()
    ]
    return as_layer("run", pd.DataFrame({"key": list(facts), "value": text}))
