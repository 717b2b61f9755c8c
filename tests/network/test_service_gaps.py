"""Gaps at stops before and after an edit, and timetables to read."""

import pytest

import gtfs_seat as gs
from gtfs_seat.network.service_gaps import gap_warnings, service_gaps
from gtfs_seat.network.service_timetables import changed_routes, route_timetables
from tests.network.test_fleet import at
from tests.studies.toys import toy


@pytest.fixture(scope="module")
def metro(tmp_path_factory):
    """A train every 5 minutes from 08:00 to 11:55, of which every second goes on from C to D."""
    trips = {
        f"M/{n}": ", ".join(f"{stop} {at(5 * (n + k))}" for k, stop in enumerate("ABCD"[: 3 + n % 2]))
        for n in range(48)
    }
    return toy(tmp_path_factory.mktemp("metro"), trips | {"Q/1": "B 08:00, X 08:10"})


def warnings(problem, *edits):
    issues = gap_warnings(problem.timetable, gs.edit(problem, *edits).timetable)
    assert all(issue.code == "service_gap" for issue in issues)
    return [issue.message for issue in issues]


SHORT_TURN = {"kind": "short_turn", "route_id": "M", "from": "09:00", "to": "11:00", "every": 2}
SHORT_TURN |= {"from_stop_id": "A", "to_stop_id": "C"}


def test_a_hole_is_named_with_the_gap_that_there_was(metro):
    assert warnings(metro, SHORT_TURN) == [
        "Stop D has no arrival for 130 minutes (10 before), from 09:10 to 11:20, on route M towards Stop D. "
        "This also affects Stop C."
    ]
    gaps = service_gaps(metro.timetable, gs.edit(metro, SHORT_TURN).timetable)
    assert gaps.drop(columns=["stop_name", "route_id", "towards"]).to_numpy().tolist() == [
        ["C", "departure", 14, 2, 10, 130, 10, 130],
        ["D", "arrival", 14, 2, 10, 130, 10, 130],
    ]


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (
            {"kind": "add_trips", "trip_id": "M/0", "departures": "09:01"},
            "two arrivals 1 minute apart (at least 5",
        ),
        ({"kind": "cancel", "route_id": "M", "from": "11:00"}, "its last arrival at 11:05 (12:05 before)"),
        ({"kind": "cancel", "route_id": "M", "to": "09:00"}, "its first arrival at 09:10 (08:10 before)"),
        ({"kind": "cancel", "route_id": "Q"}, "no vehicle calls any more at 1 stop: Stop X."),
    ],
)
def test_bunches_shorter_days_and_lost_stops_are_named(metro, edit, warning):
    (message,) = warnings(metro, edit)
    assert warning in message


@pytest.mark.parametrize(
    "edit",
    [
        {"kind": "shift", "minutes": 3},
        {"kind": "vehicle", "factor": 2},
        {"kind": "headway", "route_id": "M", "from": "09:00", "to": "10:00", "minutes": 1},
        {"kind": "headway", "route_id": "M", "from": "09:00", "to": "10:00", "minutes": 10},
    ],
)
def test_an_even_change_gives_no_warning(metro, edit):
    assert warnings(metro, edit) == []


def test_only_routes_that_differ_are_changed(metro):
    for edit in ({"kind": "shift", "minutes": 1}, {"kind": "cancel"}, {"kind": "vehicle", "seats": 1}):
        assert changed_routes(metro.timetable, gs.edit(metro, edit | {"route_id": "Q"}).timetable) == ["Q"]


def test_a_timetable_lists_branches_loops_and_short_runs_in_order(tmp_path):
    trips = {
        "R/long": "A 08:00, B 08:20-08:21, C 08:30-08:35",
        "R/branch": "X 08:05, B 08:10:40, C 08:20",
        "R/short": "A 08:10, B 08:30",
        "R/back": "C 09:00, B 09:10, A 09:30",
        "L/1": "A 07:00, X 07:10, A 07:20",
    }
    loop, out, back = route_timetables(toy(tmp_path, trips).timetable)
    assert (out.route_id, out.towards, back.towards) == ("R", "Stop C", "Stop A")
    assert out.table.drop(columns="vehicle").to_csv(index=False).splitlines() == [
        "run_id,Stop A,Stop X,Stop B,Stop C",
        "R/branch,,08:05,08:10,08:20",
        "R/long,08:00,,08:21,08:30",
        "R/short,08:10,,08:30,",
    ]
    assert list(loop.table)[2:] == ["Stop A", "Stop X", "Stop A (2)"]
