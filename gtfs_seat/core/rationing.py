"""Where in a first-come-first-served queue the room runs out. It serves places and seats alike.

A position in the queue is the intervals waited, and the share of that interval's riders who are ahead.
As one number, the *threshold* u = waited + 1 - share is the wait that it takes to be sure.
"""

from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import SLIVER
from gtfs_seat.core.jit import inline
from gtfs_seat.core.network import NONE


@bundle
class Memory(NamedTuple):
    """Remembered thresholds, for places or for seats, by segment.

    A departure takes κ riders more than its room for each interval by which its threshold exceeds the
    remembered one, with κ = `give` + `give_per_room` · room. With both at 0 the loading is exact.
    """

    remembered: np.ndarray
    found: np.ndarray  # the thresholds of the last loading
    surplus: np.ndarray  # riders that it took beyond the room
    room: np.ndarray  # set only where it found a threshold
    give: float
    give_per_room: float


def new_memory(segments: int, give: float = 0.0, give_per_room: float = 0.0) -> Memory:
    return Memory(
        np.zeros(segments), np.zeros(segments), np.zeros(segments), np.zeros(segments), give, give_per_room
    )


@inline
def runs_out(
    waiting: np.ndarray, waited: int, share: float, room: float, give: float, remembered: float
) -> tuple[int, float]:
    """From a position on, the position at which the room is gone; NONE if it lasts.

    `waiting[d]` riders have waited d intervals.
    """
    while waited >= 0:
        riders = waiting[waited]
        if riders * (1.0 - share) >= room + give * (waited - remembered) - SLIVER:
            if riders + give > 0.0:
                exact = (room + give * (waited + 1 - remembered) + riders * share) / (riders + give)
                share = min(1.0, max(share, exact))
            return waited, share
        room -= riders * (1.0 - share)
        waited, share = waited - 1, 0.0
    return NONE, 0.0


@inline
def riders_between(waiting: np.ndarray, waited: int, share: float, to_waited: int, to_share: float) -> float:
    riders = waiting[to_waited] * to_share - waiting[waited] * share
    for ahead in range(to_waited + 1, waited + 1):
        riders += waiting[ahead]
    return riders
