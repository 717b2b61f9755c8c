"""What a user must know about a solution that missed its target."""

import numpy as np
import pandas as pd

from gtfs_seat.assignment.setup import CoreInput
from gtfs_seat.core.state import Solution
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem

SITE_SECONDS = 1800
SITES_NAMED = 3


def _gap_sites(problem: Problem, core_input: CoreInput, solution: Solution, excess: np.ndarray) -> str:
    """Where and when the riders who could do better first queue."""
    net, strategies = core_input.supply.net, solution.pool.strategies
    start = strategies["queued"] * net.rules.delta * 60 // SITE_SECONDS * SITE_SECONDS
    sites = (
        pd.Series(excess).groupby([net.walks["queue"][strategies["walk"]], start]).sum().nlargest(SITES_NAMED)
    )
    stops = problem.timetable.stops
    return "; ".join(
        f"{part / excess.sum():.0%} at {stops['stop_name'][stop] or stops['stop_id'][stop]}, "
        f"{clock(time)[:-3]} to {clock(time + SITE_SECONDS)[:-3]}"
        for (stop, time), part in sites[sites > 0].items()
    )


def missed_target(
    problem: Problem, core_input: CoreInput, solution: Solution, excess: np.ndarray, out_of_time: bool
) -> list[Issue]:
    solver, gap, issues = problem.parameters.solver, solution.gap, []
    limit, spent = "solver.max_iterations", f"{solver.max_iterations:,} iterations"
    if out_of_time:
        limit, spent = "solver.max_seconds", f"{solver.max_seconds:g} seconds"
    if gap.relative > solver.gap:
        message = (
            f"Not converged: the best gap in {spent} was {gap.relative:.2e}, "
            f"above the target of {solver.gap:g}. Its flows are written. By where riders set out, the gap "
            f"sits {_gap_sites(problem, core_input, solution, excess)}. "
            f"Raise {limit} to get closer."
        )
        issues.append(Issue("warning", message, code="not_converged"))
    if not gap.sound:
        message = (
            f"Not converged: some riders who gave up might still have found another route. Raise {limit}."
        )
        issues.append(Issue("warning", message, code="not_converged"))
    if out_of_time:
        message = (
            f"The solver stopped at its limit of {spent}. On another machine, or in another run, it would "
            "have got more or less far, so this result may not be repeated exactly."
        )
        issues.append(Issue("warning" if issues else "info", message, code="not_converged"))
    return issues
