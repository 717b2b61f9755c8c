"""The riders of two results side by side, so that neither gains by leaving some of them unserved.

A result's mean cost covers only the riders whom it serves, and falls if it drops those with costly
journeys. So a rider who is served on one side only is charged, on the other, the dearer of the two sides'
costs for that row of the demand, plus the penalty for giving up. Riders served on neither are left out.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.model.parameters import Parameters
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.summary import knows_desired_times

SIDES = ("base", "scenario")
PAIR = ["origin", "destination"]
MINUTES = ["standing_minutes", "wait_minutes", "schedule_minutes", "turn_up_share"]
_ROW = [*PAIR, "group", "arrive", "start_seconds", "end_seconds"]
# Shares of a row that differ by less than this differ only by rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Riders:
    """What comparing needs of a result's riders: sums by row of the demand, and how cost was measured."""

    sums: pd.DataFrame
    parameters: Parameters
    desired_times: bool

    @classmethod
    def of(cls, result: Result) -> "Riders":
        return cls.from_demand(result.demand, result.parameters)

    @classmethod
    def from_demand(cls, demand: pd.DataFrame, parameters: Parameters) -> "Riders":
        totals = {name: (demand[name] * demand.served).fillna(0.0) for name in ("cost", *MINUTES)}
        columns = ["trips", "served", "unserved", "excess_cost", *totals]
        sums = demand.assign(**totals).groupby(_ROW)[columns].sum()
        return cls(sums, parameters, knows_desired_times(demand))

    def same_demand(self, other: "Riders") -> bool:
        mine, theirs = self.sums.trips.align(other.sums.trips, fill_value=0.0)
        return bool(np.allclose(mine, theirs, rtol=_ROUNDING, atol=0))

    def same_costs(self, other: "Riders") -> bool:
        """Whether one journey would cost the same on both sides."""
        mine, theirs = (
            (each.cost, each.time.delta, each.time.slice, each.seats.model == "blind")
            for each in (self.parameters, other.parameters)
        )
        return mine == theirs and self.desired_times == other.desired_times

    def comparable(self, other: "Riders") -> bool:
        return self.same_costs(other) and self.same_demand(other)


def paired(base: Riders, scenario: Riders) -> pd.DataFrame:
    """Sums for each origin and destination: `lost_riders`, and others ending in `_base` and `_scenario`.

    `total_cost` includes the charges, and `costed` is the riders whom it covers.
    """
    tables = [base.sums, scenario.sums]
    if not (tables[0].index.equals(tables[1].index) or base.same_demand(scenario)):
        tables = [table.groupby(PAIR).sum() for table in tables]
    tables = list(tables[0].align(tables[1], axis=0, fill_value=0.0))
    shares = [np.nan_to_num(ratio(table.served, table.trips)) for table in tables]
    journey = np.maximum(*(np.nan_to_num(ratio(table.cost, table.served)) for table in tables))
    charge = journey + max(base.parameters.cost.give_up, scenario.parameters.cost.give_up)
    columns: dict[str, pd.Series] = {}
    for side, table, share in zip(SIDES, tables, shares, strict=True):
        missing = np.maximum(*shares) - share
        missing = np.where(missing > _ROUNDING, missing, 0.0) * table.trips
        table = table.assign(total_cost=table.cost + missing * charge, costed=table.served + missing)
        columns |= {f"{name}_{side}": table[name] for name in table.columns.drop("cost")}
    # A larger demand must not hide that a smaller share of it is served.
    lost = np.maximum(tables[0].served - tables[1].served, (shares[0] - shares[1]) * tables[1].trips)
    columns["lost_riders"] = lost.where(lost > _ROUNDING * tables[0].trips, 0.0)
    sums = pd.DataFrame(columns).groupby(PAIR).sum()
    for side, riders in zip(SIDES, (base, scenario), strict=True):
        if not riders.desired_times:
            sums[[f"schedule_minutes_{side}", f"turn_up_share_{side}"]] = np.nan
    return sums
