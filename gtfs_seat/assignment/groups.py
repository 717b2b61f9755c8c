"""A demand table spread over slices, as the core's groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.assignment.supply import Supply, intervals
from gtfs_seat.core.demand import FOREVER, GROUP, TARGET, Demand
from gtfs_seat.core.network import changes_at, starts
from gtfs_seat.core.simd import LANES
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Parameters

MAX_GROUPS = 50_000_000


@dataclass(frozen=True)
class Groups:
    """Each group's `row` of the demand table, and which `slice` of that row it is."""

    demand: Demand
    row: np.ndarray
    slice: np.ndarray


def _slices(table: pd.DataFrame, rows: np.ndarray, parameters: Parameters) -> tuple[np.ndarray, ...]:
    """Row, number, first and last interval, and riders of each slice. A slice stops short of the next."""
    delta = parameters.time.delta
    start, end, trips = (table[name].to_numpy()[rows] for name in ("start", "end", "trips"))
    if parameters.time.slice == 0:
        return rows, np.zeros_like(rows), intervals(start, delta), intervals(end, delta), trips
    length = 60 * max(parameters.time.slice, delta)
    count = np.maximum(1, np.ceil((end - start) / length - 1e-9)).astype(np.int64)
    if count.sum() > MAX_GROUPS:
        raise InputError(
            f"The demand spreads into {count.sum():,} groups, and the limit is {MAX_GROUPS:,}. "
            "Raise time.slice, or assign a shorter period."
        )
    of = np.repeat(np.arange(len(rows)), count)
    number = np.arange(len(of)) - np.repeat(np.cumsum(count) - count, count)
    opens = start[of] + number * length
    closes = np.minimum(opens + length, end[of])
    share = np.divide(closes - opens, (end - start)[of], out=np.ones(len(of)), where=count[of] > 1)
    first = intervals(opens, delta)
    return rows[of], number, first, np.maximum(first, intervals(closes, delta) - 1), trips[of] * share


def _salt(seed: int, *columns: np.ndarray) -> np.ndarray:
    """A number that breaks a group's ties. It comes from what the group is, not from its row."""
    salt = np.full(len(columns[0]), seed % 2**64, np.uint64)
    for column in columns:
        salt = (salt ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        salt ^= salt >> np.uint64(29)
    return salt >> np.uint64(33)


def build_groups(table: pd.DataFrame, rows: np.ndarray, supply: Supply, parameters: Parameters) -> Groups:
    """The groups of the given `rows`, in an order that does not depend on the table's."""
    delta, horizon = parameters.time.delta, int(parameters.time.horizon / parameters.time.delta + 1e-9)
    row, number, first, last, riders = _slices(table, rows, parameters)
    origin, destination = (supply.places.get_indexer(table[end])[row] for end in ("origin", "destination"))
    arrive = table["arrive"].to_numpy()[row]

    def rate(name: str, applies: np.ndarray) -> np.ndarray:
        return table[name].fillna(getattr(parameters.cost, name)).to_numpy()[row] * delta * applies

    # Targets with the same window share a scan, as it covers the same hours.
    goals = {
        "last": np.where(arrive, last + horizon, FOREVER),
        "first": np.where(arrive, first - horizon, -FOREVER),
        "place": destination,
        "early": rate("early", arrive),
        "late": rate("late", arrive),
        "start": first * arrive,
        "end": last * arrive,
    }
    by_goal = np.lexsort([goals[name] for name in ("late", "early", "place", "first", "last")])
    new = changes_at(*(values[by_goal] for values in goals.values()))
    target = np.empty(len(row), np.int64)
    target[by_goal] = np.cumsum(new) - 1
    targets = np.zeros(new.sum(), TARGET)
    for name, values in goals.items():
        targets[name] = values[by_goal[new]]

    fields = {
        "origin": origin,
        "target": target,
        "start": np.where(arrive, -FOREVER, first),
        "end": np.where(arrive, FOREVER, last),
        "shift": rate("shift", ~arrive),
        "leave_early": rate("leave_early", arrive),
        "riders": riders,
    }
    order = np.lexsort([*reversed(fields.values()), target // LANES])
    fields["horizon"] = horizon * ~arrive
    fields["salt"] = _salt(parameters.solver.seed, origin, destination, first)
    groups = np.zeros(len(row), GROUP)
    for name, values in fields.items():
        groups[name] = values[order]
    demand = Demand(targets, groups, starts(target // LANES, -(-len(targets) // LANES)))
    return Groups(demand, row[order], number[order])
