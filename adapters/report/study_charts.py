"""Scenarios against their base: figures side by side, the trade-off with what is run, and the map."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gtfs_seat.adapters.geopackage.differences import change_bounds
from gtfs_seat.adapters.report.crowding_map import PAIR
from gtfs_seat.adapters.report.figure import INK, Figure, axis, figure, notice, plain, rounded
from gtfs_seat.adapters.report.line_map import LineMap
from gtfs_seat.adapters.report.words import count, number, shortened, signed, verdict
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.results.crowding import COLOURS, DIVERGING, HALF_A_RIDER

FAR_LESS, LESS, SAME, MORE, FAR_MORE = DIVERGING
MEASURES = {"standing": "Riders standing", "load": "Riders on board"}
# What the riders' cost may be set against, each with a column NAME_change in the ranking.
OPERATOR_AXES = {
    "operator_money": "operating cost",
    "vehicle_hours": "vehicle hours",
    "place_km": "place-km",
    "fleet": "fleet",
}
VERDICT_COLOURS = {"better": FAR_LESS, "worse": FAR_MORE, "higher": "#52606d", "lower": "#52606d"}
# With more scenarios than this, their names would cover each other in the trade-off.
MOST_NAMED = 8
_ZERO_LINE = {"zeroline": True, "zerolinecolor": INK, "zerolinewidth": 1}


def decimals(rows: pd.DataFrame) -> int:
    """How finely to show one headline figure, given its rows for all scenarios."""
    values = rows[["base", "value"]].to_numpy().ravel()
    values = np.abs(values[np.isfinite(values)])
    if np.allclose(values, values.round(), rtol=0):
        return 0
    if rows.unit.isin(["cost", "share"]).all():
        return 2
    return int(values.max() < (1000 if rows.unit.str.contains("hours|%").all() else 20))


def side_by_side(rows: pd.DataFrame) -> Figure:
    """One headline figure's change in each scenario, with its noise. `rows` are of a study's summary."""
    if rows.empty:
        return notice("No scenario has finished.")
    places = decimals(rows)
    labels = [
        f"{plain(shortened(row.scenario, 40))}<br><b>{signed(row.change, places)}</b>, {verdict(row.verdict)}"
        for row in rows.itertuples()
    ]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": rounded(rows.change, 3),
        "customdata": [number(value, places) for value in rows.value],
        "error_x": {"array": rounded(rows.noise.fillna(0), 3), "color": INK, "thickness": 1.2, "width": 3},
        "marker": {"color": [VERDICT_COLOURS.get(word, SAME) for word in rows.verdict]},
        "width": 0.6,
        "hovertemplate": "%{y}<br>Total: %{customdata}<extra></extra>",
    }
    first = rows.iloc[0]
    return figure(
        [bars],
        110 + 44 * len(rows),
        showlegend=False,
        xaxis=axis(
            f"{plain(first.label)}:<br>change from {number(first.base, places)} in the base", **_ZERO_LINE
        ),
        yaxis=axis(
            "",
            range=[len(rows) - 0.5, -0.5],
            tickvals=list(range(len(rows))),
            ticktext=labels,
            ticklabelstandoff=6,
            showgrid=False,
        ),
    )


def operator_axes(ranking: pd.DataFrame) -> list[str]:
    """Those that the study has. Money comes first, and then the one on which fewest changes look free."""
    known = [name for name in OPERATOR_AXES if ranking[f"{name}_change"].count() > 1] or ["vehicle_hours"]
    free = {name: int((ranking[f"{name}_change"].abs() < 1e-6).sum()) for name in known}
    return sorted(known, key=lambda name: (name != "operator_money", free[name]))


def trade_off(ranking: pd.DataFrame, against: str, titles: Mapping[str, str]) -> Figure:
    """Only scenarios with the base's demand and cost weights can share its axes."""
    rows = ranking[ranking.compared_with == "base"]
    if len(rows) < 2:
        return notice("No scenario has the base's demand and costs.")
    names = rows.scenario.map(lambda name: titles.get(name, name))
    labels = rows["rank"].astype(str)
    if len(rows) <= MOST_NAMED:
        labels += ". " + names.map(lambda name: plain(shortened(name, 32)))
    change, unit = rows[f"{against}_change"], OPERATOR_AXES[against]
    if change.count() < 2:
        return notice(f"The study does not give the change in {unit}.")
    # Plotly leaves no room for text beside the outermost points.
    room = 0.2 * (change.max() - change.min()) or 1.0
    inward = np.where(change > (change.min() + change.max()) / 2, " left", " right")
    sides = rows["rank"].map(lambda rank: "top" if rank % 2 else "bottom") + inward
    kinds = [
        ("Good value", rows.good_value, FAR_LESS, "circle"),
        ("Keeps its riders", ~rows.good_value & ~rows.loses_riders, VERDICT_COLOURS["higher"], "square"),
        ("Loses riders", rows.loses_riders, COLOURS["full"], "diamond"),
    ]
    traces = [
        {
            "type": "scatter",
            "mode": "markers+text",
            "name": name,
            "x": rounded(change[kept], 2),
            "y": rounded(rows.cost_hours_change[kept], 2),
            "error_y": {
                "array": rounded(rows.noise[kept].fillna(0), 2),
                "color": INK,
                "thickness": 1,
                "width": 0,
            },
            "text": labels[kept].tolist(),
            "textposition": sides[kept].tolist(),
            "customdata": [plain(name) for name in names[kept]],
            "marker": {"color": colour, "symbol": symbol, "size": 12},
            "cliponaxis": False,
            "hovertemplate": "%{customdata}<br>Riders: %{y:+,} h<br>Operator: %{x:+,}<extra></extra>",
        }
        for name, kept, colour, symbol in kinds
        if kept.any()
    ]
    return figure(
        traces,
        420,
        xaxis=axis(f"Change in {unit}", range=[change.min() - room, change.max() + room], **_ZERO_LINE),
        yaxis=axis("Change in riders' cost (hours)", **_ZERO_LINE),
    )


