"""Strategies in use, in the user's terms."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gtfs_seat.assignment.groups import NO_SAMPLE
from gtfs_seat.assignment.journeys import Journeys, standing_share
from gtfs_seat.assignment.setup import CoreInput
from gtfs_seat.core.chances import still_standing
from gtfs_seat.core.costs import MADE
from gtfs_seat.core.state import Solution
from gtfs_seat.model.clock import clock
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.strategy import Attempt, Strategy

STRATEGY_COLUMNS = [
    *("row", "slice", "start", "flow", "cost", "best_cost", "sit_ratio"),
    *("seated_minutes", "standing_minutes", "wait_minutes", "description", "strategy"),
    *("sample", "turns_up"),
]
ARC_KEY = ["strategy", "run_id", "stop_sequence", "from_stop_id", "to_stop_id"]
ARC_COLUMNS = [
    *ARC_KEY,
    "seated",
    "standing",
    "denied",
    "success_to_sit",
    "success_to_stand",
    "failure_to_board",
]


class Described(NamedTuple):
    strategies: pd.DataFrame
    arcs: Callable[[], pd.DataFrame]


def nothing_described() -> Described:
    return Described(pd.DataFrame(columns=STRATEGY_COLUMNS), lambda: pd.DataFrame(columns=ARC_COLUMNS))


class _Names:
    """The user's ids of the network's segments."""

    def __init__(self, problem: Problem, core_input: CoreInput) -> None:
        timetable, call = problem.timetable, core_input.supply.call
        self.run = timetable.runs["run_id"].to_numpy()[timetable.calls["run"].to_numpy()[call]]
        self.sequence = timetable.calls["stop_sequence"].to_numpy()[call]
        stop_id, segments = timetable.stops["stop_id"].to_numpy(), core_input.supply.net.segments
        self.first, self.second = stop_id[segments["from_stop"]], stop_id[segments["to_stop"]]

    def attempts(self, attempts: np.ndarray, index: int) -> tuple[Attempt, ...]:
        listed = []
        while not (stored := attempts[index])["missed"]:
            then = self.attempts(attempts, index + stored["then"]) if stored["then"] else None
            board = stored["board"]
            if then != ():  # an empty list would read as having arrived
                listed.append(
                    Attempt(self.run[board], self.first[board], self.second[stored["alight"]], then or ())
                )
            if stored["last"]:
                break
            index += 1
        return tuple(listed)


def _arc_rows(
    names: _Names, core_input: CoreInput, solution: Solution, visits: np.ndarray
) -> Iterator[tuple]:
    """For one rider of a strategy: the chance of sitting, of standing and of being denied, and the part of
    the denied who then find no other vehicle of the same moment."""
    net = core_input.supply.net
    moment, shared = net.segments["moment"], standing_share(net, solution.load)
    for index in np.flatnonzero(visits["kind"] == MADE).tolist():
        visit, after = visits[index], visits[min(index + 1, len(visits) - 1)]
        board, boarded = int(visit["board"]), visit["boarded"]
        denied = max(0.0, visit["tried"] - boarded)
        moves_over = after["kind"] == MADE and moment[after["board"]] == moment[board]
        stands = np.empty(visit["alight"] - board + 1 if boarded > 0 else 1)
        still_standing(net, solution.chances, board, int(visit["alight"]), stands)
        stands = shared[board : board + len(stands)] if net.rules.blind else stands * (1.0 - visit["seated"])
        for segment, chance in enumerate(stands, board):
            key = names.run[segment], names.sequence[segment], names.first[segment], names.second[segment]
            chances = boarded * (1 - chance), boarded * chance, denied, 0.0 if moves_over else denied
            yield visit["strategy"], *key, moment[segment], *chances
            denied = 0.0


def _arcs(
    names: _Names, core_input: CoreInput, solution: Solution, journeys: Journeys, number: np.ndarray
) -> pd.DataFrame:
    """Equations 16 to 18, out of the strategy's riders at the stop and time being left."""
    rows = _arc_rows(names, core_input, solution, journeys.visits)
    arcs = pd.DataFrame(rows, columns=[*ARC_KEY, "moment", "sit", "stand", "denied", "left"])
    arcs = arcs.groupby([*ARC_KEY, "moment"], as_index=False, sort=False).sum()
    present = (
        (arcs["sit"] + arcs["stand"] + arcs["left"])
        .groupby([arcs["strategy"], arcs["moment"]])
        .transform("sum")
    )
    flow = solution.flow[arcs["strategy"].to_numpy(int)]
    return arcs.assign(
        strategy=number[arcs["strategy"].to_numpy(int)],
        seated=flow * arcs["sit"],
        standing=flow * arcs["stand"],
        denied=flow * arcs["denied"],
        success_to_sit=arcs["sit"] / present,
        success_to_stand=arcs["stand"] / present,
        failure_to_board=arcs["left"] / present,
    )[ARC_COLUMNS]


def describe(
    problem: Problem, core_input: CoreInput, solution: Solution, journeys: Journeys, number: np.ndarray
) -> Described:
    """`number` labels the strategies. The sit ratio is time seated over time standing or waiting."""
    names, net, ends = _Names(problem, core_input), core_input.supply.net, journeys.ends
    stored = solution.pool.strategies
    group = stored["group"]
    leaves = (stored["queued"] - net.walks["steps"][stored["walk"]]) * net.rules.delta * 60
    table = pd.DataFrame(
        {
            "row": core_input.groups.row[group],
            "slice": core_input.groups.slice[group],
            "sample": core_input.groups.sample[group],
            "turns_up": core_input.groups.turns_up[group],
            "start": [clock(time) for time in leaves],
            "flow": solution.flow,
            "cost": journeys.cost,
            "best_cost": solution.best[group],
        },
        index=pd.Index(number, name="number"),
    )
    for name in ("seated_minutes", "standing_minutes", "wait_minutes"):
        table[name] = np.bincount(ends["strategy"], ends["chance"] * ends[name], len(table))
    table["sit_ratio"] = table["seated_minutes"] / (table["standing_minutes"] + table["wait_minutes"])
    table["strategy"] = [
        Strategy(
            row.row,
            row.flow,
            names.attempts(solution.pool.attempts, first),
            row.start,
            row.slice,
            None if row.sample == NO_SAMPLE else row.sample,
        )
        for row, first in zip(table.itertuples(), stored["first"], strict=True)
    ]
    table["description"] = [str(strategy) for strategy in table["strategy"]]
    return Described(
        table[STRATEGY_COLUMNS].sort_values(["row", "slice", "sample"], kind="stable"),
        lambda: _arcs(names, core_input, solution, journeys, number),
    )
