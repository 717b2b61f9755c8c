"""Runs in QGIS's Python: open a result and other files, and say what is seen."""

import sys
from itertools import groupby

from qgis.core import (
    QgsDataProvider,
    QgsExpression,
    QgsInterval,
    QgsProject,
    QgsRectangle,
    QgsTemporalNavigationObject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtXml import QDomDocument

from tests.inside_qgis import colours, describe, finish, map_settings, render

VIEW = QgsRectangle(-0.002, -0.009, 0.022, 0.009)
WIDE_VIEW = VIEW.buffered(0.01)


def open_layer(path, name):
    return QgsVectorLayer(f"{path}|layername={name}", name, "ogr")


def use_style(layer, name):
    _, ids, names, *_ = layer.listStylesInDatabase()
    document = QDomDocument()
    document.setContent(layer.getStyleFromDatabase(ids[names.index(name)])[0])
    assert layer.importNamedStyle(document)[0]


def unlabelled(layer):
    """So that only its symbols' colours are counted."""
    layer.setLabelsEnabled(False)
    return layer


def across(layer):
    """The colours and widths in pixels that a walk from north to south meets, midway between A and B."""
    settings = map_settings([unlabelled(layer)], VIEW)
    settings.setOutputDpi(20 * 25.4)
    image = render(settings).renderedImage()
    x = round(settings.mapToPixel().transform(0.005, 0).x())
    stripes = [
        (name, list(rows)) for name, rows in groupby(range(300), lambda y: image.pixelColor(x, y).name())
    ]
    return [[name, rows[0] - 150, len(rows)] for name, rows in stripes if name != "#ffffff"]


def faulty_expressions(layer):
    texts = []
    for rule in layer.renderer().rootRule().children():
        texts.append(rule.filterExpression() or "TRUE")
        for mark in rule.symbol().symbolLayers() if rule.symbol() else ():
            properties = mark.dataDefinedProperties()
            texts += [properties.property(key).asExpression() for key in properties.propertyKeys()]
    fields = set(layer.fields().names())
    return [
        text
        for text in texts
        if (it := QgsExpression(text)).hasParserError() or it.referencedColumns() - fields
    ]


def plain_layers(path):
    """Each style of each layer, as it opens without the project."""
    found = {}
    file = QgsVectorLayer(path, "", "ogr")
    for entry in file.dataProvider().subLayers():
        name = entry.split(QgsDataProvider.sublayerSeparator())[1]
        layer = open_layer(path, name)
        found[name] = describe(unlabelled(layer))
        if layer.isSpatial():
            count, _, names, *_ = layer.listStylesInDatabase()
            found[name]["stored"] = {}
            for style in names[:count]:
                use_style(layer, style)
                found[name]["stored"][style] = describe(unlabelled(layer)) | {
                    "faulty": faulty_expressions(layer)
                }
    return found


def open_project(path):
    project = QgsProject()
    assert project.read(f"geopackage:{path}?projectName=gtfs-seat"), project.error()
    return project


def tree(node):
    return [[child.name(), child.isVisible(), tree(child)] for child in node.children()]


def frames(project):
    """As the Temporal Controller steps through them."""
    times, controller = project.timeSettings(), QgsTemporalNavigationObject()
    controller.setTemporalExtents(times.temporalRange())
    controller.setFrameDuration(QgsInterval(times.timeStep(), times.timeStepUnit()))
    layers = project.mapLayersByName("Loads through the day")
    found = {}
    for frame in (0, 1, 3, controller.totalFrameCount() - 1):
        span = controller.dateTimeRangeForFrameNumber(frame)
        image = render(map_settings(layers, VIEW, span)).renderedImage()
        found[span.begin().toString("dd HH:mm")] = sorted(colours(image))
    return found


def labels(layers):
    placed = render(map_settings(layers, WIDE_VIEW)).takeLabelingResults()
    return sorted(label.labelText for label in placed.labelsWithinRect(WIDE_VIEW))


def look_at(path):
    project = open_project(path)
    return {
        "layers": plain_layers(path),
        "tree": tree(project.layerTreeRoot()),
        "project": {layer.name(): describe(unlabelled(layer)) for layer in project.mapLayers().values()},
    }


result = sys.argv[1]
project, segments = open_project(result), open_layer(result, "segments")
crowding = across(segments)
use_style(segments, "Seated and standing")
stops = project.mapLayersByName("Stops")
routes = project.mapLayersByName("Loads by route")
finish(
    {
        "files": [look_at(path) for path in sys.argv[1:]],
        "across": {"crowding": crowding, "split": across(segments)},
        "frames": frames(project),
        "title": project.title(),
        "crs": project.crs().authid(),
        "labels": labels(stops),
        "badges": labels(routes),
        "badge_colours": sorted(colours(render(map_settings(routes, VIEW)).renderedImage())),
        "font_is_normal": stops[0].labeling().settings().format().font().weight() == QFont.Weight.Normal,
        "labels_are_html": stops[0].labeling().settings().format().allowHtmlFormatting(),
    }
)
