"""What all charts share.

A chart is a Plotly figure held as plain dicts and lists. The report embeds it and notebooks wrap it, so each
is defined once, and a city's thousands are built without Plotly's slow validation.
"""

import html
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gtfs_seat.adapters.report.words import hour_minute
from gtfs_seat.results.crowding import COLOURS, GRADES

Figure = dict[str, Any]
Trace = dict[str, Any]

INK, GRID = "#1f2933", "#e4e7eb"
SEATED, STANDING, LEFT_BEHIND = COLOURS["busy"], COLOURS["standing_25"], COLOURS["full"]
LEVEL_NAMES = [grade.words for grade in GRADES.values()]
LEVEL_COLOURS = list(COLOURS.values())
LEFT_BEHIND_MARKER = {"symbol": "circle", "color": "white", "size": 8, "line": {"color": "black", "width": 2}}

_AXIS = {"automargin": True, "gridcolor": GRID, "zeroline": False, "title": {"standoff": 8}}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 20, "t": 30, "b": 8},
        "legend": {
            "orientation": "h",
            "traceorder": "normal",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
        },
        "modebar": {"color": INK, "activecolor": INK, "bgcolor": "white", "orientation": "v"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
        "annotationdefaults": {"font": {"size": 11}, "arrowwidth": 0.7, "arrowcolor": INK, "arrowhead": 0},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(traces: list[Trace], height: int, **layout: Any) -> Figure:
    return {"data": traces, "layout": {"height": height, "showlegend": True, **layout}}


def plain(text: str) -> str:
    """Users' text, which Plotly would otherwise read as markup or, between dollar signs, as a formula."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def rounded(values: ArrayLike, decimals: int = 1) -> list[float | None]:
    """As short as it can be in JSON, with None for NaN."""
    numbers = np.round(np.asarray(values, float), decimals).tolist()
    return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in numbers]


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "fixedrange": True, **settings}


def clock_axis(
    title: str, start: float, end: float, shown: tuple[float, float] | None = None, **settings: Any
) -> dict[str, Any]:
    """An axis of minutes, from `start` to `end` seconds, whose labels pass 24:00 as the timetable's do.

    It opens on the part that is `shown`, if one is given.
    """
    first, last = (seconds / 60 for seconds in shown or (start, end))
    step = next((step for step in (1, 5, 10, 15, 30, 60, 120) if (last - first) / step <= 14), 240)
    ticks = list(range(math.ceil(start / 60 / step) * step, math.floor(end / 60) + 1, step))
    labels = [hour_minute(60 * tick) for tick in ticks]
    return axis(title, range=[first, last], tickvals=ticks, ticktext=labels, ticks="outside", **settings)


def legend_entry(name: str, **look: Any) -> Trace:
    mode = "lines" if "line" in look else "markers"
    return {"type": "scatter", "mode": mode, "name": name, "x": [None], "y": [None], **look}


def notice(text: str) -> Figure:
    """In place of a chart that has nothing to show."""
    note = {"text": text, "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return figure([], 120, annotations=[note], xaxis={"visible": False}, yaxis={"visible": False})
