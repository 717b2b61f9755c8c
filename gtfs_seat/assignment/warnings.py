"""What a user must know about a solution that missed its target."""

import numpy as np
import pandas as pd

from gtfs_seat.assignment.journeys import Journeys
from gtfs_seat.assignment.setup import CoreInput
from gtfs_seat.core.state import Solution
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem

SITE_SECONDS = 1800
SITES_NAMED = 3


def _gap_sites(problem: Problem, core_input: CoreInput, solution: Solution, journeys: Journeys) -> str:
    """Where and when the riders who could do better first queue."""
    net, strategies = core_input.supply.net, solution.pool.strategies
    excess = solution.flow * np.maximum(0.0, journeys.cost - solution.best[strategies["group"]])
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
    problem: Problem, core_input: CoreInput, solution: Solution, journeys: Journeys
) -> list[Issue]:
    solver, gap, issues = problem.parameters.solver, solution.gap, []
    if gap.relative > solver.gap:
        message = (
            f"Not converged: the best gap in {solver.max_iterations:,} iterations was {gap.relative:.2e}, "
            f"above the target of {solver.gap:g}. Its flows are written. By where riders set out, the gap "
            f"sits {_gap_sites(problem, core_input, solution, journeys)}. "
            "Raise solver.max_iterations to get closer."
        )
        issues.append(Issue("warning", message, code="not_converged"))
    if not gap.sound:
        message = (
            "Not converged: some riders who gave up might still have found another route. "
            "Raise solver.max_iterations."
        )
        issues.append(Issue("warning", message, code="not_converged"))
    return issues
