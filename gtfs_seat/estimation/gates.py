"""A prior from entries and exits: a gravity model, with the journey time between the gates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.estimation.demand_rows import as_demand
from gtfs_seat.estimation.filling import root
from gtfs_seat.estimation.service import Service
from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.counts import AT_GATES, Counts
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.problem import Problem

MOST_STATIONS = 1000
_MOST_CELLS = 20_000_000
_STEPS = (HOUR // 4, HOUR // 2, HOUR, 2 * HOUR, 4 * HOUR)
# From the gate to the platform, the wait, and the way out: what a metro's riders spend beyond the ride.
OFF_BOARD_SECONDS = 8 * 60
# The part of that which the assignment knows about.
_WAIT_SECONDS = 5 * 60
_ROUND_SECONDS = 5 * 60
# The mean time between the gates shows only if nearly every rider is counted at both.
_BALANCED = 0.02
_SWEEPS = 25
# The deterrence over the longest journey is at most this many powers of e.
_STEEPEST = 30.0


@dataclass(frozen=True)
class Gravity:
    """`rows` are as those of `ride_prior`. `length_from` is "trip_km", "times", or "" if nothing fixed it."""

    rows: pd.DataFrame
    length_from: str
    filled: int


def gate_prior(
    counts: Counts, service: Service, trip_km: float | None, assign: Callable[[Problem], Flows]
) -> Gravity:
    table = counts.table[counts.table["measure"].isin(AT_GATES)]
    stations = _stations(table, counts.places, service)
    ids = pd.Index(stations["station"].unique())
    if not 2 <= len(ids) <= MOST_STATIONS:
        message = (
            f"entries and exits of 2 to {MOST_STATIONS:,} stations are needed, but these are of {len(ids):,}."
        )
        raise InputError(
            f"{message} Give an OD table to update, with --demand.", counts.label, code="counts_undetermined"
        )
    own = service.calls["departure"][service.calls["own_day"]]
    table = table.fillna({"start": max(own.min(), 0), "end": own.max() + 1})
    edges = _edges(table, len(ids))
    entries, exits = (
        _by_interval(table[table["measure"] == name], stations, ids, edges, service) for name in AT_GATES
    )
    observed = not (np.isnan(entries).all(axis=1) | np.isnan(exits).all(axis=1)).any()
    missing = np.isnan([entries, exits])
    entries, exits = _completed(entries), _completed(exits)
    filled = int((missing & (np.array([entries, exits]) >= 0.5)).sum())
    entries, exits = _mirrored(entries, exits), _mirrored(exits, entries)
    middles = (edges[:-1] + edges[1:]) / 2
    km, seconds = _skim(ids, middles, entries.sum(axis=0), service, assign)
    lag = np.rint((seconds + _WAIT_SECONDS) / _ROUND_SECONDS) * _ROUND_SECONDS
    model = _Model(entries, exits, km, lag / (edges[1] - edges[0]))
    limit = _STEEPEST / max(np.nanmax(km, initial=0), 1e-3)
    decay, length_from = 0.0, ""
    if trip_km is not None:
        decay, length_from = root(lambda decay: model.mean(decay, km) - trip_km, limit), "trip_km"
    elif (
        observed
        and (table["end"] - table["start"]).max() <= HOUR
        and abs(exits.sum() / entries.sum() - 1) <= _BALANCED
    ):
        riding = (
            (exits.sum(axis=0) @ middles) / exits.sum()
            - (entries.sum(axis=0) @ middles) / entries.sum()
            - OFF_BOARD_SECONDS
        )
        found = root(lambda decay: model.mean(decay, seconds) - riding, limit)
        decay, length_from = (found, "times") if abs(found) < limit / 2 else (0.0, "")
    return Gravity(_rows(model, decay, ids, edges), length_from, filled)


def _rows(model: "_Model", decay: float, ids: pd.Index, edges: np.ndarray) -> pd.DataFrame:
    """A long interval is cut where its riders begin to exit in the next, as the exits shape it too."""
    early, late = model.trips(decay)
    step = edges[1] - edges[0]
    middle = np.rint(step * (1 - np.nan_to_num(model.lag) % 1)).astype(np.int64)
    opens, closes = np.zeros_like(middle), np.full_like(middle, step)
    pieces = (
        [(early, opens, middle), (late, middle, closes)]
        if step > _STEPS[0]
        else [(early + late, opens, closes)]
    )
    parts = []
    for trips, start, end in pieces:
        origin, destination, interval = np.nonzero(trips > 1e-6)
        rows = {
            "origin": ids.array.take(origin),
            "destination": ids.array.take(destination),
            "start": edges[interval] + start[origin, destination],
            "end": edges[interval] + end[origin, destination],
            "trips": trips[origin, destination, interval],
            "km": model.km[origin, destination],
        }
        parts.append(pd.DataFrame(rows))
    return pd.concat(parts, ignore_index=True)


def _stations(table: pd.DataFrame, places: pd.DataFrame, service: Service) -> pd.DataFrame:
    """The served stops of each counted place, with their `station` and their `share` of its riders."""
    stops = service.problem.timetable.stops.set_index("stop_id")
    own = places[places["place"].isin(table["place"].unique())]
    own = own.assign(calls=own["stop_id"].map(service.calls["stop_id"].value_counts())).dropna()
    parent = own["stop_id"].map(stops["parent_station"])
    station = own["place"].where(own["place"].isin(stops.index), parent.where(parent != "", own["stop_id"]))
    own = own.assign(station=station)
    return own.assign(share=own["calls"] / own.groupby("place")["calls"].transform("sum"))


def _edges(table: pd.DataFrame, stations: int) -> np.ndarray:
    """The counts' own intervals, as far as the table stays of a size to assign."""
    riding = table[table["count"] > 0]
    first, last = riding["start"].min(), riding["end"].max()
    length = min((table["end"] - table["start"]).median(), HOUR)
    step = next(
        (s for s in _STEPS if s >= length and stations**2 * (last - first) / s <= _MOST_CELLS), _STEPS[-1]
    )
    if last - first > 6 * HOUR:
        first = first // step * step
    return np.arange(first, last + step, step).astype(np.int64)


