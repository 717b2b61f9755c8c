"""A result set beside counts, as users hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gtfs_seat.model.counts import FITTED, HELD_OUT, INDEPENDENT, UNSURE
from gtfs_seat.model.wording import counted
from gtfs_seat.results.layers import LAYERS, Column, Layer

KIND = "fit"
AS_COUNTED, BY_HOUR = "as counted", "by hour"
# The UK's TAG unit M3.2 asks for links to be within this share of their counts, unless they carry fewer
# riders an hour than this.
TAG_SHARE, TAG_RIDERS = 0.25, 150
GEH_LIMIT = 5
USES = {
    FITTED: "The demand was fitted to these counts, so their errors are no test of the model.",
    HELD_OUT: "These counts were kept out of the estimate, so they test it.",
    INDEPENDENT: "These counts test the model, unless they went into the demand outside gtfs-seat.",
    UNSURE: "The demand was fitted to counts of this kind, and these may be the same. Take them as no test.",
}
_WORST_LISTED = 5


def _text(label: str, meaning: str) -> Column:
    return Column(label, meaning, dtype="str")


def _of(layer: str, *names: str) -> dict[str, Column]:
    return {name: LAYERS[layer].columns[name] for name in names}


_WHAT = {
    "measure": _text("Measure", "One of boardings, alightings, load, entries and exits"),
    "use": _text("Use", "One of fitted, held out, independent and perhaps fitted"),
}
_ROUTE = _of("segments", "route_id", "route_name", "direction_id")
_RIDERS = {
    "counted": Column("Counted", "Riders counted, as a mean over the days and once balanced", "riders"),
    "modelled": Column("Modelled", "Riders in the result", "riders"),
}
_DIFFERENCE = {**_RIDERS, "difference": Column("Difference", "Modelled less counted", "riders")}
_BIAS = {"bias": Column("Bias", "Modelled less counted, over counted", "ratio")}
_ERROR = {"error": Column("Error", "The sum of each count's absolute difference, over counted", "ratio")}
_PERIOD = {"period": _text("Period", "The hour in which it starts, or a longer count's own period")}

FIT_LAYERS = {
    "fit_links": Layer(
        "Loads against counts",
        "route, direction and pair of consecutive stops with counted loads, summed over the counts",
        {
            **_ROUTE,
            **_of("segments", "from_stop_id", "to_stop_id", "from_stop_name", "to_stop_name"),
            "position": Column("Position", "Mean number of stops from the start of its runs", "stops"),
            "use": _WHAT["use"],
            **_DIFFERENCE,
            **_BIAS,
            **_ERROR,
        },
        "LineString",
    ),
    "fit_stops": Layer(
        "Stops against counts",
        "counted place and measure other than the load, summed over the counts",
        {**_of("stops", "stop_id", "stop_name"), **_WHAT, **_DIFFERENCE, **_BIAS, **_ERROR},
        "Point",
    ),
    "fit_counts": Layer(
        "Counts",
        "count, at the level of detail at which it was given",
        {
            **_WHAT,
            **_of("trip_segments", "run_id", "stop_sequence"),
            **_ROUTE,
            **_of("stops", "stop_id", "stop_name"),
            **_of("segments", "to_stop_id"),
            "start_seconds": Column(
                "From", "Its start, or its run's time here", "seconds of the service day"
            ),
            "end_seconds": Column("Until", "Its end; empty for a whole day", "seconds of the service day"),
            **_PERIOD,
            **_DIFFERENCE,
            "geh": Column("GEH", "The GEH statistic, of the hourly rate if it has a period", "GEH"),
            **_of("issues", "file", "line"),
        },
    ),
    "fit_summary": Layer(
        "Fit to counts",
        "measure, use and level of detail: overall, by route, by period, and by both",
        {
            **_WHAT,
            "level": _text("Level", "Either as counted, or by hour: summed by route, stop and clock hour"),
            "route_id": _text("Route id", "The feed's route; blank for all"),
            "route_name": _ROUTE["route_name"],
            "period": _text("Period", "The hour or period; blank for all"),
            "counts": Column("Counts", "How many counts are compared", dtype="int64"),
            **_RIDERS,
            **_ERROR,
            **_BIAS,
            "geh_under_5": Column("GEH under 5", "Share of the counts", "ratio"),
            "within_25": Column("Within 25%", "Share of the counts above zero", "ratio"),
            "busy_counts": Column("Busy counts", "Those of 150 riders an hour or more", dtype="int64"),
            "busy_within_25": Column("Busy, within 25%", "Share of the busy counts", "ratio"),
        },
    ),
    "fit_doubts": Layer(
        "What the counts cannot settle",
        "question that the counts leave open",
        {
            "question": _text("Question", "What is not known, and what was assumed"),
            "variation": _text("Variation", "What was varied to give the range"),
            "low_standing_hours": Column("Hours standing, from", "The low end", "hours"),
            "high_standing_hours": Column("Hours standing, to", "The high end", "hours"),
        },
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """How well a result matches counts. docs/counts.md describes the tables.

    `counts` has a row for each count, and `scores` the errors overall and by route and period. `links` and
    `stops` are the maps. `doubts` says what the counts cannot settle, if the demand was estimated from them.
    """

    links: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame
    counts: pd.DataFrame
    scores: pd.DataFrame
    doubts: pd.DataFrame
    issues: pd.DataFrame
    run: pd.DataFrame

    @classmethod
    def from_layers(cls, layers: Mapping[str, pd.DataFrame]) -> "Fit":
        return cls(*(layers[name] for name in (*FIT_LAYERS, "issues", "run")))

    def layers(self) -> dict[str, pd.DataFrame]:
        """Its own tables, by their names in a GeoPackage."""
        tables = (self.links, self.stops, self.counts, self.scores, self.doubts)
        return dict(zip(FIT_LAYERS, tables, strict=True))

    @property
    def overall(self) -> pd.DataFrame:
        """The rows of `scores` for all routes and periods together."""
        return self.scores[(self.scores["route_id"] == "") & (self.scores["period"] == "")]

    @property
    def main_measure(self) -> str:
        """The load if it is counted, and otherwise the measure that says most about it."""
        present = set(self.overall["measure"])
        return next(
            (name for name in ("load", "boardings", "entries") if name in present), min(present, default="")
        )

    def error(self, tests_only: bool = False) -> float:
        """The sum of |modelled - counted| over the sum counted, for the main measure as it was counted.

        With `tests_only`, it is of the counts that were held out or independent, and NaN if there are none.
        """
        rows = self.overall[
            (self.overall["level"] == AS_COUNTED) & (self.overall["measure"] == self.main_measure)
        ]
        rows = rows[rows["use"].isin([HELD_OUT, INDEPENDENT])] if tests_only else rows
        total = rows["counted"].sum()
        return float((rows["error"] * rows["counted"]).sum() / total) if total else np.nan

    def worst(self, count: int = _WORST_LISTED) -> pd.DataFrame:
        """The links, or else the stops, that are most riders from their counts. `where` names each."""
        links, stops = self.links, self.stops
        route = ("Route " + links["route_name"] + ", ").where(links["route_name"] != "", "")
        places = links.assign(
            measure="load", where=route + links["from_stop_name"] + " to " + links["to_stop_name"]
        )
        places = pd.DataFrame(places if len(links) else stops.assign(where=stops["stop_name"]))
        places = places.loc[places["difference"].abs().nlargest(count).index]
        return places[["where", "measure", "use", "counted", "modelled", "difference", "bias"]].reset_index(
            drop=True
        )

    def guideline(self) -> list[str]:
        """How the busy links stand to the guideline of TAG unit M3.2, in a sentence for each use."""
        loads = self.overall[self.overall["measure"] == "load"].sort_values("level", kind="stable")
        return [
            f"{row.busy_within_25:.0%} of the {row.busy_counts:,} {row.use} link loads of {TAG_RIDERS} "
            "riders an "
            f"hour or more are within {TAG_SHARE:.0%}. TAG unit M3.2 asks that each is."
            for row in loads.drop_duplicates("use", keep="last").itertuples()
            if row.busy_counts
        ]

    def summary(self) -> str:
        """The errors, the worst places and the open questions, in plain text."""
        if self.counts.empty:
            return "No count lies within the demand's hours, so none is compared."
        header = f"{'':<24}{'counts':>9}{'counted':>12}{'error':>8}{'bias':>8}{'GEH<5':>7}{'in 25%':>8}"
        blocks = []
        for use, rows in self.overall.groupby("use", sort=False):
            blocks.append([f"Against {use} counts", USES[use], header, *map(_score_line, rows.itertuples())])
        worst = [
            f"  {row.where}: {row.measure} {row.modelled:,.0f}, counted {row.counted:,.0f}"
            for row in self.worst().itertuples()
            if abs(row.difference) >= 0.5
        ]
        doubts = [f"  {row.question}\n    {standing_range(row)}" for row in self.doubts.itertuples()]
        blocks += [self.guideline(), ["Furthest from the counts", *worst] * bool(worst)]
        blocks.append(["What the counts cannot settle", *doubts] * bool(doubts))
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def to_geopackage(self, path: str | os.PathLike[str]) -> None:
        """Write the tables and the styled maps of differences, in place of any file at `path`."""
        from gtfs_seat.adapters.geopackage import write_layers

        run = pd.concat(
            [pd.DataFrame({"key": ["kind"], "value": [KIND]}), self.run[self.run["key"] != "kind"]]
        )
        layers = self.layers() | {"issues": self.issues, "run": LAYERS["run"].frame(run)}
        write_layers(path, layers, FIT_LAYERS)

    def __repr__(self) -> str:
        return f"<Fit to {counted(len(self.counts), 'count')}>"


def _score_line(row: pd.Series) -> str:
    name = row.measure + ", by hour" * (row.level == BY_HOUR)
    errors = f"{percent(row.error):>8}{percent(row.bias, '+'):>8}"
    shares = f"{percent(row.geh_under_5, digits=0):>7}{percent(row.within_25, digits=0):>8}"
    return f"  {name:<22}{row.counts:>9,}{row.counted:>12,.0f}{errors}{shares}"


def percent(share: float, sign: str = "", digits: int = 1) -> str:
    return "-" if np.isnan(share) else f"{round(share, digits + 2) + 0:{sign}.{digits}%}"


def standing_range(doubt: pd.Series) -> str:
    """A row of `doubts` as a sentence."""
    low, high = (
        f"{hours:,.0f}" if hours >= 10 else f"{hours:.1f}"
        for hours in (doubt.low_standing_hours, doubt.high_standing_hours)
    )
    return f"{doubt.variation}, hours standing are {low if low == high else f'{low} to {high}'}."
