"""The headline figures of two results, measured alike."""

import numpy as np
import pandas as pd

from gtfs_seat.analysis.fit import fit_figures
from gtfs_seat.analysis.layers import FIGURES
from gtfs_seat.analysis.riders import SIDES
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.standards import over_standard

LOAD_STANDARD = 1.25  # riders per seat
SEGMENT = ["route_id", "direction_id", "from_stop_id", "to_stop_id"]
# A study puts among each result's facts its whole day's fleet, and the layover and sharing behind that.
FLEET_FACT, FLEET_RULES_FACT = "fleet.vehicles", "fleet.rules"
# Runs are counted from this far inside the time solved, so that one which an edit moves is still seen.
_EDGE_SECONDS = 1800


def figures(base: Result, scenario: Result, pairs: pd.DataFrame, load_standard: str) -> pd.DataFrame:
    """A row for each of `FIGURES` and a column for each side. `pairs` is from `riders.paired`.

    `fleet` is left out unless both results are from studies with the same rules for it.
    """
    columns = cost_figures(pairs)
    for side, result, rows in zip(SIDES, (base, scenario), operated(base, scenario), strict=True):
        columns[side] = {
            **rider_figures(result.totals()),
            **columns[side],
            **standard_figures(result.trip_segments, result.routes, load_standard),
            **_operator(rows),
            **fit_figures(result),
            "fleet": float(result.facts.get(FLEET_FACT, "nan")),
        }
    table = pd.DataFrame(columns, dtype=float).loc[list(FIGURES)]
    absent = [name for name, figure in FIGURES.items() if figure.fit and table.loc[name].isna().all()]
    if base.facts.get(FLEET_RULES_FACT, "") != scenario.facts.get(FLEET_RULES_FACT):
        absent.append("fleet")
    return table.drop(absent)


def rider_figures(totals: dict[str, float]) -> dict[str, float]:
    """A result's totals, with the unserved riders who were not left out for a fault in the demand table."""
    return totals | {"failed": max(totals["unserved"] - totals["left_out"], 0.0)}


def cost_figures(pairs: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each side's figures that depend on whom the other side serves."""
    sums = pairs.sum()
    return {
        side: {
            "mean_cost": float(ratio(sums[f"total_cost_{side}"], sums[f"costed_{side}"])),
            "cost_hours": sums[f"total_cost_{side}"] / 60,
            "lost_riders": sums["lost_riders"] if side == "scenario" else 0.0,
        }
        for side in SIDES
    }


def shared_period(base: Result, scenario: Result) -> tuple[int, int]:
    """When the runs start that the operator's figures count. It ends before it starts if there is none."""
    sides = base, scenario
    edge = min(_EDGE_SECONDS, *(round(30 * each.parameters.time.horizon) for each in sides))
    return max(each.period[0] for each in sides) + edge, min(each.period[1] for each in sides) - edge


def operated(base: Result, scenario: Result) -> list[pd.DataFrame]:
    """Each side's `trip_segments` of the runs that start in the shared period, with riders or without.

    Runs count whole, and by their start in the base if they have one. Otherwise a mere change of times
    would push kilometres over the period's edge.
    """
    first, last = shared_period(base, scenario)
    own = [each.vehicle_runs.set_index(["route_id", "run_id"]).departure_seconds for each in (base, scenario)]
    starts = own[0], own[0].reindex(own[1].index).fillna(own[1])
    counted = (start.index[start.between(first, last)].get_level_values("run_id") for start in starts)
    return [
        result.trip_segments[result.trip_segments.run_id.isin(runs)]
        for result, runs in zip((base, scenario), counted, strict=True)
    ]


def standard_figures(segments: pd.DataFrame, routes: pd.DataFrame, load_standard: str) -> dict[str, float]:
    over = segments.loc[over_standard(segments, routes, load_standard), SEGMENT]
    return {"segments_over_standard": len(over.drop_duplicates()), "trip_segments_over_standard": len(over)}


def run_figures(segments: pd.DataFrame) -> pd.DataFrame:
    """By run. A vehicle counts from the first departure to the last arrival, and not while it lays over."""
    km = segments.metres / 1000
    runs = (
        segments[["run_id", "departure_seconds", "arrival_seconds"]]
        .assign(vehicle_km=km, place_km=km * (segments.seats + segments.standing_places))
        .groupby("run_id")
        .agg({"departure_seconds": "min", "arrival_seconds": "max", "vehicle_km": "sum", "place_km": "sum"})
    )
    return runs.assign(vehicle_hours=(runs.arrival_seconds - runs.departure_seconds) / 3600)


def _operator(segments: pd.DataFrame) -> dict[str, float]:
    runs = run_figures(segments)
    starts, ends = np.sort(runs.departure_seconds), np.sort(runs.arrival_seconds)
    under_way = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts, "right")
    sums = runs[["vehicle_hours", "vehicle_km", "place_km"]].sum()
    return {"runs": len(runs), **sums, "peak_vehicles": under_way.max(initial=0)}