def difference_map(comparison: Comparison) -> LineMap:
    """A frame for each of `MEASURES`. A line sums all routes between two stops."""
    segments = comparison.segments_diff
    segments = segments[segments.geometry.notna() & ~segments.geometry.is_empty]
    lines = segments.drop_duplicates(PAIR)
    sides = [f"{measure}_{side}" for measure in MEASURES for side in ("base", "scenario", "change")]
    sums = segments.groupby(PAIR, sort=False)[sides].sum()
    start, end = (
        lines[f"{end}_stop_name"].mask(lambda name: name == "", lines[f"{end}_stop_id"])
        for end in ("from", "to")
    )
    colours = [SAME, LESS, MORE, FAR_LESS, FAR_MORE]
    hover = "%{customdata[0]:,} in the base, %{customdata[1]:,} in the scenario"
    changes = LineMap(lines.geometry.to_numpy(), (start + " to " + end).tolist(), colours, hover)
    changes.label_stops(comparison.stops_diff.sort_values("boardings_base", ascending=False))
    changes.mark_routes(segments, segments.groupby(PAIR, sort=False).ngroup().to_numpy())
    changes.focus(np.arange(len(sums)), sums.load_base + sums.load_scenario)
    for measure, label in MEASURES.items():
        change = sums[f"{measure}_change"].to_numpy()
        small, large = change_bounds(sums, measure, HALF_A_RIDER)
        shown = np.flatnonzero(abs(change) >= small)
        size, most = abs(change[shown]), abs(change).max(initial=small)
        changes.add_frame(
            label,
            f"The widest line is a change of {count(most, 'rider')}."
            if len(shown)
            else f"The change is under {small:,g} everywhere.",
            legend={
                f"Down by {large:,g} or more": FAR_LESS,
                f"Down by {small:,g} to {large:,g}": LESS,
                f"Changed by less than {small:,g}": SAME,
                f"Up by {small:,g} to {large:,g}": MORE,
                f"Up by {large:,g} or more": FAR_MORE,
            },
            line=np.arange(len(change)),
            colour=np.where(abs(change) < small, 0, 1 + (change > 0) + 2 * (abs(change) >= large)),
            size=np.bincount(shown, np.sqrt(size / most), len(change)),
            figures=[sums[f"{measure}_base"], sums[f"{measure}_scenario"]],
        )
    return changes
