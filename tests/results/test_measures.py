import pandas as pd
import pytest

from gtfs_seat.results.crowding import crowding_columns, crowding_level
from gtfs_seat.results.hours import demand_hours, in_demand_hours


@pytest.mark.parametrize(
    ("seated", "standing", "seats", "room", "expected"),
    [
        (0, 0, 40, 20, "empty"),
        (0, 0, 0, 0, "empty"),
        (20, 0, 40, 20, "light"),
        (21, 0, 40, 20, "busy"),
        (40, 0.4, 40, 20, "busy"),
        (40, 10, 40, 20, "standing"),
        (40, 11, 40, 20, "crowded"),
        (40, 19.6, 40, 20, "full"),
        (40, 0, 40, 0, "full"),
        (0, 0.1, 0, 20, "light"),
        (0, 3, 0, 20, "standing"),
    ],
)
def test_crowding_classes(seated, standing, seats, room, expected):
    assert crowding_columns(crowding_level([seated], [standing], [seats], [room]))["crowding"][0] == expected


def test_grades_tell_a_metros_standing_loads_apart():
    standing = [2, 170, 171, 425, 426, 850, 851, 1275, 1276, 1700]
    columns = crowding_columns(crowding_level(300, standing, 300, 1700))
    shares = [10, 10, 25, 25, 50, 50, 75, 75, 100]
    assert list(columns["crowding_grade"]) == [*(f"standing_{share}" for share in shares), "full"]
    assert list(columns["crowding"]) == ["standing"] * 6 + ["crowded"] * 3 + ["full"]


def test_demand_hours_join_short_lulls_but_keep_peaks_apart():
    hours = [(7, 10, 5), (8, 8.5, 1), (10.5, 11, 1), (13, 14, 0), (16, 17, 2), (20, 20, 1)]
    demand = pd.DataFrame(
        [(int(start * 3600), int(end * 3600), trips) for start, end, trips in hours],
        columns=["start_seconds", "end_seconds", "trips"],
    )
    assert (demand_hours(demand) / 3600).tolist() == [[7, 11], [16, 17], [20, 20]]
    times = [3600 * hour for hour in (6.9, 7, 10.2, 11, 13.5, 16.5, 21)]
    assert in_demand_hours(times, demand).tolist() == [False, True, True, False, False, True, False]
    assert not in_demand_hours(times, demand[:0]).any()
