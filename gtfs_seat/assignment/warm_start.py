"""A solution's strategies, kept to start another solve from, also on an edited timetable."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.assignment.sampling import hashed, mixed
from gtfs_seat.assignment.setup import CoreInput
from gtfs_seat.core.network import NONE, Network, changes_at, spread, starts
from gtfs_seat.core.state import Solution, State, share_equally
from gtfs_seat.core.strategies import Pool, merge, pick, pool_of
from gtfs_seat.model.problem import Problem

FEW_AFRESH = 0.25  # of the riders


@dataclass(frozen=True)
class Plans:
    """Strategies and their flows, to pass to `solve` as `start`.

    Any problem may start from them. A strategy carries over if its riders are still there, and so are all
    the runs that it tries, at the same times. The other riders start from the empty network.
    """

    structure: str
    pool: Pool
    flow: np.ndarray
    riders: np.ndarray
    watched: np.ndarray
    # What tells each group and segment in another problem; and when each strategy leaves its origin.
    group_keys: np.ndarray
    segment_keys: np.ndarray
    leaves: np.ndarray
    rate: np.ndarray


def can_start_from(base: Problem, problem: Problem) -> bool:
    """Whether to start from the plans of `base`: the riders are the same, and so is the solver's path."""
    settings = [
        (each.time, each.solver.method, each.solver.seed, each.solver.sample, each.solver.sample_size)
        for each in (base.parameters, problem.parameters)
    ]
    rows = [each.demand.drop(columns="trips") for each in (base, problem)]
    return settings[0] == settings[1] and rows[0].equals(rows[1])


def _structure(core_input: CoreInput) -> str:
    """Equal for networks whose segments, slots and walks have the same numbers."""
    net = core_input.supply.net
    parts = [net.queue_start, net.change_start, net.access_start, net.egress_start, net.slots["segment"]]
    parts += [
        net.segments[name] for name in ("departs", "arrives", "from_stop", "to_stop", "node", "chain_end")
    ]
    parts += [net.walks["queue"], net.walks["steps"], hashed(core_input.supply.places.to_series())]
    digest = hashlib.sha256(str([len(part) for part in parts]).encode())
    for part in parts:
        digest.update(part.tobytes())
    return digest.hexdigest()


def _group_keys(core_input: CoreInput) -> np.ndarray:
    groups, place = core_input.groups, hashed(core_input.supply.places.to_series())
    records, targets = groups.demand.groups, groups.demand.targets
    goal = mixed(0, place[targets["place"]], targets["first"], targets["last"])[records["target"]]
    window = (records[name] for name in ("start", "end", "horizon"))
    return mixed(0, place[records["origin"]], goal, groups.row, groups.slice, groups.sample, *window)


def _segment_keys(problem: Problem, core_input: CoreInput) -> np.ndarray:
    timetable, call, segments = problem.timetable, core_input.supply.call, core_input.supply.net.segments
    run = hashed(timetable.runs["run_id"])[timetable.calls["run"].to_numpy()[call]]
    stop, sequence = hashed(timetable.stops["stop_id"]), timetable.calls["stop_sequence"].to_numpy()[call]
    ends = stop[segments["from_stop"]], stop[segments["to_stop"]], segments["departs"], segments["arrives"]
    return mixed(0, run, sequence, *ends)


def plans_of(problem: Problem, core_input: CoreInput, solution: Solution) -> Plans:
    strategies = solution.pool.strategies
    return Plans(
        _structure(core_input),
        solution.pool,
        solution.flow,
        core_input.groups.demand.groups["riders"].copy(),
        solution.watched,
        _group_keys(core_input),
        _segment_keys(problem, core_input),
        strategies["queued"] - core_input.supply.net.walks["steps"][strategies["walk"]],
        solution.rate,
    )


