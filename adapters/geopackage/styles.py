"""How each map layer is drawn. Widths and sizes are scaled to the layer's own figures."""

import math
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from gtfs_seat.adapters.geopackage.bands import THINNEST_MM, Bands, lay_bands
from gtfs_seat.adapters.geopackage.qml import Mark, Rule, Style, circle, line
from gtfs_seat.adapters.geopackage.view import SCREEN_MM, View
from gtfs_seat.results.crowding import COLOURS, CROWDING, HALF_A_RIDER

INK = "#3a3a3a"
WHITE = "#ffffff"
# Half the gap between the two directions.
CENTRE_GAP_MM = 0.1
NOTICEABLE_MM = 0.35
LARGEST_CIRCLE_MM = 6.0
SMALLEST_CIRCLE_MM = 0.6
# A network with more stops than this shows or names its busiest, and more of them as the map is zoomed in.
MOST_STOPS_SHOWN = 200
MOST_STOPS_NAMED = 60


@dataclass(frozen=True)
class Look:
    """A layer's styles, the default first. `offsets` are the drawing columns that they need.

    `label` and its priority are expressions. An `urgent` layer is the one of its group that is shown first.
    """

    styles: tuple[Style, ...] = ()
    offsets: dict[str, np.ndarray] = field(default_factory=dict)
    label: str = ""
    label_priority: str = "5"
    urgent: bool = False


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
    levels = pd.Index(list(CROWDING)).get_indexer(layer.crowding)
    bands = lay_bands(layer, layer["load"].to_numpy(), view, shade=levels, frame="start_seconds")
    width = f'max("load", {bands.least:.6g})'
    # However few ride there, an overloaded route must not be too thin to notice.
    bold = f'max("load", {NOTICEABLE_MM / bands.mm_per_unit:.6g})'
    hairline = line(COLOURS["empty"], 0.2)
    marks = {
        name: band(COLOURS[name], bands, bold if name in ("crowded", "full") else width) for name in CROWDING
    }
    marks["empty"] = hairline
    classes = [
        Rule(words, f"\"crowding\" = '{name}'", marks[name], level)
        for level, (name, words) in enumerate(CROWDING.items())
    ]
    heading = "On the fullest run:" if "runs" in layer else "On board:"
    crowding = Style("Crowding", [Rule(heading), *classes[::-1], *width_key(bands, "riders")])

    seated, standing = (f'({width} * "{part}" / "load")' for part in ("seated", "standing"))
    split = [
        Rule("Standing", '"standing" > 0', band(COLOURS["crowded"], bands, standing, beyond=seated), 2),
        Rule("Seated", '"seated" > 0', band(COLOURS["light"], bands, seated), 1),
        Rule(CROWDING["empty"], '"load" = 0', hairline),
        *width_key(bands, "riders"),
    ]
    return Look((crowding, Style("Seated and standing", split)), {bands.column: bands.offsets})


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
    named = among_busiest(MOST_STOPS_NAMED if len(boardings) <= MOST_STOPS_NAMED else MOST_STOPS_NAMED // 6)
    return Look(
        (Style("Boardings", rules, '"boardings"'),),
        label=f'CASE WHEN {named} THEN "stop_name" END',
        label_priority=f'10 * sqrt("boardings" / {circles.largest:.6g})',
    )


def places_look(layer: gpd.GeoDataFrame, view: View) -> Look:
    circles = fit_circles(layer.trips_from.to_numpy(), view)
    unserved = circles.mark(COLOURS["crowded"], WHITE, '"unserved_from"', least_mm=min(1.2, circles.mm / 2))
    rules = [
        Rule("Unserved riders from here", f'"unserved_from" >= {HALF_A_RIDER}', unserved, 1),
        Rule("All riders from here", "", circles.mark(COLOURS["light"], INK, '"trips_from"', opacity=200)),
        *circles.key("riders"),
    ]
    return Look((Style("Riders by origin", rules, '"trips_from"'),))


def backdrop() -> Style:
    return Style("Network", [Rule("", "", line("#e0e0e0", THINNEST_MM))])
