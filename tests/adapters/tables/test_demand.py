import numpy as np
import pandas as pd
import pytest

from gtfs_seat.model.clock import parse_clock, parse_period

OD = "origin,destination,trips"


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("12:00 AM", 0), ("12:30 pm", 12.5), ("8pm", 20), ("25:15", 25.25), ("07:59:59.999", 8)],
        *[("８:３０", 8.5), ("1900-01-01", 24), ("1899-12-31 06:00:00", 6), ("48:00", 48)],
        *[(text, None) for text in ("8", "8:60", "13:00 AM", "49:00", "-1:00", "8.30", "8:", "2026-04-15")],
    ],
)
def test_clock_times(text, hours):
    assert parse_clock(text) == (None if hours is None else hours * 3600)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("7-9", (7, 9)), ("0700–0930", (7, 9.5)), ("4 to 6 PM", (16, 18)), ("11-1pm", (11, 13))],
        *[("23:00-01:00", (23, 25)), ("11pm-12am", (23, 24)), ("12-1am", None), ("9-7", None), ("AM", None)],
    ],
)
def test_periods(text, hours):
    assert parse_period(text) == (hours and (hours[0] * 3600, hours[1] * 3600))


def test_rows_mix_both_kinds_of_window_and_override_penalties(case):
    demand = case.load(
        f"{OD},arrive_from,arrive_to,depart_from,depart_to,group,late\n"
        "A,C,2,8:00,9:00,,,work,9\nA,D,0.5,,,23:30,0:30,,\n"
    ).demand
    assert demand["arrive"].tolist() == [True, False]
    assert demand[["start", "end"]].to_numpy().tolist() == [[28800, 32400], [84600, 88200]]
    assert demand["group"].tolist() == ["work", ""]
    np.testing.assert_array_equal(demand["late"], [9, np.nan])
    assert demand["early"].isna().all()


@pytest.mark.parametrize(
    ("column", "cell", "options", "window"),
    [
        ("hour", "7", {"window": "arrive"}, ("arrive", 7, 8)),
        ("Hour", "5 PM", {"window": "depart"}, ("depart", 17, 18)),
        ("hour", "07:00-07:30", {"window": "depart"}, ("depart", 7, 7.5)),
        ("exit_hour", "2", {"day_starts": "03:00"}, ("arrive", 26, 27)),
        ("entry_hour", "3", {"day_starts": "03:00"}, ("depart", 3, 4)),
        ("period", "7-9", {"window": "depart"}, ("depart", 7, 9)),
        ("period", "am", {"window": "depart", "period": "AM=06:30-09:00"}, ("depart", 6.5, 9)),
        ("from,to", "7:00,7:15", {"window": "arrive"}, ("arrive", 7, 7.25)),
        ("time", "7:15", {"window": "depart", "period": "15min"}, ("depart", 7.25, 7.5)),
        ("departure_time", "7:15", {}, ("depart", 7.25, 7.25)),
        ("depart_from,depart_to", "7,9", {}, ("depart", 7, 9)),
        ("remark", "x", {"window": "arrive", "period": ("07:00", "09:00")}, ("arrive", 7, 9)),
        ("Stunde", "7", {"window": "arrive", "columns": {"hour": "stunde"}}, ("arrive", 7, 8)),
    ],
)
def test_ways_to_give_the_window(case, column, cell, options, window):
    assert case.rows(f"{OD},{column}\nA,C,5,{cell}\n", **options) == [("A", "C", 5, *window)]


