"""An export keeps what the edits did not touch, says what it drops, and satisfies an outside validator."""

import pickle
import shutil
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.workflows.export import to_gtfs_kit, write_feed
from tests.adapters.gtfs.test_real_feeds import FEEDS, generated_demand
from tests.adapters.gtfs.test_write import rows
from tests.adapters.gtfs.validator import errors
from tests.feeds import DATE, write_gtfs
from tests.studies.toys import demand_table, schedule

AGENCIES = (
    "agency_id,agency_name,agency_url,agency_timezone,agency_phone\n"
    "T,Town,https://town.example,UTC,1\nX,Rail Co,https://rail.example,UTC,2\n"
)
FARES = "fare_id,price,currency_type,payment_method,transfers,agency_id\n"


def load(feed, demand="A C 1 08:00", date=DATE, **options):
    return gs.load_problem(feed, demand=demand_table(demand), date=date, **options)


def warned(issues):
    assert {issue.code for issue in issues} <= {"not_exported"}
    return " ".join(str(issue) for issue in issues if issue.severity == "warning")


def rich_feed(folder, price=2, **files):
    trips = {
        "bus/1": "A 08:00 shape_dist_traveled=0, B pickup_type=3 shape_dist_traveled=1 stop_headsign=Via, "
        "C 08:20 shape_dist_traveled=2",
        "rail/1": "C 08:30, D 08:40",
        "rail/sunday": "C 09:30, D 09:40",
    }
    tables = {
        "agency": AGENCIES,
        "calendar_dates": "service_id,date,exception_type\nsunday,20260419,1\n",
        "fare_attributes": FARES + f"low,{price},EUR,0,0,T\nhigh,7,EUR,0,0,X\n",
        "fare_rules": "fare_id,origin_id\nlow,inner\nhigh,outer\n",
        "zones_ft": "zone_id,zone_lat,zone_long\nZ1,0,10\nZ2,0,10.03\n",
        "walk_access_ft": "taz,stop_id,direction,dist\nZ1,A,access,0.1\nZ2,D,egress,0.2\n",
        "attributions": "trip_id,organization_name,is_operator\nrail/1,Weekday,1\nrail/sunday,Sunday,1\n",
    }
    return write_gtfs(
        folder,
        trips,
        stops={"A": {"zone_id": "inner", "wheelchair_boarding": 1}, "C": {"zone_id": "outer", "at": 2000}}
        | {"B": {"zone_id": "inner", "at": 1000}, "D": {"zone_id": "outer", "at": 3000}},
        routes={"bus": {"agency_id": "T", "route_desc": 'The "B", all day'}, "rail": {"agency_id": "X"}},
        trip_fields={
            "bus/1": {"trip_short_name": "101", "wheelchair_accessible": 1},
            "rail/sunday": {"service_id": "sunday"},
        },
        **tables | files,
    )


def test_untouched_fields_and_files_are_kept(tmp_path):
    feed, out = rich_feed(tmp_path / "feed"), tmp_path / "out.zip"
    source = shutil.make_archive(tmp_path / "source", "zip", feed)
    issues = write_feed(pickle.loads(pickle.dumps(load(source))), out)
    assert warned(issues) == "" and errors(out) == errors(source) == set()
    for name in ("agency", "stops", "routes", "fare_attributes", "fare_rules", "zones_ft", "walk_access_ft"):
        assert all(
            old.items() <= new.items() for old, new in zip(rows(source, name), rows(out, name), strict=True)
        )
    for old, new in zip(rows(source, "trips")[:2], rows(out, "trips"), strict=True):
        assert old.items() <= new.items()
    filled = {"arrival_time": "08:10:00", "departure_time": "08:10:00", "timepoint": "0"}
    assert (rows(source, "stop_times")[1] | filled).items() <= rows(out, "stop_times")[1].items()
    assert [row["organization_name"] for row in rows(out, "attributions")] == ["Weekday"]
    assert "Left out 1 row" in next(issue for issue in issues if issue.file == "attributions.txt").message


def test_zones_fares_and_capacity_by_agency_work_as_on_the_source(tmp_path):
    capacity = pd.DataFrame({"agency_id": ["T", "X"], "seats": [30, 200], "standing": [20.5, 0]})
    options = {"demand": "Z1 Z2 10 07:55", "capacity": capacity, "feed_fares": True}
    before = load(rich_feed(tmp_path / "feed"), **options)
    assert "whole numbers" in warned(write_feed(before, tmp_path / "out.zip"))
    after = load(tmp_path / "out.zip", **options)
    assert after.timetable.runs.seats.tolist() == [30, 200]
    assert sorted(after.ride_fares.fare) == [2, 7]
    pd.testing.assert_frame_equal(after.connectors, before.connectors)


