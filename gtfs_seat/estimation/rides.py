"""A prior from ons and offs: at each stop, everyone on board is equally likely to get off."""

import numpy as np
import pandas as pd

from gtfs_seat.estimation.balancing import onward_runs
from gtfs_seat.estimation.service import Service
from gtfs_seat.estimation.windows import catchments, shared_windows
from gtfs_seat.network.patterns import run_bounds, spans

# Rides worked out at a time, which bounds the memory.
_BATCH = 1_000_000
_NOBODY = 1e-6


def ride_prior(values: np.ndarray, service: Service) -> pd.DataFrame:
    """Rows of `origin`, `destination`, `start`, `end`, `trips` and `km`, from `Filled.values`."""
    order = _along_vehicles(service)
    calls = service.calls.iloc[order]
    ons, offs, loads = values[:, order]
    stop, time, last = (calls[name].to_numpy() for name in ("stop", "departure", "last"))
    arriving = loads - ons + offs
    leaves = np.clip(np.divide(offs, arriving, out=np.zeros(len(offs)), where=arriving > _NOBODY), 0, 1)
    stays = np.cumsum(np.log(np.maximum(1 - leaves, 1e-12)))
    km = np.cumsum(np.where(calls["first"], 0, np.diff(calls["km"], prepend=0)))
    emptied = np.flatnonzero(last & (loads <= _NOBODY))
    ahead = emptied[np.searchsorted(emptied, np.arange(len(calls)))] - np.arange(len(calls))
    # Runs that nobody boards still shorten the stretch that their neighbours serve.
    used = np.bincount(stop, ons)[stop] > 0
    boarding = np.flatnonzero(~last & used & (calls["pickup"].to_numpy() | (ons > 0)))
    boarding = boarding[np.argsort(stop[boarding], kind="stable")]
    before = np.cumsum(ahead[boarding]) - ahead[boarding]
    batch = before[np.searchsorted(stop[boarding], stop[boarding])] // _BATCH
    parts = []
    for each in np.unique(batch):
        own = boarding[batch == each]
        on, off = np.repeat(own, ahead[own]), spans(own + 1, ahead[own])
        riders = ons[on] * np.exp(stays[off - 1] - stays[on]) * leaves[off]
        possible = (stop[on] != stop[off]) & ~calls["first"].to_numpy()[off]
        possible &= calls["drop_off"].to_numpy()[off] | (riders > 0)
        on, off = on[possible], off[possible]
        if len(on):
            parts.append(
                _in_windows(stop[on], stop[off], time[on], riders[possible], km[off] - km[on], service)
            )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _along_vehicles(service: Service) -> np.ndarray:
    """The calls in an order in which each run is followed by the one that it continues as."""
    timetable = service.problem.timetable
    onward = onward_runs(timetable).tolist()
    order = []
    for run in np.setdiff1d(np.arange(len(onward)), onward).tolist():
        while run >= 0:
            order.append(run)
            run = onward[run]
    bounds = run_bounds(timetable.calls["run"].to_numpy(), len(onward))
    return spans(bounds[order], np.diff(bounds)[order])


def _in_windows(
    origin: np.ndarray,
    destination: np.ndarray,
    time: np.ndarray,
    riders: np.ndarray,
    km: np.ndarray,
    service: Service,
) -> pd.DataFrame:
    """Each pair's rides, spread over the time that their runs serve, of whichever route."""
    stop_ids = service.problem.timetable.stops["stop_id"].array
    pair = origin.astype(np.int64) * len(stop_ids) + destination
    order = np.lexsort((time, pair))
    pair, time, riders, km = pair[order], time[order], riders[order], km[order]
    start, end = catchments(pair, time, service.problem.parameters)
    first = shared_windows(pair, time, start, end, len(service.calls))
    opens = np.maximum(0, np.rint(start[first] / 60))
    closes = np.maximum(opens + 1, np.rint(np.maximum.reduceat(end, first) / 60))
    rows = pd.DataFrame(
        {
            "origin": stop_ids.take(pair[first] // len(stop_ids)),
            "destination": stop_ids.take(pair[first] % len(stop_ids)),
            "start": 60 * opens.astype(np.int64),
            "end": 60 * closes.astype(np.int64),
            "trips": np.add.reduceat(riders, first),
            "km": km[first],
        }
    )
    return rows[rows["trips"] > _NOBODY]
