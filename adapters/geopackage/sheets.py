"""A layer as it goes into the file: its table, what its columns mean, and its look in QGIS."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd

from gtfs_seat.adapters.geopackage import differences, styles
from gtfs_seat.adapters.geopackage.qml import QGIS_VERSION, Style, element, from_expressions, option, renderer
from gtfs_seat.adapters.geopackage.styles import Look
from gtfs_seat.adapters.geopackage.view import View
from gtfs_seat.results.layers import Column, Layer

GEOMETRY = "geom"

_LOOKS: dict[str, Callable[[gpd.GeoDataFrame, View], Look]] = {
    "segments": styles.load_look,
    "corridors": styles.load_look,
    "segment_periods": styles.load_look,
    "trip_segments": styles.load_look,
    "stops": styles.stops_look,
    "places": styles.places_look,
    "segments_diff": differences.segments_look,
    "stops_diff": differences.stops_look,
    "origins_diff": differences.origins_look,
    "od_diff": differences.pairs_look,
}
_OFFSET_COLUMN = Column("Drawing offset (mm)", "How far the styles move the line aside", "millimetres")
_DECIMALS = {"riders": 1, "attempts": 1, "places": 0, "metres": 0, "ratio": 6}


@dataclass(frozen=True)
class Sheet:
    name: str
    table: pd.DataFrame
    about: Layer
    look: Look

    @property
    def is_map(self) -> bool:
        return isinstance(self.table, gpd.GeoDataFrame)

    @property
    def is_animated(self) -> bool:
        return "starts_at" in self.table

    @property
    def description(self) -> str:
        return f"{self.about.title}: one row for each {self.about.row}." if self.about.row else ""


def make_sheet(name: str, table: pd.DataFrame, about: Layer | None, view: View) -> Sheet:
    about = about or Layer(name, "", {})
    look = _LOOKS[name](table, view) if name in _LOOKS else Look()
    columns = about.columns | dict.fromkeys(look.offsets, _OFFSET_COLUMN)
    return Sheet(name, table.assign(**look.offsets), replace(about, columns=columns), look)


def style_document(sheet: Sheet, style: Style | None) -> Element:
    """The root of a QML file. A project's layer has the same attributes and children."""
    columns = {name: column for name, column in sheet.about.columns.items() if name in sheet.table}
    aliases = [element("alias", field=name, name=column.label) for name, column in columns.items()]
    decimals = [
        _rounded(name, _DECIMALS.get(column.unit, 2))
        for name, column in columns.items()
        if column.dtype == "float64"
    ]
    root = element(
        "qgis",
        element("aliases", *aliases),
        element("fieldConfiguration", *decimals),
        version=QGIS_VERSION,
        readOnly=1,
    )
    if style:
        root.append(renderer(style))
    if sheet.is_animated:
        start_and_end_fields = 2
        root.append(
            element(
                "temporal", enabled=1, mode=start_and_end_fields, startField="starts_at", endField="ends_at"
            )
        )
    if sheet.look.label:
        root.set("labelsEnabled", "1")
        root.append(_labels(sheet.look))
    return root


def _rounded(name: str, decimals: int) -> Element:
    """Shown rounded in tables and forms. The stored value keeps every digit."""
    options = option({"Precision": decimals})
    return element("field", element("editWidget", element("config", options), type="Range"), name=name)


def _labels(look: Look) -> Element:
    halo = element(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.7,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=0.85,
    )
    around_point_in_order = 6
    settings = element(
        "settings",
        element(
            "text-style",
            halo,
            fieldName=look.label,
            isExpression=1,
            allowHtml=0,
            fontSize=8,
            fontWeight=50,
            fontSizeUnit="Point",
            textColor="58,58,58,255",
            textOpacity=1,
        ),
        element("placement", placement=around_point_in_order, dist=2.5, distUnits="MM"),
        element("rendering", drawLabels=1),
        element("dd_properties", from_expressions({"Priority": look.label_priority})),
    )
    return element("labeling", settings, type="simple")
