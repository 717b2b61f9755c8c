"""How a fit to counts is drawn: orange where the model has more riders, and blue where it has fewer."""

from collections.abc import Callable

import geopandas as gpd
import numpy as np

from gtfs_seat.adapters.geopackage.bands import lay_bands
from gtfs_seat.adapters.geopackage.qml import Mark, Rule, Style
from gtfs_seat.adapters.geopackage.styles import INK, Look, band, fit_circles, width_key
from gtfs_seat.adapters.geopackage.view import View
from gtfs_seat.model.counts import MEASURES
from gtfs_seat.results.crowding import DIVERGING
from gtfs_seat.results.fit import TAG_SHARE

_FAR_LESS, _LESS, _SAME, _MORE, _FAR_MORE = DIVERGING
_CLOSE = 0.1
# A rider or two is no miss, however few were counted.
_LEAST_RIDERS = 2
_RIDERS = 'max("counted", "modelled")'


def _classes(
    layer: gpd.GeoDataFrame, what: str, mark: Callable[[str], Mark], only: str = "TRUE"
) -> list[Rule]:
    near, far = (f'max({_LEAST_RIDERS}, {share} * "counted")' for share in (_CLOSE, TAG_SHARE))
    between = f"{_CLOSE:.0%} to {TAG_SHARE:.0%}"
    classes = [
        (f"Over {TAG_SHARE:.0%} more", f'"difference" > {far}', _FAR_MORE, 4),
        (f"{between} more", f'"difference" > {near} AND "difference" <= {far}', _MORE, 2),
        (f"Within {_CLOSE:.0%}, or {_LEAST_RIDERS} riders", f'abs("difference") <= {near}', _SAME, 0),
        (f"{between} fewer", f'-"difference" > {near} AND -"difference" <= {far}', _LESS, 1),
        (f"Over {TAG_SHARE:.0%} fewer", f'-"difference" > {far}', _FAR_LESS, 3),
    ]
    uses = " and ".join(sorted({use for each in layer["use"].unique() for use in each.split(" and ")}))
    return [
        Rule(f"Modelled {what}, against {uses} counts:"),
        *(Rule(label, f"{only} AND {test}", mark(colour), level) for label, test, colour, level in classes),
    ]


def links_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    riders = np.fmax(layer["counted"], layer["modelled"])
    bands = lay_bands(layer, riders.to_numpy(), view, shade=layer["bias"].fillna(0))
    width = f"max({_RIDERS}, {bands.least:.6g})"
    rules = [*_classes(layer, "load", lambda colour: band(colour, bands, width)), *width_key(bands, "riders")]
    return Look(
        (Style("Load against counts", rules),), {bands.column: bands.offsets}, reach_mm=bands.reach_mm(riders)
    )


def stops_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    """A style for each measure that was counted."""

    def style(measure: str) -> Style:
        own = layer[layer["measure"] == measure]
        circles = fit_circles(np.fmax(own["counted"], own["modelled"]).to_numpy(), view)
        rules = _classes(
            own, measure, lambda colour: circles.mark(colour, INK, _RIDERS), f"\"measure\" = '{measure}'"
        )
        return Style(f"{measure.capitalize()} against counts", [*rules, *circles.key("riders")], _RIDERS)

    return Look(tuple(style(measure) for measure in MEASURES if (layer["measure"] == measure).any()))
