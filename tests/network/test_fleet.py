"""The least fleet, against counts on paper and against trying every way to hand out the runs."""

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.model.clock import short_clock
from gtfs_seat.network.fleet import least_fleet, vehicle_names
from tests.studies.toys import toy


def shuttle(route, ends, minutes, starts):
    """Runs from one end to the other at these minutes after 08:00."""
    return {
        f"{route}/{ends}{start}": f"{ends[0]} {at(start)}, {ends[1]} {at(start + minutes)}"
        for start in starts
    }


def at(minutes):
    return short_clock((480 + minutes) * 60)


def fleet(problem, *args):
    return least_fleet(problem.timetable, *args).set_index("routes").fleet.to_dict()


@pytest.mark.parametrize(("layover", "vehicles"), [(0, 5), (5, 5), (6, 7), (15, 7), (16, 9)])
def test_a_line_needs_its_cycle_over_its_headway(tmp_path, layover, vehicles):
    trips = shuttle("R", "AB", 20, range(0, 180, 10)) | shuttle("R", "BA", 20, range(5, 185, 10))
    # Running empty both ways would take longer than waiting for the next run back.
    assert fleet(toy(tmp_path, trips), layover) == {"R": vehicles}


def test_a_one_way_service_runs_back_empty(tmp_path):
    assert fleet(toy(tmp_path, shuttle("R", "AB", 20, range(0, 120, 10))), 5) == {"R": 5}


def test_routes_share_vehicles_only_when_told_to_and_only_of_one_kind(tmp_path):
    problem = toy(tmp_path, shuttle("R", "AB", 20, [0, 10]) | shuttle("Q", "BC", 20, [25, 35]))
    assert fleet(problem) == {"Q": 2, "R": 2}
    assert fleet(problem, 5, [["R", "Q"]]) == fleet(problem, 5, [["*"]]) == {"Q, R": 2}
    assert fleet(problem, 6, [["R", "Q"]]) == {"Q, R": 3}
    longer = gs.edit(problem, {"kind": "vehicle", "route_id": "Q", "factor": 2})
    table = least_fleet(longer.timetable, 0, [["*"]])
    assert table[["vehicle", "runs", "fleet"]].to_numpy().tolist() == [
        ["10 seats + 10 standing", 2, 2],
        ["20 seats + 20 standing", 2, 2],
    ]


def test_a_vehicle_that_riders_stay_on_needs_no_layover(tmp_path):
    trips = shuttle("R", "AB", 20, [0]) | shuttle("Q", "BC", 20, [21])
    problem = toy(tmp_path, trips, transfers="from_trip_id,to_trip_id,transfer_type\nR/AB0,Q/BC21,4\n")
    assert fleet(problem, 10) == {"Q, R": 1}


def test_a_block_shows_that_an_empty_run_can_be_made_in_time(tmp_path):
    trips = shuttle("R", "AB", 20, [0, 28])
    assert fleet(toy(tmp_path / "none", trips)) == {"R": 2}
    blocked = toy(tmp_path / "block", trips, trip_fields={trip: {"block_id": "b"} for trip in trips})
    assert fleet(blocked, 8) == {"R": 1} and fleet(blocked, 9) == {"R": 2}


def test_the_previous_days_late_runs_are_not_counted(tmp_path):
    problem = toy(tmp_path, {"R/late": "A 24:05, B 24:30", "R/early": "A 00:10, B 00:35"}, ["A B 1 00:05"])
    assert len(problem.timetable.runs) > 2
    assert least_fleet(problem.timetable)[["runs", "fleet"]].to_numpy().tolist() == [[2, 1]]


def test_a_run_remembers_its_vehicle(tmp_path):
    vehicles = pd.DataFrame({"vehicle": ["diesel", "electric"], "seats": 30, "standing": 40})
    problem = toy(tmp_path, shuttle("R", "AB", 5, [0, 20, 40]), options={"vehicles": vehicles})
    edited = gs.edit(
        problem,
        {"kind": "vehicle", "vehicle": "diesel"},
        {"kind": "vehicle", "vehicle": "electric", "from": "08:20"},
        {"kind": "layout", "remove_seats": 5, "add_standing": 9, "from": "08:40"},
        {"kind": "add_trips", "departures": "08:22"},
    )
    assert vehicle_names(edited.timetable).tolist() == [
        "diesel",
        "electric",
        "25 seats + 49 standing",
        "electric",
    ]


def fewest_by_trial(runs, layover, vehicles=()):
    """Each run, in order of time, takes each vehicle that can reach it, or a new one."""
    if not runs:
        return len(vehicles)
    (start, end, first, last), rest = runs[0], runs[1:]
    choices = [(*vehicles, (end, last))]
    for number, (free, place) in enumerate(vehicles):
        if free + layover + 7 * abs(place - first) <= start:
            choices.append((*vehicles[:number], (end, last), *vehicles[number + 1 :]))
    return min(fewest_by_trial(rest, layover, choice) for choice in choices)


@pytest.mark.parametrize("seed", range(12))
def test_the_fleet_is_the_fewest_that_any_assignment_needs(tmp_path, seed):
    """Four stops lie on a line, seven minutes apart."""
    random = np.random.default_rng(seed)
    ends = [(0, 3), *(random.choice(4, 2, replace=False) for _ in range(7))]
    trips, runs = {}, []
    for number, (first, last) in enumerate(ends):
        start, stops = int(random.integers(70)), np.linspace(first, last, abs(last - first) + 1).astype(int)
        trips[f"R/{number}"] = ", ".join(
            f"{'ABCD'[stop]} {at(start + 7 * n)}" for n, stop in enumerate(stops)
        )
        runs.append((start, start + 7 * abs(last - first), first, last))
    problem = toy(tmp_path, trips)
    for layover in (0, 3, 10):
        assert fleet(problem, layover) == {"R": fewest_by_trial(sorted(runs), layover)}
