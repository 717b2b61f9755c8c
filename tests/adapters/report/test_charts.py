"""Chart data against values worked out on paper, mostly from the table in tests/results/example.py."""

import random
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import shapely

import gtfs_seat as gs
from gtfs_seat import charts
from gtfs_seat.adapters.report.branches import branches
from gtfs_seat.adapters.report.route_charts import chosen_runs, kilometres
from gtfs_seat.results import build_result
from gtfs_seat.results.crowding import COLOURS, DIVERGING, GRADES
from tests.results.example import flows_without_service

ESCAPED = '&lt;b&gt;A &amp; "B"&lt;/b&gt;'
ANY_RIDER = [("A", "B", 1, "07:00", "10:00")]


def named(figure, values):
    return {trace.name: list(trace[values]) for trace in figure.data if trace.name}


def by_minute(trace):
    """A bar chart's riders, by the minute at which their period starts."""
    return {
        round(trace.x0 + (index - 0.5) * trace.dx): riders for index, riders in enumerate(trace.y) if riders
    }


def hovered(figure):
    (trace,) = [trace for trace in figure.data if trace.line.width == 0]
    names = [text.rpartition(" (")[0] for text in trace.text or ()]
    return dict(zip(names, map(tuple, trace.customdata or ()), strict=True))


def drawn(figure):
    """The lines of a map, after the grey network, by colour."""
    return {t.line.color: t for t in figure.data[1:] if t.mode == "lines" and t.line.width and not t.name}


def test_load_profile_sums_its_runs_against_their_capacity(example):
    figure = charts.load_profile(example, "R", 0)
    assert figure.layout.yaxis.ticktext == (ESCAPED, "Bridge")
    assert named(figure, "x") == {
        "Seated": [14, 14],
        "Standing": [10, 2],
        "Left behind": [5, 0],
        "Seats": [30, 30, 20, 20],
        "Seats and standing room": [60, 60, 40, 40],
    }
    assert figure.data[3].y == (-0.5, 0.5, 0.5, 1.5)
    assert f"3 runs, 08:00 to 09:00 at {ESCAPED}" in figure.layout.xaxis.title.text


def test_load_profile_of_the_fullest_run(example):
    figure = charts.load_profile(example, "R", runs="fullest_run")
    assert [list(trace.x) for trace in figure.data] == [[10, 10], [10, 2], [5, 0], [10, 10], [20, 20]]


def test_the_busiest_hour_goes_by_the_time_at_the_busiest_stop(assigned):
    """No 60 minutes of starting times hold all three runs that leave B from 08:00 to 08:50."""
    trips = {
        "R/long": "A 07:00, B 08:00, C 08:05",
        "R/short1": "B 08:20, C 08:25",
        "R/short2": "B 08:50, C 08:55",
        "R/late": "B 09:00, C 09:05",
    }
    riders = {"08:00": 12, "08:20": 13, "08:50": 11, "09:00": 9}
    result = assigned(trips, [("B", "C", count, time, time) for time, count in riders.items()])
    (branch,) = branches(result)["R"]
    assert chosen_runs(branch, "busiest_hour")[1] == "3 runs, 08:00 to 09:00 at Stop B"
    profile = named(charts.load_profile(result, "R"), "x")
    assert (profile["Seated"], profile["Standing"]) == ([0, 30], [0, 6])
    assert result.peak_hours[["start_time", "load"]].to_numpy().tolist() == [["08:00:00", 36]]
    assert chosen_runs(branch, "fullest_run")[1] == "the 08:20 run"


def test_a_long_days_diagram_opens_on_its_peak(assigned):
    riders = {"06:00": 1, "12:00": 2, "17:00": 9, "17:30": 9, "22:00": 1}
    trips = {f"R/{time}": f"A {time}, B {time[:-1]}6" for time in riders}
    result = assigned(trips, [("A", "B", count, time, time) for time, count in riders.items()])
    # Two and a half hours, around the middle of 17:00 to 17:36.
    assert charts.time_distance(result, "R").layout.xaxis.range == (1038 - 75, 1038 + 75)
    assert charts.time_distance(result, "R", whole_day=True).layout.xaxis.range == (358, 1328)


