"""Each layer of the flows in example.py, against sums worked out on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.model.parameters import Cost, Output, Parameters
from gtfs_seat.results import build_result
from gtfs_seat.results.layers import LAYERS
from tests.results.example import MARKUP, NAN, at, example_flows, flows_without_service, frame

HUNDREDTH_OF_A_DEGREE = 1111.95


def check(layer, columns, expected):
    found = pd.DataFrame(layer[columns.split()]).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, frame(columns, expected), check_dtype=False, rtol=1e-5)


def test_trip_segments_keep_empty_runs_and_times_past_midnight(result):
    check(
        result.trip_segments,
        "run_id stop_sequence from_stop_id to_stop_id departure_time arrival_time"
        " load load_factor crowding counted",
        [
            ("r0", 10, "A", "B", "06:00:00", "06:10:00", 0, 0, "empty", False),
            ("r0", 20, "B", "C", "06:10:00", "06:20:00", 0, 0, "empty", False),
            ("r1", 10, "A", "B", "08:00:00", "08:10:00", 20, 2, "full", True),
            ("r1", 20, "B", "C", "08:11:00", "08:20:00", 12, 1.2, "standing", True),
            ("r2", 10, "A", "B", "08:20:00", "08:30:00", 4, 0.4, "light", True),
            ("r2", 20, "B", "C", "08:30:00", "08:40:00", 4, 0.4, "light", True),
            ("r3", 10, "A", "B", "08:25:00", "08:35:00", 0, 0, "empty", True),
            ("back", 10, "B", "A", "06:30:00", "06:40:00", 0, 0, "empty", False),
            ("q", 10, "A", "B", "08:05:00", "08:15:00", 12, 0.6, "busy", True),
            ("x", 10, "A", "C", "24:10:00", "24:25:00", 6, NAN, "standing", True),
        ],
    )
    check(
        result.trip_segments.iloc[[2, 9]],
        "trip_id route_id to_stop_sequence departure_seconds metres boardings alightings denied board_chance",
        [
            ("trip-r1", "R", 20, 28800, HUNDREDTH_OF_A_DEGREE, 20, 8, 5, 0.5),
            ("trip-x", "X", 20, 87000, 2 * HUNDREDTH_OF_A_DEGREE, 6, 6, 0, 1),
        ],
    )
    assert list(result.trip_segments.geometry[7].coords) == [(0.01, 0), (0, 0)]


def test_segments_count_seats_in_the_demands_hours_only(result):
    """From A to B, r3 runs empty in those hours and counts. r0 runs empty two hours before, and does not."""
    check(
        result.segments,
        "route_name direction_id from_stop_id to_stop_id runs seated standing load seats standing_places"
        " denied load_factor peak_load_factor peak_time crowding",
        [
            ("1", 0, "A", "B", 3, 14, 10, 24, 30, 30, 5, 0.8, 2, "08:00:00", "full"),
            ("1", 0, "B", "C", 2, 14, 2, 16, 20, 20, 0, 0.8, 1.2, "08:11:00", "standing"),
            ("1", 1, "B", "A", 0, 0, 0, 0, 0, 0, 0, NAN, 0, "", "empty"),
            ("Q", -1, "A", "B", 1, 12, 0, 12, 20, 0, 0, 0.6, 0.6, "08:05:00", "busy"),
            ("Express", 0, "A", "C", 1, 0, 6, 6, 0, 30, 0, NAN, NAN, "24:10:00", "standing"),
        ],
    )


def test_a_loaded_run_outside_the_demands_hours_counts():
    flows = example_flows()
    flows.segments.loc[0, "seated"] = 1
    check(build_result(flows).segments[:1], "runs load seats", [(4, 25, 40)])


def test_corridors_sum_routes_in_each_direction(result):
    check(
        result.corridors,
        "from_stop_name to_stop_name routes runs load seats load_factor peak_load_factor crowding",
        [
            (MARKUP, "Bridge", "1, Q", 4, 36, 50, 0.72, 2, "full"),
            (MARKUP, "Café", "Express", 1, 6, 0, NAN, NAN, "standing"),
            ("Bridge", MARKUP, "1", 0, 0, 0, NAN, 0, "empty"),
            ("Bridge", "Café", "1", 2, 16, 20, 0.8, 1.2, "standing"),
        ],
    )


def test_segment_periods_go_by_departure(result):
    check(
        result.segment_periods,
        "start_time route_id from_stop_id runs load load_factor",
        [
            ("08:00:00", "R", "A", 1, 20, 2),
            ("08:00:00", "R", "B", 1, 12, 1.2),
            ("08:00:00", "Q", "A", 1, 12, 0.6),
            ("08:15:00", "R", "A", 2, 4, 0.2),
            ("08:30:00", "R", "B", 1, 4, 0.4),
            ("24:00:00", "X", "A", 1, 6, NAN),
        ],
    )
    last = result.segment_periods.iloc[-1]
    assert (last.starts_at, last.ends_at) == (
        pd.Timestamp("2026-04-16T00:00:01Z"),
        pd.Timestamp("2026-04-16T00:14:59Z"),
    )


def test_the_period_length_is_a_parameter():
    flows = example_flows()
    parameters = Parameters(output=Output(period=60), cost=Cost(wait=1.1, crowding_per="segment"))
    hourly = build_result(replace(flows, problem=replace(flows.problem, parameters=parameters)))
    check(hourly.segment_periods, "start_seconds load", [(28800, 24), (28800, 16), (28800, 12), (86400, 6)])
    assert hourly.parameters == parameters


def test_stops(result):
    check(
        result.stops,
        "stop_id in_service boardings alightings denied seated_boardings wait_minutes mean_wait_minutes",
        [
            ("A", True, 42, 0, 5, 26, 126, 3),
            ("B", True, 0, 20, 0, 0, 0, NAN),
            ("C", True, 0, 22, 0, 0, 0, NAN),
            ("007", False, 0, 0, 0, 0, 0, NAN),
        ],
    )
    assert result.stops.geometry.x.tolist() == [0, 0.01, 0.02, 0.01]


def test_places_prefer_a_zone_to_a_stop_of_the_same_id(result):
    check(
        result.places,
        "place_id place_name kind trips_from trips_to unserved_from unserved_to",
        [
            ("007", "007", "zone", 6, 0, 0, 0),
            ("A", MARKUP, "stop", 40, 3, 4, 3),
            ("C", "Café", "stop", 0, 25, 0, 3),
            ("NA", "NA", "unknown", 2, 0, 2, 0),
            ("S", "Bridge station", "station", 0, 20, 0, 0),
        ],
    )
    assert result.places.geometry[0].x == -0.002
    assert result.places.geometry[3] is None


def test_runs_and_routes(result):
    check(
        result.vehicle_runs.iloc[[1, 6]],
        "run_id departure_time arrival_time metres boardings denied peak_load peak_standing peak_segment",
        [
            ("r1", "08:00:00", "08:20:00", 2 * HUNDREDTH_OF_A_DEGREE, 20, 5, 20, 10, 2),
            ("x", "24:10:00", "24:25:00", 2 * HUNDREDTH_OF_A_DEGREE, 6, 0, 6, 6, 9),
        ],
    )
    check(
        result.routes,
        "route_id route_name route_color boardings denied peak_load_factor capacity_assumed",
        [
            ("R", "1", "FF0000", 24, 5, 2, False),
            ("Q", "Q", "", 12, 0, 0.6, True),
            ("X", "Express", "", 6, 0, NAN, False),
        ],
    )


def test_demand_keeps_its_rows_and_windows(result):
    check(
        result.demand,
        "origin destination group arrive start_time end_seconds trips served unserved reason cost total_cost",
        [
            ("A", "S", "work", False, "08:00:00", 32400, 20, 20, 0, "", 12, 240),
            ("A", "C", "work", False, "08:00:00", 32400, 17, 16, 1, "gave up", 30, 660),
            ("007", "C", "", True, "24:00:00", 88200, 6, 6, 0, "", 50, 300),
            ("A", "A", "", False, "08:00:00", 30600, 3, 0, 3, "same place", NAN, 0),
            ("NA", "C", "", False, "08:00:00", 30600, 2, 0, 2, "unknown origin", NAN, 0),
        ],
    )


def test_time_profile_counts_served_riders(result):
    check(
        result.time_profile,
        "place_id group start_time departures arrivals arrivals_from",
        [
            ("007", "", "24:00:00", 6, 0, 0),
            ("007", "", "24:15:00", 0, 0, 6),
            ("A", "work", "07:45:00", 20, 0, 0),
            ("A", "work", "08:00:00", 16, 0, 8),
            ("A", "work", "08:15:00", 0, 0, 24),
            ("A", "work", "08:30:00", 0, 0, 4),
            ("C", "", "24:15:00", 0, 6, 0),
            ("C", "work", "08:15:00", 0, 12, 0),
            ("C", "work", "08:30:00", 0, 4, 0),
            ("S", "work", "08:00:00", 0, 8, 0),
            ("S", "work", "08:15:00", 0, 12, 0),
        ],
    )


def test_rides_point_to_trip_segments_and_add_up_to_their_loads(result):
    check(
        result.rides,
        "journey first_segment last_segment",
        [(0, 2, 2), (1, 8, 8), (2, 2, 3), (3, 4, 5), (5, 9, 9)],
    )
    load = np.zeros(len(result.trip_segments))
    for ride in result.rides.itertuples():
        load[ride.first_segment : ride.last_segment + 1] += result.journeys.riders[ride.journey]
    assert load.tolist() == result.trip_segments["load"].tolist()


def test_issues_convergence_and_facts(result):
    check(result.issues, "severity file line column", [("warning", "demand.csv", 6, "origin")])
    check(result.convergence, "iteration excess_cost", [(1, 300), (12, 1)])
    wanted = {
        "format_version": "1",
        "converged": "true",
        "iterations": "12",
        "cost.wait": "2.0",
        "demand_sha256": "abc",
    }
    assert wanted.items() <= result.facts.items()
    assert (result.relative_gap, result.period) == (1 / 1200, (at("05:00"), at("27:30")))
    assert result.capacity_assumed


def test_no_column_holds_an_infinity():
    flows = example_flows()
    flows.segments["minutes_to_board"] = np.inf
    flows.convergence.loc[0, "relative_gap"] = np.inf
    built = build_result(flows)
    for name in LAYERS:
        assert not np.isinf(getattr(built, name).select_dtypes(float).to_numpy()).any(), name
    assert np.isnan(built.trip_segments.minutes_to_board[2])


def test_a_period_without_service_gives_empty_layers_of_the_same_types(result):
    empty = build_result(flows_without_service())
    for name in LAYERS:
        assert getattr(empty, name).dtypes.equals(getattr(result, name).dtypes), name
    assert (len(empty.segments), len(empty.time_profile), len(empty.demand)) == (0, 0, 5)
    assert empty.totals()["unserved"] == 48
