"""Charts of the whole network over time: boardings, departures and arrivals, and convergence."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from gtfs_seat.adapters.report.figure import (
    INK,
    LEFT_BEHIND,
    SEATED,
    STANDING,
    Figure,
    axis,
    clock_axis,
    figure,
    notice,
    plain,
    rounded,
)
from gtfs_seat.adapters.report.findings import standing_boardings
from gtfs_seat.adapters.report.words import hour_minute, shortened
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import HALF_A_RIDER
from gtfs_seat.results.hours import period_seconds, period_start

Event = Literal["departures", "arrivals"]
Split = Literal["group", "origin"]
Series = tuple[str, str, np.ndarray]  # name, colour, and riders in each period

# Okabe and Ito's palette for colour-blind readers; grey is for all the rest.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
OTHERS = "#b4b4b4"
NO_GROUP = "No group"
EVENTS: dict[Event, tuple[str, str]] = {
    "departures": ("departures", "Time of setting out"),
    "arrivals": ("arrivals_from", "Time of arrival"),
}


def _periods(starts: np.ndarray, length: int) -> np.ndarray:
    return np.arange(starts.min(), starts.max() + 1, length) if len(starts) else np.empty(0, np.int64)


def _stacked(series: list[Series], periods: np.ndarray, length: int, time: str, unit: str) -> Figure:
    spans = [f"{hour_minute(start)} to {hour_minute(start + length)}" for start in periods.tolist()]
    traces = [
        {
            "type": "bar",
            "name": plain(name),
            "x0": float(periods[0] + length / 2) / 60,
            "dx": length / 60,
            "y": rounded(riders),
            "customdata": spans,
            "marker": {"color": colour, "line": {"color": "white", "width": 0.5}},
            "hovertemplate": "%{customdata}: %{y:,}",
        }
        for name, colour, riders in series
    ]
    return figure(
        traces,
        340,
        barmode="stack",
        bargap=0.08,
        xaxis=clock_axis(time, float(periods[0]), float(periods[-1] + length)),
        yaxis=axis(f"{unit} in {length / 60:g} minutes", tickformat=",~f"),
    )


def boardings(result: Result) -> Figure:
    """Those who find a seat, those who must stand, and those who are left behind, by period."""
    table = result.trip_segments
    table = table[(table.boardings > 0) | (table.denied > 0)]
    if table.empty:
        return notice("Nobody boards.")
    length = period_seconds(result.parameters)
    start = period_start(table.departure_seconds, result.parameters)
    periods = _periods(start, length)
    parts = [
        ("Find a seat", SEATED, table.seated_boardings),
        ("Have to stand", STANDING, standing_boardings(table)),
    ]
    if table.denied.sum() >= HALF_A_RIDER:
        parts.append(("Left behind", LEFT_BEHIND, table.denied))
    period = (start - periods[0]) // length
    series = [(name, colour, np.bincount(period, riders)) for name, colour, riders in parts]
    return _stacked(series, periods, length, "Time", "Riders")


class TimeProfile:
    """When served riders set out and arrive. All its charts share one time axis, and a group one colour."""

    def __init__(self, result: Result) -> None:
        table = result.time_profile
        table = table[(table.departures > 0) | (table.arrivals_from > 0)]
        self._length = period_seconds(result.parameters)
        self._periods = _periods(table.start_seconds.to_numpy(), self._length)
        self._period = np.searchsorted(self._periods, table.start_seconds)
        self._riders = {event: table[column].to_numpy() for event, (column, _) in EVENTS.items()}
        # Both from most riders to fewest.
        self.origins, self.groups = (
            table.groupby(key).departures.sum().sort_values(ascending=False, kind="stable").index
            for key in ("place_id", "group")
        )
        self._codes = {
            "origin": self.origins.get_indexer(table.place_id),
            "group": self.groups.get_indexer(table.group),
        }
        names = result.places.set_index("place_id").place_name[self.origins]
        names = names.mask(names.duplicated(keep=False), names + " (" + names.index + ")")
        unnamed = NO_GROUP if len(self.groups) > 1 else "All riders"
        self.names = {"origin": names.tolist(), "group": [group or unnamed for group in self.groups]}

    def chart(self, event: Event, by: Split, origin: str | None = None, group: str | None = None) -> Figure:
        kept = np.ones(len(self._period), bool)
        for split, known, wanted in (("origin", self.origins, origin), ("group", self.groups, group)):
            if wanted is not None:
                kept &= self._codes[split] == (known.get_loc(wanted) if wanted in known else -1)
        if not kept.any():
            return notice("Nobody is served.")
        series = list(self._series(event, by, np.flatnonzero(kept), group is not None or origin is not None))
        return _stacked(series, self._periods, self._length, EVENTS[event][1], "Riders")

    def _series(self, event: Event, by: Split, rows: np.ndarray, rerank: bool) -> Iterator[Series]:
        code, period, riders = self._codes[by][rows], self._period[rows], self._riders[event][rows]
        ranked = np.arange(len(self.names[by]))
        if rerank and len(ranked) > len(PALETTE):
            ranked = np.argsort(-np.bincount(code, self._riders["departures"][rows]), kind="stable")
        named = ranked[: len(PALETTE)]
        parts = [
            (shortened(self.names[by][each]), colour, code == each)
            for each, colour in zip(named, PALETTE, strict=False)
        ]
        for name, colour, part in [*parts, (f"Other {by}s", OTHERS, ~np.isin(code, named))]:
            if part.any():
                yield name, colour, np.bincount(period[part], riders[part], len(self._periods))


def convergence(table: pd.DataFrame, target: float) -> Figure:
    """A gap of exactly zero has no place on a log scale, so such a run gets a linear one."""
    if table.empty:
        return notice("There was nothing to solve.")
    last = int(table.iteration.max())
    gap = {
        "type": "scatter",
        "mode": "lines+markers",
        "name": "Relative gap",
        "x": table.iteration.tolist(),
        "y": [float(f"{value:.4g}") if np.isfinite(value) else None for value in table.relative_gap],
        "line": {"color": PALETTE[0]},
        "marker": {"size": 5},
        "hovertemplate": "Iteration %{x}: %{y:.3~%}<extra></extra>",
    }
    goal = {
        "type": "scatter",
        "mode": "lines",
        "name": f"Target ({100 * target:g}%)",
        "x": [0, last],
        "y": [target, target],
        "line": {"color": INK, "dash": "dash", "width": 1.5},
        "hoverinfo": "skip",
    }
    scale = {"type": "log", "dtick": "D2"} if (table.relative_gap > 0).all() else {"rangemode": "tozero"}
    return figure(
        [gap, goal] if target > 0 else [gap],
        320,
        xaxis=axis("Iteration", **({"dtick": 1} if last < 8 else {})),
        yaxis=axis("Distance from equilibrium", tickformat=".2~p", **scale),
    )
