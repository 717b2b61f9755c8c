"""Riders' cost on a timetable, estimated in milliseconds from the paths of earlier equilibria.

Riders keep to the paths in use between their two places, but take any run that serves a leg. They plan or
turn up by the model's rule, integrated over each window, so there is no sample of riders to fit. The loads
that result are charged for crowding, which riders here do nothing to avoid. So that charge is scaled down to
match today's equilibrium.
"""

from dataclasses import dataclass

import numpy as np

from gtfs_seat.model.problem import Problem
from gtfs_seat.network.patterns import spans
from gtfs_seat.optimisation.crowding import crowding_cost, crowding_units
from gtfs_seat.optimisation.lines import Lines, Runs, unchanged
from gtfs_seat.optimisation.paths import Paths
from gtfs_seat.optimisation.time_choice import APART, Journeys, choose, unbeaten

# Riders are affected by runs this many minutes from the times at which they would travel.
REACH = 45.0
# The least share of its crowding that the estimate charges.
LEAST_CROWDING = 0.3


@dataclass(frozen=True)
class Rides:
    """Ways to ride a `leg`. `board` and `alight` are places in a list of the calls of some runs."""

    leg: np.ndarray
    departs: np.ndarray
    arrives: np.ndarray
    board: np.ndarray
    alight: np.ndarray

    def take(self, rows: np.ndarray) -> "Rides":
        return Rides(*(column[rows] for column in vars(self).values()))


class Estimate:
    def __init__(self, problem: Problem, lines: Lines, paths: Paths, wanted: np.ndarray) -> None:
        """`wanted` has the riders on leaving each of today's calls, at equilibrium."""
        self.problem, self.lines, self.paths = problem, lines, paths
        self.units = crowding_units(problem)
        self.places = problem.timetable.runs[["seats", "standing"]].to_numpy().T
        self.everyone = _Riders(self, paths.rows)
        self.templates, self.avoidance = paths.rides, 1.0
        places = self.places[:, problem.timetable.calls.run]
        load = self.loads(unchanged(np.arange(len(lines.start))))[1]
        real, own = (self.crowding(each, places, self.units) for each in (wanted, load))
        self.avoidance = float(np.clip(real / own, LEAST_CROWDING, 1)) if own else 1.0

    def crowding(self, load: np.ndarray, places: np.ndarray, units: np.ndarray) -> float:
        return self.avoidance * float(crowding_cost(self.problem, load, places, units).sum())

    def loads(self, runs: Runs, places: np.ndarray | None = None) -> tuple[float, np.ndarray]:
        """The cost in minutes, and the load on leaving each call of these runs."""
        call, run = self.lines.calls_of(runs.model)
        cost, load = self.everyone.travel(self.rides(runs, self.templates), len(call))
        places = (self.places if places is None else places)[:, runs.model[run]]
        return cost + self.crowding(load, places, self.units[call]), load

    def rides(self, runs: Runs, templates: dict[str, np.ndarray], offset: int = 0) -> Rides:
        """The rides on these runs, from those on today's. Their calls are counted from `offset`."""
        bounds = self.lines.bounds
        first = np.searchsorted(templates["run"], runs.model)
        count = np.searchsorted(templates["run"], runs.model, "right") - first
        row, length = spans(first, count), bounds[runs.model + 1] - bounds[runs.model]
        later = np.repeat(runs.shift / 60, count)
        moved = np.repeat(np.cumsum(length) - length - bounds[runs.model] + offset, count)
        return Rides(
            templates["leg"][row],
            templates["departs"][row] + later,
            templates["arrives"][row] + later,
            templates["board"][row] + moved,
            templates["alight"][row] + moved,
        )


