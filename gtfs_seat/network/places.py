"""The stops at which riders from a zone, station or stop enter and leave the network."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.timetable import Timetable, misplaced
from gtfs_seat.network.distance import on_sphere, pairs_within, walk_minutes
from gtfs_seat.network.ids import among

# Platforms above one another share their coordinates, give or take rounding.
SAME_SPOT_METRES = 5.0
# Stops of one name on either side of a street or junction.
SAME_NAME_METRES = 100.0
# The furthest that a served stop is worth pointing out: about a quarter of an hour on foot.
NEARBY_METRES = 800.0


def place_links(problem: Problem) -> pd.DataFrame:
    """The walks (`place`, `stop`, `minutes`, `access`, `egress`) of each id in the demand table.

    `stop` is a row of `timetable.stops`, never a station. There is at most one row for each place, stop and
    direction, and none for a place that is unknown or has no stop in reach.
    """
    stops, walk = problem.timetable.stops, problem.parameters.walk
    places = _places(problem)
    connectors = problem.connectors[among(problem.connectors["zone_id"], places)]
    zones = problem.zones[among(problem.zones["zone_id"], places)]
    walked = pd.concat(
        [
            _stop_links(stops, _stop_places(problem), walk),
            _zone_links(stops, zones[~among(zones["zone_id"], connectors["zone_id"])], walk),
        ]
    )
    given = connectors.merge(_platforms(stops), on="stop_id").rename(columns={"zone_id": "place"})
    return _shortest(pd.concat([walked.assign(access=True, egress=True), given]))


def same_place(problem: Problem) -> np.ndarray:
    """Whether each demand row starts and ends at one place, such as twin platforms or a station and its own.

    Two stops that are merely within `walk.stop_radius` of each other are different places.
    """
    stops = problem.timetable.stops
    own = twins(stops, _stop_places(problem))
    own = pd.DataFrame({"place": stops["stop_id"].array[own["row"].to_numpy()], "stop": own["stop"]})
    shared = own.merge(own, on="stop").query("place_x != place_y")
    origin, destination = problem.demand["origin"], problem.demand["destination"]
    same = (origin == destination).to_numpy(copy=True)
    maybe = among(origin, shared["place_x"])
    pairs = pd.MultiIndex.from_arrays([origin[maybe], destination[maybe]])
    same[maybe] |= pairs.isin(pd.MultiIndex.from_frame(shared[["place_x", "place_y"]]))
    return same


def served_stops_nearby(
    timetable: Timetable,
    stop_ids: Iterable[str],
    period: tuple[float, float] = (-np.inf, np.inf),
    metres: float = NEARBY_METRES,
) -> pd.DataFrame:
    """For each of these stops or stations, the nearest other stop where a run calls in `period` (seconds).

    The columns are `place` (the id asked for), `stop_id`, `stop_name` and `metres`, which is the least
    `walk.stop_radius` that reaches it. A place with no such stop within `metres` has no row.
    """
    stops, calls = timetable.stops, timetable.calls
    usable = (calls["pickup"] | calls["drop_off"]) & calls["departure"].between(*period)
    rows = np.flatnonzero(among(stops["stop_id"], list(stop_ids)))
    near = _within_walk(stops, rows, metres)
    near = near[near["stop"].isin(calls["stop"][usable].unique())]
    near = near.merge(twins(stops, rows)[["row", "stop"]], how="left", indicator=True)
    near = near[near["_merge"] == "left_only"].sort_values(["row", "metres"]).drop_duplicates("row")
    found = stops.iloc[near["stop"]][["stop_id", "stop_name"]].reset_index(drop=True)
    found.insert(0, "place", stops["stop_id"].array[near["row"].to_numpy()])
    return found.assign(metres=np.ceil(near["metres"].to_numpy()))


def twins(stops: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """Each of these `row`s of `stops` with every `stop` that counts as the same place, `metres` away.

    Those are a station's platforms; and for a stop, itself, its station's other platforms, stops on the
    same spot, and stops of the same name close by.
    """
    chosen = stops.iloc[rows]
    station = chosen["parent_station"].where(chosen["parent_station"] != "", chosen["stop_id"])
    family = pd.DataFrame({"row": rows, "stop_id": station.to_numpy()}).merge(_platforms(stops), on="stop_id")
    plain = rows[chosen["location_type"].to_numpy() == 0]
    point, stop, metres = _stops_within(stops, stops.iloc[plain], SAME_NAME_METRES)
    name = stops["stop_name"].str.casefold().to_numpy()
    same_spot = metres <= SAME_SPOT_METRES
    same_name = (name[plain[point]] == name[stop]) & (name[stop] != "")
    near = pd.DataFrame({"row": plain[point], "stop": stop, "metres": np.where(same_spot, 0.0, metres)})
    pairs = pd.concat([family[["row", "stop"]].assign(metres=0.0), near[same_spot | same_name]])
    return pairs.drop_duplicates(["row", "stop"], ignore_index=True)


def _platforms(stops: pd.DataFrame) -> pd.DataFrame:
    """Each `stop` under its own id and under its station's."""
    plain = stops[stops["location_type"] == 0]
    children = plain[plain["parent_station"] != ""]
    ids = pd.concat([plain["stop_id"], children["parent_station"]])
    return pd.DataFrame({"stop_id": ids.array, "stop": ids.index})


