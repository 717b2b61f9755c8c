"""Against remembered thresholds a full vehicle takes a surplus of riders, which must take up no room."""

import pandas as pd
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.loading import Loader
from gtfs_seat.core.rationing import new_memory
from tests.feeds import DATE, write_gtfs

RIDERS = [("A", "B", 10, "08:00"), ("A", "C", 10, "08:00"), ("B", "C", 5, "08:10")]


def test_a_surplus_is_not_in_the_load_and_keeps_nobody_off_further_on(tmp_path):
    demand = pd.DataFrame(RIDERS, columns=["origin", "destination", "trips", "depart_from"])
    problem = gs.load_problem(
        write_gtfs(tmp_path / "feed", {"1": "A 08:00, B 08:10, C 08:20"}),
        date=DATE,
        demand=demand.assign(depart_to=demand.depart_from),
        capacity=pd.DataFrame({"seats": [10], "standing": [0]}),
    )
    strategies = [
        gs.Strategy(row, riders, [gs.Attempt("1", origin, destination)], start)
        for row, (origin, destination, riders, start) in enumerate(RIDERS)
    ]
    loaded = gs.load_strategies(problem, strategies, threads=1)
    loader = Loader(loaded._setup.core_input.supply.net, Threads(1))
    places = new_memory(2, give=5.0)
    loader.run(loaded._solution.pool, loaded._solution.flow, (places, new_memory(2)))

    # At A the share s of 20 riders gets on. The threshold is 1 - s, so 20·s = 10 + 5·(1 - s), and s = 0.6.
    assert list(places.found) == approx([0.4, 0])
    assert list(places.surplus) == approx([2, 0])
    # Of the 12, who count as 10, six get off at B. That leaves room for 6, so all 5 there get on.
    assert list(loader.load) == approx([10, 9])
