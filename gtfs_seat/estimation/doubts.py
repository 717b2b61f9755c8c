"""What counts cannot settle about the demand, and how far each question moves the hours standing.

The ranges keep every rider's choices as they are in the estimate, so they need no further assignment.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_seat.analysis.fit_matrices import call_of
from gtfs_seat.estimation.cleaning import by_call
from gtfs_seat.estimation.gates import OFF_BOARD_SECONDS
from gtfs_seat.estimation.prior import Prior
from gtfs_seat.estimation.scaling import Shares
from gtfs_seat.estimation.service import Service
from gtfs_seat.model.counts import Counts
from gtfs_seat.model.wording import counted

# Assumed: how far a mean trip may be out if it was given, and if it was not.
_GIVEN_LENGTH, _GUESSED_LENGTH = 0.1, 0.2
# Assumed: how far one run's load lies from its neighbours'.
_RUN_TO_RUN = 0.25
# The counts fix the mean trip if a strong push on the prior moves it by less than this share.
_SETTLED = 0.02
_PUSH = 0.5
_SWEEPS = 25


class Doubt(NamedTuple):
    """The hours standing are changes from the estimate's."""

    question: str
    variation: str
    low_standing_hours: float
    high_standing_hours: float


@dataclass(frozen=True)
class Doubts:
    counts: Counts
    service: Service
    prior: Prior
    shares: Shares
    trips: np.ndarray
    trip_km: float | None

    def all(self) -> list[Doubt]:
        loads = self.shares.on_board(self.trips)[2]
        # Further sweeps move the loads a little by themselves, so pushes are measured against those.
        settled = self._pushed(0, self.shares.km)
        found = [self._length(settled), self._rides(settled), self._filled(loads), self._runs(loads)]
        return [doubt for doubt in found if doubt]

    def _doubt(self, question: str, variation: str, loads: np.ndarray, *others: np.ndarray) -> Doubt:
        hours = self.service.standing_hours
        changes = [hours(each) - hours(loads) for each in others]
        return Doubt(question, variation, min(changes), max(changes))

    def mean_km(self, trips: np.ndarray) -> float:
        return float(trips @ self.shares.km / max(trips[self.shares.km > 0].sum(), 1e-9))

    def _pushed(self, strength: float, by: np.ndarray) -> np.ndarray:
        """Trips that meet the counts as well, from a prior that leans to rows with more of `by`."""
        centred = by - np.average(by, weights=self.trips)
        leaning = self.trips * np.exp(
            strength * np.clip(centred / (np.sqrt(np.average(centred**2, weights=self.trips)) + 1e-9), -3, 3)
        )
        return self.shares.fitted(leaning, leaning, _SWEEPS)

    def _length(self, settled: np.ndarray) -> Doubt | None:
        km, gravity = self.shares.km, self.prior.gravity
        mean = self.mean_km(self.trips)
        moved = self.mean_km(self._pushed(_PUSH, km)) - self.mean_km(settled)
        if moved <= _SETTLED * mean:
            return None
        given = self.trip_km is not None and (gravity or self.prior.rides)
        strength = min(_PUSH * (_GIVEN_LENGTH if given else _GUESSED_LENGTH) * mean / moved, 4 * _PUSH)
        shorter, longer = (self._pushed(sign * strength, km) for sign in (-1, 1))
        if given:
            source = "from --trip-km"
        elif gravity and gravity.length_from == "times":
            source = (
                f"from the mean time between the gates, less {OFF_BOARD_SECONDS // 60} minutes. Give "
                "--trip-km if you know it"
            )
        elif gravity or self.prior.rides:
            source = "which is only a guess. Give --trip-km"
        else:
            source = "mostly as in your OD table"
        return self._doubt(
            f"How far people ride. The mean trip is {mean:.1f} km, {source}.",
            f"With a mean of {self.mean_km(shorter):.1f} to {self.mean_km(longer):.1f} km",
            *(self.shares.on_board(each)[2] for each in (settled, shorter, longer)),
        )

    def _rides(self, settled: np.ndarray) -> Doubt | None:
        if not self.prior.rides:
            return None
        spread = np.abs(self.shares.km - self.mean_km(self.trips))
        pushed = [self._pushed(sign * _PUSH, spread) for sign in (-1, 1)]
        return self._doubt(
            "Who rides where. Ons and offs are rides, not journeys: a rider who changes is two trips here, "
            "so a what-if misses broken connections. Give an OD table with --demand to link them.",
            "With rides more alike in length, or less",
            *(self.shares.on_board(each)[2] for each in (settled, settled, *pushed)),
        )

    def _filled(self, loads: np.ndarray) -> Doubt | None:
        rides = self.prior.rides
        if not rides or not rides.filled.any():
            return None
        change = _RUN_TO_RUN * loads * rides.filled[self.service.calls["run"]]
        return self._doubt(
            f"The loads of {counted(rides.filled.sum(), 'run')} without counts, which follow their "
            "neighbours'.",
            f"With {_RUN_TO_RUN:.0%} fewer or more riders on them",
            loads,
            loads - change,
            loads + change,
        )

    def _runs(self, loads: np.ndarray) -> Doubt:
        calls, table = self.service.calls, self.counts.table
        known = by_call(table, call_of(table, calls), len(calls))[2]
        if loads[~np.isnan(known)].sum() > loads.sum() / 2:
            return self._doubt(
                "When riders wanted to travel. They are spread over the time that their run serves, so loads "
                "are more even than those counted.",
                "With each run's load as it was counted",
                loads,
                np.where(np.isnan(known), loads, known),
            )
        hours = self.service.standing_hours
        uneven = np.mean([hours(loads * (1 + sign * _RUN_TO_RUN)) for sign in (-1, 1)]) - hours(loads)
        return Doubt(
            "How riders are shared among the runs of a period, which is taken to be even.",
            f"With runs {_RUN_TO_RUN:.0%} above and below their mean in turn",
            float(uneven),
            float(uneven),
        )
