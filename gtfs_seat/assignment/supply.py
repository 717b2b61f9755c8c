"""A problem's timetable for one period, in intervals of δ, as the core reads it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.assignment.turning_back import with_turns_apart
from gtfs_seat.core import network as core
from gtfs_seat.core.network import NONE, Network, Rules, starts
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.changes import Changes, changes
from gtfs_seat.network.fares import ride_fares, segment_fares

MAX_SEGMENTS = 20_000_000


@dataclass(frozen=True)
class Supply:
    """`call` is each segment's row of `timetable.calls`, and `places` the ids that walks are listed by.

    The fares are the network's, in money.
    """

    net: Network
    period: tuple[int, int]
    call: np.ndarray
    places: pd.Index
    segment_fares: np.ndarray
    ride_fares: np.ndarray
    issues: tuple[Issue, ...]


def intervals(seconds: np.ndarray, delta: float) -> np.ndarray:
    """To the nearest interval, halves up."""
    return np.floor(np.asarray(seconds) / (60 * delta) + 0.5 + 1e-9).astype(np.int32)


def rules_of(parameters: Parameters) -> Rules:
    cost, delta, seats = parameters.cost, parameters.time.delta, parameters.seats
    per_segment, equal = cost.crowding_per == "segment", seats.model == "equal"
    return Rules(
        delta=delta,
        ride=cost.ride * delta,
        wait=cost.wait * delta,
        walk=cost.walk * delta,
        standing=cost.standing * delta,
        crowding=cost.crowding * (1.0 if per_segment else delta),
        crowding_per_segment=per_segment,
        give_up=cost.give_up,
        blind=seats.model == "blind",
        ridden_weight=0.0 if equal else seats.time_on_board,
        remaining_weight=0.0 if equal else 1.0 - seats.time_on_board,
        base_stimulus=1.0 if equal else 1e-24,
        unit=max(cost.ride, cost.wait / 2, cost.late / 2.4)
        or max(cost.early, cost.shift, cost.crowding)
        or 1.0,
    )


def run_spans(timetable: Timetable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each run's calls start (and the last ones end), and when each run leaves and arrives."""
    calls = timetable.calls
    first = starts(calls["run"].to_numpy(), len(timetable.runs))
    return first, calls["departure"].to_numpy()[first[:-1]], calls["arrival"].to_numpy()[first[1:] - 1]


def runs_in(timetable: Timetable, period: tuple[int, int]) -> np.ndarray:
    _, leaves, arrives = run_spans(timetable)
    return (leaves <= period[1]) & (arrives >= period[0])


def _vehicle_order(timetable: Timetable, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Issue]]:
    """The chosen runs' segments as rows of `calls`, each run followed by the one it continues as."""
    runs = timetable.runs
    first, leaves, arrives = run_spans(timetable)
    seats = runs["seats"].to_numpy()
    places = seats + runs["standing"].to_numpy()
    onward = pd.Index(runs["run_id"]).get_indexer(runs["continues_as"])
    joined = chosen & (onward >= 0) & chosen[onward] & (leaves[onward] >= arrives)
    smaller = joined & ((seats[onward] < seats) | (places[onward] < places))
    issues = []
    if smaller.any():
        message = (
            f"Riders cannot stay on board after {smaller.sum():,} runs (such as "
            f"{runs['run_id'][smaller].iloc[0]}), because the trip that follows has fewer seats or places. "
            "Give both trips the same capacity."
        )
        issues.append(Issue("warning", message, code="bad_block"))
    joined &= ~smaller
    waiting = chosen.copy()
    follows = np.zeros(len(runs), bool)
    follows[onward[joined]] = True
    order: list[int] = []
    chain_first = []
    for run in np.r_[np.flatnonzero(chosen & ~follows), np.flatnonzero(follows)].tolist():
        if waiting[run]:
            chain_first.append(len(order))
        while waiting[run]:
            order.append(run)
            waiting[run] = False
            run = onward[run] if joined[run] else run
    size = np.diff(first)[order] - 1
    before = np.r_[0, np.cumsum(size)]
    call = np.repeat(first[order] - before[:-1], size) + np.arange(before[-1])
    return call, before[[*chain_first, len(order)]], issues


def _walks(queue: np.ndarray, minutes: np.ndarray, walked: np.ndarray, parameters: Parameters) -> np.ndarray:
    walks = np.zeros(len(queue), core.WALK)
    walks["queue"], walks["minutes"], walks["cost"] = queue, walked, parameters.cost.walk * walked
    walks["steps"] = np.minimum(np.ceil(minutes / parameters.time.delta - 1e-9), 2**24)
    return walks


def _change_walks(links: Changes, parameters: Parameters) -> np.ndarray:
    """What a change takes beyond the walk is waiting."""
    walks = _walks(links.link_queue, links.link_minutes, links.link_walk_minutes, parameters)
    waiting = np.maximum(0.0, walks["steps"] * parameters.time.delta - walks["minutes"])
    walks["cost"] += parameters.cost.transfer + parameters.cost.wait * waiting
    return walks


