"""Loads strategies that the user has written."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gtfs_seat.assignment.groups import NO_SAMPLE
from gtfs_seat.assignment.outcome import Assignment, Log
from gtfs_seat.assignment.setup import CoreInput, set_up
from gtfs_seat.assignment.solving import working
from gtfs_seat.assignment.supply import intervals
from gtfs_seat.core.network import NONE
from gtfs_seat.core.state import State
from gtfs_seat.core.strategies import ATTEMPT, STRATEGY, pool_of
from gtfs_seat.model.clock import DAY, parse_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.strategy import Attempt, Strategy


def _fault(message: str) -> InputError:
    return InputError(message, code="bad_strategy")


class _Translator:
    """Turns strategies into the core's records. Its errors say what cannot be done as written."""

    def __init__(self, problem: Problem, core_input: CoreInput) -> None:
        self.net, self.groups = core_input.supply.net, core_input.groups
        timetable = problem.timetable
        run = timetable.runs["run_id"].to_numpy()[timetable.calls["run"].to_numpy()[core_input.supply.call]]
        self.segments_of = pd.Series(run).groupby(run).indices
        self.stop_id = timetable.stops["stop_id"].to_numpy()
        keys = zip(
            *(each.tolist() for each in (self.groups.row, self.groups.slice, self.groups.sample)), strict=True
        )
        self._groups = {key: group for group, key in enumerate(keys)}
        self.attempts: list[list[int]] = []

    def group_of(self, strategy: Strategy) -> int:
        sample = NO_SAMPLE if strategy.sample is None else strategy.sample
        return self._groups.get((strategy.row, strategy.slice, sample), NONE)

    def ride(self, attempt: Attempt, ready: float) -> tuple[int, int]:
        """Where a run calls at a stop twice, the ride is the shortest that the rider is in time for."""
        segments, rides = self.net.segments, []
        if attempt.run_id not in self.segments_of:
            raise _fault(f"no run {attempt.run_id!r} operates in the period.")
        for board in self.segments_of[attempt.run_id]:
            if self.stop_id[segments["from_stop"][board]] == attempt.board:
                ahead = segments[board : segments["chain_end"][board]]
                there = (self.stop_id[ahead["to_stop"]] == attempt.alight) & (ahead["node"] != NONE)
                rides += [(segments["departs"][board] < ready, step, board) for step in np.flatnonzero(there)]
        if not rides:
            raise _fault(f"{attempt.run_id} takes nobody from {attempt.board} to {attempt.alight}.")
        _, step, board = min(rides)
        return board, board + step

    def walk_to(self, walks: range, boards: list[int]) -> tuple[int, list[int]]:
        """The quickest walk to a queue that offers all the departures, and their slots there."""
        for walk in sorted(walks, key=lambda walk: tuple(self.net.walks[["steps", "cost"]][walk])):
            queue = self.net.walks["queue"][walk]
            first = self.net.queue_start[queue]
            offered = self.net.slots["segment"][first : self.net.queue_start[queue + 1]].tolist()
            if set(boards) <= set(offered):
                return walk, [first + offered.index(board) for board in boards]
        raise _fault("a list must be at one stop, where the rider can get to and is allowed to board.")

    def add_list(self, listed: Sequence[Attempt], walks: range, place: int, ready: float) -> tuple[int, int]:
        """Store a list and all that follows it. Gives the walk to its stop, and its first departure."""
        net = self.net
        rides = [self.ride(attempt, ready) for attempt in listed]
        boards = [board for board, _ in rides]
        if (np.diff(net.segments["moment"][boards]) < 0).any():
            raise _fault("list the attempts at a stop in the order in which their vehicles leave.")
        walk, slots = self.walk_to(walks, boards)
        first = len(self.attempts)
        self.attempts += [
            [slot, *ride, 0, 0, slot == slots[-1], False] for slot, ride in zip(slots, rides, strict=True)
        ]
        for index, (attempt, (_, alight)) in enumerate(zip(listed, rides, strict=True), first):
            segment, stored = net.segments[alight], self.attempts[index]
            if attempt.then:
                stored[4] = len(self.attempts) - index
                changes = range(net.change_start[segment["node"]], net.change_start[segment["node"] + 1])
                stored[3], _ = self.add_list(attempt.then, changes, place, segment["arrives"])
                continue
            exits = range(net.egress_start[place], net.egress_start[place + 1])
            stored[3] = next((way for way in exits if net.walks["queue"][way] == segment["to_stop"]), NONE)
            if stored[3] == NONE:
                raise _fault(f"it ends at {attempt.alight}, out of reach of the destination. Add `then`.")
        return walk, net.segments["departs"][boards[0]]

    def add(self, strategy: Strategy) -> tuple[int, int, int, int, int]:
        net, demand = self.net, self.groups.demand
        group = self.group_of(strategy)
        if group == NONE or np.isinf(demand.groups["free_cost"][group]):
            raise _fault(f"row {strategy.row}, slice {strategy.slice} has no riders who can travel.")
        if not strategy.attempts or not 0 <= strategy.riders < np.inf:
            raise _fault("give it at least one attempt, and 0 riders or more.")
        leaves = -np.inf if strategy.start is None else _interval(strategy.start, net.rules.delta)
        origin, place = (
            demand.groups["origin"][group],
            demand.targets["place"][demand.groups["target"][group]],
        )
        first, access = len(self.attempts), range(net.access_start[origin], net.access_start[origin + 1])
        walk, departs = self.add_list(strategy.attempts, access, place, leaves)
        queued = departs if strategy.start is None else int(leaves) + net.walks["steps"][walk]
        if self.groups.turns_up[group] and queued - net.walks["steps"][walk] != demand.groups["start"][group]:
            raise _fault("its riders turn up, so its start cannot be changed.")
        return group, walk, queued, first, len(self.attempts) - first


