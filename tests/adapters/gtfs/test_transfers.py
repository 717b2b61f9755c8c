"""Transfer rules, pathways, and staying on board."""

import math

import pytest

from gtfs_seat.adapters.gtfs import continuations
from gtfs_seat.model.parameters import Walk
from tests.adapters.gtfs.reading import TRANSFERS, issue_with, joins, read
from tests.feeds import write_gtfs

TRIPS = {"red/1": "A 08:00, P1 08:10", "blue/1": "P2 08:15, D 08:30"}
STATION = {
    "S": {"at": 1000, "location_type": 1},
    "P1": {"at": 1000, "parent_station": "S"},
    "P2": {"at": 1072, "parent_station": "S"},
}
PATHWAYS = "from_stop_id,to_stop_id,pathway_mode,is_bidirectional,traversal_time,length,stair_count\n"


def rules(timetable):
    ids = timetable.stops["stop_id"]
    return {
        " ".join([ids[rule[0]], ids[rule[1]], *filter(None, rule[2:6])]): (
            None if math.isnan(rule[6]) else rule[6],
            rule[7],
        )
        for rule in timetable.transfers.itertuples(index=False)
    }


def station(tmp_path, transfers="", pathways="", stops=None, **options):
    files = {"transfers": TRANSFERS + transfers, "pathways": PATHWAYS + pathways}
    return read(write_gtfs(tmp_path, TRIPS, stops=STATION | (stops or {}), **files), **options)


@pytest.mark.parametrize(
    ("kind", "minutes"),
    [(",", None), ("0,", None), ("0,90", 1.5), ("1,", 0), ("2,36000", 600), ("2,", None), ("3,", math.inf)],
)
def test_each_type_gives_its_time(tmp_path, kind, minutes):
    assert rules(station(tmp_path, f"P1,P2,{kind},,,,").timetable) == {"P1 P2": (minutes, 1)}


def test_a_station_stands_for_its_platforms_unless_they_have_their_own_rule(tmp_path):
    found = station(tmp_path, "P1,P2,2,60,,,,\nS,S,2,180,,,,\n")
    assert rules(found.timetable) == {"P1 P1": (3, 1), "P1 P2": (1, 1), "P2 P1": (3, 1), "P2 P2": (3, 1)}


def test_rules_are_ranked_as_in_the_reference(tmp_path):
    scopes = [",,,", "red,,,", "red,blue,,", ",,,blue/1", ",blue,red/1,", "red,blue,red/1,blue/1"]
    found = station(tmp_path, "".join(f"P1,P2,1,,{scope}\n" for scope in scopes))
    assert {scope: rank for scope, (_, rank) in rules(found.timetable).items()} == {
        "P1 P2": 1,
        "P1 P2 red": 2,
        "P1 P2 red blue": 3,
        "P1 P2 blue/1": 4,
        "P1 P2 blue red/1": 5,
        "P1 P2 red/1 blue/1": 6,
    }


@pytest.mark.parametrize(
    "row", ["P1,Z,3,,,,,", ",P2,3,,,,,", "P1,P2,3,,green,,,", "P1,P2,3,,,,,x", "P1,P2,4,,,,red/1,"]
)
def test_a_dangling_rule_is_dropped_and_never_widened(tmp_path, row):
    found = station(tmp_path, row)
    assert rules(found.timetable) == {} and joins(found.timetable) == {}
    assert issue_with(found, "Dropped 1 row").line == 2


HALL = {"hall": {"location_type": 3, "parent_station": "S", "stop_lat": "", "stop_lon": ""}}


def test_pathways_give_the_quickest_way_in_each_direction(tmp_path):
    ways = "P1,hall,2,1,90,,\nP1,hall,4,0,30,,\nhall,P2,1,1,60,,\nP1,P2,1,1,600,,\n"
    assert rules(station(tmp_path, pathways=ways, stops=HALL).timetable) == {
        "P1 P2": (1.5, 0),
        "P2 P1": (2.5, 0),
    }


@pytest.mark.parametrize(
    ("way", "seconds"),
    [("1,0,,120,", 120), ("1,0,,,", 144), ("2,0,,10,-45", 45), ("5,0,,2,", 60), ("6,0,,0,", 0)],
)
def test_a_pathway_without_a_time_is_estimated(tmp_path, way, seconds):
    found = station(tmp_path, pathways=f"P1,P2,{way}", walk=Walk(speed=60, detour=2))
    assert rules(found.timetable) == {"P1 P2": (seconds / 60, 0)}


def test_boarding_areas_stand_for_their_platform(tmp_path):
    areas = dict.fromkeys(["front", "rear"], {"location_type": 4, "parent_station": "P1"})
    found = station(tmp_path, pathways="front,P2,1,0,120,,\nrear,P2,1,0,60,,\n", stops=areas)
    assert rules(found.timetable) == {"P1 P2": (1, 0)}


def test_a_stated_time_beats_a_pathway_but_a_recommendation_does_not(tmp_path):
    found = station(tmp_path, "P1,P2,2,60,,,,\nP2,P1,0,,,,,\n", "P1,P2,1,1,240,,")
    assert rules(found.timetable) == {"P1 P2": (1, 1), "P2 P1": (4, 0)}


