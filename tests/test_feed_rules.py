"""What a feed's rules do to riders, from its files to the result. The figures are worked out on paper."""

import pandas as pd
import pytest

import gtfs_seat as gs
from tests.adapters.gtfs.reading import TRANSFERS
from tests.feeds import DATE, write_gtfs

CHANGE = {"red/1": "A 08:00, B 08:10", "blue/1": "B 08:12, C 08:20", "blue/2": "B 08:22, C 08:30"}


def assign(feed, rows=(("A", "C", 10),), seats=50, **options):
    demand = pd.DataFrame(rows, columns=["origin", "destination", "trips"])
    demand = demand.assign(depart_from="07:50", depart_to="08:30")
    capacity = pd.DataFrame({"seats": [seats], "standing": [50]})
    return gs.assign(feed, demand=demand, capacity=capacity, date=DATE, set="time.slice=0", **options)


def loads(result):
    return {run.run_id: round(run.load, 6) for run in result.trip_segments.itertuples() if run.load > 1e-9}


@pytest.mark.parametrize(
    ("rule", "onward"),
    [
        ("B,B,0,,,,,", "blue/1"),
        ("B,B,2,120,,,,", "blue/1"),
        ("B,B,2,180,,,,", "blue/2"),
        ("B,B,2,180,red,blue,,", "blue/2"),
        ("B,B,2,180,blue,red,,", "blue/1"),
        ("B,B,2,180,,,,\nB,B,1,,,,red/1,blue/1", "blue/1"),
        ("B,B,3,,,,red/1,blue/1", "blue/2"),
        ("B,B,3,,,,,", None),
    ],
)
def test_riders_change_as_transfers_txt_allows(tmp_path, rule, onward):
    result = assign(write_gtfs(tmp_path, CHANGE, transfers=f"{TRANSFERS}{rule}\n"))
    assert loads(result) == ({"red/1": 10, onward: 10} if onward else {})


@pytest.mark.parametrize("by", ["block", "type 4"])
def test_riders_keep_their_seats_where_the_vehicle_goes_on(tmp_path, by):
    trips = {name: CHANGE[name] for name in ("red/1", "blue/1")}
    if by == "block":
        feed = write_gtfs(tmp_path, trips, trip_fields=dict.fromkeys(trips, {"block_id": "b"}))
    else:
        feed = write_gtfs(tmp_path, trips, transfers=f"{TRANSFERS},,4,,,,red/1,blue/1\n")
    demand = assign(feed, [("A", "C", 10), ("B", "C", 5)], seats=10).demand
    assert demand["transfers"].tolist() == [0, 0]
    assert demand["seated_minutes"].tolist() == pytest.approx([20, 0])
    assert demand["standing_minutes"].tolist() == pytest.approx([0, 8])


def test_nobody_gets_on_or_off_where_the_feed_forbids_it(tmp_path):
    feed = write_gtfs(tmp_path, {"t": "A 08:00, B 08:10 pickup_type=1, C 08:20 drop_off_type=1, D 08:30"})
    demand = assign(feed, [("A", "B", 1), ("B", "D", 1), ("A", "C", 1), ("C", "D", 1)]).demand
    assert demand["served"].tolist() == [1, 0, 0, 1]


def test_demand_at_a_stop_reaches_its_twin_platform(tmp_path):
    feed = write_gtfs(tmp_path, {"out": "A2 08:00, C 08:10"}, stops={"A": 0, "A2": 0, "C": 1000})
    assert loads(assign(feed)) == {"out": 10}


def test_riders_walk_between_two_feeds_whose_ids_clash(tmp_path):
    rail = write_gtfs(tmp_path / "rail", {"t": "A 08:00, B 08:10"}, stops={"A": 0, "B": 5000})
    bus = write_gtfs(tmp_path / "bus", {"t": "A 08:15, C 08:25"}, stops={"A": 5100, "C": 9000})
    assert loads(assign([rail, bus], [("rail:A", "C", 10)])) == {"rail:t": 10, "bus:t": 10}


def test_the_feeds_fares_are_charged_for_each_ride_on_request(tmp_path):
    feed = write_gtfs(
        tmp_path,
        CHANGE,
        fare_attributes="fare_id,price,currency_type,transfers\nred,2,EUR,0\nblue,1.5,EUR,0\n",
        fare_rules="fare_id,route_id\nred,red\nblue,blue\n",
    )
    # 18 minutes of riding, 2 of waiting at twice the cost, and 5 for the change.
    assert assign(feed).demand["cost"][0] == pytest.approx(27)
    assert assign(feed, feed_fares=True).demand["cost"][0] == pytest.approx(30.5)
