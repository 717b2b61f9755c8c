"""Which of today's vehicles works which run: the least crowding at given loads, with no more of any kind."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.model.problem import Problem
from gtfs_seat.network.fleet import Duties, pools, vehicle_moves, vehicle_names
from gtfs_seat.optimisation.crowding import crowding_cost, crowding_units
from gtfs_seat.optimisation.programme import Programme
from gtfs_seat.optimisation.resources import Accounts

# GTFS route types of buses, which can move to any other bus route. Other vehicles keep to their own routes.
BUS_TYPES = [3, *range(200, 210), *range(700, 717)]
PLACES = ["seats", "standing"]


def vehicle_edits(
    problem: Problem, runs: pd.DataFrame, accounts: Accounts, wanted: np.ndarray, price: float, seconds: float
) -> list[dict[str, Any]]:
    """Edits of the `movable` runs, given the riders who want each call. Each run changed must gain `price`.

    A run may get a smaller vehicle only if it is `known`: in the hours for which demand is given.
    """
    timetable = problem.timetable
    runs = runs.assign(
        vehicle=vehicle_names(timetable),
        type=runs.route_id.map(timetable.routes.set_index("route_id").route_type),
    )[runs.route_id.isin(accounts.routes)]
    sizes = runs.drop_duplicates("vehicle").set_index("vehicle")[PLACES]
    units, run = crowding_units(problem), timetable.calls.run.to_numpy()
    costs = {
        name: np.bincount(run, crowding_cost(problem, wanted, size.to_numpy()[:, None], units)) / price
        for name, size in sizes.iterrows()
    }
    today = accounts.usage(timetable)
    programme = Programme()
    fleet = {kind: programme.rows(1, most=count) for kind, count in today.fleet.items()}
    alike = replace(timetable, runs=timetable.runs.assign(vehicle="any"))
    choices = []
    for _, own, duties in pools(alike, accounts.share):
        if own.index[0] not in runs.index:
            continue
        duty, own = own.duty.to_numpy(), runs.loc[own.index]
        mode = int(own.type.min())
        names = sorted(
            {name for kind, name in fleet if kind == mode} if mode in BUS_TYPES else set(own.vehicle)
        )
        if len(names) == 1 and sum(kind == mode for kind, _ in fleet) == 1:
            continue
        is_free = (np.bincount(duty, ~own.movable) == 0) & (
            own.vehicle.groupby(duty).nunique() == 1
        ).to_numpy()
        one_each, taken = programme.rows(len(is_free), 1, 1), []
        for name in names:
            changes = np.bincount(duty, own.vehicle != name)
            gain = np.bincount(duty, costs[name][own.index]) * is_free
            is_stripped = (own[PLACES] > sizes.loc[name]).any(axis=1) & ~own.known
            allowed = np.where(is_free, np.bincount(duty, is_stripped) == 0, changes < np.bincount(duty))
            taken.append(programme.variables(gain + changes, allowed, True))
            programme.add(one_each, taken[-1])
            if (mode, name) in fleet:
                _count_vehicles(programme, fleet[mode, name], taken[-1], duties, accounts.layover)
        choices.append((own[is_free[duty]], duty[is_free[duty]], np.array(names), np.array(taken)))
    if not choices or (values := programme.solve(seconds)) is None:
        return []
    given = pd.concat(
        own.assign(new=names[values[taken].argmax(axis=0)[duty]]) for own, duty, names, taken in choices
    )
    return [
        {
            "kind": "vehicle",
            "route_id": route,
            "trip_id": own.run_id.tolist(),
            **_keys(problem, name, sizes.loc[name]),
        }
        for (route, name), own in given[given.new != given.vehicle].groupby(["route_id", "new"])
    ]


def _count_vehicles(
    programme: Programme, row: np.ndarray, taken: np.ndarray, duties: Duties, layover: float
) -> None:
    """Add to `row` the vehicles that start a `taken` duty without having ended another."""
    count = len(taken)
    tail, head = vehicle_moves(duties, layover)
    moving, fresh = programme.variables(np.zeros(len(tail))), programme.variables(np.zeros(count))
    balance = programme.rows(2 * count, least=0)
    programme.add(balance[tail], moving, -1)
    programme.add(balance[head], moving)
    programme.add(balance[:count], taken)
    programme.add(balance[count:], taken, -1)
    programme.add(balance[count:], fresh)
    programme.add(row, fresh)


def _keys(problem: Problem, name: str, size: pd.Series) -> dict[str, Any]:
    listed = problem.vehicles[problem.vehicles.vehicle == name]
    if len(listed) and (listed[PLACES].iloc[-1] == size).all():
        return {"vehicle": name}
    return {key: int(count) if count.is_integer() else float(count) for key, count in size.items()}