PLACES = {"A": 0, "A2": (0, 30), "B": 1000, "C": 2000, "C2": 2100, "C3": 2200, "D": 3000}
FIRST = {"red/1": "A 08:00, B 08:05, C 08:10"}


def block(tmp_path, trips, transfers="", fields=None, **files):
    fields = {trip: {"block_id": "b"} | (fields or {}).get(trip, {}) for trip in trips}
    return write_gtfs(
        tmp_path, trips, stops=PLACES, trip_fields=fields, transfers=TRANSFERS + transfers, **files
    )


@pytest.mark.parametrize(
    ("trip", "calls", "stays"),
    [
        ("blue/2", "C 08:10, D 08:40", True),
        ("blue/2", "C2 08:25, D 08:40", True),
        ("red/2", "C 08:12, D 08:40", True),
        ("blue/2", "C 08:12, B 08:20, D 08:40", True),
        ("blue/2", "C 08:26, D 08:40", False),
        ("blue/2", "C 08:09, D 08:40", False),
        ("blue/2", "C3 08:12, D 08:40", False),
        ("blue/2", "C 08:12, B 08:20, A2 08:40", False),
        ("red/2", "C 08:12, B 08:20", False),
    ],
)
def test_a_block_joins_trips_only_where_riders_would_stay(tmp_path, trip, calls, stays):
    found = joins(read(block(tmp_path, {trip: calls} | FIRST)).timetable)
    assert found == ({"red/1": trip} if stays else {})


def test_the_other_direction_of_a_route_is_turning_back(tmp_path):
    fields = {"red/1": {"direction_id": 0}, "red/2": {"direction_id": 1}}
    assert joins(read(block(tmp_path, FIRST | {"red/2": "C 08:12, D 08:40"}, fields=fields)).timetable) == {}


def test_laps_of_a_loop_join_until_the_chain_is_too_long(tmp_path, monkeypatch):
    monkeypatch.setattr(continuations, "LONGEST_CHAIN", 9)
    laps = {f"t{h}": f"A {h}:00, B {h}:20, C {h}:40, A {h}:55" for h in range(5)}
    found = read(block(tmp_path, laps))
    assert joins(found.timetable) == {"t0": "t1", "t1": "t2", "t3": "t4"}
    assert issue_with(found, "At 1 more they change")


def test_type_4_always_joins_and_beats_the_block(tmp_path):
    trips = FIRST | {"blue/2": "C 08:12, D 08:20", "red/3": "C3 09:00, A 09:10"}
    assert joins(read(block(tmp_path, trips, ",,4,,,,red/1,red/3")).timetable) == {"red/1": "red/3"}


def test_type_5_never_joins(tmp_path):
    path = block(tmp_path, FIRST | {"blue/2": "C 08:12, D 08:20"}, "C,C,5,,,,red/1,blue/2")
    timetable = read(path).timetable
    assert joins(timetable) == {} and rules(timetable) == {}


def test_of_a_split_or_merge_the_closest_pair_joins(tmp_path):
    trips = FIRST | {"x": "C 08:14, D 08:20", "y": "C 08:12, D 08:20", "z": "A 07:00, C 08:05"}
    links = ",,4,,,,red/1,x\n,,4,,,,red/1,y\n,,4,,,,z,y\n"
    found = read(write_gtfs(tmp_path, trips, transfers=TRANSFERS + links))
    assert joins(found.timetable) == {"red/1": "y"}
    assert issue_with(found, "2 in-seat transfer(s) became ordinary changes")


def test_type_4_reaches_into_the_next_service_day(tmp_path):
    trips = {"late": "A 23:30, B 24:05", "early": "B 00:10, C 00:30"}
    found = read(write_gtfs(tmp_path, trips, transfers=TRANSFERS + ",,4,,,,late,early"))
    assert joins(found.timetable) == {"late@-1d": "early"}
    assert [issue for issue in found.issues if issue.severity != "info"] == []


def test_type_4_joins_each_repeat_to_the_next(tmp_path):
    repeats = "trip_id,start_time,end_time,headway_secs\nt,06:00:00,06:40:00,600\n"
    files = {"frequencies": repeats, "transfers": TRANSFERS + ",,4,,,,t,t"}
    found = joins(read(write_gtfs(tmp_path, {"t": "A 00:00, B 00:10, A 00:18"}, **files)).timetable)
    assert found == {"t@06:00:00": "t@06:20:00", "t@06:10:00": "t@06:30:00"}


def test_runs_of_no_duration_do_not_form_a_ring(tmp_path):
    trips = {"x": "A 08:00, B 08:00", "y": "B 08:00, A 08:00"}
    path = write_gtfs(tmp_path, trips, transfers=TRANSFERS + ",,4,,,,x,y\n,,4,,,,y,x\n")
    assert joins(read(path).timetable) == {"x": "y"}


def test_a_continuation_beyond_the_period_is_cut(tmp_path):
    path = block(tmp_path, FIRST | {"blue/2": "C 08:12, D 08:20"})
    assert joins(read(path, period=(0, 8 * 3600)).timetable) == {}
