"""The real cases run from their files as they stand."""

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.assignment import solve
from gtfs_seat.network.places import place_links
from gtfs_seat.workflows.inputs import load_problem
from tests.headless_qgis import validator_findings
from tests.laws import assert_laws

BRIEF = {"solver.max_iterations": 2}


def test_barts_day_converges_with_every_trip_accounted_for(shared, tmp_path):
    bart = shared / "cases" / "bart"
    tables = {"demand": bart / "demand.csv.gz", "capacity": bart / "capacity.csv"}
    result = gs.assign(bart / "gtfs.zip", date="2016-03-31", **tables)
    assert_laws(result.assignment.flows)
    demand = result.demand
    assert result.assignment.flows.converged
    assert demand["served"].sum() + demand["unserved"].sum() == pytest.approx(417_864)
    same_stop = demand["origin"] == demand["destination"]
    assert demand["unserved"][same_stop].sum() == 1_950 and demand["unserved"][~same_stop].sum() < 400
    result.to_geopackage(tmp_path / "bart.gpkg")
    assert validator_findings(tmp_path / "bart.gpkg") == (0, "")


def test_barts_own_table_gives_the_loads_of_the_prepared_one(shared):
    bart = shared / "cases" / "bart"
    same = {"capacity": bart / "capacity.csv", "date": "2016-03-31", "params": BRIEF}
    prepared = load_problem(bart / "gtfs.zip", demand=bart / "demand.csv.gz", **same)
    own = load_problem(
        bart / "gtfs.zip", demand=bart / "exits-by-hour.csv", window="arrive", day_starts="03:00", **same
    )
    assert (len(own.demand), own.demand["trips"].sum()) == (29_155, 417_864)
    pd.testing.assert_frame_equal(own.demand, prepared.demand)
    pd.testing.assert_frame_equal(solve(own).flows.segments, solve(prepared).flows.segments)
    links, stop_id = place_links(own), own.timetable.stops["stop_id"]
    others = {
        (link.place, stop_id[link.stop]) for link in links.itertuples() if link.place != stop_id[link.stop]
    }
    assert others == {("19TH", "19TH_N"), ("MCAR", "MCAR_S")}


def test_the_city_has_a_stop_in_reach_of_every_zone(shared):
    city = shared / "cases" / "city"
    tables = {
        "demand": city / "demand.csv.gz",
        "capacity": city / "capacity.csv",
        "zones": city / "zones.csv",
    }
    problem = load_problem(city / "gtfs.zip", date="2026-04-15", **tables)
    assert problem.demand["trips"].sum() == 100_000 and (problem.demand["reason"] == "").all()
    assert place_links(problem)["place"].nunique() == len(problem.zones) == 500
    assert set(problem.timetable.runs["seats"]) == {40}


def test_springfield_runs_from_its_gtfs_plus_files(shared):
    case = shared / "cases" / "springfield"
    problem = load_problem(case / "gtfs.zip", demand=case / "trip_list.txt", date="2015-01-01")
    runs = problem.timetable.runs
    assert set(runs.loc[runs["route_id"] == "C", "seats"]) == {8} and set(runs["seats"]) == {5, 8}
    assert not runs["capacity_assumed"].any()
    flows = solve(problem).flows
    assert_laws(flows)
    assert flows.converged and flows.demand["served"].sum() == pytest.approx(726)
