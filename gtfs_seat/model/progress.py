"""What a long job tells its caller while it works."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """Either a `message`, such as that the solver is compiling, or an iteration.

    While queues settle the gap is only `estimated`, and the next measured one may be higher.
    """

    message: str = ""
    iteration: int = 0
    relative_gap: float = float("nan")
    seconds: float = 0.0
    estimated: bool = False


Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """Report nothing."""
