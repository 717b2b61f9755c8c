"""Groups of riders as the kernels read them, and what their schedule costs them (equations 1 and 2)."""

from typing import Any, NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.jit import inline
from gtfs_seat.core.network import record

FOREVER = 2**29  # intervals; later than any time, and safe to add to one

# What a backward scan solves for: a destination and, for riders who have one, an arrival window with its
# penalties. An arrival counts only from `first` to `last`.
TARGET = record(place="i4", first="i4", last="i4", start="f8", end="f8", early="f8", late="f8")

# `start` to `end` is the departure window, and a rider leaves no further than `horizon` from it. For an
# arrival window they span all time, and riders who turn up have one interval and no horizon. `fixed` is
# paid on any strategy. The last three fields are measured on the empty network: the latest start that is
# on time, the cost of the best strategy, and that of the cheapest journey at any time.
GROUP = record(
    origin="i4",
    target="i4",
    start="i4",
    end="i4",
    horizon="i4",
    salt="u4",
    riders="f8",
    fixed="f8",
    shift="f8",
    leave_early="f8",
    latest_start="f8",
    free_cost="f8",
    floor="f8",
)


@bundle
class Demand(NamedTuple):
    targets: np.ndarray
    groups: np.ndarray  # by target
    target_start: np.ndarray


def open_targets(places: np.ndarray) -> np.ndarray:
    """Destinations that may be reached at any time."""
    targets = np.zeros(len(places), TARGET)
    targets["place"], targets["first"], targets["last"] = places, -FOREVER, FOREVER
    return targets


@inline
def departure_penalty(group: Any, leaves: int) -> float:
    outside = max(0, group.start - leaves, leaves - group.end)
    return group.fixed + group.shift * outside + group.leave_early * max(0.0, group.latest_start - leaves)


@inline
def arrival_penalty(target: Any, arrives: int) -> float:
    return target.early * max(0.0, target.start - arrives) + target.late * max(0.0, arrives - target.end)
