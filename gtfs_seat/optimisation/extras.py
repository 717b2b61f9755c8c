"""Moves a line's extra runs, such as short trips in the peak, to the gaps where they help most.

The regular runs stay. So this can gain even where lines interlock so tightly that none can move as a whole.
"""

from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from gtfs_seat.optimisation.lines import Cell, Move

# At each step, so many of the extras that are least missed are tried in every gap, and the fleet is counted
# for so many of the best.
LEAST_MISSED, MOST_COUNTED = 3, 20


class Judge(NamedTuple):
    """What the search knows of a cell's move. `has_room` is the quickest check."""

    cost_without: Callable[[Move, int], float]
    has_room: Callable[[Move], bool]
    cost: Callable[[Move], float]
    is_sound: Callable[[Move], bool]
    more_vehicles: Callable[[Move], int]


def moved_extras(cell: Cell, move: Move, judge: Judge) -> Iterator[Move]:
    """From `move` on, ever better ones, each with one more extra at another time.

    Those that need no more vehicles come first.
    """
    extras = cell.rows[cell.is_extra & (cell.times % 60 == 0)].tolist()
    # Runs that are evenly spaced today stay so.
    if not extras or len(set(np.diff(cell.times))) < 2:
        return
    for _ in extras:
        missed = {row: judge.cost_without(move, row) for row in extras}
        rows = sorted(extras, key=missed.__getitem__)[:LEAST_MISSED]
        costs = {other: judge.cost(other) for row in rows for other in _in_each_gap(cell, move, row, judge)}
        better = [other for other in sorted(costs, key=costs.__getitem__) if costs[other] < judge.cost(move)]
        if not (better := list(islice(filter(judge.is_sound, better), MOST_COUNTED))):
            return
        yield (move := min(better, key=judge.more_vehicles))


def _in_each_gap(cell: Cell, move: Move, row: int, judge: Judge) -> Iterator[Move]:
    """With this run as near the middle of each gap between the others as there is room."""
    today, others = int(cell.times[cell.rows == row][0]) // 60, cell.slots(move)[cell.rows != row] // 60
    for before, after in pairwise([cell.start // 60 - 1, *np.sort(others).tolist(), cell.end // 60]):
        for minute in sorted(range(before + 1, after), key=lambda each: abs(2 * each - before - after)):
            extras = dict(move.extras) | {row: minute - today}
            other = Move(0, 0, tuple(sorted(each for each in extras.items() if each[1])))
            if judge.has_room(other):
                yield other
                break
