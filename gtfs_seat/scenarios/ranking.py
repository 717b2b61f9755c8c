"""Scenarios in order of riders' cost or, where a study gives prices, of riders' and operator's together."""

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
    "vehicle_km_change": "float64",
    "place_km_change": "float64",
    "fleet_change": "float64",
    "riders_money_change": "float64",
    "operator_money_change": "float64",
    "net_money_change": "float64",
    "good_value": "bool",
}
_OPERATOR_FIGURES = ["vehicle_hours", "vehicle_km", "place_km", "fleet"]
_HEADINGS = {
    "cost_hours_change": "riders' hours",
    "noise": "noise",
    "vehicle_hours_change": "vehicle hours",
    "place_km_change": "place-km",
    "fleet_change": "fleet",
    "total_change": "total",
}
_MONEY_HEADINGS = {
    "riders_money_change": "to riders",
    "operator_money_change": "to the operator",
    "net_money_change": "together",
}


@dataclass
class Ranking:
    """Takes scenarios one at a time, keeping only the riders of those that others are measured against.

    That is the base. Scenarios with other demand or cost weights form groups of their own, each measured
    against its first scenario.
    """

    references: dict[str, tuple[Riders, pd.Series]] = field(default_factory=dict)
    rows: list[dict[str, object]] = field(default_factory=list)

    def add(
        self,
        name: str,
        riders: Riders,
        figures: pd.DataFrame | None = None,
        operator_money: float = np.nan,
        doubtful_money: float = 0.0,
    ) -> None:
        """`figures` and `operator_money` compare it with the base, which comes first and has no figures.

        To be good value, it must save more than its noise and its `doubtful_money` together.
        """
        operator = pd.Series(0.0, index=_OPERATOR_FIGURES)
        cost_noise = lost_noise = 0.0
        if figures is not None:
            by_name = figures.set_index("figure")
            operator = by_name.change.reindex(_OPERATOR_FIGURES)
            cost_noise, lost_noise = by_name.noise[["cost_hours", "lost_riders"]]
        operator["operator_money"] = operator_money
        like = next((each for each, (other, _) in self.references.items() if riders.comparable(other)), name)
        reference, its_operator = self.references.setdefault(like, (riders, operator))
        sums = paired(reference, riders).sum()
        self.rows.append(
            {
                "scenario": name,
                "compared_with": like,
                "cost_hours_change": (sums.total_cost_scenario - sums.total_cost_base) / 60,
                "noise": 0.0 if like == name else cost_noise,
                **(operator - its_operator).add_suffix("_change"),
                "lost_riders": sums.lost_riders,
                "loses_riders": loses_riders(sums.lost_riders, lost_noise, sums.served_base),
                "doubtful_money": doubtful_money,
            }
        )

    def table(
        self, vehicle_hour_cost: float | None = None, value_of_time: float | None = None
    ) -> pd.DataFrame:
        rows = pd.DataFrame(self.rows)
        riders = rows.cost_hours_change * (value_of_time or np.nan)
        net = riders + rows.operator_money_change
        doubt = rows.noise * (value_of_time or 0) + rows.doubtful_money
        rows = rows.assign(
            riders_money_change=riders,
            net_money_change=net,
            good_value=(-net > doubt) & ~rows.loses_riders,
        )
        groups = rows.groupby("compared_with", sort=False)
        tables = [ranked(group, vehicle_hour_cost, value_of_time) for _, group in groups]
        return pd.concat(tables, ignore_index=True)[list(COLUMNS)].astype(COLUMNS)


def ranked(
    rows: pd.DataFrame, vehicle_hour_cost: float | None, value_of_time: float | None = None
) -> pd.DataFrame:
    """By riders' cost, with the operator's added where it has a price. Those that lose riders come last."""
    cost, hours = rows.cost_hours_change.to_numpy(), rows.vehicle_hours_change.to_numpy().round(9)
    loses = rows.loses_riders.to_numpy(bool)
    total = np.full(len(rows), np.nan)
    if vehicle_hour_cost is not None:
        total = cost + vehicle_hour_cost * hours
    elif value_of_time:
        total = rows.net_money_change.to_numpy() / value_of_time
    score = cost if np.isnan(total).all() else total
    no_worse = (cost[:, None] <= cost) & (hours[:, None] <= hours)
    beaten = (no_worse & ~no_worse.T)[~loses].any(axis=0)
    order = np.lexsort((hours, score, loses))
    rows = rows.assign(
        efficient=~beaten & ~loses,
        total_change=total,
        saving_per_vehicle_hour=np.where(loses, np.nan, ratio(-cost, hours)),
    ).iloc[order]
    noise = rows.noise.to_numpy()
    near = (np.abs(np.diff(score[order])) <= np.fmax(noise[1:], noise[:-1])) & ~np.diff(loses[order])
    return rows.assign(rank=np.arange(len(rows)) + 1, near_tie=np.r_[False, near])


def ranked_by(ranking: pd.DataFrame) -> str:
    """What decides the order: "money", "vehicle_hours" (weighed against riders' cost) or "riders"."""
    if ranking.net_money_change.notna().any():
        return "money"
    return "vehicle_hours" if ranking.total_change.notna().any() else "riders"


def ranking_text(ranking: pd.DataFrame, currency: str = "") -> str:
    basis = ranked_by(ranking)
    by = "riders' cost" if basis == "riders" else "riders' and operator's cost together"
    headings = {name: text for name, text in _HEADINGS.items() if (name, basis) != ("total_change", "money")}
    blocks = []
    for reference, group in ranking.groupby("compared_with", sort=False):
        if len(group) == 1:
            if reference != BASE:
                blocks.append(f"Not ranked: {reference}, as no other has its demand and cost weights.")
            continue
        apart = "" if reference == BASE else " (other demand or cost weights than the base)"
        blocks.append(f"Ranking by {by}: change against {reference}{apart}\n{_table(group, headings, True)}")
        if group[list(_MONEY_HEADINGS)].notna().any(axis=None):
            blocks.append(
                f"Change in cost, in {currency or 'money'}\n{_table(group, _MONEY_HEADINGS, False)}"
            )
    return "\n\n".join(blocks)


def _table(group: pd.DataFrame, headings: dict[str, str], with_remarks: bool) -> str:
    """The columns that hold anything."""
    shown = [name for name in headings if group[name].notna().any()]
    rows = [["", "", *(headings[name] for name in shown), ""]]
    for row in group.to_dict("records"):
        remarks = {
            "good value": row["good_value"],
            f"loses {amount(row['lost_riders'])} riders": row["loses_riders"],
            "within noise of the one above": row["near_tie"],
        }
        cells = [amount(row[name], signed=name != "noise") for name in shown]
        said = ", ".join(remark for remark, holds in remarks.items() if holds and with_remarks)
        rows.append([str(row["rank"]), row["scenario"], *cells, said])
    return aligned(rows, "><" + ">" * len(shown) + "<")
