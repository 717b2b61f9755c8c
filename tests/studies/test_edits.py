"""Each edit against its answer worked out on paper."""

import datetime

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.scenarios.fingerprint import digest
from tests.feeds import lon_lat
from tests.studies.toys import joins, schedule, times, toy

LINE = {
    "R/1": "A 08:00, B 08:10-08:11, C 08:20",
    "R/2": "A 08:20, B 08:32-08:33, C 08:44",
    "R/3": "A 09:00, B 09:10-09:11, C 09:20",
    "R/back": "C 08:30, B 08:39-08:40, A 08:50",
    "Q/1": "A 08:05, D 08:25",
}
WAYS = {trip: {"direction_id": int("back" in trip)} for trip in LINE}
OUT = {"route_id": "R", "direction_id": 0}


@pytest.fixture(scope="module")
def line(make):
    return make(LINE, trip_fields=WAYS)


def edited(problem, kind, **keys):
    return gs.edit(problem, {"kind": kind, **{key.rstrip("_"): value for key, value in keys.items()}})


def changes(problem, kind, **keys):
    """The runs that are gone, and those that are new or different."""
    before, after = set(times(problem)), set(times(edited(problem, kind, **keys)))
    return sorted(before - after), sorted(after - before)


def test_headway_copies_the_nearest_run_and_leaves_other_times_alone(line):
    gone, new = changes(line, "headway", **OUT, from_="08:00", to="08:40", minutes=8)
    assert gone == [LINE["R/2"]]
    assert new == [
        "A 08:08, B 08:18-08:19, C 08:28",
        "A 08:16, B 08:28-08:29, C 08:40",
        "A 08:24, B 08:36-08:37, C 08:48",
        "A 08:32, B 08:44-08:45, C 08:56",
    ]


@pytest.mark.parametrize(
    ("keys", "starts"),
    [
        ({"from_": "07:25", "to": "08:50", "minutes": 30}, ["07:30", "08:00", "08:30", "09:00"]),
        ({"from_": "08:00", "to": "08:50", "minutes": 30, "first": "08:05"}, ["08:05", "08:35", "09:00"]),
        ({"minutes": 30}, ["08:00", "08:30", "09:00"]),
        ({"minutes": 45}, ["08:00", "08:45"]),
        ({"from_": datetime.time(8, 10), "to": "09:00", "minutes": 20}, ["08:00", "08:20", "08:40", "09:00"]),
    ],
)
def test_headway_departures(line, keys, starts):
    runs = times(edited(line, "headway", **OUT, **keys))
    assert [run[2:7] for run in runs if run.startswith("A") and "C" in run] == starts


def test_a_headway_that_lengthens_the_day_says_so(line):
    assert edited(line, "headway", **OUT, from_="07:30", to="09:31", minutes=30).issues == line.issues
    longer = edited(line, "headway", **OUT, from_="06:00", to="08:30", minutes=30)
    assert "ran from 08:00 to 09:00, and now runs from 06:00 to 09:00" in longer.issues[-1].message


def test_a_headway_says_so_if_a_direction_has_no_run_to_copy(line):
    one_way = edited(line, "headway", route_id="R", from_="08:00", to="08:25", minutes=10)
    assert "left 1 direction without runs" in one_way.issues[-1].message


def test_the_headway_that_a_line_has_changes_nothing(line):
    same = edited(line, "headway", **OUT, from_="08:00", to="08:40", minutes=20)
    assert digest(same.timetable) == digest(line.timetable)


def test_headway_tells_directions_apart_where_the_feed_does_not(make):
    gone, new = changes(make(LINE), "headway", route_id="R", from_="08:15", to="08:45", minutes=15)
    assert gone == []
    assert new == ["A 08:35, B 08:47-08:48, C 08:59", "C 08:15, B 08:24-08:25, A 08:35"]


