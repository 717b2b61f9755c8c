"""Ons and offs at every call, from whatever was counted on board."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gtfs_seat.analysis.fit_matrices import call_of, on_board_matrix
from gtfs_seat.estimation.balancing import balance
from gtfs_seat.estimation.cleaning import by_call
from gtfs_seat.estimation.service import Service
from gtfs_seat.estimation.windows import OWN_WINDOW
from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.counts import ON_BOARD, Counts
from gtfs_seat.network.places import twins

# A call is filled from counted ones only if the nearest is this close.
FILL_SECONDS = 2 * HOUR
# Within a longer period, the service is the best guide to when people travel.
EVEN_SECONDS = 2 * HOUR
_NEIGHBOURS = 3
# Keeps the exponentials of distance within a float.
_STEEPEST = 200.0


@dataclass(frozen=True)
class Filled:
    """`values` are the balanced ons, offs and loads of each call. The flags are by run.

    A run is `counted` if a count covers it, and `filled` if it has its figures from its neighbours. It is
    `guessed` if where its riders get off, or on, is not counted.
    """

    values: np.ndarray
    counted: np.ndarray
    filled: np.ndarray
    guessed: np.ndarray


def fill(counts: Counts, service: Service, wanted: np.ndarray, trip_km: float | None) -> Filled:
    """Only the `wanted` runs get riders."""
    run = service.calls["run"].to_numpy()

    def on_runs(values: np.ndarray) -> np.ndarray:
        return (np.bincount(run, ~np.isnan(values)) > 0) & wanted

    known = _shared_out(counts, service)
    counted = on_runs(np.fmax.reduce(known))
    ons, offs, loads = (_from_neighbours(each, service) for each in known)
    has_ons, has_offs, has_loads = on_runs(ons), on_runs(offs), on_runs(loads)
    from_loads = has_loads & ~(has_ons & has_offs)
    if from_loads.any():
        turnover = _from_loads(ons, offs, loads, service)
        ons, offs = (
            np.where(from_loads[run], new, old) for new, old in zip(turnover, (ons, offs), strict=True)
        )
    if (lacking := has_offs & ~has_ons & ~has_loads).any():
        ons = np.where(lacking[run], _ons_before(np.nan_to_num(offs), service), ons)
    if (lacking := has_ons & ~has_offs & ~has_loads).any():
        offs = np.where(lacking[run], _offs_after(np.nan_to_num(ons) * lacking[run], service, trip_km), offs)
    covered = has_ons | has_offs | has_loads
    values = np.array(balance(service.problem.timetable, ons, offs, covered))
    return Filled(values, counted, covered & ~counted, covered & ~has_loads & ~(has_ons & has_offs))


def _shared_out(counts: Counts, service: Service) -> np.ndarray:
    """Each count, less what finer ones account for, shared among the calls that it covers."""
    calls = service.calls
    table = counts.table[counts.table["measure"].isin(ON_BOARD)]
    values = by_call(table, call_of(table, calls), len(calls)).ravel()
    wider = table[table["stop_sequence"] < 0]
    matrix = on_board_matrix(wider, counts.places, calls)
    short = (wider["end"] - wider["start"] <= EVEN_SECONDS).to_numpy()
    level = 2 * np.log2(np.maximum(np.diff(matrix.indptr), 1)).astype(np.int64) + ~short
    for each in np.unique(level):
        part, unknown = matrix[np.flatnonzero(level == each)], np.isnan(values)
        weight = service.call_weights(by_service=each % 2 == 1).ravel() * unknown
        rest = np.maximum(0, wider["count"].to_numpy()[level == each] - part @ np.nan_to_num(values))
        rate = rest / np.maximum(part @ weight, 1e-12)
        covering = part.T @ np.ones(len(rate))
        values = np.where(
            unknown & (covering > 0), weight * (part.T @ rate) / np.maximum(covering, 1), values
        )
    return values.reshape(len(ON_BOARD), -1)


def _from_neighbours(values: np.ndarray, service: Service) -> np.ndarray:
    """A missing count is not a zero. It follows the same stop's counts on the runs before and after."""
    calls = service.calls
    known = ~np.isnan(values)
    if known.all() or not known.any():
        return values
    time = calls["departure"].to_numpy()
    # On a frequent route, a longer gap gathers more riders.
    gathers = np.clip(calls["serves"].to_numpy(), 60, OWN_WINDOW)
    rows = pd.DataFrame({"line": calls["line"], "time": time, "riders": values, "gathers": gathers})
    rows = rows.iloc[service.by_line]
    sums = rows.dropna().groupby("line")[["riders", "gathers"]].rolling(_NEIGHBOURS, 1, center=True).sum()
    rows["rate"] = (sums["riders"] / sums["gathers"]).droplevel(0)
    rows["rate"] = rows["rate"].where(rows["gathers"] < OWN_WINDOW, rows["riders"] / rows["gathers"])
    rows["at"] = rows["time"].where(rows["rate"].notna())
    lines = rows.groupby("line")[["rate", "at"]]
    sides = [lines.ffill(), lines.bfill()]
    apart = np.array([np.abs(side["at"] - rows["time"]) for side in sides])
    weight = np.where(apart <= FILL_SECONDS, 1 / (apart + 1), 0)
    total = (weight * np.nan_to_num([side["rate"] for side in sides])).sum(axis=0)
    rate = np.full(len(values), np.nan)
    rate[service.by_line] = np.divide(total, weight.sum(axis=0), out=rate.copy(), where=weight.any(axis=0))
    # Counts of the morning say nothing about the afternoon.
    leaves = calls["departure"].groupby(calls["run"]).transform("first").to_numpy()
    inside = (leaves >= leaves[known].min()) & (leaves <= leaves[known].max())
    inside &= (time >= time[known].min()) & (time <= time[known].max()) & calls["own_day"].to_numpy()
    return np.where(known | ~inside, values, rate * gathers)


