"""Edits build the timetable that was asked for, however the feed is written, and say so in words."""

import pytest

import gtfs_seat as gs
from gtfs_seat.scenarios.edits import edits_told
from tests.network.test_fleet import at
from tests.studies.test_edits import LINE, NEW_LINE, OUT, WAYS, edited
from tests.studies.toys import schedule, solved, times


def leaving(problem, stop):
    """The times at which today's runs leave a stop, whichever of its platforms they use."""
    runs = (calls for run, calls in schedule(problem).items() if not run.endswith("d"))
    return sorted(call[-5:] for calls in runs for call in calls.split(", ")[:-1] if call.startswith(stop))


NIGHT = {"R/first": "A 06:00, B 06:10", "R/noon": "A 12:00, B 12:10", "R/last": "A 24:00, B 24:10"}


@pytest.mark.parametrize(("keys", "hours"), [({}, range(6, 25)), ({"to": "08:30"}, [6, 7, 8, 12, 24])])
def test_yesterdays_last_run_does_not_anchor_a_headway(make, keys, hours):
    after = edited(make(NIGHT), "headway", minutes=60, **keys)
    assert leaving(after, "A") == [f"{hour:02d}:00" for hour in hours]
    assert schedule(after)["R/last@-1d"] == "A 00:00, B 00:10"


def test_no_edit_chooses_yesterdays_runs(make):
    problem = make(NIGHT | {"R/last": "A 23:55, B 24:10"})
    assert "R/last@-1d" in schedule(edited(problem, "cancel", trip_id="R/last"))
    assert "R/noon" not in schedule(edited(problem, "cancel", every=2))
    assert edited(problem, "shift", minutes=-10).facts["edit.1"].endswith("moved 3 runs")


def test_a_headway_that_fills_a_break_says_so(make):
    peaks = make({f"R/{n}": f"A {at(n)}, B {at(n + 9)}" for n in (0, 20, 40, 480, 500, 520)})
    assert "had no run from 08:40 to 16:00" in edited(peaks, "headway", minutes=10).issues[-1].message


@pytest.mark.parametrize("ids", [("", "", "", ""), (0, 0, 0, 0), (0, 0, 1, 1), (0, 1, 1, 0), (0, "", "", 1)])
def test_directions_follow_the_stations_whatever_the_platforms_and_direction_id(make, ids):
    trips = {
        "R/1": "A1 08:00, B1 08:04, C1 08:08",
        "R/2": "A2 08:30, B2 08:34, C2 08:38",
        "R/3": "C1 08:02, B1 08:06, A1 08:10",
        "R/4": "C2 08:32, B2 08:36, A2 08:40",
    }
    stops = {name: {"at": 1000 * n, "location_type": 1} for n, name in enumerate("ABC")}
    stops |= {f"{s}{k}": {"at": stops[s]["at"] + 20 * k, "parent_station": s} for s in "ABC" for k in (1, 2)}
    fields = {trip: {"direction_id": way} for trip, way in zip(trips, ids, strict=True)}
    after = edited(make(trips, stops=stops, trip_fields=fields), "headway", to="09:00", minutes=20)
    assert leaving(after, "A") == ["08:00", "08:20", "08:40"]
    assert leaving(after, "C") == ["08:02", "08:22", "08:42"]


def test_a_run_without_direction_id_goes_with_those_that_have_one(make):
    problem = make(LINE, trip_fields=WAYS | {"R/2": {}})
    assert sorted(schedule(edited(problem, "cancel", **OUT))) == ["Q/1", "R/back"]


def test_a_direction_can_be_chosen_by_where_it_ends(make):
    problem = make(LINE | {"R/short": "A 07:00, B 07:10"})
    assert sorted(schedule(edited(problem, "cancel", towards_stop_id="C"))) == ["Q/1", "R/back"]


def test_the_two_ways_round_a_loop_are_two_directions(make):
    trips = {"R/1": "A 08:00, B 08:05, C 08:10, A 08:15", "R/2": "A 08:03, C 08:08, B 08:13, A 08:18"}
    after = edited(make(trips), "headway", to="08:30", minutes=15)
    assert leaving(after, "A") == ["08:00", "08:03", "08:15", "08:18"]


def test_a_run_that_ends_at_the_stop_is_spaced_by_its_arrival(make):
    trips = {}
    for n in range(0, 24, 6):
        end = f"-{at(n + 13)}" if n % 12 == 0 else f", D {at(n + 15)}"
        trips[f"M/{n}"] = f"A {at(n)}, B {at(n + 5)}, C {at(n + 10)}{end}"
    after = edited(make(trips), "headway", at_stop_id="C", from_="08:10", to="08:34", minutes=3)
    assert leaving(after, "B") == [at(minute) for minute in range(5, 29, 3)]
    assert after.facts["edit.1"].endswith("8 runs in place of 4, 3 minutes apart")