def test_headway_spaces_branches_on_their_trunk_and_keeps_both(make):
    trips = {}
    for number, minute in enumerate(range(0, 40, 10)):
        branch = f"A 08:{minute:02d}" if number % 2 == 0 else f"X 08:{minute + 3:02d}"
        trips[f"R/{number}"] = f"{branch}, B 08:{minute + 5:02d}, C 08:{minute + 9:02d}"
    problem = make(trips, trip_fields={trip: {"direction_id": 0} for trip in trips})
    halved = edited(problem, "headway", from_="08:00", to="08:40", minutes=20)
    assert times(halved) == ["A 08:00, B 08:05, C 08:09", "X 08:23, B 08:25, C 08:29"]
    doubled = sorted(
        times(edited(problem, "headway", from_="08:00", to="08:40", minutes=5)), key=lambda run: run[9:]
    )
    assert [run[14:16] for run in doubled] == [f"{minute:02d}" for minute in range(5, 45, 5)]
    assert "".join(run[0] for run in doubled) == "AXAXAXAX"


def test_add_trips(line):
    gone, new = changes(line, "add_trips", **OUT, departures=["08:25", "07:00"])
    assert (gone, new) == ([], ["A 07:00, B 07:10-07:11, C 07:20", "A 08:25, B 08:37-08:38, C 08:49"])
    twice = edited(line, "add_trips", trip_id="R/1", at_stop_id="B", departures=["08:16", "08:16"])
    assert times(twice).count("A 08:05, B 08:15-08:16, C 08:25") == 2


@pytest.mark.parametrize(
    ("keys", "gone"),
    [
        ({"route_id": "Q"}, ["Q/1"]),
        ({"route_id": "R", "direction_id": 1}, ["R/back"]),
        ({"trip_id": ["R/1", "R/3"]}, ["R/1", "R/3"]),
        ({"from_": "08:05", "to": "08:30"}, ["Q/1", "R/2"]),
        ({"at_stop_id": "B", "from_": "08:33", "to": "08:41"}, ["R/2", "R/back"]),
        ({"route_id": "R", "every": 2}, ["R/2"]),
    ],
)
def test_cancel_and_the_ways_to_choose_runs(line, keys, gone):
    assert schedule(edited(line, "cancel", **keys)) == {run: LINE[run] for run in LINE if run not in gone}


def test_shift(line):
    assert changes(line, "shift", trip_id="R/1", minutes=-2.5)[1] == [
        "A 07:57:30, B 08:07:30-08:08:30, C 08:17:30"
    ]


def test_short_turn_keeps_the_section_in_both_directions(line):
    short = edited(line, "short_turn", route_id="R", to="08:40", from_stop_id="A", to_stop_id="B")
    assert schedule(short) == LINE | {
        "R/1": "A 08:00, B 08:10-08:11",
        "R/2": "A 08:20, B 08:32-08:33",
        "R/back": "B 08:39-08:40, A 08:50",
    }
    assert short.timetable.runs.set_index("run_id").headsign["R/1"] == "Stop B"
    assert changes(line, "short_turn", trip_id="R/1", from_stop_id="B")[1] == ["B 08:10-08:11, C 08:20"]


def test_skip_stops_saves_the_dwell_and_more(line):
    assert changes(line, "skip_stops", trip_id="R/1", stop_id="B")[1] == ["A 08:00, C 08:19"]
    assert changes(line, "skip_stops", trip_id="R/1", stop_id="B", saves=2)[1] == ["A 08:00, C 08:17"]
    assert changes(line, "skip_stops", trip_id="R/1", stop_id="A", saves=2)[1] == ["B 08:10-08:11, C 08:20"]


def test_skipping_a_station_skips_its_twin_platform(make):
    trips = {"R/1": "A 08:00, B 08:10, C 08:20", "R/2": "C 08:00, B2 08:10, A 08:20"}
    problem = make(trips, stops={"B2": 1000})
    assert times(edited(problem, "skip_stops", stop_id="B")) == ["A 08:00, C 08:20", "C 08:00, A 08:20"]


def test_skipping_a_stop_does_not_make_the_ride_free(make):
    columns = ["route_id", "from_stop_id", "to_stop_id", "fare"]
    fares = pd.DataFrame([("R", "A", "B", 1.5), ("R", "B", "C", 2.0)], columns=columns)
    skipping = edited(make(LINE, options={"fares": fares}), "skip_stops", trip_id="R/1", stop_id="B")
    assert skipping.segment_fares.iloc[-1].tolist() == ["R", "A", "C", 3.5]


