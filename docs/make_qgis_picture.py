"""Draw a result's embedded project in QGIS, with its legend. It runs in the Python that has QGIS:

gtfs-seat demo
/usr/bin/python3 docs/make_qgis_picture.py gtfs-seat-demo/demo.gpkg docs/images/qgis.png
"""

import argparse
import os
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLabelingEngineSettings,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsLegendRenderer,
    QgsLegendSettings,
    QgsLegendStyle,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize, QSizeF, Qt
from qgis.PyQt.QtGui import QFont, QImage, QPainter

DPI = 96
LEGEND_PIXELS = 290


def draw_map(project: QgsProject, layers: list, size: QSize) -> QImage:
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setEllipsoid(project.ellipsoid())
    settings.setOutputSize(size)
    settings.setOutputDpi(DPI)
    settings.setExtent(project.viewSettings().defaultViewExtent())
    labelling = settings.labelingEngineSettings()
    labelling.setFlag(QgsLabelingEngineSettings.UsePartialCandidates, False)
    settings.setLabelingEngineSettings(labelling)
    variables = QgsExpressionContext()
    variables.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(variables)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def draw_legend(layers: list, painter: QPainter) -> None:
    tree = QgsLayerTree()
    for layer in reversed(layers):
        tree.addLayer(layer)
    settings = QgsLegendSettings()
    settings.setSymbolSize(QSizeF(7, 3))
    for part, weight in ((QgsLegendStyle.Subgroup, QFont.Bold), (QgsLegendStyle.SymbolLabel, QFont.Normal)):
        style = settings.style(part)
        style.setFont(QFont("Sans", 9, weight))
        settings.setStyle(part, style)
    model, context = QgsLayerTreeModel(tree), QgsRenderContext.fromQPainter(painter)
    context.setScaleFactor(DPI / 25.4)
    painter.scale(DPI / 25.4, DPI / 25.4)
    QgsLegendRenderer(model, settings).drawLegend(context)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("picture")
    parser.add_argument("--size", type=int, nargs=2, default=(1120, 620), metavar=("WIDTH", "HEIGHT"))
    options = parser.parse_args()
    project = QgsProject()
    if not project.read(f"geopackage:{options.result.resolve()}?projectName=gtfs-seat"):
        parser.error(project.error())
    layers = [layer for layer in project.layerTreeRoot().checkedLayers() if layer.isSpatial()]
    picture = QImage(QSize(*options.size), QImage.Format_RGB32)
    picture.fill(Qt.white)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.Antialiasing)
    painter.drawImage(LEGEND_PIXELS, 0, draw_map(project, layers, picture.size() - QSize(LEGEND_PIXELS, 0)))
    draw_legend(layers, painter)
    painter.end()
    if not picture.save(options.picture, "PNG", 0):
        parser.error(f"cannot write {options.picture}")


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    main()
