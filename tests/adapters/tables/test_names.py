from pathlib import Path

import pandas as pd
import pytest

from gtfs_seat.model.errors import InputError
from gtfs_seat.workflows.inputs import load_problem
from tests.feeds import DATE, write_gtfs

STOPS = {
    "007": {"at": 0, "stop_code": "12", "stop_name": "Harbour"},
    "NA": {"at": 1000, "stop_code": "34", "stop_name": "Market"},
    "12": {"at": 2000, "stop_code": "56", "stop_name": "Church"},
    "c2": {"at": 9000, "stop_name": "Church"},
    "m2": {"at": 1030, "stop_name": "Market"},
    "p1": {"at": 3000, "stop_name": "Central", "parent_station": "hub"},
    "p2": {"at": 3300, "stop_name": "Central", "parent_station": "hub"},
    "hub": {"at": 3100, "stop_name": "Central", "location_type": 1},
}


@pytest.fixture
def town(case):
    return case.with_feed({"t": "007 07:00, NA 07:10, 12 07:20, p1 07:30"}, stops=STOPS)


def demand(*rows):
    return "origin,destination,trips,exit_hour\n" + "".join(f"{row},7\n" for row in rows)


@pytest.mark.parametrize(
    ("row", "ids"),
    [
        ("007,NA", ("007", "NA")),
        ("7,12", ("007", "12")),
        ("7.0,na", ("007", "NA")),
        ("HARBOUR,central", ("007", "hub")),
        ("Market,p2", ("NA", "p2")),
        ("34,56", ("NA", "12")),
    ],
)
def test_stops_by_id_code_or_name(town, row, ids):
    assert town.rows(demand(f"{row},1"))[0][:2] == ids


def test_a_table_of_codes_is_read_as_codes_even_where_one_is_an_id(town):
    problem = town.load(demand("12,34,1", "34,56,1"))
    assert problem.demand["origin"].tolist() == ["007", "NA"]
    assert "also another stop's id" in town.warnings(problem)


def test_the_header_says_whether_cells_that_fit_both_are_ids_or_codes(case):
    stops = {"1": {"at": 0, "stop_code": "2"}, "2": {"at": 1000, "stop_code": "1"}}
    case.with_feed({"t": "1 07:00, 2 07:10"}, stops=stops)

    def read(end):
        problem = case.load(f"origin{end},destination{end},trips,exit_hour\n1,2,5,7\n")
        return problem.demand["origin"][0], "also the code of 2" in case.warnings(problem)

    assert [read("_stop_code"), read("_stop_id"), read("")] == [("2", False), ("1", False), ("1", True)]


def test_the_header_says_whether_routes_are_given_by_id_or_by_name(case):
    routes = {"1": {"route_short_name": "2"}, "2": {"route_short_name": "1"}}
    case.with_feed({"1/a": "A 07:00, C 07:10", "2/b": "A 08:00, C 08:10"}, routes=routes)

    def read(header):
        problem = case.load(capacity=f"{header},seats,standing\n1,10,0\n2,20,0\n")
        return case.capacities(problem)["1/a"][0], "also the short name" in case.warnings(problem)

    assert [read("route_short_name"), read("route_id"), read("line")] == [
        (20, False),
        (10, False),
        (10, True),
    ]


def test_numbers_in_a_frame_are_ids(town):
    frame = pd.DataFrame({"origin": [7.0], "destination": [12], "trips": [1], "exit_hour": [7]})
    assert town.rows(frame)[0][:2] == ("007", "12")


def test_a_name_of_two_places_is_an_error(town):
    assert "line 2, column destination: 'Church' could be the stops 12, c2" in town.error(
        demand("Harbour,Church,1")
    )


def test_an_unknown_stop_gets_a_suggestion_and_is_unserved(town):
    problem = town.load(demand("007,NA,5", "007,Markt,3", "Nowhere,NA,1"))
    assert problem.demand["reason"].tolist() == ["", "unknown destination", "unknown origin"]
    assert problem.demand["destination"].tolist() == ["NA", "Markt", "NA"]
    expected = (
        "line 3, column destination: there is no stop or station 'Markt'. Did you mean NA (name 'market')?"
    )
    assert f"{expected} Unserved: 3 trips." in town.warnings(problem)


def test_many_unknown_stops_are_an_error(town):
    many = demand("007,NA,90", "007,x,4", "007,y,3", "z,NA,3")
    assert "3 unknown places, with 10 trips (10% of all)" in town.error(many)
    assert (town.load(many, max_unknown=10).demand["reason"] != "").sum() == 3
    assert "1 unknown place" in town.error(demand("007,NA,999", "007,x,1"), max_unknown=0)
    assert "whether it needs --zones" in town.error(demand("Z1,Z2,1"))


def test_a_zone_beats_a_stop_of_its_id_with_a_warning(town):
    problem = town.load(demand("12,NA,1"), zones="zone_id,lon,lat\n12,10,0\n")
    assert "taken as zones: 12" in town.warnings(problem)
    assert "taken as stops: NA" in town.warnings(problem)


def test_ids_that_two_feeds_share_need_the_feeds_name(tmp_path):
    feeds = [
        write_gtfs(tmp_path / "rail", {"t": "A 07:00, B 07:10"}),
        write_gtfs(tmp_path / "bus", {"t": "A 07:00, C 07:10"}, stops={"A": 5000}),
    ]
    rows = pd.DataFrame({"origin": ["bus:A"], "destination": ["bus:C"], "trips": [1], "exit_hour": [7]})
    capacity = pd.DataFrame({"route_id": ["rail:R"], "seats": [300], "standing": [1]})
    problem = load_problem(feeds, demand=rows, capacity=capacity, date=DATE)
    assert problem.demand.loc[0, ["origin", "destination"]].tolist() == ["bus:A", "C"]
    assert problem.timetable.runs["seats"].tolist() == [300, 40]
    with pytest.raises(InputError, match="'A' could be the stops rail:A, bus:A"):
        load_problem(feeds, demand=rows.assign(origin="A"), date=DATE)


def test_unknown_ids_are_listed_along_with_a_tables_other_faults(town):
    capacity = "route_id,direction_id,seats,standing\nR,,many,0\nQ,,1,1\nR,north,1,1\n"
    with pytest.raises(InputError) as caught:
        town.load(demand("007,NA,-5", "007,Markt,3"), capacity=capacity)
    found = {(Path(issue.file).stem, issue.line, issue.column) for issue in caught.value.issues}
    assert found == {
        ("demand", 2, "trips"),
        ("demand", 3, "destination"),
        ("capacity", 2, "seats"),
        ("capacity", 3, "route_id"),
        ("capacity", 4, "direction_id"),
    }
