"""The best response of every group to a loaded network (section 4), batch by batch on all threads."""

import threading
from typing import NamedTuple

import numpy as np

from gtfs_seat.core.chances import empty_chances
from gtfs_seat.core.costs import Costs
from gtfs_seat.core.demand import FOREVER, Demand
from gtfs_seat.core.departure_choice import (
    START,
    Drafts,
    Question,
    earliest_needed,
    find_latest_starts,
    respond,
    survey_departures,
)
from gtfs_seat.core.hyperpaths import LOOSE_END, OPTION, Sketch
from gtfs_seat.core.jit import OUT_OF_ROOM, Threads, kernel
from gtfs_seat.core.network import Network
from gtfs_seat.core.scan import Values, new_values, scan
from gtfs_seat.core.simd import lane_table
from gtfs_seat.core.strategies import ATTEMPT, STRATEGY, Pool, empty_pool, join
from gtfs_seat.core.timeline import Timeline, build_timeline, lay_out

MOST_TIES = 32
JOBS_PER_THREAD = 16  # few enough to keep Python out of the way, and enough to even out the work


class Response(NamedTuple):
    """`best` is each group's least cost. `pool` holds the strategies that beat those it had, and fresh
    plans for the stranded ones that `replaces` names."""

    best: np.ndarray
    pool: Pool
    replaces: np.ndarray


@kernel
def _answer_batches(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    demand: Demand,
    first: int,
    end: int,
    values: Values,
    question: Question,
    sketch: Sketch,
    drafts: Drafts,
) -> tuple[int, int]:
    """Gives the strategies and attempts drafted."""
    count = used = first - first  # numba would compile `respond` once more for a literal 0
    for batch in range(first, end):
        earliest = earliest_needed(net, demand, batch, question)
        if earliest == FOREVER:
            continue
        scan(net, chances, line, demand, batch, question.prune, earliest, values)
        if question.spread:
            survey_departures(net, line, demand, batch, earliest, values)
        count, used = respond(
            net, chances, line, demand, batch, values, question, sketch, drafts, count, used
        )
        if count == OUT_OF_ROOM:
            break
    return count, used


class _Desk:
    """One thread's working space, kept from pass to pass."""

    def __init__(self, net: Network) -> None:
        self.values = new_values(net)
        self._options = np.empty(np.diff(net.queue_start).max(initial=0) + 1, OPTION)
        self.grow(2**16 + len(self._options))

    def grow(self, room: int) -> None:
        self.sketch = Sketch(self._options, np.empty(room, LOOSE_END))
        self.drafts = Drafts(
            np.empty(room, STRATEGY),
            np.empty(room, np.int64),
            np.empty(room, ATTEMPT),
            np.empty(MOST_TIES, START),
        )

    def values_for(self, line: Timeline) -> Values:
        if len(self.values.entry) < len(line.entries):
            self.values = self.values._replace(entry=lane_table(len(line.entries) * 5 // 4))
        return self.values


class Responder:
    """Without `shortcuts` it scans and searches everything, and finds the same."""

    def __init__(self, net: Network, threads: Threads, shortcuts: bool = True) -> None:
        self.net, self.threads, self.shortcuts = net, threads, shortcuts
        self._layout = lay_out(net)
        self._local = threading.local()

    def _desk(self) -> _Desk:
        if not hasattr(self._local, "desk"):
            self._local.desk = _Desk(self.net)
        return self._local.desk

    def tidy_up(self) -> None:
        """Free the threads' working space."""
        self._local = threading.local()

    def first(self, demand: Demand) -> Response:
        """The best response to the empty network. It also fills in the measured fields of the groups."""
        chances = empty_chances(self.net)
        line = build_timeline(self.net, self._layout, chances, self.threads)
        groups = demand.groups
        groups["latest_start"], groups["free_cost"], groups["floor"] = -FOREVER, -1.0, 0.0
        if groups["leave_early"].any():
            on_time = demand._replace(targets=demand.targets.copy())
            arrival = on_time.targets["last"] != FOREVER
            on_time.targets["last"][arrival], on_time.targets["first"] = (
                on_time.targets["end"][arrival],
                -FOREVER,
            )

            def find_latest(batch: int) -> None:
                values = self._desk().values_for(line)
                scan(self.net, chances, line, on_time, batch, self.shortcuts, -FOREVER, values)
                find_latest_starts(self.net, line, on_time, batch, values)

            self.threads.map(find_latest, range(len(demand.batch_start) - 1))
        unknown = np.full(len(groups), np.inf)
        question = Question(
            empty_pool(len(groups)), np.zeros(0, bool), unknown, unknown.copy(), self.shortcuts, True
        )
        response = self._answer(demand, chances, line, question)
        groups["free_cost"] = response.best
        return response

    def to(
        self, demand: Demand, chances: np.ndarray, pool: Pool, costs: Costs, known: np.ndarray
    ) -> Response:
        """`known` is the least cost among each group's strategies that are not stranded."""
        line = build_timeline(self.net, self._layout, chances, self.threads)
        question = Question(pool, costs.stranded, known, known.copy(), self.shortcuts, False)
        return self._answer(demand, chances, line, question)

    def _answer(self, demand: Demand, chances: np.ndarray, line: Timeline, question: Question) -> Response:
        def answer(first: int, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            desk = self._desk()
            while True:
                values, drafts = desk.values_for(line), desk.drafts
                count, used = _answer_batches(
                    self.net, chances, line, demand, first, end, values, question, desk.sketch, drafts
                )
                if count != OUT_OF_ROOM:
                    kept = drafts.strategies[:count].view(np.uint8), drafts.attempts[:used].view(np.uint8)
                    return kept[0].copy(), kept[1].copy(), drafts.replaces[:count].copy()
                desk.grow(4 * len(drafts.attempts))

        batches = len(demand.batch_start) - 1
        parts = self.threads.in_parts(answer, batches, min(batches, JOBS_PER_THREAD * self.threads.count))
        replaces = np.concatenate([np.zeros(0, np.int64), *(part[2] for part in parts)])
        return Response(question.best, join([part[:2] for part in parts], len(demand.groups)), replaces)
