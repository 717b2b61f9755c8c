"""Scenarios in order of riders' cost against vehicle hours."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gtfs_seat.analysis.comparison import loses_riders
from gtfs_seat.analysis.riders import Riders, paired
from gtfs_seat.analysis.text import aligned, amount
from gtfs_seat.results.crowding import ratio
from gtfs_seat.scenarios.scenario import BASE

COLUMNS = {
    "scenario": "str",
    "rank": "int64",
    "compared_with": "str",
    "cost_hours_change": "float64",
    "noise": "float64",
    "vehicle_hours_change": "float64",
    "total_change": "float64",
    "saving_per_vehicle_hour": "float64",
    "lost_riders": "float64",
    "loses_riders": "bool",
    "efficient": "bool",
    "near_tie": "bool",
}


@dataclass
class Ranking:
    """Takes scenarios one at a time, keeping only the riders of those that others are measured against.

    That is the base. A scenario with other demand or cost weights is measured against the first of its like.
    """

    references: dict[str, tuple[Riders, float]] = field(default_factory=dict)
    rows: list[dict[str, object]] = field(default_factory=list)

    def add(self, name: str, riders: Riders, figures: pd.DataFrame | None = None) -> None:
        """`figures` compare it with the base, which comes first and has none."""
        hours = cost_noise = lost_noise = 0.0
        if figures is not None:
            by_name = figures.set_index("figure")
            hours = by_name.change["vehicle_hours"]
            cost_noise, lost_noise = by_name.noise[["cost_hours", "lost_riders"]]
        like = next((each for each, (other, _) in self.references.items() if riders.comparable(other)), name)
        reference, reference_hours = self.references.setdefault(like, (riders, hours))
        sums = paired(reference, riders).sum()
        self.rows.append(
            {
                "scenario": name,
                "compared_with": like,
                "cost_hours_change": (sums.total_cost_scenario - sums.total_cost_base) / 60,
                "noise": 0.0 if like == name else cost_noise,
                "vehicle_hours_change": hours - reference_hours,
                "lost_riders": sums.lost_riders,
                "loses_riders": loses_riders(sums.lost_riders, lost_noise, sums.served_base),
            }
        )

    def table(self, vehicle_hour_cost: float | None = None) -> pd.DataFrame:
        groups = pd.DataFrame(self.rows).groupby("compared_with", sort=False)
        table = pd.concat([ranked(group, vehicle_hour_cost) for _, group in groups], ignore_index=True)
        return table[list(COLUMNS)].astype(COLUMNS)


def ranked(rows: pd.DataFrame, vehicle_hour_cost: float | None) -> pd.DataFrame:
    """Those that lose riders come last, whatever they save.

    Given what a vehicle hour is worth in hours of riders' cost, the rest go by the sum of the two. Otherwise
    the efficient ones come first, then those that only these beat, and so on, each by riders' cost.
    """
    cost, hours = rows.cost_hours_change.to_numpy(), rows.vehicle_hours_change.to_numpy().round(9)
    loses = rows.loses_riders.to_numpy(bool)
    front = np.zeros(len(rows), int)
    for tier in (False, True):
        front[loses == tier] = _fronts(cost[loses == tier], hours[loses == tier])
    score = cost + (vehicle_hour_cost or 0) * hours
    order = np.lexsort((hours, score, front * (vehicle_hour_cost is None), loses))
    rows = rows.assign(
        efficient=(front == 0) & ~loses,
        total_change=np.nan if vehicle_hour_cost is None else score,
        saving_per_vehicle_hour=np.where(loses, np.nan, ratio(-cost, hours)),
    ).iloc[order]
    noise = rows.noise.to_numpy()
    near = (np.abs(np.diff(score[order])) <= np.fmax(noise[1:], noise[:-1])) & ~np.diff(loses[order])
    return rows.assign(rank=np.arange(len(rows)) + 1, near_tie=np.r_[False, near])


def ranking_text(ranking: pd.DataFrame) -> str:
    blocks = []
    for reference, group in ranking.groupby("compared_with", sort=False):
        if len(group) == 1:
            if reference != BASE:
                blocks.append(f"Not ranked: {reference}, as no other has its demand and cost weights.")
            continue
        rows = [["", "", "riders' hours", "noise", "vehicle hours", "total", ""]]
        for row in group.itertuples():
            remarks = {
                "efficient": row.efficient,
                f"loses {amount(row.lost_riders)} riders": row.loses_riders,
                "within noise of the one above": row.near_tie,
            }
            rows.append(
                [
                    str(row.rank),
                    row.scenario,
                    amount(row.cost_hours_change, signed=True),
                    amount(row.noise) if row.noise else "",
                    amount(row.vehicle_hours_change, signed=True),
                    amount(row.total_change, signed=True),
                    ", ".join(remark for remark, holds in remarks.items() if holds),
                ]
            )
        apart = "" if reference == BASE else " (other demand or cost weights than the base)"
        if group.total_change.isna().all():
            rows = [[*row[:-2], row[-1]] for row in rows]
        sides = "><" + ">" * (len(rows[0]) - 3) + "<"
        blocks.append(f"Ranking: change in cost against {reference}{apart}\n{aligned(rows, sides)}")
    return "\n\n".join(blocks)


def _fronts(cost: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """0 for those that no other beats on both counts together, 1 for those that only these beat, and on."""
    no_worse = (cost[:, None] <= cost) & (hours[:, None] <= hours)
    beats = no_worse & ~no_worse.T
    front = np.zeros(len(cost), int)
    for each in np.lexsort((hours, cost)):
        front[each] = front[beats[:, each]].max(initial=-1) + 1
    return front
