import gzip
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

import gtfs_seat as gs
from gtfs_seat.adapters.geopackage import read_layers, write_layers, writer
from gtfs_seat.results import build_result
from gtfs_seat.results.layers import LAYERS, Column, Layer, added
from tests.headless_qgis import validator_findings
from tests.results.example import example_flows, flows_without_service


@pytest.fixture(scope="module")
def result():
    return build_result(example_flows())


@pytest.fixture(scope="module")
def written(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("written") / "result.gpkg"
    result.to_geopackage(path)
    return path


@pytest.fixture
def copy(written, tmp_path):
    return Path(shutil.copy(written, tmp_path))


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("flows", [example_flows, flows_without_service])
def test_a_result_comes_back_whole_from_a_valid_file(flows, tmp_path):
    result, path = build_result(flows()), tmp_path / "result.gpkg"
    result.to_geopackage(path)
    back = gs.read_result(path)
    for name, layer in LAYERS.items():
        if layer.geometry:
            assert_geodataframe_equal(getattr(back, name), getattr(result, name))
        else:
            pd.testing.assert_frame_equal(getattr(back, name), getattr(result, name), check_exact=True)
    assert back.summary() == result.summary()
    assert validator_findings(path) == (0, "")


@pytest.mark.parametrize("name", ["wow! 100% #1/r;1.gpkg", "駅 (old)/a!b.GPKG", "x.zip/r.gpkg"])
def test_names_with_marks_that_libraries_read_into(result, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    result.to_geopackage(name)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]
    assert gs.read_result(name).totals() == result.totals()


def test_a_result_stored_in_format_1_still_opens(tmp_path):
    """Release 0.1.0 wrote it from the made-up example flows. Never write it again: users have such files."""
    path = tmp_path / "format-1.gpkg"
    path.write_bytes(gzip.decompress(Path(__file__).with_name("format-1.gpkg.gz").read_bytes()))
    stored = gs.read_result(path)
    assert stored.segments["load"].tolist() == [24, 16, 0, 12, 6]
    assert stored.totals()["seated_hours"] == 6.5
    fresh = build_result(example_flows())
    for name in ("segments", "corridors", "segment_periods", "trip_segments"):
        assert_geodataframe_equal(getattr(stored, name), getattr(fresh, name))
    pd.testing.assert_frame_equal(stored.peak_hours, fresh.peak_hours)
    assert stored.parameters.cost.wait == 2
    assert "5 denied along the run" in stored.summary()
    assert gs.compare(stored, stored).segments_diff.load_change.tolist() == [0] * 5


def test_columns_and_layers_of_a_later_release_are_blank_in_an_older_file(written):
    later = added({"size": Column("", ""), "word": Column("", "", dtype="str")})
    about = {
        "stops": replace(LAYERS["stops"], columns=LAYERS["stops"].columns | later),
        "later": Layer("", "", later, "Point", added=True),
    }
    layers = read_layers(written, about)
    assert layers["stops"]["size"].isna().tolist() == [True] * 4
    assert layers["stops"].word.tolist() == [""] * 4
    assert (len(layers["later"]), list(layers["later"])) == (0, ["size", "word", "geometry"])


def test_meanings_and_units_are_in_the_file(written):
    rows = sql(written, "SELECT table_name, column_name, description FROM gpkg_data_columns")
    meanings = {(table, column): text for table, column, text in rows}
    assert meanings["segments", "standing"] == "Riders who stand [riders]"
    assert all(meanings[name, column] for name, layer in LAYERS.items() for column in layer.columns)
    contents = dict(sql(written, "SELECT table_name, description FROM gpkg_contents"))
    assert contents["stops"] == "Stops: one row for each stop or platform of the feed."


def test_a_missing_load_factor_is_null(written):
    assert sql(written, "SELECT load, load_factor FROM segments WHERE route_id = 'X'") == [(6, None)]


def test_plain_tables_are_stored_as_gdal_would_store_them(result, tmp_path, monkeypatch):
    """Long enough for several statements, the last of them short."""
    odd = pd.DataFrame(
        {
            'say "it"': pd.array(["007", "", None, "駅 '?'", "NA"], dtype="str"),
            "group": [0.1, float("nan"), -0.0, 1e300, 3.0],
            "whole": [0, -1, 2**53 + 1, 4, 5],
            "flag": [True, False, True, True, False],
        }
    )
    layers = {"odd": odd.iloc[list(range(5)) * 901], "demand": result.demand, "none": odd[:0]}
    write_layers(tmp_path / "direct.gpkg", layers)
    monkeypatch.setattr(writer, "is_plain", lambda table: False)
    write_layers(tmp_path / "gdal.gpkg", layers)
    queries = [f"SELECT * FROM {name}" for name in (*layers, "gpkg_ogr_contents")]
    for query in (*queries, "SELECT name, sql FROM sqlite_master ORDER BY name"):
        assert sql(tmp_path / "direct.gpkg", query) == sql(tmp_path / "gdal.gpkg", query)
    assert pyogrio.get_gdal_config_option("OGR_SQLITE_SYNCHRONOUS") is None


def test_writing_again_keeps_no_old_layer(result, copy):
    write_layers(copy, {"run": result.run})
    assert pyogrio.list_layers(copy)[:, 0].tolist() == ["run"]


def test_an_interrupted_write_leaves_the_old_file(result, copy, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = copy.read_bytes()
    monkeypatch.setattr(writer, "_add_project", interrupt)
    with pytest.raises(KeyboardInterrupt):
        result.to_geopackage(copy)
    assert list(copy.parent.iterdir()) == [copy]
    assert copy.read_bytes() == before


def test_another_ending_is_refused(result, tmp_path):
    with pytest.raises(gs.InputError, match="must end in .gpkg, such as loads.gpkg"):
        result.to_geopackage(tmp_path / "loads.shp")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE run SET value = '2' WHERE key = 'format_version'", "format version 2.*Upgrade gtfs-seat"),
        ("DROP TABLE run", "is not a result of gtfs-seat"),
        ("DROP TABLE rides", "has no layer rides"),
        ("ALTER TABLE demand DROP COLUMN cost", "column cost: layer demand has lost"),
        ("DELETE FROM trip_segments WHERE fid = 2", "rows of layer trip_segments have been deleted"),
        ("DELETE FROM demand WHERE fid = 5", "rows of layer demand have been deleted"),
        ("UPDATE rides SET journey = NULL", "layer rides has been edited"),
    ],
)
def test_a_newer_or_altered_file_is_refused(copy, damage, message):
    sql(copy, damage)
    with pytest.raises(gs.InputError, match=message):
        gs.read_result(copy)


def test_a_column_that_the_user_added_does_no_harm(result, copy):
    sql(copy, "ALTER TABLE segments ADD COLUMN remark TEXT")
    assert list(gs.read_result(copy).segments) == list(result.segments)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (lambda whole: b"", "is not a result"),
        (lambda whole: b"origin,destination\n" * 20, "cannot be read as a GeoPackage"),
        (lambda whole: whole[: len(whole) // 2], "cannot be read as a GeoPackage"),
    ],
)
def test_other_files_are_refused(written, tmp_path, content, message):
    path = tmp_path / "other.gpkg"
    if content:
        path.write_bytes(content(written.read_bytes()))
    with pytest.raises(gs.InputError, match=f"other.gpkg: .*{message}"):
        gs.read_result(path)
    assert path.exists() == bool(content)
