"""The layers that follow riders: their demand rows, places, times, journeys and rides."""

import numpy as np
import pandas as pd

from gtfs_seat.model.flows import Flows
from gtfs_seat.results.hours import clock_times, period_start, time_columns
from gtfs_seat.results.layers import as_layer
from gtfs_seat.results.service import points


def demand(flows: Flows) -> pd.DataFrame:
    asked = flows.problem.demand
    table = pd.concat([asked[["origin", "destination", "group", "trips", "arrive"]], flows.demand], axis=1)
    return as_layer(
        "demand", table.assign(**time_columns("start", asked.start), **time_columns("end", asked.end))
    )


def places(flows: Flows, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` is the demand layer. An id is a zone's before it is a stop's, as in the demand table."""
    zones, stops = flows.problem.zones, flows.problem.timetable.stops
    kind = np.where(stops.location_type == 1, "station", "stop")
    known = pd.concat(
        [
            zones.assign(place_id=zones.zone_id, place_name=zones.zone_id, kind="zone"),
            stops.assign(place_id=stops.stop_id, place_name=stops.stop_name, kind=kind),
        ]
    ).drop_duplicates("place_id")
    sums = [
        rows.groupby(column)[["trips", "unserved"]].sum().add_suffix(suffix)
        for column, suffix in (("origin", "_from"), ("destination", "_to"))
    ]
    table = pd.concat(sums, axis=1).fillna(0.0).sort_index().rename_axis("place_id").reset_index()
    table = table.join(_origin_means(rows), on="place_id").merge(known, on="place_id", how="left")
    table = table.assign(
        place_name=table.place_name.where(table.place_name.fillna("") != "", table.place_id),
        kind=table.kind.fillna("unknown"),
    )
    return as_layer("places", table, points(table.lon, table.lat))


def _origin_means(rows: pd.DataFrame) -> pd.DataFrame:
    names = {
        "wait_minutes": "mean_wait_minutes",
        "schedule_minutes": "mean_schedule_minutes",
        "turn_up_share": "turn_up_share",
    }
    rows = rows[rows.served > 0]
    sums = rows.reindex(columns=list(names)).mul(rows.served, axis=0).groupby(rows.origin).sum(min_count=1)
    return sums.div(rows.groupby("origin").served.sum(), axis=0).rename(columns=names)


def time_profile(flows: Flows) -> pd.DataFrame:
    asked, parameters = flows.problem.demand, flows.problem.parameters
    served = flows.journeys[flows.journeys.served.astype(bool)]
    row, riders = served.row.to_numpy(np.int64), served.riders.to_numpy()
    place, place_ids = pd.factorize(pd.concat([asked.origin, asked.destination]), sort=True)
    origin, destination = place[row], place[len(asked) + row]
    group, groups = pd.factorize(asked.group, sort=True)

    def count(at: np.ndarray, seconds: pd.Series) -> pd.Series:
        return pd.Series(riders).groupby([at, group[row], period_start(seconds, parameters)]).sum()

    counts = {
        "departures": count(origin, served.departure),
        "arrivals": count(destination, served.arrival),
        "arrivals_from": count(origin, served.arrival),
    }
    table = pd.concat(counts, axis=1).fillna(0.0).sort_index()
    at, label, start = (table.index.get_level_values(level).to_numpy(np.int64) for level in range(3))
    table = table.reset_index(drop=True).assign(
        place_id=place_ids.array.take(at),
        group=groups.array.take(label),
        start_time=clock_times(start),
        start_seconds=start,
    )
    return as_layer("time_profile", table)


def journeys(flows: Flows) -> pd.DataFrame:
    names = {"row": "demand_row", "departure": "departure_seconds", "arrival": "arrival_seconds"}
    return as_layer("journeys", flows.journeys.rename(columns=names))


def rides(flows: Flows) -> pd.DataFrame:
    segment_at = np.searchsorted(flows.segments.call, np.arange(len(flows.problem.timetable.calls)))
    table = flows.rides.assign(
        first_segment=segment_at[flows.rides.from_call.to_numpy(np.int64)],
        last_segment=segment_at[flows.rides.to_call.to_numpy(np.int64)] - 1,
    )
    return as_layer("rides", table)
