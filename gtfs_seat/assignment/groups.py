"""A demand table as the core's groups: riders who plan, riders who turn up, and the paper's windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.assignment.sampling import Sample, is_sampled, mixed, sample_riders, weight_of
from gtfs_seat.assignment.supply import Supply, intervals
from gtfs_seat.core.best_response import Responder
from gtfs_seat.core.demand import FOREVER, GROUP, TARGET, Demand
from gtfs_seat.core.network import rank_within, spread, starts
from gtfs_seat.core.planning_gain import HOUR
from gtfs_seat.model.parameters import Parameters

LONGEST_WAIT = 180.0  # minutes; what planning saves a rider who would otherwise find no vehicle at all
NO_SAMPLE = -1


@dataclass(frozen=True)
class Groups:
    """By group: its `row` of the demand table, and the `slice` of that row's window in which it lies.

    `sample` numbers a row's sampled riders, twice over: odd numbers turn up.
    `bound` is what `Responder.first` takes.
    """

    demand: Demand
    row: np.ndarray
    slice: np.ndarray
    sample: np.ndarray
    bound: np.ndarray

    @property
    def turns_up(self) -> np.ndarray:
        return (self.sample != NO_SAMPLE) & (self.sample % 2 == 1)


@dataclass(frozen=True)
class Riders:
    """What the sample and the rows of a demand table need of the core. `sliced` asks for no sample: each
    slice of a row is then one window."""

    table: pd.DataFrame
    sample: Sample
    sliced: bool = False

    @classmethod
    def of(cls, table: pd.DataFrame, parameters: Parameters, probing: bool = False) -> "Riders":
        return cls(table, sample_riders(table, parameters, probing))

    @classmethod
    def in_slices(cls, table: pd.DataFrame, parameters: Parameters) -> "Riders":
        return cls(table, sample_riders(table.iloc[:0], parameters), sliced=True)


class _Builder:
    """Each kind of group is a dict of columns. `start` to `end` is its window, of arrival if `arrive`."""

    def __init__(
        self, table: pd.DataFrame, supply: Supply, responder: Responder, parameters: Parameters
    ) -> None:
        self.table, self.responder, self.parameters = table, responder, parameters
        self.delta = parameters.time.delta
        self.horizon = int(parameters.time.horizon / self.delta + 1e-9)
        self.origin, self.place = (supply.places.get_indexer(table[end]) for end in ("origin", "destination"))
        self.arrive = table["arrive"].to_numpy()
        rates = ("early", "late", "shift", "leave_early")
        self.rate = {name: weight_of(name, table, parameters) * self.delta for name in rates}

    def measured(self, row: np.ndarray, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        hours, arrive = np.zeros(len(row), HOUR), self.arrive[row]
        hours["origin"], hours["target"], hours["arrive"] = self.origin[row], self.place[row], arrive
        hours["first"], hours["last"] = first, last
        for name in ("early", "late"):
            hours[name] = np.where(arrive, self.rate[name][row], self.rate["shift"][row])
        return self.responder.measure(hours)

    def windows(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Riders who plan at no cost, and to whom any time in the window will do. A slice stops short of the
        next."""
        start, end, trips = (self.table[name].to_numpy()[rows] for name in ("start", "end", "trips"))
        length = 60 * max(self.parameters.time.slice, self.delta) if self.parameters.time.slice else np.inf
        count = np.maximum(1, np.ceil((end - start) / length - 1e-9)).astype(np.int64)
        of, number = spread(count)
        opens = start[of] + (number * length if self.parameters.time.slice else 0)
        closes = np.minimum(opens + length, end[of])
        share = np.divide(closes - opens, (end - start)[of], out=np.ones(len(of)), where=count[of] > 1)
        first, row = intervals(opens, self.delta), rows[of]
        return {
            "row": row,
            "slice": number,
            "sample": np.full(len(row), NO_SAMPLE),
            "arrive": self.arrive[row],
            "start": first,
            "end": np.maximum(first, intervals(closes, self.delta) - (self.parameters.time.slice > 0)),
            "horizon": np.full(len(row), self.horizon),
            "riders": trips[of] * share,
            "fixed": np.zeros(len(row)),
            "floor": self.measured(rows, 0, -1)["floor"][of],
            "bound": np.full(len(row), np.inf),
        }

    def _plan_bound(self, hours: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The dearest plan, if it surely lies within the horizon and pays nothing that was not measured."""
        rules = self.responder.net.rules
        rate = np.minimum(
            np.minimum(hours["early"], hours["late"]), np.where(hours["arrive"], np.inf, rules.wait)
        )
        near = hours["dearest"] < hours["floor"] + rate * (self.horizon - 1)
        plain = ~hours["arrive"] | (self.rate["leave_early"][row] == 0)
        return np.where(near & plain, hours["dearest"] + 1e-3 * rules.unit, np.inf)

    def sampled(self, sample: Sample, assigned: np.ndarray) -> list[dict[str, np.ndarray]]:
        """The riders who plan, and those who turn up."""
        parameters, delta, wait = self.parameters, self.delta, self.responder.net.rules.wait
        chosen = assigned[sample.hours.row]
        row, first, last = (
            values[chosen] for values in (sample.hours.row, sample.hours.first, sample.hours.last)
        )
        # Within a short window, riders would seem to know that a vehicle is about to come.
        more = np.clip(round(60 / delta) - (last - first + 1), 0, self.horizon)
        hours = self.measured(row, first - more // 2, last + (more + 1) // 2)
        effort, saving = weight_of("planning", self.table, parameters)[row], hours["saving"]
        plans = np.divide(saving, effort, out=np.ones(len(row)), where=effort > saving)
        paid = np.minimum(np.where(np.isinf(saving), parameters.cost.wait * LONGEST_WAIT, saving), effort) / 2

        riding = np.flatnonzero(chosen[sample.hour])
        hour, lot = (np.cumsum(chosen) - 1)[sample.hour[riding]], sample.lot[riding]
        share = np.where(np.isnan(lot), plans[hour], lot < plans[hour])
        number = rank_within(row[hour])
        opens = self.table["start"].to_numpy()[row] / (60 * delta)
        per_slice = max(parameters.time.slice, delta) / delta

        def kind(turns_up: bool, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
            some = np.flatnonzero(share > 0)
            of, rider = hour[some], riding[some]
            interval = (sample.interval if turns_up else sample.planned)[rider]
            columns = {
                "row": row[of],
                "slice": (np.maximum(0.0, interval - 0.5 - opens[of]) / per_slice).astype(np.int64),
                "sample": 2 * number[some] + turns_up,
                "arrive": self.arrive[row][of] & (not turns_up),
                "horizon": np.full(len(of), 0 if turns_up else self.horizon),
                "riders": sample.weight[rider] * share[some],
                "floor": hours["floor"][of],
            }
            return of, interval, columns

        # The desired time lies half an interval from the nearest times at which anything leaves.
        of, interval, planners = kind(False, share)
        inside = planners["arrive"] * 0.5
        planners |= {"start": interval - 1 + inside, "end": interval - inside}
        planners["fixed"] = (paid + self.rate["shift"][row] / 2 * ~self.arrive[row])[of]
        planners["bound"] = (paid + self._plan_bound(hours, row))[of]
        of, interval, others = kind(True, 1 - share)
        others["start"] = others["end"] = interval - hours["journey"][of]
        others["fixed"], others["bound"] = np.full(len(of), wait / 2), np.full(len(of), np.finfo(float).max)
        return [planners, others]

    def targets(self, kinds: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The targets, and each group's. Those near in time are neighbours, as they can share a scan."""
        row, arrive = kinds["row"], kinds["arrive"]
        start, end = kinds["start"] * arrive, kinds["end"] * arrive
        prices = self.rate["early"] + 1j * self.rate["late"]
        price = pd.factorize(prices, sort=True)[0][row] * arrive
        window = pd.factorize(np.where(arrive, end, FOREVER) + 1j * start, sort=True)[0]
        key = (window * (self.place.max(initial=0) + 1) + self.place[row]) * (
            price.max(initial=0) + 1
        ) + price
        target, keys = pd.factorize(key, sort=True)
        one = np.empty(len(keys), np.int64)
        one[target] = np.arange(len(target))
        targets, row, arrive = np.zeros(len(one), TARGET), row[one], arrive[one]
        targets["place"], targets["start"], targets["end"] = self.place[row], start[one], end[one]
        targets["first"] = np.where(arrive, np.floor(start[one]) - self.horizon, -FOREVER)
        targets["last"] = np.where(arrive, np.ceil(end[one]) + self.horizon, FOREVER)
        targets["early"], targets["late"] = (self.rate[name][row] * arrive for name in ("early", "late"))
        return targets, target

    def groups(self, parts: list[dict[str, np.ndarray]]) -> Groups:
        kinds = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        targets, target = self.targets(kinds)
        row, arrive, start = kinds["row"], kinds["arrive"], np.floor(kinds["start"]).astype(np.int64)
        fields = {
            "origin": self.origin[row],
            "target": target,
            "start": np.where(arrive, -FOREVER, start),
            "end": np.where(arrive, FOREVER, kinds["end"]).astype(np.int64),
            "horizon": kinds["horizon"] * ~arrive,
            "shift": self.rate["shift"][row] * ~arrive,
            "leave_early": self.rate["leave_early"][row] * arrive,
            "riders": kinds["riders"],
            "fixed": kinds["fixed"],
        }
        # The order must not depend on the table's, so it ends in a hash of all that tells groups apart.
        rest = mixed(0, *(np.ascontiguousarray(values, float).view("u8") for values in fields.values()))
        when = (start - start.min(initial=0)).astype(np.uint64) << np.uint64(40) | rest >> np.uint64(24)
        order = np.argsort(when)
        order = order[np.argsort((target << 32 | fields["origin"])[order], kind="stable")]
        fields["floor"] = kinds["floor"]
        # It breaks ties, and comes from what the group is, not from its row.
        fields["salt"] = mixed(
            self.parameters.solver.seed, fields["origin"], self.place[row], start
        ) >> np.uint64(33)
        groups = np.zeros(len(row), GROUP)
        for name, values in fields.items():
            groups[name] = values[order]
        demand = Demand(targets, groups, starts(target, len(targets)))
        return Groups(demand, *(kinds[name][order] for name in ("row", "slice", "sample", "bound")))


def build_groups(
    riders: Riders, assigned: np.ndarray, supply: Supply, responder: Responder, parameters: Parameters
) -> Groups:
    """The groups of the rows that are `assigned`, in an order that does not depend on the table's."""
    table = riders.table
    builder = _Builder(table, supply, responder, parameters)
    as_windows = assigned & (table["trips"] > 0).to_numpy() & (riders.sliced | ~is_sampled(table, parameters))
    return builder.groups(
        [builder.windows(np.flatnonzero(as_windows)), *builder.sampled(riders.sample, assigned)]
    )
