"""The headline figures of two results, measured alike."""

import numpy as np
import pandas as pd

from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.studies.layers import FIGURES
from gtfs_seat.studies.riders import SIDES

LOAD_STANDARD = 1.25  # riders per seat
SEGMENT = ["route_id", "direction_id", "from_stop_id", "to_stop_id"]
# A load that sits exactly on the standard is not over it, whatever its last digits.
_ROUNDING_RIDERS = 1e-6


def figures(base: Result, scenario: Result, pairs: pd.DataFrame, load_standard: float) -> pd.DataFrame:
    """A row for each of `FIGURES` and a column for each side. `pairs` is from `riders.paired`."""
    period, columns = shared_period(base, scenario), cost_figures(pairs)
    for side, result in zip(SIDES, (base, scenario), strict=True):
        columns[side] = {
            **result.totals(),
            **columns[side],
            **over_standard(result.trip_segments, load_standard),
            **_operator(operated(result, period)),
        }
    return pd.DataFrame(columns, dtype=float).loc[list(FIGURES)]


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
    """The time that both solved. It ends before it starts if there is none."""
    return max(base.period[0], scenario.period[0]), min(base.period[1], scenario.period[1])


def operated(result: Result, period: tuple[int, int]) -> pd.DataFrame:
    """The rows of `trip_segments` that lie wholly in the period, with riders or without."""
    rows = result.trip_segments
    return rows[(rows.departure_seconds >= period[0]) & (rows.arrival_seconds <= period[1])]


def over_standard(segments: pd.DataFrame, load_standard: float) -> dict[str, float]:
    over = segments.loc[segments.load > load_standard * segments.seats + _ROUNDING_RIDERS, SEGMENT]
    return {"segments_over_standard": len(over.drop_duplicates()), "trip_segments_over_standard": len(over)}


def _operator(segments: pd.DataFrame) -> dict[str, float]:
    """A vehicle counts from a run's first departure to its last arrival, and not while it lays over."""
    runs = segments.groupby("run_id").agg(start=("departure_seconds", "min"), end=("arrival_seconds", "max"))
    starts, ends = np.sort(runs.start), np.sort(runs.end)
    under_way = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts, "right")
    return {
        "runs": len(runs),
        "vehicle_hours": (runs.end - runs.start).sum() / 3600,
        "vehicle_km": segments.metres.sum() / 1000,
        "place_km": (segments.metres * (segments.seats + segments.standing_places)).sum() / 1000,
        "peak_vehicles": under_way.max(initial=0),
    }
