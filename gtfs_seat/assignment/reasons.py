"""Why riders are not served."""

import numpy as np
import pandas as pd

from gtfs_seat.assignment.supply import Supply
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import same_place

SAME_PLACE = "same stop or zone at both ends"
NO_STOP = "no stop in reach of the {}"
NO_SERVICE = "no service at the {} in the period"
NO_JOURNEY = "no journey within {:g} minutes of the window"
GAVE_UP = "gave up after the last vehicle was full"


def row_reasons(problem: Problem, links: pd.DataFrame, supply: Supply | None) -> np.ndarray:
    """Why each row cannot be assigned at all, or ""."""
    demand = problem.demand
    reason = demand["reason"].to_numpy(object, copy=True)
    undecided = (demand["reason"] == "").to_numpy(copy=True)

    def rule_out(rows: np.ndarray, why: str) -> None:
        reason[rows & undecided] = why
        undecided[rows] = False

    rule_out(same_place(problem), SAME_PLACE)
    for end, way in (("origin", "access"), ("destination", "egress")):
        rule_out(~among(demand[end], links["place"][links[way]]), NO_STOP.format(end))
    for end, way in (("origin", "access_start"), ("destination", "egress_start")):
        served = supply.places[np.diff(getattr(supply.net, way)) > 0] if supply else []
        rule_out(~among(demand[end], served), NO_SERVICE.format(end))
    return reason


def add_reason(reason: np.ndarray, rows: np.ndarray, why: str) -> None:
    reason[rows] = [f"{old}; {why}" if old else why for old in reason[rows]]
