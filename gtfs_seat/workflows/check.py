"""Everything that can be said about the inputs without solving."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.capacity import assume_capacity
from gtfs_seat.adapters.tables.options import InputOptions, TableSource
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.modes import mode_of
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.workflows.inputs import FeedSource, read_inputs


@dataclass(frozen=True, eq=False)
class Findings:
    """What `check` found. Whatever could not be worked out is None or empty.

    `service` has, by mode, `routes`, `runs`, the `first` and `last` time, and runs of `assumed` capacity.
    `demand` is the demand table as read, with the riders `unserved` on an empty network and the `reason`.
    """

    issues: tuple[Issue, ...]
    date: datetime.date | None = None
    service: pd.DataFrame = field(default_factory=pd.DataFrame)
    demand: pd.DataFrame = field(default_factory=pd.DataFrame)
    period: tuple[int, int] | None = None
    segments: int | None = None
    groups: int | None = None
    memory_bytes: int | None = None

    @property
    def ok(self) -> bool:
        """Whether there is no error. There may be warnings."""
        return all(issue.severity != "error" for issue in self.issues)

    def summary(self) -> str:
        blocks = [self._service(), self._demand(), self._size(), [self._verdict()]]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def _service(self) -> list[str]:
        lines = [f"Service on {self.date:%A} {self.date}"] if self.date else []
        for mode in self.service.itertuples():
            assumed = f"; capacity ASSUMED for {mode.assumed:,}" if mode.assumed else ""
            runs = counted(mode.runs, "run") + assumed
            hours = f"{clock(max(mode.first, 0))[:-3]} to {clock(mode.last)[:-3]}"
            lines.append(f"  {mode.Index}: {counted(mode.routes, 'route')}, {hours}, {runs}")
        return lines

    def _demand(self) -> list[str]:
        rows = self.demand
        if rows.empty:
            return []
        hours = f"{clock(rows['start'].min())[:-3]} to {clock(rows['end'].max())[:-3]}"
        lines = [f"Demand: {counted(rows['trips'].sum(), 'trip')} in {counted(len(rows), 'row')}, {hours}"]
        if "unserved" not in rows:
            return lines
        lost = rows[rows["unserved"] > 0]
        if lost.empty:
            return [*lines, "  All can be served, unless vehicles are full."]
        lines.append(
            f"  {counted(lost['unserved'].sum(), 'trip')} cannot be served, even with empty vehicles:"
        )
        for reason, riders in lost.groupby("reason")["unserved"].sum().sort_values(ascending=False).items():
            pairs = lost[lost["reason"] == reason].groupby(["origin", "destination"])["unserved"].sum()
            worst = [
                f"{origin} to {destination}"
                for origin, destination in pairs.sort_values(ascending=False).index
            ]
            lines.append(f"    {counted(riders, 'trip')}: {reason} ({listed(worst, 3)})")
        return lines

    def _size(self) -> list[str]:
        if self.period is None or self.memory_bytes is None:
            return []
        start, end = (clock(max(each, 0))[:-3] for each in self.period)
        return [
            f"To solve: {start} to {end}, {self.segments:,} trip segments, {self.groups:,} groups of riders",
            f"  Memory: about {max(self.memory_bytes / 1e9, 0.1):.1f} GB",
        ]

    def _verdict(self) -> str:
        errors, warnings = (
            sum(issue.severity == kind for issue in self.issues) for kind in ("error", "warning")
        )
        counts = f"{counted(errors, 'error')}, {counted(warnings, 'warning')}."
        if errors:
            return f"{counts} Fix the errors before assigning."
        return (
            f"{counts} "
            f"{'Give --demand or --counts to check those too.' if self.demand.empty else 'Ready to assign.'}"
        )


def check(
    feed: FeedSource,
    *,
    demand: TableSource | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    **options: Unpack[InputOptions],
) -> Findings:
    """Read the inputs of `assign` and list every problem in them. Bad input is reported, not raised.

    With `counts`, the demand that is checked is the first one that is made from them, before any fitting.
    """
    try:
        inputs = read_inputs(feed, demand=demand, **options)
    except InputError as error:
        return Findings(error.issues)
    issues, problem = inputs.issues, inputs.problem
    found: dict[str, Any] = {}
    if inputs.timetable is not None:
        found = {"date": inputs.timetable.date, "service": _service(inputs.timetable)}
    if problem is not None:
        from gtfs_seat.assignment import survey

        found["demand"] = problem.demand
        try:
            # After an error in the capacities, any will do: the survey is of empty vehicles.
            problem = replace(problem, timetable=assume_capacity(problem.timetable)[0])
            if inputs.request is not None:
                from gtfs_seat.estimation.estimating import Estimator

                problem = Estimator(problem, inputs.request, threads, progress).first_guess()
                issues = problem.issues
            size = survey(problem, threads=threads, progress=progress)
        except InputError as error:
            issues += error.issues
        else:
            issues += size.issues
            found["demand"] = problem.demand.assign(
                unserved=np.asarray(size.unserved), reason=np.asarray(size.reason)
            )
            found |= {name: getattr(size, name) for name in ("period", "segments", "groups", "memory_bytes")}
    return Findings(issues, **found)


def _service(timetable: Timetable) -> pd.DataFrame:
    routes = timetable.routes.set_index("route_id")["route_type"].map(lambda each: mode_of(each).name)
    times = timetable.calls.groupby("run").agg(first=("departure", "first"), last=("arrival", "last"))
    runs = timetable.runs.join(times).assign(mode=timetable.runs["route_id"].map(routes))
    return runs.groupby("mode").agg(
        routes=("route_id", "nunique"),
        runs=("run_id", "size"),
        first=("first", "min"),
        last=("last", "max"),
        assumed=("capacity_assumed", "sum"),
    )
