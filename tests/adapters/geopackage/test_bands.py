import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString

from gtfs_seat.adapters.geopackage.bands import lay_bands
from gtfs_seat.adapters.geopackage.styles import round_down
from gtfs_seat.adapters.geopackage.view import opening_view

PLACES = {"A": (0, 0), "B": (0.01, 0), "C": (0.02, 0), "N": (0.01, 0.01), "S": (0.01, -0.01)}


def offsets_in_riders(rows, **options):
    """Each row is a route, its two stops, a period and a load."""
    layer = gpd.GeoDataFrame(
        [(route, stops[0], stops[1], period, load) for route, stops, period, load in rows],
        columns=["route_id", "from_stop_id", "to_stop_id", "period", "load"],
        geometry=[LineString([PLACES[stop] for stop in stops]) for _, stops, _, _ in rows],
    )
    bands = lay_bands(layer, layer["load"].to_numpy(float), opening_view([layer]), **options)
    return pytest.approx((bands.offsets / bands.mm_per_unit).tolist(), abs=0.05)


@pytest.fixture(autouse=True)
def without_gaps(monkeypatch):
    monkeypatch.setattr("gtfs_seat.adapters.geopackage.bands.LANE_GAP_MM", 0)


def test_an_express_lies_outside_the_stopping_routes_that_it_passes():
    rows = [("x", "AC", 0, 5), ("1", "AB", 0, 10), ("2", "AB", 0, 20), ("1", "BC", 0, 12)]
    assert offsets_in_riders(rows) == [30, 0, 10, 0]


def test_opposite_and_crossing_lines_take_no_room():
    rows = [("1", "AB", 0, 10), ("2", "CA", 0, 10), ("3", "NS", 0, 10), ("4", "AN", 0, 10)]
    assert offsets_in_riders(rows) == [0, 0, 0, 0]


def test_runs_share_their_routes_lane_and_an_empty_route_takes_none():
    rows = [("0", "AB", 0, 0), ("1", "AB", 0, 10), ("1", "AB", 0, 30), ("2", "AB", 0, 20)]
    assert offsets_in_riders(rows) == [0, 0, 0, 30]


def test_each_period_is_laid_out_alone():
    rows = [("1", "AB", 0, 10), ("2", "AB", 0, 20), ("2", "AB", 1, 20), ("x", "AC", 1, 5)]
    assert offsets_in_riders(rows, frame="period") == [0, 10, 0, 20]


def test_lanes_too_many_to_tell_apart_are_sorted_by_colour():
    few, many = ([(f"{route:02}", "AB", 0, 10) for route in range(count)] for count in (3, 20))
    assert offsets_in_riders(few, shade=[5, 1, 1]) == [0, 10, 20]
    assert offsets_in_riders(many, shade=[5] + [1] * 19) == [190, *range(0, 190, 10)]


@pytest.mark.parametrize(("far_load", "east"), [(1, 0.01), (50, 1)])
def test_the_map_opens_on_the_busy_core(far_load, east):
    lines = [LineString([(0, 0), (0.01, 0.01)]), LineString([(0.01, 0.01), (1, 0.01)]), None]
    layer = gpd.GeoDataFrame({"load": [1000, far_load, 5]}, geometry=lines)
    assert opening_view([layer[:0], layer]).bounds.tolist() == [0, 0, east, 0.01]


def test_legend_figures_are_round():
    amounts = [0.07, 1, 1.99, 4.9, 20, 999, 1000, 52_000]
    np.testing.assert_equal([round_down(each) for each in amounts], [0.05, 1, 1, 2, 20, 500, 1000, 50_000])