def _places(problem: Problem) -> pd.Index:
    return pd.Index(problem.demand["origin"].unique()).union(problem.demand["destination"].unique())


def _stop_places(problem: Problem) -> np.ndarray:
    """The rows of the stops and stations that the demand names. A zone of the same id comes first."""
    places = _places(problem).difference(problem.zones["zone_id"]).difference(problem.connectors["zone_id"])
    return np.flatnonzero(among(problem.timetable.stops["stop_id"], places))


def _within_walk(stops: pd.DataFrame, rows: np.ndarray, metres: float) -> pd.DataFrame:
    """As `twins`, for the stops so close to each row's own position."""
    point, stop, apart = _stops_within(stops, stops.iloc[rows], metres)
    return pd.DataFrame({"row": rows[point], "stop": stop, "metres": apart})


def _stop_links(stops: pd.DataFrame, rows: np.ndarray, walk: Walk) -> pd.DataFrame:
    pairs = twins(stops, rows)
    if walk.stop_radius:
        pairs = pd.concat([pairs, _within_walk(stops, rows, walk.stop_radius)])
    place = stops["stop_id"].to_numpy()[pairs["row"]]
    return _walks(place, pairs["stop"].to_numpy(), pairs["metres"].to_numpy(), walk)


def _zone_links(stops: pd.DataFrame, zones: pd.DataFrame, walk: Walk) -> pd.DataFrame:
    zone, stop, metres = _stops_within(stops, zones, walk.zone_radius)
    if "outline" in zones and (zones["outline"] != "").any():
        import shapely

        outlines = shapely.from_wkt(np.where(zones["outline"] == "", None, zones["outline"]))
        plain = np.flatnonzero((stops["location_type"] == 0) & located(stops))
        points = shapely.points(stops[["lon", "lat"]].to_numpy()[plain])
        around, inside = shapely.STRtree(points).query(outlines, predicate="intersects")
        across = np.linalg.norm(_in_space(zones)[around] - _in_space(stops)[plain[inside]], axis=1)
        zone, stop, metres = np.r_[zone, around], np.r_[stop, plain[inside]], np.r_[metres, across]
    return _walks(zones["zone_id"].to_numpy()[zone], stop, metres, walk)


def _walks(place: np.ndarray, stop: np.ndarray, metres: np.ndarray, walk: Walk) -> pd.DataFrame:
    minutes = walk_minutes(metres, walk)
    return pd.DataFrame({"place": pd.Series(place, dtype="str"), "stop": stop, "minutes": minutes})


def _stops_within(
    stops: pd.DataFrame, points: pd.DataFrame, metres: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions in `points` and in `stops` of the pairs so close in a straight line, and their distances."""
    plain = np.flatnonzero((stops["location_type"] == 0) & located(stops))
    placed = np.flatnonzero(located(points))
    point, stop, apart = pairs_within(_in_space(points)[placed], _in_space(stops)[plain], metres)
    return placed[point], plain[stop], apart


def located(points: pd.DataFrame) -> np.ndarray:
    """Whether each stop or zone has a position that walks can be measured from."""
    lon, lat = points["lon"].to_numpy(), points["lat"].to_numpy()
    # Feeds put stops of unknown position at 0, 0.
    return np.isfinite(lon) & np.isfinite(lat) & ((lon != 0) | (lat != 0)) & ~misplaced(points)


def _in_space(points: pd.DataFrame) -> np.ndarray:
    return on_sphere(points["lon"], points["lat"])


def _shortest(links: pd.DataFrame) -> pd.DataFrame:
    """The shortest walk in each direction, as one row where the two are equal."""
    links = links.astype({"stop": "int64", "minutes": "float64", "access": "bool", "egress": "bool"})
    ways = [
        links[links[way]]
        .groupby(["place", "stop"], as_index=False)["minutes"]
        .min()
        .assign(access=way == "access", egress=way == "egress")
        for way in ("access", "egress")
    ]
    return pd.concat(ways).groupby(["place", "stop", "minutes"], as_index=False).max()
