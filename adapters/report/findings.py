"""What a result says, in sentences for a reader who has not seen the model."""

from dataclasses import dataclass

import pandas as pd

from gtfs_seat.adapters.report.words import count, hour_minute, listed, number, share, stop_names
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import HALF_A_RIDER
from gtfs_seat.results.hours import period_seconds, period_start

MOST_NAMED = 3


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    caution: bool = False


def standing_boardings(table: pd.DataFrame) -> pd.Series:
    """Riders keep a seat once they have one, so all who ever stand on a ride do so from boarding."""
    return (table.boardings - table.seated_boardings).clip(lower=0)


def worst_stops(result: Result) -> pd.DataFrame:
    """Stops where riders are left behind or board without a seat, in that order."""
    stops = result.stops.assign(stop_name=stop_names(result.stops).array, stand=standing_boardings)
    stops = stops.assign(left=stops.denied.where(stops.denied >= HALF_A_RIDER, 0))
    stops = stops[(stops.left > 0) | (stops.stand >= HALF_A_RIDER)]
    return stops.sort_values(["left", "stand"], ascending=False, kind="stable")


def findings(result: Result) -> list[Finding]:
    """Those that call the others into doubt come first."""
    totals = result.totals()
    found = [
        _standing(result, totals),
        _left_behind(result, totals),
        _worst_run(result),
        _worst_stops(result),
        _unserved(result, totals),
    ]
    settled = convergence(
        result.converged, result.relative_gap, result.parameters.solver.gap, result.iterations
    )
    found = [*found, settled] if result.converged else [settled, *found]
    return [finding for finding in (*found, _assumed(result)) if finding]


def _standing(result: Result, totals: dict[str, float]) -> Finding:
    segments = result.trip_segments
    if not totals["boardings"] > 0:
        return Finding("Standing", "Nobody boards a vehicle, so nobody sits or stands.")
    stand = standing_boardings(segments)
    if max(stand.sum(), segments.standing.max()) < HALF_A_RIDER:
        return Finding("Standing", "Nobody has to stand: everyone who boards finds a seat.")
    hours = totals["standing_hours"]
    text = (
        f"Riders find no seat on {number(stand.sum())} of {count(totals['boardings'], 'boarding')}"
        f" ({share(stand.sum(), totals['boardings'])})."
    )
    if hours > 0 and stand.sum() > 0:
        text += (
            f" They stand for {count(60 * hours / stand.sum(), 'minute')} on average:"
            f" {count(hours, 'hour')} in all, or {share(hours, hours + totals['seated_hours'])}"
            " of the time spent on board."
        )
    peak = stand.groupby(period_start(segments.departure_seconds, result.parameters)).sum().idxmax()
    end = peak + period_seconds(result.parameters)
    return Finding(
        "Standing", f"{text} The worst time to board is {hour_minute(peak)} to {hour_minute(end)}."
    )


def _left_behind(result: Result, totals: dict[str, float]) -> Finding | None:
    if totals["denied"] < HALF_A_RIDER:
        boarded = totals["boardings"] > 0
        return Finding("Left behind", "Nobody is left behind by a full vehicle.") if boarded else None
    runs = int((result.vehicle_runs.denied >= HALF_A_RIDER).sum())
    return Finding(
        "Left behind",
        f"A full vehicle leaves a rider behind {count(totals['denied'], 'time')}"
        + (f", on {count(runs, 'run')}." if runs else ".")
        + " A rider who is left twice counts twice. Take this figure as a rough size: it is the least firm.",
    )


def _worst_run(result: Result) -> Finding | None:
    for run in result.crowded_runs(1).itertuples():
        standing = f", so {number(run.peak_standing)} must stand" if run.peak_standing >= HALF_A_RIDER else ""
        return Finding(
            "Fullest run",
            f"At {run.peak_time[:-3]}, route {run.route_name} leaves {run.from_stop_name} for"
            f" {run.to_stop_name} with {count(run.peak_load, 'rider')} for {count(run.seats, 'seat')}"
            f"{standing}.",
        )
    return None


def _worst_stops(result: Result) -> Finding | None:
    stops = worst_stops(result)
    sentences = []
    for column, verb in (("left", "are left behind"), ("stand", "board without a seat")):
        top = stops[stops[column] >= HALF_A_RIDER].nlargest(MOST_NAMED, column)
        names = [
            f"{name} ({number(riders)})" for name, riders in zip(top.stop_name, top[column], strict=True)
        ]
        if names:
            sentences.append(f"Riders {verb} most often at {listed(names)}.")
    return Finding("Worst stops", " ".join(sentences)) if sentences else None


def _unserved(result: Result, totals: dict[str, float]) -> Finding:
    trips, unserved = totals["trips"], totals["unserved"]
    if not trips > 0:
        return Finding("Not served", "The demand table has no riders.", caution=True)
    if unserved < 1e-6:
        return Finding("Not served", "Nobody: every rider reaches their destination.")
    reasons = result.unserved_by_reason()
    named = "; ".join(f"{reason} ({number(riders)})" for reason, riders in reasons.head(MOST_NAMED).items())
    why = (
        "The reason"
        if len(reasons) == 1
        else "The reasons"
        if len(reasons) <= MOST_NAMED
        else "The main reasons"
    )
    return Finding(
        "Not served",
        f"{number(unserved)} of {count(trips, 'rider')} ({share(unserved, trips)}), whom the hours of"
        f" sitting and standing leave out. {why}: {named}.",
        caution=unserved > 0.05 * trips,
    )


def convergence(converged: bool, gap: float, target: float, iterations: int) -> Finding:
    distance = f"{100 * gap:.{2 if converged else 3}g}% (the relative gap; the target is {100 * target:g}%)"
    if converged:
        text = f"The model converged. By choosing otherwise, riders could cut their cost by only {distance}."
    else:
        text = (
            f"The model did not converge in {count(iterations, 'iteration')}. By choosing otherwise, riders"
            f" could still cut their cost by {distance}. Treat every figure as approximate."
        )
    return Finding("Reliability", text, caution=not converged)


def _assumed(result: Result) -> Finding:
    parameters, assumed = result.parameters, result.vehicle_runs.capacity_assumed
    cost = parameters.cost
    sentences = [
        "The figures are modelled, not counted. Riders know the timetable, and every vehicle is on time."
    ]
    if assumed.any():
        sentences.append(
            f"Seats and standing room are assumed, by mode, for {number(assumed.sum())} of"
            f" {count(len(assumed), 'run')}; the crowding shown depends on that guess."
        )
    else:
        sentences.append("Seats and standing room are as given in the inputs.")
    if parameters.seats.model == "blind":
        sentences.append("Riders choose without regard to seats (the seat-blind model).")
    elif cost.ride > 0 and cost.crowding_per == "minute":
        least, most = (
            f"{1 + extra / cost.ride:.3g}" for extra in (cost.standing, cost.standing + cost.crowding)
        )
        weight = least if least == most else f"{least} to {most}"
        sentences.append(
            f"To riders, a minute of standing weighs as much as {weight} minutes seated,"
            f" and a minute of waiting as {cost.wait / cost.ride:.3g}."
        )
    warnings = int((result.issues.severity != "info").sum())
    if warnings:
        sentences.append(f"The run gave {count(warnings, 'warning')}: see the end of this report.")
    return Finding("Assumed", " ".join(sentences), caution=bool(assumed.any()))
