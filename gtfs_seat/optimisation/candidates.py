"""The timetable that a plan stands for, and the limits that it breaks."""

from typing import Any

import numpy as np

from gtfs_seat.model.problem import Problem
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.optimisation.lines import Lines, Plan
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.resources import Accounts, Limits
from gtfs_seat.optimisation.standards import Standards
from gtfs_seat.scenarios.edits import edit, rewrite

Edits = list[dict[str, Any]]


class Candidates:
    """Plans for today's problem, once the edits of its `vehicles` are made."""

    def __init__(
        self, today: Problem, vehicles: Edits, options: Options, accounts: Accounts, wanted: np.ndarray
    ) -> None:
        self.vehicles, self.options, self.accounts = vehicles, options, accounts
        self.problem = edit(today, *vehicles)
        self.lines = Lines(self.problem, options, wanted)
        self.standards = Standards(self.lines, options)

    def edits(self, plan: Plan) -> Edits:
        """Vehicles come first, as their edits name today's trips, which a later edit may replace."""
        return [*self.vehicles, *(keys for keys, _ in self.lines.edits(plan))]

    def made(self, plan: Plan) -> Problem:
        """The runs that the edits give. They are made in one step, unless vehicles link runs."""
        old, runs = self.problem.timetable, self.lines.all_runs(plan)
        if (old.runs.continues_as != "").any() or (old.runs.block_id != "").any():
            return edit(self.problem, *self.edits(plan)[len(self.vehicles) :])
        moved = runs.shift != 0
        new = rewrite.with_copies(old, runs.model[moved], runs.shift[moved])
        new = rewrite.without_runs(new, np.setdiff1d(np.arange(len(old.runs)), runs.model[~moved]))
        return rewrite.finished(self.problem, new, "").problem

    def broken(self, plan: Plan, problem: Problem, limits: Limits) -> list[str]:
        """The limits that this plan and its problem break, in words."""
        usage, found = self.accounts.usage(problem.timetable), []
        if limits.vehicles_over(usage.fleet):
            kinds = " of other kinds" * (usage.fleet.total() <= limits.fleet)
            found.append(
                f"needs {counted(usage.fleet.total(), 'vehicle')}{kinds}, and fleet is {limits.fleet:,}"
            )
        if limits.hours_over(usage.hours):
            found.append(f"runs for {usage.hours:,.2f} hours, and vehicle_hours is {limits.hours:,.2f}")
        if routes := self.standards.faulty_routes(plan):
            found.append(f"breaks min_headway or max_headway on route {listed(routes)}")
        if conflicts := self.standards.conflicts(self.lines.all_runs(plan)):
            found.append(f"has {counted(conflicts, 'departure')} less than min_gap after another")
        if len(self.lines.edits(plan)) > limits.edits:
            found.append("needs more edits than max_edits")
        return found
