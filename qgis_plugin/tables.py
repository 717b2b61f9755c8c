"""Hand a layer or table of the open project to the command, as a file."""

from __future__ import annotations

import csv
import json
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from .command import CommandError

_TEXT_FILES = (".csv", ".tsv", ".txt", ".gz")


def file_of(layer: QgsVectorLayer) -> Path | None:
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None


def own_text_file(layer: QgsVectorLayer) -> Path | None:
    """The file behind a layer that shows all of a text file, unchanged.

    The command reads such a file better than QGIS does, which turns the id 007 into 7.
    """
    path = file_of(layer)
    if path is None or path.suffix.lower() not in _TEXT_FILES or not path.is_file():
        return None
    changed = layer.subsetString() or layer.isModified() or layer.fields() != layer.dataProvider().fields()
    return None if changed else path


def export_table(source: QgsFeatureSource, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(source.fields().names())
        rows.writerows(map(_text, feature.attributes()) for feature in source.getFeatures())


def export_shapes(source: QgsFeatureSource, path: Path, transforms: QgsCoordinateTransformContext) -> None:
    """As GeoJSON, in longitude and latitude."""
    if not source.sourceCrs().isValid():
        raise CommandError(f"The layer {source.sourceName()} has no CRS. Set one in its properties.")
    request = QgsFeatureRequest().setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"), transforms)
    names = source.fields().names()
    features = [
        {
            "type": "Feature",
            "properties": {name: _text(feature[name]) for name in names},
            "geometry": json.loads(feature.geometry().asJson()),
        }
        for feature in source.getFeatures(request)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _text(value: object) -> str:
    is_null = getattr(value, "isNull", None)
    if value is None or (is_null and is_null()):
        return ""
    for kind, form in ((QTime, "HH:mm:ss"), (QDate, "yyyy-MM-dd"), (QDateTime, "yyyy-MM-dd HH:mm:ss")):
        if isinstance(value, kind):
            return value.toString(form)
    # An id in a field of decimal numbers is still that id.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
