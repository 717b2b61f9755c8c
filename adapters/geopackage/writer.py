"""Write layers to a new GeoPackage, with their column meanings, styles and project."""

import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from gtfs_seat.adapters.files import replacing
from gtfs_seat.adapters.geopackage.paths import plain_path
from gtfs_seat.adapters.geopackage.project import PROJECT_NAME, project_content
from gtfs_seat.adapters.geopackage.qml import xml_text
from gtfs_seat.adapters.geopackage.rows import insert_rows, is_plain
from gtfs_seat.adapters.geopackage.sheets import GEOMETRY, Sheet, make_sheets, style_document
from gtfs_seat.adapters.geopackage.styles import Look
from gtfs_seat.adapters.geopackage.view import View, opening_view
from gtfs_seat.model.errors import InputError
from gtfs_seat.results.columns import CRS, Column, Layer
from gtfs_seat.results.layers import LAYERS

# Later versions make the GDAL of QGIS 3.22 warn.
GEOPACKAGE_VERSION = "1.3"
# These repeat each line many times over, so an index would take longer to build than it saves.
_NOT_INDEXED = {"trip_segments", "segment_periods"}


def write_layers(
    path: str | os.PathLike[str], layers: Mapping[str, pd.DataFrame], about: Mapping[str, Layer] | None = None
) -> None:
    """Layers are styled by their names. `about` describes those that are not a result's own."""
    path = Path(path)
    if path.suffix.lower() != ".gpkg":
        raise InputError(
            f"a GeoPackage's name must end in .gpkg, such as {path.stem}.gpkg", str(path), code="bad_option"
        )
    view = opening_view(layers.values())
    sheets = make_sheets(layers, {**LAYERS, **(about or {})}, view)
    with replacing(path) as draft, plain_path(draft) as plain:
        try:
            _write_file(plain, sheets, path.name, view)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, sqlite3.Error) as error:
            raise InputError(
                f"could not be written; check that its disk has room ({error})",
                str(path),
                code="file_unwritable",
            ) from error
        if plain != draft:
            shutil.copyfile(plain, draft)


def _write_file(path: Path, sheets: Sequence[Sheet], file_name: str, view: View) -> None:
    """Nothing waits for the disk here: a draft is deleted on any error, and synced once when it is whole."""
    has_maps = any(sheet.is_map for sheet in sheets)
    with _gdal_unsynced():
        for sheet in sheets:
            _write_sheet(path, replace(sheet, table=sheet.table[:0]) if is_plain(sheet.table) else sheet)
        if has_maps:
            _write_sheet(path, _styles(sheets))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; BEGIN")
        for sheet in sheets:
            if is_plain(sheet.table):
                insert_rows(database, sheet.name, sheet.table)
        if has_maps:
            _add_project(database, project_content(sheets, file_name, view))
        database.commit()


@contextmanager
def _gdal_unsynced() -> Iterator[None]:
    option = "OGR_SQLITE_SYNCHRONOUS"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def _write_sheet(path: Path, sheet: Sheet) -> None:
    table, options = sheet.table, {"DESCRIPTION": sheet.description}
    names = [name for name in table.columns if not (sheet.is_map and name == table.geometry.name)]
    arrays = [_array(table[name]) for name in names]
    fields = [
        pa.field(name, array.type, metadata=_meaning(sheet.about.columns.get(name)))
        for name, array in zip(names, arrays, strict=True)
    ]
    spatial = {}
    if sheet.is_map:
        arrays.append(_wkb(table.geometry))
        fields.append(pa.field(GEOMETRY, pa.large_binary()))
        options["SPATIAL_INDEX"] = "NO" if sheet.name in _NOT_INDEXED else "YES"
        spatial = {"geometry_name": GEOMETRY, "geometry_type": sheet.about.geometry or "Unknown", "crs": CRS}
    pyogrio.write_arrow(
        pa.Table.from_arrays(arrays, schema=pa.schema(fields)),
        str(path),
        layer=sheet.name,
        driver="GPKG",
        dataset_options={"VERSION": GEOPACKAGE_VERSION},
        layer_options=options,
        **spatial,
    )


def _array(column: pd.Series) -> pa.Array:
    array = pa.array(column, from_pandas=True)
    return array.cast(pa.string()) if pa.types.is_null(array.type) else array


def _meaning(column: Column | None) -> dict[str, str] | None:
    """GDAL stores this in the standard's table of column descriptions."""
    if column is None:
        return None
    return {"GDAL:OGR:comment": f"{column.meaning} [{column.unit}]" if column.unit else column.meaning}


def _wkb(geometry: gpd.GeoSeries) -> pa.Array:
    """Rows that share one geometry object have it encoded once."""
    objects = geometry.array.to_numpy()
    identity = np.fromiter(map(id, objects), np.uint64, len(objects))
    _, first, which = np.unique(identity, return_index=True, return_inverse=True)
    return pa.array(shapely.to_wkb(objects[first]), pa.large_binary()).take(which)


def _styles(sheets: Sequence[Sheet]) -> Sheet:
    """QGIS's own table of styles. It ignores a row whose catalog or schema is NULL."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": sheet.name,
            "f_geometry_column": GEOMETRY if sheet.is_map else "",
            "styleName": style.name if style else "Field names",
            "styleQML": xml_text(style_document(sheet, style)),
            "styleSLD": "",
            "useAsDefault": at == 0,
            "description": sheet.about.title,
            "owner": "",
            "ui": "",
        }
        for sheet in sheets
        for at, style in enumerate(sheet.look.styles or (None,))
    ]
    table = pd.DataFrame(rows).assign(update_time=pd.Series(pd.NaT, dtype="datetime64[ms, UTC]"))
    return Sheet("layer_styles", table, Layer("Styles", "", {}), Look(), sheets[0].view)


def _add_project(database: sqlite3.Connection, content: str) -> None:
    database.execute("CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB)")
    database.execute("INSERT INTO qgis_projects VALUES (?, '{}', ?)", (PROJECT_NAME, content))
