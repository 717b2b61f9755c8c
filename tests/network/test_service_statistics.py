"""The service of each route, with the edits made."""

import pytest

import gtfs_seat as gs
from gtfs_seat.workflows.service import route_statistics, route_timetables
from tests.studies.toys import toy


def test_statistics_and_timetables_cover_the_days_own_runs(tmp_path):
    trips = {"R/1": "A 08:00, B 08:10, C 08:30", "R/late": "A 24:05, B 24:20, C 24:35"}
    problem = gs.edit(toy(tmp_path, trips), {"kind": "add_trips", "trip_id": "R/1", "departures": "08:20"})
    assert route_statistics(problem).to_numpy().tolist() == [
        ["R", 3, "08:00:00", "24:35:00", 2, 1.5, pytest.approx(6, abs=0.01), pytest.approx(4, abs=0.01)]
    ]
    (timetable,) = route_timetables(problem, "R")
    assert timetable.table["Stop B"].tolist() == ["08:10", "08:30", "24:20"]
    with pytest.raises(gs.InputError, match='Did you mean "R"'):
        route_timetables(problem, "r")
