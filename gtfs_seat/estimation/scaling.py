"""Scaling demand rows to counts, given the share of each row that each count sees in an assignment."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gtfs_seat.analysis.fit_matrices import call_of, gate_matrix, on_board_matrix
from gtfs_seat.estimation.cleaning import by_call, possible
from gtfs_seat.estimation.service import Service
from gtfs_seat.estimation.windows import shared_windows
from gtfs_seat.model.counts import AT_GATES, ON_BOARD, Counts
from gtfs_seat.model.flows import Flows

# Counts that contradict each other must not turn the prior upside down.
MOST_FACTOR = 10.0
_SWEEPS = 60
_MOST_STEP = 0.05


@dataclass(frozen=True)
class Targets:
    """`riders` are the figures to meet: first those of the matrix `on_board`, then the counts `at_gates`."""

    on_board: sparse.csr_array
    at_gates: Counts
    riders: np.ndarray


def targets_of(counts: Counts, service: Service, filled: np.ndarray | None) -> Targets:
    """The counts, with those of frequent runs summed as their windows are, so that chance is not fitted.

    `filled` gives the ons, offs and loads of uncounted runs, and is NaN elsewhere.
    """
    table, calls = counts.table, service.calls
    values = by_call(table, call_of(table, calls), len(calls))
    if filled is not None:
        values = np.where(np.isnan(values), filled, values)
    order = service.by_line
    line, time, start, end = (calls[name].to_numpy()[order] for name in ("line", "departure", "start", "end"))
    first = shared_windows(line, time, start, end, len(calls))
    window = np.empty(len(calls), np.int64)
    window[order] = np.searchsorted(first, np.arange(len(calls)), "right") - 1
    block, call = np.nonzero(~np.isnan(values) & possible(calls))
    distinct, target = np.unique(block * len(first) + window[call], return_inverse=True)
    by_run = sparse.csr_array(
        (np.ones(len(call)), (target, block * len(calls) + call)), (len(distinct), values.size)
    )
    wider = table[(table["stop_sequence"] < 0) & table["measure"].isin(ON_BOARD)]
    gates = table[table["measure"].isin(AT_GATES)]
    return Targets(
        sparse.vstack([by_run, on_board_matrix(wider, counts.places, calls)], "csr"),
        Counts(gates, counts.places, counts.sources),
        np.r_[by_run @ np.nan_to_num(values).ravel(), wider["count"], gates["count"]],
    )


class Shares:
    """Where one served rider of each demand row goes, as linear maps from the rows' trips."""

    def __init__(self, flows: Flows, targets: Targets, service: Service) -> None:
        journeys, rides, calls = flows.journeys, flows.rides, service.calls
        row, rows = journeys["row"].to_numpy(), len(flows.demand)
        riders = (journeys["riders"] * journeys["served"]).to_numpy()
        # Riders whom full vehicles leave behind would otherwise make the fit add ever more.
        share = riders / np.maximum(np.bincount(row, riders, rows), 1e-300)[row]
        journey, stayed = rides["journey"].to_numpy(), rides["stayed_on"].to_numpy(bool)

        def at(end: str, chosen: np.ndarray) -> sparse.csr_array:
            own = journey[chosen]
            return sparse.csr_array(
                (share[own], (rides[end].to_numpy()[chosen], row[own])), (len(calls), rows)
            )

        stays = np.roll(stayed, -1)
        self._ons, self._offs = at("from_call", ~stayed), at("to_call", ~stays)
        self._through = at("from_call", stayed) - at("to_call", stays)
        of_rows = sparse.csr_array((share, (np.arange(len(row)), row)), (len(row), rows))
        self._gates = (
            gate_matrix(targets.at_gates.table, targets.at_gates.places, journeys, rides, calls) @ of_rows
        )
        self._targets = targets
        self.km = -((self._ons - self._offs + self._through).T @ calls["km"].to_numpy())

    def on_board(self, trips: np.ndarray) -> np.ndarray:
        """The ons, offs and loads at each call."""
        ons, offs = self._ons @ trips, self._offs @ trips
        return np.array([ons, offs, np.maximum(0, np.cumsum(ons - offs + self._through @ trips))])

    def seen(self, trips: np.ndarray) -> np.ndarray:
        """What each target would count."""
        return np.r_[self._targets.on_board @ self.on_board(trips).ravel(), self._gates @ trips]

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """For each row, the sum of the targets' values, each by the share of the row that it sees."""
        on_board = self._targets.on_board
        ons, offs, loads = (on_board.T @ values[: on_board.shape[0]]).reshape(len(ON_BOARD), -1)
        ahead = np.cumsum(loads[::-1])[::-1]
        riding = self._ons.T @ (ons + ahead) + self._offs.T @ (offs - ahead) + self._through.T @ ahead
        return riding + self._gates.T @ values[on_board.shape[0] :]

    def fitted(
        self, trips: np.ndarray, prior: np.ndarray, sweeps: int = _SWEEPS, mean_km: float | None = None
    ) -> np.ndarray:
        """Each row is scaled, again and again, by the mean ratio of the counts that see it to the model's.

        This is the EM method for Poisson counts. It stays near the prior and never goes negative. A row
        that no count sees is left alone. `mean_km` holds the mean trip to that length.
        """
        counted = self._targets.riders
        sight = self.by_row(np.ones(len(counted)))
        is_seen = sight > 1e-6
        floor = 1e-3 * counted.mean() + 1e-9 if len(counted) else 0.0
        for _ in range(sweeps):
            ratios = self.by_row((counted + floor) / (self.seen(trips) + floor))
            factor = np.divide(ratios, sight, out=np.ones(len(trips)), where=is_seen)
            trips = np.where(
                is_seen, np.clip(trips * factor, prior / MOST_FACTOR, prior * MOST_FACTOR), trips
            )
            if mean_km is not None:
                trips = self._of_length(trips, mean_km)
        return trips

    def _of_length(self, trips: np.ndarray, mean_km: float) -> np.ndarray:
        """One step of Newton's method, on the deterrence of distance."""
        if not trips.sum() > 0:
            return trips
        centred = self.km - np.average(self.km, weights=trips)
        spread = np.sqrt(np.average(centred**2, weights=trips)) + 1e-9
        step = np.clip((mean_km - np.average(self.km, weights=trips)) / spread, -_MOST_STEP, _MOST_STEP)
        leaning = trips * np.exp(step * np.clip(centred / spread, -5, 5))
        return leaning * trips.sum() / leaning.sum()

    def level(self, trips: np.ndarray) -> float:
        """The counts over the model, among the counts that see anyone."""
        seen = self.seen(trips)
        return float(self._targets.riders[seen > 1e-9].sum() / seen.sum()) if seen.sum() > 1e-9 else 1.0
