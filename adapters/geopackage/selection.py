"""How a select-link file is drawn: a bundle of flows through the chosen segments."""

import geopandas as gpd
import numpy as np

from gtfs_seat.adapters.geopackage.bands import lay_bands
from gtfs_seat.adapters.geopackage.qml import Rule, Style
from gtfs_seat.adapters.geopackage.styles import (
    MOST_STOPS_NAMED,
    NOTICEABLE_MM,
    WHITE,
    Look,
    band,
    by_route,
    fit_circles,
    names,
    route_colours,
    width_key,
)
from gtfs_seat.adapters.geopackage.view import View
from gtfs_seat.results.crowding import COLOURS, DIVERGING

CHOSEN, BUNDLE = DIVERGING[-1], COLOURS["busy"]
BOARDINGS, ALIGHTINGS = "#1f2933", "#f7d560"


def segments_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    bands = lay_bands(layer, layer.riders.to_numpy(), view, shade=layer.chosen.astype(int))
    width = f'max("riders", {bands.least:.6g})'
    # The chosen link shows even if nobody rides it.
    chosen = band(CHOSEN, bands, f'max("riders", {NOTICEABLE_MM / bands.mm_per_unit:.6g})')
    rules = [
        Rule(_chosen_words(layer[layer.chosen]), '"chosen"', chosen, 1),
        Rule("Where else their riders ride", 'NOT "chosen"', band(BUNDLE, bands, width)),
        *width_key(bands, "riders"),
    ]
    return Look(
        (Style("Flow bundle", rules), by_route(layer, bands, width)),
        route_colours(layer) | {bands.column: bands.offsets},
        reach_mm=bands.reach_mm(layer.riders),
    )


def _chosen_words(chosen: gpd.GeoDataFrame) -> str:
    links = (chosen.from_stop_name + " to " + chosen.to_stop_name).unique()
    return f"Chosen: {links[0]}" if len(links) == 1 else "The chosen segments"


def stops_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    """Boardings are the upper half of a circle and alightings the lower, so neither hides the other."""
    riders = np.sort(np.fmax(layer.boardings, layer.alightings).to_numpy())[::-1]
    circles, size = fit_circles(riders, view), 'max("boardings", "alightings")'
    halves = (
        ("Get on", "boardings", BOARDINGS, WHITE, 0),
        ("Get off", "alightings", ALIGHTINGS, BOARDINGS, 180),
    )
    rules = [
        Rule(label, f'"{column}" > 0', circles.mark(colour, outline, f'"{column}"').halved(angle))
        for label, column, colour, outline, angle in halves
    ]
    named = MOST_STOPS_NAMED // 2
    shown = f"{size} * max(1, {view.zoom}) > {riders[named] if len(riders) > named else 0:.6g}"
    priority = f"9 * sqrt({size} / {circles.largest:.6g})"
    labels = names(layer.stop_name, np.fmax(layer.boardings, layer.alightings), named, shown, priority)
    return Look((Style("Getting on and off", [*rules, *circles.key("riders")], size),), labels=labels)
