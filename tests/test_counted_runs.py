"""Which runs the layers sum, outside the demand's hours."""

from dataclasses import replace

from gtfs_seat.results import build_result
from tests.results.example import example_flows


def test_a_run_that_carries_nobody_is_summed_if_it_turns_riders_away():
    flows = example_flows()
    # The 06:00 leaves A two hours before the demand starts. It has no places, and denies 3 riders there.
    timetable = flows.problem.timetable
    runs = timetable.runs.copy()
    runs.loc[runs.run_id == "r0", ["seats", "standing"]] = 0
    segments = flows.segments.copy()
    segments.loc[segments.call == 2, "denied"] = 3
    problem = replace(flows.problem, timetable=replace(timetable, runs=runs))
    result = build_result(replace(flows, problem=problem, segments=segments))

    assert result.trip_segments.query("run_id == 'r0'").counted.tolist() == [True, False]
    first = result.segments.query("route_id == 'R' and from_stop_id == 'A'")
    assert first[["runs", "denied"]].values.tolist() == [[4, 3 + 5]]
    assert result.corridors.denied.sum() == result.segment_periods.denied.sum() == 3 + 5
