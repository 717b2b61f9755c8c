"""The QGIS project inside the file: its layers in groups, with the animation ready to play."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from gtfs_seat.adapters.geopackage.qml import QGIS_VERSION, element, xml_text
from gtfs_seat.adapters.geopackage.sheets import Sheet, style_document
from gtfs_seat.adapters.geopackage.styles import Look, backdrop
from gtfs_seat.adapters.geopackage.view import View
from gtfs_seat.results.layers import FRAME_MARGIN

PROJECT_NAME = "gtfs-seat"

_LAYER_CRS = 4326
# The projection of web maps, so that a background map can be added as it is.
_MAP_CRS = 3857
# With more routes side by side than this, a network is easier to read with their loads summed.
_MOST_SHARED_SEGMENTS = 1000
_BACKDROP = "network"
_ANIMATION = ("segment_periods", _BACKDROP)


def project_content(sheets: Sequence[Sheet], file_name: str, view: View) -> str:
    """The hex text of a zipped project whose layers are those of `file_name`, in the same folder."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        # ZipInfo has a fixed date, so that equal results give equal projects.
        entry = zipfile.ZipInfo(f"{PROJECT_NAME}.qgs")
        zipped.writestr(entry, xml_text(_project(sheets, file_name, view)), zipfile.ZIP_DEFLATED)
    return archive.getvalue().hex()


def _project(sheets: Sequence[Sheet], file_name: str, view: View) -> Element:
    shown = {sheet.name: sheet for sheet in sheets}
    if "segment_periods" in shown and "corridors" in shown:
        corridors = shown["corridors"]
        shown[_BACKDROP] = replace(
            corridors, about=replace(corridors.about, title="Network"), look=Look((backdrop(),))
        )
    sources = {key: f"./{file_name}|layername={sheet.name}" for key, sheet in shown.items()}
    properties = element(
        "properties",
        element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
        element("Paths", element("Absolute", "false", type="bool")),
        # The later engine leaves a label out, rather than set it across a line.
        element("PAL", element("PlacementEngineVersion", "1", type="int")),
        element("Measure", element("Ellipsoid", "EPSG:7030", type="QString")),
    )
    root = element(
        "qgis",
        element("title", file_name),
        element("projectCrs", _crs(_MAP_CRS)),
        _tree(shown, sources),
        element("projectlayers", *(_layer(key, sheet, sources[key]) for key, sheet in shown.items())),
        properties,
        _view_settings(view),
        version=QGIS_VERSION,
        projectname=file_name,
    )
    for sheet in sheets:
        if sheet.is_animated and len(sheet.table):
            root.append(_time_settings(sheet.table))
            properties.append(_controller(sheet.table))
    return root


def _crs(code: int) -> Element:
    crs = CRS.from_epsg(code)
    return element(
        "spatialrefsys",
        element("wkt", crs.to_wkt()),
        element("srid", str(code)),
        element("authid", f"EPSG:{code}"),
        element("description", crs.name),
    )


def _layer_id(key: str) -> str:
    return f"gtfs_seat_{key}"


def _tree(shown: dict[str, Sheet], sources: dict[str, str]) -> Element:
    """Stops lie on top. Below them one group is shown at a time, as their lines would cover each other."""

    def state(ticked: bool) -> dict[str, object]:
        return {"checked": "Qt::Checked" if ticked else "Qt::Unchecked", "expanded": int(ticked)}

    def layer(key: str, ticked: bool) -> Element:
        title = shown[key].about.title
        return element(
            "layer-tree-layer",
            id=_layer_id(key),
            name=title,
            source=sources[key],
            providerKey="ogr",
            **state(ticked),
        )

    def group(name: str, children: list[Element], ticked: bool, **more: object) -> list[Element]:
        return (
            [element("layer-tree-group", *children, name=name, **state(ticked), **more)] if children else []
        )

    maps = sorted((key for key in shown if shown[key].is_map), key=lambda key: not shown[key].look.urgent)
    points = [key for key in maps if shown[key].about.geometry == "Point"]
    lines = [key for key in maps if key not in points and key not in _ANIMATION]
    if "corridors" in lines and "segments" in lines:
        by_route, together = len(shown["segments"].table), len(shown["corridors"].table)
        if by_route - together > _MOST_SHARED_SEGMENTS:
            lines.sort(key=lambda key: key != "corridors")
    animation = [layer(key, True) for key in _ANIMATION if key in shown]
    choices = [layer(key, key == lines[0]) for key in lines]
    choices[1:1] = group("Through the day (animated)", animation, False)
    one_at_a_time = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    return element(
        "layer-tree-group",
        *group("Points", [layer(key, key == points[0]) for key in points], True),
        *group("Lines (tick one)", choices, True, **one_at_a_time),
        *group("Tables", [layer(key, True) for key in shown if key not in maps], False),
    )


def _layer(key: str, sheet: Sheet, source: str) -> Element:
    default, *others = sheet.look.styles or (None,)
    layer = style_document(sheet, default)
    layer.tag = "maplayer"
    layer.set("type", "vector")
    layer.extend(
        [
            element("id", _layer_id(key)),
            element("datasource", source),
            element("layername", sheet.about.title),
            element("abstract", sheet.description),
            element("provider", "ogr", encoding="UTF-8"),
        ]
    )
    if sheet.is_map:
        layer.append(element("srs", _crs(_LAYER_CRS)))
    if default:
        stored = [
            element("map-layer-style", style_document(sheet, style), name=style.name)
            for style in others
            if style
        ]
        layer.append(
            element(
                "map-layer-style-manager",
                element("map-layer-style", name=default.name),
                *stored,
                current=default.name,
            )
        )
    return layer


def _view_settings(view: View) -> Element:
    to_map = Transformer.from_crs(_LAYER_CRS, _MAP_CRS, always_xy=True)
    x, y = to_map.transform(view.bounds[::2], view.bounds[1::2].clip(-85, 85))
    margin = max(0.08 * max(np.ptp(x), np.ptp(y)), 200.0)
    edges = {"xmin": x[0] - margin, "ymin": y[0] - margin, "xmax": x[1] + margin, "ymax": y[1] + margin}
    return element("ProjectViewSettings", element("DefaultViewExtent", _crs(_MAP_CRS), **edges))


def _span(periods: pd.DataFrame) -> list[str]:
    edges = periods.starts_at.min() - FRAME_MARGIN, periods.ends_at.max() + FRAME_MARGIN
    return [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in edges]


def _time_settings(periods: pd.DataFrame) -> Element:
    start, end = _span(periods)
    minutes = (periods.ends_at.iloc[0] - periods.starts_at.iloc[0] + 2 * FRAME_MARGIN).total_seconds() / 60
    span = element("TemporalRange", element("start", start), element("end", end))
    return element(
        "ProjectTimeSettings",
        span,
        timeStep=minutes,
        timeStepUnit="min",
        frameRate=2,
        cumulativeTemporalRange=0,
    )


def _controller(periods: pd.DataFrame) -> Element:
    start, end = _span(periods)
    animated = "1"
    return element(
        "TemporalControllerWidget",
        element("NavigationMode", animated, type="int"),
        element("StartDateTime", start, type="QString"),
        element("EndDateTime", end, type="QString"),
    )
