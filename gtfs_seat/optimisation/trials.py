"""Solving one candidate timetable, and keeping what the search needs of it. This can run on any machine."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.analysis.comparison import loses_riders
from gtfs_seat.analysis.riders import Riders, paired
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.results.riders import demand as demand_layer
from gtfs_seat.scenarios.scenario import BASE

PAIR = ["origin", "destination"]
# Of the paths between two places, the estimate follows this many, if they have this share of the riders.
MOST_PATHS, LEAST_PATH_SHARE = 4, 0.03


@dataclass(frozen=True)
class Job:
    """`start` is the base's plans, which the base's own job returns."""

    name: str
    problem: Problem
    start: Any = None


@dataclass(frozen=True)
class Trial:
    """An equilibrium, in brief.

    `rows` has the riders `served` and their mean journey `minutes` for each row of the demand. `legs` has the
    rides of each usual `path` in order. `wanted` has, for each call, those who leave on board or are denied.
    """

    name: str
    riders: Riders
    rows: pd.DataFrame
    legs: pd.DataFrame
    wanted: np.ndarray
    seconds: float
    compiled: bool
    plans: Any = None


@dataclass(frozen=True)
class Verdict:
    """The minutes that a change saves, how many may be the solver's doing, and any riders lost by pair."""

    gain: float
    noise: float
    lost: pd.Series


def run_trial(job: Job, threads: int | None, progress: Progress = silent) -> Trial:
    from gtfs_seat.assignment.solving import COMPILING, solve

    began, messages = time.perf_counter(), []

    def heard(step: Step) -> None:
        messages.append(step.message)
        progress(step)

    solved = solve(job.problem, threads=threads, progress=heard, start=job.start)
    flows = solved.flows
    parts = flows.demand[["seated_minutes", "standing_minutes", "wait_minutes", "walk_minutes"]]
    rows = flows.demand[["served"]].assign(minutes=parts.sum(axis=1))
    wanted, segments = np.zeros(len(job.problem.timetable.calls)), flows.segments
    wanted[segments.call.to_numpy(np.int64)] = segments.seated + segments.standing + segments.denied
    riders, legs = Riders.from_demand(demand_layer(flows), job.problem.parameters), _usual_paths(flows)
    seconds, plans = time.perf_counter() - began, solved.plans if job.name == BASE else None
    return Trial(job.name, riders, rows, legs, wanted, seconds, COMPILING in messages, plans)


def verdict(before: Riders, after: Riders) -> Verdict:
    """Costs are measured as in a study, where a rider served on one side only is charged on the other."""
    pairs = paired(before, after)
    sums = pairs.sum()
    is_loss = loses_riders(sums.lost_riders, 0.0, sums.served_base)
    return Verdict(
        gain=float(sums.total_cost_base - sums.total_cost_scenario),
        noise=(sums.excess_cost_base + sums.excess_cost_scenario) / 2,
        lost=pairs.lost_riders[(pairs.lost_riders > 0) & is_loss],
    )


def _usual_paths(flows: Flows) -> pd.DataFrame:
    journeys, stop = flows.journeys, flows.problem.timetable.calls.stop.to_numpy()
    rides = flows.rides[journeys.served.to_numpy(bool)[flows.rides.journey.to_numpy(np.int64)]]
    legs = rides[["journey", "stayed_on"]].assign(
        position=rides.groupby("journey").cumcount(),
        from_stop=stop[rides.from_call.to_numpy(np.int64)],
        to_stop=stop[rides.to_call.to_numpy(np.int64)],
    )
    shape = pd.util.hash_pandas_object(legs.drop(columns="journey"), index=False).groupby(legs.journey).sum()
    taken = journeys.iloc[shape.index]
    places = flows.problem.demand[PAIR].iloc[taken.row].set_axis(shape.index)
    paths = places.assign(path=shape, riders=taken.riders.to_numpy()).reset_index()
    paths = paths.groupby([*PAIR, "path"], as_index=False).agg({"riders": "sum", "journey": "first"})
    of_pair = paths.groupby(PAIR).riders
    rank = of_pair.rank(method="first", ascending=False)
    is_usual = (rank <= MOST_PATHS) & (paths.riders >= LEAST_PATH_SHARE * of_pair.transform("sum"))
    return paths[is_usual | (rank == 1)].merge(legs, on="journey").drop(columns=["journey", "riders"])
