"""Labels in QGIS: names beside points, badges at the start of lines, and both clear of the bands.

QGIS keeps labels off a line, but does not know how wide it is drawn. So the sides on which each of the main
labels is clear in the opening view are found here, and stored beside it.
"""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from gtfs_seat.adapters.geopackage.qml import element, from_expressions, option
from gtfs_seat.adapters.geopackage.view import View

# The drawing columns: a label's text, the sides that it may take, and its distance from its point.
TEXT, SIDES, GAP = "draw_label", "draw_sides", "draw_gap"
# Qt 5 calls normal weight 50 and Qt 6 calls it 400. Both take a negative weight for normal.
NORMAL_WEIGHT = -1
GAPS_MM = (2.8, 4.0, 6.5, 10.0, 15.0, 22.0)
LETTER_MM, HEIGHT_MM = 1.6, 4.0
MOST_PLACED = 60
# Zoomed in further than this, the stored sides no longer hold.
_MOST_ZOOM = 2

_WAYS = {
    **{"R": (1, 0), "L": (-1, 0), "T": (0, 1), "B": (0, -1)},
    **{"TR": (1, 1), "TL": (-1, 1), "BR": (1, -1), "BL": (-1, -1)},
}
_ANY_SIDE = ",".join(_WAYS)
_AROUND_POINT_IN_ORDER = 6
_HEAVIEST_OBSTACLE = 2


@dataclass(frozen=True)
class Labels:
    """`text` is each row's, or "". `first` lists the rows that show in the opening view, the chief first.

    The rest are expressions. A badge has a `fill` and an `ink`.
    """

    text: np.ndarray
    first: np.ndarray
    shown: str = "TRUE"
    priority: str = "9.5"
    fill: str = ""
    ink: str = ""


def inked(lines: np.ndarray, reach_mm: np.ndarray, view: View) -> np.ndarray:
    """What a layer's bands cover in the opening view, in its metres."""
    shapes, wide = view.in_metres(lines), reach_mm > GAPS_MM[0] / 4
    metres = reach_mm[wide] * view.map_scale / 1000
    shapes[wide] = shapely.buffer(shapes[wide], -metres, quad_segs=2, single_sided=True)
    return shapes


def label_columns(labels: Labels, geometry: np.ndarray, ink: np.ndarray, view: View) -> dict[str, np.ndarray]:
    """Each label takes the least gap at which some side is clear. With none, it waits for a closer zoom."""
    starts = np.where(shapely.get_dimensions(geometry) == 1, shapely.get_point(geometry, 0), geometry)
    rows = labels.first[
        (labels.text[labels.first] != "") & (shapely.get_num_coordinates(starts[labels.first]) > 0)
    ]
    rows, metres = rows[:MOST_PLACED], view.map_scale / 1000
    at = shapely.get_coordinates(view.in_metres(starts[rows])).reshape(-1, 1, 1, 2)
    half = (
        np.array([(LETTER_MM * len(text) + 1, HEIGHT_MM) for text in labels.text[rows]]).reshape(-1, 1, 1, 2)
        / 2
    )
    ways = np.array(list(_WAYS.values()))
    away = ways / np.hypot(*ways.T)[:, None] * np.array(GAPS_MM)[:, None, None]
    middles = at + (away + ways * half) * metres
    boxes = shapely.box(
        *np.moveaxis(middles - half * metres, -1, 0), *np.moveaxis(middles + half * metres, -1, 0)
    )
    blocked = shapely.STRtree(ink).query(boxes.ravel(), "intersects")[0]
    clear = ~np.isin(np.arange(boxes.size), blocked).reshape(boxes.shape)

    sides, gaps = np.full(len(geometry), _ANY_SIDE, object), np.full(len(geometry), GAPS_MM[1])
    taken = shapely.Polygon()
    for row, own, free in zip(rows, boxes, clear, strict=True):
        free &= ~shapely.intersects(own, taken)
        # A badge leaves the nearest ring to its stop's name.
        free[0] &= not labels.fill
        gap = free.any(axis=1).argmax()
        sides[row], gaps[row] = ",".join(np.array(list(_WAYS))[free[gap]]), GAPS_MM[gap]
        taken = shapely.union_all([taken, *own[gap][free[gap]][:1]])
    return {TEXT: labels.text, SIDES: sides, GAP: gaps}


def labeling(labels: Labels | None, on_lines: bool, view: View) -> Element:
    """Without `labels`, a layer of lines only keeps other layers' labels off itself."""
    rendering = element(
        "rendering", drawLabels=int(bool(labels)), obstacle=int(on_lines), obstacleFactor=_HEAVIEST_OBSTACLE
    )
    settings = element("settings", rendering, *(_text(labels, view) if labels else ()), calloutType="simple")
    return element("labeling", settings, type="simple")


def _text(labels: Labels, view: View) -> list[Element]:
    close = f"{view.zoom} > {_MOST_ZOOM}"
    expressions = {
        "Priority": labels.priority,
        "LabelDistance": f'if({close}, {GAPS_MM[1]}, "{GAP}") * {view.growth}',
        "PredefinedPositionOrder": f"if({close}, '{_ANY_SIDE}', \"{SIDES}\")",
    }
    placement = element("placement", placement=_AROUND_POINT_IN_ORDER, distUnits="MM")
    if labels.fill:
        expressions |= {"ShapeFillColor": labels.fill, "Color": labels.ink, "Bold": "TRUE"}
        placement.attrib |= {
            "geometryGenerator": "start_point($geometry)",
            "geometryGeneratorEnabled": "1",
            "geometryGeneratorType": "PointGeometry",
        }
    has_room = f"(\"{SIDES}\" != '' OR {close})"
    style = element(
        "text-style",
        _plate() if labels.fill else _halo(),
        fieldName=f"CASE WHEN {labels.shown} AND {has_room} THEN nullif(\"{TEXT}\", '') END",
        isExpression=1,
        allowHtml=0,
        fontSize=7 if labels.fill else 8,
        fontWeight=NORMAL_WEIGHT,
        fontSizeUnit="Point",
        textColor="58,58,58,255",
        textOpacity=1,
    )
    leader = option({"enabled": "1", "minLength": str(GAPS_MM[1] + 1), "minLengthUnit": "MM"})
    return [
        style,
        placement,
        element("dd_properties", from_expressions(expressions)),
        element("callout", leader, type="simple"),
    ]


def _halo() -> Element:
    return element(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.7,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=0.85,
    )


def _plate() -> Element:
    """A rounded rectangle, a little larger than its text."""
    sizes = {"shapeSizeX": 0.7, "shapeSizeY": 0.2, "shapeRadiiX": 0.7, "shapeRadiiY": 0.7}
    units = {"shapeSizeUnit": "MM", "shapeRadiiUnit": "MM"}
    return element("background", shapeDraw=1, shapeType=0, shapeSizeType=0, shapeOpacity=1, **sizes, **units)
