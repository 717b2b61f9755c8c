"""Stops that cannot be where they say, judged by their neighbours along each trip and by their station."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.blocks import BESIDE
from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.stops import STATION, STOP
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.distance import on_sphere
from gtfs_seat.network.places import SAME_SPOT_METRES
from gtfs_seat.network.speeds import furthest_metres

# A spike is a stop far from both its neighbours, which are close to each other. A real spur looks the same,
# but is given the time that it takes.
SPIKE_METRES = 2000.0
SPIKE_RATIO = 5.0  # of the way to the stop over the way between its neighbours
SPIKE_SHARE = 2 / 3  # of the top speed
UNTIMED_SPIKE_METRES = 5000.0
FEW_STOPS = 5  # that may be misplaced together, if cut off on both sides
ABROAD_METRES = 200_000.0  # a jump so long puts a whole group of stops in doubt, and not just one
STATION_METRES = 1000.0  # from a station to any part of it; the longest platforms are about this long
STILL_SECONDS = 300
NAMED = 10


def check_positions(feed: Feed, calls: pd.DataFrame) -> Feed:
    """Mark the stops that are `misplaced`, and part stations from platforms that are far from them.

    `calls` is sorted by `trip`, and has -1 for blank times.
    """
    points = on_sphere(feed.locations["lon"], feed.locations["lat"])
    wrong = _placeholders(feed, calls)
    wrong |= _out_of_reach(feed, _links(feed, calls, points), points, wrong)
    locations = _check_stations(feed, feed.locations.assign(misplaced=wrong), points)
    return replace(feed, locations=locations, stops=locations.iloc[: len(feed.stops)])


def _placeholders(feed: Feed, calls: pd.DataFrame) -> np.ndarray:
    """Stops on a spot where a vehicle would stand still from stop to stop.

    Two in a row are common, as the bays for setting down and picking up. So it takes four with different
    names, or a long time over three or over a whole trip.
    """
    trip, stop = calls["trip"].to_numpy(), calls["stop"].to_numpy()
    spot = feed.locations.groupby(["lon", "lat"], dropna=False).ngroup().to_numpy()
    name = pd.factorize(feed.locations["stop_name"].str.casefold().replace("", None))[0]
    name = np.where(name < 0, -1 - np.arange(len(name)), name)
    stay = np.cumsum((np.diff(trip, prepend=-1) != 0) | (np.diff(spot[stop], prepend=-1) != 0))
    still = np.bincount(stay)[stay] > 1
    stays = (
        calls[still].replace({"departure": {-1: np.nan}}).assign(name=name[stop[still]]).groupby(stay[still])
    )
    whole_trip = stays["stop"].transform("size") == np.bincount(trip)[trip[still]]
    takes_long = stays["arrival"].transform("max") - stays["departure"].transform("min") >= STILL_SECONDS
    doubted = stays["name"].transform("nunique") >= np.select([~takes_long, whole_trip], [4, 2], 3)
    wrong = np.isin(spot, spot[stop[still][doubted]]) & (feed.locations["location_type"] == STOP).to_numpy()
    _report(feed, np.flatnonzero(wrong), "as trips run from one to another on the very same spot")
    return wrong


def _links(feed: Feed, calls: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
    """Each `one` and `other` stop that a trip joins, and whether that is `possible` for any of them."""
    trip, stop = calls["trip"].to_numpy(), calls["stop"].to_numpy()
    row, timed = np.arange(len(calls)), (calls["arrival"] >= 0).to_numpy()
    before = np.maximum.accumulate(np.where(timed, row, 0))
    after = np.minimum.accumulate(np.where(timed, row, len(row))[::-1])[::-1]
    arrival, departure = calls["arrival"].to_numpy(), calls["departure"].to_numpy()
    route_type = feed.route_types(feed.trips["route_id"])[trip]

    def reach(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return furthest_metres(route_type[first], arrival[after[last]] - departure[before[first]])

    call = np.flatnonzero(trip[1:] == trip[:-1])
    metres = np.zeros(len(calls))
    metres[call] = np.linalg.norm(points[stop[call]] - points[stop[call + 1]], axis=1)
    possible = np.ones(len(calls), bool)
    possible[call] = metres[call] <= reach(call, call + 1)

    middle = call[np.minimum(metres[call], metres[call - 1]) > SPIKE_METRES]
    across = np.linalg.norm(points[stop[middle - 1]] - points[stop[middle + 1]], axis=1)
    along = np.cumsum(metres) - metres
    stretch = along[after[middle + 1]] - along[before[middle - 1]]
    leg = np.minimum(metres[middle], metres[middle - 1])
    too_fast = stretch > SPIKE_SHARE * reach(middle - 1, middle + 1)
    # With no time to go by, a spur is known by coming back to where it left the road.
    no_spur = ~timed[middle] & (leg > UNTIMED_SPIKE_METRES) & (across > BESIDE)
    spike = middle[(leg > SPIKE_RATIO * across) & (too_fast | no_spur)]
    possible[spike] = possible[spike - 1] = False
    ends = np.sort([stop[call], stop[call + 1]], axis=0)
    seconds = arrival[after[call + 1]] - departure[before[call]]
    links = pd.DataFrame({"one": ends[0], "other": ends[1], "metres": metres[call], "seconds": seconds})
    return links.assign(possible=possible[call]).groupby(["one", "other"], as_index=False).max()


def _out_of_reach(feed: Feed, links: pd.DataFrame, points: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The fewest stops that explain the links which no vehicle could run. Other such links are reported."""
    links = links[~known[links["one"]] & ~known[links["other"]]]
    impossible = links[~links["possible"]].sort_values("metres", ascending=False)
    if impossible.empty:
        return np.zeros(len(points), bool)
    group, doubt = _groups(links, points)
    ends = group[impossible[["one", "other"]].to_numpy()]
    suspect = np.where(doubt["rank"].to_numpy()[ends[:, 0]] > doubt["rank"].to_numpy()[ends[:, 1]], 0, 1)
    blamed, trusted = ends[np.arange(len(ends)), suspect], ends[np.arange(len(ends)), 1 - suspect]
    cut_off = (np.bincount(group) <= FEW_STOPS) & (np.bincount(ends.ravel(), minlength=len(doubt)) > 1)
    alone = (doubt["one_spot"].to_numpy() | cut_off)[blamed] | (
        impossible["metres"].to_numpy() > ABROAD_METRES
    )
    wrong = np.zeros(len(doubt), bool)
    # The best attested groups speak first: a stop is not blamed for being far from one already found wrong.
    for link in np.argsort(doubt["rank"].to_numpy()[trusted], kind="stable"):
        if alone[link] and blamed[link] != trusted[link] and not wrong[trusted[link]]:
            wrong[blamed[link]] = True
    explained = wrong[ends].any(axis=1)
    if explained.any():
        why = f"as no vehicle could run {_in_words(feed, impossible[explained].iloc[0])}"
        _report(feed, np.flatnonzero(wrong[group]), why)
    if not explained.all():
        message = (
            f"No vehicle could keep to the times between {counted((~explained).sum(), 'pair')} of stops, "
            f"such as {_in_words(feed, impossible[~explained].iloc[0])}. They were used as given. "
            "Check those times, and the stops' positions."
        )
        feed.source.log.add("warning", message, feed.tables["stop_times"].file, code="bad_trip")
    return wrong[group]


