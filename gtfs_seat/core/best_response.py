"""The best response of every group to a loaded network (section 4), `LANES` targets to a scan."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfs_seat.core.bundles import bundle
from gtfs_seat.core.chances import empty_chances, within_queue
from gtfs_seat.core.costs import Costs, expected_costs
from gtfs_seat.core.demand import FOREVER, Demand, open_targets
from gtfs_seat.core.departure_choice import (
    START,
    Drafts,
    Question,
    find_latest_starts,
    find_scan_ranges,
    respond,
)
from gtfs_seat.core.forward_scan import Bounds, bound_arrivals, list_arrivals
from gtfs_seat.core.hyperpaths import LOOSE_END, OPTION, TIE, Scratch
from gtfs_seat.core.jit import OUT_OF_ROOM, T, Threads, kernel
from gtfs_seat.core.network import NONE, Network, starts
from gtfs_seat.core.planning_gain import Profile, measure_hours
from gtfs_seat.core.scan import Values, new_values, scan
from gtfs_seat.core.simd import LANES, lane_table
from gtfs_seat.core.strategies import ATTEMPT, STRATEGY, Pool, copy_of, empty_pool, join, pick, pool_of
from gtfs_seat.core.timeline import Timeline, build_timeline, lay_out

MOST_TIES = 32
JOBS_PER_THREAD = 16  # few enough to keep Python out of the way, and enough to even out the work
FORWARD_FROM = 8  # targets for each place; with fewer, backward scans alone are quicker
LONGEST_ACCESS = 1440  # intervals; a longer walk to a stop is measured as if it were this long


class Response(NamedTuple):
    """`best` is each group's least cost. `pool` holds the strategies that beat those it had, and fresh
    plans for the stranded ones that `replaces` names."""

    best: np.ndarray
    pool: Pool
    replaces: np.ndarray


@bundle
class _Scans(NamedTuple):
    """The targets that need a scan: their numbers, their records, and the intervals to cover."""

    numbers: np.ndarray
    targets: np.ndarray
    ranges: np.ndarray


@kernel
def _answer_batches(
    net: Network,
    chances: np.ndarray,
    line: Timeline,
    demand: Demand,
    scans: _Scans,
    values: Values,
    question: Question,
    scratch: Scratch,
    drafts: Drafts,
) -> tuple[int, int]:
    """Gives the strategies and attempts drafted."""
    count = used = 0
    for first in range(0, len(scans.numbers), LANES):
        end, earliest, latest = min(first + LANES, len(scans.numbers)), FOREVER, -FOREVER
        for index in range(first, end):
            earliest, latest = min(earliest, scans.ranges[index, 0]), max(latest, scans.ranges[index, 1])
        scan(net, chances, line, scans.targets[first:end], earliest, latest, values)
        for index in range(first, end):
            number, lane = scans.numbers[index], index - first
            count, used = respond(
                net, chances, line, demand, number, lane, values, question, scratch, drafts, count, used
            )
            if count == OUT_OF_ROOM:
                return count, used
    return count, used


class _Workspace:
    """One thread's arrays, kept from pass to pass."""

    def __init__(self, net: Network) -> None:
        self.values = new_values(net)
        self._options = np.empty(np.diff(net.queue_start).max(initial=0) + 1, OPTION)
        self.grow(2**17 + len(self._options))

    def grow(self, room: int) -> None:
        self.scratch = Scratch(self._options, np.empty(room, LOOSE_END))
        self.drafts = Drafts(
            np.empty(room, STRATEGY),
            np.empty(room, np.int64),
            np.empty(room, ATTEMPT),
            np.empty(MOST_TIES, START),
        )

    def values_for(self, line: Timeline) -> Values:
        if len(self.values.entry) <= len(line.entries):
            self.values = self.values._replace(entry=lane_table(len(line.entries) * 5 // 4 + 1))
        return self.values


class Responder:
    """Without `shortcuts` it scans and searches everything, and finds the same."""

    def __init__(self, net: Network, threads: Threads, shortcuts: bool = True) -> None:
        self.net, self.threads, self.shortcuts = net, threads, shortcuts
        self._layout, self._arrivals = lay_out(net), list_arrivals(net)
        self._local = threading.local()

    def _workspace(self) -> _Workspace:
        if not hasattr(self._local, "space"):
            self._local.space = _Workspace(self.net)
        return self._local.space

    def tidy_up(self) -> None:
        """Free the threads' working space."""
        self._local = threading.local()

    @cached_property
    def _empty(self) -> tuple[np.ndarray, Timeline]:
        chances = empty_chances(self.net)
        return chances, build_timeline(self.net, self._layout, chances, self.threads)

    def measure(self, hours: np.ndarray) -> np.ndarray:
        """`HOUR` records with their measured fields filled in. `target` is given as a place."""
        if not len(hours):
            return hours
        net, (chances, line) = self.net, self._empty
        places, target = np.unique(hours["target"], return_inverse=True)
        order = np.argsort((target // LANES << 32) + hours["origin"], kind="stable")
        measured, targets = pick(hours, order), open_targets(places)
        measured["target"] = target[order] % LANES
        batch_start = starts(target // LANES, -(-len(places) // LANES))
        walk = int(net.walks["steps"][net.access_start[0] : net.access_start[-1]].max(initial=0))
        begins = int(-self._layout.step_times[-1]) - min(walk, LONGEST_ACCESS) - 1
        size = int(-self._layout.step_times[0]) - begins + 1
        longest = int((hours["last"] - hours["first"]).max(initial=0)) + 1

        def measure_batches(first: int, end: int) -> None:
            values = self._workspace().values_for(line)
            profile = Profile(begins, lane_table(size + 1), np.empty(size, np.int64), np.empty(longest))
            for batch in range(first, end):
                aimed = targets[batch * LANES : (batch + 1) * LANES]
                scan(net, chances, line, aimed, -FOREVER, FOREVER, values)
                own = measured[batch_start[batch] : batch_start[batch + 1]]
                measure_hours(net, chances, line, values, aimed, own, profile)

        self._in_jobs(measure_batches, len(batch_start) - 1)
        return pick(measured, np.argsort(order))

    def first(self, demand: Demand, bound: np.ndarray) -> Response:
        """The best response to the empty network. It also fills in the groups' `free_cost` and latest start.

        `bound` is infinite, or above the cost of a journey that the group is known to have.
        """
        chances, line = self._empty
        groups = demand.groups
        groups["latest_start"], groups["free_cost"] = -FOREVER, -1.0
        self._find_latest_starts(demand)
        no_pool, not_before = empty_pool(len(groups)), np.full(len(groups), -FOREVER)
        question = Question(
            no_pool,
            np.zeros(0, bool),
            np.isfinite(groups["floor"]),
            bound,
            bound.copy(),
            not_before,
            self.shortcuts,
            True,
            True,
        )
        response = self._answer(demand, chances, line, self._narrowed(demand, chances, line, question))
        response.best[np.diff(response.pool.group_start) == 0] = np.inf
        groups["free_cost"] = response.best
        del self._empty
        return response

    def _find_latest_starts(self, demand: Demand) -> None:
        chances, line = self._empty
        numbers = np.unique(demand.groups["target"][demand.groups["leave_early"] > 0])
        on_time = demand.targets[numbers]
        on_time["first"], on_time["last"] = -FOREVER, np.floor(on_time["end"])

        def find_latest(first: int) -> None:
            values, targets = self._workspace().values_for(line), on_time[first : first + LANES]
            latest = int(targets["last"].max()) if self.shortcuts else FOREVER
            scan(self.net, chances, line, targets, -FOREVER, latest, values)
            for lane, number in enumerate(numbers[first : first + LANES]):
                groups = demand.groups[demand.target_start[number] : demand.target_start[number + 1]]
                find_latest_starts(self.net, line, groups, lane, values)

        self.threads.map(find_latest, range(0, len(numbers), LANES))

    def to(
        self, demand: Demand, chances: np.ndarray, pool: Pool, costs: Costs, known: np.ndarray
    ) -> Response:
        """`known` is the least cost among each group's strategies that are not stranded."""
        line = build_timeline(self.net, self._layout, chances, self.threads)
        asked, not_before = np.ones(len(known), bool), np.full(len(known), -FOREVER)
        question = Question(
            pool, costs.stranded, asked, known, known.copy(), not_before, self.shortcuts, False, False
        )
        windowed = demand.targets["last"] != FOREVER
        if not (self.shortcuts and windowed.any()):
            return self._answer(demand, chances, line, question)
        hopeful = np.repeat(windowed, np.diff(demand.target_start))
        hopeful[pool.strategies["group"][costs.stranded]] = False
        sure = self._answer_with_luck(demand, chances, line, question._replace(asked=hopeful))
        rest = self._answer(demand, chances, line, question._replace(asked=~hopeful))
        strategies = np.concatenate([sure.strategies, rest.pool.strategies], dtype=STRATEGY)
        strategies["first"][len(sure.strategies) :] += len(sure.attempts)
        attempts = np.concatenate([each.attempts.view(np.uint8) for each in (sure, rest.pool)]).view(ATTEMPT)
        order = np.argsort(strategies["group"], kind="stable")
        replaces = np.r_[np.full(len(sure.strategies), NONE), rest.replaces][order]
        return Response(question.best, pool_of(pick(strategies, order), attempts, len(known)), replaces)

    def _answer_with_luck(
        self, demand: Demand, chances: np.ndarray, line: Timeline, question: Question
    ) -> Pool:
        """Answer as if everyone with a chance to board got on, and unmark in `asked` those who needed it.

        Such riders never fall back on a later vehicle, so the scan can end where being late alone costs more
        than what they know. Luck only lowers costs, so a best strategy that needs none is truly the best.
        """
        gambles = within_queue(chances["fill_at"]) & (chances["fill_share"] > 0) & (chances["fill_share"] < 1)
        lucky = chances
        if gambles.any():
            lucky = copy_of(chances)
            lucky["fill_share"][gambles] = 1.0  # the timeline holds no shares, so it still serves
        narrowed = self._narrowed(demand, lucky, line, question._replace(certain=True))
        found = self._answer(demand, lucky, line, narrowed).pool
        group = found.strategies["group"]
        real = expected_costs(self.net, chances, demand, found, self.threads)
        wrong = real.stranded | (np.abs(real.cost - question.best[group]) > 10 * TIE * self.net.rules.unit)
        # A list that ends in giving up may only have reached the end of the scan.
        gives_up = np.r_[0, np.cumsum(found.attempts["missed"])]
        first = found.strategies["first"]
        wrong |= gives_up[first + found.strategies["size"]] > gives_up[first]
        question.asked[group[wrong]] = False
        question.best[group[wrong]] = question.known[group[wrong]]
        return found._replace(strategies=pick(found.strategies, ~wrong))

    def _narrowed(self, demand: Demand, chances: np.ndarray, line: Timeline, question: Question) -> Question:
        """Where that saves work, let forward scans say which arrival windows can do better, and how much."""
        net, groups, slack = self.net, demand.groups, 100 * TIE * self.net.rules.unit
        if not question.prune or len(demand.targets) < FORWARD_FROM * (len(net.access_start) - 1):
            return question
        # The forward scan knows no penalty for leaving early, and no strategy that is sure to give up.
        plain = np.repeat(demand.targets["last"] != FOREVER, np.diff(demand.target_start))
        plain &= (
            question.asked & (groups["leave_early"] == 0) & (question.known > groups["free_cost"] + slack)
        )
        if not question.first:
            plain &= question.known <= groups["floor"] + net.rules.give_up
        chosen = np.flatnonzero(plain)
        chosen = chosen[np.argsort(groups["origin"][chosen], kind="stable")]
        origins, origin_start = np.unique(groups["origin"][chosen], return_index=True)
        batch_start = np.append(origin_start[::LANES], len(chosen))
        bounds = Bounds(question.known.copy(), question.not_before.copy(), slack)

        def bound(batch: int) -> None:
            own, values = (
                chosen[batch_start[batch] : batch_start[batch + 1]],
                self._workspace().values_for(line),
            )
            lanes = origins[batch * LANES : (batch + 1) * LANES]
            bound_arrivals(net, chances, line, self._arrivals, demand, lanes, own, values, bounds)

        self.threads.map(bound, range(len(batch_start) - 1))
        better = bounds.cost < question.known - TIE * net.rules.unit / 2
        return question._replace(
            asked=question.asked & (better | ~plain),
            known=np.where(plain, np.minimum(question.known, bounds.cost + slack), question.known),
            not_before=bounds.not_before,
        )

    def _in_jobs(self, task: Callable[[int, int], T], batches: int) -> list[T]:
        return self.threads.in_parts(task, batches, min(batches, JOBS_PER_THREAD * self.threads.count))

    def _answer(self, demand: Demand, chances: np.ndarray, line: Timeline, question: Question) -> Response:
        ranges = np.empty((len(demand.targets), 2), np.int64)
        find_scan_ranges(self.net, demand, question, ranges)
        numbers = np.flatnonzero(ranges[:, 0] != FOREVER)

        def answer(first: int, end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            space, own = self._workspace(), numbers[first * LANES : end * LANES]
            scans = _Scans(own, pick(demand.targets, own), ranges[own])
            while True:
                values, drafts = space.values_for(line), space.drafts
                count, used = _answer_batches(
                    self.net, chances, line, demand, scans, values, question, space.scratch, drafts
                )
                if count != OUT_OF_ROOM:
                    kept = drafts.strategies[:count].view(np.uint8), drafts.attempts[:used].view(np.uint8)
                    return kept[0].copy(), kept[1].copy(), drafts.replaces[:count].copy()
                space.grow(4 * len(drafts.attempts))

        parts = self._in_jobs(answer, -(-len(numbers) // LANES))
        replaces = np.concatenate([np.zeros(0, np.int64), *(part[2] for part in parts)])
        return Response(question.best, join([part[:2] for part in parts], len(demand.groups)), replaces)
