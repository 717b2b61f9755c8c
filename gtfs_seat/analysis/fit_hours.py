"""Which counts a demand that covers only some hours can be held to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from gtfs_seat.model.counts import AT_GATES, ON_BOARD

# A count lies in the demand's hours if this share of its service does.
_MOSTLY = 0.85
# Counts are of the demand's hours if this share of their riders lie within so many seconds of them.
_NEARLY_ALL, _SLACK_SECONDS = 0.98, 1800
# Windows are rounded to the minute.
_ROUNDING_SECONDS = 60


@dataclass(frozen=True)
class CountedHours:
    """`on_board` is the counts' matrix over `calls`, and `hours` has rows of (start, end) seconds.

    Where calls have the `start` and `end` of the time that they serve, all of that must lie in the hours.
    """

    table: pd.DataFrame
    on_board: sparse.csr_array
    calls: pd.DataFrame
    hours: np.ndarray

    def comparable(self) -> np.ndarray:
        """All the counts, if they are of about the demand's hours. Otherwise those `inside` them."""
        nearly, riders = self.touching(_MOSTLY), self.table["count"].to_numpy()
        return nearly | (riders > 0) if riders[nearly].sum() >= _NEARLY_ALL * riders.sum() else self.inside()

    def inside(self) -> np.ndarray:
        """A run that started earlier carries riders whom the demand lacks, so only its boardings count."""
        calls = self.calls
        opens, closes = (calls.get(end, calls["departure"]) for end in ("start", "end"))
        hours = self.hours + (-_ROUNDING_SECONDS, _ROUNDING_SECONDS)
        boarding = _within(opens, closes, hours)
        riding = _within(
            opens.groupby(calls["run"]).transform("first"), closes.mask(calls["last"], closes.shift()), hours
        )
        return self._share(hours, np.r_[boarding, riding, riding]) >= _MOSTLY

    def touching(self, share: float = 0.0) -> np.ndarray:
        """The counts of which more than this share lies in the hours or close to them."""
        of_run = self.calls["departure"].groupby(self.calls["run"])
        hours = self.hours + (-_SLACK_SECONDS, _SLACK_SECONDS)
        near = _within(of_run.transform("last"), of_run.transform("first"), hours)
        return self._share(hours, np.tile(near, len(ON_BOARD))) > share

    def _share(self, hours: np.ndarray, on_runs: np.ndarray) -> np.ndarray:
        """Of each count's calls, or of a gate's period. `on_runs` flags the calls for counts of one run."""
        table, departure = self.table, self.calls["departure"]
        timely = _within(departure, departure, hours)
        by_time = self.on_board @ np.tile(timely, len(ON_BOARD))
        calls = np.where(table["run_id"] != "", self.on_board @ on_runs, by_time)
        start, end = table[["start"]].to_numpy(), table[["end"]].to_numpy()
        overlap = np.maximum(0, np.minimum(end, hours[:, 1]) - np.maximum(start, hours[:, 0]))
        gates = (overlap / np.maximum(end - start, 1)).sum(axis=1)
        gates[np.isnan(start[:, 0])] = timely[self.calls["own_day"]].mean()
        return np.where(
            table["measure"].isin(AT_GATES), gates, calls / np.maximum(np.diff(self.on_board.indptr), 1)
        )


def _within(first: pd.Series, last: pd.Series, hours: np.ndarray) -> np.ndarray:
    """Whether `first` is not before the start of some spell, and `last` not after its end."""
    return ((first.to_numpy()[:, None] >= hours[:, 0]) & (last.to_numpy()[:, None] <= hours[:, 1])).any(
        axis=1
    )
