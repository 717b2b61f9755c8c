"""pathways.txt: the quickest walk between each two platforms that pathways connect."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.stops import ENTRANCE, STOP
from gtfs_seat.adapters.gtfs.table import LARGEST, Table
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import misplaced
from gtfs_seat.model.wording import counted
from gtfs_seat.network.distance import metres_between, walk_minutes

# Assumed, for a pathway that gives no traversal_time.
SECONDS_PER_STAIR = 1.0
LIFT_SECONDS = 60.0  # waiting and riding
UNKNOWN_SECONDS = 10.0  # with no length, stairs or positions to go by
LIFT = 5
LONGEST_SECONDS = 1800.0  # where stations are linked in a long row, nobody walks from end to end
WALK = ["from_stop", "to_stop", "minutes"]


def platform_walks(table: Table, locations: pd.DataFrame, walk: Walk) -> pd.DataFrame:
    """`from_stop`, `to_stop` and `minutes`, rounded up to whole seconds.

    A station's pathways are all of its connections. Where none joins two of its platforms, riders go out
    to the street and in again.
    """
    if not len(table):
        return pd.DataFrame(np.zeros((0, 3)), columns=WALK)
    ids = locations["stop_id"]
    table = table.drop_unknown("from_stop_id", ids, "stops.txt").drop_unknown("to_stop_id", ids, "stops.txt")
    first, second = table.find("from_stop_id", ids), table.find("to_stop_id", ids)
    seconds = _seconds(table, locations, first, second, walk)
    back = table.choice("is_bidirectional", 1) == 1
    edges = pd.DataFrame(
        {
            "first": np.r_[first, second[back]],
            "second": np.r_[second, first[back]],
            "seconds": np.r_[seconds, seconds[back]],
        }
    )
    walks = _quickest(edges, locations)
    platforms = _platform_pairs(locations, np.r_[first, second])
    apart = platforms[~_listed(platforms, walks)]
    if len(apart):
        outside = _quickest(pd.concat([edges, _streets(locations, walk)]), locations)
        walks = pd.concat([walks, outside[_listed(outside, apart)]])
        if len(cut_off := apart[~_listed(apart, outside)]):
            one, other = ids.iloc[cut_off.iloc[0][WALK[:2]]]
            message = (
                f"No pathways lead between {counted(len(cut_off), 'pair')} of platforms, even by the "
                f"street, such as from {one!r} to {other!r}. A straight walk was assumed. Add the pathways "
                "that are missing."
            )
            table.note("warning", message, code="bad_transfer")
    return walks.assign(minutes=np.ceil(walks["minutes"].round(3)) / 60)


def _listed(pairs: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    one, other = (pd.MultiIndex.from_frame(each[WALK[:2]].astype(np.int64)) for each in (pairs, others))
    return one.isin(other)


def _pairs_by_station(locations: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    inside = locations.loc[chosen & (locations["parent_station"] != ""), "parent_station"]
    pairs = inside.rename_axis("from_stop").reset_index().merge(inside.rename_axis("to_stop").reset_index())
    return pairs[pairs["from_stop"] != pairs["to_stop"]]


def _platform_pairs(locations: pd.DataFrame, on_pathways: np.ndarray) -> pd.DataFrame:
    """Each two platforms of the stations that have a pathway."""
    platform = locations["platform"].to_numpy()[on_pathways]
    stations = locations["parent_station"].iloc[np.r_[on_pathways, platform[platform >= 0]]].unique()
    is_platform = locations["location_type"] == STOP
    return _pairs_by_station(locations, is_platform & locations["parent_station"].isin(stations))


def _streets(locations: pd.DataFrame, walk: Walk) -> pd.DataFrame:
    """The walks between the entrances of each station."""
    pairs = _pairs_by_station(locations, locations["location_type"] == ENTRANCE)
    first, second = pairs["from_stop"].to_numpy(), pairs["to_stop"].to_numpy()
    seconds = walk_minutes(_straight_metres(locations, first, second), walk) * 60
    return pd.DataFrame(
        {"first": first, "second": second, "seconds": np.nan_to_num(seconds, nan=UNKNOWN_SECONDS)}
    )


def _straight_metres(locations: pd.DataFrame, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lon, lat = np.where(misplaced(locations), np.nan, locations["lon"]), locations["lat"].to_numpy()
    return metres_between(lon[first], lat[first], lon[second], lat[second])


def _quickest(edges: pd.DataFrame, locations: pd.DataFrame) -> pd.DataFrame:
    """The walks between platforms, still in seconds."""
    # Slow to import, and few feeds need it.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    edges = edges.groupby(["first", "second"], as_index=False).min()
    graph = csr_array((edges["seconds"], (edges["first"], edges["second"])), shape=(len(locations),) * 2)
    platform = locations["platform"].to_numpy()
    part = connected_components(graph, directed=False)[1]
    nodes_of_part = pd.Series(part).groupby(part).indices

    found = [np.zeros((0, 3))]
    for number in np.unique(part[edges["first"]]):
        nodes = nodes_of_part[number]
        ends = np.flatnonzero(platform[nodes] >= 0)
        times = dijkstra(graph[nodes][:, nodes], indices=ends, limit=LONGEST_SECONDS)[:, ends]
        start, end = np.nonzero(np.isfinite(times))
        stops = platform[nodes[ends]]
        found.append(np.column_stack([stops[start], stops[end], times[start, end]]))
    walks = pd.DataFrame(np.concatenate(found), columns=WALK)
    return walks[walks["from_stop"] != walks["to_stop"]].groupby(WALK[:2], as_index=False).min()


def _seconds(
    table: Table, locations: pd.DataFrame, first: np.ndarray, second: np.ndarray, walk: Walk
) -> np.ndarray:
    given = table.numbers("traversal_time", blank=np.nan)
    length = table.numbers("length", blank=np.nan)
    stairs = np.abs(table.numbers("stair_count", -LARGEST, blank=0, severity="warning"))
    is_lift = table.choice("pathway_mode", 7) == LIFT
    straight = _straight_metres(locations, first, second) * walk.detour
    level = np.where(np.isnan(length), straight, length) / walk.speed * 60
    estimate = np.fmax(level, np.where(stairs > 0, stairs * SECONDS_PER_STAIR, np.nan))
    estimate = np.where(is_lift, LIFT_SECONDS, np.nan_to_num(estimate, nan=UNKNOWN_SECONDS))
    table.report(
        np.isnan(given),
        "info",
        "traversal_time",
        "Estimated the time of {rows} that give none.",
        code="repaired",
    )
    return np.where(np.isnan(given), estimate, given)
