"""The demand from which fitting starts: the user's own table, or one made from the counts."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gtfs_seat.estimation.demand_rows import as_demand, compact, cut, within
from gtfs_seat.estimation.filling import FILL_SECONDS, Filled, fill
from gtfs_seat.estimation.gates import Gravity, gate_prior
from gtfs_seat.estimation.rides import ride_prior
from gtfs_seat.estimation.service import Service
from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.counts import AT_GATES, ON_BOARD, Counts
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.ids import among

# A route's riders come from the gates if this share of its calls are at counted ones.
_GATED = 0.6
# A list of riders may be a sample, so pairs that it lacks keep this much of their trips.
_UNLISTED = 0.02
_BY_RUN_SECONDS = HOUR // 2


@dataclass(frozen=True)
class Prior:
    """`rides` and `gravity` are the parts that were made from counts on board and at gates, if any.

    `mean_km` is its mean trip, where no count bears on that, so that fitting must not let it drift.
    """

    demand: pd.DataFrame
    rides: Filled | None = None
    gravity: Gravity | None = None
    issues: list[Issue] = field(default_factory=list)
    mean_km: float | None = None


def prior_from_table(counts: Counts, service: Service) -> Prior:
    """The user's demand, with windows that are long beside the counts' cut up."""
    table, problem = counts.table, service.problem
    lengths = (table["end"] - table["start"]).mask(table["run_id"] != "", _BY_RUN_SECONDS).dropna()
    # In the paper's model a window is a free choice, which cutting would take away.
    if lengths.empty or problem.parameters.time.slice == 0:
        return Prior(problem.demand)
    return Prior(cut(problem.demand, lengths.median()))


def prior_from_counts(
    counts: Counts,
    service: Service,
    trip_km: float | None,
    hours: tuple[int, int] | None,
    assign: Callable[[Problem], Flows],
) -> Prior:
    """Gates link a rider's rides, so they come first. Counts on board give the other routes' riders."""
    table, calls, runs = counts.table, service.calls, service.problem.timetable.runs
    at_gates, on_board = table["measure"].isin(AT_GATES), table["measure"].isin(ON_BOARD)
    gates = counts.places["stop_id"][among(counts.places["place"], table["place"][at_gates].unique())]
    behind = pd.Series(among(calls["stop_id"], gates)).groupby(calls["route_id"]).mean()
    gated = runs["route_id"].map(behind >= _GATED if on_board.any() else behind > 0).to_numpy(bool)
    gravity = gate_prior(counts, service, trip_km, assign) if gated.any() else None
    rides = fill(counts, service, ~gated, trip_km) if on_board.any() and not gated.all() else None
    parts = [gravity.rows] if gravity else []
    parts += [ride_prior(rides.values, service)] if rides else []
    rows = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    if hours and len(rows):
        rows = within(rows, hours)
    if rows.empty:
        message = "these counts give no trips" + " within --hours" * bool(hours)
        raise InputError(
            f"{message}. Check them, or give an OD table to update with --demand.",
            counts.label,
            code="no_rows",
        )
    if len(counts.pairs):
        rows = _following(rows, counts)
    issues = _coverage(counts, service, rides, gravity, gated, hours)
    blind = not on_board.any() or (
        not gravity
        and trip_km is not None
        and table["measure"].nunique() == 1
        and rides
        and rides.guessed.any()
    )
    mean_km = float(np.average(rows["km"], weights=rows["trips"])) if blind else None
    return Prior(as_demand(compact(rows)), rides, gravity, issues, mean_km)


def _following(rows: pd.DataFrame, counts: Counts) -> pd.DataFrame:
    """The rows, with each pair's share of the trips taken from the riders who are known at both ends."""
    ends = ["origin", "destination"]
    known = (
        rows[ends]
        .merge(counts.pairs.groupby(ends, as_index=False).sum(), "left")["riders"]
        .fillna(0)
        .to_numpy()
    )
    trips = rows["trips"] * known / rows.groupby(ends)["trips"].transform("sum")
    if not trips.sum() > 0:
        return rows
    return rows.assign(
        trips=(1 - _UNLISTED) * trips * rows["trips"].sum() / trips.sum() + _UNLISTED * rows["trips"]
    )


def _coverage(
    counts: Counts,
    service: Service,
    rides: Filled | None,
    gravity: Gravity | None,
    gated: np.ndarray,
    hours: tuple[int, int] | None,
) -> list[Issue]:
    """What was filled in, and which runs have no riders for want of counts."""
    calls, runs, label = service.calls, service.problem.timetable.runs, counts.label
    issues = []
    if gravity and gravity.filled:
        message = (
            f"{counted(gravity.filled, 'interval')} without a count at a gate, filled from those around."
        )
        issues.append(Issue("info", message, label, code="repaired"))
    covered = gated
    if rides:
        covered = gated | rides.counted | rides.filled
        if rides.filled.any():
            riders = rides.values[0][rides.filled[calls["run"]]].sum()
            message = (
                f"{counted(rides.filled.sum(), 'run')} had no counts to use, and took "
                f"{counted(riders, 'boarding')} "
                f"from the runs before and after. {counted(rides.counted.sum(), 'run')} had counts."
            )
            issues.append(Issue("info", message, label, code="repaired"))
    starts = calls[calls["first"]]
    wanted = (
        starts["own_day"].to_numpy() & starts["departure"].between(*(hours or (-np.inf, np.inf))).to_numpy()
    )
    if (empty := wanted & ~covered).any():
        message = (
            f"{empty.sum():,} of {counted(wanted.sum(), 'run')} lie outside the counts' routes or hours, or "
            "over "
            f"{FILL_SECONDS // HOUR} hours from a counted run, so no demand is estimated for them. "
            f"Their routes: {listed(runs['route_id'][empty].unique())}."
        )
        issues.append(Issue("warning", message, label, code="counts_undetermined"))
    return issues
