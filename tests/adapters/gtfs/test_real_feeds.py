"""Published feeds: their counts, and an assignment of generated demand on each."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gtfs_seat.assignment import solve
from gtfs_seat.assignment.reasons import GAVE_UP, SAME_PLACE
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.problem import COLUMNS, Problem
from tests.adapters.gtfs.reading import read
from tests.feeds import every_segment
from tests.laws import assert_laws

# Date, trips and stop times, as listed beside the feeds.
FEEDS = {
    "cairns": ("2014-05-27", 622, 17_091),
    "donan-bus": ("2020-04-01", 288, 11_045),
    "gtfs-sample": ("2007-06-05", 140, 592),
    "mexico-city": ("2022-01-04", 98_320, pytest.approx(3_250_000, abs=5_000)),
    "nyc-subway": ("2018-06-26", 6_831, 190_961),
    "porto-alegre": ("2019-04-16", 2_374, 130_019),
    "transcollines": ("2026-04-21", 25, 1_207),
    "wmata-rail": ("2026-05-06", 1_690, 41_009),
}


@pytest.fixture(scope="module", params=FEEDS)
def feed(request, shared):
    name = request.param
    return name, read(shared / "feeds" / f"{name}.zip", FEEDS[name][0], fares=True)


def test_every_trip_and_stop_time_is_imported(feed):
    name, found = feed
    own = ~found.timetable.runs["run_id"].str.endswith("@-1d").to_numpy()
    counts = own.sum(), own[found.timetable.calls["run"]].sum()
    assert counts == FEEDS[name][1:]
    assert counts == (int(found.facts["feed_trips"]), int(found.facts["feed_stop_times"]))
    assert [issue for issue in found.issues if "Dropped" in issue.message] == []


def test_no_false_alarm_is_raised(feed):
    name, found = feed
    alarms = [
        i.code for i in found.issues if i.code in ("bad_position", "bad_trip", "bad_block", "duplicate_run")
    ]
    # Mexico City's airport bus is timetabled to cover 3.3 km in no time.
    assert alarms == ["bad_trip"] * (name == "mexico-city")


def generated_demand(timetable, rows=12):
    """Around the day's median departure, half of the rows follow a run and half go anywhere."""
    rng = np.random.default_rng(1)
    calls, call = timetable.calls, every_segment(timetable)
    usable = calls["pickup"].to_numpy()[call] & calls["drop_off"].to_numpy()[call + 1]
    usable &= calls["stop"].to_numpy()[call] != calls["stop"].to_numpy()[call + 1]
    leaves = calls["departure"].to_numpy()[call]
    middle = np.sort(leaves[usable])[usable.sum() // 2]
    first = rng.choice(call[usable & (np.abs(leaves - middle) < 900)], rows)
    last = np.where(np.arange(rows) < rows // 2, first, rng.permutation(first)) + 1
    stop_id = timetable.stops["stop_id"].to_numpy()[calls["stop"]]
    demand = pd.DataFrame({"origin": stop_id[first], "destination": stop_id[last], "group": "", "reason": ""})
    demand = demand.assign(trips=30.0, arrive=np.arange(rows) % 2, start=middle - 300, end=middle + 300)
    return demand.reindex(columns=list(COLUMNS["demand"])).astype(COLUMNS["demand"])


def test_generated_demand_is_assigned_within_the_laws(feed):
    _, found = feed
    timetable = replace(found.timetable, runs=found.timetable.runs.assign(seats=10.0, standing=10.0))
    parameters = Parameters(time={"horizon": 60}, solver={"max_iterations": 10})
    problem = Problem(timetable, generated_demand(timetable), parameters, ride_fares=found.ride_fares)
    flows = solve(problem).flows
    assert_laws(flows)
    # Riders who follow a run have a journey, so only a full vehicle can fail them.
    assert set(flows.demand["reason"][:6]) <= {"", GAVE_UP, SAME_PLACE}
    assert flows.segments["standing"].sum() > 0


def test_a_published_zone_fare_is_charged(shared):
    found = read(shared / "feeds" / "donan-bus.zip", "2020-04-01", fares=True)
    fares = found.ride_fares.set_index(["route_id", "from_stop_id", "to_stop_id"])["fare"]
    assert fares["100310", "0391_A", "0384_A"] == 210
