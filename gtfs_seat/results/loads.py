"""The line layers: loads on each run's segments, and their sums by route, period and corridor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gtfs_seat.model.errors import Issue
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.geometry import segment_lines
from gtfs_seat.results.crowding import crowding_columns, crowding_level, ratio
from gtfs_seat.results.hours import clock_times, in_demand_hours, period_seconds, period_start, time_columns
from gtfs_seat.results.layers import FRAME_MARGIN, as_layer
from gtfs_seat.results.standards import standing_areas

# About 2 m. Every run repeats its line in the file, and some feeds have a point every few metres.
SIMPLIFY_DEGREES = 2e-5

_ROUTE_SEGMENT = ["route", "direction_id", "from_stop", "to_stop"]
_SUMMED = ["seated", "standing", "seats", "standing_places", "boardings", "alightings", "denied"]


@dataclass(frozen=True)
class Loads:
    """`table` is `Flows.segments` with numbers only, adding each one's run, route, stops, times and line."""

    flows: Flows
    table: pd.DataFrame
    lines: np.ndarray
    issues: tuple[Issue, ...]


def locate_loads(flows: Flows, demand: pd.DataFrame) -> Loads:
    timetable = flows.problem.timetable
    calls, runs = timetable.calls, timetable.runs
    call = flows.segments.call.to_numpy(np.int64)
    run = calls.run.to_numpy()[call]
    drawn = segment_lines(timetable, call)
    table = flows.segments.reset_index(drop=True).assign(
        run=run,
        route=pd.Index(timetable.routes.route_id).get_indexer(runs.route_id)[run],
        direction_id=runs.direction_id.to_numpy()[run],
        from_stop=calls.stop.to_numpy()[call],
        to_stop=calls.stop.to_numpy()[call + 1],
        departure_seconds=calls.departure.to_numpy()[call],
        arrival_seconds=calls.arrival.to_numpy()[call + 1],
        seats=runs.seats.to_numpy()[run],
        standing_places=runs.standing.to_numpy()[run],
        line=drawn.line,
        metres=np.asarray(drawn.metres)[drawn.line],
    )
    table["load"] = table.seated + table.standing
    table["load_factor"] = ratio(table.load, table.seats)
    table["level"] = crowding_level(table.seated, table.standing, table.seats, table.standing_places)
    fullest_first = np.lexsort((-table.load, -table.load_factor.fillna(0), -table.level))
    table["fullness_rank"] = np.argsort(fullest_first)
    table["counted"] = (table.load > 0) | (table.denied > 0)
    table["counted"] |= in_demand_hours(table.departure_seconds, demand)
    lines = shapely.simplify(np.asarray(drawn.geometries, object), SIMPLIFY_DEGREES, preserve_topology=False)
    return Loads(flows, table, lines, tuple(drawn.issues))


def route_names(timetable: Timetable) -> pd.Series:
    routes = timetable.routes
    name = routes.route_short_name.mask(routes.route_short_name == "", routes.route_long_name)
    return name.mask(name == "", routes.route_id)


def fullest_rows(table: pd.DataFrame, group: np.ndarray) -> np.ndarray:
    """For each group in order, its row of the worst crowding, then the highest load factor and load."""
    return table.fullness_rank.reset_index(drop=True).groupby(group).idxmin().to_numpy(np.int64)


def trip_segments(loads: Loads) -> pd.DataFrame:
    table, timetable = loads.table, loads.flows.problem.timetable
    call, run = table.call.to_numpy(np.int64), table.run.to_numpy()
    table = _with_names(table, timetable).assign(
        run_id=timetable.runs.run_id.array.take(run),
        trip_id=timetable.runs.trip_id.array.take(run),
        stop_sequence=timetable.calls.stop_sequence.to_numpy()[call],
        to_stop_sequence=timetable.calls.stop_sequence.to_numpy()[call + 1],
        standing_area=standing_areas(timetable.runs, loads.flows.problem.parameters.output.standing_density)[
            run
        ],
        pickup=timetable.calls.pickup.to_numpy()[call],
        departure_time=clock_times(table.departure_seconds),
        arrival_time=clock_times(table.arrival_seconds),
    )
    return _line_layer("trip_segments", table, loads)


def segments(loads: Loads) -> pd.DataFrame:
    table = _with_names(_summed(loads.table, _ROUTE_SEGMENT), loads.flows.problem.timetable)
    return _line_layer("segments", table, loads)


def segment_periods(loads: Loads) -> pd.DataFrame:
    problem = loads.flows.problem
    counted = loads.table[loads.table.counted]
    counted = counted.assign(start=period_start(counted.departure_seconds, problem.parameters))
    table = _with_names(_summed(counted, ["start", *_ROUTE_SEGMENT]), problem.timetable)
    start = pd.Timestamp(problem.timetable.date, tz="UTC") + pd.to_timedelta(table.start, unit="s")
    table = table.assign(
        **time_columns("start", table.start),
        starts_at=start + FRAME_MARGIN,
        ends_at=start + pd.Timedelta(seconds=period_seconds(problem.parameters)) - FRAME_MARGIN,
    )
    return _line_layer("segment_periods", table, loads)


def corridors(loads: Loads) -> pd.DataFrame:
    timetable = loads.flows.problem.timetable
    pair = ["from_stop", "to_stop"]
    served = loads.table[[*pair, "route"]].drop_duplicates().sort_values([*pair, "route"])
    names: dict[tuple[int, int], dict[str, None]] = {}
    route_name = route_names(timetable).tolist()
    for from_stop, to_stop, route in served.to_numpy().tolist():
        names.setdefault((from_stop, to_stop), {})[route_name[route]] = None
    table = _with_names(_summed(loads.table, pair), timetable)
    return _line_layer("corridors", table.assign(routes=[", ".join(each) for each in names.values()]), loads)


def _summed(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each value of the keys, in their order: its fullest run's, with sums over counted runs."""
    group = table.groupby(keys).ngroup().to_numpy()
    peak = table.iloc[fullest_rows(table, group)].reset_index(drop=True)
    counted = table.counted.to_numpy()
    sums = {name: np.bincount(group, table[name].to_numpy() * counted) for name in _SUMMED}
    load = sums["seated"] + sums["standing"]
    return peak.assign(
        **sums,
        runs=np.bincount(group, counted),
        load=load,
        load_factor=ratio(load, sums["seats"]),
        peak_load_factor=table.load_factor.groupby(group).max().to_numpy(),
        peak_time=pd.Series(clock_times(peak.departure_seconds)).where(load > 0, ""),
    )


def _with_names(table: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    stops, route = timetable.stops, table.route.to_numpy()
    return table.assign(
        route_id=timetable.routes.route_id.array.take(route),
        route_name=route_names(timetable).array.take(route),
        route_color=timetable.routes.route_color.array.take(route),
        **crowding_columns(table.level),
        **{
            f"{end}_{column}": stops[column].array.take(table[f"{end}_stop"].to_numpy())
            for end in ("from", "to")
            for column in ("stop_id", "stop_name")
        },
    )


def _line_layer(name: str, table: pd.DataFrame, loads: Loads) -> pd.DataFrame:
    return as_layer(name, table, loads.lines[table.line.to_numpy()])
