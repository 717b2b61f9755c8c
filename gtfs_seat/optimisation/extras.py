"""Puts a line's extra runs, such as short trips in the peak, in the gaps where they help most.

The regular runs stay. So this can gain even where lines interlock so tightly that none can move as a whole.
"""

from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from gtfs_seat.optimisation.lines import Cell, Extra, Move

# At each step, so many of the extras that are least missed are tried in every gap, and the fleet is counted
# for so many of the best.
LEAST_MISSED, MOST_COUNTED = 3, 20
MOST_ADDED = 4


class Judge(NamedTuple):
    """What the search knows of a cell's move. `has_room` is the quickest check."""

    cost_without: Callable[[Move, int], float]
    has_room: Callable[[Move], bool]
    cost: Callable[[Move], float]
    is_sound: Callable[[Move], bool]
    more_vehicles: Callable[[Move], int]


def extra_moves(cell: Cell, present: Move, judge: Judge, may_add: bool) -> Iterator[Move]:
    """Ever better moves, each with one more extra at another time, and then each with one more added."""
    extras = cell.rows[cell.is_extra & (cell.times % 60 == 0)].tolist()
    # Runs that are evenly spaced today stay so.
    if not extras or len(set(np.diff(cell.times))) < 2:
        return
    move = frugal = Move(0, 0, tuple(each for each in present.extras if not each.added))
    for _ in extras:
        missed = {row: judge.cost_without(move, row) for row in extras}
        rows = sorted(extras, key=missed.__getitem__)[:LEAST_MISSED]
        if (better := _one_step(cell, move, rows, False, judge)) is None:
            break
        yield (move := better)
        frugal = frugal if judge.more_vehicles(move) else move
    one_of_each = list(dict(zip(cell.pattern[np.isin(cell.rows, extras)], extras, strict=True)).values())
    for _ in range(MOST_ADDED * may_add):
        if (better := _one_step(cell, frugal, one_of_each, True, judge)) is None:
            break
        yield (frugal := better)


def _one_step(cell: Cell, move: Move, rows: list[int], added: bool, judge: Judge) -> Move | None:
    """Of the moves that gain by one of these runs, the best that needs fewest vehicles."""
    costs = {
        other: judge.cost(other) for row in rows for other in _in_each_gap(cell, move, row, added, judge)
    }
    better = [other for other in sorted(costs, key=costs.__getitem__) if costs[other] < judge.cost(move)]
    return min(islice(filter(judge.is_sound, better), MOST_COUNTED), key=judge.more_vehicles, default=None)


def _in_each_gap(cell: Cell, move: Move, row: int, added: bool, judge: Judge) -> Iterator[Move]:
    """With this run, or a copy, as near the middle of each gap between the others as there is room."""
    today = int(cell.times[cell.rows == row][0]) // 60
    others = cell.slots(move)[added | (cell.rows[cell.models(move)] != row)] // 60
    kept = [each for each in move.extras if added or each.row != row]
    for before, after in pairwise([cell.start // 60 - 1, *np.sort(others).tolist(), cell.end // 60]):
        for minute in sorted(range(before + 1, after), key=lambda each: abs(2 * each - before - after)):
            new = [Extra(row, minute - today, added)] if added or minute != today else []
            if judge.has_room(other := Move(0, 0, tuple(sorted(kept + new)))):
                yield other
                break
