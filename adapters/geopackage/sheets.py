"""A layer as it goes into the file: its table, what its columns mean, and its look in QGIS."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import pandas as pd

from gtfs_seat.adapters.geopackage import differences, fit, labels, selection, styles
from gtfs_seat.adapters.geopackage.qml import QGIS_VERSION, Style, element, option, renderer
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
    "selected_segments": selection.segments_look,
    "selected_stops": selection.stops_look,
    "fit_links": fit.links_look,
    "fit_stops": fit.stops_look,
}
# Their colours depend on how the demand is spread through the day.
_SHOW_CROWDING = (
    "segments",
    "corridors",
    "segment_periods",
    "trip_segments",
    "stops",
    "segments_diff",
    "stops_diff",
)
FLAT_PROFILE = ("WARNING: the demand is spread evenly over", "a long window, so crowding is unreliable")
_DRAWING_COLUMNS = {
    labels.TEXT: Column("Label", "What the styles write beside it, if anything", dtype="str"),
    labels.SIDES: Column(
        "Label sides", "Where the label is clear of the lines in the opening view", dtype="str"
    ),
    labels.GAP: Column("Label gap (mm)", "How far the styles set the label aside", "millimetres"),
    styles.COLOUR: Column("Drawing colour", "The route's own colour, or else a spare one", dtype="str"),
    styles.BADGE_INK: Column("Badge text colour", "Black or white", dtype="str"),
}
_OFFSET_COLUMN = Column("Drawing offset (mm)", "How far the styles move the line aside", "millimetres")
_DECIMALS = {"riders": 1, "attempts": 1, "places": 0, "metres": 0, "ratio": 6}


@dataclass(frozen=True)
class Sheet:
    name: str
    table: pd.DataFrame
    about: Layer
    look: Look
    view: View

    @property
    def is_map(self) -> bool:
        return isinstance(self.table, gpd.GeoDataFrame)

    @property
    def is_animated(self) -> bool:
        return "starts_at" in self.table

    @property
    def description(self) -> str:
        return f"{self.about.title}: one row for each {self.about.row}." if self.about.row else ""


def make_sheets(layers: Mapping[str, pd.DataFrame], about: Mapping[str, Layer], view: View) -> list[Sheet]:
    """Labels keep off the bands of the first layer that has any."""
    looks = {name: _LOOKS[name](table, view) if name in _LOOKS else Look() for name, table in layers.items()}
    ink = np.empty(0, object)
    for name, look in looks.items():
        if look.reach_mm is not None:
            ink = labels.inked(layers[name].geometry.to_numpy(), look.reach_mm, view)
            break
    sheets = []
    for name, table in layers.items():
        look, layer = looks[name], about.get(name, Layer(name, "", {}))
        if name in _SHOW_CROWDING and _has_flat_profile(layers):
            look = look.with_caution(FLAT_PROFILE)
        drawing = look.drawing
        if look.labels:
            drawing = drawing | labels.label_columns(look.labels, table.geometry.to_numpy(), ink, view)
        added = {column: _DRAWING_COLUMNS.get(column, _OFFSET_COLUMN) for column in drawing}
        table = table.assign(
            **{column: pd.Series(drawing[column], table.index, each.dtype) for column, each in added.items()}
        )
        sheets.append(Sheet(name, table, replace(layer, columns=layer.columns | added), look, view))
    return sheets


def _has_flat_profile(layers: Mapping[str, pd.DataFrame]) -> bool:
    """A result says so in its issues, and a comparison in its facts."""
    places = (("issues", "code"), ("run", "key"))
    return any(name in layers and (layers[name][column] == "flat_profile").any() for name, column in places)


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
    on_lines = sheet.look.reach_mm is not None
    if sheet.look.labels or on_lines:
        root.set("labelsEnabled", "1")
        root.append(labels.labeling(sheet.look.labels, on_lines, sheet.view))
    return root


def _rounded(name: str, decimals: int) -> Element:
    """Shown rounded in tables and forms. The stored value keeps every digit."""
    options = option({"Precision": decimals})
    return element("field", element("editWidget", element("config", options), type="Range"), name=name)
