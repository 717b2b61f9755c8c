"""Stops that cannot be where they say."""

import numpy as np
import pytest

from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import misplaced
from gtfs_seat.network.changes import changes
from gtfs_seat.network.geometry import segment_lines
from gtfs_seat.network.places import twins
from tests.adapters.gtfs.reading import issue_with, only_error, read, schedule
from tests.feeds import every_segment, write_gtfs

FAR = 3_000_000
FIVE = "A 08:00, B 08:02, C 08:04, D 08:06, E 08:08"


def blamed(found):
    stops = found.timetable.stops
    return "".join(sorted(stops["stop_id"][misplaced(stops)]))


def walks(timetable):
    """The minutes of each change between two different stops."""
    found, ids = changes(timetable, Walk(), every_segment(timetable)), timetable.stops["stop_id"]
    links = zip(found.link_node, found.link_queue, found.link_minutes, strict=True)
    return {(ids[node], ids[queue]): minutes for node, queue, minutes in links if node != queue}


@pytest.mark.parametrize(
    ("trip", "stops", "wrong"),
    [
        (FIVE, {"C": FAR}, "C"),
        (FIVE, {"A": FAR}, "A"),
        (FIVE, {"D": FAR}, "D"),
        (FIVE, {"B": FAR, "D": FAR}, "BD"),
        (FIVE, {"D": FAR, "E": FAR + 1000}, "DE"),
        # 6 km in two minutes is within reach, but not there and back again.
        (FIVE, {"B": 1500, "C": (2000, 6000), "D": 2500}, "C"),
        ("A 08:00, B, C, D, E 08:10", {"C": (2000, 12_000)}, "C"),
        ("A 08:00, B, C, D, E 09:00", {"C": (2000, 12_000)}, "C"),
        (FIVE + ", F 08:10, G 08:12", {"C": 50_000, "D": 51_000, "A": 3000, "B": 3500}, "CD"),
        (FIVE, dict.fromkeys("ABCDE", 500), "ABCDE"),
        ("A 08:00, B 08:10", {"A": 0, "B": 0}, "AB"),
        # A spur that is given its time, times in whole minutes, and two bays of a terminus.
        ("A 08:00, B 08:02, C 08:17, D 08:32, E 08:34", {"C": (2000, 12_000)}, ""),
        ("A 08:00, B, C, B, E 09:00", {"C": (2000, 12_000)}, ""),
        ("A 08:00, B 08:00, C 08:00, D 08:01, E 08:01", {}, ""),
        ("A 08:00, B 08:02, C 08:12, D 08:14", {"C": 1000}, ""),
    ],
)
def test_the_stop_at_fault_is_named_and_no_other(tmp_path, trip, stops, wrong):
    found = read(write_gtfs(tmp_path, {"t": trip}, stops=stops))
    assert blamed(found) == wrong
    warnings = [issue for issue in found.issues if issue.severity == "warning"]
    assert [issue.code for issue in warnings] == ["bad_position"] * bool(wrong)
    assert all(f"'{stop}'" in warnings[0].message for stop in wrong)


@pytest.mark.parametrize(("route_type", "wrong"), [(3, "C"), (700, "C"), (2, ""), (101, "")])
def test_a_train_may_be_faster_than_a_bus(tmp_path, route_type, wrong):
    trips, routes = {"t": "A 07:55, B 08:00, C 08:20"}, {"R": {"route_type": route_type}}
    assert blamed(read(write_gtfs(tmp_path, trips, stops={"C": 100_000}, routes=routes))) == wrong


def test_times_are_doubted_where_other_trips_vouch_for_both_stops(tmp_path):
    trips = {"t": "A 08:00, B 08:02, C 08:02, D 08:04"}
    found = read(write_gtfs(tmp_path, trips, stops={"C": 21_000, "D": 22_000}))
    assert blamed(found) == ""
    assert "20.0 km between 'B' and 'C' in 0 minutes" in issue_with(found, "keep to the times").message


def test_stops_that_share_a_placeholder_are_neither_twins_nor_a_change(tmp_path):
    trips = {"t1": "A 08:00, P 08:10", "t2": "Q 08:15, Z 08:25"}
    found = read(write_gtfs(tmp_path, trips, stops={"P": FAR, "Q": FAR}))
    assert blamed(found) == "PQ"
    assert walks(found.timetable) == {}
    pairs = twins(found.timetable.stops, np.arange(4))
    assert pairs["row"].tolist() == pairs["stop"].tolist() == [0, 1, 2, 3]


def test_a_misplaced_platform_is_still_part_of_its_station(tmp_path):
    stops = {"S": {"location_type": 1, "at": 1000}, "B": {"parent_station": "S", "at": 1000}}
    stops["P"] = {"parent_station": "S", "at": FAR}
    trips = {"t1": "A 08:00, B 08:10", "t2": "P 08:15, Y 08:25, Z 08:30"}
    assert walks(read(write_gtfs(tmp_path, trips, stops=stops)).timetable) == {("B", "P"): 1, ("P", "B"): 1}


@pytest.mark.parametrize("stop", "ACE")
def test_no_time_or_distance_comes_from_a_misplaced_stop(tmp_path, stop):
    timetable = read(write_gtfs(tmp_path, {"t": "A 08:00, B, C, D, E 08:08"}, stops={stop: FAR})).timetable
    assert schedule(timetable) == {"t": FIVE}
    assert segment_lines(timetable, every_segment(timetable)).metres.max() == pytest.approx(1000)


def test_a_feed_with_every_stop_at_zero_is_refused(tmp_path):
    stops = dict.fromkeys("ABCDE", {"stop_lat": 0, "stop_lon": 0})
    assert "no position" in only_error(write_gtfs(tmp_path, {"t": FIVE}, stops=stops)).message


@pytest.mark.parametrize(
    ("station", "other", "family", "named"),
    [(0, 20_000, ["A"], "'F'"), (50_000, 100, ["A", "F"], "'S'"), (50_000, 20_000, [], "'A', 'F'")],
)
def test_a_platform_far_from_the_rest_of_its_station_is_no_part_of_it(
    tmp_path, station, other, family, named
):
    stops = {"S": {"location_type": 1, "at": station}, "A": {"parent_station": "S"}, "Z": 21_000}
    stops["F"] = {"parent_station": "S", "at": other}
    found = read(write_gtfs(tmp_path, {"t1": "A 08:00, Z 08:30", "t2": "F 08:00, Z 08:30"}, stops=stops))
    assert found.timetable.stops.query("parent_station == 'S'")["stop_id"].tolist() == family
    assert issue_with(found, named).code == "bad_position"


@pytest.mark.parametrize("shaped", [False, True])
def test_a_line_across_the_180th_meridian_does_not_circle_the_globe(tmp_path, shaped):
    stops = {name: {"stop_lat": 0, "stop_lon": lon} for name, lon in (("A", 179.99), ("B", -179.99))}
    feed = write_gtfs(tmp_path, {"t": "A 08:00, B 08:10"}, stops=stops, trip_fields={"t": {"shape_id": "s"}})
    if shaped:
        header = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
        (feed / "shapes.txt").write_text(header + "s,0,179.98,1\ns,0,-179.995,2\ns,0,-179.98,3\n")
    lines = segment_lines(read(feed).timetable, np.array([0]))
    assert lines.geometries[0].bounds == pytest.approx((179.99, 0, 180.01, 0))
    assert len(lines.geometries[0].coords) == 2 + shaped
    assert lines.metres[0] == pytest.approx(2224, abs=1)
