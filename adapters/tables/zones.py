"""Zones, as points or polygons in any coordinate system."""

import glob
import os
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.delimited import is_utf8
from gtfs_seat.adapters.tables import grids, sources
from gtfs_seat.adapters.tables.columns import ZONES
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.distance import on_sphere
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import place_links

GIS_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".tab", ".mif"}
_SHAPEFILE_PARTS = (".dbf", ".prj")
_LARGEST_COORDINATE = 1e8
_GIVE_CRS = "Give their coordinate system, as in --crs EPSG:27700."


def read_zones(source: Any, reader: Reader, crs: str | None = None) -> tuple[Table, pd.DataFrame]:
    """The table as read, and `zone_id`, `lon`, `lat` and `outline`. A polygon's point is its centre."""
    layer = source if hasattr(source, "active_geometry_name") else _read_layer(source, reader)
    if layer is not None:
        file = "zones table" if layer is source else str(source)
        if layer.active_geometry_name is None:
            raise InputError(
                "this has no geometry. Give a layer of points or polygons.", file, code="bad_position"
            )
        if layer is source:
            reader.record(ZONES, "GeoDataFrame", layer.to_wkt().to_csv().encode("utf-8", "replace"))
        attributes = pd.DataFrame(layer.drop(columns=layer.active_geometry_name))
        # The marker keeps a feature with no attributes from passing for an empty row.
        table = reader.table(grids.frame_grid(attributes.assign(geometry="x"), file), ZONES)
        table.need("zone_id")
        geometry = layer.geometry.to_numpy()[table.cells.index - 2]
        if crs and layer.crs and not layer.crs.equals(crs, ignore_axis_order=True):
            table.note(
                "warning",
                f"--crs {crs} was used in place of the file's own {layer.crs.name}.",
                code="read_as",
            )
        return table, _from_shapes(table, geometry, crs or layer.crs)
    table = reader.read(source, ZONES)
    if "wkt" in table and not ("lon" in table and "lat" in table):
        import shapely

        table.need("zone_id")
        with np.errstate(invalid="ignore"):
            shapes = shapely.from_wkt(table.text("wkt").to_numpy(object), on_invalid="ignore")
        return table, _from_shapes(table, shapes, crs)
    return table, zone_points(table, crs)


def zone_points(table: Table, crs: str | None = None) -> pd.DataFrame:
    table.need("zone_id", "lon", "lat")
    # Degrees cannot have thousands, which settles a number such as 51.507.
    most = _LARGEST_COORDINATE if crs or _beyond_degrees(table) else 360
    x, y = (table.numbers(name, least=-most, most=most) for name in ("lon", "lat"))
    zones = pd.DataFrame({"zone_id": table.ids("zone_id"), "lon": x, "lat": y, "outline": ""})
    table.flag(
        zones["zone_id"].duplicated() & ~zones.duplicated(),
        "zone_id",
        "the zone {} is there twice. Keep one.",
        code="duplicate",
    )
    table.stop_on_errors()
    zones["lon"], zones["lat"] = _to_degrees(table, np.c_[x, y], crs).T
    return zones.drop_duplicates(ignore_index=True)


def _beyond_degrees(table: Table) -> bool:
    return bool(table.text("lon").str.match(r"[+-]?[0-9]{4}").any())


def _read_layer(source: Any, reader: Reader) -> Any:
    """The GeoDataFrame in a GIS file, or None if the source is a plain table."""
    if isinstance(source, pd.DataFrame):
        return None
    path, file = sources.existing_file(source), str(source)
    suffix = path.suffix.lower()
    if suffix not in {*GIS_SUFFIXES, ".zip", ".parquet", ".geoparquet"}:
        return None
    data = sources.read_bytes(source)
    if suffix == ".zip" and not _holds_layer(path):
        return None
    if "parquet" in suffix and b'"primary_column"' not in data:
        return None
    parts = [path.with_suffix(part) for part in _SHAPEFILE_PARTS if suffix == ".shp"]
    reader.record(ZONES, path.name, data + b"".join(sources.read_bytes(p) for p in parts if p.is_file()))
    if b"OGRVRTDataSource" in data[:4096]:
        raise InputError(
            "this only points to other data. Save the zones as a GeoPackage.", file, code="file_unreadable"
        )
    import geopandas
    import pyogrio

    # An absolute path cannot pass for a URL.
    absolute = os.path.abspath(path)
    try:
        if "parquet" in suffix:
            return geopandas.read_parquet(absolute)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = geopandas.list_layers(absolute).dropna()["name"].tolist()
            chosen = reader.named(layers) or [name for name in layers if name.lower() == ZONES.name] or layers
            if len(chosen) != 1:
                fix = f"Give --sheet with one of {listed(layers, 12)}." if layers else "None has geometry."
                raise InputError(f"which layer holds the zones? {fix}", file, code="ambiguous")
            reader.chosen.add(chosen[0].casefold())
            encoding = _shapefile_encoding(path, reader)
            layer = geopandas.read_file(absolute, layer=chosen[0], fid_as_index=True, encoding=encoding)
            # A GeoPackage may keep the ids as its primary key, but "fid" is a mere position.
            key = pyogrio.read_info(absolute, layer=chosen[0])["fid_column"]
            return layer.rename_axis(key if key and key.lower() not in ("fid", "ogc_fid") else None)
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(
            f"cannot be read as a GIS file ({error}). Save it again as a GeoPackage.",
            file,
            code="file_unreadable",
        ) from None


