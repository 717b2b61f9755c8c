"""An estimated demand, as the ordinary table that `--demand` reads."""

import os

import numpy as np
import pandas as pd

from gtfs_seat.adapters.files import replacing
from gtfs_seat.analysis.fit_uses import FACT
from gtfs_seat.model.problem import Problem
from gtfs_seat.results.hours import clock_times

_OWN_VALUES = ("early", "late", "leave_early", "shift", "planning")


def demand_table(problem: Problem) -> pd.DataFrame:
    """Only the columns that hold something. `fitted_to` names the counts that went into it."""
    rows = problem.demand
    table = rows[["origin", "destination", "trips"]].copy()
    for side, chosen in (("depart", ~rows["arrive"]), ("arrive", rows["arrive"])):
        for name, end in (("from", "start"), ("to", "end")):
            if chosen.any():
                table[f"{side}_{name}"] = pd.Series(clock_times(rows[end]), rows.index).where(chosen, "")
    if (rows["group"] != "").any():
        table["group"] = rows["group"]
    for name in _OWN_VALUES:
        if name in rows and not np.isnan(rows[name]).all():
            table[name] = rows[name]
    return table.assign(**{FACT: problem.facts.get(FACT, "")})


def write_demand(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    with replacing(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")
