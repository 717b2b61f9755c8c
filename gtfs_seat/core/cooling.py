"""How fast riders and thresholds move at each step of `queues`. They slow down, so that they can settle.

Where queues last for hours, thresholds would come to rest far short of their waits. Such a *long race* shows
early, in vehicles that stay far from full. It is run at full speed with stiffer thresholds, which move
further for each rider too many, and only then cooled.
"""

from typing import NamedTuple

import numpy as np

FULL_SPEED_STEPS = 150
# A race is long if, at this step, rationed vehicles are off by this share of their places.
JUDGED_AT, FAR_FROM_FULL = 60, 0.05
# The give of a long race, and the steps that it takes to get there: while racing, and afterwards.
RACING_GIVE, STIFFENING_STEPS, LAST_GIVE, EASING_STEPS = 0.15, 50, 0.4, 150
RACING_STEPS, RACING_SHARE = 400, 0.45  # the most steps, and the most of those that are left


class Speeds(NamedTuple):
    """As shares of the first step's. Without `racing`, thresholds no longer leap."""

    riders: float
    thresholds: float
    give: float
    racing: bool


class Cooling:
    def __init__(self, steps_left: int) -> None:
        self.long_race = False
        self._racing_steps = max(FULL_SPEED_STEPS, min(RACING_STEPS, RACING_SHARE * steps_left))

    def speeds(self, step: int, off_full: float) -> Speeds:
        self.long_race |= step == JUDGED_AT and off_full > FAR_FROM_FULL
        racing = step <= self._racing_steps
        if not self.long_race:
            speed = min(1.0, FULL_SPEED_STEPS / step)
            return Speeds(speed**0.5, speed, 1.0, racing)
        ends = self._racing_steps
        steps = JUDGED_AT, JUDGED_AT + STIFFENING_STEPS, ends, ends + EASING_STEPS
        give = np.exp(np.interp(step, steps, np.log([1.0, RACING_GIVE, RACING_GIVE, LAST_GIVE])))
        speed = min(1.0, ends / step)
        return Speeds(speed, speed**2, float(give), racing)
