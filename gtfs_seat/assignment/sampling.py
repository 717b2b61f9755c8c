"""The riders who stand for a demand table, each with one desired time.

The sample follows from the demand and the parameters alone, so a base and its scenarios share it. Times
are in intervals of δ. Interval k runs from k - 1 to k, and its riders want to travel in the middle of it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.core.network import changes_at, rank_within, spread
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Parameters

MAX_GROUPS = 50_000_000
TIMES_PER_RIDER = 0.5  # at least; `solver.sample_size` asks for more of a small demand
PROBE_SAMPLE = 500_000
SHARING = 10  # sampled riders to a destination for each arrival time, as every such time needs a scan
# Steps that never fall into line with each other, or with a regular timetable.
GOLDEN, SILVER, BRONZE = 0.6180339887498949, 0.41421356237309515, 0.30277563773199456


@dataclass(frozen=True)
class Hours:
    """Rows' windows, cut into equal parts of one to two hours. A shorter window is one part."""

    row: np.ndarray
    start: np.ndarray
    end: np.ndarray
    trips: np.ndarray

    @property
    def first(self) -> np.ndarray:
        return np.floor(self.start + 1e-9).astype(np.int64) + 1

    @property
    def last(self) -> np.ndarray:
        return np.maximum(self.first, np.ceil(self.end - 1e-9).astype(np.int64))


@dataclass(frozen=True)
class Sample:
    """Sampled riders, in the order of their `hour`. Each stands for `weight` riders.

    Those who plan aim for the interval `planned`, and the others turn up in `interval`. A rider plans if
    the `lot` is below the share who plan. With a lot of NaN, the weight is divided between both kinds.
    """

    hours: Hours
    hour: np.ndarray
    interval: np.ndarray
    planned: np.ndarray
    weight: np.ndarray
    lot: np.ndarray


def is_sampled(demand: pd.DataFrame, parameters: Parameters) -> np.ndarray:
    """The rows whose riders have desired times of their own. Each other row is one group, as in the paper."""
    spreads = (demand["end"] > demand["start"]).to_numpy() & (parameters.time.slice > 0)
    return spreads & (demand["trips"] > 0).to_numpy() & (demand["reason"] == "").to_numpy()


def weight_of(name: str, demand: pd.DataFrame, parameters: Parameters) -> np.ndarray:
    """Each row's own value of a cost weight, or else the parameter's."""
    default = getattr(parameters.cost, name)
    return demand[name].fillna(default).to_numpy() if name in demand else np.full(len(demand), default)


def mixed(seed: int, *columns: np.ndarray) -> np.ndarray:
    """A hash of each row of whole numbers."""
    salt = np.full(len(columns[0]), seed % 2**64, np.uint64)
    for column in columns:
        salt = (salt ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        salt ^= salt >> np.uint64(29)
    return salt


def hashed(ids: pd.Series) -> np.ndarray:
    code, names = pd.factorize(ids)
    return pd.util.hash_array(np.asarray(names, object))[code]


def _fraction(key: np.ndarray, stream: int) -> np.ndarray:
    return (mixed(stream, key, key >> np.uint64(32)) >> np.uint64(11)) / 2.0**53


def _hours(demand: pd.DataFrame, parameters: Parameters) -> Hours:
    rows = np.flatnonzero(is_sampled(demand, parameters))
    start, end, trips = (demand[name].to_numpy()[rows] for name in ("start", "end", "trips"))
    count = np.maximum(1, (end - start) // 3600)
    of, part = spread(count)
    length, seconds = ((end - start) / count)[of], 60 * parameters.time.delta
    opens = start[of] + part * length
    return Hours(rows[of], opens / seconds, (opens + length) / seconds, (trips / count)[of])


def _stratified(stratum: np.ndarray, count: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """A point in each of `count` equal parts of 0 to 1. Even steps would all meet a headway alike."""
    return (stratum + (phase + stratum * GOLDEN) % 1.0) / count


def _interval_at(hours: Hours, hour: np.ndarray, position: np.ndarray) -> np.ndarray:
    time = hours.start[hour] + position * (hours.end - hours.start)[hour]
    return np.clip(np.ceil(time).astype(np.int64), hours.first[hour], hours.last[hour])


def sample_riders(demand: pd.DataFrame, parameters: Parameters, probing: bool = False) -> Sample:
    """When `probing`, each row's own mean matters and not the loads, so every row is sampled finely."""
    hours = _hours(demand, parameters)
    first, cells = hours.first, hours.last - hours.first + 1
    steps = np.ceil((hours.end - hours.start) * parameters.time.delta / (parameters.time.slice or 1) - 1e-9)
    if probing:
        wanted = np.maximum(steps, PROBE_SAMPLE // max(1, len(cells)))
    else:
        density = max(TIMES_PER_RIDER, parameters.solver.sample_size / (hours.trips.sum() or 1))
        wanted = np.maximum(hours.trips * density, np.minimum(steps, hours.trips))
    count = np.clip(np.ceil(wanted - 1e-6), 1, cells).astype(np.int64)
    if count.sum() > MAX_GROUPS:
        raise InputError(
            f"The demand spreads into {count.sum():,} groups, and the limit is {MAX_GROUPS:,}. "
            "Raise time.slice, or assign a shorter period.",
            code="too_large",
        )

    # The rows that share a place and a window take turns, so that together they come evenly too.
    arrive = demand["arrive"].to_numpy()[hours.row]
    origin, destination = (hashed(demand[end])[hours.row] for end in ("origin", "destination"))
    window = (np.rint(time * 1000).astype(np.int64) for time in (hours.start, hours.end))
    family = mixed(parameters.solver.sample, np.where(arrive, destination, origin), arrive, *window)
    own = [weight_of(name, demand, parameters)[hours.row] for name in ("early", "late", "shift", "planning")]
    identity = mixed(0, origin, destination, hashed(demand["group"])[hours.row], *(w.view("u8") for w in own))
    order = np.lexsort((identity, hours.trips, family))
    turn, kin = np.empty_like(order), np.empty_like(order)
    turn[order], kin[order] = rank_within(family[order]), np.cumsum(changes_at(family[order])) - 1

    hour, number = spread(count)
    whole = (count == cells)[hour]
    position = _stratified(number, count[hour], (_fraction(family, 1) + turn * GOLDEN)[hour])
    interval = np.where(whole, first[hour] + number, _interval_at(hours, hour, position))
    covered = np.minimum(interval, hours.end[hour]) - np.maximum(interval - 1, hours.start[hour])
    share = np.where(whole & (cells > 1)[hour], covered / (hours.end - hours.start)[hour], 1 / count[hour])
    lot = ((_fraction(family, 2) + turn * BRONZE)[hour] + number * SILVER) % 1.0
    lot[whole | probing] = np.nan

    planned = interval.copy()
    shared = np.maximum(steps, np.ceil(np.bincount(kin, wanted)[kin] / SHARING))
    shared = np.maximum(shared, count) if probing else shared
    sharing = np.flatnonzero((arrive & (shared < cells))[hour])
    of = hour[sharing]
    position = np.where(whole[sharing], (number[sharing] + 0.5) / count[of], position[sharing])
    stratum = np.floor(position * shared[of])
    planned[sharing] = _interval_at(hours, of, _stratified(stratum, shared[of], _fraction(family, 3)[of]))
    return Sample(hours, hour, interval, planned, hours.trips[hour] * share, lot)
