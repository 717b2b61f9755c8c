"""The choices for one route, each with its estimated cost while all other routes stay as they are."""

from collections import Counter
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from gtfs_seat.optimisation.estimate import Estimate, Focus
from gtfs_seat.optimisation.extras import Judge, extra_moves
from gtfs_seat.optimisation.lines import KEEP, Line, Move, Plan, Runs, joined, part, replaced
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.resources import Resources
from gtfs_seat.optimisation.standards import Standards

# Headways are tried at these multiples of the present one.
STEPS = (0.5, 0.7, 1.45, 2)
# The departure minutes to try for each headway are this over the number of cells, within these bounds.
MINUTES_IN_ALL, FEWEST_MINUTES, MOST_MINUTES = 100, 3, 30
# Of the choices that use the same vehicles and hours, this many are kept, in case the estimate errs.
SPARE = 2
MOST_COMBINED = 40
_GOLDEN = 0.618034


@dataclass(frozen=True)
class Prices:
    """Minutes of riders' cost: what an `edit` must gain to be worth telling, and the price of a `fault`."""

    edit: float
    fault: float


class Choice(NamedTuple):
    """Some cells' `moves`, the change in `cost`, and the `hours` and roughly the `vehicles` that they use."""

    cost: float
    hours: float
    vehicles: int
    moves: Plan


