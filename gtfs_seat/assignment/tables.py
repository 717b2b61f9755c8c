"""The tables of `Flows`, from a solution."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gtfs_seat.assignment.journeys import MEANS, Journeys, follow, ride_table
from gtfs_seat.assignment.reasons import GAVE_UP, add_reason
from gtfs_seat.assignment.setup import CoreInput, Setup
from gtfs_seat.core.chances import CERTAIN, CLOSED, OPEN, SLIVER
from gtfs_seat.core.costs import MADE
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.network import Network
from gtfs_seat.core.state import Solution
from gtfs_seat.model.timetable import empty_table

SEGMENT_VALUES = [
    *("seated", "standing", "boardings", "alightings", "denied", "wait_minutes", "seated_boardings"),
    *("seat_chance", "board_chance", "minutes_for_seat", "minutes_to_board"),
]
JOURNEY_COLUMNS = {
    "row": "int64",
    "riders": "float64",
    "served": "bool",
    "departure": "int64",
    "arrival": "int64",
}
RIDE_COLUMNS = {"journey": "int64", "from_call": "int64", "to_call": "int64", "stayed_on": "bool"}
# In long queues a strategy has dozens of visits, and a region's would not all fit in memory.
STRATEGIES_AT_ONCE = 100_000


def no_segments() -> pd.DataFrame:
    return empty_table({"call": "int64"} | dict.fromkeys(SEGMENT_VALUES, "float64"))


def _chance_columns(net: Network, chances: np.ndarray, boarding_seats: np.ndarray) -> dict[str, np.ndarray]:
    """For a rider who comes in the last interval. `boarding_seats` serves the model that has no seats."""
    now, rules = net.segments["departs"], net.rules
    fill_at, seat_at = chances["fill_at"], chances["seat_at"]
    board = np.where(fill_at == now, chances["fill_share"], fill_at > now)
    remaining = net.segments["arrives"][net.segments["chain_end"] - 1] - now
    urge = np.sqrt(rules.remaining_weight * remaining.astype(float) ** 2 + rules.base_stimulus)
    seat = np.where(seat_at == now, np.minimum(1.0, chances["seat_rate"] * urge), seat_at > now)

    def lead(threshold: np.ndarray, sure: np.ndarray) -> np.ndarray:
        minutes = np.where(threshold == OPEN, 0.0, (now - threshold + ~sure) * rules.delta)
        return np.where(threshold == CLOSED, np.nan, minutes)

    to_board = lead(fill_at, chances["fill_share"] >= 1.0)
    for_seat = np.maximum(lead(seat_at, chances["seat_rate"] >= CERTAIN), to_board)
    if rules.blind:
        seat, for_seat = boarding_seats, np.where(boarding_seats < 1.0, np.nan, to_board)
    return {
        "seat_chance": board * seat,
        "board_chance": board,
        "minutes_for_seat": for_seat,
        "minutes_to_board": to_board,
    }


def _places_taken(net: Network, load: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The riders seated, those standing, and the share seated."""
    seats, places = net.segments["seats"], net.segments["places"]
    if (load > places + 1e-6 * np.maximum(1.0, places)).any():
        raise AssertionError(
            "A vehicle is over its capacity. This is a fault in gtfs-seat; please report it."
        )
    load = np.where(load < SLIVER, 0.0, np.minimum(load, places))
    seated = np.minimum(load, seats)
    standing = np.where(load - seated < SLIVER, 0.0, np.minimum(load - seated, places - seats))
    return seated, standing, np.divide(seated, load, out=(seats > 0) * 1.0, where=standing > 0)


def _visit_sums(
    net: Network, part: Solution, journeys: Journeys, seated_share: np.ndarray
) -> dict[str, np.ndarray]:
    """By segment."""
    visits, size = journeys.visits, len(net.segments)
    flow = part.flow[visits["strategy"]]
    made, riders = visits["kind"] == MADE, flow * visits["boarded"]
    board = visits["board"].astype(np.intp)
    sits = seated_share[board] if net.rules.blind else visits["seated"]
    failed = np.maximum(0.0, visits["tried"] - visits["boarded"])
    return {
        "boardings": np.bincount(board, riders * made, size),
        "alightings": np.bincount(visits["alight"], riders * made, size),
        "denied": np.bincount(board, flow * made * failed, size),
        "wait_minutes": np.bincount(board, riders * journeys.wait_minutes, size),
        "seated_boardings": np.bincount(board, riders * made * sits, size),
    }


class Tables(NamedTuple):
    segments: pd.DataFrame
    demand: pd.DataFrame
    journeys: pd.DataFrame
    rides: pd.DataFrame
    excess: np.ndarray  # by strategy


