"""What a long job tells its caller while it works."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """Either a `message`, such as that the solver is compiling, or a measured iteration."""

    message: str = ""
    iteration: int = 0
    relative_gap: float = float("nan")
    seconds: float = 0.0


Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """Report nothing."""
