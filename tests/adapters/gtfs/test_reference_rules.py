"""Rules of the GTFS reference that few feeds use."""

import pytest

import gtfs_seat as gs
from tests.adapters.gtfs.reading import LINE, issue_with, joins, only_error, read, schedule
from tests.feeds import DATE, write_gtfs
from tests.studies.toys import PLAIN_COSTS, demand_table, toy

NIGHT = {"early": "B 00:20, C 00:40", "morning": "B 05:00, C 05:20", "late": "A 23:50, B 24:10"}


def test_the_date_is_chosen_within_the_span_that_the_feed_vouches_for(tmp_path):
    feed = write_gtfs(tmp_path, LINE, feed_info="feed_start_date,feed_end_date\n20260901,20260930\n")
    found = read(feed, None)
    assert str(found.timetable.date) == "2026-09-01"
    assert all(issue.severity == "info" for issue in (*found.issues, *read(feed, "2026-09-30").issues))
    for date in ("2026-08-31", "2026-10-01"):
        assert issue_with(read(feed, date), "from 2026-09-01 to 2026-09-30").severity == "warning"


def test_a_span_that_cannot_be_read_or_has_no_service_stops_nothing(tmp_path):
    feed = write_gtfs(tmp_path, LINE, feed_info="feed_start_date,feed_end_date\nsoon,20200101\n")
    found = read(feed, None)
    assert found.timetable.date.year == 2026
    assert issue_with(found, "'soon'").column == "feed_start_date"
    assert issue_with(found, "complete only to 2020-01-01").code == "service_date"


@pytest.mark.parametrize(
    ("demand", "added"),
    [("A C 1 08:00", []), ("A C 1 23:50", ["early@+1d"]), ("B C 1 27:00", ["early@+1d", "morning@+1d"])],
)
def test_the_next_days_runs_are_added_as_far_as_the_demand_needs_them(tmp_path, demand, added):
    run_ids = toy(tmp_path, NIGHT, [demand]).timetable.runs.run_id
    assert [run for run in run_ids if "+" in run] == added


def test_a_journey_goes_on_into_the_next_service_day(tmp_path):
    loads = gs.assign(toy(tmp_path, NIGHT, ["A C 4 23:50"]), threads=1).trip_segments.query("load > 0")
    assert loads[["run_id", "departure_seconds", "load"]].to_numpy().tolist() == [
        ["late", 23 * 3600 + 50 * 60, 4],
        ["early@+1d", 24 * 3600 + 20 * 60, 4],
    ]


def test_the_next_day_has_its_own_calendar_repeats_and_in_seat_transfers(tmp_path):
    feed = write_gtfs(
        tmp_path,
        NIGHT,
        calendar_dates="service_id,date,exception_type\ndaily,20260417,2\n",
        frequencies="trip_id,start_time,end_time,headway_secs\nmorning,00:50:00,02:00:00,600\n",
        transfers="from_trip_id,to_trip_id,transfer_type\nlate,early,4\n",
    )
    timetable = read(feed, until=25 * 3600).timetable
    assert {run: calls for run, calls in schedule(timetable).items() if "+" in run} == {
        "early@+1d": "B 24:20, C 24:40",
        "morning@00:50:00@+1d": "B 24:50, C 25:10",
    }
    assert joins(timetable)["late"] == "early@+1d"
    assert not read(feed, "2026-04-16", until=25 * 3600).timetable.runs.run_id.str.endswith("+1d").any()


def test_another_time_zones_next_day_starts_in_our_evening(tmp_path):
    feeds = [
        write_gtfs(tmp_path / name, trips, agency=f"agency_name,agency_timezone\n{name},America/{zone}\n")
        for name, trips, zone in (
            ("local", LINE, "Los_Angeles"),
            ("rail", {"n": "X 01:00, Y 01:30"}, "New_York"),
        )
    ]
    assert schedule(read(feeds).timetable)["n@+1d"] == "X 22:00, Y 22:30"
    result = gs.assign(feeds, demand=demand_table("X Y 10 22:00"), date=DATE, params=PLAIN_COSTS, threads=1)
    assert result.demand[["served", "cost"]].to_numpy().tolist() == [[10, 30]]


def test_a_feed_that_is_all_on_demand_is_dropped_from_a_region(tmp_path):
    windows = (
        "trip_id,location_id,stop_sequence,start_pickup_drop_off_window,end_pickup_drop_off_window\n"
        "t1,Z,1,08:00:00,18:00:00\nt1,Z,2,08:00:00,18:00:00\n"
    )
    flex = write_gtfs(tmp_path / "flex", LINE, stop_times=windows)
    (flex / "stops.txt").unlink()
    found = read([write_gtfs(tmp_path / "bus", LINE), flex])
    assert schedule(found.timetable) == LINE
    assert [(issue.severity, issue.file) for issue in found.issues] == [("warning", "flex")]
    assert only_error(flex).code == "no_service"


@pytest.mark.parametrize(
    ("more", "minutes"),
    [
        # Up for 4 minutes, 144 m × 1.3 / 72 along the street, and down for 4.
        ("E2,P2,1,1,240\n", {(1, 2): 10.6, (2, 1): 10.6}),
        ("E2,P2,1,1,240\nP1,P2,1,0,900\n", {(1, 2): 15, (2, 1): 10.6}),
        ("", {}),
    ],
)
def test_riders_go_by_the_street_between_platforms_that_no_pathway_joins(tmp_path, more, minutes):
    stops = {
        "S": {"location_type": 1},
        "P1": {"parent_station": "S"},
        "P2": {"parent_station": "S"},
        "A": 900,
    }
    stops |= {
        name: {"location_type": 2, "parent_station": "S", "at": at} for name, at in (("E1", -72), ("E2", 72))
    }
    pathways = "from_stop_id,to_stop_id,pathway_mode,is_bidirectional,traversal_time\nE1,P1,1,1,240\n" + more
    trips = {"t1": "A 08:00, P1 08:10", "t2": "P2 08:13, C 08:20"}
    found = read(write_gtfs(tmp_path, trips, stops=stops, pathways=pathways))
    walks = found.timetable.transfers.set_index(["from_stop", "to_stop"])["minutes"].to_dict()
    assert walks == pytest.approx(minutes)
    assert [issue.code for issue in found.issues] == ([] if minutes else ["bad_transfer"])


def test_a_product_with_one_category_of_rider_needs_no_default(tmp_path):
    feed = write_gtfs(
        tmp_path,
        {"bus/1": "A 08:00, B 08:10", "rail/1": "B 08:15, C 08:30"},
        routes={name: {"network_id": name} for name in ("bus", "rail")},
        fare_leg_rules="network_id,fare_product_id\nbus,b\nrail,r\n",
        fare_products="fare_product_id,amount,rider_category_id\nb,2,adult\nr,5,\nr,1,child\n",
    )
    fares = read(feed, fares=True).ride_fares
    assert dict(zip(fares["route_id"], fares["fare"], strict=True)) == {"bus": 2, "rail": 5}