def _find(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The first place of each wanted key, or NONE."""
    first = np.flatnonzero(~pd.Index(keys).duplicated())
    return np.append(first, NONE)[pd.Index(keys[first]).get_indexer(wanted)]


class _Walks:
    """Finds a network's walks by where they lead from: a node, an origin, or (backwards) a destination."""

    def __init__(self, net: Network) -> None:
        self.net, self.queues = net, len(net.queue_start) - 1
        self.origins = len(net.change_start) - 1
        self.destinations = self.origins + len(net.access_start) - 1
        owner, _ = spread(np.diff(np.r_[net.change_start, net.access_start[1:], net.egress_start[1:]]))
        self._keys = owner * self.queues + net.walks["queue"]

    def to_queue(self, owner: np.ndarray, queue: np.ndarray) -> np.ndarray:
        return _find(self._keys, owner.astype(np.int64) * self.queues + queue)

    def to_departure(self, owner: np.ndarray, board: np.ndarray) -> np.ndarray:
        """The quickest walk to a queue that offers the departure."""
        slots = self.net.slots
        by_segment, start = (
            np.argsort(slots["segment"], kind="stable"),
            starts(slots["segment"], len(self.net.segments)),
        )
        asker, number = spread(np.diff(start)[board])
        walk = self.to_queue(owner[asker], slots["queue"][by_segment[start[board[asker]] + number]])
        asker, walk = asker[walk != NONE], walk[walk != NONE]
        order = np.argsort(asker << 32 | self.net.walks["steps"][walk], kind="stable")
        order = order[changes_at(asker[order])]
        found = np.full(len(board), NONE)
        found[asker[order]] = walk[order]
        return found


def _renumbered(
    core_input: CoreInput,
    strategies: np.ndarray,
    attempts: np.ndarray,
    leaves: np.ndarray,
    segment_of: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Rewrite strategies, whose groups are the new ones, for another network. Gives their attempts there, and
    whether each strategy can still be followed."""
    net, demand = core_input.supply.net, core_input.groups.demand
    strategy, step = spread(strategies["size"])
    attempts = pick(attempts, strategies["first"][strategy] + step)
    strategies["first"] = first = np.flatnonzero(step == 0)
    board, alight = segment_of[attempts["board"]], segment_of[attempts["alight"]]
    node = net.segments["node"][alight]
    # A list that ends in giving up counts on there being no later run.
    sound = (np.minimum(board, alight) != NONE) & (node != NONE) & ~attempts["missed"]
    sound &= (alight - board == attempts["alight"] - attempts["board"]) & (
        alight < net.segments["chain_end"][board]
    )
    attempts["board"], attempts["alight"] = board, alight

    walks, group = _Walks(net), strategies["group"]
    changing, ending = np.flatnonzero(attempts["then"]), np.flatnonzero(attempts["then"] == 0)
    heads = np.r_[first, changing + attempts["then"][changing]]
    owner = np.r_[walks.origins + demand.groups["origin"][group], node[changing]]
    walk = walks.to_departure(owner, np.maximum(board[heads], 0))
    strategies["walk"], attempts["walk"][changing] = walk[: len(first)], walk[len(first) :]
    strategies["queued"] = leaves + net.walks["steps"][strategies["walk"]]
    place = demand.targets["place"][demand.groups["target"][group[strategy[ending]]]]
    attempts["walk"][ending] = walks.to_queue(
        walks.destinations + place, net.segments["to_stop"][alight[ending]]
    )

    order = np.argsort(heads)
    its_walk = np.repeat(walk[order], np.diff(np.r_[heads[order], len(attempts)]))
    offered = net.slots["queue"].astype(np.int64) << 32 | net.slots["segment"]
    attempts["slot"] = _find(
        offered, net.walks["queue"][its_walk].astype(np.int64) << 32 | np.maximum(board, 0)
    )
    sound &= (its_walk != NONE) & (attempts["walk"] != NONE) & (attempts["slot"] != NONE)
    return attempts, np.bincount(strategy, ~sound, len(strategies)) == 0


def starting_state(problem: Problem, core_input: CoreInput, plans: Plans | None) -> State:
    """From as much of `plans` as carries over, and else from the best strategies on the empty network."""
    net, demand, first = core_input.supply.net, core_input.groups.demand, core_input.first
    if plans is None:
        return State(net, demand, core_input.responder, first, share_equally(demand, first))
    riders, old_group = demand.groups["riders"], _find(plans.group_keys, _group_keys(core_input))
    old_group[np.isinf(demand.groups["free_cost"])] = NONE
    known = old_group != NONE
    group, number = spread(
        np.diff(plans.pool.group_start)[old_group] * known if len(plans.riders) else 0 * old_group
    )
    old = plans.pool.group_start[old_group[group]] + number
    strategies, attempts = pick(plans.pool.strategies, old), plans.pool.attempts
    strategies["group"] = group
    flow = plans.flow[old] * (riders[group] / plans.riders[old_group[group]])

    same_network = plans.structure == _structure(core_input)
    if not same_network:
        segment_of = _find(_segment_keys(problem, core_input), plans.segment_keys)
        attempts, sound = _renumbered(core_input, strategies, attempts, plans.leaves[old], segment_of)
        strategies, flow = pick(strategies, sound), flow[sound]
    left = riders - np.bincount(strategies["group"], flow, len(riders))
    afresh = left > 1e-9 * riders
    fresh = afresh[first.strategies["group"]]
    kept = pool_of(strategies, attempts, len(riders))
    added = pool_of(pick(first.strategies, fresh), first.attempts, len(riders))
    pool, place, fresh_place = merge(kept, np.ones(len(flow), bool), added)
    fresh_flow = share_equally(demand, added) * (left / riders)[added.strategies["group"]]
    flow = np.bincount(np.r_[place, fresh_place], np.r_[flow, fresh_flow], len(pool.strategies)).astype(float)

    state = State(net, demand, core_input.responder, pool, flow)
    state.rate[known & ~afresh] = plans.rate[old_group[known & ~afresh]]
    state.warm = bool(left[afresh].sum() < FEW_AFRESH * riders.sum())
    if same_network:
        state.loader.watched = plans.watched.copy()  # so that an unchanged problem gives the very same sums
    return state
