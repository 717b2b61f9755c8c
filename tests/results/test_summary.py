from dataclasses import replace

import pytest

from gtfs_seat.results import build_result
from tests.results.example import MARKUP, example_flows, flows_without_service


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_totals(result):
    assert result.totals() == pytest.approx(
        {
            "trips": 48,
            "served": 42,
            "unserved": 6,
            "left_out": 5,
            "boardings": 42,
            "denied": 5,
            "seated_hours": (20 * 7.5 + 16 * 15) / 60,
            "standing_hours": (20 * 2.5 + 16 * 5 + 6 * 15) / 60,
            "wait_hours": (20 + 100 + 6) / 60,
            "schedule_hours": (20 * 3 + 16 * 6) / 60,
            "turn_up_share": (20 * 0.5 + 6) / 42,
            "turned_back": 2,
            "walk_hours": 0.5,
            "mean_cost": (240 + 480 + 300) / 42,
            "total_cost": 1200,
        }
    )
    assert list(result.unserved_by_reason().items()) == [
        ("same place", 3),
        ("unknown origin", 2),
        ("gave up", 1),
    ]


def test_crowded_runs_leave_out_empty_ones(result):
    assert result.crowded_runs(10).run_id.tolist() == ["r1", "x", "q", "r2"]


def test_the_summary_says_it_all(result):
    lines = words(result.summary())
    assert lines[0] == "Example Transit, 2026-04-15, demand from 08:00 to 09:00 and 24:00 to 24:30"
    assert {
        "served 42",
        "unserved 1",
        "left out 5 of the model, whatever the service",
        f"Fullest peak hour: route Q from 08:05, {MARKUP} to Bridge",
        "12 riders on 1 run, 60% of capacity",
        "3 same place",
        "1 gave up",
        "Hours seated 6.5",
        "Hours standing 3.7 36.1% of time on board",
        "Denied boardings 5",
        f"Route 1 at 08:00, {MARKUP} to Bridge (run r1)",
        "20 on board for 10 seats, 10 standing, 5 denied along the run",
        "Converged: relative gap 0.00083 (target 0.001) after 12 iterations.",
        "Capacity is ASSUMED for 1 of 7 runs: give your own in a capacity table.",
        "1 warning: see the issues layer.",
    } <= set(lines)


def test_the_summary_warns_of_a_missed_gap_and_only_of_assumed_capacity():
    flows = replace(example_flows(), converged=False, relative_gap=0.02)
    flows.problem.timetable.runs["capacity_assumed"] = False
    text = build_result(flows).summary()
    assert "NOT converged: relative gap 0.02 (target 0.001)" in text
    assert "ASSUMED" not in text


def test_a_summary_when_nobody_is_served():
    lines = words(build_result(flows_without_service()).summary())
    assert {"served 0", "48 no service", "Hours standing 0"} <= set(lines)
    assert "Most crowded runs" not in lines
