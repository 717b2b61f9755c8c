"""Stops, routes, trips, stop times and frequencies."""

import pytest

from gtfs_seat.adapters.gtfs import limits
from tests.adapters.gtfs.reading import LINE, issue_with, only_error, read, refusal, schedule
from tests.feeds import lon_lat, write_gtfs

FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"


def append(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def test_ids_stay_text(tmp_path):
    trips = {"NA/007": "007 08:00, 7 08:10, NA 08:20, nan 08:30, None 08:40", "1e3/1.0": "7 09:00, 7.0 09:10"}
    timetable = read(write_gtfs(tmp_path, trips)).timetable
    assert schedule(timetable) == trips
    assert list(timetable.runs["route_id"]) == ["NA", "1e3"]


def test_calls_are_ordered_by_number_and_one_time_stands_for_both(tmp_path):
    rows = "t1,10:00:00,,C,100\nt1,,8:00:00,A,0\nt1,9:00:00,9:02:30,B,20\n"
    timetable = read(write_gtfs(tmp_path, LINE, stop_times=STOP_TIMES + rows)).timetable
    assert schedule(timetable) == {"t1": "A 08:00, B 09:00-09:02:30, C 10:00"}
    assert list(timetable.calls["stop_sequence"]) == [0, 20, 100]


def test_only_type_1_bars_getting_on_or_off(tmp_path):
    trip = "A 08:00 drop_off_type=1, B 08:01 pickup_type=1, C 08:02 pickup_type=2 drop_off_type=3, A 08:03"
    calls = read(write_gtfs(tmp_path, {"t": trip})).timetable.calls
    assert list(calls["pickup"]) == [True, False, True, True]
    assert list(calls["drop_off"]) == [False, True, True, True]


@pytest.mark.parametrize(
    ("trip", "shape", "middle"),
    [
        ("A 07:55-08:00, B, C 08:20-08:30", None, "08:05"),
        # Along the shape B is 3 km from both.
        ("A 08:00, B, C 08:20", [(0, 0), (0, 1000), (1000, 1000), (1000, 0), (4000, 0)], "08:10"),
        ("A 08:00 {d}=0, B {d}=3, C 08:20 {d}=4", None, "08:15"),
        ("A 08:00 {d}=0, B {d}=9, C 08:20 {d}=4", None, "08:05"),
        ("A 08:00 {d}=0, B {d}=0, C 08:20 {d}=0", None, "08:05"),
        ("A 08:00 {d}=0, B, C 08:20 {d}=4", None, "08:05"),
        ("B 08:00, B, B 08:20", None, "08:10"),
        ("A 08:00, B, A 08:20", None, "08:10"),
    ],
)
def test_blank_times_are_filled_by_distance(tmp_path, trip, shape, middle):
    trips = {"t": trip.format(d="shape_dist_traveled")}
    more = {"shapes": {"s": shape}, "trip_fields": {"t": {"shape_id": "s"}}} if shape else {}
    found = read(write_gtfs(tmp_path, trips, stops={"A": 0, "B": 1000, "C": 4000}, **more))
    assert schedule(found.timetable)["t"].split(", ")[1] == f"B {middle}"
    assert issue_with(found, "Filled in 1 blank")


@pytest.mark.parametrize("exact", ["", "0", "1"])
def test_frequencies_repeat_a_trip_up_to_but_not_at_the_end(tmp_path, exact):
    windows = f"t,06:00:00,06:20:00,600,{exact}\nt,06:20:00,16:20:01,36000,{exact}\n"
    path = write_gtfs(tmp_path, {"t": "A 00:58-01:00, B 01:05-01:06"}, frequencies=FREQUENCIES + windows)
    timetable = read(path).timetable
    assert schedule(timetable) == {
        "t@06:00:00": "A 05:58-06:00, B 06:05-06:06",
        "t@06:10:00": "A 06:08-06:10, B 06:15-06:16",
        "t@06:20:00": "A 06:18-06:20, B 06:25-06:26",
        "t@16:20:00": "A 16:18-16:20, B 16:25-16:26",
    }
    assert set(timetable.runs["trip_id"]) == {"t"}


def test_repeats_past_midnight_run_the_next_morning(tmp_path):
    window = "t,23:30:00,24:00:00,1500,\n"
    path = write_gtfs(tmp_path, {"t": "A 00:00, B 00:10"}, frequencies=FREQUENCIES + window)
    assert list(schedule(read(path).timetable).items())[2:] == [("t@23:55:00@-1d", "A -00:05, B 00:05")]


def test_a_template_with_an_empty_window_does_not_run(tmp_path):
    path = write_gtfs(
        tmp_path, LINE | {"t2": "A 09:00, B 09:10"}, frequencies=FREQUENCIES + "t2,6:00:00,6:00:00,60,\n"
    )
    found = read(path)
    assert schedule(found.timetable) == LINE
    assert issue_with(found, "No trip runs in 1 row").line == 2


def test_overlapping_windows_do_not_double_a_departure(tmp_path):
    windows = "t1,06:00:00,06:20:00,600,\nt1,06:10:00,06:30:00,600,\n"
    found = read(write_gtfs(tmp_path, LINE, frequencies=FREQUENCIES + windows))
    assert list(schedule(found.timetable)) == ["t1@06:00:00", "t1@06:10:00", "t1@06:20:00"]
    assert issue_with(found, "overlaps").line == 3


def test_run_ids_are_unique_whatever_the_trips_are_called(tmp_path):
    trips = {"t": "A 00:00, B 00:10", "t@06:00:00": "A 07:00, B 07:10"}
    path = write_gtfs(tmp_path, trips, frequencies=FREQUENCIES + "t,06:00:00,06:01:00,600,\n")
    assert sorted(schedule(read(path).timetable).values()) == ["A 06:00, B 06:10", "A 07:00, B 07:10"]


def test_millions_of_repeats_are_refused_before_they_are_made(tmp_path):
    trips = {f"t{n}": LINE["t1"] for n in range(30)}
    windows = "".join(f"{trip},00:00:00,24:00:00,1,\n" for trip in trips)
    assert (
        "Check headway_secs"
        in only_error(write_gtfs(tmp_path, trips, frequencies=FREQUENCIES + windows)).message
    )


@pytest.mark.parametrize(
    ("trip", "words", "line"),
    [
        ("A 09:00", "only one stop", 5),
        ("A 09:00, B 09:10, C", "no time at the last stop", 7),
        ("A, B 09:10, C 09:20", "no time at the first stop", 5),
        ("A 09:00, B, C 08:59", "run backwards", 7),
        ("A 09:00-09:05, B 09:04", "run backwards", 6),
        ("A 09:00, B 09:10-09:09, C 09:20", "run backwards", 6),
        ("A 23:58, B 00:03", "run backwards", 6),
        ("A 09:00, B 09:10 stop_sequence=1", "repeated stop_sequence", 6),
    ],
)
def test_an_unusable_trip_is_dropped_counted_and_reported(tmp_path, trip, words, line):
    found = read(write_gtfs(tmp_path, LINE | {"bad": trip, "worse": trip}))
    assert schedule(found.timetable) == LINE
    (issue,) = found.issues
    assert issue.message.startswith("Dropped 2 trip(s)") and issue.message.endswith("'bad', 'worse'.")
    assert words in issue.message and (issue.severity, issue.line) == ("warning", line)


@pytest.mark.parametrize(
    ("file", "row", "words", "line"),
    [
        ("stop_times", "t9,09:00:00,09:00:00,A,1", "trip_id is not in trips.txt: 't9'", 5),
        ("stop_times", "t1,09:00:00,09:00:00,Z,4", "not a stop in stops.txt: 'Z'", 5),
        ("stop_times", "t1,08:10:00,08:10:00,B,2", "given twice", 5),
        ("trips", "Q,daily,t2", "route_id is not in routes.txt: 'Q'", 3),
        ("trips", "R,never,t2", "service_id is not in calendar.txt", 3),
        ("trips", "R,daily,t2", "no usable stop times: 't2'", 3),
        ("trips", "R,daily,t1", "given twice", 3),
        ("trips", "R,daily,", "no trip_id", 3),
        ("stops", "Z,Nowhere,,", "no position or trips: 'Z'", 5),
    ],
)
def test_a_dangling_or_repeated_row_is_dropped_counted_and_reported(tmp_path, file, row, words, line):
    append(write_gtfs(tmp_path / "feed", LINE) / f"{file}.txt", row)
    found = read(tmp_path / "feed")
    assert schedule(found.timetable) == LINE
    (issue,) = found.issues
    assert issue.message.startswith("Dropped 1 ") and words in issue.message
    assert (issue.file, issue.line) == (f"feed/{file}.txt", line)


def test_on_demand_calls_are_left_out(tmp_path):
    found = read(write_gtfs(tmp_path, {"t": "A 08:00, B start_pickup_drop_off_window=08:00:00, C 08:20"}))
    assert schedule(found.timetable) == {"t": "A 08:00, C 08:20"}
    assert issue_with(found, "1 row of on-demand service").line == 3


def test_a_day_with_no_usable_trip_is_an_error_that_says_why(tmp_path):
    text = str(refusal(write_gtfs(tmp_path, {"t": "A 09:00, B 08:00"})))
    assert "run backwards" in text and "No usable trip is left on 2026-04-15" in text


def test_faulty_values_are_all_listed_at_once(tmp_path):
    path = write_gtfs(
        tmp_path / "feed",
        {
            "t1": "A 08:00, B 8.10-08:10, C 08:20-08:61 pickup_type=no",
            "t2": "A 09:00, B 09:10 stop_sequence=1.5",
        },
        stops={"C": {"stop_lat": 95}},
        routes={"R": {"route_type": "bus"}},
        frequencies=FREQUENCIES + "t2,06:00:00,07:00:00,0,\n",
    )
    append(path / "trips.txt", "R,other,t1")
    assert {(issue.file, issue.line, issue.column) for issue in refusal(path).issues} == {
        ("feed/stops.txt", 4, "stop_lat"),
        ("feed/routes.txt", 2, "route_type"),
        ("feed/trips.txt", 4, "trip_id"),
        ("feed/frequencies.txt", 2, "headway_secs"),
        ("feed/stop_times.txt", 3, "arrival_time"),
        ("feed/stop_times.txt", 4, "departure_time"),
        ("feed/stop_times.txt", 4, "pickup_type"),
        ("feed/stop_times.txt", 6, "stop_sequence"),
    }


def test_a_fault_on_another_day_does_not_matter(tmp_path):
    path = write_gtfs(
        tmp_path,
        LINE | {"t2": "A noon, B 08:00"},
        trip_fields={"t2": {"service_id": "once"}},
        calendar_dates="service_id,date,exception_type\nonce,20260413,1\n",
    )
    assert read(path).issues == ()


def test_routes_keep_extended_types_and_valid_colours(tmp_path):
    routes = {
        "R": {"route_type": 715, "route_color": "#00AA11"},
        "S": {"route_type": 42, "route_color": "red"},
    }
    found = read(write_gtfs(tmp_path, LINE, routes=routes))
    assert found.timetable.routes[["route_type", "route_color"]].values.tolist() == [
        [715, "00AA11"],
        [42, ""],
    ]
    assert issue_with(found, "route type in 1 row: '42'").line == 3


def test_stations_are_kept_and_entrances_are_not(tmp_path):
    stops = {
        "door": {"location_type": 2, "parent_station": "S"},
        "S": {"at": 50, "location_type": 1},
        "A": {"stop_lat": "", "stop_lon": "", "parent_station": "S"},
        "B": {"at": 1000, "parent_station": "gone"},
    }
    found = read(write_gtfs(tmp_path, LINE, stops=stops))
    table = found.timetable.stops.set_index("stop_id")
    assert table["parent_station"].to_dict() == {"A": "S", "B": "", "C": "", "S": ""}
    assert table["lon"]["A"] == pytest.approx(lon_lat(50)[0], abs=1e-9)
    assert issue_with(found, "'gone'") and issue_with(found, "Took the position")


@pytest.mark.parametrize("position", ["", 0])
def test_a_served_stop_needs_a_position(tmp_path, position):
    issue = only_error(write_gtfs(tmp_path, LINE, stops={"B": {"stop_lat": position, "stop_lon": position}}))
    assert issue.line == 3 and "no position (1 row: 'B')" in issue.message


def test_a_call_at_a_station_or_boarding_area_is_made_at_a_stop(tmp_path):
    stops = {
        "A": {"location_type": 1},
        "B": {"location_type": 1},
        "B1": {"parent_station": "B"},
        "C": {"location_type": 4, "parent_station": "B1"},
    }
    timetable = read(write_gtfs(tmp_path, LINE, stops=stops)).timetable
    assert schedule(timetable) == {"t1": "A 08:00, B/platform 08:10, B1 08:20"}
    assert timetable.stops.set_index("stop_id")["parent_station"]["B/platform"] == "B"


def test_a_station_of_too_many_platforms_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PLATFORMS", 2)
    stops = {"S": {"location_type": 1}} | dict.fromkeys("ABC", {"parent_station": "S"})
    assert "over 2 platforms" in only_error(write_gtfs(tmp_path, LINE, stops=stops)).message


@pytest.mark.parametrize(
    ("rows", "points", "words"),
    [
        ("s,0,10.2,10\ns,0,10,1\ns,x,10,3\ns,0,10,2\ns,0,10.1,9\n", [10, 10.1, 10.2], "found 'x'"),
        ("s,0,10,1\ns,0,10,2\n", [], "only one point"),
        ('s,0,10,1\ns,"0,10.1,2\n', [], "not closed"),
    ],
)
def test_a_faulty_shape_is_reported_and_never_stops_the_import(tmp_path, rows, points, words):
    path = write_gtfs(tmp_path, LINE, trip_fields={"t1": {"shape_id": "s"}})
    (path / "shapes.txt").write_text("shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + rows)
    found = read(path)
    assert [lon for lon, _ in found.timetable.shapes.get("s", [])] == points
    assert issue_with(found, words).severity == "warning"
