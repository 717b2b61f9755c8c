import pandas as pd
import pytest

from tests.adapters.gtfs.reading import (
    LINE,
    TRANSFERS,
    issue_with,
    joins,
    only_error,
    read,
    refusal,
    schedule,
)
from tests.feeds import write_gtfs


def operator(folder, last_stop, north=0, **files):
    return write_gtfs(
        folder,
        {"1": f"A 08:00, {last_stop} 08:10", f"to {last_stop}/2": f"{last_stop} 08:12, Z 08:20"},
        stops={"S": {"location_type": 1}, "A": {"parent_station": "S"}},
        trip_fields={"1": {"shape_id": "s", "block_id": "b"}, f"to {last_stop}/2": {"block_id": "b"}},
        shapes={"s": [(0, 0), (500, north), (1000, 0)]},
        **files,
    )


@pytest.fixture
def region(tmp_path):
    rule = TRANSFERS + "A,C,3,,R,,,1\n"
    return read([operator(tmp_path / "bus", "B"), operator(tmp_path / "rail", "C", 90, transfers=rule)])


def test_only_clashing_ids_take_their_feeds_name(region):
    timetable = region.timetable
    assert schedule(timetable) == {
        "bus:1": "bus:A 08:00, B 08:10",
        "to B/2": "B 08:12, bus:Z 08:20",
        "rail:1": "rail:A 08:00, C 08:10",
        "to C/2": "C 08:12, rail:Z 08:20",
    }
    assert list(timetable.runs["route_id"]) == ["bus:R", "to B", "rail:R", "to C"]
    assert joins(timetable) == {"bus:1": "to B/2", "rail:1": "to C/2"}
    assert timetable.stops.set_index("stop_id")["parent_station"]["rail:A"] == "rail:S"
    assert timetable.shapes["bus:s"][1, 1] == 0 < timetable.shapes["rail:s"][1, 1]
    (rule,) = timetable.transfers.itertuples()
    assert list(timetable.stops["stop_id"][[rule.from_stop, rule.to_stop]]) == ["rail:A", "C"]
    assert (rule.from_route_id, rule.to_trip_id) == ("rail:R", "rail:1")
    assert issue_with(region, "3 stop id(s) are in several feeds")


def test_users_and_extension_files_can_name_any_id(region):
    given = pd.Series(["rail:A", "rail:C", "C", "A", "bus:C"])
    assert list(region.ids.resolve("stop", given)) == ["rail:A", "C", "C", "A", "bus:C"]
    assert list(region.ids.of_feed("bus", "stop", pd.Series(["A", "B"]))) == ["bus:A", "B"]
    assert region.ids.clashes("route") == {"R": ["bus:R", "rail:R"]}
    assert set(region.ids.known("trip")) == {"bus:1", "rail:1", "to B/2", "to C/2"}


def test_feeds_of_one_name_go_by_their_folders_or_given_names(tmp_path):
    paths = [operator(tmp_path / "east" / "gtfs", "B"), operator(tmp_path / "west" / "gtfs", "C")]
    assert [feed.name for feed in read(paths).feeds] == ["east", "west"]
    assert read(dict(zip("xy", paths, strict=True))).ids.clashes("trip") == {"1": ["x:1", "y:1"]}


def test_an_id_that_looks_qualified_is_kept_apart_too(tmp_path):
    found = read([operator(tmp_path / "bus", "B"), operator(tmp_path / "rail", "bus:A")])
    assert schedule(found.timetable)["rail:1"] == "rail:A 08:00, rail:bus:A 08:10"


def test_the_same_feed_twice_is_refused(tmp_path):
    assert "given twice" in only_error([write_gtfs(tmp_path, LINE)] * 2).message


def once(folder, date):
    dates = f"service_id,date,exception_type\ndaily,{date},1\n"
    return operator(folder, "C", calendar=None, calendar_dates=dates)


def test_the_chosen_date_is_one_that_all_feeds_serve(tmp_path):
    feeds = [operator(tmp_path / "bus", "B"), once(tmp_path / "rail", 20260601)]
    assert read(feeds, None).facts["date"] == "2026-06-01"
    found = read(feeds)
    assert list(schedule(found.timetable)) == ["bus:1", "to B/2"]
    issue = issue_with(found, "no service on 2026-04-15")
    assert (issue.severity, issue.file) == ("warning", "rail")


def test_feeds_with_no_common_date_show_their_own(tmp_path):
    text = str(refusal([operator(tmp_path / "bus", "B"), once(tmp_path / "rail", 20270601)], None))
    assert "no date in common" in text and "2026-01-01 to 2026-12-31" in text and "2027-06-01" in text


def test_times_are_moved_into_the_first_feeds_zone(tmp_path):
    feeds = [
        operator(tmp_path / "bus", "B"),
        operator(tmp_path / "rail", "C", agency="agency_timezone\nEurope/Paris"),
    ]
    assert schedule(read(feeds).timetable)["rail:1"] == "rail:A 06:00, C 06:10"
