"""Each kind of edit of one route, checked against the same edit made by hand on plain lists of calls.

The tests take a seeded sample of real routes. benchmarks/edits.py takes them all.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.model.clock import clock
from gtfs_seat.model.problem import COLUMNS, Problem
from gtfs_seat.model.timetable import empty_table
from gtfs_seat.network.directions import stations
from gtfs_seat.network.fleet import least_fleet
from gtfs_seat.scenarios.edits.rewrite import without_runs

WHOLE_DAY, PEAK = (None, None), (7 * 3600, 9 * 3600)
STEP = 7 * 60


def one_route(timetable, route):
    """A problem without riders, on this route alone."""
    timetable = without_runs(timetable, np.flatnonzero(timetable.runs.route_id != route))
    timetable = replace(timetable, runs=timetable.runs.assign(seats=10.0, standing=10.0))
    riders = dict.fromkeys(["origin", "destination"], timetable.stops.stop_id[0]) | {"trips": 1.0}
    riders |= {"group": "", "reason": "", "arrive": False, "start": 0, "end": 0}
    demand = pd.concat([empty_table(COLUMNS["demand"]), pd.DataFrame([riders])]).astype(COLUMNS["demand"])
    return Problem(timetable, demand)


def check_every_edit(problem, hours, random):
    """How many edits were made, and how many were refused for each cause that was found to be true."""
    route = Route(problem, hours)
    if not route.chosen:
        assert "no run matches" in route.edit("cancel") or not route.own
        return Counter({"no run at these hours": 1})
    model = route.chosen[random.integers(len(route.chosen))]
    checks = (headway, headway_at_a_stop, add_trips, cancel, shift, short_turn, skip_stops, slower, places)
    return Counter(check(route, model) or "made" for check in checks)


class Route:
    def __init__(self, problem, hours):
        self.problem, self.station = problem, stations(problem.timetable.stops)
        self.start, self.end = hours[0] or -np.inf, hours[1] or np.inf
        self.hours = {"from": clock(hours[0]), "to": clock(hours[1])} if hours[0] else {}
        self.runs = self.calls(problem)
        self.own = [run for run in self.runs if not run.endswith(("@-1d", "@+1d"))]
        self.chosen = [run for run in self.own if self.start <= self.runs[run][0][2] < self.end]

    def calls(self, problem):
        """Each run's (station, arrival, departure)."""
        calls, ids, runs = problem.timetable.calls, problem.timetable.runs.run_id.tolist(), {}
        columns = calls.run, self.station[calls.stop], calls.arrival, calls.departure
        for run, *call in zip(*(column.tolist() for column in columns), strict=True):
            runs.setdefault(ids[run], []).append(tuple(call))
        return runs

    def edit(self, kind, **keys):
        """The runs that result, or the error."""
        try:
            self.after = gs.edit(self.problem, {"kind": kind, **self.hours, **keys})
        except gs.InputError as error:
            return str(error)
        return self.calls(self.after)

    def stop_id(self, station):
        return self.problem.timetable.stops.stop_id[station]

    def expect(self, changed):
        return {run: changed(calls) if run in self.chosen else calls for run, calls in self.runs.items()}


def moved(calls, seconds):
    return [(station, arrival + seconds, departure + seconds) for station, arrival, departure in calls]


def time_at(calls, station):
    times = (call[1 if call is calls[-1] else 2] for call in calls if call[0] == station)
    return next(times, None)


def headway(route, model):
    """In each direction, the new runs pass one of their stations at exactly the headway."""
    after = route.edit("headway", minutes=STEP / 60)
    if isinstance(after, str):
        assert "share no stop" in after, after
        direction = route.problem.timetable.runs.set_index("run_id").direction_id
        for way in direction[route.chosen].unique():
            runs = [route.runs[run] for run in route.chosen if direction[run] == way]
            leave = Counter(station for calls in runs for station in {call[0] for call in calls[:-1]})
            if max(leave.values()) < 0.75 * len(runs):
                return "branches share no stop"
        raise AssertionError(after)
    shapes = {tuple(moved(route.runs[run], -route.runs[run][0][2])) for run in route.own}
    new = [run for run in after if run not in route.runs]
    assert all(tuple(moved(after[run], -after[run][0][2])) in shapes for run in new)
    assert all(after[run] == route.runs[run] for run in route.runs if run in after or run not in route.own)
    direction = route.after.timetable.runs.set_index("run_id").direction_id
    own = [run for run in after if run in new or run in route.own]
    for way in direction[new].unique():
        made = [after[run] for run in new if direction[run] == way]
        every = [after[run] for run in own if direction[run] == way]
        if not any(_evenly_spaced(made, every, call[0]) for call in made[0]):
            # The feed's direction_id is then at odds with the stations, which the edit goes by.
            assert route.after.facts["edit.1"].count(" in place of ") != direction[route.chosen].nunique()
            return "made, in other directions than the feed's"


def _evenly_spaced(made, every, station):
    for part in (slice(None), slice(1, None)):
        times = [time_at(calls[part], station) for calls in made]
        if None not in times:
            passing = (
                time_at(calls[part], station)
                for calls in every
                if calls[-1][0] != station or calls in made or made[0][-1][0] == station
            )
            between = sorted(
                time for time in passing if time is not None and min(times) <= time <= max(times)
            )
            if set(np.diff(between)) <= {STEP}:
                return True
    return False


