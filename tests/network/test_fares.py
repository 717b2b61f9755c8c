import numpy as np
import pandas as pd
import pytest

from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.model.problem import COLUMNS, Problem
from gtfs_seat.model.timetable import empty_table
from gtfs_seat.network.fares import ride_fares, segment_fares
from tests.feeds import DATE, every_segment, write_gtfs

TRIPS = {
    "red/1": "A 08:00, B 08:10, C 08:20",
    "blue/1": "C 08:20, D 08:30, E 08:40",
    "red/2": "A 09:00, B 09:10, C 09:20",
    "free/1": "A 09:00, B 09:10",
}


@pytest.fixture(scope="module")
def timetable(tmp_path_factory):
    return read_timetable(write_gtfs(tmp_path_factory.mktemp("feed"), TRIPS), DATE).timetable


def problem(timetable, **fares):
    tables = {
        name: pd.DataFrame(rows, columns=list(COLUMNS["fares"])).astype(COLUMNS["fares"])
        for name, rows in fares.items()
    }
    return Problem(timetable, empty_table(COLUMNS["demand"]), **tables)


def rides(timetable, rows, chain_start):
    """For each boarding segment, the fares to the end of its chain."""
    fare_at, table = ride_fares(
        problem(timetable, ride_fares=rows), every_segment(timetable), np.array(chain_start)
    )
    ends = np.repeat(chain_start[1:], np.diff(chain_start))
    return [None if at < 0 else list(table[at : at + ends[i] - i]) for i, at in enumerate(fare_at)], fare_at


def test_a_segment_costs_what_its_route_and_stops_say(timetable):
    rows = [("red", "B", "C", 0.5), ("blue", "C", "D", 2), ("blue", "A", "B", 9), ("red", "A", "gone", 9)]
    found = segment_fares(problem(timetable, segment_fares=rows), every_segment(timetable))
    assert list(found) == [0, 0.5, 2, 0, 0, 0.5, 0]


def test_without_fares_everything_is_free(timetable):
    assert not segment_fares(problem(timetable), every_segment(timetable)).any()
    assert rides(timetable, [], [0, 2, 4, 6, 7])[0] == [None] * 7


def test_a_listed_ride_beats_the_flat_fare_and_patterns_share_rows(timetable):
    rows = [("red", "", "", 2), ("red", "A", "B", 1), ("blue", "C", "E", 4)]
    found, fare_at = rides(timetable, rows, [0, 2, 4, 6, 7])
    assert found == [[1, 2], [2], [0, 4], [0], [1, 2], [2], None]
    assert list(fare_at[:2]) == list(fare_at[4:6])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("red", "", "", 2), ("blue", "", "", 2)], [[2, 2, 2, 2], [2, 2, 2], [2, 2], [2]]),
        ([("red", "", "", 2), ("blue", "C", "E", 3)], [[2, 2, 2, 3], [2, 2, 3], [0, 3], [0]]),
        (
            [("red", "A", "C", 2), ("red", "A", "E", 5), ("blue", "", "", 1)],
            [[0, 2, 2, 5], [0, 1, 1], [1, 1], [1]],
        ),
    ],
)
def test_a_ride_across_joined_runs_pays_once(timetable, rows, expected):
    assert rides(timetable, rows, [0, 4, 6, 7])[0][:4] == expected