@pytest.mark.parametrize(
    ("keys", "calls"),
    [
        ({"factor": 1.5}, "A 08:00, B 08:15-08:16, C 08:29:30"),
        ({"minutes": -1.9}, "A 08:00, B 08:09-08:10, C 08:18:06"),
        ({"minutes": 3, "from_stop_id": "B", "to_stop_id": "A"}, "A 08:00, B 08:13-08:14, C 08:23"),
        ({"factor": 2, "from_stop_id": "B"}, "A 08:00, B 08:10-08:11, C 08:29"),
    ],
)
def test_running_time(line, keys, calls):
    assert changes(line, "running_time", trip_id="R/1", **keys) == ([LINE["R/1"]], [calls])


def test_add_line(line):
    keys = {
        "route_id": "N",
        "stops": ["D", "B", "C"],
        "minutes": [4, 6],
        "dwell": 1,
        "seats": 30,
        "standing": 5,
    }
    assert changes(line, "add_line", **keys, from_="07:00", to="07:30", headway=15)[1] == [
        "C 07:00, B 07:06-07:07, D 07:11",
        "C 07:15, B 07:21-07:22, D 07:26",
        "D 07:00, B 07:04-07:05, C 07:11",
        "D 07:15, B 07:19-07:20, C 07:26",
    ]
    added = edited(line, "add_line", **keys, departures="07:00", fare=2)
    runs = added.timetable.runs.query("route_id == 'N'")
    assert runs[["direction_id", "seats", "standing"]].to_numpy().tolist() == [[0, 30, 5], [1, 30, 5]]
    assert added.ride_fares.to_numpy().tolist() == [["N", "", "", 2.0]]


def test_add_line_at_a_speed_to_a_new_stop(line):
    lon, lat = lon_lat(0, 3000)
    keys = {"stops": ["A", "Z"], "new_stops": [{"stop_id": "Z", "lon": lon, "lat": lat}], "both_ways": False}
    keys |= {"route_id": "N", "speed": 18, "departures": ["07:00"], "seats": 1, "standing": 0}
    assert changes(line, "add_line", **keys)[1] == ["A 07:00, Z 07:10"]


@pytest.mark.parametrize(
    ("kind", "keys", "places"),
    [
        ("vehicle", {"seats": 40, "standing": 0}, [40, 0]),
        ("vehicle", {"standing": 25}, [10, 25]),
        ("vehicle", {"factor": 1.5}, [15, 15]),
        ("vehicle", {"vehicle": "long"}, [70, 90]),
        ("layout", {"remove_seats": 4, "add_standing": 7}, [6, 17]),
    ],
)
def test_vehicle_and_layout(make, kind, keys, places):
    vehicles = pd.DataFrame({"vehicle": ["long"], "seats": [70], "standing": [90]})
    runs = edited(make(LINE, options={"vehicles": vehicles}), kind, trip_id="R/2", **keys).timetable.runs
    found = runs.set_index("run_id")[["seats", "standing"]]
    assert found.loc["R/2"].tolist() == places
    assert (found.drop("R/2") == 10).all(axis=None)


def test_capacity_stays_assumed_until_both_numbers_are_given(make):
    problem = make(LINE, options={"capacity": None})
    assert edited(problem, "vehicle", seats=9).timetable.runs.capacity_assumed.all()
    assert not edited(problem, "vehicle", seats=9, standing=9).timetable.runs.capacity_assumed.any()


def test_scale_demand(make):
    problem = make(LINE, ["A B 10 08:00 09:00", "A C 20 09:00 10:00", "B C 40 08:30"])
    assert edited(problem, "demand", factor=1.5).demand.trips.tolist() == [15, 30, 60]
    assert edited(problem, "demand", factor=2, origin="A", destination="C").demand.trips.tolist() == [
        10,
        40,
        40,
    ]
    partly = edited(problem, "demand", factor=3, from_="08:30", to="09:00")
    assert partly.demand.trips.tolist() == [20, 20, 120]
    assert "cuts through 1 row" in partly.issues[-1].message


