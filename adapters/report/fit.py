"""The report's part on the fit to counts: scatter plots, and load profiles with the counts drawn in."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.report.figure import INK, SEATED, Figure, Trace, axis, figure, plain, rounded
from gtfs_seat.adapters.report.page import Store, render
from gtfs_seat.adapters.report.words import long_date, shortened
from gtfs_seat.model.counts import FITTED, HELD_OUT, INDEPENDENT, MEASURES, UNSURE
from gtfs_seat.results.crowding import DIVERGING
from gtfs_seat.results.fit import AS_COUNTED, KIND, TAG_SHARE, USES, Fit, percent, standing_range
from gtfs_seat.results.layers import LAYERS
from gtfs_seat.results.route_marks import natural_order

MOST_POINTS = 3000
MOST_LINKS = 80
MOST_ROWS = 10
MOST_ISSUES = 50
_COLOURS = {FITTED: DIVERGING[0], UNSURE: "#7b8794", HELD_OUT: DIVERGING[-1], INDEPENDENT: DIVERGING[-1]}


def stored_fit(source: object) -> Fit | None:
    """The fit in a GeoPackage of `gtfs-seat validate`. Anything else gives None."""
    from gtfs_seat.adapters.geopackage import read_fit, read_layers

    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".gpkg":
        return None
    run = read_layers(source, {"run": LAYERS["run"]})["run"]
    return read_fit(source) if ((run["key"] == "kind") & (run["value"] == KIND)).any() else None


def fit_page(fit: Fit) -> str:
    store = Store()
    facts = dict(zip(fit.run["key"], fit.run["value"], strict=True))
    issues = fit.issues.sort_values("severity", key=lambda severity: severity == "info", kind="stable")
    return render(
        "fit.html",
        store,
        agency=facts.get("agency", ""),
        subtitle=long_date(facts.get("date", "")),
        fit=fit_section(fit, store),
        issues=list(issues.head(MOST_ISSUES).assign(line=issues["line"].fillna(0)).itertuples()),
    )


def fit_section(fit: Fit | None, store: Store) -> dict[str, Any] | None:
    """What the macro in fit_parts.html needs."""
    if fit is None or fit.counts.empty:
        return None
    scores, main = fit.scores, fit.main_measure
    own = scores[(scores["measure"] == main) & (scores["level"] == AS_COUNTED)]
    by_route, by_period = own["route_id"] != "", own["period"] != ""
    routes = sorted(own[by_route & ~by_period].itertuples(), key=lambda row: natural_order(row.route_name))
    measures = sorted(
        (name for name in MEASURES if (scores["measure"] == name).any()), key=lambda name: name != main
    )
    return {
        "uses": [(use, USES[use], use in (FITTED, UNSURE)) for use in fit.overall["use"].unique()],
        "overall": list(fit.overall.itertuples()),
        "guideline": fit.guideline(),
        "measure": main,
        "routes": routes,
        "periods": list(own[by_period & ~by_route].sort_values("period", kind="stable").itertuples()),
        "worst": list(fit.worst(MOST_ROWS).itertuples()),
        "doubts": [(row.question, standing_range(row)) for row in fit.doubts.itertuples()],
        "scatters": [(name.capitalize(), store.add(scatter(fit, name))) for name in measures],
        "profiles": [(title, store.add(load_profile(links))) for title, links in _directions(fit.links)],
        "most_points": MOST_POINTS,
        "percent": percent,
    }


def scatter(fit: Fit, measure: str) -> Figure:
    """Each count against the model. Of very many, an even sample by size is drawn."""
    rows = fit.counts[fit.counts["measure"] == measure].sort_values("counted", kind="stable")
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, MOST_POINTS).round().astype(int))]
    top = 1.05 * float(max(rows["counted"].max(), rows["modelled"].max(), 1))

    def guide(slope: float, name: str = "", **line: str) -> Trace:
        look = {"color": INK, "width": 1, **line}
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": [0, top],
            "y": [0, slope * top],
            "line": look,
            "hoverinfo": "skip",
        }

    points = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": f"{use.capitalize()} counts",
            "x": rounded(own["counted"]),
            "y": rounded(own["modelled"]),
            "text": [
                plain(", ".join(filter(None, parts)))
                for parts in own[["route_name", "stop_name", "period"]].to_numpy()
            ],
            "marker": {"symbol": "circle", "color": _COLOURS[use], "size": 5, "opacity": 0.6},
            "hovertemplate": "%{text}<br>Counted %{x}, modelled %{y}<extra></extra>",
        }
        for use, own in rows.groupby("use")
    ]
    guides = [
        guide(1, "Equal"),
        guide(1 + TAG_SHARE, f"{TAG_SHARE:.0%} either way", dash="dash"),
        guide(1 - TAG_SHARE, dash="dash"),
    ]
    return figure(
        [*points, *guides],
        460,
        xaxis=axis(f"Counted {measure}", range=[0, top]),
        yaxis=axis(f"Modelled {measure}", range=[0, top]),
    )


def _directions(links: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each route and direction with its title, the busiest first."""
    groups = [own for _, own in links.groupby(["route_id", "direction_id"])]

    def title(own: pd.DataFrame) -> str:
        if not own["route_id"].iloc[0]:
            return "All routes together"
        towards = f", towards {own['to_stop_name'].iloc[-1]}" * bool(own["direction_id"].iloc[0] >= 0)
        return f"Route {own['route_name'].iloc[0]}{towards}"

    return [(title(own), own) for own in sorted(groups, key=lambda own: -own["counted"].sum())]


def load_profile(links: pd.DataFrame) -> Figure:
    """The load along one route and direction, summed over its counts."""
    links = links[links["counted"].rank(ascending=False, method="first") <= MOST_LINKS]
    shared = {
        "x": list(range(len(links))),
        "customdata": [
            plain(f"{one} to {other}") for one, other in links[["from_stop_name", "to_stop_name"]].to_numpy()
        ],
        "hovertemplate": "%{customdata}<br>%{fullData.name}: %{y}<extra></extra>",
    }
    marker = {"symbol": "circle", "color": "white", "size": 8, "line": {"color": INK, "width": 2}}
    return figure(
        [
            {
                "type": "bar",
                "name": "Modelled",
                "y": rounded(links["modelled"]),
                "marker": {"color": SEATED},
                **shared,
            },
            {
                "type": "scatter",
                "mode": "markers",
                "name": "Counted",
                "y": rounded(links["counted"]),
                "marker": marker,
                **shared,
            },
        ],
        400,
        xaxis=axis(
            "On leaving",
            tickvals=shared["x"],
            ticktext=[plain(shortened(name, 22)) for name in links["from_stop_name"]],
        ),
        yaxis=axis("Riders, over all the counts", rangemode="tozero"),
    )
