"""Equilibrium where queues last.

There, plain swapping cycles: riders come ever earlier, any slack resets the wait to nothing, and the race
starts again. So each departure remembers how long it takes to get on and to get a seat, and riders swap
against those slowly moving thresholds. Only an exact loading is ever measured or kept.
"""

import numpy as np

from gtfs_seat.core.balancing import balanced
from gtfs_seat.core.chances import within_queue
from gtfs_seat.core.column_generation import ways_around
from gtfs_seat.core.cooling import Cooling
from gtfs_seat.core.racing import LEAP_EVERY, Race, leap, step_ahead
from gtfs_seat.core.rationing import Memory, new_memory
from gtfs_seat.core.search import Search
from gtfs_seat.core.swapping import swap_to_all_cheaper

# The riders that a departure takes beyond its room, for each interval that its threshold is off: a few, by
# the size of the vehicles, and a share of the room.
LEAST_GIVE, MOST_GIVE, GIVE_BY_SIZE = 0.3, 5.0, 0.015
GIVE_PER_PLACE, GIVE_PER_SEAT = 0.3, 0.2
RATE, MOST_MOVED, LEARNING = 0.03, 0.3, 0.2  # at full speed
# Riders and thresholds swing about each other unless riders are the quicker. So riders slow down less, and
# swap faster, up to a limit, where an interval's wait costs less than so many minutes of travel.
USUAL_WAIT, MOST_HASTE = 2.0, 10.0
FALL = 5.0  # intervals
NEAR_EQUILIBRIUM = 0.03  # a gap; above it, the waits found so far come from the race and only mislead
LEAST_STEPS = 50  # between two attempts to finish
# Finishing is slow and tends to add to the gap. So it waits until the gap is this share of the target, and
# grows less strict after so many steps.
MARGIN, STRICT_STEPS = 0.8, 400
# With few strategies it takes little time, so it is tried often, and from further away.
FEW_STRATEGIES, OFTEN, LENIENCE = 5000, 25, 5
FINISHING = 6  # iterations set aside for the last attempt


def _learn(memory: Memory, rate: float) -> None:
    """Move each remembered threshold towards the one found."""
    remembered, short = memory.remembered, np.flatnonzero(memory.surplus < 0)
    change = memory.found - remembered
    # A wait that nobody accepts must fall quickly, even where the room left unused is a sliver.
    fall = FALL * (memory.surplus[short] / memory.room[short]) ** 4
    change[short] = np.minimum(change[short], -np.minimum(remembered[short], fall))
    remembered += rate * change
    remembered[(remembered < 1e-3) & (memory.found == 0)] = 0.0


class Queues:
    """`soft_gap` is measured against the remembered thresholds, and only says when to try to finish."""

    def __init__(self, search: Search) -> None:
        self.search, self.state = search, search.state
        places = self.state.net.segments["places"]
        size, give = len(places), float(np.clip(GIVE_BY_SIZE * np.median(places), LEAST_GIVE, MOST_GIVE))
        self.memories = new_memory(size, give, GIVE_PER_PLACE), new_memory(size, give, GIVE_PER_SEAT)
        self._first_memories, self.cooling = self.memories, Cooling(search.left)
        if search.least_gap < NEAR_EQUILIBRIUM:
            self._remember_last_loading()
        self.races = [Race(self.memories[0], "fill_at"), Race(self.memories[1], "seat_at")]
        rules = self.state.net.rules
        self.rate = RATE / float(np.clip(rules.wait / (USUAL_WAIT * rules.unit), 1 / MOST_HASTE, 1.0))
        self.steps = self.attempts = 0
        self.soft_gap = np.inf

    def _remember_last_loading(self) -> None:
        chances, now = self.state.loader.chances, self.state.net.segments["departs"]
        thresholds = (chances["fill_at"], chances["fill_share"]), (chances["seat_at"], 0.5)
        for memory, (at, share) in zip(self.memories, thresholds, strict=True):
            memory.remembered[:] = np.where(within_queue(at), now - at + 1 - share, 0.0)

    def _off_full(self) -> float:
        """By what share of their places the rationed vehicles were too full or too empty."""
        surplus = self.memories[0].surplus
        return float(np.abs(surplus).sum() / max(self.state.net.segments["places"][surplus != 0].sum(), 1.0))

    def step(self) -> None:
        search, state = self.search, self.state
        self.steps += 1
        speeds = self.cooling.speeds(self.steps, self._off_full())
        places, seats = (
            memory._replace(give=speeds.give * memory.give, give_per_room=speeds.give * memory.give_per_room)
            for memory in self._first_memories
        )
        self.memories = places, seats
        search.load(self.memories)
        if search.time_to_respond(self.steps):
            response = state.respond()
            self.soft_gap = state.gap(response.best).relative
            state.adopt(response)
            search.estimate(self.soft_gap)
        if speeds.racing:
            step_ahead(state)
        start, moved = state.pool.group_start, np.empty(len(state.flow))
        rate, most = self.rate * speeds.riders, MOST_MOVED * speeds.riders
        state.threads.split(
            lambda first, end: swap_to_all_cheaper(
                start, state.costs, state.least, state.flow, moved, first, end, rate, search.pace, most
            ),
            len(state.least),
        )
        for memory in self.memories:
            _learn(memory, LEARNING * speeds.thresholds)
        if speeds.racing and (self.steps + 1) % LEAP_EVERY == 0:
            leap(state, self.races, 1 / speeds.thresholds)

    def _measure(self, rounds: int) -> None:
        """Load exactly and measure, again if that stranded riders who can be given a way on."""
        for _ in range(min(rounds, self.search.left)):
            self.search.load()
            response, gap = self.search.measure()
            if gap.sound:
                return
            self.state.adopt(response)

    def finish(self) -> None:
        """Measure the flows as they are, then fitted to their thresholds. Swapping goes on from there."""
        search, state = self.search, self.state
        self.attempts += 1
        pool, flow = state.pool, state.flow
        self._measure(1)
        if not search.converged and search.left > 1:
            state.pool, state.flow = pool, flow
            search.load(self.memories)
            state.adopt(state.respond())
            state.pool, state.flow = state.with_more(ways_around(state, self.memories[0].surplus > 0))
            state.meet(state.loader.chances)
            state.pool, state.flow = pool, flow = balanced(
                state, self.attempts, search.solver.gap, search.seconds_left
            )
            self._measure(FINISHING - 2)
        state.pool, state.flow = pool, flow


def settle_queues(search: Search) -> None:
    queues, next_attempt = Queues(search), LEAST_STEPS
    while search.left > FINISHING:
        queues.step()
        few = len(search.state.flow) < FEW_STRATEGIES
        near = MARGIN * max(1.0, queues.steps / STRICT_STEPS) * search.solver.gap * (LENIENCE if few else 1)
        # A run that will miss its target still gains from keeping the best of several attempts.
        far_better = queues.steps >= STRICT_STEPS and queues.soft_gap < search.least_gap / 10
        if queues.steps >= next_attempt and (queues.soft_gap <= near or far_better):
            queues.finish()
            if search.converged:
                return
            pause = LEAST_STEPS if queues.cooling.long_race else max(LEAST_STEPS, queues.steps // 3)
            next_attempt = queues.steps + (OFTEN if few else pause)
    queues.finish()