def _place_walks(
    links: pd.DataFrame, places: pd.Index, served: np.ndarray, parameters: Parameters
) -> tuple[np.ndarray, np.ndarray]:
    links = links[served[links["stop"].to_numpy()]]
    place = places.get_indexer(links["place"])
    order = np.lexsort((links["stop"].to_numpy(), place))
    minutes = links["minutes"].to_numpy()[order]
    return _walks(links["stop"].to_numpy()[order], minutes, minutes, parameters), starts(place, len(places))


def _segments(problem: Problem, call: np.ndarray, chain_start: np.ndarray) -> np.ndarray:
    calls, runs, delta = problem.timetable.calls, problem.timetable.runs, problem.parameters.time.delta
    run, stop = calls["run"].to_numpy()[call], calls["stop"].to_numpy()
    segments = np.zeros(len(call), core.SEGMENT)
    segments["departs"] = intervals(calls["departure"].to_numpy()[call], delta)
    segments["arrives"] = intervals(calls["arrival"].to_numpy()[call + 1], delta)
    segments["from_stop"], segments["to_stop"] = stop[call], stop[call + 1]
    segments["chain_end"] = np.repeat(chain_start[1:], np.diff(chain_start))
    segments["seats"] = runs["seats"].to_numpy()[run]
    segments["places"] = segments["seats"] + runs["standing"].to_numpy()[run]
    unknown = ~np.isfinite(segments["places"])
    if unknown.any():
        raise InputError(
            f"Run {runs['run_id'].iloc[run[unknown][0]]} has no capacity. Give it seats and standing.",
            code="missing_value",
        )
    return segments


def build_supply(
    problem: Problem, period: tuple[int, int], place_links: pd.DataFrame, turn_back: float
) -> Supply:
    """The runs that operate in `period`, whole. There must be some. `turn_back` is the price of that."""
    timetable, parameters = problem.timetable, problem.parameters
    call, chain_start, issues = _vehicle_order(timetable, runs_in(timetable, period))
    if len(call) > MAX_SEGMENTS:
        raise InputError(
            f"The period has {len(call):,} trip segments, and the limit is {MAX_SEGMENTS:,}. "
            "Assign a shorter period of demand, or lower time.horizon.",
            code="too_large",
        )
    segments = _segments(problem, call, chain_start)
    by_call = np.argsort(call, kind="stable")
    links = changes(timetable, parameters.walk, call[by_call])
    turns = np.zeros(len(links.link_node), bool)
    if turn_back > 0:
        from_stop, to_stop = segments["from_stop"][by_call], segments["to_stop"][by_call]
        links, turns = with_turns_apart(links, from_stop, to_stop, timetable.stops)
    segments["node"][by_call] = links.arrival_node
    segments["node"][~timetable.calls["drop_off"].to_numpy()[call + 1]] = NONE
    segments["fare_at"], by_ride = ride_fares(problem, call, chain_start)
    by_segment = segment_fares(problem, call)
    order, moment_start = core.order_departures(segments)

    stops = len(timetable.stops)
    queue = np.r_[segments["from_stop"], links.view_queue]
    segment = np.r_[np.arange(len(call)), by_call[links.view_segment]]
    joined = np.zeros(len(links.queue_stop), bool)  # a queue that nobody can join is not worth scanning
    joined[links.link_queue] = joined[place_links["stop"][place_links["access"]].to_numpy()] = True
    picks_up = timetable.calls["pickup"].to_numpy()[call[segment]] & joined[queue]
    slots, queue_start = core.offer_slots(segments, queue[picks_up], segment[picks_up], len(links.queue_stop))
    set_downs, set_down_start = core.list_set_downs(segments, stops)

    places = pd.Index(place_links["place"].unique()).sort_values()
    change = _change_walks(links, parameters)
    change["cost"] += turn_back * turns
    access, access_start = _place_walks(
        place_links[place_links["access"]], places, np.diff(queue_start) > 0, parameters
    )
    egress, egress_start = _place_walks(
        place_links[place_links["egress"]], places, np.diff(set_down_start) > 0, parameters
    )
    net = Network(
        rules=rules_of(parameters),
        segments=segments,
        chain_start=chain_start.astype(np.int64),
        segment_fares=parameters.cost.fare * by_segment,
        ride_fares=parameters.cost.fare * by_ride,
        order=order,
        moment_start=moment_start.astype(np.int64),
        slots=slots,
        queue_start=queue_start,
        walks=np.concatenate([change, access, egress], dtype=core.WALK),
        change_start=starts(links.link_node, links.node_count),
        access_start=access_start + len(change),
        egress_start=egress_start + len(change) + len(access),
        set_downs=set_downs,
        set_down_start=set_down_start,
    )
    return Supply(net, period, call, places, by_segment, by_ride, tuple(issues))
