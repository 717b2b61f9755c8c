"""The map layers of a comparison."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from gtfs_seat.analysis.figures import SEGMENT, operated
from gtfs_seat.analysis.layers import (
    DENIED_RANGE,
    DIFFERENCE_LAYERS,
    RIDER_MEASURES,
    SEGMENT_MEASURES,
    STOP_MEASURES,
)
from gtfs_seat.analysis.riders import MINUTES, SIDES
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import HALF_A_RIDER, ratio

# Riders neither win nor lose by less than this share of their cost, or of their number.
NOTICEABLE = 0.01
_RATIOS = {"peak_load_factor", "mean_wait_minutes"}


def segments(base: Result, scenario: Result) -> pd.DataFrame:
    tables = []
    for result, rows in zip((base, scenario), operated(base, scenario), strict=True):
        table = result.segments.set_index(SEGMENT)
        runs = rows.groupby(SEGMENT).size()
        tables.append(table.assign(runs=runs.reindex(table.index, fill_value=0)))
    return _side_by_side("segments_diff", tables, SEGMENT_MEASURES)


def stops(base: Result, scenario: Result) -> pd.DataFrame:
    tables = [result.stops[result.stops.in_service].set_index("stop_id") for result in (base, scenario)]
    layer = _side_by_side("stops_diff", tables, [*STOP_MEASURES, *DENIED_RANGE])
    cases = {
        "": layer.denied_low_base.isna() | layer.denied_low_scenario.isna(),
        "same": layer.denied_change.abs() < HALF_A_RIDER,
        "better": layer.denied_high_scenario < layer.denied_low_base,
        "worse": layer.denied_low_scenario > layer.denied_high_base,
    }
    verdict = np.select(list(cases.values()), list(cases), "within noise")
    return layer.assign(denied_verdict=pd.Series(verdict, dtype=layer.denied_verdict.dtype))


def rider_layers(
    base: Result, scenario: Result, pairs: pd.DataFrame, comparable: bool
) -> dict[str, pd.DataFrame]:
    """`origins_diff` and `od_diff`. `pairs` is from `riders.paired`."""
    places = pd.concat([base.places, scenario.places], ignore_index=True)
    places = places.iloc[np.argsort(places.geometry.isna(), kind="stable")]
    places = places.drop_duplicates("place_id").set_index("place_id")
    pairs = pairs[(pairs.trips_base > 0) | (pairs.trips_scenario > 0)]

    origins = _outcomes(pairs.groupby("origin").sum(), comparable)
    at = places.loc[origins.origin]
    origins = origins.assign(place_id=origins.origin, place_name=at.place_name.array)

    table = _outcomes(pairs, comparable)
    start, end = places.loc[table.origin], places.loc[table.destination]
    table = table.assign(origin_name=start.place_name.array, destination_name=end.place_name.array)
    ends = np.stack([np.column_stack([each.geometry.x, each.geometry.y]) for each in (start, end)], axis=1)
    drawn = np.isfinite(ends).all(axis=(1, 2)) & (ends[:, 0] != ends[:, 1]).any(axis=1)
    lines = np.full(len(table), None, object)
    lines[drawn] = shapely.linestrings(ends[drawn])
    return {
        "origins_diff": DIFFERENCE_LAYERS["origins_diff"].frame(origins, at.geometry.to_numpy()),
        "od_diff": DIFFERENCE_LAYERS["od_diff"].frame(table, lines),
    }


def _side_by_side(name: str, tables: list[pd.DataFrame], measures: Iterable[str]) -> pd.DataFrame:
    """Every row of either table. On the side that lacks it, its sums are 0."""
    table = pd.concat([tables[0], tables[1][~tables[1].index.isin(tables[0].index)]])
    in_base, in_scenario = (table.index.isin(each.index) for each in tables)
    columns = {"present": np.select([~in_scenario, ~in_base], SIDES, "both")}
    for measure in measures:
        for side, each in zip(SIDES, tables, strict=True):
            absent = np.nan if measure in _RATIOS else 0.0
            columns[f"{measure}_{side}"] = each[measure].astype(float).reindex(table.index, fill_value=absent)
    table = _with_changes(table.assign(**columns), measures).reset_index()
    return DIFFERENCE_LAYERS[name].frame(table, table.geometry.to_numpy())


def _with_changes(table: pd.DataFrame, measures: Iterable[str]) -> pd.DataFrame:
    return table.assign(
        **{f"{name}_change": table[f"{name}_scenario"] - table[f"{name}_base"] for name in measures}
    )


def _outcomes(sums: pd.DataFrame, comparable: bool) -> pd.DataFrame:
    means = {}
    for side in SIDES:
        means[f"cost_{side}"] = ratio(sums[f"total_cost_{side}"], sums[f"costed_{side}"])
        for name in MINUTES:
            means[f"{name}_{side}"] = ratio(sums[f"{name}_{side}"], sums[f"served_{side}"])
    table = _with_changes(sums.assign(**means), RIDER_MEASURES).reset_index()
    # What its riders could still save on either side is the solver's doing, not the scenario's.
    unsettled = sum(ratio(table[f"excess_cost_{side}"], table[f"costed_{side}"]) for side in SIDES)
    margin = NOTICEABLE * table.cost_base + np.nan_to_num(unsettled)
    cases = {
        "lost riders": table.lost_riders > np.minimum(HALF_A_RIDER, NOTICEABLE * table.served_base),
        "not comparable": np.full(len(table), not comparable),
        "wins": table.cost_change < -margin,
        "loses": table.cost_change > margin,
    }
    return table.assign(outcome=np.select(list(cases.values()), list(cases), "same"))