def test_labels_keep_off_the_lines_and_each_other(demo_folder):
    figure = charts.crowding_map(gs.read_result(demo_folder / "demo.gpkg"))
    scale = max(np.ptp(figure.layout[axis].range) for axis in ("xaxis", "yaxis")) / 640
    points = np.array([figure.data[0].x, figure.data[0].y], float).T
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    network = shapely.MultiLineString([piece[np.isfinite(piece[:, 0])] for piece in pieces])
    labels = figure.layout.annotations
    boxes = []
    for label in labels:
        x, y, half = label.x + label.ax * scale, label.y - label.ay * scale, 3 * len(label.text) * scale
        boxes.append(shapely.box(x - half, y - 6 * scale, x + half, y + 6 * scale))
    assert len(labels) > 25 and shapely.distance(boxes, network).min() > 4 * scale
    assert shapely.union_all(boxes).area == pytest.approx(shapely.area(boxes).sum())
    badges = Counter((label.text, label.bgcolor) for label in labels if label.bgcolor)
    assert (badges["R", "#1b4f8f"], badges["1", "#b5361c"], badges["4", "#8a6500"]) == (2, 2, 1)


def test_heat_map_has_the_maps_classes_and_a_gap_where_a_run_does_not_go(example):
    figure = charts.heat_map(example, "R", 0)
    cells, levels = figure.data[0], list(GRADES)
    assert [[None if level is None else levels[level] for level in row] for row in cells.z] == [
        ["full", "light", "empty"],
        ["standing_25", "light", None],
    ]
    assert [colour for _, colour in cells.colorscale[::2]] == list(COLOURS.values())
    assert np.array(cells.customdata)[:, 0].tolist() == [[10, 10], [10, 2]]
    assert figure.layout.xaxis.labelalias == {"0": "08:00", "1": "08:20", "2": "08:25"}
    marks = figure.data[-1]
    assert (marks.x, marks.y, marks.customdata) == ((0,), (0,), (5,))


def test_time_distance_draws_each_segment_and_dwell_in_its_colour(example):
    figure = charts.time_distance(example, "R", 0)
    lines = {trace.line.color: list(zip(trace.x, trace.y, strict=True)) for trace in figure.data[:-1]}
    gap = (None, None)
    assert lines == {
        COLOURS["full"]: [(480, 0), (490, 1.11), (491, 1.11), gap],
        COLOURS["standing_25"]: [(491, 1.11), (500, 2.22), gap],
        COLOURS["light"]: [(500, 0), (510, 1.11), (520, 2.22), gap],
        COLOURS["empty"]: [(505, 0), (515, 1.11), gap],
    }


def test_a_run_without_seats_after_midnight(example):
    assert named(charts.load_profile(example, "X"), "x") == {
        "Seated": [0],
        "Standing": [6],
        "Seats": [0, 0],
        "Seats and standing room": [30, 30],
    }
    diagram = charts.time_distance(example, "X")
    assert diagram.data[0].x == (1450, 1465, None)
    assert diagram.layout.xaxis.ticktext == ("24:10", "24:15", "24:20", "24:25")


def test_a_loop_keeps_both_of_its_calls_at_one_stop(assigned):
    trip = {"R/1": "A 08:00, B 08:05, C 08:10, B 08:15, A 08:20"}
    result = assigned(trip, [("A", "C", 3, "08:00", "08:00"), ("C", "A", 12, "08:10", "08:10")])
    figure = charts.load_profile(result, "R")
    assert figure.layout.title.text == "Route R: Loop from Stop A"
    assert figure.layout.yaxis.ticktext == ("Stop A", "Stop B", "Stop C", "Stop B")
    assert (figure.data[0].x, figure.data[1].x) == ((3, 3, 10, 10), (0, 0, 2, 2))
    assert charts.time_distance(result, "R").layout.yaxis.tickvals == pytest.approx(
        [0, 1, 2, 3, 4], abs=0.011
    )


def test_short_and_express_runs_share_one_list_of_stops(assigned):
    trips = {
        "R/all": "A 08:00, B 08:05, C 08:10, D 08:15",
        "R/express": "A 08:10, D 08:20",
        "R/further": "C 08:30, D 08:35, E 08:40",
    }
    (branch,) = branches(assigned(trips, ANY_RIDER))["R"]
    assert branch.stops == [f"Stop {stop}" for stop in "ABCDE"]
    assert branch.segments["leaves"].tolist() == [0, 1, 2, 0, 2, 3]
    assert branch.segments["reaches"].tolist() == [1, 2, 3, 3, 3, 4]
    assert kilometres(branch) == pytest.approx([0, 1, 2, 3, 4], abs=0.01)


