"""How far a vehicle could possibly get in a given time."""

import numpy as np
from numpy.typing import ArrayLike

# In km/h along a straight line, by route type. No timetable of the mode comes near these.
TOP_SPEED = 150.0
RAIL_TOP_SPEED = 500.0
AIR_TOP_SPEED = 1200.0
ROUNDING_SECONDS = 60  # times are often given in whole minutes


def furthest_metres(route_type: ArrayLike, seconds: ArrayLike) -> np.ndarray:
    kind = np.asarray(route_type)
    is_rail = np.isin(kind, (2, 12)) | np.isin(kind // 100, (1, 3))
    speed = np.select([kind // 100 == 11, is_rail], [AIR_TOP_SPEED, RAIL_TOP_SPEED], TOP_SPEED)
    return speed / 3.6 * (np.asarray(seconds) + ROUNDING_SECONDS)
