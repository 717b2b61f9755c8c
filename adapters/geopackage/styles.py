"""How each map layer is drawn. Widths and sizes are scaled to the layer's own figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from gtfs_seat.adapters.geopackage.bands import THINNEST_MM, Bands, lay_bands
from gtfs_seat.adapters.geopackage.labels import Labels
from gtfs_seat.adapters.geopackage.qml import Mark, Rule, Style, circle, line
from gtfs_seat.adapters.geopackage.view import SCREEN_MM, View
from gtfs_seat.results.crowding import COLOURS, GRADES, HALF_A_RIDER, grade_levels
from gtfs_seat.results.route_marks import badge_rows, route_marks

INK = "#3a3a3a"
WHITE = "#ffffff"
PURPLES = ("#f2f0f7", "#cbc9e2", "#9e9ac8", "#756bb1", "#3f007d")
# Half the gap between the two directions.
CENTRE_GAP_MM = 0.1
NOTICEABLE_MM = 0.35
LARGEST_CIRCLE_MM = 6.0
SMALLEST_CIRCLE_MM = 0.6
# A network with more stops than this shows or names its busiest, and more of them as the map is zoomed in.
MOST_STOPS_SHOWN = 200
MOST_STOPS_NAMED = 60
MOST_ROUTES_IN_KEY = 12
# The drawing columns that tell routes apart.
COLOUR, BADGE_INK = "draw_colour", "draw_ink"


@dataclass(frozen=True)
class Look:
    """A layer's styles, the default first. `drawing` holds the columns that they need besides its own.

    `reach_mm` is how far a layer's bands reach from its lines, which labels keep off. An `urgent` layer is
    the one of its group that is shown first.
    """

    styles: tuple[Style, ...] = ()
    drawing: dict[str, np.ndarray] = field(default_factory=dict)
    labels: Labels | None = None
    reach_mm: np.ndarray | None = None
    urgent: bool = False

    def with_caution(self, lines: Sequence[str]) -> "Look":
        """With these lines at the head of each legend."""
        styles = tuple(replace(each, rules=[*map(Rule, lines), *each.rules]) for each in self.styles)
        return replace(self, styles=styles)


def band(colour: str, bands: Bands, width: str, beyond: str = "0") -> Mark:
    """`width` is an expression in the layer's units, as is the width of the band that it lies `beyond`."""
    mm, grow = f"{bands.mm_per_unit:.6g}", bands.view.growth
    middle = f'{CENTRE_GAP_MM} + "{bands.column}" + ({beyond} + {width} / 2) * {mm}'
    return line(colour, 1.4, outlineWidth=f"{width} * {mm} * {grow}", offset=f"({middle}) * {grow}")


