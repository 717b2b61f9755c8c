"""Which way each run goes along its route, from the stations that it passes in order.

Feeds leave `direction_id` out, fill it with one value or get it wrong, and trains change platform from one
run to the next. So `direction_id` only settles what the order of stations leaves in doubt.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gtfs_seat.model.timetable import Timetable, service_day
from gtfs_seat.network.patterns import find_patterns, run_bounds
from gtfs_seat.network.places import twins

# Two patterns must agree, or disagree, this well on the order of stations to overrule direction_id.
CLEAR_AGREEMENT = 0.6


def of_the_day(timetable: Timetable) -> np.ndarray:
    """Whether each run is the date's own, and not of the day before or after."""
    return service_day(timetable.runs.run_id) == 0


def stations(stops: pd.DataFrame) -> np.ndarray:
    """For each stop, the row of one stop that stands for its station, platforms and twins alike."""
    return _stations(_Stops(stops))


class _Stops:
    """A table of stops that equals another with the same content, as every edit asks for its stations."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self._content = pd.util.hash_pandas_object(table, index=False, categorize=False).to_numpy().tobytes()

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Stops) and self._content == other._content


@lru_cache(maxsize=2)
def _stations(known: _Stops) -> np.ndarray:
    stops = known.table
    pairs = twins(stops, np.arange(len(stops)))
    label = linked(len(stops), pairs["row"].to_numpy(), pairs["stop"].to_numpy())
    stations_first = np.argsort(stops.location_type.to_numpy() != 1, kind="stable")
    station = stations_first[np.unique(label[stations_first], return_index=True)[1]][label]
    station.setflags(write=False)
    return station


def linked(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A number for each of so many things, which those joined by these links have in common."""
    links = coo_array((np.ones(len(one)), (one.astype(np.int32), other.astype(np.int32))), (count, count))
    return connected_components(links, directed=False)[1]


def station_patterns(
    timetable: Timetable, rows: np.ndarray, station: np.ndarray, label: np.ndarray | None = None
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The stopping pattern of each of these runs, and each pattern's stations."""
    bounds = run_bounds(timetable.calls.run.to_numpy(), len(timetable.runs))
    called = station[timetable.calls.stop.to_numpy()]
    pattern, examples = find_patterns(called, bounds[rows], bounds[rows + 1], label)
    return pattern, [called[bounds[run] : bounds[run + 1]] for run in rows[examples]]


def directions(timetable: Timetable, rows: np.ndarray, station: np.ndarray | None = None) -> list[np.ndarray]:
    """These rows of `runs` by route and direction, keeping their order within each."""
    station = stations(timetable.stops) if station is None else station
    route = pd.factorize(timetable.runs.route_id, sort=True)[0]
    stated = timetable.runs.direction_id.to_numpy()
    way, groups = np.zeros(len(route), np.int64), []
    for number in np.unique(route[rows]):
        # All of the route's runs have a say, so that a run's direction does not depend on the choice.
        every = np.flatnonzero(route == number)
        pattern, stops = station_patterns(timetable, every, station, stated[every])
        ids = stated[every][np.unique(pattern, return_index=True)[1]]
        way[every] = _ways(stops, ids, np.bincount(pattern))[pattern]
        own = rows[route[rows] == number]
        found = [own[way[own] == each] for each in np.unique(way[own])]
        groups += sorted(found, key=lambda group: (stated[group].max(), group.min()))
    return groups


def towards(timetable: Timetable, rows: np.ndarray, station: np.ndarray) -> str:
    """The name of the station at which these runs end: the furthest, of the ends that are usual."""
    pattern, stops = station_patterns(timetable, rows, station)
    runs = np.bincount(pattern)
    usual = np.flatnonzero(runs * 3 >= runs.max())
    return stop_name(timetable, stops[max(usual, key=lambda each: (len(stops[each]), runs[each]))][-1])


def stop_name(timetable: Timetable, row: int) -> str:
    return timetable.stops.stop_name.iloc[row] or timetable.stops.stop_id.iloc[row]


def route_name(timetable: Timetable, route_id: str) -> str:
    route = timetable.routes[timetable.routes.route_id == route_id]
    return next(filter(None, [*route.route_short_name, *route.route_long_name]), route_id)


def _ways(stops: list[np.ndarray], stated: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Each pattern goes the way of the longer one that it agrees with best, or else a way of its own."""
    if not {0, 1} <= set(stated.tolist()):
        stated = np.full(len(stated), -1)
    way = np.arange(len(stops))
    longest_first = sorted(way.tolist(), key=lambda each: (-len(stops[each]), -runs[each]))
    for place, number in enumerate(longest_first):
        votes = np.zeros(len(stops))
        for other in longest_first[:place]:
            agreement, shared = _agreement(stops[other], stops[number])
            is_clear = abs(agreement) >= CLEAR_AGREEMENT and 2 * shared > len(set(stops[number].tolist()))
            if not is_clear and min(stated[other], stated[number]) >= 0:
                agreement = 0.5 if stated[other] == stated[number] else -0.5
            votes[way[other]] += agreement * runs[other] * (shared + 1) ** 2
        if votes.max() > 0:
            way[number] = votes.argmax()
    return way


def _agreement(stops: np.ndarray, others: np.ndarray) -> tuple[float, int]:
    """From 1, if they pass their shared stations in one order, to -1; and how many they share."""
    shared = np.intersect1d(stops, others)
    one, two = _precedence(stops, shared), _precedence(others, shared)
    if both := np.abs(one * two).sum():
        return (one * two).sum() / both, len(shared)
    # Runs that go out and back pass every pair in both orders.
    return float(len(shared) > 1 and stops[0] == others[0]), len(shared)


def _precedence(stops: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """For each pair of stations, 1 if the run leads only from one to the other, and -1 if only back."""
    calls = stops == shared[:, None]
    first, last = calls.argmax(axis=1), len(stops) - 1 - calls[:, ::-1].argmax(axis=1)
    leads = (first[:, None] < last).astype(np.int64)
    return leads - leads.T
