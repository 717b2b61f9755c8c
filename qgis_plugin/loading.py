"""Add a result to the open project, grouped, styled and animated as in the project that it carries."""

from __future__ import annotations

import io
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import qgis.utils
from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsLayerDefinition,
    QgsProject,
    QgsReadWriteContext,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtXml import QDomDocument

from .command import CommandError


def load_result(path: Path, project: QgsProject, *, shown: bool = True) -> None:
    stored = stored_project(path)
    definition = QDomDocument()
    definition.setContent(_layer_definition(stored, path))
    group = project.layerTreeRoot().insertGroup(0, path.stem)
    loaded, error = QgsLayerDefinition.loadLayerDefinition(definition, project, group, QgsReadWriteContext())
    if not loaded:
        raise CommandError(f"{path} could not be added to the project: {error}")
    group.setItemVisibilityChecked(shown)
    group.setExpanded(shown)
    for times in stored.iter("ProjectTimeSettings"):
        _animate(times, project)


def stored_project(path: Path) -> ElementTree.Element:
    if not path.is_file():
        raise CommandError(f"There is no file {path}.")
    query = "SELECT content FROM qgis_projects WHERE name = 'gtfs-seat'"
    try:
        with closing(sqlite3.connect(str(path))) as database:
            (content,) = database.execute(query).fetchone()
        with zipfile.ZipFile(io.BytesIO(bytes.fromhex(content))) as archive:
            (name,) = (name for name in archive.namelist() if name.endswith(".qgs"))
            return ElementTree.fromstring(archive.read(name))
    except (sqlite3.Error, zipfile.BadZipFile, ElementTree.ParseError, TypeError, ValueError):
        raise CommandError(
            f"{path} holds no gtfs-seat project. Choose a file that gtfs-seat wrote."
        ) from None


def _layer_definition(stored: ElementTree.Element, path: Path) -> str:
    """A QLR file holds the same tree and layers as a project does, under other tags."""
    definition = ElementTree.Element("qlr")
    definition.extend(stored.findall("layer-tree-group"))
    ElementTree.SubElement(definition, "maplayers").extend(list(stored.iter("maplayer")))
    for source in definition.iter("datasource"):
        source.text = f"{path}|{str(source.text).rpartition('|')[2]}"
    return ElementTree.tostring(definition, encoding="unicode")


def _animate(times: ElementTree.Element, project: QgsProject) -> None:
    start, end = (times.findtext(f"TemporalRange/{edge}") for edge in ("start", "end"))
    span = QgsDateTimeRange(*(QDateTime.fromString(text, Qt.DateFormat.ISODate) for text in (start, end)))
    minutes, unit = float(times.attrib["timeStep"]), QgsUnitTypes.TemporalUnit.TemporalMinutes
    settings = project.timeSettings()
    settings.setTemporalRange(span)
    settings.setTimeStep(minutes)
    settings.setTimeStepUnit(unit)
    controller = qgis.utils.iface.mapCanvas().temporalController() if qgis.utils.iface else None
    if isinstance(controller, QgsTemporalNavigationObject):
        controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
        controller.setTemporalExtents(span)
        controller.setFrameDuration(QgsInterval(minutes, unit))
        controller.rewindToStart()
