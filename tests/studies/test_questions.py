"""Select-link, chances and skims."""

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.adapters.spreadsheet import write_csv
from gtfs_seat.analysis.figures import SEGMENT
from tests.studies.toys import solved

TRIPS = {"R/1": "A 08:00, B 08:10, C 08:20", "Q/1": "C 08:25, D 08:35", "R/2": "A 09:00, B 09:10, C 09:20"}
DEMAND = ["A B 2 08:00", "A D 3 08:00", "B C 4 08:10", "A C 5 09:00"]


@pytest.fixture(scope="module")
def result(make):
    return solved(make(TRIPS, DEMAND))


def riders(link, column="riders"):
    return link.pairs.set_index(link.pairs.origin + link.pairs.destination)[column].to_dict()


def test_select_link_follows_a_segments_riders_over_the_network(result):
    link = gs.select_link(result, from_stop="B", to_stop="Stop C", end="09:00")
    assert riders(link) == approx({"AD": 3, "BC": 4})
    segments = link.segments.set_index("from_stop_id")
    assert segments.riders.to_dict() == approx({"A": 3, "B": 7, "C": 3})
    assert segments.share.to_dict() == approx({"A": 3 / 10, "B": 7 / 12, "C": 1})
    stops = link.stops.set_index("stop_id")
    assert stops.boardings.to_dict() == approx({"A": 3, "B": 4, "C": 3, "D": 0})
    assert stops.alightings.to_dict() == approx({"A": 0, "B": 0, "C": 7, "D": 3})


def test_select_link_of_a_run_or_route_counts_each_rider_once(result):
    run = gs.select_link(result, run="R/1")
    assert riders(run) == approx({"AB": 2, "AD": 3, "BC": 4})
    assert riders(run, "load") == approx({"AB": 2, "AD": 6, "BC": 4})
    assert riders(gs.select_link(result, route="Q")) == approx({"AD": 3})


def test_staying_on_board_is_no_boarding(make):
    joined = make(TRIPS, DEMAND, transfers="from_trip_id,to_trip_id,transfer_type\nR/1,Q/1,4\n")
    stops = gs.select_link(solved(joined), route="Q").stops
    assert stops[["stop_id", "boardings", "alightings"]].to_numpy().tolist() == [["A", 3, 0], ["D", 0, 3]]


def test_select_link_of_an_empty_segment(make):
    link = gs.select_link(solved(make(TRIPS)), route="Q")
    assert link.pairs.empty and link.segments.riders.tolist() == [0]
    assert link.summary().startswith("0 riders")


def test_select_link_flows_sum_to_the_load_of_every_segment_in_town(town_study):
    base = town_study.result("base")
    assert base.segments.denied.sum() > 0
    for row in base.segments.query("load > 0").iloc[::3].itertuples():
        chosen = {"route": row.route_id, "direction": row.direction_id}
        link = gs.select_link(base, from_stop=row.from_stop_id, to_stop=row.to_stop_id, **chosen)
        assert link.pairs.load.sum() == approx(row.load)
        assert link.segments[link.segments.chosen].riders.tolist() == approx([row.load])
    rail = gs.select_link(base, route="R").segments.query("route_id == 'R'").set_index(SEGMENT)
    assert rail.riders.tolist() == approx(base.segments.set_index(SEGMENT).load[rail.index].tolist())


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({}, "choose a segment"),
        ({"from_stop": "A", "to_stop": "C"}, "must follow each other directly"),
        ({"from_stop": "a"}, 'no stop "a". Did you mean "A"'),
        ({"route": "X"}, 'no route "X"'),
        ({"run": "R/9"}, "no run or trip"),
        ({"route": "R", "start": "eight"}, "24-hour clock"),
    ],
)
def test_a_choice_that_matches_nothing_is_an_error(result, choice, message):
    with pytest.raises(gs.InputError, match=message):
        gs.select_link(result, **choice)


def test_chances(make):
    """25 riders come together for the only vehicle, which seats 10 and takes 20."""
    problem = make(
        {"R/1": "A 08:00, B 08:10"}, ["A B 25 08:00"], options={"set": {"time.horizon": 10, "cost.wait": 500}}
    )
    (row,) = gs.chances(solved(problem), stop="A").itertuples()
    assert (row.departure_time, row.boardings, row.denied) == ("08:00:00", approx(20), approx(5))
    assert (row.seat_chance, row.left_behind_chance) == approx((10 / 25, 5 / 25))
    assert (row.seated_share, row.denied_share) == approx((10 / 20, 5 / 25))