def test_a_feed_without_directions_still_has_its_two_ways_apart(assigned):
    result = assigned(
        {"R/out": "A 08:00, B 08:05, C 08:10", "R/back": "C 08:20, B 08:25, A 08:30"},
        [("A", "B", 3, "08:00", "08:00"), ("B", "A", 2, "08:25", "08:25")],
    )
    peaks = result.peak_hours[["direction_id", "from_stop_id", "load"]]
    assert sorted(peaks.to_numpy().tolist()) == [[-1, "A", 3], [-1, "B", 2]]
    titles = [charts.heat_map(result, "R", -1, branch=branch).layout.title.text for branch in (0, 1)]
    assert titles == ["Route R: Stop A to Stop C", "Route R: Stop C to Stop A"]


@pytest.mark.parametrize("seed", range(4))
def test_every_segment_of_any_pattern_is_drawn_once_at_its_own_stops(assigned, seed):
    chance, trips, expected = random.Random(seed), {"R/first": "A 07:30, B 07:31"}, [(27000, "A", "B")]
    for run in range(25):
        stops = [chance.choice("AB")]
        for _ in range(chance.randint(1, 7)):
            stops.append(chance.choice([stop for stop in "ABCDEF" if stop != stops[-1]]))
        trips[f"R/{run}"] = ", ".join(f"{stop} 08:{run + index:02d}" for index, stop in enumerate(stops))
        expected += [
            (28800 + 60 * (run + index), *stops[index : index + 2]) for index in range(len(stops) - 1)
        ]
    found = []
    for branch in branches(assigned(trips, ANY_RIDER))["R"]:
        time, leaves, reaches = (branch.segments[name] for name in ("departure_seconds", "leaves", "reaches"))
        assert (leaves < reaches).all() and (np.diff(kilometres(branch)) >= 0).all()
        found += [
            (t, branch.stops[a][-1], branch.stops[b][-1])
            for t, a, b in zip(time, leaves, reaches, strict=True)
        ]
    assert sorted(found) == sorted(expected)


def test_boardings_by_period(example):
    assert {trace.name: by_minute(trace) for trace in charts.boardings(example).data} == {
        "Find a seat": {480: 22, 495: 4},
        "Have to stand": {480: 10, 1440: 6},
        "Left behind": {480: 5},
    }


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({}, {"work": {465: 20, 480: 16}, "No group": {1440: 6}}),
        ({"event": "arrivals", "by": "origin"}, {ESCAPED: {480: 8, 495: 24, 510: 4}, "007": {1455: 6}}),
        ({"event": "arrivals", "origin": "007"}, {"No group": {1455: 6}}),
        ({"by": "origin", "group": "work"}, {ESCAPED: {465: 20, 480: 16}}),
        ({"origin": "NA"}, {}),
    ],
)
def test_departures_and_arrivals_of_served_riders(example, choice, expected):
    assert {
        trace.name: by_minute(trace) for trace in charts.time_distribution(example, **choice).data
    } == expected


def test_the_smaller_origins_are_summed_and_not_lost(assigned):
    stops = "ABCDEFGHIJ"
    trip = ", ".join(f"{stop} 08:0{index}" for index, stop in enumerate(stops))
    demand = [(stop, "J", index + 1, "08:00", "08:09") for index, stop in enumerate(stops[:-1])]
    figure = charts.time_distribution(assigned({"R/1": trip}, demand, seats=50), by="origin")
    assert [sum(trace.y) for trace in figure.data] == [9, 8, 7, 6, 5, 4, 3, 2 + 1]
    assert (figure.data[0].name, figure.data[-1].name) == ("Stop I", "Other origins")


