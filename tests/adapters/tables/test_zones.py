import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gtfs_seat.network.places import place_links
from tests.feeds import lon_lat

DEMAND = "origin,destination,trips,exit_hour\nwest,east,5,7\n"
POINTS = {"east": lon_lat(2000, 360), "west": lon_lat(0, 72)}
TABLE = "zone_id,lon,lat\n" + "".join(f"{zone},{lon},{lat}\n" for zone, (lon, lat) in POINTS.items())
LAYER = gpd.GeoDataFrame({"TAZ": list(POINTS)}, geometry=shapely.points(list(POINTS.values())), crs=4326)
# 72 and 360 metres, at 72 metres a minute with a detour of 1.3.
WALKS = {("west", "A"): 1.3, ("east", "C"): 6.5}


def walks(problem, way="access"):
    links = place_links(problem)
    stop_id = problem.timetable.stops["stop_id"]
    return {(link.place, stop_id[link.stop]): link.minutes for link in links[links[way]].itertuples()}


def box(west, south, east, north):
    return shapely.box(*lon_lat(west, south), *lon_lat(east, north))


def test_points_in_a_table_or_a_frame(case):
    utm = LAYER.to_crs(32632)
    projected = "taz;x;y\n" + "".join(
        f"{z};{p.x:.2f};{p.y:.2f}\n".replace(".", ",") for z, p in utm.to_numpy()
    )
    for options in (
        {"zones": TABLE},
        {"zones": utm},
        {"zones": utm.set_index("TAZ")},
        {"zones": projected, "crs": "EPSG:32632"},
        {"zones": LAYER.to_wkt(rounding_precision=9).to_csv(index=False)},
    ):
        assert walks(case.load(DEMAND, **options)) == pytest.approx(WALKS, abs=1e-3)
    assert "--crs EPSG" in case.error(DEMAND, zones=projected)
    assert "not a coordinate system" in case.error(DEMAND, zones=projected, crs="mercury")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet", "zip"])
def test_polygons_in_a_gis_file(case, suffix):
    squares = LAYER.to_crs(3857).assign(geometry=lambda layer: layer.buffer(50, cap_style="square"))
    path = case.folder / f"zones.{suffix}"
    if suffix == "parquet":
        squares.to_parquet(path)
    elif suffix == "zip":
        squares.to_file(case.folder / "part.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for part in case.folder.glob("part.*"):
                archive.write(part, part.name)
    else:
        squares.to_file(path)
    assert walks(case.load(DEMAND, zones=path)) == pytest.approx(WALKS, abs=1e-3)


def test_the_layer_is_chosen_by_name_and_may_keep_its_ids_as_primary_key(case):
    path = case.folder / "two.gpkg"
    LAYER.assign(TAZ=[20, 10]).to_file(path, layer="fine", layer_options={"FID": "TAZ"})
    LAYER.to_file(path, layer="coarse")
    assert "--sheet with one of fine, coarse" in case.error(DEMAND, zones=path)
    numbered = DEMAND.replace("west,east", "10,20")
    assert set(walks(case.load(numbered, zones=path, sheet="fine"))) == {("10", "A"), ("20", "C")}


def test_a_large_polygon_reaches_the_stops_inside_it(case):
    shapes = [box(1500, -10, 2500, 10), box(-2800, -500, 1200, 500)]
    found = walks(case.load(DEMAND, zones=LAYER.assign(geometry=shapes)))
    expected = {("east", "C"): 0, ("west", "A"): 800 * 1.3 / 72, ("west", "B"): 1800 * 1.3 / 72}
    assert found == pytest.approx(expected, abs=1e-3)


def test_the_parts_of_a_zone_are_joined(case):
    shapes = [box(1900, -10, 2100, 10), box(-10, -10, 10, 10), box(990, -10, 1010, 10)]
    layer = gpd.GeoDataFrame({"zone_id": ["east", "west", "west"]}, geometry=shapes, crs=4326)
    assert set(walks(case.load(DEMAND, zones=layer))) == {("east", "C"), ("west", "A"), ("west", "B")}


def test_a_zone_out_of_reach_is_reported_with_the_distance(case):
    problem = case.load(DEMAND, zones=TABLE, set="walk.zone_radius=300")
    assert "in reach of 1 zone, with 5 trips: east (nearest 360 m)" in case.warnings(problem)


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        (TABLE.replace("lon,lat", "lat,lon"), "not swapped"),
        ("zone_id,lon,lat\nwest,37.8,-122.3\n", "Are lon and lat swapped?"),
        (TABLE + "west,11,0\n", "line 4, column zone_id: the zone 'west' is there twice"),
        (LAYER.assign(geometry=[None, LAYER.geometry[0]]), "'east' is not a point or polygon"),
        (LAYER.rename(columns={"TAZ": "label"}), "--columns zone_id=YOURS"),
        (LAYER.drop(columns="TAZ"), "no column zone_id"),
    ],
    ids=range(6),
)
def test_faults_in_zones(case, zones, words):
    assert words in case.error(DEMAND, zones=zones)