def _groups(links: pd.DataFrame, points: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
    """Stops that possible links join vouch for each other. Each group's `rank` rises with the doubt in it."""
    # Slow to import, and few feeds need it.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sound = links[links["possible"]]
    graph = coo_array((np.ones(len(sound)), (sound["one"], sound["other"])), shape=(len(points),) * 2)
    group = connected_components(graph, directed=False)[1]
    faults = np.bincount(
        links.loc[~links["possible"], ["one", "other"]].to_numpy().ravel(), None, len(points)
    )
    served = np.unique(links[["one", "other"]])
    stops = pd.DataFrame(points, columns=["x", "y", "z"]).assign(
        faults=faults, remote=np.linalg.norm(points - np.median(points[served], axis=0), axis=1)
    )
    stops["shares_spot"] = stops[faults > 0].duplicated(["x", "y", "z"], keep=False)
    stops["shares_spot"] = stops["shares_spot"].eq(True)
    by_group = stops.groupby(group)
    extent = np.linalg.norm(by_group[["x", "y", "z"]].max() - by_group[["x", "y", "z"]].min(), axis=1)
    doubt = by_group[["shares_spot", "faults", "remote"]].max().assign(one_spot=extent <= SAME_SPOT_METRES)
    doubt["smallness"] = -by_group.size().where(~doubt["one_spot"], 0)
    order = doubt.sort_values(["smallness", "shares_spot", "faults", "remote"], kind="stable").index
    return group, doubt.assign(rank=np.argsort(order))


def _in_words(feed: Feed, link: pd.Series) -> str:
    one, other = feed.locations["stop_id"].iloc[[link["one"], link["other"]]]
    minutes = counted(link["seconds"] / 60, "minute")
    return f"the {link['metres'] / 1000:,.1f} km between {one!r} and {other!r} in {minutes}"


def _check_stations(feed: Feed, locations: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
    """A platform far from its station leaves it, unless all of them agree that the station is elsewhere."""
    parent = pd.Index(locations["stop_id"]).get_indexer(locations["parent_station"])
    kind, wrong = locations["location_type"].to_numpy(), locations["misplaced"].to_numpy(copy=True)
    platform = (parent >= 0) & (kind == STOP) & ~wrong
    far = (parent >= 0) & (np.linalg.norm(points - points[parent], axis=1) > STATION_METRES)
    points = points.copy()
    for station in np.setdiff1d(parent[platform & far], parent[platform & ~far]):
        own = points[platform & (parent == station)]
        middle = np.median(own, axis=0)
        if (np.linalg.norm(own - middle, axis=1) <= STATION_METRES).mean() > 0.5:
            wrong[station], points[station] = True, middle
    _report(feed, np.flatnonzero(wrong & (kind == STATION)), "as their platforms are all far from there")

    far = (parent >= 0) & (np.linalg.norm(points - points[parent], axis=1) > STATION_METRES)
    if len(strays := np.flatnonzero(platform & far)):
        message = (
            f"Ignored the parent_station of {counted(len(strays), 'stop')} more than {STATION_METRES:,.0f} m "
            f"from it: {_names(feed, strays)}. Correct the parent_station or the position."
        )
        _log(feed, strays, message, "parent_station")
    # Entrances and the like, whose positions only serve to time pathways.
    _report(
        feed, np.flatnonzero(far & (kind > STATION) & ~wrong[parent]), "as they are far from their station"
    )
    wrong |= far & (kind > STATION)
    return locations.assign(
        misplaced=wrong, parent_station=locations["parent_station"].mask(platform & far, "")
    )


def _report(feed: Feed, rows: np.ndarray, why: str) -> None:
    if len(rows):
        message = (
            f"The position of {counted(len(rows), 'stop')} cannot be right ({_names(feed, rows)}), {why}. "
            "Vehicles still call there, but no walk, distance or time is worked out from the position. "
            "Correct stop_lat and stop_lon."
        )
        _log(feed, rows, message, "stop_lat")


def _names(feed: Feed, rows: np.ndarray) -> str:
    return listed(map(repr, feed.locations["stop_id"].iloc[rows]), NAMED)


def _log(feed: Feed, rows: np.ndarray, message: str, column: str) -> None:
    line = int(feed.locations["line"].iloc[rows[0]])
    feed.source.log.issues.append(
        Issue("warning", message, feed.tables["stops"].file, line, column, code="bad_position")
    )
