"""What a search hands over: its best edits, what each gains, and the best with other fleets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Step
from gtfs_seat.model.wording import listed
from gtfs_seat.optimisation.candidates import Edits
from gtfs_seat.optimisation.lines import Plan
from gtfs_seat.optimisation.resources import Limits
from gtfs_seat.optimisation.search import Search
from gtfs_seat.optimisation.trials import Job, verdict
from gtfs_seat.scenarios.scenario import BASE

# The fleets compared with the proposal's differ by this share, and by at least one vehicle.
FLEET_STEP, FLEET_STEPS = 0.025, (1, 2, -1, -2)


@dataclass(frozen=True)
class Found:
    """In plain values. `gains` estimates the hours that striking out each of the `edits` would cost.

    `today`, `best` and each of the `others` have a `fleet_limit`, and the `fleet` and `vehicle_hours` used.
    The others also have their `edits` and `gain_hours`. `forced` says that today's timetable breaks a limit.
    `fleets_tried` are all the limits that were tried for them.
    """

    edits: Edits
    gains: list[float]
    today: dict[str, Any]
    best: dict[str, Any]
    others: list[dict[str, Any]]
    fleets_tried: list[int]
    forced: bool
    finished: bool
    notes: list[str]


def what_was_found(search: Search, problem: Problem) -> Found:
    """Of a search that has run. `problem` has the study's sample of riders."""
    candidates, limit = search.candidates, search.limits.fleet
    others = _solved(search, problem, dict(_other_fleets(search)))
    fleets = [limits.fleet for limits in _other_limits(search).values()]
    return Found(
        edits=candidates.edits(search.plan),
        gains=_gains(search),
        today=_usage(search, limit, problem),
        best=_usage(search, limit, candidates.made(search.plan)),
        others=others,
        fleets_tried=fleets,
        forced=search.forced,
        finished=not search.clock.cut_in,
        notes=_notes(search, fleets, others),
    )


def _usage(search: Search, limit: int, problem: Problem) -> dict[str, Any]:
    usage = search.accounts.usage(problem.timetable)
    return {"fleet_limit": limit, "fleet": usage.fleet.total(), "vehicle_hours": usage.hours}


def _gains(search: Search) -> list[float]:
    candidates, plan, lines = search.candidates, search.plan, search.candidates.lines
    if not candidates.edits(plan):
        return []
    estimate, runs, old = search.estimate(), lines.all_runs(plan), search.problem.timetable.runs
    without = []
    for keys in candidates.vehicles:
        places = np.where(old.run_id.isin(keys["trip_id"]), old[["seats", "standing"]].T, estimate.places)
        without.append(estimate.loads(runs, places)[0])
    without += [estimate.loads(lines.all_runs(rest))[0] for _, rest in lines.edits(plan)]
    return ((np.array(without) - estimate.loads(runs)[0]) / 60).tolist()


def _other_limits(search: Search) -> dict[int, Limits]:
    """Each further vehicle brings hours enough to run throughout the periods that may change."""
    if search.planner is None or "headways" not in search.options.change:
        return {}
    own, step = search.limits, max(round(FLEET_STEP * search.limits.fleet), 1)
    hours = sum(end - start for start, end in search.planner.lines.periods) / HOUR
    return {
        number: replace(own, more=own.more + number * step, hours=own.hours + max(number, 0) * step * hours)
        for number in FLEET_STEPS
    }


def _other_fleets(search: Search) -> Iterator[tuple[int, tuple[Plan, Problem]]]:
    if (planner := search.planner) is None:
        return
    plan, seen = search.plan, {search.plan, planner.lines.today}
    for number, limits in _other_limits(search).items():
        plan = planner.trade(search.plan if abs(number) == 1 else plan, limits, most=2)
        if plan not in seen and not planner.excess(plan, limits):
            seen.add(plan)
            problem = search.candidates.made(plan)
            if not search.candidates.broken(plan, problem, limits):
                yield limits.fleet, (plan, problem)


def _solved(search: Search, today: Problem, others: dict[int, tuple[Plan, Problem]]) -> list[dict[str, Any]]:
    """Each is solved once, on the study's sample."""
    if not others:
        return []
    search.clock.progress(Step("Solving the best found with other fleets"))
    (base,) = search.solver([Job(BASE, today)])
    jobs = [
        Job(f"fleet-{limit}", replace(today, timetable=problem.timetable), base.plans)
        for limit, (_, problem) in others.items()
    ]
    found = []
    for (limit, (plan, problem)), trial in zip(others.items(), search.solver(jobs), strict=True):
        if (against := verdict(base.riders, trial.riders)).lost.empty:
            own = {
                "scenario": trial.name,
                "gain_hours": against.gain / 60,
                "edits": search.candidates.edits(plan),
            }
            found.append(_usage(search, limit, problem) | own)
    return sorted(found, key=lambda each: each["fleet_limit"])


def _notes(search: Search, fleets: list[int], others: list[dict[str, Any]]) -> list[str]:
    lines, notes = search.candidates.lines, []
    if lines.without_riders:
        notes.append(f"No rider in the demand uses route {listed(lines.without_riders)}, so its times stay.")
    if not lines.cells and search.options.change != ["vehicles"]:
        notes.append(
            "No run may be retimed: the first and last runs stay, and no others leave in the hours for which "
            "demand is given."
        )
    if fleets and all(each["fleet_limit"] > search.limits.fleet for each in others):
        notes.append(
            "No timetable was found for a smaller fleet. The fleet is counted for the whole day, so it may "
            "be set by hours that cannot change."
        )
    return notes
