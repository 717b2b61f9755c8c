"""Demand far above the capacity is named before a long run, and a popular run is not."""

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.model.clock import clock
from tests.feeds import DATE, write_gtfs

# Every 10 minutes from 06:00 to 09:00. With 10 places each, that is 60 places an hour.
LINE = {
    str(leaves): f"A {clock(leaves)}, B {clock(leaves + 300)}, C {clock(leaves + 600)}"
    for leaves in range(6 * 3600, 9 * 3600 + 1, 600)
}


@pytest.fixture
def inputs(tmp_path):
    def build(*rows):
        return {
            "feed": write_gtfs(tmp_path / "feed", LINE),
            "date": DATE,
            "demand": pd.DataFrame(
                rows, columns=["origin", "destination", "trips", "depart_from", "depart_to"]
            ),
            "capacity": pd.DataFrame({"seats": [4], "standing": [6]}),
            "params": {"solver.max_iterations": 3},
        }

    return build


def overloads(issues):
    return [issue for issue in issues if issue.code == "overload"]


def test_check_and_assign_name_the_overloaded_segment(inputs):
    given = inputs(*[("B", "C", 50, f"07:{tens}5", f"07:{tens}5") for tens in range(6)])
    (warning,) = overloads(gs.check(**given).issues)
    assert warning.severity == "warning"
    assert "on 1 segment," in warning.message
    assert "Stop B to Stop C in the hour from 07:05, 300 riders for 60 places (5.0 times)" in warning.message
    assert overloads(gs.solve(gs.load_problem(**given)).flows.issues) == [warning]


@pytest.mark.parametrize("time", ["06:00", "07:30", "09:00"])
def test_one_popular_run_among_empty_ones_is_no_overload(inputs, time):
    assert not overloads(gs.check(**inputs(("A", "C", 100, time, time))).issues)
