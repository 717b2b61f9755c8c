"""Which journey riders take, by their desired time: the model's rule, integrated over each row's window."""

from typing import NamedTuple

import numpy as np

from gtfs_seat.model.parameters import Cost
from gtfs_seat.network.patterns import spans

# Added for each step in a group's number, this keeps the groups' minutes and costs apart in one array.
APART = 1e5
# A rider with no journey at all costs this many times the penalty for giving up, and at least an hour.
LOST_FACTOR = 3


class Journeys(NamedTuple):
    """The ways to travel between each `pair` of places, sorted by pair and then by when they leave."""

    pair: np.ndarray
    leaves: np.ndarray
    arrives: np.ndarray
    price: np.ndarray


def unbeaten(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Whether no later value of the same group is lower. `group` is in rising order."""
    values = values + group * APART
    return values <= np.minimum.accumulate(values[::-1])[::-1]


def choose(rows: dict[str, np.ndarray], journeys: Journeys, cost: Cost) -> tuple[float, np.ndarray]:
    """The riders' total cost, and the riders on each journey.

    A row's riders would set out evenly from `start` to `end`, and arrive `minutes` later.
    """
    key, base = journeys.pair * APART + journeys.leaves, rows["pair"] * APART
    own_first, own_end = (np.searchsorted(journeys.pair, rows["pair"], side) for side in ("left", "right"))
    first = np.maximum(np.searchsorted(key, base + rows["start"]) - 1 - rows["arrive"], own_first)
    end = np.minimum(np.searchsorted(key, base + rows["end"]) + 1 + rows["arrive"], own_end)
    row, journey = np.repeat(np.arange(len(base)), end - first), spans(first, end - first)
    lost = max(LOST_FACTOR * cost.give_up, 60.0)
    if not len(row):
        return float(lost * rows["riders"].sum()), np.zeros(len(key))
    length = rows["end"] - rows["start"]

    leaves, price = journeys.leaves[journey], journeys.price[journey]
    opens, closes = _stretches(rows, row, leaves, to_the_end=False)
    caught = closes - opens
    turning_up = np.bincount(
        row, caught * (price - lost + cost.wait * (leaves - (opens + closes) / 2)), len(base)
    )
    turning_up = lost + turning_up / length

    when = np.where(rows["arrive"][row], journeys.arrives[journey] - rows["minutes"][row], leaves)
    early, late = rows["early"][row], rows["late"][row]
    kept = unbeaten(price + late * when, row) & unbeaten((price - early * when)[::-1], -row[::-1])[::-1]
    planner, when, price, early, late = row[kept], when[kept], price[kept], early[kept], late[kept]
    turns = (np.diff(price) + early[1:] * when[:-1] + late[1:] * when[1:]) / (early + late + 1e-9)[1:]
    opens, closes = _stretches(rows, planner, np.append(turns, 0), to_the_end=True)
    planned = closes - opens
    too_early = np.maximum(closes - when, 0) ** 2 - np.maximum(opens - when, 0) ** 2
    too_late = np.maximum(when - opens, 0) ** 2 - np.maximum(when - closes, 0) ** 2
    planning = np.bincount(
        planner, planned * (price - lost) + (early * too_early + late * too_late) / 2, len(base)
    )
    planning = lost + planning / length

    saving, bother = np.maximum(turning_up - planning, 0), rows["planning"]
    share = np.where(saving >= bother, 1, saving / (bother + 1e-9))
    mean = share * (planning + np.minimum(saving, bother) / 2) + (1 - share) * turning_up
    density = rows["riders"] / length
    riders = np.bincount(journey, caught * (density * (1 - share))[row], len(key))
    riders += np.bincount(journey[kept], planned * (density * share)[planner], len(key))
    return float((mean * rows["riders"]).sum()), riders


def _stretches(
    rows: dict[str, np.ndarray], row: np.ndarray, until: np.ndarray, to_the_end: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The part of its row's window that each journey takes, when each takes all that is left `until` then."""
    start, end, is_last = rows["start"][row], rows["end"][row], np.append(row[1:] != row[:-1], True)
    closes = np.minimum(np.maximum(until, start), end)
    if to_the_end:
        closes[is_last] = end[is_last]
    return np.where(np.roll(is_last, 1), start, np.roll(closes, 1)), closes
