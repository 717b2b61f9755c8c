import csv
import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gtfs_seat.adapters.gtfs import write_feed
from gtfs_seat.model.errors import InputError
from tests.adapters.gtfs.reading import LINE, TRANSFERS, joins, read, schedule
from tests.feeds import write_gtfs


def rows(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode())))


def afresh(timetable, tmp_path):
    write_feed(timetable, tmp_path / "out.zip")
    found = read(tmp_path / "out.zip", None)
    assert [issue for issue in found.issues if issue.severity != "info"] == []
    return found.timetable


def assert_same(found, expected):
    assert (found.date, found.timezone, found.agency_name) == (
        expected.date,
        expected.timezone,
        expected.agency_name,
    )
    pd.testing.assert_frame_equal(found.stops, expected.stops, check_exact=True)
    pd.testing.assert_frame_equal(found.routes, expected.routes)
    assert joins(found) == joins(expected)
    columns = ["route_id", "direction_id", "headsign", "shape_id"]
    for one, other in zip(by_run_id(found, columns), by_run_id(expected, columns), strict=True):
        pd.testing.assert_frame_equal(one, other)
    assert found.shapes.keys() == expected.shapes.keys()
    assert all(np.array_equal(found.shapes[key], shape) for key, shape in expected.shapes.items())


def by_run_id(timetable, columns):
    calls = timetable.calls.assign(run=timetable.runs["run_id"].array[timetable.calls["run"].to_numpy()])
    runs = timetable.runs.set_index("run_id")[columns].sort_index()
    return runs, calls.sort_values("run", kind="stable", ignore_index=True)


@pytest.fixture
def busy(tmp_path):
    trips = {
        "red/1": "A 08:00, B 08:05-08:06 pickup_type=1, C 08:10 drop_off_type=1, P1 08:20",
        "blue/1": "P1 08:22, D 08:30",
        "blue/2": "D 08:31, E 08:40",
        "blue/f": "P2 00:00, D 00:10",
        "red/night": "A 23:50, B 24:10",
        "red/owl": "B 24:20, A 24:30",
    }
    fields = {trip: {"block_id": "b"} for trip in ("red/1", "blue/1", "blue/2")}
    fields["red/1"] |= {"shape_id": "s", "direction_id": 1, "trip_headsign": 'To "É", north'}
    rules = (
        "S,S,2,100,,,,\nB,C,3,,red,,,\nC,B,0,,,,,\nP1,P2,1,,,,red/1,blue/f\n"
        ",,5,,,,blue/1,blue/2\n,,4,,,,red/night,red/owl\n"
    )
    path = write_gtfs(
        tmp_path / "feed",
        trips,
        stops={"S": {"location_type": 1}, "P1": {"parent_station": "S"}, "P2": {"parent_station": "S"}},
        trip_fields=fields,
        shapes={"s": [(0, 0), (700, 33.3), (2000, 0)]},
        agency="agency_name,agency_timezone\nTown,Europe/Berlin\n",
        frequencies="trip_id,start_time,end_time,headway_secs\nblue/f,08:25:00,08:40:00,600\n",
        transfers=TRANSFERS + rules,
        pathways="from_stop_id,to_stop_id,pathway_mode,is_bidirectional,length\nD,E,1,0,77\n",
    )
    return path


@pytest.mark.parametrize("date", ["2026-04-15", "2026-03-29"])
def test_a_written_feed_reads_back_as_the_same_timetable(busy, tmp_path, date):
    timetable = read(busy, date).timetable
    write_feed(timetable, tmp_path / "out.zip")
    found = read(tmp_path / "out.zip", date).timetable
    assert_same(found, timetable)
    assert joins(found) == {"red/1": "blue/1", "red/night": "red/owl", "red/night@-1d": "red/owl@-1d"}
    by_trip = found.transfers["to_trip_id"] != ""
    assert list(found.transfers["to_trip_id"][by_trip]) == ["blue/f@08:25:00", "blue/f@08:35:00"]
    others = timetable.transfers[timetable.transfers["to_trip_id"] == ""]
    pd.testing.assert_frame_equal(
        found.transfers[~by_trip].reset_index(drop=True), others.reset_index(drop=True)
    )


def test_the_written_feed_keeps_the_references_rules(busy, tmp_path):
    write_feed(read(busy).timetable, out := tmp_path / "out.zip")
    required = {
        "agency": "agency_name agency_url agency_timezone",
        "stops": "stop_id stop_name stop_lat stop_lon",
        "routes": "route_id route_short_name route_type",
        "trips": "route_id service_id trip_id",
        "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
        "calendar_dates": "service_id date exception_type",
        "transfers": "from_stop_id to_stop_id transfer_type",
    }
    for name, columns in required.items():
        assert all(row[column] for row in rows(out, name) for column in columns.split())
    trips = {row["trip_id"] for row in rows(out, "trips")}
    keys = [
        tuple(value for key, value in row.items() if key.endswith("_id")) for row in rows(out, "transfers")
    ]
    assert len(set(keys)) == len(keys) and {trip for key in keys for trip in key[4:]} <= {"", *trips}
    assert [row["arrival_time"] for row in rows(out, "stop_times") if row["trip_id"] == "red/night@-1d"] == [
        "23:50:00",
        "24:10:00",
    ]


def test_capacities_travel_in_trip_capacity(tmp_path):
    timetable = read(write_gtfs(tmp_path / "feed", LINE | {"t2": LINE["t1"]})).timetable
    runs = timetable.runs.assign(seats=[40.0, np.nan], standing=[12.5, np.nan], capacity_assumed=True)
    write_feed(replace(timetable, runs=runs), tmp_path / "out.zip")
    assert rows(tmp_path / "out.zip", "trip_capacity") == [
        {"trip_id": "t1", "seated_capacity": "40", "standing_capacity": "12.5", "capacity_assumed": "1"}
    ]


def test_what_an_edit_leaves_invalid_is_mended(tmp_path):
    timetable = read(write_gtfs(tmp_path / "feed", LINE | {"t2": "C 08:15, D 08:30"})).timetable
    edited = replace(
        timetable,
        runs=timetable.runs.assign(block_id="overlapping", shape_id="gone", headsign="two\nlines"),
        calls=timetable.calls.assign(stop_sequence=[5, 5, 2, 7, 9]),
    )
    found = afresh(edited, tmp_path)
    assert schedule(found) == schedule(timetable)
    assert list(found.calls["stop_sequence"]) == [1, 2, 3, 7, 9]
    assert found.runs[["block_id", "shape_id", "headsign"]].values.tolist() == [["", "", "two lines"]] * 2


def test_the_same_timetable_gives_the_same_bytes(busy, tmp_path):
    for name in ("a.zip", "b.zip"):
        write_feed(read(busy).timetable, tmp_path / name)
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()


def test_only_a_zip_is_written(busy, tmp_path):
    with pytest.raises(InputError, match="End its name in .zip"):
        write_feed(read(busy).timetable, tmp_path / "folder")


@pytest.mark.parametrize(
    ("feed", "date"),
    [
        ("cases/bart/gtfs", "2016-03-31"),
        ("feeds/cairns", "2014-05-27"),
        ("feeds/gtfs-sample", "2007-06-05"),
        ("feeds/transcollines", "2026-04-21"),
        ("feeds/wmata-rail", "2026-05-06"),
    ],
)
def test_real_feeds_read_back_the_same(shared, tmp_path, feed, date):
    timetable = read(shared / f"{feed}.zip", date).timetable
    found = afresh(timetable, tmp_path)
    assert_same(found, timetable)
    pd.testing.assert_frame_equal(found.transfers, timetable.transfers)
