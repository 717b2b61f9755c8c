"""What the operator runs, by route and vehicle, and what that costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.analysis.figures import operated, run_figures
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.fleet import EVERY_ROUTE, least_fleet, sharing_routes, vehicle_names
from gtfs_seat.results import Result
from gtfs_seat.results.loads import route_names
from gtfs_seat.scenarios.money import UnitCosts
from gtfs_seat.scenarios.study import Settings

POOL = ["routes", "vehicle"]
MEASURES = ["runs", "vehicle_hours", "vehicle_km", "place_km", "fleet", "operating_cost"]
FLEET_COLUMNS = {
    **dict.fromkeys(POOL, "str"),
    **{f"{name}{suffix}": "float64" for name in MEASURES for suffix in ("", "_change")},
}


@dataclass(frozen=True)
class Operation:
    """One side of a comparison. `pools` is from `run_pools`, and `fleet` from `day_fleet`."""

    result: Result
    pools: pd.DataFrame
    fleet: pd.DataFrame


def run_pools(problem: Problem, settings: Settings) -> pd.DataFrame:
    """The `routes` and `vehicle` of each run, by its id."""
    return _named_pools(problem, settings)[POOL].set_axis(problem.timetable.runs.run_id)


def day_fleet(problem: Problem, settings: Settings) -> pd.DataFrame:
    """The whole day's `fleet` and `vehicle_hours`, by `routes` and `vehicle`."""
    table = least_fleet(problem.timetable, settings.layover, settings.share_vehicles)
    names = _named_pools(problem, settings).drop_duplicates(["route_ids", "own_name"])
    table = table.rename(columns={"routes": "route_ids", "vehicle": "own_name"}).merge(names)
    return table.groupby(POOL)[["fleet", "vehicle_hours"]].sum()


def fleet_table(base: Operation, scenario: Operation, costs: UnitCosts | None) -> pd.DataFrame:
    """The scenario's rows of a study's `fleet` table. They add up to the comparison's figures."""
    sides = zip((base, scenario), operated(base.result, scenario.result), strict=True)
    before, after = (_by_pool(segments, side, side.fleet.fleet) for side, segments in sides)
    before, after = (_costed(table, costs) for table in before.align(after, axis=0, fill_value=0.0))
    return after.join((after - before).add_suffix("_change")).reset_index()[list(FLEET_COLUMNS)]


def riderless_cost_change(base: Operation, scenario: Operation, costs: UnitCosts) -> float:
    """The part of the change in operating cost that is for runs outside the demand's hours."""
    rows = operated(base.result, scenario.result)
    ridden = pd.concat([segments.run_id[segments.counted] for segments in rows]).unique()
    before, after = (
        sum(costs.cost(_by_pool(segments[~segments.run_id.isin(ridden)], side, 0 * side.fleet.fleet)))
        for side, segments in zip((base, scenario), rows, strict=True)
    )
    return after - before


def _by_pool(segments: pd.DataFrame, side: Operation, fleet: pd.Series) -> pd.DataFrame:
    runs = run_figures(segments).assign(runs=1.0).join(side.pools)
    return runs.groupby(POOL)[MEASURES[:4]].sum().join(fleet, how="outer").fillna(0.0)


def _costed(table: pd.DataFrame, costs: UnitCosts | None) -> pd.DataFrame:
    return table.assign(operating_cost=np.nan if costs is None else costs.cost(table))


def _named_pools(problem: Problem, settings: Settings) -> pd.DataFrame:
    """Each run's pool as `least_fleet` calls it (`route_ids`, `own_name`), and as a study does."""
    timetable, runs = problem.timetable, problem.timetable.runs
    route_ids, own_name = sharing_routes(timetable, settings.share_vehicles), vehicle_names(timetable)
    names = dict(zip(timetable.routes.route_id, route_names(timetable), strict=True))
    labels = {}
    for pool, members in runs.route_id.groupby(route_ids).unique().items():
        # A group keeps its name in a scenario that closes one of its routes.
        groups = [group for group in settings.share_vehicles if {EVERY_ROUTE, *members} & set(group)]
        ids = sorted(set(members).union(*groups))
        labels[pool] = "all routes" if EVERY_ROUTE in ids else ", ".join(names.get(id_, id_) for id_ in ids)
    # A run that was given only its places is taken for the one listed vehicle that has those.
    size = ["seats", "standing"]
    listed = runs[size].merge(problem.vehicles.drop_duplicates(size, keep=False), how="left").vehicle
    has_name = own_name.isin(runs.get("vehicle", []))
    vehicle = own_name.where(has_name | listed.isna(), listed)
    return pd.DataFrame(
        {"route_ids": route_ids, "own_name": own_name, "routes": route_ids.map(labels), "vehicle": vehicle}
    )