@pytest.mark.parametrize(
    ("rest", "options", "words"),
    [
        (",hour\nA,C,5,7", {}, "Give --window arrive or --window depart"),
        (",hour\nA,C,5,7.5", {"window": "arrive"}, "'7.5' is not an hour"),
        (",hour\nA,C,5,7:00\nA,C,5,7:15", {"window": "arrive"}, "less than an hour apart"),
        (",hour\nA,C,5,7\nA,C,5,", {"window": "arrive"}, "line 3, column hour: this is empty"),
        (",hour\nA,C,5,7", {"window": "arrive", "period": "7-9"}, "--period does not apply"),
        (",period\nA,C,5,AM", {"window": "arrive"}, "--period NAME=07:00-09:00"),
        (",period\nA,C,5,AM", {"window": "arrive", "period": "PM=16-18"}, "the periods are am"),
        ("\nA,C,5", {}, "there are no times"),
        ("\nA,C,5", {"period": "morning"}, "--period morning is not a period"),
        (",depart_from\nA,C,5,7:00", {}, "no column depart_to"),
        (",depart_from,depart_to\nA,C,5,420,480", {}, "'420' is not a time"),
        (",depart_from,depart_to\nA,C,5,7:00,8:00", {"window": "arrive"}, "kind of time"),
        (",arrival_time,departure_time\nA,C,5,8:00,7:00", {}, "both arrival and departure"),
        (",departure_time\nA,C,5,2026-04-15 7:00\nA,C,5,2026-04-16 7:00", {}, "several days"),
        (",departure_time\nA,C,0,7:00", {}, "no trips to assign"),
        (",departure_time\nA,C,1,7:00", {"columns": "trips=NUM"}, "found no column NUM"),
        (",departure_time\nA,C,1,7:00", {"columns": "tripz=NUM"}, "Did you mean trips?"),
        (",departure_time\nA,C,1,7:00", {"capacty": "x"}, "Did you mean capacity?"),
    ],
)
def test_what_is_unclear_is_asked(case, rest, options, words):
    assert words in case.error(OD + rest, **options)


def test_columns_are_mapped_or_set_aside(case):
    content = "von,nach,Anzahl,trips,exit_hour,shift\nA,C,5,99,7,night\n"
    columns = ["origin=von,destination=nach", "trips=anzahl", "shift=none"]
    assert case.rows(content, columns=columns) == [("A", "C", 5, "arrive", 7, 8)]


def test_a_column_for_each_period(case):
    expected = [("A", "C", 5, "depart", 7, 8), ("A", "C", 2, "depart", 8, 9)]
    assert case.rows("origin,destination,7-8,08:00-09:00\nA,C,5,2\n", window="depart") == expected
    named = {"AM": "7-8", "MID": "8-9"}
    assert case.rows("origin,destination,AM,MID,PM\nA,C,5,2,9\n", window="depart", period=named) == expected


def test_periods_that_are_not_named_are_left_out_and_counted(case):
    problem = case.load(f"{OD},period\nA,C,5,AM\nA,C,7,PM\n", window="depart", period="AM=7-9")
    assert problem.demand["trips"].tolist() == [5]
    assert "7 trips in PM left out" in case.warnings(problem)


def test_a_table_of_several_days_gives_one(case):
    content = f"{OD},exit_hour,date\nA,C,5,7,14/04/2026\nA,C,6,7,15/04/2026\nA,C,7,7,04/05/2026\n"
    assert case.rows(content)[0][2:3] == (6,)
    assert [row[2] for row in case.rows(content, demand_date="2026-05-04")] == [7]
    assert "no row is of 2026-04-05" in case.error(content, demand_date="2026-04-05")
    unclear = f"{OD},exit_hour,date\nA,C,5,7,03/04/2026\nA,C,6,7,04/04/2026\n"
    assert "'03/04/2026' is not a clear date" in case.error(unclear, demand_date="2026-04-03")


def test_rows_told_apart_only_by_an_unused_column_are_pointed_out(case):
    problem = case.load(f"{OD},exit_hour,day_type\nA,C,5,7,weekday\nA,C,2,7,Sunday\n")
    assert "Their trips add up. If day_type tells them apart" in case.warnings(problem)


def test_counts_after_midnight_prompt_the_option(case):
    content = f"{OD},exit_hour\nC,A,5,0\nA,C,2,23\n"
    assert "--day-starts 03:00" in case.warnings(case.load(content))
    assert "--day-starts" not in case.warnings(case.load(content, day_starts="03:00"))


