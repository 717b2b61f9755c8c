import datetime

import pandas as pd
import pytest

from tests.adapters.gtfs.reading import LINE, issue_with, only_error, read, schedule
from tests.feeds import WEEK, write_gtfs

CALENDAR = f"service_id,{WEEK},start_date,end_date\n"
DATES = "service_id,date,exception_type\n"


def feed(tmp_path, services, calendar=None, dates=None, **files):
    """One trip for each entry of `services`, named after it and its place."""
    fields = {f"{service}{n}": {"service_id": service} for n, service in enumerate(services)}
    return write_gtfs(
        tmp_path,
        dict.fromkeys(fields, LINE["t1"]),
        trip_fields=fields,
        calendar=calendar and CALENDAR + calendar,
        calendar_dates=dates and DATES + dates,
        **files,
    )


@pytest.fixture
def april(tmp_path):
    """Easter Monday, the 6th, has the weekend's service. No bus runs on the 15th."""
    weeks = "work,1,1,1,1,1,0,0,20260401,20260430\nrest,0,0,0,0,0,1,0,20260401,20260430\n"
    dates = "work,20260406,2\nrest,20260406,1\nwork,20260415,2\nwork,20260407,1\nrest,20260408,2\n"
    return feed(tmp_path, ["work", "work", "rest"], weeks, dates)


@pytest.mark.parametrize(
    ("day", "runs"),
    [
        (1, "work0 work1"),
        (4, "rest2"),
        (6, "rest2"),
        (7, "work0 work1"),
        (8, "work0 work1"),
        (30, "work0 work1"),
    ],
)
def test_exceptions_change_the_weekly_pattern(april, day, runs):
    assert list(read(april, datetime.date(2026, 4, day)).timetable.runs["run_id"]) == runs.split()


def test_dates_alone_make_a_calendar(tmp_path):
    path = feed(tmp_path, ["a", "b"], dates="a,20260414,1\nb, 20260415 ,1\n")
    assert list(read(path).timetable.runs["run_id"]) == ["b1"]


@pytest.mark.parametrize("date", ["2026-04-14", "20260414", 20260414, pd.Timestamp("2026-04-14 08:00")])
def test_ways_to_give_a_date(april, date):
    assert read(april, date).facts["date"] == "2026-04-14"


@pytest.mark.parametrize("date", ["04/05/2026", "2026-02-30", "", "0001-01-01", pd.NaT])
def test_other_dates_are_refused(april, date):
    assert "Write it as YYYY-MM-DD" in only_error(april, date).message


@pytest.mark.parametrize(("date", "nearest"), [("2026-04-15", "2026-04-14"), ("2027-01-01", "2026-04-30")])
def test_a_date_without_service_shows_the_usable_ones(april, date, nearest):
    assert only_error(april, date).message == (
        f"The feed has no service on {date}. It has service on 2026-04-01 to 2026-04-30 (Mondays, Tuesdays, "
        f"Wednesdays, Thursdays, Fridays, Saturdays). The nearest date with service is {nearest}. "
        "A typical busy day is 2026-04-01."
    )


def test_the_chosen_date_avoids_holidays_events_and_a_long_thin_tail(tmp_path):
    weeks = "term,1,1,1,1,1,0,0,20260406,20260630\nthin,1,1,1,1,1,1,1,20250101,99991231\n"
    dates = "term,20260407,2\nfair,20260408,1\n"
    found = read(feed(tmp_path, ["term"] * 4 + ["thin"] + ["fair"] * 9, weeks, dates), None)
    assert found.timetable.date == datetime.date(2026, 4, 9)
    assert issue_with(found, "Thursday 2026-04-09 was chosen").severity == "info"


def test_frequencies_count_towards_a_busy_day(tmp_path):
    repeats = "trip_id,start_time,end_time,headway_secs\nb2,06:00:00,07:00:00,600\n"
    path = feed(tmp_path, ["a", "a", "b"], dates="a,20260414,1\nb,20260415,1\n", frequencies=repeats)
    assert read(path, None).facts["date"] == "2026-04-15"


def test_a_weekend_timetable_gets_a_weekend_date(tmp_path):
    path = feed(tmp_path, ["late"] + ["sat"] * 5, dates="late,20260417,1\nsat,20260418,1\n")
    assert read(path, None).facts["date"] == "2026-04-18"


def test_a_faulty_date_in_the_calendar_is_named(tmp_path):
    issue = only_error(feed(tmp_path, ["a"], dates="a,20260415,1\na,16/04/2026,1\n"))
    assert (issue.line, issue.column) == (3, "date") and "'16/04/2026'" in issue.message


NIGHT = {"early": "A 22:00, B 23:00", "over": "A 23:50, B 24:10", "after": "A 25:00, B 25:30"}


def test_the_day_before_lends_its_runs_past_midnight(tmp_path):
    found = read(write_gtfs(tmp_path, NIGHT))
    yesterday = {"over@-1d": "A -00:10, B 00:10", "after@-1d": "A 01:00, B 01:30"}
    assert schedule(found.timetable) == NIGHT | yesterday
    assert list(found.timetable.runs["trip_id"]) == [*NIGHT, "over", "after"]
    assert found.facts["feed_trips"] == "3"


def test_the_first_day_of_service_has_no_day_before(tmp_path):
    assert schedule(read(write_gtfs(tmp_path, NIGHT), "2026-01-01").timetable) == NIGHT


def test_a_trip_may_last_for_days(tmp_path):
    found = schedule(read(write_gtfs(tmp_path, {"t": "A 20:00, B 49:00"})).timetable)
    assert found == {"t": "A 20:00, B 49:00", "t@-1d": "A -04:00, B 25:00", "t@-2d": "A -28:00, B 01:00"}


@pytest.mark.parametrize(
    ("date", "times"), [("2026-03-29", "A 02:00, B 02:30"), ("2026-10-25", "A 00:00, B 00:30")]
)
def test_a_change_of_clocks_moves_the_day_before(tmp_path, date, times):
    path = write_gtfs(tmp_path, {"after": NIGHT["after"]}, agency="agency_timezone\nEurope/Berlin\n")
    assert schedule(read(path, date).timetable)["after@-1d"] == times


def test_an_unknown_time_zone_is_reported(tmp_path):
    found = read(write_gtfs(tmp_path, LINE, agency="agency_timezone\nMars/Base\n"))
    assert found.timetable.timezone == "UTC" and issue_with(found, "'Mars/Base' is unknown")


def test_a_period_keeps_whole_runs_that_touch_it(tmp_path):
    found = read(write_gtfs(tmp_path, NIGHT), period=(0, 22 * 3600))
    assert list(schedule(found.timetable)) == ["early", "over@-1d", "after@-1d"]
    assert read(tmp_path, period=(9000, 9600)).timetable.runs.empty


def test_new_years_day_is_not_chosen_where_another_day_will_do(tmp_path):
    assert str(read(write_gtfs(tmp_path, NIGHT), None).timetable.date) == "2026-01-06"