def test_a_headway_gives_the_gaps_to_the_runs_around_it(make):
    after = edited(make(LINE, trip_fields=WAYS), "headway", **OUT, to="08:59", minutes=14)
    assert after.facts["edit.1"].endswith("5 runs in place of 2, 4 to 14 minutes apart")


def test_a_few_runs_that_miss_the_reference_stop_stay_but_many_are_refused(make):
    trips = {f"R/{n}": f"A {at(n)}, B {at(n + 5)}, C {at(n + 9)}" for n in (0, 10, 20)}
    trips |= {"R/in": "A 08:25, B 08:30", "R/out": "C 08:01, D 08:05", "R/back": "C 09:00, B 09:05, A 09:09"}
    problem = make(trips, trip_fields={trip: {"direction_id": int("back" in trip)} for trip in trips})
    after = edited(problem, "headway", direction_id=0, minutes=5)
    assert trips["R/out"] in times(after) and len(leaving(after, "A")) == 6
    assert "keeps 1 run from elsewhere" in after.issues[-1].message
    with pytest.raises(gs.InputError, match="share no stop"):
        edited(problem, "headway", direction_id=0, to="08:05", minutes=5)


def test_new_runs_keep_the_transfer_rules_of_the_runs_that_they_copy(make):
    trips = {"R/1": "A 07:50, B 08:00", "Q/1": "B 08:12, C 08:20", "Q/2": "B 08:42, C 08:50"}
    rule = "from_stop_id,to_stop_id,transfer_type,from_trip_id,min_transfer_time\nB,B,2,R/1,600\n"
    problem = make(trips, ["A C 1 08:00"], transfers=rule)
    after = edited(problem, "headway", route_id="R", first="08:00", to="08:05", minutes=10)
    assert solved(after).journeys.arrival_seconds.tolist() == [8 * 3600 + 50 * 60]
    assert after.issues == problem.issues
    again = edited(after, "add_trips", route_id="R", departures="09:00").timetable
    assert again.runs.copy_of.tolist() == ["", "", "R/1", "R/1"]
    assert again.transfers.from_trip_id.tolist() == again.runs.trip_id[2:].tolist()


@pytest.mark.parametrize(
    ("edit", "sentence"),
    [
        (
            {"kind": "headway", **OUT, "from": "08:00", "to": "09:00", "minutes": 6},
            "Run route Red towards Stop C every 6 minutes from 08:00 to 09:00.",
        ),
        (
            {"kind": "cancel", "route_id": "R", "every": 2, "from": "07:00"},
            "Cancel every second run of route Red from 07:00.",
        ),
        (
            {"kind": "shift", "trip_id": "R/1", "minutes": -1},
            "Move trip R/1 1 minute earlier, to leave Stop A at 07:59.",
        ),
        (
            {"kind": "shift", "route_id": "R", "from": "08:00", "to": "09:00", "minutes": 10},
            "Move the runs of route Red from 08:00 to 09:00, to leave 10 minutes later.",
        ),
        (
            {"kind": "add_trips", **OUT, "departures": ["09:00", "07:00"]},
            "Add 2 runs to route Red towards Stop C, leaving at 07:00 and 09:00.",
        ),
        (
            {"kind": "short_turn", "route_id": "R", "from_stop_id": "A", "to_stop_id": "B"},
            "Shorten the runs of route Red, to run only between Stop A and Stop B.",
        ),
        ({"kind": "skip_stops", "stop_id": "B"}, "Pass Stop B without stopping, on the runs of all routes."),
        (
            {"kind": "running_time", "route_id": ["R", "Q"], "factor": 0.9},
            "Make the running time 10% shorter, on the runs of routes Red and Q.",
        ),
        ({"kind": "vehicle", "trip_id": "R/1", "factor": 1.25}, "Make the vehicles 25% larger on trip R/1."),
        (
            {"kind": "layout", "trip_id": "R/1", "remove_seats": 4, "add_standing": 8},
            "Remove 4 seats and add 8 standing places on trip R/1.",
        ),
        (
            NEW_LINE,
            "Open route N between Stop A and Stop B, at 08:00, "
            "using vehicles with 1 seat and 1 standing place.",
        ),
        ({"kind": "demand", "factor": 1.2, "origin": "A"}, "Assume 20% more trips from Stop A."),
        ({"kind": "parameters", "cost.wait": 3}, "Change the model's assumptions to cost.wait = 3."),
    ],
)
def test_an_edit_is_told_in_words(make, edit, sentence):
    problem = make(LINE, trip_fields=WAYS, routes={"R": {"route_short_name": "Red"}})
    assert edits_told(gs.edit(problem, edit).facts) == [sentence]