def test_edited_and_new_runs_keep_the_fields_of_the_trips_behind_them(tmp_path):
    problem = gs.edit(
        load(rich_feed(tmp_path / "feed")),
        {"kind": "add_trips", "route_id": "bus", "departures": ["09:00"]},
        {"kind": "shift", "trip_id": "bus/1", "minutes": 5},
        {"kind": "add_line", "route_id": "new", "stops": ["A", "D"], "minutes": 9, "departures": ["08:00"]}
        | {"seats": 5, "standing": 5, "both_ways": False, "fare": 1},
    )
    message = warned(write_feed(problem, out := tmp_path / "out.zip"))
    assert (
        "given to the first, 'T': 'new'" in message
        and "not the fares from a fares table or an edit" in message
    )
    trips = [
        (row["route_id"], row["trip_short_name"], row["wheelchair_accessible"]) for row in rows(out, "trips")
    ]
    assert trips == [("bus", "101", "1"), ("rail", "", ""), ("bus", "", "1"), ("new", "", "")]
    at_b = [row for row in rows(out, "stop_times") if row["stop_id"] == "B"]
    assert [(row["arrival_time"], row["pickup_type"], row["stop_headsign"]) for row in at_b] == [
        ("08:15:00", "3", "Via"),
        ("09:10:00", "3", "Via"),
    ]
    assert errors(out) == set()


def test_a_regions_ids_and_fares_stay_apart(tmp_path):
    zone = AGENCIES.replace("UTC", "Africa/Lagos")
    feeds = [rich_feed(tmp_path / "a"), rich_feed(tmp_path / "b", 3, agency=zone, areas="area_id\nx\n")]
    before = load(feeds, "a:A a:C 1 08:00", feed_fares=True)
    message = warned(write_feed(before, out := tmp_path / "out.zip"))
    assert all(words in message for words in ("areas.txt", "now in UTC", "Each agency_id"))
    after = load(out, "a:A a:C 1 08:00", feed_fares=True)
    assert schedule(after) == schedule(before)
    assert after.ride_fares.set_index("route_id").fare.to_dict() == {
        "a:bus": 2,
        "a:rail": 7,
        "b:bus": 3,
        "b:rail": 7,
    }
    assert errors(out) == set()


def test_fares_by_timeframe_keep_their_calendar(tmp_path):
    feed = rich_feed(
        tmp_path / "feed",
        calendar_dates="service_id,date,exception_type\nsunday,20260419,1\nmarket,20260415,1\n",
        timeframes="timeframe_group_id,service_id\nm,market\ns,sunday\n",
        fare_leg_rules="from_timeframe_group_id,fare_product_id\nm,dear\ns,cheap\n",
        fare_products="fare_product_id,amount,currency\ndear,4.00,EUR\ncheap,1.00,EUR\n",
    )
    write_feed(load(feed), out := tmp_path / "out.zip")
    assert set(load(out, feed_fares=True).ride_fares.fare) == {4}
    assert errors(out) == set()


def test_what_cannot_be_kept_is_listed(tmp_path):
    feed = rich_feed(tmp_path / "feed", board_alight="trip_id\nbus/1\n", readme='a,b\n"never closed\n')
    problem = load(feed)
    message = warned(write_feed(problem, out := tmp_path / "out.zip"))
    assert "board_alight.txt" in message and "readme.txt" in message
    assert not {"board_alight.txt", "readme.txt"} & set(zipfile.ZipFile(out).namelist())
    (feed / "agency.txt").write_text(AGENCIES.replace("Town", "City"))
    assert "changed or removed" in warned(write_feed(problem, out))
    assert schedule(load(out)) == schedule(problem)


def test_gtfs_kit_computes_a_scenarios_statistics(tmp_path):
    base = load(rich_feed(tmp_path / "feed"))
    feed = to_gtfs_kit(gs.edit(base, {"kind": "add_trips", "route_id": "bus", "departures": ["08:30"]}))
    stats = feed.compute_route_stats(["20260415"]).set_index("route_id")
    assert stats.loc["bus", ["num_trips", "service_speed", "service_distance"]].tolist() == pytest.approx(
        [2, 6, 4]
    )
    assert feed.agency.agency_id.tolist() == ["T", "X"]
    assert schedule(load(to_gtfs_kit(base))) == schedule(base)


@pytest.mark.parametrize("name", ["cairns", "donan-bus", "gtfs-sample", "transcollines", "wmata-rail"])
def test_a_real_feeds_export_has_no_new_error_and_the_same_loads(shared, tmp_path, name):
    source, out, date = shared / "feeds" / f"{name}.zip", tmp_path / "out.zip", FEEDS[name][0]
    stop = rows(source, "stop_times")[0]["stop_id"]
    options = {"feed_fares": True, "set": {"time.horizon": 60, "solver.max_iterations": 5}}
    before = load(source, f"{stop} {stop} 1 08:00", date, **options)
    assert warned(write_feed(before, out)) == ""
    assert errors(out, date) <= errors(source, date)
    demand = generated_demand(before.timetable)
    after = load(out, f"{stop} {stop} 1 08:00", date, **options)
    one, other = (gs.assign(replace(each, demand=demand), threads=1) for each in (before, after))
    columns = ["run_id", "stop_sequence", "load", "standing"]
    assert one.trip_segments.load.sum() > 0
    pd.testing.assert_frame_equal(other.trip_segments[columns], one.trip_segments[columns])
    pd.testing.assert_frame_equal(other.demand[["cost", "fare"]], one.demand[["cost", "fare"]])
