"""Edited timetables stay sound, and come back the same from a written feed."""

import random

import pandas as pd
import pytest

import gtfs_seat as gs
from tests.adapters.gtfs.validator import errors
from tests.studies.toys import check_invariants, demand_table, joins, schedule


def random_edit(dice, problem):
    timetable = problem.timetable
    run = dice.randrange(len(timetable.runs))
    stops = timetable.stops.stop_id[timetable.calls.stop[timetable.calls.run == run]].tolist()
    hour = dice.randrange(6, 20)
    chosen = {"route_id": timetable.runs.route_id[run]} | dice.choice(
        [{}, {"from": f"{hour}:00", "to": f"{hour + 3}:00"}]
    )
    section = dict(zip(("from_stop_id", "to_stop_id"), dice.sample(stops, 2), strict=True))
    line = {"route_id": f"new{dice.random()}", "stops": stops, "speed": 20, "seats": 5, "standing": 5}
    return dice.choice(
        [
            {"kind": "headway", **chosen, "minutes": dice.choice([7.5, 20, 90])},
            {"kind": "add_trips", "trip_id": timetable.runs.run_id[run], "departures": [f"{hour}:07"]},
            {"kind": "cancel", **chosen, "every": 2},
            {"kind": "shift", **chosen, "minutes": dice.uniform(-40, 40)},
            {"kind": "short_turn", **chosen, **section},
            {"kind": "skip_stops", **chosen, "stop_id": dice.choice(stops)},
            {"kind": "running_time", **chosen, "factor": dice.uniform(0.3, 2)},
            {"kind": "running_time", **chosen, **section, "minutes": dice.uniform(-1, 5)},
            {"kind": "vehicle", **chosen, "seats": dice.randrange(50), "standing": dice.randrange(50)},
            {"kind": "add_line", **line, "departures": [f"{hour}:00"]},
        ]
    )


def places(problem):
    return problem.timetable.runs.set_index("run_id")[["seats", "standing", "capacity_assumed"]].sort_index()


@pytest.mark.parametrize(
    ("name", "date", "trip"),
    [("gtfs-sample", "2007-06-05", "STAGECOACH EMSI"), ("cairns", "2014-05-27", "750000 750001")],
)
def test_random_edits_of_real_feeds(shared, tmp_path, name, date, trip):
    inputs = {"demand": demand_table(f"{trip} 1 08:00"), "date": date}
    base = gs.load_problem(next((shared / "feeds").glob(f"{name}*")), **inputs)
    made = 0
    for seed in range(3):
        dice, problem = random.Random(seed), base
        for _ in range(12):
            try:
                problem = gs.edit(problem, random_edit(dice, problem))
            except gs.InputError:
                continue
            check_invariants(problem.timetable)
            made += 1
        gs.write_feed(problem, tmp_path / "feed.zip")
        assert errors(tmp_path / "feed.zip", date) == set()
        again = gs.load_problem(tmp_path / "feed.zip", **inputs)
        assert schedule(again) == schedule(problem)
        assert joins(again) == joins(problem)
        pd.testing.assert_frame_equal(places(again), places(problem))
    assert made >= 24