def _shapefile_encoding(path: Path, reader: Reader) -> str | None:
    """For a Shapefile with no .cpg file to name its encoding. GDAL would silently take it for Latin-1."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            names = {Path(name).suffix.lower(): name for name in archive.namelist() if "__MACOSX" not in name}
            data = archive.read(names[".dbf"]) if ".dbf" in names and ".cpg" not in names else b""
    else:
        parts = {each.suffix.lower(): each for each in path.parent.glob(f"{glob.escape(path.stem)}.???")}
        unnamed = path.suffix.lower() == ".shp" and ".dbf" in parts and ".cpg" not in parts
        data = sources.read_bytes(parts[".dbf"]) if unnamed else b""
    records = data[int.from_bytes(data[8:10], "little") :].replace(b"\0", b" ")
    # The header may name a code page too, but 0x57 is only "whatever this computer uses".
    if records.isascii() or data[29] not in (0, 0x57):
        return None
    if is_utf8(records):
        return "utf-8"
    if reader.encoding is None:
        message = "it has no .cpg file, so its text was read as cp1252. If that is wrong, give --encoding."
        reader.issues.append(Issue("warning", message, str(path), code="encoding_guessed"))
    return reader.encoding or "cp1252"


def _holds_layer(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(Path(name).suffix.lower() in GIS_SUFFIXES for name in archive.namelist())


def _from_shapes(table: Table, shapes: np.ndarray, crs: Any) -> pd.DataFrame:
    import shapely

    ids = table.ids("zone_id")
    dimension = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    table.flag(
        ~np.isin(dimension, (0, 2)),
        "zone_id",
        "the zone {} is not a point or polygon. Redraw or delete it.",
        code="bad_position",
    )
    table.stop_on_errors()
    shapes = shapely.make_valid(shapely.transform(shapes, lambda points: _to_degrees(table, points, crs)))
    zones = pd.DataFrame({"zone_id": ids, "shape": shapes})
    repeated = ids.duplicated(keep=False).to_numpy()
    if repeated.any():
        points = repeated & (dimension == 0) & ids.duplicated().to_numpy()
        table.flag(
            points & ~zones.duplicated().to_numpy(),
            "zone_id",
            "the zone {} is there twice. Keep one.",
            code="duplicate",
        )
        table.stop_on_errors()
        table.note(
            "warning",
            f"shapes with the same id were joined: {listed(ids[repeated].unique())}.",
            code="repaired",
        )
        zones = zones.groupby("zone_id", sort=False, as_index=False).agg(
            lambda parts: shapely.union_all(parts.array)
        )
    shapes = zones["shape"].to_numpy()
    centre, is_area = shapely.centroid(shapes), shapely.get_dimensions(shapes) == 2
    # The centroid of a crescent lies outside it.
    centre = np.where(is_area & ~shapely.intersects(shapes, centre), shapely.point_on_surface(shapes), centre)
    outline = pd.array(np.where(is_area, shapely.to_wkt(shapes, rounding_precision=7), ""), dtype="str")
    return pd.DataFrame(
        {
            "zone_id": zones["zone_id"].array,
            "lon": shapely.get_x(centre),
            "lat": shapely.get_y(centre),
            "outline": outline,
        }
    )


def _to_degrees(table: Table, points: np.ndarray, crs: Any) -> np.ndarray:
    if crs is not None:
        import pyproj

        try:
            to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{str(crs)[:60]} is not a coordinate system on Earth. {_GIVE_CRS}",
                table.file,
                code="bad_option",
            ) from None
        points = np.column_stack(to_degrees.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    if not (np.abs(points) <= (180, 90)).all():
        swapped = (np.abs(points) <= (90, 180)).all()
        fix = (
            "Are lon and lat swapped? If so, give --columns lon=lat --columns lat=lon."
            if swapped
            else _GIVE_CRS
        )
        raise InputError(
            f"the coordinates are not longitude and latitude. {fix}", table.file, code="bad_position"
        )
    return points


def report_reach(problem: Problem, table: Table) -> None:
    """Name the zones in the demand that have no stop in reach. If none has one, the coordinates are wrong."""
    demand, zones, stops = problem.demand, problem.zones, problem.timetable.stops
    zones = zones[among(zones["zone_id"], demand["origin"]) | among(zones["zone_id"], demand["destination"])]
    if zones.empty:
        return
    links = place_links(problem)
    links = links[links["stop"].isin(problem.timetable.calls["stop"].unique())]
    cut_off = zones[~among(zones["zone_id"], links["place"])]
    if cut_off.empty:
        return
    from scipy.spatial import KDTree

    served = stops.iloc[problem.timetable.calls["stop"].unique()]
    tree = KDTree(on_sphere(served["lon"], served["lat"]))
    located = cut_off.dropna()
    metres = dict(
        zip(located["zone_id"], tree.query(on_sphere(located["lon"], located["lat"]))[0], strict=True)
    )
    names = [
        f"{zone} (nearest {metres[zone]:,.0f} m)" if zone in metres else zone for zone in cut_off["zone_id"]
    ]
    trips = demand["trips"][
        demand["origin"].isin(cut_off["zone_id"]) | demand["destination"].isin(cut_off["zone_id"])
    ]
    radius = problem.parameters.walk.zone_radius
    message = (
        f"no stop with service is in reach of {counted(len(names), 'zone')}, "
        f"with {counted(trips.sum(), 'trip')}: {listed(names, 10)}."
    )
    if len(cut_off) < len(zones):
        table.note(
            "warning",
            f"{message} Raise walk.zone_radius from {radius:g} m, or give --connectors.",
            code="out_of_reach",
        )
    else:
        table.note(
            "error",
            f"{message} Check that lon and lat are not swapped, --crs, and walk.zone_radius.",
            code="out_of_reach",
        )
