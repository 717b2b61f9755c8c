"""The stretch of time whose riders each run serves.

A counted time is when the vehicle left, and not when its riders wanted to. Placed at that time, they would
make today's timetable look perfect, and every change to it a loss.
"""

import numpy as np

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.parameters import Parameters

# A run that serves this long a stretch has a window of its own. More frequent runs share one, as their
# differences are mostly the day's chance.
OWN_WINDOW = 20 * 60
# No run serves riders who wanted to leave further from it than this.
_REACH = HOUR
_FREQUENT = 15 * 60
# On either side of a pair's only run.
_LONE_RUN = 15 * 60
# What planning saves a rider for each minute of headway, with the default costs.
_SAVING = 0.75
# Runs share a quarter of an hour, or half an hour, if there are so many in the hour.
_RUNS_FOR_QUARTERS, _RUNS_FOR_HALVES = 16, 4
# A timetable of more calls needs twice the runs for half an hour, or its table would be too large to assign.
_MOST_CALLS = 50_000


def catchments(key: np.ndarray, time: np.ndarray, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of each departure's stretch, given departures sorted by `key` and `time`.

    Riders who turn up take the next run, and those who plan take the nearest.
    """
    planning = parameters.cost.planning * 60 * (parameters.time.slice > 0)
    gap = np.diff(time).astype(float)
    turn_up = np.maximum(0, 1 - _SAVING * gap / planning) if planning else np.zeros(len(gap))
    after = (1 - turn_up) * gap / 2
    joined = key[1:] == key[:-1]
    # Counts say nothing about who would have liked to travel before the first run or after the last. So these
    # reach out only as far as their riders who turn up, or who just miss a frequent service's last run.
    opening = np.where(np.r_[joined, False], np.r_[turn_up * gap, 0], _LONE_RUN)
    closing = np.where(np.r_[False, joined], np.r_[0, (gap / 2 + 60) * (gap <= _FREQUENT)], _LONE_RUN)
    start = time - np.where(np.r_[False, joined], np.r_[0, np.minimum(gap - after, _REACH)], opening)
    return start, time + np.where(np.r_[joined, False], np.r_[np.minimum(after, _REACH), 0], closing)


def shared_windows(
    key: np.ndarray, time: np.ndarray, start: np.ndarray, end: np.ndarray, calls: int
) -> np.ndarray:
    """Where each window begins, as positions among the same sorted departures, in a timetable of `calls`."""
    new_key = np.r_[True, key[1:] != key[:-1]]
    hour = np.cumsum(new_key | np.r_[True, np.diff(time // HOUR) != 0]) - 1
    runs = np.bincount(hour)[hour]
    for_halves = _RUNS_FOR_HALVES * (2 if calls > _MOST_CALLS else 1)
    length = np.select([runs >= _RUNS_FOR_QUARTERS, runs >= for_halves], [HOUR // 4, HOUR // 2], HOUR)
    # At either end of the day, a run's stretch is cut short on one side.
    sides = np.maximum(time - start, end - time)
    at_end = new_key | np.r_[new_key[1:], True]
    alone = np.where(at_end, sides >= 0.6 * OWN_WINDOW, end - start >= OWN_WINDOW)
    slot = time // length * length
    return np.flatnonzero(new_key | alone | np.r_[True, alone[:-1] | (np.diff(slot) != 0)])