def _interval(text: str, delta: float) -> int:
    seconds = parse_clock(text.removeprefix("-"), latest=4 * DAY)
    if seconds is None:
        raise _fault(f"its start {text!r} is not a time. Write it as 08:05 or 08:05:30.")
    return int(intervals(np.array(-seconds if text.startswith("-") else seconds), delta))


def _check_totals(core_input: CoreInput, group: np.ndarray, flow: np.ndarray) -> None:
    groups = core_input.groups.demand.groups
    given, wanted = np.bincount(group, flow, len(groups)), groups["riders"] * np.isfinite(groups["free_cost"])
    for wrong in np.flatnonzero(~np.isclose(given, wanted, rtol=1e-6, atol=0))[:1]:
        raise _fault(
            f"The strategies of demand row {core_input.groups.row[wrong]}, "
            f"slice {core_input.groups.slice[wrong]} carry {given[wrong]:g} riders, "
            f"and it has {wanted[wrong]:g}. Make them equal; with time.slice = 0 a row is one slice."
        )


def load_strategies(
    problem: Problem, strategies: Sequence[Strategy], *, threads: int | None = None
) -> Assignment:
    """Load the given strategies, which must carry all of the demand, and measure their costs and gap.

    The result's `strategies()` are numbered in the order given.
    """
    with working(threads) as pool:
        setup = set_up(problem, pool, sliced=all(strategy.sample is None for strategy in strategies))
        core_input = setup.core_input
        if core_input is None:
            raise _fault("No run operates in the period of the demand, so there is nothing to load.")
        translator, records = _Translator(problem, core_input), []
        order = sorted(range(len(strategies)), key=lambda number: translator.group_of(strategies[number]))
        for number in order:
            try:
                records.append(translator.add(strategies[number]))
            except InputError as error:
                raise _fault(f"Strategy {number}: {error}") from None
        stored, flow = np.array(records, STRATEGY), np.array([strategies[n].riders for n in order], float)
        _check_totals(core_input, stored["group"], flow)
        attempts = np.array([tuple(attempt) for attempt in translator.attempts], ATTEMPT)
        demand = core_input.groups.demand
        state = State(
            core_input.supply.net,
            demand,
            core_input.responder,
            pool_of(stored, attempts, len(demand.groups)),
            flow,
        )
        state.load()
        response = state.respond()
        solution = state.solution(response, state.gap(response.best))
        row = (1, solution.gap.relative, solution.gap.excess, int(np.count_nonzero(flow)), 0.0)
        return Assignment(setup, solution, Log([row], 1, "given"), pool, np.array(order, int))
