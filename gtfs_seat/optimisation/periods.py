"""The hours in which a route may change: those for which its demand is known, cut into periods."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import HOUR
from gtfs_seat.optimisation.options import Options

USUAL_CUTS = [7 * HOUR, 9 * HOUR, 16 * HOUR, 19 * HOUR]
SHORTEST_PERIOD = HOUR
# A usual cut is made only where the riders an hour differ by this factor.
STEP = 1.3
# A pause in the demand of up to this many seconds is no hour without demand.
LONGEST_PAUSE = 45 * 60
ROUNDED_TO = 5 * 60


def demand_hours(demand: pd.DataFrame) -> list[tuple[int, int]]:
    """The stretches of the day that the demand's windows cover. One moment stands for an hour around it."""
    given = demand[demand.trips > 0]
    margin = np.where(given.start == given.end, HOUR // 2, 0)
    windows = sorted(set(zip((given.start - margin).tolist(), (given.end + margin).tolist(), strict=True)))
    spans: list[tuple[int, int]] = []
    for start, end in windows:
        if spans and start <= spans[-1][1] + LONGEST_PAUSE:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    return spans


def periods(demand: pd.DataFrame, options: Options) -> list[tuple[int, int]]:
    """The demand's hours, within the user's `from` and `to`, cut where a headway may change."""
    found: list[tuple[int, int]] = []
    for start, end in demand_hours(demand):
        start = -(-max(start, options.start or 0) // 60) * 60
        end = min(end, options.end or end) // 60 * 60
        if start >= end:
            continue
        if options.periods:
            cuts = sorted({cut // 60 * 60 for cut in options.periods if start + 60 <= cut < end})
        else:
            cuts = [cut for cut in USUAL_CUTS if start + SHORTEST_PERIOD <= cut <= end - SHORTEST_PERIOD]
            rates = [_riders_a_second(demand, *ends) for ends in pairwise([start, *cuts, end])]
            cuts = [cut for cut, two in zip(cuts, pairwise(rates), strict=True) if max(two) > STEP * min(two)]
        found += pairwise([start, *cuts, end])
    return found


def _riders_a_second(demand: pd.DataFrame, start: int, end: int) -> float:
    first, last = demand.start, np.maximum(demand.end, demand.start + 1)
    share = (last.clip(start, end) - first.clip(start, end)) / (last - first)
    return float((share * demand.trips).sum()) / (end - start)


def last_known(hours: list[tuple[int, int]], start: int, lead: float) -> int:
    """In the stretch around `start`, the last departure whose riders, `lead` seconds later, are known.

    A later run looks emptier than it is, as its riders travel after the demand's last window.
    """
    end = next(end for first, end in hours if first <= start < end)
    return end - round(lead / ROUNDED_TO) * ROUNDED_TO