def _by_interval(
    table: pd.DataFrame, stations: pd.DataFrame, ids: pd.Index, edges: np.ndarray, service: Service
) -> np.ndarray:
    """Riders by station and interval, NaN where no count covers it. Short counts come before long ones."""
    shape = (len(ids), len(edges) - 1)
    calls = service.calls.merge(stations[["stop_id", "station"]].drop_duplicates())
    cell = np.searchsorted(edges, calls["departure"], "right") - 1
    inside = (cell >= 0) & (cell < shape[1])
    weight = np.full(shape, 1e-6)
    np.add.at(weight, (ids.get_indexer(calls["station"])[inside], cell[inside]), 1)
    if service.profile:
        moments = np.tile((edges[:-1] + edges[1:]) / 2, len(ids))
        weight = np.minimum(weight, 1) * (
            service.profile(pd.Series(ids.repeat(shape[1])), moments).reshape(shape) + 1e-9
        )
    shares = stations.groupby(["place", "station"], as_index=False)["share"].sum()
    rows = table.merge(shares, on="place")
    riders = np.full(shape, np.nan)
    for _, part in rows.groupby(rows["end"] - rows["start"] > edges[1] - edges[0]):
        station = ids.get_indexer(part["station"])
        overlap = np.minimum(part[["end"]].to_numpy(), edges[1:]) - np.maximum(
            part[["start"]].to_numpy(), edges[:-1]
        )
        overlap = np.maximum(overlap, 0) / np.diff(edges)
        rest = np.maximum(
            0, part["count"] * part["share"] - (overlap * np.nan_to_num(riders[station])).sum(axis=1)
        )
        spread = overlap * weight[station] * np.isnan(riders[station])
        sums, covered = np.zeros(shape), np.zeros(shape)
        np.add.at(sums, station, spread * (rest.to_numpy() / np.maximum(spread.sum(axis=1), 1e-300))[:, None])
        np.add.at(covered, station, overlap)
        riders = np.where(np.isnan(riders) & (covered > 0), sums, riders)
    return riders


def _completed(riders: np.ndarray) -> np.ndarray:
    """A missing interval follows the network's profile, at the station's level in the intervals around it."""
    known = ~np.isnan(riders)
    counted = np.nan_to_num(riders)
    profile = np.ones(riders.shape[1])
    for _ in range(5):
        size = counted.sum(axis=1) / np.maximum(known @ profile, 1e-9)
        profile = counted.sum(axis=0) / np.maximum(size @ known, 1e-9)
    steps = np.arange(riders.shape[1])
    nearness = 0.1 ** np.abs(steps[:, None] - steps) + 1e-6
    level = (counted @ nearness) / np.maximum((known * profile) @ nearness, 1e-12)
    return np.where(known | ~known.any(axis=1, keepdims=True), riders, level * profile)


def _mirrored(riders: np.ndarray, opposite: np.ndarray) -> np.ndarray:
    """Where only one way is counted, a station's morning exits are taken from its evening's entries."""
    lacking = np.isnan(riders).all(axis=1)
    opposite = np.nan_to_num(opposite)
    profile = opposite.sum(axis=0)
    early = np.cumsum(profile) - profile / 2 < profile.sum() / 2
    halves = [opposite[:, half].sum(axis=1) / max(profile[half].sum(), 1e-9) for half in (early, ~early)]
    daily = opposite.sum(axis=1) / max(profile.sum(), 1e-9)
    share = 0.8 * np.where(early, halves[1][:, None], halves[0][:, None]) + 0.2 * daily[:, None]
    return np.where(lacking[:, None], share * profile, riders)


