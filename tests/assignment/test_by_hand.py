"""Cases small enough to work out on paper, for what the product adds to the paper's model."""

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat import Attempt, Strategy
from tests.feeds import DATE, write_gtfs
from tests.laws import assert_laws

TWO_RUNS = {"1": "A 08:00, B 08:10", "2": "A 08:20, B 08:30"}


@pytest.fixture
def problem(tmp_path):
    def build(trips, rows, seats=100, standing=0, window="depart", stops=None, **params):
        columns = ["origin", "destination", "trips", f"{window}_from", f"{window}_to"]
        return gs.load_problem(
            write_gtfs(tmp_path / "feed", trips, stops=stops),
            date=DATE,
            demand=pd.DataFrame(rows, columns=columns),
            capacity=pd.DataFrame({"seats": [seats], "standing": [standing]}),
            params=params,
        )

    return build


def solved(problem):
    flows = gs.solve(problem).flows
    assert_laws(flows)
    assert flows.converged
    return flows


def test_each_rider_takes_the_run_nearest_to_their_desired_time(problem):
    # Nothing runs later, so all plan, at a mean cost of 10. They miss their desired time by 5 minutes.
    flows = solved(problem(TWO_RUNS, [("A", "B", 30, "08:00", "08:30")]))
    assert list(flows.segments["seated"]) == approx([10, 20])
    assert flows.demand["cost"][0] == approx(10 + 10 + 5)


def test_half_minutes(problem):
    trips = {"1": "A 08:00:30, B 08:03:00"}
    flows = solved(problem(trips, [("A", "B", 1, "08:00", "08:10")], time={"delta": 0.5}))
    assert flows.demand["seated_minutes"][0] == approx(2.5)


def test_a_walk_between_two_vehicles(problem):
    trips = {"red/1": "A 08:00, B 08:10", "blue/1": "C 08:11, D 08:16", "blue/2": "C 08:15, D 08:20"}
    stops = {"A": 0, "B": 2000, "C": 2144, "D": 4000}
    row = solved(problem(trips, [("A", "D", 1, "08:00", "08:00")], stops=stops)).demand.iloc[0]
    # 144 m · 1.3 at 72 m a minute is 2.6 minutes, too long for the 08:11.
    assert (row["walk_minutes"], row["wait_minutes"], row["transfers"]) == approx((2.6, 2.4, 1), abs=1e-3)
    assert row["cost"] == approx(15 + 2 * 5 + 5, abs=1e-3)


def test_riders_queue_until_the_next_run_is_as_good(problem):
    # The 08:20 costs 10 + 20 for leaving late. Each minute of queueing for the 08:00 costs 2, and 1 for
    # leaving early, so the queue starts 6 or 7 minutes ahead and takes the advantage away.
    flows = solved(problem(TWO_RUNS, [("A", "B", 150, "08:00", "08:00")]))
    assert list(flows.segments["seated"]) == approx([100, 50], abs=0.01)
    assert 28 <= flows.demand["cost"][0] <= 31


def test_riders_give_up_when_no_vehicle_is_left(problem):
    one_run = problem({"1": "A 08:00, B 08:10"}, [("A", "B", 10, "08:00", "08:00")], seats=4)
    flows = gs.load_strategies(one_run, [Strategy(0, 10, [Attempt("1", "A", "B")])]).flows
    row = flows.demand.iloc[0]
    assert (row["served"], row["unserved"], row["cost"]) == approx((4, 6, 10))
    assert "gave up" in row["reason"] and row["total_cost"] == approx(
        4 * 10 + 6 * (180 + 16)
    )  # as if standing


def test_a_costly_journey_is_still_made(problem):
    flows = solved(problem({"1": "A 08:00, B 14:00"}, [("A", "B", 1, "08:00", "08:00")]))
    assert (flows.demand["served"][0], flows.demand["cost"][0]) == approx((1, 360))


@pytest.mark.parametrize("window", ["depart", "arrive"])
def test_the_horizon_can_be_widened(problem, window):
    rows = [("A", "B", 1, "12:00", "12:10"), ("A", "B", 1, "08:00", "08:10")]
    assert "within 180 minutes" in solved(problem(TWO_RUNS, rows, window=window)).demand["reason"][0]
    assert solved(problem(TWO_RUNS, rows, window=window, time={"horizon": 240})).demand["served"][0] == 1


def test_each_unserved_row_has_its_reason(problem):
    trips = {"1": "A 08:00, B 08:10, C 08:20"}
    rows = [(*pair, 1, "08:00", "08:10") for pair in ("AA", "CB", "BA", "AC")]
    reasons = solved(problem(trips, rows)).demand["reason"]
    for reason, words in zip(reasons, ["same stop", "at the origin", "at the destination"], strict=False):
        assert words in reason
    assert reasons[3] == ""


def test_the_sit_ratio(problem):
    # 5 of 10 sit for 10 minutes, and all have waited 2: 5 seated minutes to 5 + 2.
    crowded = problem(TWO_RUNS, [("A", "B", 10, "08:00", "08:00")], seats=5, standing=10)
    listed = gs.load_strategies(crowded, [Strategy(0, 10, [Attempt("1", "A", "B")], "07:58")]).strategies()
    assert listed["sit_ratio"][0] == approx(5 / 7)
    assert listed["cost"][0] == approx(2 + 2 * 2 + 10 + 0.5 * 10 * (0.6 + 0.8 * 0.5**2))


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        (Strategy(0, 10, [Attempt("9", "A", "B")]), "no run '9'"),
        (Strategy(0, 10, [Attempt("1", "B", "A")]), "takes nobody from B to A"),
        (Strategy(0, 10, [Attempt("2", "A", "B"), Attempt("1", "A", "B")]), "in the order"),
        (Strategy(0, 7, [Attempt("1", "A", "B")]), "carry 7 riders, and it has 10"),
        (Strategy(0, 10, [Attempt("1", "A", "B")], "eight"), "not a time"),
        (Strategy(3, 10, [Attempt("1", "A", "B")]), "row 3"),
    ],
)
def test_a_strategy_that_cannot_be_followed_is_refused(problem, strategy, words):
    with pytest.raises(gs.InputError, match=words):
        gs.load_strategies(problem(TWO_RUNS, [("A", "B", 10, "08:00", "08:00")]), [strategy])
