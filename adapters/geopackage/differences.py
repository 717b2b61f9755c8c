"""How the difference layers are drawn: blue for less, orange for more, and grey for next to no change."""

from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd
import numpy as np

from gtfs_seat.adapters.geopackage.bands import OFFSET, THINNEST_MM, lay_bands
from gtfs_seat.adapters.geopackage.labels import Labels
from gtfs_seat.adapters.geopackage.qml import Mark, Rule, Style, circle, line
from gtfs_seat.adapters.geopackage.styles import (
    INK,
    WHITE,
    Look,
    badges,
    band,
    figure,
    fit_circles,
    names,
    round_down,
    route_colours,
    route_key,
    width_key,
)
from gtfs_seat.adapters.geopackage.view import SCREEN_MM, View
from gtfs_seat.results.crowding import COLOURS, DIVERGING, HALF_A_RIDER

_FAR_LESS, _LESS, _SAME, _MORE, _FAR_MORE = DIVERGING
_LOST_RIDERS = "lost riders"
_LOST = f"\"outcome\" = '{_LOST_RIDERS}'"
_MOST_NAMED = 10
_BEYOND_NOISE = 'if("denied_verdict" = \'within noise\', 0, "denied_change")'


def change_bounds(layer: gpd.GeoDataFrame, measure: str, least: float) -> tuple[float, float]:
    """Where a change starts to show, and where it is large.

    Both follow the largest changes, but not so far down that the solver's noise would fill the map.
    """
    change, base = (np.abs(layer[f"{measure}_{part}"].dropna().to_numpy()) for part in ("change", "base"))
    changed = change[change > least]
    reference = max(
        np.quantile(changed, 0.98) if len(changed) else 0, 0.1 * np.median(base) if len(base) else 0
    )
    small = round_down(max(reference / 10, least))
    return small, round_down(max(reference / 2, 4 * small))


def _classes(
    layer: gpd.GeoDataFrame,
    measure: str,
    least: float,
    mark: Callable[[str], Mark],
    unchanged: Mark,
    change: str = "",
) -> list[Rule]:
    """`change` is an expression, for a measure that is no column of the file."""
    small, large = change_bounds(layer, measure, least)
    change, low, high = change or f'"{measure}_change"', figure(small), figure(large)
    return [
        Rule(f"Up by {high} or more", f"{change} >= {large}", mark(_FAR_MORE), 4),
        Rule(f"Up by {low} to {high}", f"{change} >= {small} AND {change} < {large}", mark(_MORE), 2),
        Rule(f"Changed by less than {low}", f"abs({change}) < {small}", unchanged),
        Rule(f"Down by {low} to {high}", f"{change} <= -{small} AND {change} > -{large}", mark(_LESS), 1),
        Rule(f"Down by {high} or more", f"{change} <= -{large}", mark(_FAR_LESS), 3),
    ]


def segments_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    """Standing comes first, unless nobody's standing changed."""
    one_sided = [
        Rule(f"Only in the {side}", f"\"present\" = '{side}'", line(colour, 0.4, dashed=True), 5)
        for side, colour in (("scenario", "#000000"), ("base", COLOURS["full"]))
        if (layer.present == side).any()
    ]

    def style(measure: str, name: str) -> Look:
        size = layer[f"{measure}_change"].abs()
        shown = size.where(size >= change_bounds(layer, measure, HALF_A_RIDER)[0], 0)
        bands = replace(
            lay_bands(layer, shown.to_numpy(), view, shade=layer[f"{measure}_change"]),
            column=f"{OFFSET}_{measure}",
        )
        width = f'max(abs("{measure}_change"), {bands.least:.6g})'
        classes = _classes(
            layer, measure, HALF_A_RIDER, lambda colour: band(colour, bands, width), line(_SAME, THINNEST_MM)
        )
        key = width_key(bands, "riders") if shown.any() else []
        rules = [Rule(f"{name}:"), *classes, *one_sided, *key, *route_key(layer)]
        return Look((Style(name, rules),), {bands.column: bands.offsets}, reach_mm=bands.reach_mm(shown))

    first, second = style("standing", "Change in riders standing"), style("load", "Change in riders on board")
    if not (layer.standing_change.abs() >= HALF_A_RIDER).any():
        first, second = second, first
    return Look(
        first.styles + second.styles,
        first.drawing | second.drawing | route_colours(layer),
        badges(layer),
        first.reach_mm,
    )