def test_skims_share_a_row_among_periods_and_weigh_by_riders(result):
    demand = result.demand.iloc[[0, 0, 0]].assign(
        start_seconds=[7.5 * 3600, 8 * 3600, 9 * 3600],
        end_seconds=[8.5 * 3600, 9 * 3600, 9 * 3600],
        trips=[20, 40, 5],
        served=[20, 30, 0],
        standing_minutes=[2, 6, np.nan],
        denied=[0, 1, np.nan],
    )
    changed = gs.Result(
        **vars(result) | {"demand": demand.astype({"start_seconds": int, "end_seconds": int})}
    )
    table = gs.skims(changed)
    assert table.period.tolist() == ["07:00-08:00", "08:00-09:00", "09:00-10:00"]
    assert table.trips.tolist() == [10, 50, 5]
    assert table.served_share.tolist() == [1, 0.8, 0]
    assert table.standing_minutes.tolist() == approx([2, 5, np.nan], nan_ok=True)
    assert table.denied.tolist() == approx([0, 0.75, np.nan], nan_ok=True)
    assert gs.skims(changed, period=["08:15-08:30"]).trips.tolist() == [15]
    for period in ("0", "soon", "09:00-08:00", "20:00-21:00"):
        with pytest.raises(gs.InputError):
            gs.skims(changed, period=period)


def test_skims_of_a_problem_cover_pairs_without_riders(make):
    """The ten from A fill the seats, so whoever got on at B would stand."""
    table = gs.skims(make(TRIPS, ["A C 10 08:00", "B D 0 08:00"]), period="08:00-08:30")
    pairs = table.set_index(table.origin + table.destination)
    assert len(pairs) == 12
    assert pairs.loc["BC", ["cost", "standing_minutes", "served_share"]].tolist() == approx([15, 10, 1])
    assert pairs.served_share["DA"] == 0 and np.isnan(pairs.cost["DA"])


def test_skims_of_a_problem_keep_to_the_hours_that_were_solved(make):
    problem = make(TRIPS, ["A C 10 08:00"])
    with pytest.raises(gs.InputError, match="no trips in 16:00-17:00"):
        gs.skims(problem, period=["08:00-09:00", "16:00-17:00"])
    sliced = gs.edit(problem, {"kind": "parameters", "time.slice": 10})
    table = gs.skims(sliced, period=["07:00-09:00", "00:00-24:00"]).query("origin == 'A'")
    assert table.served_share.tolist() == approx([1, 1]) and table.cost.nunique() == 1


@pytest.mark.parametrize(("ids", "lookup"), [(["10", "9"], [9, 10]), (["é", "007"], [b"007", "é".encode()])])
def test_omx(tmp_path, ids, lookup):
    table = pd.DataFrame(
        [("07:00-08:00", *ids, 4.0, 12.5)], columns=["period", "origin", "destination", "trips", "cost"]
    )
    gs.write_omx(table, tmp_path / "skims.omx")
    with h5py.File(tmp_path / "skims.omx") as file:
        assert (file.attrs["OMX_VERSION"], file.attrs["SHAPE"].tolist()) == (b"0.2", [2, 2])
        assert file["lookup/place_id"][:].tolist() == lookup
        numbers = [each[:].tolist() for each in file["lookup"].values() if each.dtype.kind == "i"]
        assert numbers == [lookup if isinstance(lookup[0], int) else [1, 2]]
        np.testing.assert_equal(file["data/cost__0700_0800"][:], [[np.nan, np.nan], [12.5, np.nan]])
        np.testing.assert_equal(file["data/trips__0700_0800"][:], [[0, 0], [4, 0]])
        assert file["data/cost__0700_0800"].chunks


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_csv(pd.DataFrame({"name": ["=1+1", "@x", "Café, 2"], "change": [-1, 2, 3]}), tmp_path / "table.csv")
    assert (
        tmp_path / "table.csv"
    ).read_bytes() == "\ufeffname,change\r\n'=1+1,-1\r\n'@x,2\r\n\"Café, 2\",3\r\n".encode()


def test_ids_that_are_plain_numbers_still_join_to_the_feed(tmp_path):
    write_csv(pd.DataFrame({"stop_id": ["-101", "+7", "-1.5", "-1+2", "-A", None]}), tmp_path / "table.csv")
    written = pd.read_csv(tmp_path / "table.csv", dtype=str, keep_default_na=False).stop_id
    assert written.tolist() == ["-101", "+7", "-1.5", "'-1+2", "'-A", ""]
