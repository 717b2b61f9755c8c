"""Loads against a load standard."""

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import DAY
from gtfs_seat.model.modes import basic_type
from gtfs_seat.model.standards import Rule, parse_standard

# A load that sits exactly on the standard is not over it, whatever its last digits.
_ROUNDING_RIDERS = 1e-6


def rule_numbers(segments: pd.DataFrame, routes: pd.DataFrame, rules: tuple[Rule, ...]) -> np.ndarray:
    """Which rule holds on each row of `trip_segments`, by when it leaves its first stop; -1 if none.

    A rule for a mode beats one for a period, and one for both beats either. Among equals the later holds.
    """
    modes = np.array([basic_type(route_type) for route_type in routes.route_type], float)
    mode = modes[pd.Index(routes.route_id).get_indexer(segments.route_id)]
    seconds = segments.departure_seconds.to_numpy()
    numbers = np.full(len(segments), -1)
    for number, rule in sorted(
        enumerate(rules), key=lambda each: (bool(each[1].modes), bool(each[1].periods))
    ):
        holds = np.isin(mode, rule.modes) if rule.modes else np.ones(len(mode), bool)
        if rule.periods:
            holds &= np.any([(seconds - start) % DAY < end - start for start, end in rule.periods], axis=0)
        numbers[holds] = number
    return numbers


def standard_loads(segments: pd.DataFrame, routes: pd.DataFrame, standard: object) -> np.ndarray:
    """The most riders that the standard allows on each row of `trip_segments`; NaN where no rule holds."""
    rules = parse_standard(standard)
    numbers = rule_numbers(segments, routes, rules)
    allowed = np.full(len(segments), np.nan)
    for number, rule in enumerate(rules):
        if rule.measure == "riders_per_seat":
            riders = rule.limit * segments.seats
        elif rule.measure == "share_of_capacity":
            riders = rule.limit * (segments.seats + segments.standing_places)
        else:
            riders = segments.seats + rule.limit * segments.standing_area
        allowed = np.where(numbers == number, riders, allowed)
    return allowed


def over_standard(segments: pd.DataFrame, routes: pd.DataFrame, standard: object) -> np.ndarray:
    """Whether each row of `trip_segments` carries more riders than the standard allows."""
    return segments["load"].to_numpy() > standard_loads(segments, routes, standard) + _ROUNDING_RIDERS


def standing_areas(runs: pd.DataFrame, density: float) -> np.ndarray:
    """Square metres for standing on each of a timetable's runs. `density` serves those without their own."""
    return (runs.standing / _own_density(runs).fillna(density)).to_numpy()


def lacks_standing_area(runs: pd.DataFrame) -> bool:
    """Whether any of a timetable's runs has standing places, but no area given for them."""
    return bool((_own_density(runs).isna() & (runs.standing > 0)).any())


def _own_density(runs: pd.DataFrame) -> pd.Series:
    own = runs.get("standing_density", pd.Series(np.nan, runs.index))
    return own.where(own > 0)
