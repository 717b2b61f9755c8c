"""The search: rounds in which the estimate proposes, and the equilibrium decides.

Every solve starts from today's, and every round only from the best so far. So the outcome depends neither
on where the solves run, nor on whether the search was stopped and taken up again between rounds.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Step
from gtfs_seat.network.directions import of_the_day
from gtfs_seat.optimisation.candidates import Candidates, Edits
from gtfs_seat.optimisation.estimate import Estimate
from gtfs_seat.optimisation.lines import Extra, Move, Plan, unchanged
from gtfs_seat.optimisation.menus import Menus, Prices
from gtfs_seat.optimisation.nudges import nudged
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.paths import Paths
from gtfs_seat.optimisation.planner import LEAST_SECONDS, Planner
from gtfs_seat.optimisation.resources import Accounts, Limits, Resources
from gtfs_seat.optimisation.time_limit import TimeLimit
from gtfs_seat.optimisation.trials import PAIR, Job, Trial, verdict
from gtfs_seat.optimisation.vehicles import vehicle_edits
from gtfs_seat.scenarios.edits import edit
from gtfs_seat.scenarios.scenario import BASE

# Solves jobs, and gives their trials in the same order.
Solver = Callable[[list[Job]], list[Trial]]

MOST_ROUNDS, MOST_VEHICLE_ROUNDS = 12, 3
# An edit must gain this share of the mean line's cost today, counting at least so many lines.
EDIT_SHARE, FEWEST_LINES = 3e-3, 5
# When the estimate's best is no better, this many others over the number of lines are solved, within bounds.
OTHERS_IN_ALL, FEWEST_OTHERS, MOST_OTHERS = 60, 2, 8
# A plan that the estimate finds worse by more than this share of today's cost is not worth solving.
ESTIMATE_ERROR = 0.01
# When nothing else is better, lines are moved by the first of these minutes, and then by the others.
NUDGES = (1, -1), (2, -2, 3, -3)
# Today's timetable must be beaten by more than the noise. Between two new ones, this share of it decides.
SHARE_OF_NOISE = 0.25


@dataclass
class State:
    """All that a stopped search needs to go on, in plain values. `held` routes lost riders when changed."""

    vehicles: Edits = field(default_factory=list)
    vehicles_done: bool = False
    plan: list[Any] = field(default_factory=list)
    tried: list[Any] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    rounds: int = 0


class Search:
    """`plan` is the best so far, and `best` its trial. `forced` says that today's plan breaks a limit."""

    def __init__(
        self, problem: Problem, options: Options, accounts: Accounts, solver: Solver, clock: TimeLimit
    ) -> None:
        self.options, self.accounts, self.solver, self.clock = options, accounts, solver, clock
        # The search has a sample of riders of its own, so that a study's is one that it has never seen.
        self.problem = edit(
            problem, {"kind": "parameters", "solver.sample": problem.parameters.solver.sample + 1}
        )
        usage = accounts.usage(problem.timetable)
        more = 0 if options.fleet is None else options.fleet - usage.fleet.total()
        self.limits = Limits(
            usage.fleet, more, options.vehicle_hours or usage.hours, options.max_edits or np.inf
        )
        self._say("Solving today's timetable")
        self.today = self.best = self._solve([Job(BASE, self.problem)])[0]
        self.cost = float(self.today.riders.sums.cost.sum())
        if not self.cost or self.today.legs.empty:
            raise InputError(
                "today's timetable carries no rider. Find out why with gtfs-seat check.", code="no_rows"
            )
        self._refit([])
        self.plan = self.nearest = self.candidates.lines.today
        self.prices = Prices(
            EDIT_SHARE * self.cost / max(len(self.candidates.lines.lines), FEWEST_LINES), 10 * self.cost
        )
        self.forced = bool(self.candidates.broken(self.plan, problem, self.limits))
        self.planner: Planner | None = None

    def run(self, state: State, keep: Callable[[State], None]) -> None:
        """Go on from `state`, which is given to `keep` after each step that gains."""
        if state.vehicles or state.plan:
            self._say("Taking up the search where it stopped")
            self._refit(state.vehicles)
            self.plan = _plan(state.plan) or self.plan
            (self.best,) = self._solve(
                [Job("best so far", self.candidates.made(self.plan), self.today.plans)]
            )
        if "vehicles" in self.options.change and not state.vehicles_done:
            self._choose_vehicles()
            state.vehicles, state.vehicles_done = self.candidates.vehicles, True
            keep(state)
        self.limits = replace(self.limits, edits=self.limits.edits - len(state.vehicles))
        if self.plan and {"headways", "departures"} & set(self.options.change):
            resources = Resources(self.candidates.lines, self.accounts)
            while self._round(state, resources):
                keep(state)
                if self.clock.cut_in or state.rounds >= MOST_ROUNDS:
                    break
        if self.forced and self.plan == self.candidates.lines.today:
            raise self._unmet()

    def estimate(self) -> Estimate:
        trials = [self.today] if self.best is self.today else [self.today, self.best]
        problem, lines = self.candidates.problem, self.candidates.lines
        return Estimate(problem, lines, Paths(problem, lines, trials), self.today.wanted)

    def _refit(self, vehicles: Edits) -> None:
        self.candidates = Candidates(self.problem, vehicles, self.options, self.accounts, self.today.wanted)

    def _choose_vehicles(self) -> None:
        timetable, lines = self.problem.timetable, self.candidates.lines
        route = timetable.runs.route_id
        movable = of_the_day(timetable) & self.options.within(lines.start)
        movable &= route.isin(self.options.route_id or route).to_numpy()
        runs, seen = timetable.runs.assign(movable=movable, known=lines.active), list[Edits]([[]])
        if len(runs[route.isin(self.accounts.routes)].drop_duplicates(["seats", "standing"])) < 2:
            return
        for number in range(MOST_VEHICLE_ROUNDS):
            # Riders avoid a crowded run, so the first loads are the estimate's, in which they do not.
            wanted = (
                self.best.wanted if number else self.estimate().loads(unchanged(runs.index.to_numpy()))[1]
            )
            seconds = max(self.clock.left() / 2, LEAST_SECONDS)
            edits = vehicle_edits(self.problem, runs, self.accounts, wanted, self.prices.edit / 10, seconds)
            if edits not in seen and len(edits) <= self.limits.edits:
                seen.append(edits)
                self._try_vehicles(edits)
            if self.clock.left() <= 0:
                return

    def _try_vehicles(self, edits: Edits) -> None:
        refitted = edit(self.problem, *edits)
        if not self.accounts.usage(refitted.timetable).fleet - self.limits.vehicles:
            (trial,) = self._solve([Job("other vehicles", refitted, self.today.plans)])
            if self._beats_best(trial):
                self.best = trial
                self._refit(edits)
                self._say_gain("With other vehicles")

    def _round(self, state: State, resources: Resources) -> bool:
        """Whether it found a better plan."""
        menus = Menus(self.estimate(), self.candidates.standards, resources, self.options, self.prices)
        planner = self.planner = Planner(menus, self.clock.left, set(state.held))
        self.nearest, tried = planner.improve(self.plan, self.limits), list(map(_plan, state.tried))
        improved = self._confirm(planner, [self.nearest], tried)
        if not improved and self.clock.left() > 0:
            improved = self._confirm(planner, self._others(planner, tried), tried)
        for minutes in NUDGES:
            if not improved and self.clock.left() > 0:
                improved = self._confirm(planner, self._nudges(planner, minutes, tried), tried)
        if improved:
            state.plan, state.tried, state.held = list(self.plan), list(tried), sorted(planner.held)
            state.rounds += 1
            self.clock.edits = len(self.candidates.edits(self.plan))
            self._say_gain(f"Round {state.rounds}")
        return improved

    def _others(self, planner: Planner, tried: list[Plan]) -> Iterator[Plan]:
        """Parts of a plan that did not hold up, and then the next best by the estimate."""
        refused, routes = [self.plan, *tried], len(planner.changed_routes(self.plan, self.nearest))
        # If some routes must be held, the rest of the plan may be sound.
        routes *= 1 + bool(planner.held)
        worst = planner.value(self.plan, self.limits) + ESTIMATE_ERROR * self.cost
        for _ in range(self._most_others()):
            routes //= 2
            if (plan := planner.allocate(self.plan, self.limits, refused, routes or np.inf)) is not None:
                refused.append(plan)
                if planner.value(plan, self.limits) < worst:
                    yield plan

    def _nudges(self, planner: Planner, minutes: tuple[int, ...], tried: list[Plan]) -> list[Plan]:
        """The most promising plans so many minutes from the best so far.

        Even one that looks worse is solved, as the estimate knows no connection that riders have yet to make.
        """
        values = {}
        for plan in dict.fromkeys(nudged(planner.lines, self.options, self.plan, minutes)):
            is_free = not planner.held & set(planner.changed_routes(self.plan, plan))
            if is_free and plan not in (self.plan, *tried) and self.clock.left("Trying other minutes") > 0:
                values[plan] = planner.value(plan, self.limits)
        within_limits = [plan for plan in values if values[plan] < self.prices.fault]
        return sorted(within_limits, key=values.__getitem__)[: self._most_others()]

    def _most_others(self) -> int:
        return int(np.clip(OTHERS_IN_ALL // len(self.candidates.lines.lines), FEWEST_OTHERS, MOST_OTHERS))

    def _confirm(self, planner: Planner, plans: Iterable[Plan], tried: list[Plan]) -> bool:
        """Solve those that are new and keep to the limits, and take the best if it beats the best so far."""
        candidates, before, jobs = self.candidates, self.plan, {}
        for plan in [plan for plan in plans if plan != before and plan not in tried]:
            tried.append(plan)
            problem = candidates.made(plan)
            if not candidates.broken(plan, problem, self.limits):
                jobs[plan] = Job(f"candidate {len(tried)}", problem, self.today.plans)
        for plan, trial in zip(jobs, self._solve(list(jobs.values())), strict=True):
            price = self.prices.edit * (len(candidates.edits(plan)) - len(candidates.edits(self.plan)))
            if self._beats_best(
                trial, -np.inf if self.forced and self.plan == planner.lines.today else price
            ):
                self.plan, self.best = plan, trial
            planner.held |= self._routes_of_lost_riders(trial) & set(planner.changed_routes(self.plan, plan))
        return self.plan != before

    def _beats_best(self, trial: Trial, price: float = 0) -> bool:
        against = verdict(self.best.riders, trial.riders)
        margin = price + against.noise * (1 if self.best is self.today else SHARE_OF_NOISE)
        return verdict(self.today.riders, trial.riders).lost.empty and against.gain > margin

    def _routes_of_lost_riders(self, trial: Trial) -> set[str]:
        """Those that call at both ends of a leg that these riders ride today."""
        legs = self.today.legs.merge(verdict(self.today.riders, trial.riders).lost.reset_index(), on=PAIR)
        if legs.empty:
            return set()
        timetable = self.problem.timetable
        calling = timetable.calls.join(timetable.runs.route_id, on="run")[
            ["stop", "route_id"]
        ].drop_duplicates()
        legs = legs.merge(calling, left_on="from_stop", right_on="stop")
        return set(
            legs.merge(calling, left_on=["to_stop", "route_id"], right_on=["stop", "route_id"]).route_id
        )

    def _unmet(self) -> InputError:
        broken = self.candidates.broken(self.nearest, self.candidates.made(self.nearest), self.limits)
        held = self.options.settings(set(Options.model_fields) - {"max_minutes"})
        advice = "Raise max_minutes, or loosen" if self.clock.cut_in else "Loosen"
        return InputError(
            f"found no timetable within the limits ({held}). The nearest "
            f"{'; it '.join(broken) or 'leaves riders without a journey'}. First and last runs always stay, "
            f"and so do the hours without demand. {advice} a limit.",
            code="limits_unmet",
        )

    def _solve(self, jobs: list[Job]) -> list[Trial]:
        trials = self.solver(jobs)
        self.clock.note(trials)
        return trials

    def _say_gain(self, lead: str) -> None:
        gain = verdict(self.today.riders, self.best.riders).gain
        self._say(f"{lead}: the best so far changes riders' cost by {-gain / self.cost:+.1%}")

    def _say(self, message: str) -> None:
        self.clock.progress(Step(message))


def _plan(moves: Iterable[Any]) -> Plan:
    return tuple(
        Move(headway, minute, tuple(Extra(*each) for each in extras)) for headway, minute, extras in moves
    )