def stops_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    """Denied boardings come first, unless none changed."""

    def style(measure: str, name: str, least: float) -> Style:
        size = f'abs("{measure}_change")'
        circles = fit_circles(layer[f"{measure}_change"].abs().to_numpy(), view)
        classes = _classes(
            layer,
            measure,
            least,
            lambda colour: circles.mark(colour, WHITE, size, least_mm=min(1.6, circles.mm / 2)),
            circle(_SAME, _SAME, 0.5),
            _BEYOND_NOISE if measure == "denied" else "",
        )
        noisy = measure == "denied" and (layer.denied_verdict == "within noise").any()
        return Style(name, [Rule(f"{name}{' (grey if within noise)' * int(noisy)}:"), *classes], size)

    both = (
        style("denied", "Change in denied boardings", HALF_A_RIDER),
        style("boardings", "Change in boardings", HALF_A_RIDER),
    )
    if (layer.denied_change.abs() >= HALF_A_RIDER).any():
        return Look(both, labels=_name_most_changed(layer, "stop_name", "denied"))
    return Look(both[::-1], labels=_name_most_changed(layer, "stop_name", "boardings"))


def _name_most_changed(layer: gpd.GeoDataFrame, name: str, measure: str) -> Labels:
    largest = layer[f"{measure}_change"].abs().nlargest(_MOST_NAMED + 1).dropna()
    least = max(
        largest.iloc[-1] if len(largest) > _MOST_NAMED else 0, change_bounds(layer, measure, HALF_A_RIDER)[0]
    )
    shown = f'abs("{measure}_change") > {least:.6g}'
    return names(layer[name], layer[f"{measure}_change"].abs(), _MOST_NAMED, shown)


def _cost_rules(layer: gpd.GeoDataFrame, mark: Callable[[str], Mark], unchanged: Mark) -> list[Rule]:
    # Costs may be in any unit, so the least change that shows is a share of the usual cost.
    least = 0.005 * float(np.nan_to_num(layer.cost_base.median())) or 0.1
    classes = _classes(layer[layer.outcome != _LOST_RIDERS], "cost", least, mark, unchanged)
    return [
        Rule("Cost for each rider:"),
        *(replace(rule, condition=f"{rule.condition} AND NOT ({_LOST})") for rule in classes),
        Rule("Some riders are no longer served", _LOST, mark(COLOURS["full"]), 5),
        Rule("Cannot be compared", f'"cost_change" IS NULL AND NOT ({_LOST})', mark("#e6e6e6")),
    ]


def _riders(layer: gpd.GeoDataFrame) -> tuple[np.ndarray, str]:
    return np.fmax(layer.trips_base, layer.trips_scenario).to_numpy(), 'max("trips_base", "trips_scenario")'


def origins_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    riders, size = _riders(layer)
    circles = fit_circles(riders, view)

    def mark(colour: str) -> Mark:
        return circles.mark(colour, INK, size, least_mm=min(1.6, circles.mm / 2))

    rules = [*_cost_rules(layer, mark, mark(_SAME)), *circles.key("riders")]
    # Lost riders leave vehicles emptier, which alone would look like a gain.
    lost = bool((layer.outcome == _LOST_RIDERS).any())
    styles = [Style("Change in cost", rules, size)]
    if "schedule_minutes_change" in layer and layer.schedule_minutes_change.notna().any():
        name = "Change in waiting plus distance from the desired time"
        sums = {
            f"minutes_{part}": layer[f"wait_minutes_{part}"] + layer[f"schedule_minutes_{part}"]
            for part in ("base", "change")
        }
        change = '("wait_minutes_change" + "schedule_minutes_change")'
        classes = _classes(layer.assign(**sums), "minutes", 0.1, mark, mark(_SAME), change)
        styles.append(Style(name, [Rule(f"{name} (minutes):"), *classes, *circles.key("riders")], size))
    return Look(tuple(styles), labels=_name_most_changed(layer, "place_name", "cost"), urgent=lost)


def pairs_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    """Pairs can be so many that only thin, faint lines leave anything to see."""
    riders, size = _riders(layer)
    length_mm = view.mm_long(layer.geometry.array.to_numpy())
    largest = float(np.nanmax(riders, initial=0)) or 1.0
    mm = min(3.0 / largest, SCREEN_MM**2 / max(float(np.nansum(length_mm * riders)), 1e-9))

    def mark(colour: str, opacity: int = 170) -> Mark:
        width = f"max(0.03, {size} * {mm:.6g})"
        return line(colour, 1.0, opacity=opacity, outlineWidth=width, offset=f"{width} / 2")

    return Look((Style("Change in cost", _cost_rules(layer, mark, mark(_SAME, 50)), size),))
