"""Where riders can go after getting off a vehicle, and how long it takes them to join the next queue.

Without a rule, a change at one stop takes `min_change`, and one between stops of a station or within
`transfer_radius` takes the walk, or `min_change` if that is longer. A rule of rank 0 replaces the walk, at
any distance. Other rules replace the whole time; of two of equal rank, the slower holds.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import Timetable, misplaced
from gtfs_seat.network.distance import count_within, metres_between, on_sphere, pairs_within, walk_minutes
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import located

MAX_WALKS = 20_000_000  # pairs of stops; a city of 50,000 stops has under a million at the default radius
PAIR = ["from_stop", "to_stop"]
SCOPE = ["from_route_id", "to_route_id", "from_trip_id", "to_trip_id"]
LINK = ["node", "queue", "minutes", "walk"]


@dataclass(frozen=True)
class Changes:
    """Links lead from the node where a rider gets off to the queues that they can join.

    Nodes 0 to n_stops - 1 are the stops; each further node is a class of arrivals that some rule treats
    apart. Queues 0 to n_stops - 1 are the stops, and offer all their departures; each further queue offers
    only the segments that `view_queue` and `view_segment` list for it. Links are sorted by node.
    """

    arrival_node: np.ndarray
    node_count: int
    link_node: np.ndarray
    link_queue: np.ndarray
    link_minutes: np.ndarray
    link_walk_minutes: np.ndarray
    queue_stop: np.ndarray
    view_queue: np.ndarray
    view_segment: np.ndarray


def changes(timetable: Timetable, walk: Walk, call: np.ndarray) -> Changes:
    """The changes between the segments that start at the rows `call` of the timetable's calls."""
    stop_count = len(timetable.stops)
    segments = _segments(timetable, call)
    served = np.zeros(stop_count, bool)
    served[segments["from_stop"]] = served[segments["to_stop"]] = True
    rules = _rules_in_force(timetable.transfers, segments, served)
    narrow = (rules[SCOPE] != "").any(axis=1)
    pairs = _pairs(timetable.stops, served, rules[~narrow], rules[narrow], walk)
    arrival_node, nodes = _arrival_classes(segments, rules[narrow], stop_count)

    links = nodes.merge(pairs, on="from_stop").assign(queue=lambda table: table["to_stop"])
    views = _Views(segments, stop_count)
    special = pd.DataFrame(_special_links(links[links["narrow"]], rules[narrow], views), columns=LINK)
    links = links.loc[~links["narrow"] & np.isfinite(links["minutes"]), LINK]
    links = pd.concat([links, special.astype(float)]).sort_values(LINK)
    minutes = links["minutes"].to_numpy(float, copy=True)
    return Changes(
        arrival_node=arrival_node,
        node_count=len(nodes),
        link_node=links["node"].to_numpy(np.int32, copy=True),
        link_queue=links["queue"].to_numpy(np.int32, copy=True),
        link_minutes=minutes,
        link_walk_minutes=np.minimum(links["walk"].to_numpy(float), minutes),
        queue_stop=np.r_[np.arange(stop_count), views.stops].astype(np.int32),
        view_queue=np.repeat(
            np.arange(len(views.stops), dtype=np.int32) + stop_count, [len(v) for v in views.offers]
        ),
        view_segment=np.concatenate([np.zeros(0, np.int32), *views.offers]).astype(np.int32),
    )


def _segments(timetable: Timetable, call: np.ndarray) -> pd.DataFrame:
    stop, run = timetable.calls["stop"].to_numpy(), timetable.calls["run"].to_numpy()[call]
    ids = {kind: pd.Categorical(timetable.runs[f"{kind}_id"])[run] for kind in ("route", "trip")}
    return pd.DataFrame({"from_stop": stop[call], "to_stop": stop[call + 1], **ids})


def _rules_in_force(rules: pd.DataFrame, segments: pd.DataFrame, served: np.ndarray) -> pd.DataFrame:
    """The rules that can match in the period, the one that holds coming last."""
    applies = served[rules["from_stop"].to_numpy()] & served[rules["to_stop"].to_numpy()]
    for column in SCOPE:
        running = segments[column.split("_")[1]].unique().tolist()
        applies &= among(rules[column], ["", *running])
    return rules[applies].sort_values(["rank", "minutes"], na_position="first")


def _pairs(
    stops: pd.DataFrame, served: np.ndarray, broad: pd.DataFrame, narrow: pd.DataFrame, walk: Walk
) -> pd.DataFrame:
    """For each pair of stops: the `walk`, the `usual` time, and the `minutes` and `rank` of any vehicle."""
    near = _neighbours(stops, np.flatnonzero(served), walk.transfer_radius).assign(near=True)
    walks = broad[broad["rank"] == 0].drop_duplicates(PAIR, keep="last")
    timed = broad[broad["rank"] > 0].drop_duplicates(PAIR, keep="last")
    pairs = near
    for table in (
        walks[PAIR].assign(known_walk=walks["minutes"], walkable=True),
        timed[[*PAIR, "minutes", "rank"]],
        narrow[PAIR].drop_duplicates().assign(narrow=True),
    ):
        pairs = pairs.merge(table, on=PAIR, how="outer")
    lon, lat = stops["lon"].to_numpy(), stops["lat"].to_numpy()
    first, second = pairs["from_stop"].to_numpy(int), pairs["to_stop"].to_numpy(int)
    straight = walk_minutes(metres_between(lon[first], lat[first], lon[second], lat[second]), walk)
    # Only a station or a rule links a misplaced stop, and how far it is to walk is not known.
    unknown = misplaced(stops) | np.isnan(lon + lat)
    straight[unknown[first] | unknown[second]] = 0
    on_foot = np.where(pairs["known_walk"].isna(), straight, pairs["known_walk"])
    usual = np.maximum(on_foot, walk.min_change)
    linked = pairs[["near", "walkable", "rank"]].notna().any(axis=1)
    minutes = np.where(pairs["minutes"].notna(), pairs["minutes"], np.where(linked, usual, np.inf))
    return pairs[PAIR].assign(
        walk=on_foot,
        usual=usual,
        minutes=minutes,
        rank=pairs["rank"].fillna(-1),
        narrow=pairs["narrow"].notna(),
    )


