"""The rounds of assigning a demand and scaling it to the counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.analysis.fit_hours import CountedHours
from gtfs_seat.analysis.fit_matrices import on_board_matrix
from gtfs_seat.analysis.fit_uses import FACT, fitted_to, held_out
from gtfs_seat.assignment import solve
from gtfs_seat.estimation.cleaning import TOLERANCE
from gtfs_seat.estimation.demand_rows import DECIMALS
from gtfs_seat.estimation.doubts import Doubt, Doubts
from gtfs_seat.estimation.filling import EVEN_SECONDS
from gtfs_seat.estimation.prior import Prior, prior_from_counts, prior_from_table
from gtfs_seat.estimation.scaling import Shares, Targets, targets_of
from gtfs_seat.estimation.service import Service
from gtfs_seat.model.clock import HOUR
from gtfs_seat.model.counts import AT_GATES, ON_BOARD, Request
from gtfs_seat.model.errors import InputError, Issue, Severity
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.results.hours import demand_hours

# Rounds for a table of up to so many rows. Most of the gain comes in the first.
_SMALL = 20_000
_ROUNDS = ((_SMALL, 5), (200_000, 3), (np.inf, 2))
# A round that moves less than this share of the trips is the last.
_SETTLED = 0.01
# Shares settle long before the equilibrium does.
_LOOSE_GAP, _SMALL_GAP, _FEW_ITERATIONS = 5e-3, 1e-3, 25
# The counts and the estimate may differ by this much, in all, before the user is warned.
_POOR_FIT = 0.15


class Estimator:
    """Estimates the demand of a problem from its clean `counts`. Any demand that it has is the prior."""

    def __init__(
        self, problem: Problem, request: Request, threads: int | None = None, progress: Progress = silent
    ) -> None:
        assert problem.counts is not None
        self._all = problem.counts
        if problem.demand.empty:
            # The estimate is between stops, and a zone with a stop's id would take its place.
            problem = replace(problem, zones=problem.zones[:0], connectors=problem.connectors[:0])
        self._problem, self._request, self._threads, self._progress = problem, request, threads, progress
        self._service = Service(problem, request.profile)
        self._issues: list[Issue] = []
        self._counts = replace(self._all, table=self._all.table[~self._held_out()])
        self._has_table = len(problem.demand) > 0
        self._prior = self._make_prior()

    def first_guess(self) -> Problem:
        """The problem with its prior, which is enough to check the inputs."""
        return self._with(self._prior.demand)

    def estimate(self) -> Problem:
        """The problem with the fitted demand, and with its counts' `doubts`."""
        demand, targets = self._prior.demand, self._targets()
        if not len(targets.riders) and self._has_table:
            return self._with(self._problem.demand)
        rounds = next(rounds for rows, rounds in _ROUNDS if len(demand) <= rows)
        prior = demand["trips"].to_numpy()
        for number in range(1, rounds + 1):
            self._progress(
                Step(
                    f"Fitting {counted(len(demand), 'row')} of demand to the counts: round {number} of "
                    f"up to {rounds}"
                )
            )
            flows = self._assign(replace(self._problem, demand=demand))
            shares, trips = Shares(flows, targets, self._service), demand["trips"].to_numpy()
            if number == 1 and self._has_table:
                # A survey's table may be a sample, far below the counts throughout.
                prior = prior * shares.level(trips)
            if not self._has_table:
                trips = np.where(flows.demand["served"] > 0, trips, 0.0)
            trips = shares.fitted(trips, prior, mean_km=self._prior.mean_km)
            moved = np.abs(trips - demand["trips"]).sum()
            demand = demand.assign(trips=trips.round(DECIMALS))
            if moved <= _SETTLED * trips.sum():
                break
        self._report(targets, shares, trips)
        doubts = Doubts(self._counts, self._service, self._prior, shares, trips, self._request.trip_km)
        self._report_length(doubts.mean_km(trips))
        demand = demand if self._has_table else demand[demand["trips"] > 0].reset_index(drop=True)
        return self._with(demand, doubts.all())

    def _with(self, demand: pd.DataFrame, doubts: list[Doubt] | None = None) -> Problem:
        problem = self._problem
        mark = fitted_to(self._all, self._request.hold_out, problem.facts.get(FACT, ""))
        return replace(
            problem,
            demand=demand,
            counts=replace(self._all, doubts=pd.DataFrame(doubts or [], columns=list(Doubt._fields))),
            issues=(*problem.issues, *self._prior.issues, *self._issues),
            facts=problem.facts | {FACT: mark},
        )

    def _note(self, severity: Severity, message: str, code: str) -> None:
        self._issues.append(Issue(severity, message, self._all.label, code=code))

    def _held_out(self) -> np.ndarray:
        percent = self._request.hold_out
        held = held_out(self._all.table, percent)
        if percent and not held.any():
            self._note(
                "warning",
                f"--hold-out {percent:g} picks none of so few counts. Give a larger share.",
                "bad_option",
            )
        if not len(self._problem.demand) and not self._all.table["count"][~held].sum() > 0:
            message = (
                f"--hold-out {percent:g} leaves no counts to estimate from. Give a smaller share, or "
                "--demand."
            )
            raise InputError(message, code="bad_option")
        return held

    def _make_prior(self) -> Prior:
        request = self._request
        if self._has_table:
            prior = prior_from_table(self._counts, self._service)
        else:
            self._progress(Step("Making a first OD table from the counts"))
            prior = prior_from_counts(
                self._counts, self._service, request.trip_km, request.hours, self._assign
            )
        self._report_long_periods(prior)
        if request.trip_km is not None and not (prior.gravity or (prior.rides and prior.rides.guessed.any())):
            reason = "your OD table gives" if self._has_table else "the counts on board give"
            self._note("warning", f"--trip-km is not used, as {reason} the lengths of trips.", "not_used")
        elif prior.gravity and not prior.gravity.length_from:
            message = (
                "gates do not say how far people ride, and loads depend on it. Give the mean trip with "
                "--trip-km."
            )
            self._note("warning", message, "counts_undetermined")
        elif prior.rides and prior.rides.guessed.any() and request.trip_km is None:
            message = (
                f"on {counted(prior.rides.guessed.sum(), 'run')} only one end of each ride is counted, so "
                "their "
                "loads are a guess. Give the mean distance ridden with --trip-km."
            )
            self._note("warning", message, "counts_undetermined")
        return prior

    def _report_long_periods(self, prior: Prior) -> None:
        table = self._counts.table
        table = table[table["measure"].isin(AT_GATES if prior.gravity else ON_BOARD)]
        long = (table["run_id"] == "") & ~(table["end"] - table["start"] <= EVEN_SECONDS)
        if (
            not self._has_table
            and not self._request.profile
            and table["count"][long].sum() > table["count"].sum() / 2
        ):
            message = (
                f"most riders are counted over more than {EVEN_SECONDS // HOUR} hours at a time, and were "
                "shared "
                "evenly among the runs. Real demand has sharper peaks, so the crowding shown is too low at "
                "busy "
                "times. Give the time of day with --profile."
            )
            self._note("warning", message, "flat_profile")

    def _targets(self) -> Targets:
        """A demand of some hours only is not held to the counts of others."""
        counts, calls, rides = self._counts, self._service.calls, self._prior.rides
        filled = None
        if self._prior.gravity:
            # The first exits are of riders who entered before counting began.
            table = counts.table
            began = table["start"][table["measure"] == "entries"].min()
            early = (
                (table["measure"] == "exits")
                & (table["start"] == began)
                & (table["end"] - began <= EVEN_SECONDS)
            )
            counts = replace(counts, table=table[~early])
        if self._has_table or self._request.hours:
            demand = self._prior.demand.rename(columns={"start": "start_seconds", "end": "end_seconds"})
            matrix = on_board_matrix(counts.table, counts.places, calls)
            timing = CountedHours(counts.table, matrix, calls, demand_hours(demand))
            inside = timing.inside() if self._request.hours else timing.comparable()
            if len(inside) and not inside.any():
                self._note(
                    "warning",
                    "no count lies within the demand's hours, so it is not fitted to them.",
                    "counts_unmatched",
                )
            counts = replace(counts, table=counts.table[inside])
        elif rides and (counts.table["stop_sequence"] >= 0).all():
            filled = np.where((rides.filled | rides.guessed)[calls["run"]], rides.values, np.nan)
        return targets_of(counts, self._service, filled)

    def _assign(self, problem: Problem) -> Flows:
        solver = problem.parameters.solver
        loose = {
            "gap": max(solver.gap, _LOOSE_GAP if len(problem.demand) > _SMALL else _SMALL_GAP),
            "max_iterations": min(solver.max_iterations, _FEW_ITERATIONS),
        }
        parameters = problem.parameters.model_copy(update={"solver": solver.model_copy(update=loose)})
        return solve(
            replace(problem, parameters=parameters), threads=self._threads, progress=self._progress
        ).flows

    def _report(self, targets: Targets, shares: Shares, trips: np.ndarray) -> None:
        seen, total = shares.seen(trips), max(targets.riders.sum(), 1e-9)
        if (error := np.abs(seen - targets.riders).sum() / total) > _POOR_FIT:
            message = (
                f"no demand was found that meets these counts: the best is {error:.0%} from them. They "
                "contradict "
                "each other, the timetable"
                + " or your OD table" * self._has_table
                + ". See the worst places in the fit."
            )
            self._note(
                "warning", message.replace(", the timetable.", " or the timetable."), "counts_inconsistent"
            )
        runs, run = self._problem.timetable.runs, self._service.calls["run"].to_numpy()
        loads = self._prior.rides.values[2] if self._prior.rides else shares.on_board(trips)[2]
        over = np.unique(
            run[loads > (runs["seats"] + runs["standing"]).to_numpy()[run] * (1 + TOLERANCE / 2)]
        )
        if len(over):
            message = (
                f"the counts put more riders on {counted(len(over), 'run')} than there is room for: "
                f"{listed(runs['run_id'].iloc[over])}. Check their capacity and their counts."
            )
            self._note("warning", message, "overload")
        if self._has_table:
            before = self._prior.demand["trips"].sum()
            moved = np.abs(trips - self._prior.demand["trips"]).sum() / before
            message = (
                f"your OD table was updated from {before:,.0f} to {counted(trips.sum(), 'trip')}. Its rows "
                f"changed by {moved:.0%} in all."
            )
            self._note(
                "warning" if abs(trips.sum() / before - 1) > 5 * TOLERANCE else "info", message, "repaired"
            )

    def _report_length(self, mean_km: float) -> None:
        trip_km, prior = self._request.trip_km, self._prior
        one_kind = (
            not prior.rides
            if prior.gravity
            else prior.rides and prior.rides.guessed[prior.rides.counted].all()
        )
        if (
            trip_km is not None
            and one_kind
            and not self._request.hours
            and abs(mean_km / trip_km - 1) > TOLERANCE
        ):
            message = (
                f"these counts allow no mean trip of {trip_km:g} km. The estimate's is {mean_km:.1f} km. "
                "Check --trip-km."
            )
            self._note("warning", message, "counts_inconsistent")
