"""A travel strategy in the user's terms (section 3.1 of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Attempt:
    """Try to board a run at one stop, and ride to another.

    `then` is what to try after getting off, in order of preference; with nothing, the rider has arrived.
    """

    run_id: str
    board: str
    alight: str
    then: Sequence["Attempt"] = ()

    def __str__(self) -> str:
        ride = f"{self.run_id} from {self.board} to {self.alight}"
        return f"{ride}, then ({_listed(self.then)})" if self.then else ride


@dataclass(frozen=True)
class Strategy:
    """`riders` of one `row` of the demand table (and one `slice` of it, both from 0) try `attempts` in order.

    They leave the origin at the clock time `start`, or else just in time for the first attempt. Whoever
    fails a whole list takes the next departure that serves the same two stops as its last attempt.

    A solution's own strategies name the sampled rider who follows them, in `sample`. If no strategy does,
    all riders plan, and any time within their slice suits them.
    """

    row: int
    riders: float
    attempts: Sequence[Attempt]
    start: str | None = None
    slice: int = 0
    sample: int | None = None

    def __str__(self) -> str:
        return _listed(self.attempts) or "give up"


def _listed(attempts: Sequence[Attempt]) -> str:
    return "; else ".join(map(str, attempts))
