"""Demand given at a stop, and the other stops that it may walk to."""

import pytest

import gtfs_seat as gs
from gtfs_seat.network.places import place_links, same_place, served_stops_nearby
from tests.studies.toys import PLAIN_COSTS, toy

# X has no service. 360 m take 360 × 1.3 / 72 = 6.5 minutes.
STOPS = {"X": 0, "A": 360, "B": 700, "C": 5000, "Y": 5360, "C2": 5001}
TRIPS = {"t1": "A 08:10, B 08:12, C 08:30", "t2": "B 18:00, C 18:20"}


def town(folder, radius, *demand):
    params = PLAIN_COSTS | {"walk": {"stop_radius": radius}, "time": {"slice": 0, "delta": 0.5}}
    return toy(folder, TRIPS, demand, stops=STOPS, options={"params": params})


@pytest.mark.parametrize(
    ("radius", "walks"), [(0, {"X": 0}), (359, {"X": 0}), (361, {"X": 0, "A": pytest.approx(6.5)})]
)
def test_a_stop_reaches_others_within_the_radius(tmp_path, radius, walks):
    problem = town(tmp_path, radius, "X C 5 08:00")
    links = place_links(problem).query("place == 'X' and access and egress")
    assert dict(zip(problem.timetable.stops.stop_id[links.stop], links.minutes, strict=True)) == walks


def test_riders_walk_from_and_to_stops_without_service(tmp_path):
    assert gs.assign(town(tmp_path, 0, "X Y 5 08:03:30"), threads=1).trip_segments.load.sum() == 0
    result = gs.assign(town(tmp_path, 400, "X Y 5 08:03:30"), threads=1)
    assert result.trip_segments.query("trip_id == 't1'").load.tolist() == [5, 5]
    # Two walks of 6.5 minutes at twice the cost, and 20 minutes on board.
    assert result.demand.cost.tolist() == pytest.approx([46])


def test_stops_within_a_walk_of_each_other_are_still_two_places(tmp_path):
    problem = town(tmp_path, 400, "A B 1 08:00", "X B 1 08:00", "C C2 1 08:00", "A A 1 08:00")
    assert same_place(problem).tolist() == [False, False, True, True]


def test_the_nearest_stop_with_service_in_the_period_is_found(tmp_path):
    timetable = town(tmp_path, 0, "A C 1 08:00").timetable
    found = served_stops_nearby(timetable, ["X", "C", "unknown"])
    assert found.to_numpy().tolist() == [["X", "A", "Stop A", pytest.approx(360, abs=1)]]
    evening = 17 * 3600, 19 * 3600
    assert served_stops_nearby(timetable, ["X"], evening).stop_id.tolist() == ["B"]
    assert served_stops_nearby(timetable, ["X"], evening, metres=500).empty
