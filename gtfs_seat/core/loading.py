"""The dynamic network loading: strategies and their flows in, loads and chances out."""

from itertools import count

import numpy as np

from gtfs_seat.core import boarding, seating
from gtfs_seat.core.chances import dwell, empty_chances, set_prices
from gtfs_seat.core.jit import OUT_OF_ROOM, Threads
from gtfs_seat.core.network import NONE, Network
from gtfs_seat.core.rationing import Memory, new_memory
from gtfs_seat.core.strategies import Pool

PARTS = 4  # riders set out in this many ledgers on any machine, so that sums do not depend on the threads
WATCH_FROM = 0.9  # a departure this full may fill at the next loading
# Where this share of the moments may fill, the riders left behind can fill any vehicle, so all are watched.
WIDESPREAD = 0.1


def _counts(rides: int, parcels: int) -> np.ndarray:
    """A ledger's `used`, padded so that threads share no cache line."""
    return np.pad(np.array([rides, parcels, NONE], np.int64), (0, 29))


class Loader:
    """Loads one network again and again. `chances` and `load` are those of the last loading.

    Which moments are `watched` changes only the order of sums.
    """

    def __init__(self, net: Network, threads: Threads, shortcuts: bool = True) -> None:
        self.net, self.threads = net, threads
        size, moments = len(net.segments), len(net.moment_start) - 1
        self.chances = empty_chances(net)
        self.load = np.zeros(size)
        self._watch_from = WATCH_FROM if shortcuts else 0.0
        self.watched = self.last_watched = np.full(moments, not shortcuts)
        self._widespread = False
        self._exact = new_memory(size), new_memory(size)
        self._changes = np.empty((PARTS, size))
        self._rides = np.empty(0, boarding.RIDE)
        self._parcels = np.empty(0, boarding.PARCEL)
        self._first_parcels = np.empty(0, boarding.PARCEL)
        self._lines = np.empty((PARTS + 1, size), seating.LINE)
        self._front = np.empty(moments, np.int32)
        self._vehicles = np.empty(size, boarding.VEHICLE)
        self._doors = np.empty(np.diff(net.moment_start).max(initial=0), boarding.DOOR)
        self._longest_chain = int(np.diff(net.chain_start).max(initial=0))
        self._first_departure = int(net.segments["departs"].min())
        self._last_departure = int(net.segments["departs"].max())

    def run(self, pool: Pool, flow: np.ndarray, memories: tuple[Memory, Memory] | None = None) -> None:
        """Load exactly, or against remembered thresholds for places and for seats."""
        places, seats = memories or self._exact
        longest_wait = self._last_departure - pool.strategies["queued"].min(initial=self._first_departure)
        if memories:
            longest_wait = max(longest_wait, places.remembered.max(), seats.remembered.max())
            self.watched[self.net.segments["moment"][places.remembered > 0]] = True
        waits = int(longest_wait) + 2
        watch_from = self._watch_from
        for misses in count():
            if misses > 2 or (self._widespread and self.watched.mean() > WIDESPREAD):
                self.watched[:] = True
            spans, change = self._board(pool, flow, places, waits)
            watch_next = np.zeros_like(self.watched)
            if boarding.count_loads(
                self.net, self.chances, change, places, self.watched, self.load, watch_next, watch_from
            ):
                break
            self._widespread |= watch_next.mean() > WIDESPREAD
            self.watched |= watch_next
            watch_from *= 0.8  # those left behind fill other vehicles, so look wider each time
        self.last_watched, self.watched = self.watched, watch_next
        if self.net.rules.blind:
            self._share_crowding()
        else:
            self._seat(spans, seats, waits)

    def _threads_for(self, items: int) -> Threads:
        return self.threads if items > 5000 else Threads(1)

    def _board(
        self, pool: Pool, flow: np.ndarray, memory: Memory, waits: int
    ) -> tuple[list[tuple[int, int]], np.ndarray]:
        """Gives the spans of `_rides` in use, and the change in load at each segment."""
        size, attempts = len(pool.strategies), len(pool.attempts)
        edges = [size * part // PARTS for part in range(PARTS + 1)]
        # Before a watched moment nobody splits, so a strategy has at most one ride for each attempt.
        ride_edges = [int(pool.strategies["first"][edge]) if edge < size else attempts for edge in edges]
        if len(self._first_parcels) < size:
            self._first_parcels = np.empty(2 * size, boarding.PARCEL)
        spare = max(attempts, 64)
        while True:
            if len(self._rides) < attempts + spare or len(self._parcels) < size + spare:
                self._rides = np.empty(attempts + 2 * spare, boarding.RIDE)
                self._parcels = np.empty(size + 2 * spare, boarding.PARCEL)

            def set_out(part: int) -> boarding.Ledger:
                ledger = boarding.Ledger(
                    self._rides[ride_edges[part] : ride_edges[part + 1]],
                    self._first_parcels[edges[part] : edges[part + 1]],
                    _counts(0, 0),
                    self._changes[part],
                    self._front[:0],
                )
                boarding.set_out(self.net, pool, flow, edges[part], edges[part + 1], self.watched, ledger)
                return ledger

            parts = self._threads_for(size).map(set_out, range(PARTS))
            spans, parcels = [], 0
            for start, part in zip(ride_edges, parts, strict=False):
                spans.append((start, start + int(part.used[boarding.RIDES])))
                waiting = part.parcels[: part.used[boarding.PARCELS]]
                self._parcels[parcels : parcels + len(waiting)].view(np.uint8)[:] = waiting.view(np.uint8)
                parcels += len(waiting)
            ledger = boarding.Ledger(
                self._rides, self._parcels, _counts(attempts, parcels), self._changes.sum(axis=0), self._front
            )
            platform = boarding.Platform(self._vehicles, self._doors, np.empty((len(self._doors), waits)))
            end = boarding.board_in_order(
                self.net, self.chances, pool.attempts, self.watched, ledger, platform, memory
            )
            if end != OUT_OF_ROOM:
                return [*spans, (attempts, end)], ledger.change
            spare = 2 * len(self._parcels)

    def _seat(self, spans: list[tuple[int, int]], memory: Memory, waits: int) -> None:
        net, length = self.net, self._longest_chain
        crowded = np.empty(len(net.segments), bool)
        seating.find_crowded(net, self.load, memory, crowded)
        self._threads_for(spans[-1][0]).map(
            lambda span, lines: seating.line_up_rides(self._rides, span[0], span[1], crowded, lines),
            spans,
            self._lines,
        )

        def seat(first_chain: int, end_chain: int) -> None:
            # A cohort for each pair of a stop passed and a stop ahead, and no more than there are rides.
            cohorts = min((length + 2) ** 2 // 4, spans[-1][1])
            cabin = seating.Cabin(
                np.empty(cohorts, seating.COHORT),
                np.empty(length, seating.COHORT),
                np.empty(length),
                np.empty(length),
                np.empty(waits),
            )
            seating.seat_chains(
                net,
                self.chances,
                self._rides,
                self._lines,
                crowded,
                self.load,
                memory,
                cabin,
                first_chain,
                end_chain,
            )

        parts = self.threads.count if len(net.segments) > 2000 else 1
        work = np.cumsum(np.add.reduceat(1 + crowded * self.load / 10, net.chain_start[:-1]))
        edges = [0, *np.searchsorted(work, work[-1] * np.arange(1, parts) / parts).tolist(), len(work)]
        if parts == 1:
            seat(*edges)
        else:
            self.threads.map(seat, edges[:-1], edges[1:])

    def _share_crowding(self) -> None:
        """The 2008 model: everyone on board pays η4·(load / all places)²."""
        segments = self.net.segments
        full = np.divide(
            self.load, segments["places"], out=np.zeros_like(self.load), where=segments["places"] > 0
        )
        crowding = self.net.rules.crowding * np.minimum(full, 1.0) ** 2
        if self.net.rules.crowding_per_segment:
            set_prices(self.net, self.chances, crowding)
        else:
            moving = segments["arrives"] - segments["departs"]
            set_prices(self.net, self.chances, crowding * moving, crowding * dwell(self.net))
