"""The loaded network as a few numbers for each departure. They give the chances of any rider, real or
virtual, and so replace the paper's micro-loading."""

import math
from typing import Any

import numpy as np

from gtfs_seat.core.demand import FOREVER
from gtfs_seat.core.jit import inline, kernel
from gtfs_seat.core.network import NONE, Network, Rules, record

OPEN = FOREVER  # as a threshold: there is room for everyone
CLOSED = -FOREVER  # for nobody
CERTAIN = 1e30  # a λ that seats a rider of any stimulus
SLIVER = 1e-9  # riders; less room than this is none

# The vehicle fills on the riders who queued in interval `fill_at`, of whom `fill_share` get on. Its seats
# run out on those of `seat_at`, with λ = `seat_rate`; standees on board have λ = `standee_rate`. Standing
# costs `discomfort` along the segment, and `dwell_discomfort` at the stop before it. A seated ride costs
# the `leave_price` of its last segment less the `board_price` of its first, and any ride fare.
CHANCE = record(
    fill_at="i4",
    seat_at="i4",
    fill_share="f8",
    seat_rate="f8",
    standee_rate="f8",
    discomfort="f8",
    dwell_discomfort="f8",
    board_price="f8",
    leave_price="f8",
)


def within_queue(threshold: np.ndarray) -> np.ndarray:
    """Whether the room runs out part of the way along the queue: some get it, and others do not."""
    return (threshold != OPEN) & (threshold != CLOSED)


def running_total(net: Network, values: np.ndarray) -> np.ndarray:
    """Sums `values` along each chain."""
    total = np.cumsum(values)
    first = net.chain_start[:-1]
    return total - np.repeat(total[first] - values[first], np.diff(net.chain_start))


def dwell(net: Network) -> np.ndarray:
    """Intervals that each segment's vehicle stands at its first stop with riders on board."""
    stands = net.segments["departs"] - np.roll(net.segments["arrives"], 1)
    stands[net.chain_start[:-1]] = 0
    return stands


def set_prices(net: Network, chances: np.ndarray, moving: Any = 0.0, dwelling: Any = 0.0) -> None:
    """Price riding time and segment fares, and whatever else everyone pays while moving or dwelling."""
    along = net.segment_fares + moving
    total = running_total(net, along + dwelling)
    chances["board_price"] = net.rules.ride * net.segments["departs"] + total - along
    chances["leave_price"] = net.rules.ride * net.segments["arrives"] + total


def empty_chances(net: Network) -> np.ndarray:
    """Room and seats for all. Loading no riders corrects this for vehicles that have none."""
    chances = np.zeros(len(net.segments), CHANCE)
    chances["fill_at"] = chances["seat_at"] = OPEN
    chances["standee_rate"] = CERTAIN
    set_prices(net, chances)
    return chances


@inline
def board_chance(chance: Any, queued: int) -> float:
    if queued == chance.fill_at:
        return chance.fill_share
    return 1.0 if queued < chance.fill_at else 0.0


@inline
def stimulus(rules: Rules, ridden: int, remaining: int) -> float:
    """Equation 10."""
    return math.sqrt(
        rules.ridden_weight * ridden * ridden
        + rules.remaining_weight * remaining * remaining
        + rules.base_stimulus
    )


@inline
def seat_chance(net: Network, chances: np.ndarray, board: int, alight: int, queued: int) -> float:
    """The chance of a seat on boarding, for a rider who gets on."""
    chance = chances[board]
    if queued == chance.seat_at:
        remaining = net.segments[alight].arrives - net.segments[board].departs
        return min(1.0, chance.seat_rate * stimulus(net.rules, 0, remaining))
    return 1.0 if queued < chance.seat_at else 0.0


@inline
def stays_standing(net: Network, chances: np.ndarray, board: int, alight: int, segment: int) -> float:
    """The chance that a standee gets none of the seats freed at the first stop of `segment`."""
    now = net.segments[segment].departs
    urge = stimulus(net.rules, now - net.segments[board].departs, net.segments[alight].arrives - now)
    return max(0.0, 1.0 - chances[segment].standee_rate * urge)


@inline
def standing_spell(net: Network, chances: np.ndarray, board: int, alight: int) -> tuple[float, float]:
    """The expected cost and intervals of standing, for a rider who gets no seat on boarding."""
    cost = chances[board].discomfort
    intervals = float(net.segments[board].arrives - net.segments[board].departs)
    standing = 1.0
    for segment in range(board + 1, alight + 1):
        standing *= stays_standing(net, chances, board, alight, segment)
        if standing == 0.0:
            break
        cost += standing * (chances[segment].dwell_discomfort + chances[segment].discomfort)
        intervals += standing * (net.segments[segment].arrives - net.segments[segment - 1].arrives)
    return cost, intervals


@kernel
def still_standing(net: Network, chances: np.ndarray, board: int, alight: int, standing: np.ndarray) -> None:
    """The chance of standing on each segment of a ride, for a rider who gets no seat on boarding."""
    standing[0] = 1.0
    for ridden in range(1, len(standing)):
        standing[ridden] = standing[ridden - 1] * stays_standing(net, chances, board, alight, board + ridden)


@inline
def ride_fare(net: Network, board: int, alight: int) -> float:
    fare_at = net.segments[board].fare_at
    return 0.0 if fare_at == NONE else net.ride_fares[fare_at + alight - board]