def _followed(
    setup: Setup, core_input: CoreInput, solution: Solution, threads: Threads
) -> Iterator[tuple[Solution, Journeys]]:
    """The solution in parts, each with its journeys."""
    part_of = np.arange(len(solution.flow)) // STRATEGIES_AT_ONCE
    for number in range(part_of.max(initial=0) + 1):
        part = solution.only(part_of == number)
        yield part, follow(setup.problem, core_input, part, threads)


def _with_rows(
    core_input: CoreInput, part: Solution, journeys: Journeys
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `ends` and `by_strategy` of `demand_table`."""
    group = part.pool.strategies["group"]
    row, strategy = core_input.groups.row[group], journeys.ends["strategy"].to_numpy()
    ends = journeys.ends.assign(row=row[strategy], riders=part.flow[strategy] * journeys.ends["chance"])
    excess = np.maximum(0.0, journeys.cost - part.best[group])
    totals = {"row": row, "total_cost": part.flow * journeys.cost, "excess_cost": part.flow * excess}
    return ends, pd.DataFrame(totals)


def _joined(parts: Iterable[tuple[pd.DataFrame, ...]]) -> list[pd.DataFrame]:
    return [pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)]


def tabulate_demand(
    setup: Setup, core_input: CoreInput, solution: Solution, threads: Threads
) -> pd.DataFrame:
    """The `demand` of `tabulate` alone."""
    parts = (_with_rows(core_input, *each) for each in _followed(setup, core_input, solution, threads))
    return demand_table(setup, *_joined(parts))


def tabulate(setup: Setup, core_input: CoreInput, solution: Solution, threads: Threads) -> Tables:
    supply = core_input.supply
    seated, standing, seated_share = _places_taken(supply.net, solution.load)
    sums: dict[str, np.ndarray] = {}
    parts, so_far = [], 0
    for part, journeys in _followed(setup, core_input, solution, threads):
        own = _visit_sums(supply.net, part, journeys, seated_share)
        sums = {name: sums.get(name, 0.0) + values for name, values in own.items()}
        rides = ride_table(setup.problem, supply, journeys)
        rides["journey"] += so_far
        so_far += len(journeys.ends)
        parts.append((*_with_rows(core_input, part, journeys), rides))

    columns = {"call": supply.call, "seated": seated, "standing": standing, **sums}
    columns |= _chance_columns(supply.net, solution.chances, seated_share)
    order = np.argsort(supply.call, kind="stable")
    segments = pd.DataFrame({name: values[order] for name, values in columns.items()}, copy=False)
    ends, by_strategy, rides = _joined(parts)
    demand = demand_table(setup, ends, by_strategy)
    return Tables(segments, demand, ends[list(JOURNEY_COLUMNS)], rides, by_strategy["excess_cost"].to_numpy())


def demand_table(
    setup: Setup, ends: pd.DataFrame | None = None, by_strategy: pd.DataFrame | None = None
) -> pd.DataFrame:
    """`ends` are the journeys with their `row` and `riders`; `by_strategy` has `row` and the cost totals."""
    trips = setup.problem.demand["trips"].to_numpy()
    size, unserved, reason = len(trips), setup.unserved.copy(), setup.reason.copy()
    columns = {name: np.full(size, np.nan) for name in MEANS}
    columns |= {name: np.zeros(size) for name in ("turned_back", "total_cost", "excess_cost")}
    arrived: np.ndarray = np.zeros(size)
    if ends is not None and by_strategy is not None:
        row, riders, served = (ends[name].to_numpy() for name in ("row", "riders", "served"))
        gave_up = np.bincount(row, riders * ~served, size)
        unserved += gave_up
        add_reason(reason, np.flatnonzero(gave_up > 0), GAVE_UP)
        arriving = riders * served
        arrived = np.bincount(row, arriving, size)
        for name in MEANS:
            total = np.bincount(row, arriving * ends[name].to_numpy(), size)
            np.divide(total, arrived, out=columns[name], where=arrived > 0)
        columns["turned_back"] = np.bincount(row, riders * ends["turned_back"].to_numpy(), size)
        for name in ("total_cost", "excess_cost"):
            columns[name] = np.bincount(by_strategy["row"], by_strategy[name], size)
    unserved = np.where(arrived > 0, np.minimum(unserved, trips), trips)
    reason[unserved == 0] = ""
    counts = {"served": trips - unserved, "unserved": unserved, "reason": pd.array(reason, dtype="str")}
    return pd.DataFrame(counts | columns, copy=False)
