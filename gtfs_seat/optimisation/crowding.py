"""The cost of given loads on given vehicles, as the estimate counts it."""

import numpy as np

from gtfs_seat.model.problem import Problem

# A rider who finds no room is taken to wait this many minutes, and longer as the excess grows.
DENIED_MINUTES = 10.0
NO_PLACES = 1e-9


def crowding_units(problem: Problem) -> np.ndarray:
    """What crowding is charged by on leaving each call: minutes until the next departure, or 1 segment."""
    calls = problem.timetable.calls
    goes_on = np.r_[np.diff(calls.run.to_numpy()) == 0, False]
    if problem.parameters.cost.crowding_per == "segment":
        return goes_on.astype(float)
    until = np.where(np.roll(goes_on, -1), np.roll(calls.departure, -1), np.roll(calls.arrival, -1))
    return goes_on * (until - calls.departure.to_numpy()) / 60


def crowding_cost(problem: Problem, load: np.ndarray, places: np.ndarray, units: np.ndarray) -> np.ndarray:
    """For each call of whole runs, in order. `places` has a row of seats and one of standing places."""
    cost, (seats, standing) = problem.parameters.cost, places
    room = np.maximum(seats + standing, NO_PLACES)
    if problem.parameters.seats.model == "blind":
        crowded = load * cost.crowding * np.minimum(load / room, 1) ** 2
    else:
        standees = np.maximum(load - seats, 0)
        crowded = standees * (
            cost.standing + cost.crowding * np.minimum(standees / (standing + NO_PLACES), 1) ** 2
        )
    excess = np.maximum(load - room, 0)
    denied = np.maximum(np.diff(excess, prepend=0), 0)
    return crowded * units + denied * cost.wait * DENIED_MINUTES * np.minimum(1 + excess / room, 10)
