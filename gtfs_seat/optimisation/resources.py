"""The vehicles and vehicle hours that a timetable uses, and the limits on them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.directions import of_the_day
from gtfs_seat.network.fleet import Duties, Sharing, pools, sharing_routes, vehicles_needed
from gtfs_seat.optimisation.lines import Lines, Plan, Runs, joined, part, unchanged
from gtfs_seat.optimisation.options import Options
from gtfs_seat.scenarios.edits.base import bounds_of

# A kind of vehicle is its routes' type and its name. A bus that is saved cannot run as a train.
Kind = tuple[int, str]
WHOLE_DAY = -1


@dataclass(frozen=True)
class Usage:
    fleet: Counter[Kind]
    hours: float


@dataclass(frozen=True)
class Limits:
    """The `vehicles` of each kind and `more` of any (fewer if negative), vehicle `hours`, and `edits`."""

    vehicles: Counter[Kind]
    more: int
    hours: float
    edits: float

    @property
    def fleet(self) -> int:
        return self.vehicles.total() + self.more

    def vehicles_over(self, fleet: Counter[Kind]) -> int:
        of_kinds = (fleet - self.vehicles).total() - max(self.more, 0)
        return max(of_kinds, fleet.total() - self.fleet, 0)

    def hours_over(self, hours: float) -> float:
        return max(round(hours - self.hours, 6), 0.0)


class Accounts:
    """Measures whole timetables as a study does, on the chosen routes and any that share with them."""

    def __init__(self, today: Timetable, options: Options, layover: float, share: Sharing) -> None:
        self.layover, self.share = layover, share
        route, group = today.runs.route_id, sharing_routes(today, share)
        chosen = route.isin(options.route_id or route).to_numpy()
        self.routes = route[group.isin(group[chosen])].unique().tolist()
        start, hours = _hours(today)
        counts = chosen & of_the_day(today)
        # The user's vehicle hours are those of the chosen runs.
        self._other_hours = 0.0
        self._other_hours = self.usage(today).hours - hours[counts & options.within(start)].sum()

    def usage(self, timetable: Timetable) -> Usage:
        fleet: Counter[Kind] = Counter()
        for (_, vehicle), runs, duties in pools(timetable, self.share):
            if (kind := self.kind(timetable, runs, vehicle)) is not None:
                fleet[kind] += vehicles_needed(duties, self.layover)
        counts = timetable.runs.route_id.isin(self.routes).to_numpy() & of_the_day(timetable)
        return Usage(fleet, float(_hours(timetable)[1][counts].sum() - self._other_hours))

    def kind(self, timetable: Timetable, runs: pd.DataFrame, vehicle: str) -> Kind | None:
        """Of a pool's vehicles, or None if the pool is not counted."""
        routes = timetable.runs.route_id.iloc[runs.index]
        types = timetable.routes.route_type[timetable.routes.route_id.isin(routes)]
        return (int(types.min()), vehicle) if routes.iloc[0] in self.routes else None


@dataclass(frozen=True)
class Pool:
    """`duty` gives the duty of each of the timetable's runs, or -1. `routes` are those that may change."""

    kind: Kind
    duties: Duties
    duty: np.ndarray
    routes: list[str]
    is_shared: bool


