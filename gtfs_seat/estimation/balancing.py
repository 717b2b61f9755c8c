"""Making a run's ons and offs agree, so that its load is never negative and ends at none."""

import numpy as np
import pandas as pd

from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.patterns import run_bounds


def onward_runs(timetable: Timetable) -> np.ndarray:
    """The row of the run on which each run's riders may stay on board, or -1."""
    return pd.Index(timetable.runs["run_id"]).get_indexer(timetable.runs["continues_as"])


def balance(
    timetable: Timetable, ons: np.ndarray, offs: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ons, offs and load on leaving at each call, for the `chosen` runs. The others get zeros.

    Offs are scaled to ons. The load at a run's last call is the riders who stay on for the run that it
    continues as.
    """
    run = timetable.calls["run"].to_numpy()
    bounds = run_bounds(run, len(chosen))
    first, last = bounds[:-1], bounds[1:] - 1
    ons, offs = (np.where(chosen[run], np.nan_to_num(each), 0.0) for each in (ons, offs))
    ons[last] = offs[first] = 0.0
    arrive_with, leave_with = _carried_over(timetable, ons, offs, chosen, first)
    loads = np.zeros(len(run))
    load = arrive_with.copy()
    offs_to_come = np.add.reduceat(offs, first)
    to_get_off = np.add.reduceat(ons, first) + arrive_with - leave_with
    going = np.flatnonzero(chosen)
    for position in range(int(np.diff(bounds).max(initial=0))):
        going = going[first[going] + position <= last[going]]
        call = first[going] + position
        # Scaled afresh at each stop, so that offs which could not happen here happen further on.
        share = offs[call] / np.maximum(offs_to_come[going], np.maximum(offs[call], 1e-12))
        share[call == last[going]] = 1.0
        offs_to_come[going] -= offs[call]
        offs[call] = np.clip(share * to_get_off[going], 0, load[going])
        to_get_off[going] -= offs[call]
        load[going] = load[going] - offs[call] + ons[call]
        loads[call] = load[going]
    loads[last] = leave_with
    return ons, offs, loads


def _carried_over(
    timetable: Timetable, ons: np.ndarray, offs: np.ndarray, chosen: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By run, the riders at its start and end: those who did not get off, if the next run lacks them."""
    run = timetable.calls["run"].to_numpy()
    onward = onward_runs(timetable)
    surplus = np.add.reduceat(ons - offs, first)
    lacking = -np.minimum.reduceat(pd.Series(ons - offs).groupby(run).cumsum().to_numpy() - ons, first)
    arrive_with, leave_with = np.zeros((2, len(chosen)))
    joined = np.flatnonzero((onward >= 0) & chosen & chosen[onward])
    for each in joined[np.argsort(timetable.calls["departure"].to_numpy()[first[joined]])]:
        staying = max(0.0, min(arrive_with[each] + surplus[each], lacking[onward[each]]))
        leave_with[each] = arrive_with[onward[each]] = staying
    return arrive_with, leave_with