def round_down(amount: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    first_digit, power = f"{amount:e}"[0], f"{amount:e}".partition("e")[2]
    return float(f"{max(step for step in '125' if step <= first_digit)}e{power}")


def round_figures(largest: float) -> list[float]:
    """Two round amounts for a legend."""
    return [round_down(largest), round_down(largest) / 5]


def figure(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"


def width_key(bands: Bands, unit: str) -> list[Rule]:
    """QGIS has no legend for line widths, so this is made of rules that match nothing."""
    samples = [
        Rule(f"{figure(amount)} {unit}", "FALSE", line(INK, amount * bands.mm_per_unit))
        for amount in round_figures(bands.largest)
    ]
    return [Rule("Width, on the right of travel:"), *samples]


def load_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    levels = grade_levels(layer.crowding_grade)
    bands = lay_bands(layer, layer["load"].to_numpy(), view, shade=levels, frame="start_seconds")
    width = f'max("load", {bands.least:.6g})'
    # However few ride there, an overloaded route must not be too thin to notice.
    bold = f'max("load", {NOTICEABLE_MM / bands.mm_per_unit:.6g})'
    hairline = line(COLOURS["empty"], 0.2)
    marks = {
        name: band(grade.colour, bands, bold if grade.crowding in ("crowded", "full") else width)
        for name, grade in GRADES.items()
    }
    marks["empty"] = hairline
    classes = [
        Rule(grade.words, f"\"crowding_grade\" = '{name}'", marks[name], level)
        for level, (name, grade) in enumerate(GRADES.items())
    ]
    heading = "On the fullest run:" if "runs" in layer else "On board:"
    crowding = Style("Crowding", [Rule(heading), *classes[::-1], *width_key(bands, "riders")])

    seated, standing = (f'({width} * "{part}" / "load")' for part in ("seated", "standing"))
    split = [
        Rule("Standing", '"standing" > 0', band(COLOURS["standing_75"], bands, standing, beyond=seated), 2),
        Rule("Seated", '"seated" > 0', band(COLOURS["light"], bands, seated), 1),
        Rule(GRADES["empty"].words, '"load" = 0', hairline),
        *width_key(bands, "riders"),
    ]
    styles: tuple[Style, ...]
    styles, drawing = (crowding, Style("Seated and standing", split)), {bands.column: bands.offsets}
    # The layer by run repeats each line too often to be worth steering labels round.
    reach = bands.reach_mm(layer["load"]) if "runs" in layer else None
    if "route_color" not in layer:
        return Look(styles, drawing, reach_mm=reach)
    key = route_key(layer)
    styles = (
        *(replace(style, rules=[*style.rules, *key]) for style in styles),
        by_route(layer, bands, width),
    )
    return Look(styles, drawing | route_colours(layer), badges(layer), reach)


def route_colours(layer: gpd.GeoDataFrame) -> dict[str, np.ndarray]:
    marks = route_marks(layer).loc[layer.route_id]
    return {COLOUR: marks.colour.to_numpy(), BADGE_INK: marks.ink.to_numpy()}


def badges(layer: gpd.GeoDataFrame) -> Labels:
    """Each route's badge, at its termini. It needs `route_colours`."""
    ends = badge_rows(layer)
    text = np.full(len(layer), "", object)
    text[ends] = route_marks(layer).badge[layer.route_id.iloc[ends]].to_numpy()
    return Labels(text, ends, fill=f'"{COLOUR}"', ink=f'"{BADGE_INK}"')


def names(text: pd.Series, size: pd.Series, count: int, shown: str, priority: str = "5") -> Labels:
    """The `count` largest show in the opening view. Of platforms with one name, only the largest has it."""
    order = np.argsort(-np.nan_to_num(size.to_numpy(float)), kind="stable")
    once = text.to_numpy(object, copy=True)
    once[order[text.iloc[order].duplicated()]] = ""
    return Labels(once, order[:count], shown, priority)


def route_key(layer: gpd.GeoDataFrame) -> list[Rule]:
    """What the badges stand for, unless they speak for themselves or are too many to list."""
    marks = route_marks(layer)
    if len(marks) > MOST_ROUTES_IN_KEY or (marks.badge == marks.route_name).all():
        return []
    key = [
        Rule(f"{mark.badge}: {mark.route_name}", "FALSE", line(mark.colour, 2.6))
        for mark in marks.itertuples()
    ]
    return [Rule("Routes, badged at their ends:"), *key]


def by_route(layer: gpd.GeoDataFrame, bands: Bands, width: str) -> Style:
    """The same bands in the routes' own colours. It needs `route_colours`."""
    mark = band(INK, bands, width)
    mark = replace(mark, expressions={**mark.expressions, "outlineColor": f'"{COLOUR}"'})
    rules = [Rule("Each route in its own colour", "", mark), *route_key(layer), *width_key(bands, "riders")]
    return Style("Routes", rules)


@dataclass(frozen=True)
class Circles:
    """Circles whose area shows an amount, `largest` being `mm` across in `view`."""

    largest: float
    mm: float
    view: View

    def diameter(self, amount: float) -> float:
        return self.mm * math.sqrt(amount / self.largest)

    def mark(self, colour: str, outline: str, amount: str, least_mm: float = 0.0, opacity: int = 255) -> Mark:
        least_mm = least_mm or min(SMALLEST_CIRCLE_MM, self.mm / 4)
        size = f"max({least_mm:.3g}, {self.mm:.3g} * sqrt({amount} / {self.largest:.6g}))"
        return circle(colour, outline, 2.6, opacity=opacity, size=f"{size} * {self.view.growth}")

    def key(self, unit: str) -> list[Rule]:
        samples = [
            Rule(f"{figure(amount)} {unit}", "FALSE", circle(WHITE, INK, self.diameter(amount)))
            for amount in round_figures(self.largest)
        ]
        return [Rule("Size:"), *samples]


def fit_circles(amount: np.ndarray, view: View) -> Circles:
    """The more circles there are, the smaller they get, so that they leave the lines in sight."""
    amount = np.nan_to_num(amount)
    largest = float(amount.max(initial=0)) or 1.0
    most_area = 0.008 * SCREEN_MM**2
    mm = min(LARGEST_CIRCLE_MM, math.sqrt(most_area / max(amount.sum() / largest, 1)))
    return Circles(largest, mm, view)


def stops_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    boardings = np.sort(layer.boardings[layer.in_service].to_numpy())[::-1]

    def among_busiest(count: int) -> str:
        if len(boardings) <= count:
            return '"in_service"'
        all_shown = f"{view.zoom} > {math.sqrt(len(boardings) / count):.3g}"
        busy = f'"boardings" * max(1, {view.zoom}) > {boardings[count]:.6g}'
        return f'"in_service" AND ({busy} OR {all_shown})'

    circles = fit_circles(np.r_[boardings[:MOST_STOPS_SHOWN], layer.denied.max()], view)
    denied = circles.mark(COLOURS["full"], WHITE, '"denied"', least_mm=min(1.6, circles.mm / 2))
    all_boardings = "Boardings" if len(boardings) <= MOST_STOPS_SHOWN else "Boardings (zoom in for more)"
    rules = [
        Rule("Denied boardings", f'"denied" >= {HALF_A_RIDER}', denied, 1),
        Rule(
            all_boardings,
            among_busiest(MOST_STOPS_SHOWN),
            circles.mark(WHITE, INK, '"boardings"', opacity=200),
        ),
        *circles.key("riders"),
    ]
    named = MOST_STOPS_NAMED if len(boardings) <= MOST_STOPS_NAMED else MOST_STOPS_NAMED // 4
    priority = f'9 * sqrt("boardings" / {circles.largest:.6g})'
    size = layer.boardings.where(layer.in_service, -1)
    labels = names(layer.stop_name, size, named, among_busiest(named), priority)
    return Look((Style("Boardings", rules, '"boardings"'),), labels=labels)


def places_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    circles = fit_circles(layer.trips_from.to_numpy(), view)
    unserved = circles.mark(
        COLOURS["standing_75"], WHITE, '"unserved_from"', least_mm=min(1.2, circles.mm / 2)
    )
    rules = [
        Rule("Unserved riders from here", f'"unserved_from" >= {HALF_A_RIDER}', unserved, 1),
        Rule("All riders from here", "", circles.mark(COLOURS["light"], INK, '"trips_from"', opacity=200)),
        *circles.key("riders"),
    ]
    styles = [Style("Riders by origin", rules, '"trips_from"')]
    if layer.mean_schedule_minutes.notna().any():
        styles += _timetable_styles(circles)
    return Look(tuple(styles))


def _timetable_styles(circles: Circles) -> list[Style]:
    """Sparse service swaps waiting for distance from the desired time, so only their sum is drawn."""

    def graded(name: str, value: str, breaks: Sequence[float], unit: str) -> Style:
        edges = [
            f"Under {breaks[0]}",
            *(f"{low} to {high}" for low, high in pairwise(breaks)),
            f"{breaks[-1]} or more",
        ]
        rules = [
            Rule(
                f"{words} {unit}",
                f"{value} >= {low} AND {value} < {high}",
                circles.mark(colour, INK, '"trips_from"', least_mm=min(1.6, circles.mm / 2)),
            )
            for words, (low, high), colour in zip(edges, pairwise([0, *breaks, 10**6]), PURPLES, strict=True)
        ]
        return Style(name, [Rule(f"{name}:"), *rules, *circles.key("riders")], '"trips_from"')

    minutes = '("mean_wait_minutes" + "mean_schedule_minutes")'
    return [
        graded("Waiting plus distance from the desired time", minutes, (3, 5, 8, 12), "minutes"),
        graded("Share who turn up", '(100 * "turn_up_share")', (20, 40, 60, 80), "percent"),
    ]


def backdrop() -> Style:
    return Style("Network", [Rule("", "", line("#e0e0e0", THINNEST_MM))])