@pytest.mark.parametrize("keys", [{"cost": {"wait": 3}}, {"cost.wait": 3}, {"params": {"cost": {"wait": 3}}}])
def test_parameters(line, keys):
    expected = line.parameters.model_dump()
    expected["cost"]["wait"] = 3
    assert edited(line, "parameters", **keys).parameters.model_dump() == expected
    assert edited(line, "parameters", **keys).facts["edit.1"].startswith("parameters (cost.wait = 3)")


def test_edits_are_made_in_order_and_recorded_and_leave_the_problem_alone(line):
    before = digest(line)
    after = gs.edit(line, {"kind": "shift", "minutes": 30}, {"kind": "cancel", "to": "08:40"})
    assert sorted(schedule(after)) == ["R/2", "R/3", "R/back"]
    assert after.facts["edit.2"] == 'cancel (to = "08:40"): cancelled 2 runs'
    assert digest(line) == before


THROUGH = {"R/1": "A 08:00, B 08:10, C 08:20", "Q/1": "C 08:22, D 08:30, E 08:40", "Q/2": "C 09:00, D 09:08"}


@pytest.mark.parametrize(
    ("kind", "keys", "still_joined"),
    [
        ("shift", {"route_id": "R", "minutes": 2}, True),
        ("shift", {"route_id": "R", "minutes": 3}, False),
        ("shift", {"minutes": 30}, True),
        ("running_time", {"route_id": "R", "factor": 1.2}, False),
        ("cancel", {"trip_id": "Q/1"}, False),
        ("short_turn", {"route_id": "R", "from_stop_id": "B"}, True),
        ("short_turn", {"route_id": "R", "to_stop_id": "B"}, False),
        ("skip_stops", {"trip_id": "Q/1", "stop_id": "C"}, False),
        ("vehicle", {"route_id": "Q", "seats": 1}, False),
        ("vehicle", {"seats": 1}, True),
    ],
)
def test_riders_stay_on_board_only_while_the_runs_still_meet(make, kind, keys, still_joined):
    problem = make(THROUGH, transfers="from_trip_id,to_trip_id,transfer_type\nR/1,Q/1,4\n")
    after = edited(problem, kind, **keys)
    assert len(joins(problem)) == 1
    assert len(joins(after)) == still_joined
    assert any("must change" in issue.message for issue in after.issues) != still_joined


def test_a_new_headway_keeps_through_running(make):
    trips = {
        "R/1": "A 08:00, B 08:04",
        "R/2": "A 08:20, B 08:24",
        "Q/1": "B 08:05, C 08:09",
        "Q/2": "B 08:25, C 08:29",
    }
    problem = make(trips, transfers="from_trip_id,to_trip_id,transfer_type\nR/1,Q/1,4\nR/2,Q/2,4\n")
    after = edited(problem, "headway", route_id=["R", "Q"], minutes=10)
    assert joins(after) == {f"A 08:{ten}0, B 08:{ten}4": f"B 08:{ten}5, C 08:{ten}9" for ten in "012"}
    alone = edited(problem, "headway", route_id="R", minutes=10)
    assert joins(alone) == joins(problem)
    assert "1 run can no longer go on" in alone.issues[-1].message


def test_a_trips_transfer_rule_goes_with_the_trip(make):
    header = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\n"
    problem = make(THROUGH, transfers=header + "C,C,R/1,Q/1,3\nC,C,R/1,Q/2,1\n")
    after = edited(problem, "cancel", trip_id="Q/1")
    assert after.timetable.transfers.to_trip_id.tolist() == ["Q/2"]
    assert "dropped 1 transfer rule" in after.issues[-1].message
    copied = edited(problem, "add_trips", trip_id="Q/1", departures="08:25")
    assert copied.timetable.runs.trip_id.is_unique and len(copied.timetable.transfers) == 3


def test_a_route_named_in_place_of_its_id_is_pointed_out(tmp_path):
    problem = toy(tmp_path, {"RED/1": "A 08:00, B 08:10"}, routes={"RED": {"route_short_name": "7"}})
    with pytest.raises(gs.InputError, match='"7" is the name of a route, not its route_id. Write "RED"'):
        edited(problem, "shift", route_id="7", minutes=1)


