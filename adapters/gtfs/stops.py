"""stops.txt: stops and stations, and the entrances, nodes and boarding areas that pathways use."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.gtfs.table import Table
from gtfs_seat.network.ids import among

STOP, STATION, ENTRANCE, BOARDING_AREA = 0, 1, 2, 4
ASTRAY_DEGREES = 5.0  # a stop at 0, 0 has no real position if the middle of the network is further off


def read_locations(table: Table, stop_times: Table) -> pd.DataFrame:
    """Stops and stations first. `platform` is the row of the stop at which a call here is made, or -1."""
    table = table.unique("stop_id")
    kind = table.choice("location_type", BOARDING_AREA)
    called = np.isin(np.arange(len(table)), np.unique(stop_times.find("stop_id", table.text("stop_id"))))
    locations = table.frame("stop_id", "stop_code", "stop_name", "parent_station", "zone_id").assign(
        lon=table.numbers("stop_lon", -180, 180, blank=np.nan),
        lat=table.numbers("stop_lat", -90, 90, blank=np.nan),
        location_type=kind.astype(np.int64),
        line=table.lines,
    )
    _check_parents(locations, table)
    keep = _place(locations, table, called)
    called_stations = called & (kind == STATION)
    message = "Trips call at a station, not a platform, in {rows}: {values}. The station was used as a stop."
    table.report(called_stations, "warning", "stop_id", message, code="repaired")
    locations = _with_platforms(locations.assign(calls_at=locations["stop_id"]), called_stations & keep, keep)

    locations = locations.iloc[np.argsort(locations["location_type"] > STATION, kind="stable")]
    locations = locations.reset_index(drop=True)
    calls_at = locations.pop("calls_at").where(
        locations["location_type"] != BOARDING_AREA, locations["parent_station"]
    )
    platform = pd.Index(locations["stop_id"]).get_indexer(calls_at)
    is_stop = (platform >= 0) & (locations["location_type"].to_numpy()[platform] == STOP)
    return locations.assign(platform=np.where(is_stop, platform, -1))


def _check_parents(locations: pd.DataFrame, table: Table) -> None:
    kind = locations["location_type"].to_numpy()
    parent = table.find("parent_station", locations["stop_id"])
    expected = np.where(kind == BOARDING_AREA, STOP, STATION)
    wrong = ~table.blank("parent_station") & ((parent < 0) | (kind[parent] != expected) | (kind == STATION))
    message = "Ignored a parent_station that is unknown or of the wrong location_type in {rows}: {values}."
    table.report(wrong, "warning", "parent_station", message, code="bad_value")
    locations.loc[wrong, "parent_station"] = ""
    inside = (parent >= 0) & ~wrong & (kind == STOP)
    crowded = inside & (np.bincount(parent[inside], minlength=len(parent))[parent] > limits.MAX_PLATFORMS)
    message = f"A station has over {limits.MAX_PLATFORMS:,} platforms, the limit: {{values}}. Split it up."
    table.report(crowded, "error", "parent_station", message, code="too_large")
    locations.loc[crowded, "parent_station"] = ""


def _place(locations: pd.DataFrame, table: Table, called: np.ndarray) -> np.ndarray:
    """Fill in positions from the rest of the station. Returns the rows to keep."""
    position = ["lon", "lat"]
    placed = locations[position].dropna()
    at_zero = (locations[position] == 0).all(axis=1).to_numpy()
    elsewhere = placed[(placed != 0).any(axis=1)]
    astray = at_zero & (elsewhere.empty or elsewhere.abs().max(axis=1).median() > ASTRAY_DEGREES)
    missing = table.blank("stop_lon") | table.blank("stop_lat") | astray
    if not missing.any():
        return ~missing
    locations.loc[missing, position] = np.nan
    station = locations["parent_station"].where(locations["parent_station"] != "", locations["stop_id"])
    own = locations.set_index("stop_id")[position].reindex(station).set_axis(locations.index)
    middle = locations.groupby(station)[position].transform("mean")
    locations[position] = locations[position].fillna(own).fillna(middle)
    needed = missing & (locations["location_type"].to_numpy() <= STATION)
    lost = needed & locations[position].isna().any(axis=1).to_numpy()
    message = "Took the position from the rest of the station for {rows} with none: {values}."
    table.report(needed & ~lost, "warning", "stop_id", message, code="bad_position")
    message = "Trips call at stops that have no position ({rows}: {values}). Fill in stop_lat and stop_lon."
    table.report(lost & called, "error", "stop_id", message, code="bad_position")
    table.report(
        lost & ~called,
        "warning",
        "stop_id",
        "Dropped {rows} with no position or trips: {values}.",
        code="bad_position",
    )
    return ~lost | called


def _with_platforms(locations: pd.DataFrame, called_stations: np.ndarray, keep: np.ndarray) -> pd.DataFrame:
    """A station that trips call at becomes a stop or, if it has platforms, gains one more."""
    ids = locations["stop_id"]
    has_platforms = among(ids, locations.loc[locations["location_type"] == STOP, "parent_station"])
    locations.loc[called_stations & ~has_platforms, "location_type"] = STOP
    parents = called_stations & has_platforms
    added = ids[parents] + "/platform"
    while among(added, ids).any():
        added += "'"
    locations.loc[parents, "calls_at"] = added
    platforms = locations[parents].assign(stop_id=added, parent_station=ids[parents], location_type=STOP)
    return pd.concat([locations[keep], platforms], ignore_index=True)
