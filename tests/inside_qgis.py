"""Shared by the scripts that `headless_qgis` runs. It imports only in QGIS's Python."""

import json
import os
from collections import Counter
from pathlib import Path

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsRectangle
from qgis.PyQt.QtCore import QSize

application = QgsApplication([], True)
application.initQgis()


def finish(findings):
    Path("findings.json").write_text(json.dumps(findings), encoding="utf-8")
    # QGIS can crash while Python tears it down.
    os._exit(0)


def map_settings(layers, extent, span=None):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(400, 300))
    settings.setOutputDpi(127)
    settings.setExtent(extent)
    settings.setFlag(QgsMapSettings.Antialiasing, False)
    if span:
        settings.setIsTemporal(True)
        settings.setTemporalRange(span)
    return settings


def render(settings):
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert not job.errors(), job.errors()[0].message
    return job


def colours(image):
    """How many pixels have each colour, other than white."""
    pixels = image.constBits()
    pixels.setsize(image.sizeInBytes())
    counts = Counter(memoryview(bytes(pixels)).cast("I"))
    return {f"#{pixel & 0xFFFFFF:06x}": count for pixel, count in counts.items() if pixel != 0xFFFFFFFF}


def describe(layer):
    """What a user would see of a layer."""
    found = {"valid": layer.isValid(), "aliases": layer.attributeAliases(), "rows": layer.featureCount()}
    if layer.isSpatial():
        # Only the symbols' colours are counted, and not those of the routes' badges.
        layer.setLabelsEnabled(False)
        extent = layer.extent() if layer.featureCount() else QgsRectangle(0, 0, 1, 1)
        extent.grow(max(extent.width(), extent.height(), 1e-3) / 10)
        found |= {
            "renderer": layer.renderer().type(),
            "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
            "colours": colours(render(map_settings([layer], extent)).renderedImage()),
            "styles": layer.styleManager().styles(),
            "animated": layer.temporalProperties().isActive(),
        }
    return found