NEW_LINE = {"kind": "add_line", "route_id": "N", "stops": ["A", "B"], "minutes": 5, "departures": "08:00"}
NEW_LINE |= {"seats": 1, "standing": 1}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"kind": "cancel", "route_id": "r"}, 'has route_id "r". Did you mean "R"'),
        ({"kind": "cancel", "route_id": ["R", "nowhere"]}, 'has route_id "nowhere"'),
        ({"kind": "cancel", "route_id": "Q", "direction_id": 1}, "matches all of"),
        ({"kind": "cancel", "route_id": "R", "from": "10:00"}, "leave from 08:00 to 09:00"),
        ({"kind": "cancel", "route_id": "Q", "every": 2}, "fewer runs than that"),
        ({"kind": "cancel", "route_id": ["R", "Q"], "from": "08:10"}, 'no run with route_id "Q" matches'),
        ({"kind": "cancel", "route_id": "R", "trip_id": ["R/1", "Q/1"]}, 'no run with trip_id "Q/1" matches'),
        ({"kind": "cancel"}, "no service at all"),
        ({"kind": "cancel", "route": "R"}, 'route is not known here. Did you mean "route_id"'),
        ({"kind": "cancel", "from": "09:00", "to": "08:00"}, "must be later"),
        ({"kind": "cancel", "from": 8}, "from is 8, but must be a time"),
        ({"kind": "headways"}, 'Did you mean "headway"'),
        ({"route_id": "R"}, "kind is missing"),
        ({"kind": "headway"}, "minutes is missing"),
        ({"kind": "headway", "minutes": 0}, "must be at least 0.5"),
        ({"kind": "headway", "minutes": True}, "must be a number"),
        ({"kind": "headway", "minutes": float("nan")}, "must be a number"),
        ({"kind": "add_trips", "route_id": "R", "departures": "08:00"}, "several routes or directions"),
        ({"kind": "shift", "minutes": -481}, "before 00:00"),
        ({"kind": "short_turn", "route_id": "R", "to_stop_id": "B"}, "different section in each direction"),
        ({"kind": "short_turn", **OUT, "to_stop_id": "C"}, "already go no further"),
        ({"kind": "short_turn", **OUT, "to_stop_id": "D"}, "none of the runs chosen has a section"),
        ({"kind": "skip_stops", "route_id": "R", "stop_id": ["B", "D"]}, 'calls at "D"'),
        ({"kind": "skip_stops", "route_id": "Q", "stop_id": "D"}, "fewer than two stops"),
        ({"kind": "skip_stops", "stop_id": "B", "saves": 20}, "more than some runs take"),
        ({"kind": "running_time", "minutes": -20}, "take only 19 minutes"),
        ({"kind": "running_time"}, "give either factor"),
        ({"kind": "vehicle", "vehicle": "tram"}, 'has no "tram"'),
        ({"kind": "layout", "remove_seats": 11, "add_standing": 0}, "has only 10 seats"),
        ({"kind": "demand", "factor": 2, "from": "12:00"}, "no trips match"),
        ({"kind": "demand", "factor": 2, "group": "pupils"}, 'has group "pupils"'),
        ({"kind": "parameters", "cost": {"waiting": 1}}, 'Did you mean "wait"'),
        ({"kind": "parameters", "cost": {"wait": -1}}, "cost.wait is -1, but must be at least 0"),
        ({"kind": "feed", "date": "2026-04-16"}, "pass it to load_problem"),
        (NEW_LINE | {"route_id": "R"}, "already has a route"),
        (NEW_LINE | {"stops": ["A", "Z"]}, 'no stop_id "Z"'),
        (NEW_LINE | {"minutes": [1, 2]}, "one for each segment"),
        (NEW_LINE | {"new_stops": [{"stop_id": "Z", "lon": 0, "lat": 10}]}, "far from all others"),
        (NEW_LINE | {"new_stops": [{"stop_id": "Z", "lon": 10, "lat": 0, "name": ""}]}, "stop_name"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why(line, edit, message):
    with pytest.raises(gs.InputError, match="^edit 1") as error:
        gs.edit(line, edit)
    assert message in str(error.value)