class Resources:
    """Counts a plan's vehicles and hours quickly, without making its edits.

    It takes runs through which riders stay on board as separate ones, so only differences from today count.
    """

    def __init__(self, lines: Lines, accounts: Accounts) -> None:
        self.lines, self.layover = lines, accounts.layover
        timetable, route = lines.timetable, lines.timetable.runs.route_id
        groups = route.groupby(sharing_routes(timetable, accounts.share)).unique()
        apart = replace(timetable, runs=timetable.runs.assign(continues_as=""))
        self.pools: list[Pool] = []
        for (_, vehicle), runs, duties in pools(apart, [list(group) for group in groups]):
            if (kind := accounts.kind(timetable, runs, vehicle)) is not None:
                duty, routes = np.full(len(route), -1), route.iloc[runs.index].unique()
                duty[runs.index] = runs.duty
                changing = [each for each in lines.routes if each in routes]
                self.pools.append(Pool(kind, duties, duty, changing, len(routes) > 1))
        self._fixed = {
            name: unchanged(np.intersect1d(np.flatnonzero(route == name), lines.fixed.model))
            for name in lines.routes
        }
        self._counts: dict[tuple[int, tuple[Plan, ...]], int] = {}
        self._needs: dict[tuple[str, Plan], dict[tuple[int, int], int]] = {}
        real = accounts.usage(timetable)
        self._error: Counter[Kind] = Counter()
        self._error = self.fleet(lines.today)
        self._error.subtract(real.fleet)
        self.other_hours = real.hours - self.hours(range(len(lines.cells)), lines.today)

    def hours(self, cells: range, moves: Plan) -> float:
        return int(self.lines.duration[self.lines.runs_of(cells, moves).model].sum()) / HOUR

    def usage(self, plan: Plan) -> Usage:
        return Usage(self.fleet(plan), self.other_hours + self.hours(range(len(plan)), plan))

    def fleet(self, plan: Plan) -> Counter[Kind]:
        fleet: Counter[Kind] = Counter()
        for number, pool in enumerate(self.pools):
            fleet[pool.kind] += self.pool_fleet(number, plan)
        fleet.subtract(self._error)
        return fleet

    def pool_fleet(self, number: int, plan: Plan) -> int:
        cells = [self.lines.cells_of(route) for route in self.pools[number].routes]
        key = number, tuple(part(plan, own) for own in cells)
        if key not in self._counts:
            runs = joined(self.lines.fixed, *map(self.lines.runs_of, cells, key[1]))
            self._counts[key] = self.vehicles(number, runs)
        return self._counts[key]

    def needs(self, route: str, moves: Plan) -> dict[tuple[int, int], int]:
        """The route's own vehicles, by pool and period: for the whole day, unless it shares them."""
        if (route, moves) not in self._needs:
            runs, needs = self.lines.runs_of(self.lines.cells_of(route), moves), {}
            period = np.array([self.lines.cells[cell].period for cell in runs.cell.tolist()])
            for number, pool in enumerate(self.pools):
                if route in pool.routes and not pool.is_shared:
                    needs[number, WHOLE_DAY] = self.vehicles(number, joined(self._fixed[route], runs))
                elif route in pool.routes:
                    for each in np.unique(period).tolist():
                        needs[number, each] = self.vehicles(number, runs.where(period == each))
            self._needs[route, moves] = needs
        return self._needs[route, moves]

    def period_fleet(self, number: int, period: int, plan: Plan) -> int:
        """A shared pool's vehicles for the runs of one period, those that cannot change included."""
        runs, (start, end) = self.lines.all_runs(plan), self.lines.periods[period]
        of_cell = np.array([cell.period for cell in self.lines.cells])[runs.cell] == period
        leaves = self.lines.start[runs.model]
        return self.vehicles(
            number, runs.where(np.where(runs.cell < 0, (leaves >= start) & (leaves < end), of_cell))
        )

    def vehicles(self, number: int, runs: Runs) -> int:
        """What those of these runs need that are in this pool."""
        pool = self.pools[number]
        runs = runs.where(pool.duty[runs.model] >= 0)
        duty, old = pool.duty[runs.model], pool.duties
        unmoved = np.full(len(old.start), -1)
        unmoved[duty[runs.shift == 0]] = np.flatnonzero(runs.shift == 0)
        blocked = unmoved[old.blocked]
        times = old.start[duty] + runs.shift, old.end[duty] + runs.shift
        duties = Duties(
            *times, old.first[duty], old.last[duty], old.empty, blocked[:, (blocked >= 0).all(axis=0)]
        )
        return vehicles_needed(duties, self.layover)


def _hours(timetable: Timetable) -> tuple[np.ndarray, np.ndarray]:
    """Each run's first departure, and its hours."""
    bounds, calls = bounds_of(timetable), timetable.calls
    start = calls.departure.to_numpy()[bounds[:-1]]
    return start, (calls.arrival.to_numpy()[bounds[1:] - 1] - start) / HOUR
