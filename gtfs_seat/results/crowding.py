"""How full a vehicle is: the measures and classes that the tables, the maps and the report share."""

import numpy as np
from numpy.typing import ArrayLike

# Riders are counted in fractions, and less than this rounds to nobody.
HALF_A_RIDER = 0.5

# From the emptiest to the fullest.
CROWDING = {
    "empty": "No riders",
    "light": "Under half the seats taken",
    "busy": "Most seats taken, nobody stands",
    "standing": "Some riders stand",
    "crowded": "Over half the standing room taken",
    "full": "Full: no room to get on",
}
# Blue while everyone sits, then ever darker from orange. No two are told apart by red and green alone.
COLOURS = {
    "empty": "#c8c8c8",
    "light": "#a6cee3",
    "busy": "#4393c3",
    "standing": "#fdae3b",
    "crowded": "#d9480f",
    "full": "#5c0a33",
}
# From much less to much more: blue is better for riders and orange worse.
DIVERGING = ("#2166ac", "#92c5de", "#b4b4b4", "#fdb863", "#c2410c")


def crowding_level(
    seated: ArrayLike, standing: ArrayLike, seats: ArrayLike, standing_places: ArrayLike
) -> np.ndarray:
    """The position in `CROWDING` of each load on one vehicle."""
    seated, standing, seats, room = map(np.asarray, (seated, standing, seats, standing_places))
    load = seated + standing
    stands = standing >= HALF_A_RIDER
    full = seats + room - load < HALF_A_RIDER
    return np.select(
        [load <= 0, full, stands & (2 * standing > room), stands, 2 * seated > seats], [0, 5, 4, 3, 2], 1
    )


def ratio(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """NaN, and so never infinite, where there is nothing to divide by."""
    part, whole = np.asarray(part, float), np.asarray(whole, float)
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 1e-9)