def test_the_map_sums_routes_and_takes_the_colour_of_the_fullest_vehicle(example):
    figure = charts.crowding_map(example, "08:07")
    assert hovered(figure) == {f"{ESCAPED} to Bridge": (32, 10), "Bridge to Café": (12, 2)}
    lines = drawn(figure)
    assert set(lines) == {COLOURS["full"], COLOURS["standing_25"]}
    full = lines[COLOURS["full"]]
    assert full.line.width > lines[COLOURS["standing_25"]].line.width
    assert full.x[1] - full.x[0] == pytest.approx(1112, abs=1)
    assert full.y[0] == full.y[1] < 0, "an eastbound line lies south of its street"
    assert hovered(charts.crowding_map(example, "12:00")) == {}
    assert hovered(charts.crowding_map(example)) == {
        f"{ESCAPED} to Bridge": (36, 10),
        f"{ESCAPED} to Café": (6, 6),
        "Bridge to Café": (16, 2),
    }


def test_convergence_against_its_target(example):
    assert named(charts.convergence(example), "y") == {
        "Relative gap": [0.25, 0.0008333],
        "Target (0.1%)": [0.001] * 2,
    }


def test_charts_say_so_when_nobody_is_served():
    result = build_result(flows_without_service())
    for chart, words in (
        (charts.boardings, "Nobody boards."),
        (charts.time_distribution, "Nobody is served."),
    ):
        assert chart(result).layout.annotations[0].text == words
    assert charts.crowding_map(result).layout.title.text == "All times. Nobody rides."


def test_scenarios_side_by_side(study):
    # 15 more seats for half an hour.
    (bars,) = charts.side_by_side(study).data
    assert bars.x == (-7.5, 0, 0)
    assert bars.marker.color == (DIVERGING[0], DIVERGING[2], DIVERGING[2])
    assert charts.side_by_side(study, "unserved").data[0].x == (0, 0, 5)


def test_trade_off_sets_apart_a_scenario_that_loses_riders(study):
    points = {
        name: (trace.name, x, y)
        for trace in charts.trade_off(study).data
        for name, x, y in zip(trace.customdata, trace.x, trace.y, strict=True)
    }
    # Riders queue for a seat until it gains them nothing, so all 30 bear a standee's cost. For each minute
    # of the half hour that is 0.8 (20/30)² before and 0.8 (5/30)² after. The gap allows 0.1% of 55 hours.
    hours = 30 * 0.5 * 0.8 * ((5 / 30) ** 2 - (20 / 30) ** 2)
    assert points["bigger"] == ("Keeps its riders", 0, pytest.approx(hours, abs=0.06))
    assert points["cut"][:2] == ("Loses riders", -0.1)
    (place_km,) = [
        trace.x for trace in charts.trade_off(study, "place_km").data if "bigger" in trace.customdata
    ]
    assert max(place_km) == pytest.approx(15, abs=0.1)


def test_difference_map_keeps_a_segment_that_only_the_base_has(study):
    standing = charts.difference_map(study.comparison("bigger"))
    assert hovered(standing) == {f"{ESCAPED} to Stop B": (20, 5), "Stop C to Stop D": (0, 0)}
    assert set(drawn(standing)) == {DIVERGING[0], DIVERGING[2]}
    assert hovered(charts.difference_map(study.comparison("cut"), "load"))["Stop C to Stop D"] == (5, 0)
    swapped = charts.difference_map(gs.compare(study.result("bigger"), study.result("base")))
    assert set(drawn(swapped)) == {DIVERGING[4], DIVERGING[2]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: charts.heat_map(result, "1"), "route_id is '1', but must be one of 'R', 'Q', 'X'"),
        (lambda result: charts.heat_map(result, "X", 1), "direction_id is 1, but must be one of 0"),
        (lambda result: charts.heat_map(result, "X", branch=1), "branch is 1"),
        (lambda result: charts.load_profile(result, "R", runs="peak"), "'busiest_hour'"),
        (lambda result: charts.time_distribution(result, group="school"), "'work'"),
        (lambda result: charts.crowding_map(result, "03:00"), "nobody rides at 03:00. Try 08:00"),
        (lambda result: charts.crowding_map(result, "early"), "must be a time"),
    ],
)
def test_a_wrong_argument_gets_the_right_ones(example, call, message):
    with pytest.raises(gs.InputError, match=message):
        call(example)


def test_the_docs_list_every_chart_and_their_example_runs(demo_folder, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "report.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)\(", page, re.MULTILINE)) == sorted(charts.__all__)
    shutil.copytree(demo_folder, tmp_path / "gtfs-seat-demo")
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, {})
    assert "Upper Fernley" in Path("profile.html").read_text(encoding="utf-8")
