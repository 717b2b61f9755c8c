"""A result's runs and journeys in the model's own terms, so that counts can be matched without the feed."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gtfs_seat.model.timetable import Timetable
from gtfs_seat.results import Result


def segment_calls(result: Result) -> np.ndarray:
    """For each row of `trip_segments`, the call of `timetable_of` at its first stop."""
    run = pd.factorize(result.trip_segments["run_id"])[0]
    return np.arange(len(run)) + run


def timetable_of(result: Result) -> Timetable:
    """The runs of the period solved. Stations lie at the middle of their platforms."""
    segments, call = result.trip_segments, segment_calls(result)
    run, run_ids = pd.factorize(segments["run_id"])
    stops = _stops(result)
    stop_of = pd.Index(stops["stop_id"]).get_indexer

    def by_call(leaving: ArrayLike, reaching: ArrayLike) -> np.ndarray:
        values = np.zeros(len(call) + len(run_ids), np.int64)
        values[call + 1] = reaching
        values[call] = leaving
        return values

    arrival = by_call(segments["departure_seconds"], 0)
    arrival[call + 1] = segments["arrival_seconds"]
    calls = {
        "run": by_call(run, run),
        "stop": by_call(stop_of(segments["from_stop_id"]), stop_of(segments["to_stop_id"])),
        "stop_sequence": by_call(segments["stop_sequence"], segments["to_stop_sequence"]),
        "arrival": arrival,
        "departure": by_call(segments["departure_seconds"], segments["arrival_seconds"]),
        "pickup": by_call(segments["pickup"], 0).astype(bool),
        "drop_off": True,
    }
    runs = result.vehicle_runs.set_index("run_id").loc[run_ids].rename_axis("run_id").reset_index()
    routes = result.routes.rename(columns={"route_name": "route_short_name"})
    return Timetable(
        result.date,
        stops,
        routes,
        runs.rename(columns={"standing_places": "standing"}).assign(shape_id=""),
        pd.DataFrame(calls),
        timezone=result.facts["timezone"],
    )


def _stops(result: Result) -> pd.DataFrame:
    layer = result.stops
    stops = pd.DataFrame(layer[["stop_id", "stop_name", "parent_station"]]).assign(
        stop_code=layer.get("stop_code", ""), lon=layer.geometry.x, lat=layer.geometry.y, location_type=0
    )
    platforms = stops.assign(stop_name=layer.get("station_name", ""))[stops["parent_station"] != ""]
    stations = platforms.groupby(platforms["parent_station"].rename("stop_id")).agg(
        stop_name=("stop_name", "first"), lon=("lon", "mean"), lat=("lat", "mean")
    )
    stations = stations.reset_index().assign(parent_station="", stop_code="", location_type=1)
    return pd.concat([stops, stations], ignore_index=True).drop_duplicates("stop_id", ignore_index=True)


def journeys_of(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The served `journeys` and their `rides`, with the columns of `Flows`."""
    call, rides = segment_calls(result), result.rides
    journeys = result.journeys.rename(
        columns={"departure_seconds": "departure", "arrival_seconds": "arrival"}
    )
    return journeys, rides.assign(
        from_call=call[rides["first_segment"]], to_call=call[rides["last_segment"]] + 1
    )
