"""The strategies in use and their flows, with the steps that every method of equilibrium shares."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfs_seat.core.best_response import Responder, Response
from gtfs_seat.core.costs import Costs, expected_costs
from gtfs_seat.core.demand import Demand
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.loading import Loader
from gtfs_seat.core.network import NONE, Network
from gtfs_seat.core.rationing import Memory
from gtfs_seat.core.strategies import Pool, copy_of, merge, pick, pool_of
from gtfs_seat.core.swapping import FIRST_RATE, find_cheapest


class Gap(NamedTuple):
    """Equation 33. It is `sound` unless riders give up who might have found a vehicle."""

    relative: float
    excess: float
    sound: bool


@dataclass(frozen=True)
class Solution:
    """Flows, exactly loaded and measured against a full best response. `best` is each group's least cost."""

    pool: Pool
    flow: np.ndarray
    chances: np.ndarray
    load: np.ndarray
    watched: np.ndarray
    best: np.ndarray
    gap: Gap
    rate: np.ndarray

    def only(self, chosen: np.ndarray) -> "Solution":
        """The same loaded network, with only some of its strategies listed."""
        pool = pool_of(pick(self.pool.strategies, chosen), self.pool.attempts, len(self.best))
        return replace(self, pool=pool, flow=self.flow[chosen])

    def in_use(self) -> "Solution":
        return self.only(self.flow > 0)


class State:
    def __init__(
        self, net: Network, demand: Demand, responder: Responder, pool: Pool, flow: np.ndarray
    ) -> None:
        self.net, self.demand, self.responder = net, demand, responder
        self.threads: Threads = responder.threads
        self.loader = Loader(net, self.threads, responder.shortcuts)
        self.pool, self.flow = pool, flow
        self.costs = Costs(np.zeros(0), np.zeros(0, bool))
        self.cheapest = np.empty(len(demand.groups), np.int64)
        self.least = np.empty(len(demand.groups))
        self.rate = np.full(len(demand.groups), FIRST_RATE)  # at which each group swaps
        self.warm = False  # whether nearly all riders start from an earlier solution

    def load(self, memories: tuple[Memory, Memory] | None = None) -> None:
        """Load the flows, and price every strategy."""
        self.loader.run(self.pool, self.flow, memories)
        self._rank(self.price(self.pool))

    def meet(self, chances: np.ndarray) -> None:
        """Price every strategy on a network that others have loaded."""
        self.loader.chances = chances
        self._rank(self.price(self.pool))

    def price(self, pool: Pool) -> Costs:
        return expected_costs(self.net, self.loader.chances, self.demand, pool, self.threads)

    def _rank(self, costs: Costs) -> None:
        self.costs = costs
        self.threads.split(
            lambda first, end: find_cheapest(
                self.pool.group_start, costs, first, end, self.cheapest, self.least
            ),
            len(self.cheapest),
            20_000,
        )

    def respond(self) -> Response:
        return self.responder.to(self.demand, self.loader.chances, self.pool, self.costs, self.least)

    def gap(self, best: np.ndarray) -> Gap:
        """The gap against each group's `best` cost. No dot product: its sum would depend on the threads."""
        cost = self.costs.cost
        excess = float((self.flow * np.maximum(0.0, cost - best[self.pool.strategies["group"]])).sum())
        total = float((self.flow * cost).sum())
        return Gap(excess / total if total > 0 else 0.0, excess, not self.flow[self.costs.stranded].any())

    def solution(self, response: Response, gap: Gap) -> Solution:
        loader = self.loader
        return Solution(
            self.pool,
            self.flow.copy(),
            copy_of(loader.chances),
            loader.load.copy(),
            loader.last_watched,
            response.best,
            gap,
            self.rate.copy(),
        )

    def with_more(self, *more: Pool) -> tuple[Pool, np.ndarray]:
        """The strategies and flows, with unused ones added."""
        pool, flow = self.pool, self.flow
        for added in more:
            pool, place, _ = merge(pool, np.ones(len(flow), bool), added)
            flow = np.bincount(place, flow, len(pool.strategies))
        return pool, flow

    def adopt(self, response: Response) -> None:
        """Take in a response's strategies, and drop the stranded ones that it replaces.

        A strategy also goes if it is neither used nor its group's cheapest.
        """
        keep = self.flow > 0
        keep[self.cheapest[self.cheapest != NONE]] = True
        replacing = response.replaces != NONE
        replaced = response.replaces[replacing]
        keep[replaced] = False
        pool, old_place, new_place = merge(self.pool, keep, response.pool)
        size, new = len(pool.strategies), self.price(response.pool)
        old_place = old_place[keep]
        flow = np.bincount(old_place, self.flow[keep], size).astype(float)  # integers if none is kept
        np.add.at(flow, new_place[replacing], self.flow[replaced])
        costs = Costs(np.empty(size), np.empty(size, bool))
        for merged, old_values, new_values in zip(costs, self.costs, new, strict=True):
            merged[old_place], merged[new_place] = old_values[keep], new_values
        self.pool, self.flow = pool, flow
        self._rank(costs)


def share_equally(demand: Demand, pool: Pool) -> np.ndarray:
    """Flows that spread each group evenly over its strategies."""
    group = pool.strategies["group"]
    return demand.groups["riders"][group] / np.diff(pool.group_start)[group]