def _skim(
    ids: pd.Index, times: np.ndarray, riders: np.ndarray, service: Service, assign: Callable[[Problem], Flows]
) -> tuple[np.ndarray, np.ndarray]:
    """By pair, the kilometres ridden and the seconds from boarding to arrival; NaN if there is no way."""
    size = len(ids)
    moments = np.unique(np.quantile(times, [0.25, 0.75], weights=riders, method="inverted_cdf")).astype(
        np.int64
    )
    pair = np.tile(np.flatnonzero(~np.eye(size, dtype=bool)), len(moments))
    moment = np.repeat(moments, size * (size - 1))
    probes = pd.DataFrame(
        {
            "origin": ids.array.take(pair // size),
            "destination": ids.array.take(pair % size),
            "start": moment,
            "end": moment,
            "trips": 1e-4,
        }
    )
    flows = assign(replace(service.problem, demand=as_demand(probes)))
    calls, rides, journeys = service.calls, flows.rides, flows.journeys
    ridden = calls["km"].to_numpy()[rides["to_call"]] - calls["km"].to_numpy()[rides["from_call"]]
    boards = (
        pd.Series(calls["departure"].to_numpy()[rides["from_call"]])
        .groupby(rides["journey"].to_numpy())
        .min()
    )
    weight = (journeys["riders"] * journeys["served"]).to_numpy()
    of_pair = pair[journeys["row"]]
    total = np.bincount(of_pair, weight, size**2)
    km, seconds = (
        np.divide(
            np.bincount(of_pair, weight * each, size**2), total, out=np.full(size**2, np.nan), where=total > 0
        ).reshape(size, size)
        for each in (
            np.bincount(rides["journey"], ridden, len(journeys)),
            (journeys["arrival"] - boards).fillna(0).to_numpy(),
        )
    )
    return km, seconds


@dataclass(frozen=True)
class _Model:
    """Trips are a factor for the entry, times one for the exit, times the deterrence of the distance.

    `lag` is the number of intervals from each station's entry to each other's exit.
    """

    entries: np.ndarray
    exits: np.ndarray
    km: np.ndarray
    lag: np.ndarray

    def mean(self, decay: float, by_pair: np.ndarray) -> float:
        trips = sum(kernel * (leaving @ reaching.T) for kernel, leaving, reaching in self._balanced(decay))
        return float(np.nansum(trips * by_pair) / max(np.sum(trips), 1e-9))

    def trips(self, decay: float) -> np.ndarray:
        """By origin, destination and interval of entry: those who exit an interval sooner, and the rest."""
        trips = np.zeros((2, *self.km.shape, self.entries.shape[1]))
        for lag, (kernel, leaving, reaching) in enumerate(self._balanced(decay)):
            for half, pairs in enumerate((self.lag >= lag, self.lag < lag)):
                trips[half] += (kernel * pairs)[:, :, None] * leaving[:, None] * reaching
        return trips

    def _balanced(self, decay: float) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """By Furness's method. For each whole lag: the deterrence, and both factors by time of entry."""
        size = self.entries.shape[1]
        deterrence, lag = np.nan_to_num(np.exp(-decay * self.km)), np.nan_to_num(self.lag)
        kernels = [deterrence * np.maximum(0, 1 - np.abs(lag - each)) for each in range(int(lag.max()) + 2)]
        exits = self.exits + 1e-4 * self.exits.mean()
        pull = exits.copy()
        for _ in range(_SWEEPS):
            # Riders who arrive after the last count go where those in it went.
            later = np.pad(pull, ((0, 0), (0, len(kernels))), "edge")
            reaching = [later[:, each : each + size] for each in range(len(kernels))]
            leaving = self.entries / np.maximum(
                sum(k @ r for k, r in zip(kernels, reaching, strict=True)), 1e-300
            )
            arrivals = np.zeros(later.shape)
            for each, kernel in enumerate(kernels):
                arrivals[:, each : each + size] += kernel.T @ leaving
            expected = arrivals[:, :size] * pull
            # Only where riders go is taken from the exits. When they travel follows from the entries.
            wanted = exits * expected.sum(axis=0) / exits.sum(axis=0)
            pull = pull * np.clip(
                np.divide(wanted, expected, out=np.ones(pull.shape), where=expected > 0), 0.2, 5
            )
        return [(kernel, leaving, each) for kernel, each in zip(kernels, reaching, strict=True)]
