"""pathways.txt: the quickest walk between each two platforms that pathways connect."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.table import LARGEST, Table
from gtfs_seat.model.parameters import Walk
from gtfs_seat.network.distance import metres_between

# Assumed, for a pathway that gives no traversal_time.
SECONDS_PER_STAIR = 1.0
LIFT_SECONDS = 60.0  # waiting and riding
UNKNOWN_SECONDS = 10.0  # with no length, stairs or positions to go by
LIFT = 5
LONGEST_SECONDS = 1800.0  # where stations are linked in a long row, nobody walks from end to end
WALK = ["from_stop", "to_stop", "minutes"]


def platform_walks(table: Table, locations: pd.DataFrame, walk: Walk) -> pd.DataFrame:
    """`from_stop`, `to_stop` and `minutes`, rounded up to whole seconds."""
    if not len(table):
        return pd.DataFrame(np.zeros((0, 3)), columns=WALK)
    # Slow to import, and few feeds need it.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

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
    edges = edges.groupby(["first", "second"], as_index=False).min()
    graph = csr_array((edges["seconds"], (edges["first"], edges["second"])), shape=(len(ids), len(ids)))
    platform = locations["platform"].to_numpy()
    part = connected_components(graph, directed=False)[1]
    nodes_of_part = pd.Series(part).groupby(part).indices

    found = [np.zeros((0, 3))]
    for number in np.unique(part[first]):
        nodes = nodes_of_part[number]
        ends = np.flatnonzero(platform[nodes] >= 0)
        times = dijkstra(graph[nodes][:, nodes], indices=ends, limit=LONGEST_SECONDS)[:, ends]
        start, end = np.nonzero(np.isfinite(times))
        stops = platform[nodes[ends]]
        found.append(np.column_stack([stops[start], stops[end], times[start, end]]))
    walks = pd.DataFrame(np.concatenate(found), columns=WALK)
    walks = (
        walks[walks["from_stop"] != walks["to_stop"]].groupby(["from_stop", "to_stop"], as_index=False).min()
    )
    return walks.assign(minutes=np.ceil(walks["minutes"].round(3)) / 60)


def _seconds(
    table: Table, locations: pd.DataFrame, first: np.ndarray, second: np.ndarray, walk: Walk
) -> np.ndarray:
    given = table.numbers("traversal_time", blank=np.nan)
    length = table.numbers("length", blank=np.nan)
    stairs = np.abs(table.numbers("stair_count", -LARGEST, blank=0, severity="warning"))
    is_lift = table.choice("pathway_mode", 7) == LIFT
    lon, lat = locations["lon"].to_numpy(), locations["lat"].to_numpy()
    straight = metres_between(lon[first], lat[first], lon[second], lat[second]) * walk.detour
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
