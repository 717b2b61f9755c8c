"""Read a result back from its GeoPackage."""

import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import pandas as pd
import pyogrio
import shapely

from gtfs_seat.adapters.geopackage.paths import plain_path
from gtfs_seat.adapters.geopackage.sheets import GEOMETRY
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.fit import FIT_LAYERS, Fit
from gtfs_seat.results.layers import FORMAT_VERSION, LAYERS, Layer
from gtfs_seat.results.upgrade import upgraded

_GIVE_A_RESULT = "Give a file written by `gtfs-seat assign`, or a base or scenario of `gtfs-seat study`"


def read_result(path: str | os.PathLike[str]) -> Result:
    """The result that `Result.to_geopackage` or `gtfs-seat assign` wrote to `path`."""
    layers = read_layers(path, LAYERS)
    with closing(sqlite3.connect(path)) as database:
        has_fit = bool(_columns(database, "fit_summary"))
    return upgraded(Result(**layers, fit=read_fit(path) if has_fit else None))


def read_fit(path: str | os.PathLike[str]) -> Fit:
    """The fit to counts that `gtfs-seat validate` wrote to `path`, or that a result there holds."""
    return Fit.from_layers(read_layers(path, FIT_LAYERS | {name: LAYERS[name] for name in ("issues", "run")}))


def read_layers(path: str | os.PathLike[str], about: Mapping[str, Layer]) -> dict[str, pd.DataFrame]:
    """Those layers of a file that gtfs-seat wrote, each with the columns that are described."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"there is no such file. {_GIVE_A_RESULT}", str(path), code="file_unreadable")
    try:
        with closing(sqlite3.connect(path)) as database:
            _check_version(database, path)
            stored = {name: _stored_columns(database, path, name, layer) for name, layer in about.items()}
        layers = {}
        with plain_path(path.resolve()) as plain:
            if not plain.exists():
                shutil.copyfile(path, plain)
            for name, layer in about.items():
                try:
                    layers[name] = (
                        _read_layer(plain, name, layer, stored[name]) if stored[name] else layer.empty()
                    )
                except (TypeError, ValueError) as error:
                    raise InputError(
                        f"layer {name} has been edited, and a value no longer fits. Assign again",
                        str(path),
                        code="bad_value",
                    ) from error
        return layers
    except (sqlite3.Error, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        raise InputError(
            f"cannot be read as a GeoPackage ({error}). {_GIVE_A_RESULT}", str(path), code="file_unreadable"
        ) from error


def _columns(database: sqlite3.Connection, table: str) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))}


def _check_version(database: sqlite3.Connection, path: Path) -> None:
    has_facts = {"key", "value"} <= _columns(database, "run")
    facts = dict(database.execute("SELECT key, value FROM run")) if has_facts else {}
    version = str(facts.get("format_version"))
    if not version.isdecimal():
        raise InputError(f"is not a result of gtfs-seat. {_GIVE_A_RESULT}", str(path), code="file_unreadable")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, and this gtfs-seat reads up to {FORMAT_VERSION}."
            " Upgrade gtfs-seat, or assign again with this one",
            str(path),
            code="file_too_new",
        )


def _stored_columns(database: sqlite3.Connection, path: Path, name: str, layer: Layer) -> list[str]:
    """The layer's columns that the file has. It may lack only those that a later release added."""
    present = _columns(database, name)
    if not present:
        if layer.added:
            return []
        raise InputError(
            f"has no layer {name}, so it is not a whole result. {_GIVE_A_RESULT}",
            str(path),
            code="file_unreadable",
        )
    needed = [column for column, about in layer.columns.items() if not about.added]
    for column in [*needed, *([GEOMETRY] if layer.geometry else [])]:
        if column not in present:
            raise InputError(
                f"layer {name} has lost this column. Assign again",
                str(path),
                column=column,
                code="missing_column",
            )
    # Layers point to each other by row number, so a deleted row would shift them without a sign.
    (rows,) = database.execute(f'SELECT count(*) FROM "{name}"').fetchone()
    if database.execute("SELECT 1 FROM sqlite_sequence WHERE name = ? AND seq > ?", (name, rows)).fetchall():
        raise InputError(
            f"rows of layer {name} have been deleted. Assign again", str(path), code="file_unreadable"
        )
    return [column for column in layer.columns if column in present]


def _read_layer(path: Path, name: str, layer: Layer, columns: list[str]) -> pd.DataFrame:
    _, table = pyogrio.read_arrow(str(path), layer=name, columns=columns)
    geometry = None
    if layer.geometry:
        # Rows with equal lines get one object between them, as they had before they were written.
        encoded = table[GEOMETRY].combine_chunks().dictionary_encode(null_encoding="encode")
        geometry = shapely.from_wkb(encoded.dictionary.to_numpy(zero_copy_only=False))[
            encoded.indices.to_numpy()
        ]
    return layer.frame(table.select(columns).to_pandas(), geometry)
