import datetime

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.adapters.tables.board_alight import board_alight, write_board_alight
from tests.feeds import write_gtfs
from tests.studies.toys import PLAIN_COSTS, demand_table

DATE = datetime.date(2026, 4, 15)


def run(name, rides, start=25200, places=100.0, counted=True):
    """The segments of a run on which rides[i, j] riders go from stop i to stop j."""
    stops = np.arange(len(rides) - 1)
    return pd.DataFrame(
        {
            "run_id": name,
            "trip_id": f"trip {name}",
            "stop_sequence": stops * 10,
            "to_stop_sequence": stops * 10 + 10,
            "from_stop_id": [f"s{stop}" for stop in stops],
            "to_stop_id": [f"s{stop + 1}" for stop in stops],
            "departure_seconds": start + stops * 600,
            "arrival_seconds": start + stops * 600 + 540,
            "load": [rides[: stop + 1, stop + 1 :].sum() for stop in stops],
            "boardings": rides.sum(axis=1)[:-1],
            "seats": places,
            "standing_places": 0.0,
            "counted": counted,
        }
    )


RIDES = np.array([[0, 2.0, 3], [0, 0, 4], [0, 0, 0]])


def test_a_run_worked_out_by_hand():
    table = board_alight(pd.concat([run("a", RIDES), run("idle", RIDES * 0, counted=False)]), DATE)
    assert table.to_csv(index=False, lineterminator="\n") == (
        "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,load_count,load_type,"
        "service_date,service_arrival_time,service_departure_time,source\n"
        "trip a,s0,0,0,5,0,5,1,20260415,07:00:00,07:00:00,3\n"
        "trip a,s1,10,0,4,2,7,1,20260415,07:09:00,07:10:00,3\n"
        "trip a,s2,20,0,0,7,0,1,20260415,07:19:00,07:19:00,3\n"
    )


def test_runs_of_the_day_before_have_their_own_date():
    table = board_alight(pd.concat([run("a@-1d", RIDES, start=-300), run("b@-1d", RIDES, start=1800)]), DATE)
    assert set(table["service_date"]) == {"20260414"}
    assert table["service_departure_time"].tolist()[:4] == ["23:55:00", "24:05:00", "24:14:00", "24:30:00"]


@pytest.mark.parametrize("date", ["2026-03-08", "2026-04-15", "2026-11-01"])
def test_times_are_each_feeds_own_whatever_the_zone_or_the_change_of_clocks(tmp_path, date):
    def feed(name, zone, trips):
        return write_gtfs(tmp_path / name, trips, agency=f"agency_name,agency_timezone\n{name},{zone}\n")

    feeds = [
        feed("west", "America/New_York", {"w/late": "A 25:30, B 25:50"}),
        feed("east", "America/Halifax", {"e/early": "X 00:50, Y 02:20, Z 03:20"}),
    ]
    demand = demand_table("A B 1 00:00 26:00", "X Y 1 00:00 26:00")
    result = gs.assign(feeds, demand=demand, date=date, params=PLAIN_COSTS, threads=1)
    write_board_alight(result, tmp_path / "out.txt")
    rows = pd.read_csv(tmp_path / "out.txt", dtype=str).query("stop_sequence == '1'")
    days = (pd.to_datetime(rows["service_date"]) - pd.Timestamp(date)).dt.days
    assert sorted(zip(rows["trip_id"], days, rows["service_departure_time"], strict=True)) == [
        ("e/early", 0, "00:50:00"),
        ("e/early", 1, "00:50:00"),
        ("w/late", -1, "25:30:00"),
        ("w/late", 0, "25:30:00"),
    ]


def test_fractions_become_whole_numbers_that_stay_consistent():
    random = np.random.default_rng(1)
    for number in range(40):
        rides = np.triu(random.exponential(1, (6, 6)) * (random.random((6, 6)) < 0.5), 1)
        places = run("a", rides)["load"].max()
        segments = pd.concat([run(f"{number}/{copy}", rides, places=places) for copy in range(3)])
        for _, calls in board_alight(segments, DATE).groupby("trip_id"):
            on, off, load = (calls[name].to_numpy() for name in ("boardings", "alightings", "load_count"))
            assert (np.cumsum(on - off) == load).all() and load[-1] == 0
            assert on.min() >= 0 and off.min() >= 0 and (off <= np.r_[0, load[:-1]]).all()
            assert load.max() <= places
            assert (np.abs(load[:-1] - segments["load"].iloc[:5]) < 1).all()
            assert (on[rides.sum(axis=1) == 0] == 0).all() and (off[rides.sum(axis=0) == 0] == 0).all()


def test_small_flows_keep_their_total():
    segments = pd.concat(run(str(number), np.array([[0, 0.3], [0, 0]])) for number in range(100))
    assert abs(board_alight(segments, DATE)["boardings"].sum() - 30) <= 2
