"""How long the search may still work."""

import time
from collections.abc import Iterable

from gtfs_seat.model.progress import Progress, Step
from gtfs_seat.optimisation.trials import Trial

# The search keeps at least this share of its time, however long the final study may take.
LEAST_SHARE = 0.35
SAY_EVERY_SECONDS = 5.0
# Making and describing each edit of the proposal, in closing, takes about this share of a solve.
SOLVES_PER_EDIT = 0.08


class TimeLimit:
    """The limit, less what the closing solves will need. Compiling the solver does not count."""

    def __init__(self, minutes: float, closing_solves: int, progress: Progress) -> None:
        self.began, self.seconds, self.progress = time.monotonic(), 60 * minutes, progress
        self.closing_solves, self.solve_seconds = closing_solves, 0.0
        self.edits = 0  # of the best so far
        self.cut_in, self._said = False, self.began

    def left(self, doing: str = "") -> float:
        """In seconds. Now and then, it also tells the user what is being done."""
        now = time.monotonic()
        if doing and now > self._said + SAY_EVERY_SECONDS:
            self._said = now
            self.progress(Step(doing))
        closing = (self.closing_solves + SOLVES_PER_EDIT * self.edits) * self.solve_seconds
        left = self.began + max(self.seconds - closing, LEAST_SHARE * self.seconds) - now
        self.cut_in |= left <= 0
        return left

    def note(self, trials: Iterable[Trial]) -> None:
        """The first solve starts from nothing, as most of the closing ones do, so it is their measure."""
        for trial in trials:
            if trial.compiled:
                self.began += trial.seconds
            else:
                self.solve_seconds = self.solve_seconds or trial.seconds