def _neighbours(stops: pd.DataFrame, served: np.ndarray, radius: float) -> pd.DataFrame:
    """Ordered pairs of served stops that are one stop, in one station, or within the radius."""
    placed = served[located(stops)[served]]
    points = on_sphere(stops["lon"].to_numpy()[placed], stops["lat"].to_numpy()[placed])
    if len(points) ** 2 > MAX_WALKS and count_within(points, radius) > MAX_WALKS:
        raise InputError(
            f"More than {MAX_WALKS:,} pairs of stops lie within {radius:g} m of each other. "
            "Lower walk.transfer_radius, or check the stops' coordinates.",
            code="too_large",
        )
    first, second, _ = pairs_within(points, points, radius)
    near = pd.DataFrame({"from_stop": np.r_[served, placed[first]], "to_stop": np.r_[served, placed[second]]})
    platforms = pd.DataFrame({"station": stops["parent_station"].to_numpy()[served], "from_stop": served})
    platforms = platforms[platforms["station"] != ""]
    siblings = platforms.merge(platforms.rename(columns={"from_stop": "to_stop"}), on="station")
    return pd.concat([near, siblings[PAIR]]).drop_duplicates()


def _arrival_classes(
    segments: pd.DataFrame, rules: pd.DataFrame, stop_count: int
) -> tuple[np.ndarray, pd.DataFrame]:
    """Each segment's node, and each node's stop with the route and trip that rules know it by."""
    node = segments["to_stop"].to_numpy(np.int32, copy=True)
    nodes = pd.DataFrame({"from_stop": np.arange(stop_count), "route": "", "trip": ""})
    arrivals = segments[segments["to_stop"].isin(rules["from_stop"])]
    if len(arrivals):
        known = pd.DataFrame({"from_stop": arrivals["to_stop"]})
        for kind in ("route", "trip"):
            named = pd.MultiIndex.from_frame(rules[["from_stop", f"from_{kind}_id"]])
            is_named = pd.MultiIndex.from_frame(arrivals[["to_stop", kind]]).isin(named)
            known[kind] = arrivals[kind].astype("str").where(is_named, "")
        known = known[(known["route"] != "") | (known["trip"] != "")]
        node[known.index] = stop_count + known.groupby(list(known), sort=False).ngroup()
        nodes = pd.concat([nodes, known.drop_duplicates()], ignore_index=True)
    return node, nodes.assign(node=nodes.index)


class _Views:
    """Hands out queues that offer only some of a stop's departures, one for each distinct set."""

    def __init__(self, segments: pd.DataFrame, stop_count: int) -> None:
        self.stops: list[int] = []
        self.offers: list[np.ndarray] = []
        self._queues: dict[bytes, int] = {}
        self._stop_count = stop_count
        self._segments = segments
        self._departures: dict[int, tuple[np.ndarray, dict[tuple[str, str], list[int]]]] = {}
        self._rows: dict[int, np.ndarray] | None = None

    def departures(self, stop: int) -> tuple[np.ndarray, dict[tuple[str, str], list[int]]]:
        """A stop's segments, and the places among them that each (route, trip) of a rule matches."""
        if self._rows is None:
            self._rows = self._segments.groupby("from_stop").indices
        if stop not in self._departures:
            rows = self._rows.get(stop, np.zeros(0, np.int64))
            matches = defaultdict(list)
            routes, trips = (self._segments[kind].array[rows] for kind in ("route", "trip"))
            for place, (route, trip) in enumerate(zip(routes, trips, strict=True)):
                for key in (("", ""), (route, ""), ("", trip), (route, trip)):
                    matches[key].append(place)
            self._departures[stop] = rows, matches
        return self._departures[stop]

    def queue(self, stop: int, allowed: np.ndarray) -> int:
        if allowed.all():
            return stop
        offer = self.departures(stop)[0][allowed]
        queue = self._queues.setdefault(offer.tobytes(), self._stop_count + len(self.stops))
        if queue == self._stop_count + len(self.stops):
            self.stops.append(stop)
            self.offers.append(offer)
        return queue


def _special_links(
    links: pd.DataFrame, rules: pd.DataFrame, views: _Views
) -> Iterator[tuple[int, int, float, float]]:
    """Links between stops that have route or trip rules: one for each time that some departure needs."""
    by_arrival: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for rule in rules.itertuples(index=False):
        by_arrival[rule.from_stop, rule.to_stop, rule.from_route_id, rule.from_trip_id].append(rule)
    for link in links.itertuples(index=False):
        segments, matches = views.departures(link.to_stop)
        known_as = {("", ""), (link.route, ""), ("", link.trip), (link.route, link.trip)}
        matching = [
            (
                rule.rank,
                link.usual if np.isnan(rule.minutes) else rule.minutes,
                rule.to_route_id,
                rule.to_trip_id,
            )
            for key in known_as
            for rule in by_arrival.get((link.from_stop, link.to_stop, *key), ())
        ]
        needed = np.empty(len(segments))
        for _, minutes, route, trip in sorted([(link.rank, link.minutes, "", ""), *matching]):
            needed[matches.get((route, trip), [])] = minutes
        for minutes in np.unique(needed[np.isfinite(needed)]):
            yield link.node, views.queue(link.to_stop, needed <= minutes), minutes, link.walk