def headway_at_a_stop(route, model):
    station = route.runs[model][len(route.runs[model]) // 2][0]
    alike = [
        run
        for run in route.own
        if [call[0] for call in route.runs[run]] == [call[0] for call in route.runs[model]]
    ]
    old = sorted(time_at(route.runs[run], station) for run in alike)
    old = [time for time in old if route.start <= time < route.end]
    timely = [run for run in alike if time_at(route.runs[run], station) in old] or alike
    after = route.edit("headway", minutes=STEP / 60, at_stop_id=route.stop_id(station), trip_id=timely)
    if not old:
        assert "no run matches" in after
        return "no run at these hours"
    first, end = (
        (route.start + (old[0] - route.start) % STEP, route.end) if route.hours else (old[0], old[-1] + 1)
    )
    if isinstance(after, str):
        assert "before 00:00" in after and first < 3 * 3600, after
        return "before midnight"
    times = [time_at(after[run], station) for run in after if run in timely or run not in route.runs]
    assert sorted(times) == list(range(first, end, STEP))


def add_trips(route, model):
    after = route.edit("add_trips", trip_id=model, departures="08:03")
    (new,) = (calls for run, calls in after.items() if run not in route.runs)
    assert new == moved(route.runs[model], 8 * 3600 + 180 - route.runs[model][0][2])
    assert {run: after[run] for run in route.runs} == route.runs


def cancel(route, model):
    after = route.edit("cancel")
    if route.chosen == route.own:
        assert "no service at all" in after
        return "nothing would be left"
    assert after == {run: calls for run, calls in route.runs.items() if run not in route.chosen}


def shift(route, model):
    assert route.edit("shift", minutes=3) == route.expect(lambda calls: moved(calls, 180))


def short_turn(route, model):
    calls = route.runs[model]
    order = [call[0] for call in calls]
    if len(set(order[:-1])) < len(order) - 1 or len(order) < 4:
        return "not tried on a loop or a shuttle"
    ends = route.stop_id(order[1]), route.stop_id(order[-2])
    after = route.edit("short_turn", from_stop_id=ends[0], to_stop_id=ends[1])
    assert after[model] == calls[1:-1]
    for run, old in route.runs.items():
        if after[run] != old:
            first = old.index(after[run][0])
            assert run in route.chosen and after[run] == old[first : first + len(after[run])]
            assert {after[run][0][0], after[run][-1][0]} == {order[1], order[-2]}


def skip_stops(route, model):
    station = route.runs[model][len(route.runs[model]) // 2][0]

    def skipping(calls):
        kept, saved = [], 0
        for call in calls:
            if call[0] != station:
                kept += moved([call], -saved)
            elif kept:
                saved += call[2] - call[1]
        return kept

    after, expected = route.edit("skip_stops", stop_id=route.stop_id(station)), route.expect(skipping)
    if min(map(len, expected.values())) < 2:
        assert "fewer than two stops" in after
        return "a run would have one stop"
    assert after == expected


def slower(route, model):
    def doubled(calls):
        new = calls[:1]
        for last, call in zip(calls, calls[1:], strict=False):
            new += moved([call], new[-1][2] + 2 * (call[1] - last[2]) - call[1])
        return new

    assert route.edit("running_time", factor=2) == route.expect(doubled)


def places(route, model):
    for kind, keys in (("vehicle", {"seats": 6}), ("layout", {"remove_seats": 4, "add_standing": 0})):
        assert route.edit(kind, **keys) == route.runs
        assert route.after.timetable.runs.seats.tolist() == [
            6 if run in route.chosen else 10 for run in route.runs
        ]


FEEDS = {
    "cases/bart/gtfs.zip": "2016-03-31",
    "cases/wilsonville/gtfs.zip": "2025-03-18",
    "feeds/cairns.zip": "2014-05-27",
    "feeds/gtfs-sample.zip": "2007-06-05",
    "feeds/transcollines.zip": "2026-04-21",
}


@pytest.mark.parametrize("feed", FEEDS)
def test_each_edit_gives_the_timetable_asked_for_or_the_true_cause(shared, feed):
    timetable, random = read_timetable(shared / feed, FEEDS[feed]).timetable, np.random.default_rng(0)
    routes = random.choice(timetable.runs.route_id.unique().tolist(), 2, replace=False)
    outcomes = [
        check_every_edit(one_route(timetable, route), hours, random)
        for route, hours in zip(routes, (WHOLE_DAY, PEAK), strict=True)
    ]
    assert outcomes[0]["made"] >= 5


@pytest.mark.parametrize("feed", ["cases/wilsonville/gtfs.zip", "feeds/transcollines.zip"])
def test_the_fleet_is_never_above_the_count_of_the_feeds_blocks(shared, feed):
    timetable = read_timetable(shared / feed, FEEDS[feed]).timetable
    blocks = timetable.runs.block_id.mask(timetable.runs.block_id == "", timetable.runs.run_id)
    share = timetable.runs.route_id.groupby(blocks).agg(list).tolist()
    assert 0 < least_fleet(timetable, 0, share).fleet.sum() <= blocks.nunique()
