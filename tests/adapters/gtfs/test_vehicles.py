"""Identical runs, blocks and in-seat transfers: what the feed says about vehicles."""

import pytest

import gtfs_seat as gs
from tests.adapters.gtfs.reading import LINE, TRANSFERS, issue_with, joins, read, schedule
from tests.feeds import write_gtfs
from tests.studies.toys import toy

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
SAME = LINE["t1"]


def warnings(found):
    return [issue.code for issue in found.issues if issue.severity == "warning"]


def test_only_runs_that_are_alike_in_every_way_are_named(tmp_path):
    trips = LINE | {
        "t2": SAME,
        "other/route": SAME,
        "other time": "A 08:00, B 08:11, C 08:20",
        "other stop": "A 08:00, D 08:10, C 08:20",
        "other rule": "A 08:00, B 08:10 pickup_type=1, C 08:20",
    }
    feed = write_gtfs(tmp_path, trips)
    found = read(feed)
    assert "Found 1 run with the same route, stops and times as another: 't2' repeats 't1'." in (
        issue_with(found, "--merge-duplicates").message
    )
    assert list(schedule(found.timetable)) == list(trips)
    merged = read(feed, merge_duplicates=True)
    assert schedule(merged.timetable) == {k: v for k, v in schedule(found.timetable).items() if k != "t2"}
    assert warnings(merged) == []


def test_merged_runs_have_one_vehicles_capacity(tmp_path):
    problem = toy(tmp_path, LINE | {"t2": SAME}, ["A B 60 08:00"], (40, 30), {"merge_duplicates": True})
    first = gs.assign(problem, threads=1).trip_segments.iloc[0]
    assert (first.seated, first.standing) == pytest.approx((40, 20))


def test_repeats_of_two_templates_and_trips_of_two_feeds_are_identical_too(tmp_path):
    windows = FREQUENCIES + "t1,08:00:00,08:30:00,600\nt2,08:10:00,08:40:00,600\n"
    found = read(write_gtfs(tmp_path / "one", LINE | {"t2": SAME}, frequencies=windows))
    assert "Found 2 runs" in issue_with(found, "repeats").message
    feeds = [write_gtfs(tmp_path / "a", LINE), write_gtfs(tmp_path / "b", {"x": "P 08:00, Q 08:10, R 08:20"})]
    assert "'x' repeats 't1'" in issue_with(read(feeds), "repeats").message
    assert list(schedule(read(feeds, merge_duplicates=True).timetable)) == ["t1"]


def test_the_run_that_is_kept_takes_over_the_rules_of_its_copy(tmp_path):
    trips = LINE | {"t2": SAME, "on": "C 08:22, D 08:30"}
    feed = write_gtfs(tmp_path, trips, transfers=TRANSFERS + ",,4,,,,t2,on\nB,C,3,,,,t2,\n")
    timetable = read(feed, merge_duplicates=True).timetable
    assert joins(timetable) == {"t1": "on"}
    assert timetable.transfers["from_trip_id"].tolist() == ["t1"]


@pytest.mark.parametrize(
    ("second", "possible"),
    [
        ("C 08:20, D 08:30", True),
        ("C 08:19, D 08:30", False),
        ("X 08:21, Y 08:30", False),
        ("X 09:00, Y 09:10", True),
    ],
)
def test_blocks_that_no_vehicle_could_run_are_named(tmp_path, second, possible):
    blocks = dict.fromkeys(("t1", "t2"), {"block_id": "7"})
    found = read(
        write_gtfs(tmp_path, LINE | {"t2": second}, trip_fields=blocks, stops={"X": 30e3, "Y": 31e3})
    )
    assert warnings(found) == ([] if possible else ["bad_block"])
    assert possible or "1 block ('7')" in issue_with(found, "No one vehicle").message


@pytest.mark.parametrize(
    ("headway", "expected"),
    [(1800, {"08:00": "08:30", "08:30": "09:00"}), (1200, {"08:00": "08:40", "08:20": "09:00"})],
)
def test_laps_of_a_repeating_loop_join_vehicle_by_vehicle(tmp_path, headway, expected):
    feed = write_gtfs(
        tmp_path,
        {"t": "A 00:00, B 00:10, C 00:20, A 00:30"},
        trip_fields={"t": {"block_id": "b"}},
        frequencies=FREQUENCIES + f"t,08:00:00,09:01:00,{headway}\n",
    )
    found = read(feed)
    assert joins(found.timetable) == {f"t@{one}:00": f"t@{other}:00" for one, other in expected.items()}
    assert found.timetable.runs["block_id"].nunique() == -(-1800 // headway)
    assert warnings(found) == []


@pytest.mark.parametrize(
    ("first", "second", "stops", "joined"),
    [
        ("X 08:00, B 08:10", "A 08:11, B 08:16, C 08:30", "B,B", False),
        ("X 08:00, B 08:10", "A 08:11, B 08:16, C 08:30", ",", False),
        ("X 08:00, B 08:05, A 08:10", "B 08:11, C 08:30", "B,B", False),
        ("X 08:00, B 08:05, A 08:10", "B 08:11, C 08:30", ",", False),
        ("X 08:00, B 08:10", "B 08:11, C 08:30", "B,B", True),
        ("X 08:00, B 08:10", "A 08:15, C 08:30", "B,A", True),
    ],
)
def test_an_in_seat_transfer_in_mid_trip_is_an_ordinary_change(tmp_path, first, second, stops, joined):
    places = {"X": 0, "B": 2000, "A": 4000, "C": 6000}
    rule = TRANSFERS + f"{stops},4,,,,one,two\n"
    found = read(write_gtfs(tmp_path, {"one": first, "two": second}, stops=places, transfers=rule))
    assert joins(found.timetable) == ({"one": "two"} if joined else {})
    assert warnings(found) == ([] if joined else ["bad_block"])
