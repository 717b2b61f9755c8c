"""How full a vehicle is: the measures and classes that the tables, the maps and the report share."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# Riders are counted in fractions, and less than this rounds to nobody.
HALF_A_RIDER = 0.5


class Grade(NamedTuple):
    """`crowding` is the coarser class that it falls in."""

    crowding: str
    words: str
    colour: str


# From the emptiest to the fullest: blue while everyone sits, then ever darker from yellow. No two are told
# apart by red and green alone.
GRADES = {
    "empty": Grade("empty", "No riders", "#c8c8c8"),
    "light": Grade("light", "Under half the seats taken", "#a6cee3"),
    "busy": Grade("busy", "Most seats taken", "#4393c3"),
    "standing_10": Grade("standing", "Up to 10% of standing room", "#f7d560"),
    "standing_25": Grade("standing", "10 to 25% of standing room", "#fdae3b"),
    "standing_50": Grade("standing", "25 to 50% of standing room", "#f47b20"),
    "standing_75": Grade("crowded", "50 to 75% of standing room", "#d9380f"),
    "standing_100": Grade("crowded", "Over 75% of standing room", "#a30d22"),
    "full": Grade("full", "Full: no room to get on", "#4a0830"),
}
COLOURS = {name: grade.colour for name, grade in GRADES.items()}
_STANDING_BREAKS = (0.1, 0.25, 0.5, 0.75)
# From much less to much more: blue is better for riders and orange worse.
DIVERGING = ("#2166ac", "#92c5de", "#b4b4b4", "#fdb863", "#c2410c")


def crowding_level(
    seated: ArrayLike, standing: ArrayLike, seats: ArrayLike, standing_places: ArrayLike
) -> np.ndarray:
    """The position in `GRADES` of each load on one vehicle."""
    seated, standing, seats, room = map(np.asarray, (seated, standing, seats, standing_places))
    load = seated + standing
    stands = standing >= HALF_A_RIDER
    full = seats + room - load < HALF_A_RIDER
    standing_level = 3 + sum(standing > share * room for share in _STANDING_BREAKS)
    return np.select(
        [load <= 0, full, stands, 2 * seated > seats], [0, len(GRADES) - 1, standing_level, 2], 1
    )


def grade_levels(grades: ArrayLike) -> np.ndarray:
    """The position in `GRADES` of each value of a `crowding_grade` column."""
    return pd.Index(list(GRADES)).get_indexer(grades)


def crowding_columns(levels: ArrayLike) -> dict[str, ArrayLike]:
    """A layer's two columns for these positions in `GRADES`."""
    classes = [grade.crowding for grade in GRADES.values()]
    return {
        column: pd.array(names, dtype="str").take(np.asarray(levels, np.int64))
        for column, names in (("crowding", classes), ("crowding_grade", list(GRADES)))
    }


def ratio(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """NaN, and so never infinite, where there is nothing to divide by."""
    part, whole = np.asarray(part, float), np.asarray(whole, float)
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 1e-9)