class Menus:
    def __init__(
        self, estimate: Estimate, standards: Standards, resources: Resources, options: Options, prices: Prices
    ) -> None:
        self.estimate, self.standards, self.resources = estimate, standards, resources
        self.lines, self.options, self.prices = estimate.lines, options, prices
        self.minutes = int(np.clip(MINUTES_IN_ALL // len(self.lines.cells), FEWEST_MINUTES, MOST_MINUTES))

    def penalty(self, line: Line, moves: Plan) -> float:
        edits = len(self.lines.changes(line.cells, moves))
        return self.prices.edit * edits + self.prices.fault * self.standards.of_line[line.cells].faults(moves)

    def choices(self, route: str, plan: Plan, load: np.ndarray, other_headways: bool) -> dict[Plan, float]:
        """Moves for all the route's cells, and how much each would add to the plan's cost.

        `load` is the estimate's for this plan. All of a route's directions take the same headway.
        """
        cells = self.lines.cells_of(route)
        periods = sorted({self.lines.cells[cell].period for cell in cells})
        by_period = [self._in_periods(route, [period], plan, load, other_headways) for period in periods]
        found = [choice for choices in by_period for choice in choices]
        if len(periods) > 1:
            found += self._combined(route, part(plan, cells), by_period)
            found += self._in_periods(route, periods, plan, load, other_headways)
        return {choice.moves: choice.cost for choice in found} | {part(plan, cells): 0.0}

    def _in_periods(
        self, route: str, periods: list[int], plan: Plan, load: np.ndarray, other_headways: bool
    ) -> list[Choice]:
        """The best choices that give each direction one move throughout these periods."""
        sides, runs = [], self.lines.all_runs(plan)
        for line in self.lines.routes[route]:
            own = [cell for cell in line.cells if self.lines.cells[cell].period in periods]
            if own:
                cells = range(own[0], own[-1] + 1)
                sides.append(_Side(self, line, cells, plan, runs, Focus(self.estimate, runs, load, cells)))
        now = np.mean([side.headway for side in sides])
        headways = {round(now)}
        if other_headways and "headways" in self.options.change:
            headways |= self._other_headways(sides, now)
        found = []
        # Today's runs, moved or not, go together even where today's headways differ.
        if other_headways or not any(move.headway for side in sides for move in side.present):
            found += self._paired(route, plan, sides, [side.choices(0, MOST_MINUTES) for side in sides])
        for headway in sorted(headways):
            most = MOST_MINUTES if headway == round(now) else self.minutes
            found += self._paired(route, plan, sides, [side.choices(headway, most) for side in sides])
        return found

    def _other_headways(self, sides: list["_Side"], now: float) -> set[int]:
        """Steps from the present one, the shortest for a vehicle more or fewer, and the next round ones."""
        allowed = np.array(self.options.headways())
        longest = self.options.longest_headway(max(side.today for side in sides))
        allowed = allowed[allowed <= max(longest, allowed[0])]
        cycle = sum(
            self.lines.duration[side.own[0].rows].mean() / 60 + self.resources.layover for side in sides
        )
        vehicles = np.maximum(round(cycle / now) + np.array([-1, 0, 1]), 1)
        rounded = allowed[60 % allowed == 0]
        near = *rounded[rounded < now][-1:], *rounded[rounded > now][:1], now - 1, now + 1, sides[0].today
        wanted = np.r_[now * np.array(STEPS), np.ceil(cycle / vehicles), near]
        return set(allowed[np.abs(allowed - wanted[:, None]).argmin(axis=1)].tolist())

    def _paired(self, route: str, plan: Plan, sides: list["_Side"], each: list[list[Choice]]) -> list[Choice]:
        """The directions' choices together. Which minutes go together decides how long vehicles lay over."""
        if len(sides) > 2:
            each = [sorted(choices)[:SPARE] for choices in each]
        cells, found = self.lines.cells_of(route), []

        def together(ones: tuple[Choice, ...]) -> Plan:
            new = plan
            for side, one in zip(sides, ones, strict=True):
                new = replaced(new, side.cells, one.moves)
            return part(new, cells)

        turning = None
        if len(sides) == 2 and all(each):
            # Too many pairs to count each one's fleet in full.
            there, back = (
                sides[0].turning(each[0], sides[1], each[1]),
                sides[1].turning(each[1], sides[0], each[0]),
            )
            turning = (there + back.T).ravel().tolist()
        for number, ones in enumerate(product(*each)):
            moves = together(ones)
            vehicles = turning[number] if turning else sum(self.resources.needs(route, moves).values())
            found.append(
                Choice(sum(one.cost for one in ones), sum(one.hours for one in ones), vehicles, moves)
            )
        return _efficient(found, SPARE)

    def _combined(self, route: str, present: Plan, by_period: list[list[Choice]]) -> list[Choice]:
        """Changes in several periods at once, such as moving hours from one to another."""
        cells = self.lines.cells_of(route)

        def penalty(moves: Plan) -> float:
            plan = replaced(self.lines.today, cells, moves)
            return sum(self.penalty(line, part(plan, line.cells)) for line in self.lines.routes[route])

        before, hours = penalty(present), self.resources.hours(cells, present)
        found = [Choice(0.0, 0.0, 0, present)]
        for choices in by_period:
            alone = [
                Choice(
                    each.cost - penalty(each.moves) + before,
                    self.resources.hours(cells, each.moves) - hours,
                    sum(self.resources.needs(route, each.moves).values()),
                    each.moves,
                )
                for each in choices
            ]
            found = [
                Choice(
                    one.cost + other.cost,
                    one.hours + other.hours,
                    max(one.vehicles, other.vehicles),
                    tuple(
                        b if b != old else a
                        for a, b, old in zip(one.moves, other.moves, present, strict=True)
                    ),
                )
                for one, other in product(found, _efficient(alone, 1) or [Choice(0.0, 0.0, 0, present)])
            ]
            found = _efficient(found, 1)
            found = found[:: -(-len(found) // MOST_COMBINED)]
        return [each._replace(cost=each.cost + penalty(each.moves) - before) for each in found]


class _Side:
    """One direction of a route, in the cells that are being chosen for."""

    def __init__(self, menus: Menus, line: Line, cells: range, plan: Plan, runs: Runs, focus: Focus) -> None:
        self.menus, self.line, self.cells, self.plan, self.focus = menus, line, cells, plan, focus
        self.lines, self.own = menus.lines, [menus.lines.cells[cell] for cell in cells]
        self.others = runs.where((runs.cell < cells.start) | (runs.cell >= cells.stop))
        self.neighbours = self.others.where(np.isin(self.others.model, line.rows))
        self.present = part(plan, cells)
        self.today = float(np.mean([cell.headway for cell in self.own]))
        self.headway = np.mean(
            [move.headway or cell.headway for move, cell in zip(self.present, self.own, strict=True)]
        )
        self._costs: dict[Plan, float] = {}

    def choices(self, headway: int, most: int) -> list[Choice]:
        """With this headway, or with today's runs if it is 0, at up to about `most` different minutes."""
        standards, now = self.menus.standards.of_line[self.line.cells], self._cost(self.present)
        return [
            Choice(self._cost(moves) - now, self.menus.resources.hours(self.cells, moves), 0, moves)
            for moves in ((move,) * len(self.cells) for move in self._moves(headway, most))
            if standards.sound(self._of_line(moves))
        ]

    def turning(self, own: list[Choice], other: "_Side", others: list[Choice]) -> np.ndarray:
        """For each pair of choices, the vehicles that must start here if none runs empty."""
        start, duration, layover = self.lines.start, self.lines.duration, 60 * self.menus.resources.layover
        leaving = [np.sort(start[runs.model] + runs.shift) for runs in map(self._nearby, own)]
        first = np.cumsum([0, *map(len, leaving[:-1])])
        rank, times = np.concatenate([np.arange(len(each)) + 1 for each in leaving]), np.concatenate(leaving)
        ready = (
            np.sort((start + duration)[runs.model] + runs.shift + layover)
            for runs in map(other._nearby, others)
        )
        short = [np.maximum.reduceat(rank - np.searchsorted(each, times, "right"), first) for each in ready]
        return np.maximum(short, 0).T

    def _nearby(self, choice: Choice) -> Runs:
        reach, leaves = self.lines.duration[self.line.rows].max(), self.lines.start[self.neighbours.model]
        near = (leaves > self.own[0].start - 2 * reach) & (leaves < self.own[-1].end + 2 * reach)
        return joined(self.neighbours.where(near), self.lines.runs_of(self.cells, choice.moves))

    def _moves(self, headway: int, most: int) -> list[Move]:
        options, moves = self.menus.options, []
        retime = "departures" in options.change
        is_todays = all(headway == round(cell.headway) for cell in self.own)
        if is_todays or not headway:
            moves += [KEEP, *(Move(0, minutes) for minutes in self._shifts() if retime)]
        if not headway and retime and len(self.cells) == 1:
            moves += self._with_extras()
        # Today's own headway at other minutes is a change of departures.
        is_regular = all((np.diff(cell.times) == 60 * headway).all() for cell in self.own)
        is_allowed = (retime or not is_regular) if "headways" in options.change else retime and is_todays
        if not is_allowed or headway not in options.headways():
            return moves
        others = (Move(headway, minute) for minute in self._minutes(headway, most))
        return moves + [move for move in others if self.lines.fills(self.cells, move, options)]

    def _minutes(self, headway: int, most: int) -> list[int]:
        """All of them, or those that follow on from the runs on either side and a spread of others."""
        if headway <= most + 2:
            return list(range(headway))
        rows, times = self.line.rows, self.line.times
        around = times[np.searchsorted(rows, self.neighbours.model)] + self.neighbours.shift
        before, after = (
            np.sort(around[around < self.own[0].start]),
            np.sort(around[around >= self.own[-1].end]),
        )
        minutes = np.r_[
            before[-1:] / 60, after[:1] / 60, (np.arange(most) + self.cells.start) * _GOLDEN * headway
        ]
        minutes = np.r_[minutes, [move.minute for move in self.present if move.headway == headway]]
        return sorted(set((np.round(minutes).astype(int) % headway).tolist()))

    def _shifts(self) -> list[int]:
        headway = max(round(self.today), 1)
        step = -(-headway // (2 * MOST_MINUTES))
        shifts = [sign * minutes for minutes in range(step, headway // 2 + 1, step) for sign in (1, -1)]
        return [minutes for minutes in shifts if self.lines.can_shift(self.line, self.cells, minutes)]

    def _with_extras(self) -> list[Move]:
        menus, route = self.menus, self.line.route_id
        cells = self.lines.cells_of(route)

        def needs(move: Move) -> Counter[tuple[int, int]]:
            return Counter(
                menus.resources.needs(route, part(replaced(self.plan, self.cells, (move,)), cells))
            )

        def runs(move: Move) -> Runs:
            return self.lines.runs_of(self.cells, (move,))

        judge = Judge(
            cost_without=lambda move, row: self.focus.cost(runs(move).where(runs(move).model != row)),
            has_room=lambda move: not menus.standards.conflicts(joined(self.others, runs(move))),
            cost=lambda move: self._cost((move,)),
            is_sound=lambda move: menus.standards.of_line[self.line.cells].sound(self._of_line((move,))),
            more_vehicles=lambda move: (needs(move) - needs(self.present[0])).total(),
        )
        return list(extra_moves(self.own[0], self.present[0], judge, "headways" in menus.options.change))

    def _of_line(self, moves: Plan) -> Plan:
        return part(replaced(self.plan, self.cells, moves), self.line.cells)

    def _cost(self, moves: Plan) -> float:
        if moves not in self._costs:
            runs, menus = self.lines.runs_of(self.cells, moves), self.menus
            faults = menus.prices.fault * menus.standards.conflicts(joined(self.others, runs))
            self._costs[moves] = (
                self.focus.cost(runs) + menus.penalty(self.line, self._of_line(moves)) + faults
            )
        return self._costs[moves]


def _efficient(choices: list[Choice], spare: int) -> list[Choice]:
    """Cheapest first, those that fewer than `spare` cheaper ones match in both hours and vehicles."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda each: each[:3]):
        beaten = sum(each.hours <= choice.hours + 1e-9 and each.vehicles <= choice.vehicles for each in kept)
        if beaten < spare:
            kept.append(choice)
    return kept
