"""A solution's strategies, kept to start another solve from."""

import hashlib
from dataclasses import dataclass

import numpy as np

from gtfs_seat.assignment.setup import CoreInput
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


def _structure(core_input: CoreInput) -> str:
    net, demand = core_input.supply.net, core_input.groups.demand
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


def plans_of(core_input: CoreInput, solution: Solution) -> Plans:
    riders = core_input.groups.demand.groups["riders"].copy()
    return Plans(_structure(core_input), solution.pool, solution.flow, riders, solution.watched)


def starting_state(core_input: CoreInput, plans: Plans | None) -> State:
    """From `plans` if they suit, and otherwise from the best strategies on the empty network."""
    net, demand = core_input.supply.net, core_input.groups.demand
    if plans is None or plans.structure != _structure(core_input):
        return State(
            net, demand, core_input.responder, core_input.first, share_equally(demand, core_input.first)
        )
    growth = demand.groups["riders"] / plans.riders
    state = State(
        net, demand, core_input.responder, plans.pool, plans.flow * growth[plans.pool.strategies["group"]]
    )
    state.loader.watched = plans.watched.copy()  # so that an unchanged problem gives the very same sums
    return state