def _from_loads(
    ons: np.ndarray, offs: np.ndarray, loads: np.ndarray, service: Service
) -> tuple[np.ndarray, np.ndarray]:
    """The fewest ons and offs that give the loads. Between counted stops, a load changes evenly."""
    first, last = service.calls["first"].to_numpy(), service.calls["last"].to_numpy()
    loads = np.where(last, 0.0, loads)
    known = np.flatnonzero(~np.isnan(loads))
    # The end of the run before stands for the empty vehicle.
    loads = np.interp(np.arange(len(loads)), np.r_[-1, known], np.r_[0, loads[known]])
    rise = loads - np.where(first, 0, np.roll(loads, 1))
    ons = np.fmax(np.fmax(ons, offs + rise), np.maximum(rise, 0))
    return ons, ons - rise


def _ons_before(offs: np.ndarray, service: Service) -> np.ndarray:
    """Riders are as likely to have got on at any earlier stop."""
    run = service.calls["run"]
    return _sum_ahead(offs / np.maximum(run.groupby(run).cumcount().to_numpy(), 1), run.to_numpy())


def _sum_ahead(values: np.ndarray, run: np.ndarray) -> np.ndarray:
    """For each call, the sum over the later calls of its run."""
    return _sum_behind(values[::-1], run[::-1])[::-1]


def _sum_behind(values: np.ndarray, run: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(run).cumsum().groupby(run).shift(fill_value=0).to_numpy()


def _offs_after(ons: np.ndarray, service: Service, trip_km: float | None) -> np.ndarray:
    """Riders get off where the route's riders get on for the way back, and ride `trip_km` on average."""
    calls = service.calls
    run, km = calls["run"].to_numpy(), calls["km"].to_numpy()
    ons = ons * ~calls["last"].to_numpy()
    keys = ["route_id", "direction_id", "stop"]
    totals = calls[keys].assign(ons=ons).groupby(keys, as_index=False).sum()
    near = twins(service.problem.timetable.stops, totals["stop"].unique()).rename(columns={"row": "here"})
    back = totals.merge(near).merge(totals[keys].set_axis(["route_id", "way", "here"], axis=1))
    back = back[(back["way"] != back["direction_id"]) | (back["way"] < 0)]
    pulls = back.groupby(["route_id", "way", "here"])["ons"].sum()
    pull = pd.Series(pulls.reindex(pd.MultiIndex.from_frame(calls[keys])).fillna(0).to_numpy())
    pull = ((pull + 0.1 * pull.groupby(run).transform("mean") + 1e-6) * calls["drop_off"]).to_numpy()

    def offs(decay: float) -> np.ndarray:
        weight = pull * np.exp(-decay * km)
        ahead = _sum_ahead(weight, run)
        return weight * _sum_behind(np.divide(ons, ahead, out=np.zeros(len(ons)), where=ahead > 0), run)

    if trip_km is None:
        return offs(0.0)
    steepest = _STEEPEST / max(km.max(), 1e-3)
    return offs(root(lambda decay: (offs(decay) - ons) @ km - trip_km * ons.sum(), steepest))


def root(excess: Callable[[float], float], limit: float) -> float:
    """Where a falling function is zero, or the nearer of -`limit` and `limit` if it is not in between."""
    if excess(limit) > 0:
        return limit
    return -limit if excess(-limit) < 0 else brentq(excess, -limit, limit, xtol=limit * 1e-5)