def test_a_trip_list_has_a_rider_to_a_row(case):
    content = (
        "person_id,o_taz,d_taz,mode,purpose,departure_time,arrival_time,time_target\n"
        "0,A,C,walk-local_bus-walk,work,07:00:00,07:30:00,arrival\n"
        "0,A,D,PNR-local_bus-walk,other,08:00:00,08:45:00,departure\n"
    )
    assert case.rows(content) == [("A", "C", 1, "arrive", 7.5, 7.5), ("A", "D", 1, "depart", 8, 8)]
    problem = case.load(content)
    assert problem.demand["group"].tolist() == ["work", "other"]
    assert "line 3, column mode: driving and cycling to stops are not modelled" in case.warnings(problem)


@pytest.mark.parametrize(
    "days",
    [
        ("15 Apr 2026", "3 Apr 2026"),
        ("15-Apr-26", "03-Apr-26"),
        ("April 15, 2026", "May 1, 2026"),
        ("46127", "46128"),
    ],
)
def test_dates_as_spreadsheets_show_and_store_them(case, days):
    rows = "".join(f'"{day}",A,C,{trips},7\n' for trips, day in enumerate(days, 1))
    assert case.rows("date,origin,destination,trips,exit_hour\n" + rows) == [("A", "C", 1, "arrive", 7, 8)]


@pytest.mark.parametrize(
    ("start", "end", "hours", "warned"),
    [
        ("1900-01-01 07:00", "1900-01-01 08:00", (7, 8), False),
        ("1900-01-01 00:30", "1900-01-01 01:00", (24.5, 25), True),
        ("2026-04-15 00:30", "2026-04-15 01:00", (0.5, 1), False),
        ("2026-04-16 00:30", "2026-04-16 01:00", (24.5, 25), False),
        ("2026-04-16 07:00", "2026-04-16 08:00", (7, 8), False),
    ],
)
def test_the_day_of_a_time_stamp(case, start, end, hours, warned):
    times = {"depart_from": pd.to_datetime([start]), "depart_to": pd.to_datetime([end])}
    frame = pd.DataFrame({"origin": "A", "destination": "C", "trips": 1} | times)
    assert case.rows(frame)[0][4:] == hours
    assert ("past 24:00" in case.warnings(case.load(frame))) == warned


def test_a_row_may_set_its_own_cost_of_planning(case):
    text = "origin,destination,trips,depart_from,depart_to,planning\nA,C,5,7:00,8:00,0\nA,B,5,7:00,8:00,\n"
    assert case.load(text).demand["planning"].fillna(-1).tolist() == [0, -1]
    assert "out of range" in case.error(text.replace(",0\n", ",-2\n"))


LIST = "person_id,origin,destination,departure_time,{}\n1,A,C,08:00,{}\n2,A,B,08:00,{}\n"


@pytest.mark.parametrize("header", ["weight", "Expansion Factor"])
def test_a_list_of_trips_is_weighted(case, header):
    assert [row[2] for row in case.rows(LIST.format(header, 30, 25))] == [30, 25]
    assert "instant" not in case.warnings(case.load(LIST.format(header, 30, 25)))


def test_a_list_of_trips_names_every_column_that_could_change_its_meaning(case):
    assert "--columns trips=Hochrechnung" in case.warnings(case.load(LIST.format("Hochrechnung", 30, 25)))
    assert "every mode are assigned: bus, car" in case.warnings(case.load(LIST.format("mode", "bus", "car")))
    both = LIST.format("trips,weight", "1,30", "1,25")
    assert "--columns trips=weight" in case.warnings(case.load(both))
    assert [row[2] for row in case.rows(both, columns="trips=weight")] == [30, 25]
    assert "not used" not in case.warnings(case.load(LIST.format("vot", 10, 12)))
