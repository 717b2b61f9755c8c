"""From a problem to its network, its groups and their best strategies while nothing is crowded."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_seat.assignment.groups import Groups, Riders, build_groups
from gtfs_seat.assignment.reasons import NO_JOURNEY, row_reasons
from gtfs_seat.assignment.supply import Supply, build_supply, run_spans, runs_in
from gtfs_seat.assignment.turning_back import turn_back_price
from gtfs_seat.core.best_response import Responder
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.strategies import Pool
from gtfs_seat.model.parameters import Solver
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.places import place_links


@dataclass(frozen=True)
class CoreInput:
    """The part of a problem that reaches the core. `ruled_out` says why a row does not, if so."""

    supply: Supply
    groups: Groups
    responder: Responder
    first: Pool
    ruled_out: np.ndarray


@dataclass(frozen=True)
class Setup:
    """`unserved` and `reason` are by row, for riders who cannot set out. No runs, no `core_input`."""

    problem: Problem
    period: tuple[int, int]
    core_input: CoreInput | None
    unserved: np.ndarray
    reason: np.ndarray


def demand_period(problem: Problem) -> tuple[int, int]:
    """The demand's windows, with the horizon on either side."""
    demand, horizon = problem.demand, round(60 * problem.parameters.time.horizon)
    riding = demand[(demand["trips"] > 0) & (demand["reason"] == "")]
    demand = riding if len(riding) else demand
    if demand.empty:
        return 0, 0
    return int(demand["start"].min()) - horizon, int(demand["end"].max()) + horizon


def _with_riders(
    problem: Problem,
    riders: Riders,
    supply: Supply,
    responder: Responder,
    ruled_out: np.ndarray,
    only: np.ndarray | bool = True,
) -> Setup:
    trips, assigned, reason = problem.demand["trips"].to_numpy(), ruled_out == "", ruled_out.copy()
    groups = build_groups(riders, assigned & only, supply, responder, problem.parameters)
    first = responder.first(groups.demand, groups.bound)
    lost = np.isinf(first.best)
    unserved = np.where(assigned, 0.0, trips)
    unserved += np.bincount(groups.row[lost], groups.demand.groups["riders"][lost], len(trips))
    reason[groups.row[lost]] = NO_JOURNEY.format(problem.parameters.time.horizon)
    core_input = CoreInput(supply, groups, responder, first.pool, ruled_out)
    return Setup(problem, supply.period, core_input, unserved, reason)


class Preparer:
    """Sets a problem's riders on the timetable of one period or another."""

    def __init__(
        self, problem: Problem, riders: Riders, threads: Threads, shortcuts: bool, turn_back: float
    ) -> None:
        self.problem, self.riders, self.threads, self.shortcuts = problem, riders, threads, shortcuts
        self.links, self.turn_back = place_links(problem), turn_back

    def set_up(self, period: tuple[int, int], only: np.ndarray | bool = True) -> Setup:
        """With `only`, the other rows are passed over."""
        problem, supply = self.problem, None
        if runs_in(problem.timetable, period).any():
            supply = build_supply(problem, period, self.links, self.turn_back)
        reason = row_reasons(problem, self.links, supply)
        if supply is None:
            return Setup(problem, period, None, np.where(reason == "", 0.0, problem.demand["trips"]), reason)
        responder = Responder(supply.net, self.threads, self.shortcuts)
        return _with_riders(problem, self.riders, supply, responder, reason, only)

    def period_of_long_journeys(self, setup: Setup) -> tuple[int, int]:
        """The period, stretched over the journeys of rows that have none inside it."""
        problem, lost = self.problem, setup.unserved > 0
        if not lost.any() or runs_in(problem.timetable, setup.period).all():
            return setup.period
        hopeless = (row_reasons(problem, self.links, None) == setup.reason)[lost].all()
        if hopeless and setup.core_input is not None:
            return setup.period
        _, leaves, arrives = run_spans(problem.timetable)
        whole_day = self.set_up((int(leaves.min()), int(arrives.max())), lost)
        if whole_day.core_input is None:
            return setup.period
        first, supply = whole_day.core_input.first, whole_day.core_input.supply
        row = whole_day.core_input.groups.row[first.strategies["group"]]
        gained = whole_day.unserved[row] < setup.unserved[row] * (1 - 1e-9)
        boarded = supply.call[first.attempts["board"][np.repeat(gained, first.strategies["size"])]]
        times = problem.timetable.calls["departure"].to_numpy()[boarded]
        return int(times.min(initial=setup.period[0])), int(times.max(initial=setup.period[1]))


def set_up(problem: Problem, threads: Threads, shortcuts: bool = True, sliced: bool = False) -> Setup:
    """With `sliced`, no riders are sampled: each slice of a row is one window, and all of its riders plan."""
    riders = (Riders.in_slices if sliced else Riders.of)(problem.demand, problem.parameters)
    turn_back = problem.parameters.cost.turn_back if sliced else turn_back_price(problem)
    preparer = Preparer(problem, riders, threads, shortcuts, turn_back)
    setup = preparer.set_up(demand_period(problem))
    period = preparer.period_of_long_journeys(setup)
    return setup if period == setup.period else preparer.set_up(period)


def set_up_again(setup: Setup, solver: Solver, threads: Threads) -> Setup:
    """The same problem with other solver settings. It keeps the network, and the riders if they are alike."""
    parameters, old = setup.problem.parameters, setup.core_input
    problem = replace(setup.problem, parameters=parameters.model_copy(update={"solver": solver}))
    if old is None:
        return replace(setup, problem=problem)
    responder = Responder(old.supply.net, threads)
    if all(
        getattr(solver, name) == getattr(parameters.solver, name)
        for name in ("seed", "sample", "sample_size")
    ):
        return replace(setup, problem=problem, core_input=replace(old, responder=responder))
    return _with_riders(
        problem, Riders.of(problem.demand, problem.parameters), old.supply, responder, old.ruled_out
    )
