import numpy as np
import pytest
import shapely

from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.network.distance import metres_between
from gtfs_seat.network.geometry import match_stops, segment_lines
from tests.feeds import DATE, METRES_PER_DEGREE, every_segment, lon_lat, write_gtfs


def lines(tmp_path, calls, stops, shape):
    """Each segment's points in metres, its length, and the issues."""
    trip = ", ".join(f"{stop} 08:0{n}" for n, stop in enumerate(calls))
    path = write_gtfs(
        tmp_path, {"t": trip}, stops=stops, shapes={"s": shape}, trip_fields={"t": {"shape_id": "s"}}
    )
    timetable = read_timetable(path, DATE).timetable
    found = segment_lines(timetable, every_segment(timetable))
    points = [
        (shapely.get_coordinates(line) - lon_lat(0)) * METRES_PER_DEGREE
        for line in found.geometries[found.line]
    ]
    return (
        [list(map(tuple, each.round())) for each in points],
        list(found.metres[found.line].round()),
        found.issues,
    )


CORNER = [(0, 0), (1000, 0), (1000, 1000)]


@pytest.mark.parametrize("shape", [CORNER, CORNER[::-1]])
def test_a_segment_is_its_part_of_the_shape_however_that_is_drawn(tmp_path, shape):
    found = lines(tmp_path, "ABC", {"A": (100, 20), "B": (600, -20), "C": (1020, 700)}, shape)
    assert found == ([[(100, 0), (600, 0)], [(600, 0), (1000, 0), (1000, 700)]], [500, 1100], ())


def test_a_loop_ends_at_the_end_of_its_shape(tmp_path):
    found = lines(tmp_path, "ABA", {"A": 0, "B": (1000, 1000)}, [*CORNER, (0, 1000), (0, 0)])
    assert found[:2] == ([CORNER, [(1000, 1000), (0, 1000), (0, 0)]], [2000, 2000])


def test_out_and_back_keeps_order_where_the_other_side_is_nearer(tmp_path):
    stops = {"A": 0, "B": (400, 18), "C": (1000, 10), "D": (700, 2)}
    assert lines(tmp_path, "ABCDA", stops, [(0, 0), (1000, 0), (1000, 20), (0, 20)])[1] == [
        400,
        610,
        310,
        700,
    ]


def test_a_stop_off_the_shape_is_reached_in_straight_lines(tmp_path):
    stops = {"A": 0, "B": (300, -400), "C": 600, "D": (1000, 500)}
    points, metres, (issue,) = lines(tmp_path, "ABCD", stops, CORNER)
    assert points[:2] == [[(0, 0), (300, -400)], [(300, -400), (600, 0)]] and metres == [500, 500, 900]
    assert "2 segment(s) straight" in issue.message and "'s'" in issue.message


def test_a_stray_point_is_not_followed(tmp_path):
    assert lines(tmp_path, "AB", {}, [(0, 0), (400, 0), (0, 900_000), (600, 0), (1000, 0)])[1] == [1000]


def test_runs_share_lines_and_any_segments_may_be_asked_for(tmp_path):
    trips = {"x": "A 08:00, B 08:10, C 08:20", "y": "B 09:00, C 09:10, A 09:20"}
    timetable = read_timetable(write_gtfs(tmp_path, trips), DATE).timetable
    found = segment_lines(timetable, np.array([4, 1, 3]))
    assert list(found.metres[found.line].round()) == [2000, 1000, 1000]
    assert len(found.geometries) == 2 and found.issues == ()
    assert len(segment_lines(timetable, np.zeros(0, int)).geometries) == 0


def test_distance_from_pole_to_equator_and_over_the_date_line():
    assert metres_between(0, 90, 33, 0) == pytest.approx(10_007_557, abs=1)
    assert metres_between(179.5, 0, -179.5, 0) == pytest.approx(METRES_PER_DEGREE)


def test_under_50_of_cairns_stop_times_are_matched_far_from_their_nearest_point(shared):
    path, trips, far = shared / "feeds" / "cairns.zip", {}, 0
    # A Friday, a Saturday and a Sunday hold all of the feed's trips.
    for date in ("2014-05-30", "2014-05-31", "2014-06-01"):
        timetable = read_timetable(path, date).timetable
        places = timetable.stops[["lon", "lat"]].to_numpy()
        for run, stops in timetable.calls.groupby("run")["stop"]:
            shape = timetable.shapes[timetable.runs["shape_id"][run]]
            trips[timetable.runs["trip_id"][run]] = places[stops], shape
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(-16.9)), 1])
    known = {}
    for stops, shape in trips.values():
        key = stops.tobytes(), shape.tobytes()
        if key not in known:
            match = match_stops(stops, shape)
            assert (np.diff(match.metres_along()) >= 0).all()
            nearest = shapely.distance(shapely.points(stops * scale), shapely.linestrings(shape * scale))
            known[key] = (np.hypot(*((match.points() - stops) * scale).T) > nearest + 100).sum()
        far += known[key]
    assert sum(len(stops) for stops, _ in trips.values()) == 37_790
    assert far < 50
