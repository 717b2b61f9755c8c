"""The timetable as the kernels read it. Times are whole intervals of δ, and rates are per interval.

A *chain* is the segments that one vehicle runs with its riders free to stay on. A *moment* is the
departures that leave one stop together. A *queue* is a stop, or the part of its departures that transfer
rules leave open to some riders; a *slot* is one departure on offer in one queue.
"""

from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle

NONE = -1


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# `node` is where getting off at `to_stop` leads (NONE if nobody may), and `fare_at` the segment's row of
# `Network.ride_fares` (NONE if rides are free).
SEGMENT = record(
    departs="i4",
    arrives="i4",
    from_stop="i4",
    to_stop="i4",
    node="i4",
    chain_end="i4",
    moment="i4",
    fare_at="i4",
    seats="f8",
    places="f8",
)
SLOT = record(segment="i4", departs="i4", queue="i4")
# A change of vehicle, or a walk from an origin or to a destination. It ends `steps` intervals later at
# `queue` (a walk to a destination starts there). `cost` covers all of it, `minutes` only the walking.
WALK = record(queue="i4", steps="i4", cost="f8", minutes="f8")


@bundle
class Rules(NamedTuple):
    """The cost and seat parameters, with rates per interval."""

    delta: float  # minutes in an interval
    ride: float
    wait: float
    walk: float
    standing: float
    crowding: float  # η4, per interval or per segment
    crowding_per_segment: bool
    give_up: float
    blind: bool
    ridden_weight: float  # η5
    remaining_weight: float  # η6
    base_stimulus: float  # squared; tiny, so that riders without stimulus share what is left equally
    unit: float  # the cost of about a minute's travel, which scales steps and tolerances


@bundle
class Network(NamedTuple):
    rules: Rules
    segments: np.ndarray  # SEGMENT, chain after chain
    chain_start: np.ndarray
    segment_fares: np.ndarray
    ride_fares: np.ndarray
    order: np.ndarray  # segments by moment
    moment_start: np.ndarray
    slots: np.ndarray  # SLOT, by queue and then in `order`
    queue_start: np.ndarray
    walks: np.ndarray  # WALK: changes by node, then walks from origins and to destinations by place
    change_start: np.ndarray
    access_start: np.ndarray
    egress_start: np.ndarray
    set_downs: np.ndarray  # segments that riders may leave, by their second stop
    set_down_start: np.ndarray


def starts(keys: np.ndarray, count: int) -> np.ndarray:
    """Where each of `count` keys starts once `keys` are sorted, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))]).astype(np.int64)


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For so many items of each owner in turn: each item's owner, and its number there from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def changes_at(*columns: np.ndarray) -> np.ndarray:
    """Marks the first row, and each row that differs from the one before it."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def rank_within(*columns: np.ndarray) -> np.ndarray:
    """Numbers each stretch of equal rows from 0."""
    index = np.arange(len(columns[0]))
    return index - np.maximum.accumulate(np.where(changes_at(*columns), index, 0))


def order_departures(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the moments in `segments`, and return the segments in that order with each moment's start.

    Segments of no duration put several departures of a vehicle in one interval. All vehicles' first
    departures of an interval come before their second ones, which keeps each in order and rules out cycles.
    """
    rank = rank_within(segments["chain_end"], segments["departs"])
    order = np.lexsort((segments["from_stop"], rank, segments["departs"]))
    new = changes_at(segments["departs"][order], rank[order], segments["from_stop"][order])
    segments["moment"][order] = np.cumsum(new) - 1
    return order.astype(np.int32), np.append(np.flatnonzero(new), len(segments))


def offer_slots(
    segments: np.ndarray, queue: np.ndarray, segment: np.ndarray, queues: int
) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort((segment, segments["moment"][segment], queue))
    slots = np.zeros(len(order), SLOT)
    slots["segment"], slots["queue"] = segment[order], queue[order]
    slots["departs"] = segments["departs"][slots["segment"]]
    return slots, starts(queue, queues)


def list_set_downs(segments: np.ndarray, stops: int) -> tuple[np.ndarray, np.ndarray]:
    allowed = np.flatnonzero(segments["node"] != NONE)
    stop = segments["to_stop"][allowed]
    return allowed[np.argsort(stop, kind="stable")].astype(np.int32), starts(stop, stops)