class Focus:
    """The part of the estimate that some cells can change, with all other runs and riders held still."""

    def __init__(self, estimate: Estimate, runs: Runs, load: np.ndarray, cells: range) -> None:
        self.estimate, lines, paths = estimate, estimate.lines, estimate.paths
        models = np.concatenate([lines.cells[cell].rows for cell in cells])
        served = np.isin(estimate.templates["run"], models)
        start, end = lines.start[models].min() / 60, (lines.start + lines.duration)[models].max() / 60
        rows = paths.rows_using(estimate.templates["leg"][served], start - REACH, end + REACH)
        self.riders = _Riders(estimate, rows)
        needed = np.isin(estimate.templates["leg"], self.riders.legs)
        self.templates = {name: column[needed] for name, column in estimate.templates.items()}

        is_own = (runs.cell >= cells.start) & (runs.cell < cells.stop)
        is_near = np.isin(runs.model, self.templates["run"]) & ~is_own
        if len(rows["start"]):
            begins, before = (lines.start[runs.model] + runs.shift) / 60, rows["start"].min() - 2 * REACH
            is_near &= begins + lines.duration[runs.model] / 60 > before
            is_near &= begins < (rows["end"] + 2 * rows["minutes"]).max() + 2 * REACH
        near, (_, run) = runs.where(is_near), lines.calls_of(runs.model)
        self.near_rides, self.near_calls = estimate.rides(near, self.templates), lines.calls_of(near.model)[0]
        self.near_places = estimate.places[:, runs.model[run[is_near[run]]]]
        # What is left of the loads on other runs, once these riders are taken off, stays as it is.
        own_load = self._travel(runs.where(is_own))[1][: len(self.near_calls)]
        self.others = np.maximum(load[is_near[run]] - own_load, 0)

    def cost(self, runs: Runs) -> float:
        """With these runs in the cells. Only differences between such costs have a meaning."""
        estimate = self.estimate
        call, run = estimate.lines.calls_of(runs.model)
        cost, load = self._travel(runs)
        load[: len(self.others)] += self.others
        places = np.concatenate([self.near_places, estimate.places[:, runs.model[run]]], axis=1)
        units = estimate.units[np.concatenate([self.near_calls, call])]
        return cost + estimate.crowding(load, places, units)

    def _travel(self, runs: Runs) -> tuple[float, np.ndarray]:
        bounds, offset = self.estimate.lines.bounds, len(self.near_calls)
        own = self.estimate.rides(runs, self.templates, offset)
        both = zip(vars(self.near_rides).values(), vars(own).values(), strict=True)
        calls = offset + int((bounds[runs.model + 1] - bounds[runs.model]).sum())
        return self.riders.travel(Rides(*map(np.concatenate, both)), calls)


class _Riders:
    """Some rows of the demand, and the paths between their places."""

    def __init__(self, estimate: Estimate, rows: dict[str, np.ndarray]) -> None:
        self.cost, self.rows, every = estimate.problem.parameters.cost, rows, estimate.paths
        own = np.isin(every.pair, rows["pair"])
        self.pair, self.access, self.egress = every.pair[own], every.access[own], every.egress[own]
        self.fixed_cost, self.leg, self.change = every.fixed_cost[own], every.leg[own], every.change[own]
        self.legs = np.unique(self.leg[self.leg >= 0])

    def travel(self, rides: Rides, calls: int) -> tuple[float, np.ndarray]:
        """Their cost without crowding, and their loads."""
        cost = self.cost
        rides = rides.take(np.argsort(rides.leg * APART + rides.departs, kind="stable"))
        riding = cost.ride * (rides.arrives - rides.departs)
        useful = unbeaten(cost.wait * rides.departs + riding, rides.leg)
        rides, riding = rides.take(useful), riding[useful]
        key = np.append(rides.leg * APART + rides.departs, np.inf)

        first = np.searchsorted(rides.leg, self.leg[:, 0])
        count = np.searchsorted(rides.leg, self.leg[:, 0], "right") - first
        path, ride = np.repeat(np.arange(len(first)), count), spans(first, count)
        leaves, reached = rides.departs[ride] - self.access[path], rides.arrives[ride]
        price, taken = self.fixed_cost[path] + riding[ride], [(np.arange(len(path)), ride)]
        for position in range(1, self.leg.shape[1]):
            going = taken[-1][0]
            going = going[self.leg[path[going], position] >= 0]
            leg, ready = self.leg[path[going], position], reached[going] + self.change[path[going], position]
            ride = np.searchsorted(key, leg * APART + ready - 1e-3)
            made = key[ride] < (leg + 0.5) * APART
            price[going[~made]] = np.inf
            going, ride = going[made], ride[made]
            price[going] += cost.wait * (rides.departs[ride] - reached[going]) + riding[ride]
            reached[going] = rides.arrives[ride]
            taken.append((going, ride))

        order = np.flatnonzero(np.isfinite(price))
        order = order[np.argsort(self.pair[path[order]] * APART + leaves[order], kind="stable")]
        order = order[unbeaten(cost.wait * leaves[order] + price[order], self.pair[path[order]])]
        arrives = reached[order] + self.egress[path[order]]
        total, chosen = choose(
            self.rows, Journeys(self.pair[path[order]], leaves[order], arrives, price[order]), cost
        )
        riders = np.zeros(len(path))
        riders[order] = chosen
        change = np.zeros(calls)
        for going, ride in taken:
            change += np.bincount(rides.board[ride], riders[going], calls)
            change -= np.bincount(rides.alight[ride], riders[going], calls)
        return total, np.cumsum(change)
