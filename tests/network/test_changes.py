import math
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import COLUMNS
from gtfs_seat.network import changes as module
from gtfs_seat.network.changes import changes
from tests.feeds import DATE, every_segment, write_gtfs

WALK = Walk(speed=50, detour=1.25, transfer_radius=250, min_change=2)  # 40 m a minute, as the crow flies
HEADER = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id\n"


def links_from(timetable, stop, call=None):
    found = changes(timetable, WALK, every_segment(timetable) if call is None else call)
    ids = timetable.stops["stop_id"]
    rows = np.flatnonzero(found.link_node == list(ids).index(stop))
    return {
        ids[found.link_queue[row]]: (
            round(found.link_minutes[row], 6),
            round(found.link_walk_minutes[row], 6),
        )
        for row in rows
    }


@pytest.fixture
def square(tmp_path):
    def make(rules=""):
        stops = {"A": {"parent_station": "S"}, "near": 40, "edge": 240, "far": 400, "idle": 10}
        stops |= {"S": {"location_type": 1}, "sibling": {"at": -600, "parent_station": "S"}}
        trips = {"red/1": "far 08:00, A 08:10, near 08:20", "blue/1": "A 08:30, edge 08:35, sibling 08:40"}
        return read_timetable(
            write_gtfs(tmp_path, trips, stops=stops, transfers=HEADER + rules), DATE
        ).timetable

    return make


def test_without_rules_riders_walk_within_the_radius_or_the_station(square):
    assert links_from(square(), "A") == {"A": (2, 0), "near": (2, 1), "edge": (6, 6), "sibling": (15, 15)}


def test_rules_replace_the_time_forbid_a_change_or_add_one(square):
    timetable = square("A,A,1,,,\nA,near,3,,,\nA,edge,2,180,,\nA,far,0,,,\nA,idle,0,,,\n")
    assert links_from(timetable, "A") == {"A": (0, 0), "edge": (3, 3), "far": (10, 10), "sibling": (15, 15)}


def test_only_stops_served_in_the_period_are_linked(square):
    assert links_from(square(), "A", np.array([0, 1])).keys() == {"A", "near"}
    assert links_from(square("A,A,2,300,red,blue\n"), "A", np.zeros(0, int)) == {}


def test_a_route_rule_gives_its_arrivals_a_node_and_their_departures_a_queue(square):
    timetable = square("A,A,2,300,red,blue\n")
    found = changes(timetable, WALK, every_segment(timetable))
    node = queue = len(timetable.stops)
    assert found.arrival_node[0] == node == found.node_count - 1
    stop = list(timetable.stops["stop_id"]).index("A")
    here = (found.link_node == node) & (found.queue_stop[found.link_queue] == stop)
    assert list(zip(found.link_queue[here], found.link_minutes[here], strict=True)) == [(stop, 5), (queue, 2)]
    assert (list(found.view_queue), list(found.view_segment)) == ([queue], [1])


def test_too_many_walks_are_refused(square, monkeypatch):
    monkeypatch.setattr(module, "MAX_WALKS", 6)
    with pytest.raises(InputError, match="Lower walk.transfer_radius"):
        links_from(square(), "A")


def random_timetable(folder, rng):
    east = {stop: rng.choice([0, 60, 200, 500, 900]) for stop in "ABCD"}
    trips = {
        f"{rng.choice('rgb')}/{n}": ", ".join(
            f"{stop} 08:0{i}" for i, stop in enumerate(rng.choices("ABCD", k=3))
        )
        for n in range(6)
    }
    timetable = read_timetable(write_gtfs(folder, trips, stops=east), DATE).timetable
    rules = []
    for _ in range(rng.randint(0, 25)):
        scope = [rng.choice([("", ""), (rng.choice("rgb"), ""), ("", rng.choice(list(trips)))]) for _ in "ab"]
        (from_route, from_trip), (to_route, to_trip) = scope
        minutes, rank = rng.choice([0, 1, 3, 7, math.inf, math.nan]), rng.randint(1, 3)
        rules.append(
            (rng.randrange(4), rng.randrange(4), from_route, to_route, from_trip, to_trip, minutes, rank)
        )
    rules += [(rng.randrange(4), rng.randrange(4), "", "", "", "", rng.choice([0.5, 4]), 0) for _ in range(3)]
    table = pd.DataFrame(rules, columns=list(COLUMNS["transfers"])).astype(COLUMNS["transfers"])
    return replace(timetable, transfers=table), [east[stop] for stop in timetable.stops["stop_id"]]


def literal_minutes(rules, east, arrival, departure):
    """The time of one change, from (stop, route, trip) to another, by looking at every rule."""
    matching = [
        rule
        for rule in rules
        if (rule.from_stop, rule.to_stop) == (arrival[0], departure[0])
        and rule.from_route_id in ("", arrival[1])
        and rule.from_trip_id in ("", arrival[2])
        and rule.to_route_id in ("", departure[1])
        and rule.to_trip_id in ("", departure[2])
    ]
    metres = abs(east[arrival[0]] - east[departure[0]])
    usual = max(max((rule.minutes for rule in matching if rule.rank == 0), default=metres / 40), 2)
    if not matching:
        return usual if metres <= 250 else math.inf
    return max((r.rank, usual if r.rank == 0 or math.isnan(r.minutes) else r.minutes) for r in matching)[1]


@pytest.mark.parametrize("seed", range(30))
def test_every_change_takes_the_time_that_the_rules_give_it(tmp_path, seed):
    timetable, east = random_timetable(tmp_path, random.Random(seed))
    call = every_segment(timetable)
    found = changes(timetable, WALK, call)
    stop = timetable.calls["stop"].to_numpy()
    vehicle = timetable.runs[["route_id", "trip_id"]].to_numpy()[timetable.calls["run"].to_numpy()[call]]
    offers = [frozenset(np.flatnonzero(stop[call] == queue)) for queue in range(4)]
    views = [
        frozenset(found.view_segment[found.view_queue == queue]) for queue in range(4, len(found.queue_stop))
    ]
    assert len(set(views)) == len(views)
    assert all(view and view < offers[at] for view, at in zip(views, found.queue_stop[4:], strict=True))
    assert (np.diff(found.link_node) >= 0).all() and (found.link_walk_minutes <= found.link_minutes).all()
    rules = list(timetable.transfers.itertuples())
    for arrival, node in enumerate(found.arrival_node):
        links = np.flatnonzero(found.link_node == node)
        for departure in range(len(call)):
            times = [
                found.link_minutes[n] for n in links if departure in (offers + views)[found.link_queue[n]]
            ]
            ends = (stop[call[arrival] + 1], *vehicle[arrival]), (stop[call[departure]], *vehicle[departure])
            assert min(times, default=math.inf) == pytest.approx(literal_minutes(rules, east, *ends))