@pytest.mark.parametrize(
    ("column", "cells", "minutes"),
    [
        ("minutes", (2, 3), (2, 3)),
        ("seconds", (90, 30), (1.5, 0.5)),
        ("meters", (144, 36), (2, 0.5)),
        ("km", (0.72, 0), (10, 0)),
    ],
)
def test_connectors_need_no_zones(case, column, cells, minutes):
    table = f"zone,stop,{column}\nwest,B,{cells[0]}\neast,Stop D,{cells[1]}\n"
    assert walks(case.load(DEMAND, connectors=table)) == pytest.approx(
        {("west", "B"): minutes[0], ("east", "D"): minutes[1]}
    )


def test_a_zones_connectors_replace_its_radius_and_may_go_one_way(case):
    problem = case.load(
        DEMAND, zones=TABLE, connectors="zone_id,stop_id,direction,minutes\nwest,B,access,9\nwest,D,egress,4"
    )
    assert walks(problem) == pytest.approx({("west", "B"): 9, ("east", "C"): 6.5})
    assert walks(problem, "egress") == pytest.approx({("west", "D"): 4, ("east", "C"): 6.5})


def test_connectors_without_a_length_are_measured(case):
    table = "zone_id,stop_id\nwest,B\neast,C\n"
    assert walks(case.load(DEMAND, zones=TABLE, connectors=table))["west", "B"] == pytest.approx(
        np.hypot(1000, 72) * 1.3 / 72
    )
    assert "has no position" in case.error(DEMAND, connectors=table)


def test_a_distance_without_a_unit_is_asked(case):
    table = "zone_id,stop_id,distance\nwest,A,144\neast,C,72\n"
    assert "--columns metres=distance" in case.error(DEMAND, connectors=table)
    assert walks(case.load(DEMAND, connectors=table, columns="metres=distance"))["west", "A"] == 2


def test_gtfs_plus_walks_are_in_miles(case):
    case.with_feed(
        walk_access_ft="taz,stop_id,direction,dist\nwest,A,access,0.5\neast,C,egress,0.250\neast,gone,egress,1\n",
        zones_ft="zone_id,zone_lat,zone_long\nwest,0,10\n",
        transfers_ft="from_stop_id,to_stop_id,dist\nB,D,0.1\nlot,D,0\n",
    )
    problem = case.load(DEMAND)
    assert walks(problem) == pytest.approx({("west", "A"): 804.672 / 72})
    assert walks(problem, "egress") == pytest.approx({("east", "C"): 402.336 / 72})
    assert problem.zones["lon"].tolist()[0] == 10
    assert "line 4, column stop_id: the feed has no stop 'gone'" in case.warnings(problem)
    (rule,) = problem.timetable.transfers.itertuples()
    assert problem.timetable.stops["stop_id"][[rule.from_stop, rule.to_stop]].tolist() == ["B", "D"]
    assert (rule.minutes, rule.rank) == (pytest.approx(160.9344 / 72), 0)


def test_a_stop_reaches_its_twins_and_a_station_its_platforms(case):
    stops = {
        "A": {"at": 0, "stop_name": "High St"},
        "below": {"at": 0},
        "opposite": {"at": 36, "stop_name": "HIGH ST"},
        "neighbour": {"at": 20},
        "namesake": {"at": 500, "stop_name": "High St"},
        "hub": {"at": 2000, "location_type": 1},
        "C": {"at": 2000, "parent_station": "hub"},
        "far": {"at": 2300, "parent_station": "hub"},
    }
    found = walks(
        case.with_feed(stops=stops).load("origin,destination,trips,exit_hour\nA,hub,1,7\nC,typo,1,7\n")
    )
    of_a = {("A", "A"): 0, ("A", "below"): 0, ("A", "opposite"): 0.65}
    assert found == pytest.approx(
        of_a | {(place, stop): 0 for place in ("hub", "C") for stop in ("C", "far")}
    )


@pytest.mark.parametrize(
    ("saved", "given", "warned"), [("cp1252", None, 1), ("cp1250", "cp1250", 0), ("utf-8", None, 0)]
)
def test_a_shapefile_that_names_no_encoding(case, tmp_path, saved, given, warned):
    layer = gpd.GeoDataFrame({"zone_id": ["Šenov"]}, geometry=gpd.points_from_xy([10], [0]), crs=4326)
    layer.to_file(tmp_path / "zones.shp", encoding=saved)
    (tmp_path / "zones.cpg").unlink()
    problem = case.load(zones=tmp_path / "zones.shp", encoding=given)
    assert problem.zones["zone_id"].tolist() == ["Šenov"]
    assert [issue.code for issue in problem.issues].count("encoding_guessed") == warned
