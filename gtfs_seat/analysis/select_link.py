"""Who rides chosen segments: where they come from and go, and what else they ride."""

import os
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gtfs_seat.analysis import text
from gtfs_seat.analysis.figures import SEGMENT
from gtfs_seat.analysis.layers import SEGMENT_NAMES, columns_of
from gtfs_seat.analysis.selection import Choice
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.layers import LAYERS, Column, Layer

MOST_LISTED = 15

SELECT_LINK_LAYERS = {
    "selected_segments": Layer(
        "Where the chosen riders ride",
        "route, direction and pair of consecutive stops that they ride",
        {
            **SEGMENT_NAMES,
            "chosen": Column("Chosen", "Whether it is one of the segments asked about", dtype="bool"),
            "riders": Column("Chosen riders", "The part of the load that the chosen riders make", "riders"),
            **columns_of("segments", "load"),
            "share": Column("Share of the load", "Chosen riders over the load", "0 to 1"),
        },
        "LineString",
    ),
    "selected_stops": Layer(
        "Where the chosen riders get on and off",
        "stop that they use",
        columns_of("stops", "stop_id", "stop_name", "boardings", "alightings"),
        "Point",
    ),
    "selected_pairs": Layer(
        "Where the chosen riders come from and go",
        "origin, destination and group",
        {
            **columns_of("demand", "origin", "destination", "group"),
            "riders": Column("Riders", "Riders of any chosen segment, each counted once", "riders"),
            "load": Column("Load", "The same, counted on each chosen segment that they ride", "riders"),
        },
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class SelectLink:
    """`pairs.load` sums to the load of the chosen segments."""

    choice: str
    pairs: pd.DataFrame
    segments: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame

    def summary(self) -> str:
        heading = f"{text.amount(self.pairs.riders.sum())} riders use the segments chosen ({self.choice})"
        return f"{heading}\n{text.frame_table(self.pairs.drop(columns='load'), MOST_LISTED)}"

    def to_geopackage(self, path: str | os.PathLike[str]) -> None:
        from gtfs_seat.adapters.geopackage import write_layers

        layers = dict(zip(SELECT_LINK_LAYERS, (self.segments, self.stops, self.pairs), strict=True))
        run = LAYERS["run"].frame(
            pd.DataFrame({"key": ["kind", "choice"], "value": ["select-link", self.choice]})
        )
        write_layers(path, layers | {"run": run}, SELECT_LINK_LAYERS)


def riders_of(result: Result, choice: Choice) -> SelectLink:
    if choice == Choice():
        raise InputError("choose a segment by its two stops, or a run, or a route.", code="bad_option")
    chosen, rides, journeys = choice.segments(result), result.rides, result.journeys
    before = np.r_[0, np.cumsum(chosen)]
    ridden = before[rides.last_segment + 1] - before[rides.first_segment]
    ridden = np.bincount(rides.journey, ridden, len(journeys))

    asked = result.demand[["origin", "destination", "group"]].iloc[journeys.demand_row[ridden > 0]]
    riders = journeys.riders.to_numpy()[ridden > 0]
    pairs = asked.assign(riders=riders, load=riders * ridden[ridden > 0])
    pairs = pairs.groupby(list(asked.columns), as_index=False).sum()
    pairs = pairs[pairs.riders > 0].sort_values("riders", ascending=False, kind="stable")

    rides = rides[ridden[rides.journey] > 0]
    rides = rides.assign(riders=journeys.riders.to_numpy()[rides.journey])
    return SelectLink(
        str(choice),
        SELECT_LINK_LAYERS["selected_pairs"].frame(pairs),
        _segments(result, rides, chosen),
        _stops(result, rides),
    )


def _segments(result: Result, rides: pd.DataFrame, chosen: np.ndarray) -> pd.DataFrame:
    size = len(chosen) + 1

    def on_board(weights: pd.Series | None) -> np.ndarray:
        on, off = (np.bincount(at, weights, size) for at in (rides.first_segment, rides.last_segment + 1))
        return np.cumsum(on - off)[:-1]

    # Counting rides tells an empty segment from what rounding leaves in the running total.
    used = on_board(None) > 0
    rows = result.trip_segments[SEGMENT].assign(riders=on_board(rides.riders) * used, chosen=chosen)
    sums = rows[used | chosen].groupby(SEGMENT).agg({"riders": "sum", "chosen": "any"})
    table = result.segments.join(sums, on=SEGMENT, how="inner")
    table = table.assign(share=np.minimum(ratio(table.riders, table.load), 1))
    return SELECT_LINK_LAYERS["selected_segments"].frame(table, table.geometry.to_numpy())


def _stops(result: Result, rides: pd.DataFrame) -> pd.DataFrame:
    segments = result.trip_segments
    ons, offs = rides[~rides.stayed_on], rides[~rides.stayed_on.shift(-1, fill_value=False)]
    counts = {
        "boardings": ons.riders.groupby(segments.from_stop_id.array.take(ons.first_segment)).sum(),
        "alightings": offs.riders.groupby(segments.to_stop_id.array.take(offs.last_segment)).sum(),
    }
    table = result.stops.drop(columns=list(counts))
    table = table.join(pd.DataFrame(counts).fillna(0.0), on="stop_id", how="inner")
    return SELECT_LINK_LAYERS["selected_stops"].frame(table, table.geometry.to_numpy())
