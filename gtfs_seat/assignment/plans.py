"""A solution's strategies, kept to start another solve from."""

import hashlib
from dataclasses import dataclass

import numpy as np

from gtfs_seat.assignment.setup import Riding
from gtfs_seat.core.state import Solution, State, share_equally
from gtfs_seat.core.strategies import Pool


@dataclass(frozen=True)
class Plans:
    """They suit any problem with the same `structure`: capacities, costs and numbers of riders may differ."""

    structure: str
    pool: Pool
    flow: np.ndarray
    riders: np.ndarray
    watched: np.ndarray


def _structure(riding: Riding) -> str:
    net, demand = riding.supply.net, riding.groups.demand
    parts = [net.queue_start, net.change_start, net.access_start, net.egress_start, net.slots["segment"]]
    for table, names in (
        (net.segments, ("departs", "arrives", "from_stop", "to_stop", "node", "chain_end")),
        (net.walks, ("queue", "steps")),
        (demand.targets, ("place", "start", "end", "first", "last")),
        (demand.groups, ("origin", "target", "start", "end", "horizon")),
    ):
        parts += [table[name] for name in names]
    digest = hashlib.sha256(str([len(part) for part in parts]).encode())
    for part in parts:
        digest.update(part.tobytes())
    return digest.hexdigest()


def plans_of(riding: Riding, solution: Solution) -> Plans:
    riders = riding.groups.demand.groups["riders"].copy()
    return Plans(_structure(riding), solution.pool, solution.flow, riders, solution.watched)


def starting_state(riding: Riding, plans: Plans | None) -> State:
    """From `plans` if they suit, and otherwise from the best strategies on the empty network."""
    net, demand = riding.supply.net, riding.groups.demand
    if plans is None or plans.structure != _structure(riding):
        return State(net, demand, riding.responder, riding.first, share_equally(demand, riding.first))
    growth = demand.groups["riders"] / plans.riders
    state = State(
        net, demand, riding.responder, plans.pool, plans.flow * growth[plans.pool.strategies["group"]]
    )
    state.loader.watched = plans.watched.copy()  # so that an unchanged problem gives the very same sums
    return state
