"""Who gains and who loses in a comparison."""

import pandas as pd

from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.text import amount
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.results.crowding import HALF_A_RIDER

OUTCOME_COLUMNS = {
    "outcome": "str",
    "riders": "float64",
    "cost_hours_change": "float64",
    "minutes_per_rider": "float64",
    "origins": "str",
}
MOST_ORIGINS = 3
_LOST = "lost riders"


def outcomes(comparison: Comparison) -> pd.DataFrame:
    """The riders of each outcome, judged by origin and destination, and the origins that it touches most.

    In a pair that loses riders, only those count as lost. The pair's others are left out, as their own
    change in cost cannot be told from the charge for the lost.
    """
    pairs = pd.DataFrame(comparison.od_diff.drop(columns=comparison.od_diff.geometry.name))
    served = pairs[["served_base", "served_scenario"]].max(axis=1)
    pairs = pairs.assign(riders=pairs.lost_riders.where(pairs.outcome == _LOST, served))
    rows = []
    for outcome in ("wins", "loses", _LOST, "same", "not comparable"):
        own = pairs[(pairs.outcome == outcome) & (pairs.riders > 0)]
        if own.empty:
            continue
        change = own.total_cost_change.sum() if outcome in ("wins", "loses", "same") else float("nan")
        weight = own.riders if outcome == _LOST else own.total_cost_change.abs()
        origins = weight.groupby(own.origin_name).sum().sort_values(ascending=False, kind="stable").index
        named = listed(origins[:MOST_ORIGINS]) if outcome in ("wins", "loses", _LOST) else ""
        rows.append((outcome, own.riders.sum(), change / 60, change / own.riders.sum(), named))
    return pd.DataFrame(rows, columns=list(OUTCOME_COLUMNS)).astype(OUTCOME_COLUMNS)


def outcome_sentences(table: pd.DataFrame) -> list[str]:
    """A sentence each for those who gain, those who lose and those who can no longer travel."""
    if table.empty:
        return []
    sentences = []
    for row in table[table.riders >= HALF_A_RIDER].itertuples():
        riders = counted(max(round(row.riders), 1), "rider")
        size = abs(row.minutes_per_rider)
        minutes = f"{counted(amount(round(size, 1) or size), 'minute')} of generalised cost each"
        words = {
            "wins": f"Better off: {riders}, by {minutes}",
            "loses": f"Worse off: {riders}, by {minutes}",
            _LOST: f"No longer able to travel: {riders}",
        }
        if row.outcome in words:
            sentences.append(f"{words[row.outcome]}, above all from {row.origins.removesuffix('.')}.")
    if (table.outcome == "not comparable").any():
        return [*sentences, "Gains and losses cannot be told, as the demand or the cost weights differ."]
    return sentences or ["No riders clearly gain or lose."]
