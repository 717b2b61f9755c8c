import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gtfs_seat.model.parameters import Parameters
from gtfs_seat.results import build_result
from gtfs_seat.results.peak_hours import busiest_hour
from gtfs_seat.results.route_marks import SPARE_COLOURS, badge_rows, route_marks, terminus_rows
from tests.results.example import example_flows


def test_the_examples_peak_hours_against_a_standard():
    """On R, 20, 4 and 0 leave A within the hour. Each run has 10 seats, and 10 places on 2 square metres."""
    flows = example_flows()
    flows.problem.timetable.runs.loc[1:4, "standing_density"] = 5.0
    parameters = Parameters(output={"load_standard": "bus 7-9: 3 standees per m2", "standing_density": 3})
    result = build_result(replace(flows, problem=replace(flows.problem, parameters=parameters)))
    peaks = result.peak_hours.set_index("route_id")
    assert list(peaks.index) == ["Q", "R", "X"]
    expected = {
        "from_stop_id": "A",
        "start_time": "08:00:00",
        "end_time": "09:00:00",
        "runs": 3,
        "load": 24,
        "peak_load": 20,
        "denied": 5,
        "load_factor": 24 / 30,
        "share_of_capacity": 24 / 60,
        "standees_per_m2": 10 / 6,
        "standard_load": 3 * (10 + 3 * 2),
        "share_of_standard": 0.5,
        "runs_over_standard": 1,
    }
    assert peaks.loc["R", list(expected)].to_dict() == pytest.approx(expected)
    # The express is a train, for which there is no rule, and its 30 places take 10 square metres.
    assert np.isnan(peaks.standard_load["X"]) and peaks.standees_per_m2["X"] == pytest.approx(0.6)
    assert "Over the load standard (bus 07:00-09:00: 3 standees per m2): 1 run." in result.summary()


@pytest.mark.parametrize("seed", range(20))
def test_no_other_hour_at_any_point_carries_more(seed):
    chance = random.Random(seed)
    rows = [(chance.randrange(3), 600 * chance.randrange(-3, 20), chance.randrange(4)) for _ in range(25)]
    most = max(
        sum(load for at, time, load in rows if at == point and start <= time < start + 3600)
        for point in range(3)
        for start in range(-6000, 12000, 300)
    )
    point, seconds, load = np.array(rows).T
    chosen = busiest_hour(point, seconds, load)
    assert load[chosen].sum() == most
    assert len(set(point[chosen])) == 1 and np.ptp(seconds[chosen]) < 3600


def test_routes_keep_the_feeds_colours_and_get_a_short_badge():
    routes = [("r10", "10", "FFFF33"), ("07", "Richmond - Millbrae", "0000aa"), ("r2", "2", "FFFFFF")]
    routes.append(("a-very-long-id", "Airport Express", "red;x:y"))
    marks = route_marks(pd.DataFrame(routes, columns=["route_id", "route_name", "route_color"]))
    assert marks[["badge", "colour", "ink"]].to_numpy().tolist() == [
        ["2", SPARE_COLOURS[0], "#ffffff"],
        ["07", "#0000aa", "#ffffff"],
        ["10", "#ffff33", "#000000"],
        ["Airport…", SPARE_COLOURS[1], "#ffffff"],
    ]


def test_badges_go_to_the_main_termini_and_to_a_loops_own_street():
    """L also has one run from the depot X. U has no directions. O is a loop that shares A to B."""
    lines = {("L", 0): "AB BC XB", ("L", 1): "CB BA", ("U", -1): "DE EF FE ED", ("O", 0): "AB BG GA"}
    rows = [(*line, *pair, pair[0]) for line, pairs in lines.items() for pair in pairs.split()]
    table = pd.DataFrame(
        rows, columns=["route_id", "direction_id", "from_stop_id", "to_stop_id", "from_stop_name"]
    )
    ends = table.iloc[terminus_rows(table, pd.Series(np.where(table.from_stop_id == "X", 1, 9)))]
    assert sorted(ends.route_id + ends.from_stop_id) == ["LA", "LC", "OB", "UD", "UF"]


def test_among_differences_only_the_twelve_routes_that_change_most_are_badged():
    table = pd.DataFrame({"route_id": [f"r{at}" for at in range(15)], "load_change": np.arange(15) * -1.0})
    table = table.assign(direction_id=0, from_stop_id="A", from_stop_name="A", to_stop_id="B")
    assert badge_rows(table.assign(runs_base=1, runs_scenario=1)).tolist() == list(range(14, 2, -1))
