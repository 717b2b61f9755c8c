"""Lasting queues, on cases whose equilibrium can be worked out on paper."""

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.loading import Loader
from gtfs_seat.model.clock import short_clock
from tests.feeds import DATE, write_gtfs
from tests.laws import assert_laws
from tests.studies.toys import TOWN_INPUTS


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


def test_a_long_queue_needs_no_more_room_for_each_run_that_it_misses(tmp_path):
    """Two riders come in each of 100 minutes, and then 200 runs take one each."""
    trips = {str(n): f"A {short_clock(36000 + 60 * n)}, B {short_clock(36600 + 60 * n)}" for n in range(200)}
    demand = {"origin": "A", "destination": "B", "trips": 200, "depart_from": "10:00", "depart_to": "10:00"}
    queue = problem(tmp_path, trips, demand, 1, {"time.horizon": 240})
    strategies = [
        gs.Strategy(0, 2, [gs.Attempt("0", "A", "B")], short_clock(36000 - 60 * n)) for n in range(100)
    ]
    loaded = gs.load_strategies(queue, strategies, threads=1)
    assert loaded.flows.segments["denied"].tolist() == approx(list(range(199, -1, -1)))
    loader = Loader(loaded._setup.core_input.supply.net, Threads(1))
    loader.run(loaded._solution.pool, loaded._solution.flow)
    # The 100 strategies make 10,100 tries in all.
    assert loader.load == approx(1) and len(loader._parcels) < 1000


def test_queues_that_last_for_hours_reach_their_equilibrium():
    """The demo town, with trains so small that a fifth of all riders find no place."""
    capacity = pd.read_csv(TOWN_INPUTS["capacity"], dtype={"route_id": str})
    capacity.loc[capacity["route_id"] == "R", ["seats", "standing"]] = 20
    params = {"solver.gap": 1e-2, "solver.sample_size": 1500}
    flows = gs.solve(gs.load_problem(**TOWN_INPUTS | {"capacity": capacity}, params=params), threads=1).flows
    assert_laws(flows)
    assert flows.converged and flows.demand["unserved"].sum() > flows.demand["served"].sum() / 4
