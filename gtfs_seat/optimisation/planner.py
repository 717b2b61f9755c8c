"""The best plan by the estimate. Routes improve one at a time, and then trade vehicles and hours."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from gtfs_seat.optimisation.lines import Plan, part, replaced
from gtfs_seat.optimisation.menus import Menus
from gtfs_seat.optimisation.programme import Programme
from gtfs_seat.optimisation.resources import WHOLE_DAY, Limits

# How many of a route's best choices, and how many trades, are checked before giving up.
TRIES, REPAIR_TRIES = 3, 12
MOST_TRADES = 5
# The solver has this long for a trade even when time is up, so that the work done so far is not lost.
LEAST_SECONDS = 10.0


class Planner:
    """`seconds_left` says how long it may still work. It is told what is being done. `held` routes stay."""

    def __init__(self, menus: Menus, seconds_left: Callable[[str], float], held: set[str]) -> None:
        self.menus, self.seconds_left, self.held = menus, seconds_left, held
        self.lines, self.resources, self.prices = menus.lines, menus.resources, menus.prices
        # For each route, the choices seen so far, with costs that compare with each other.
        self.known: dict[str, dict[Plan, float]] = {route: {} for route in self.lines.routes}
        self._estimated: tuple[Plan, float, np.ndarray] | None = None

    def improve(self, plan: Plan, limits: Limits) -> Plan:
        """One pass over all routes, and more for as long as they bring the plan nearer to its limits."""
        faults = np.inf
        while True:
            plan = self.trade(self.sweep(plan, limits, self.lines.routes, other_headways=True), limits)
            faults, before = (self.value(plan, limits) - self.estimated(plan)) / self.prices.fault, faults
            if faults < 0.5 or faults > before - 0.01:
                return plan

    def sweep(self, plan: Plan, limits: Limits, routes: Iterable[str], other_headways: bool) -> Plan:
        """Give each route in turn its best choice within what the others leave."""
        for route in [route for route in routes if route not in self.held]:
            if self.seconds_left(f"Ranking the choices for route {route}") <= 0:
                break
            cells, value = self.lines.cells_of(route), self.value(plan, limits)
            present = part(plan, cells)
            found = self.menus.choices(route, plan, self._estimate(plan)[1], other_headways)
            level = self.known[route].get(present, 0.0)
            self.known[route] |= {moves: level + cost for moves, cost in found.items()}
            spare = limits.hours - self.resources.usage(plan).hours
            most = self.resources.hours(cells, present) + max(spare, 0) + 1e-6
            better = [moves for moves in sorted(found, key=found.__getitem__) if found[moves] < 0]
            better = [moves for moves in better if self.resources.hours(cells, moves) <= most]
            needs = Counter(self.resources.needs(route, present))
            frugal = [moves for moves in better if Counter(self.resources.needs(route, moves)) <= needs]
            tries = better[:TRIES] + frugal[:TRIES]
            if limits.vehicles_over(self.resources.fleet(plan)) and not other_headways:
                # Other minutes may save a vehicle, which is worth some cost.
                tries += sorted(found, key=found.__getitem__)[:REPAIR_TRIES]
            for moves in dict.fromkeys(tries):
                other = replaced(plan, cells, moves)
                if (
                    self.excess(other, limits) <= self.excess(plan, limits)
                    and self.value(other, limits) < value
                ):
                    plan = other
                    break
        return plan

    def trade(self, plan: Plan, limits: Limits, most: int = MOST_TRADES) -> Plan:
        """Move vehicles and hours between routes, and then retime those that changed to fit each other."""
        refused: list[Plan] = []
        value, failures, margin = self.value(plan, limits), 0, 0
        for _ in range(most):
            other = self.allocate(plan, replace(limits, more=limits.more - margin), refused)
            if other is None or other == plan or failures == TRIES:
                break
            refused.append(other)
            other = self.sweep(other, limits, self.changed_routes(plan, other), other_headways=False)
            if (other_value := self.value(other, limits)) < value:
                gained, plan, value = value - other_value, other, other_value
                if gained < self.prices.edit * len(self.lines.routes) ** 0.5:
                    break
            else:
                failures += 1
                # The programme counts shared vehicles only roughly, so the next try keeps one more in hand.
                margin += bool(limits.vehicles_over(self.resources.fleet(other)))
        return plan

    def estimated(self, plan: Plan) -> float:
        return self._estimate(plan)[0]

    def value(self, plan: Plan, limits: Limits) -> float:
        """Its estimated cost, with the prices of its edits and of any limits that it breaks."""
        penalties = sum(self.menus.penalty(line, part(plan, line.cells)) for line in self.lines.lines)
        faults = self.excess(plan, limits) + self.menus.standards.conflicts(self.lines.all_runs(plan))
        return self._estimate(plan)[0] + penalties + self.prices.fault * faults

    def excess(self, plan: Plan, limits: Limits) -> float:
        usage, edits = self.resources.usage(plan), self._edits(self.lines.routes, plan)
        hours = limits.hours_over(usage.hours)
        return limits.vehicles_over(usage.fleet) + hours + bool(hours) + max(edits - limits.edits, 0)

    def changed_routes(self, plan: Plan, other: Plan) -> list[str]:
        cells = {route: self.lines.cells_of(route) for route in self.lines.routes}
        return [route for route in cells if part(plan, cells[route]) != part(other, cells[route])]

    def allocate(
        self, plan: Plan, limits: Limits, refused: Collection[Plan], most_routes: float = np.inf
    ) -> Plan | None:
        """The cheapest known choice for each route within the limits, changing at most so many routes."""
        programme, resources, unit = Programme(), self.resources, self.prices.edit
        over = programme.variables([self.prices.fault / unit] * 3)
        hours, edits = programme.rows(2, most=[limits.hours - resources.other_hours + 1e-7, limits.edits])
        changed = programme.rows(1, most=most_routes)
        programme.add([hours, edits], over[:2], [-1e-2, -1])
        cuts = programme.rows(len(refused), most=len(self.known) - 1)
        needs = self._fleet_rows(programme, plan, limits, over[2])
        choices = {}
        for route, known in self.known.items():
            cells = self.lines.cells_of(route)
            present = part(plan, cells)
            costs = known if present in known and route not in self.held else {present: 0.0}
            taken = programme.variables([(cost - costs[present]) / unit for cost in costs.values()], 1, True)
            choices[route] = list(costs), taken
            programme.add(programme.rows(1, 1, 1), taken)
            programme.add(hours, taken, [resources.hours(cells, moves) for moves in costs])
            programme.add(changed, taken, [moves != present for moves in costs])
            if np.isfinite(limits.edits):
                programme.add(
                    edits, taken, [self._edits([route], replaced(plan, cells, moves)) for moves in costs]
                )
            for key in resources.needs(route, present):
                programme.add(needs[key], taken, [resources.needs(route, moves)[key] for moves in costs])
            for cut, other in zip(cuts, refused, strict=True):
                programme.add(cut, taken, [moves == part(other, cells) for moves in costs])
        values = programme.solve(max(self.seconds_left("Moving vehicles between routes"), LEAST_SECONDS))
        if values is None:
            return None
        return tuple(move for moves, taken in choices.values() for move in moves[values[taken].argmax()])

    def _fleet_rows(
        self, programme: Programme, plan: Plan, limits: Limits, over: int
    ) -> dict[tuple[int, int], np.ndarray]:
        """For each pool and period, the row in which routes' needs are set against the pool's vehicles.

        Routes that share need less than the sum of their own needs. That saving is taken to stay as it is.
        """
        resources, rows = self.resources, {}
        summed: Counter[tuple[int, int]] = Counter()
        for route in self.known:
            summed.update(resources.needs(route, part(plan, self.lines.cells_of(route))))
        fleet, spare = programme.variables(np.zeros(len(resources.pools)), whole=True), limits.vehicles.copy()
        spare.subtract(resources.fleet(plan))
        for number, pool in enumerate(resources.pools):
            now = resources.pool_fleet(number, plan)
            spare[pool.kind] += now
            if pool.is_shared or not pool.routes:
                programme.add(programme.rows(1, resources.vehicles(number, self.lines.fixed)), fleet[number])
        for (number, period), total in summed.items():
            now = total if period == WHOLE_DAY else resources.period_fleet(number, period, plan)
            rows[number, period] = programme.rows(1, most=total - now)
            programme.add(rows[number, period], fleet[number], -1)
        in_all, added = programme.rows(2, most=[spare.total() + limits.more, max(limits.more, 0)])
        programme.add(in_all, fleet)
        programme.add([in_all, added], over, -1)
        for kind, count in spare.items():
            extra, row = programme.variables([0.0]), programme.rows(1, most=count)
            programme.add(row, fleet, [pool.kind == kind for pool in resources.pools])
            programme.add(row, extra, -1)
            programme.add(added, extra)
        return rows

    def _edits(self, routes: Iterable[str], plan: Plan) -> int:
        lines = (line for route in routes for line in self.lines.routes[route])
        return sum(len(self.lines.changes(line.cells, part(plan, line.cells))) for line in lines)

    def _estimate(self, plan: Plan) -> tuple[float, np.ndarray]:
        if self._estimated is None or self._estimated[0] != plan:
            self._estimated = plan, *self.menus.estimate.loads(self.lines.all_runs(plan))
        return self._estimated[1:]
