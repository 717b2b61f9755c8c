"""Lasting queues, on cases whose equilibrium can be worked out on paper."""

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from tests.feeds import DATE, write_gtfs
from tests.laws import assert_laws


def problem(folder, trips, demand, places, params):
    capacity = pd.DataFrame({"seats": [places], "standing": [0]})
    feed = write_gtfs(folder, trips)
    return gs.load_problem(feed, date=DATE, demand=pd.DataFrame([demand]), capacity=capacity, params=params)


@pytest.mark.parametrize("wait", [2.0, 0.4])
def test_riders_queue_for_the_last_run_until_giving_up_is_as_good(tmp_path, wait):
    # Whoever comes last gives up, and pays 180 on top of the ride of 10. So all must pay 190, which takes a
    # queue of 90 or 450 minutes.
    demand = {"origin": "A", "destination": "B", "trips": 20, "arrive_from": "12:10", "arrive_to": "12:10"}
    params = {"cost.wait": wait, "cost.standing": 0}
    flows = gs.solve(problem(tmp_path, {"1": "A 12:00, B 12:10"}, demand, 10, params)).flows
    assert_laws(flows)
    assert flows.converged
    assert flows.demand["unserved"][0] == approx(10)
    assert flows.demand["total_cost"][0] / 20 == approx(190, abs=wait)


def test_riders_who_turn_up_keep_their_start_however_long_the_queue(tmp_path):
    trips = {
        str(n): f"A {7 + n // 12:02}:{n % 12 * 5:02}, B {8 + n // 12:02}:{n % 12 * 5:02}" for n in range(36)
    }
    demand = {"origin": "A", "destination": "B", "trips": 90, "depart_from": "08:00", "depart_to": "08:30"}
    params = {"solver.method": "queues", "solver.max_iterations": 200}
    solved = gs.solve(problem(tmp_path, trips, demand, 8, params))
    assert solved.flows.segments["denied"].sum() > 10
    core_input, strategies = solved._setup.core_input, solved._solution.pool.strategies
    turn_up = strategies[core_input.groups.turns_up[strategies["group"]]]
    assert len(turn_up)
    assert (turn_up["queued"] == core_input.groups.demand.groups["start"][turn_up["group"]]).all()
