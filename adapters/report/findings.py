"""What a result says, in sentences for a reader who has not seen the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.report.words import (
    count,
    hour_minute,
    listed,
    number,
    sentence,
    share,
    standard_words,
    stop_names,
)
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import HALF_A_RIDER
from gtfs_seat.results.hours import period_seconds, period_start
from gtfs_seat.results.summary import ROUGH_DENIED, flat_profile_warnings, is_left_out, lacks_denied_range

MOST_NAMED = 3
# Denied boardings that differ between solutions by more than this share are shown as a range.
FIRM_WITHIN = 0.2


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
    stops = stops.assign(
        left_text=list(map(_denied_text, stops.itertuples())), stand_text=stops.stand.map(number)
    )
    return stops.sort_values(["left", "stand"], ascending=False, kind="stable")


def _denied_text(stop: Any) -> str:
    low, high = stop.denied_low, stop.denied_high
    differs = high - low >= 1 and high - low > FIRM_WITHIN * (low + high) / 2
    return f"{low:,.0f} to {high:,.0f}" if differs else number(stop.denied)


def findings(result: Result) -> list[Finding]:
    """Those that call the others into doubt come first."""
    totals = result.totals()
    found = [
        _standing(result, totals),
        _left_behind(result, totals),
        _worst_run(result),
        _peak_hour(result),
        _standard(result),
        _worst_stops(result),
        _waiting(totals),
        _turning_back(totals),
        *_unserved(result, totals),
    ]
    settled = convergence(
        result.converged, result.relative_gap, result.parameters.solver.gap, result.iterations
    )
    found = [*found, settled] if result.converged else [settled, *found]
    return [finding for finding in (*flat_profile(result), *found, _assumed(result)) if finding]


def flat_profile(result: Result) -> list[Finding]:
    return [Finding("Time of day", text, caution=True) for text in crowding_cautions(result)]


def crowding_cautions(result: Result) -> list[str]:
    """What must be said wherever crowding is shown."""
    return [sentence(message) for message in flat_profile_warnings(result.issues)]


def tells_waiting(totals: dict[str, float]) -> bool:
    """Waiting is shown only beside the distance from the desired time, which a first-release result lacks."""
    return bool(np.isfinite(totals.get("schedule_hours", np.nan)))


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
        + " A rider who is left twice counts twice. "
        + (ROUGH_DENIED if lacks_denied_range(result.stops) else "A range spans equally good solutions."),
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


def _peak_hour(result: Result) -> Finding | None:
    for peak in result.peak_hours.nlargest(1, "share_of_capacity").itertuples():
        return Finding(
            "Fullest hour",
            f"From {hour_minute(peak.start_seconds)} to {hour_minute(peak.end_seconds)}, route"
            f" {peak.route_name} carries {count(peak.load, 'rider')} on {count(peak.runs, 'run')} from"
            f" {peak.from_stop_name or peak.from_stop_id} to {peak.to_stop_name or peak.to_stop_id}."
            f" That is {share(peak.share_of_capacity, 1)} of the seats and standing room.",
        )
    return None


def _standard(result: Result) -> Finding | None:
    standard, peaks = result.parameters.output.load_standard, result.peak_hours
    if not standard or peaks.empty:
        return None
    over = peaks[peaks.runs_over_standard > 0].sort_values("runs_over_standard", ascending=False)
    text = "No run exceeds it."
    if len(over):
        routes = list(dict.fromkeys(over.route_name))
        more = [f"{len(routes) - MOST_NAMED} more"] if len(routes) > MOST_NAMED else []
        text = (
            f"It is exceeded on {count(over.runs_over_standard.sum(), 'run')}, of"
            f" {'routes' if routes[1:] else 'route'} {listed([*routes[:MOST_NAMED], *more])}."
        )
    if unjudged := int(peaks.standard_load.isna().sum()):
        text += f" It has no rule for {unjudged:,} of the {count(len(peaks), 'peak hour')}."
    return Finding("Load standard", f"The standard is “{standard_words(standard)}”. {text}")


def _waiting(totals: dict[str, float]) -> Finding | None:
    if not (tells_waiting(totals) and totals["served"] > 0):
        return None
    wait, schedule = (
        number(60 * totals[f"{name}_hours"] / totals["served"], 1) for name in ("wait", "schedule")
    )
    return Finding(
        "Waiting",
        f"On average riders wait {wait} minutes, and travel {schedule} minutes from the time that they"
        f" wanted. Of all riders, {share(totals['turn_up_share'], 1)} turn up and wait. The rest plan around"
        " the timetable, and give up their desired time in place of waiting.",
    )


def _turning_back(totals: dict[str, float]) -> Finding | None:
    riders = totals.get("turned_back", 0.0)
    if not riders >= HALF_A_RIDER:
        return None
    return Finding(
        "Turning back",
        f"{number(riders)} of {count(totals['served'], 'rider')} ({share(riders, totals['served'])}) first"
        " ride the wrong way, to get a seat or to get on. Their extra rides count in the loads.",
        caution=riders > 0.05 * totals["served"],
    )


def _worst_stops(result: Result) -> Finding | None:
    stops = worst_stops(result)
    sentences = []
    for column, verb in (("left", "are left behind"), ("stand", "board without a seat")):
        top = stops[stops[column] >= HALF_A_RIDER].nlargest(MOST_NAMED, column)
        name = top.stop_name.mask(top.stop_name.duplicated(keep=False), top.stop_name + " " + top.stop_id)
        names = (name + " (" + top[f"{column}_text"].astype("str") + ")").tolist()
        if names:
            sentences.append(f"Riders {verb} most often at {listed(names)}.")
    return Finding("Worst stops", " ".join(sentences)) if sentences else None


def _unserved(result: Result, totals: dict[str, float]) -> list[Finding]:
    """Riders whom the service fails, and apart from them the trips that never entered the model."""
    if not totals["trips"] > 0:
        return [Finding("Not served", "The demand table has no riders.", caution=True)]
    reasons = result.unserved_by_reason()
    left_out, failed = reasons[is_left_out(reasons.index)], reasons[~is_left_out(reasons.index)]
    riders = totals["trips"] - totals["left_out"]
    found = []
    if failed.sum() >= 1e-6:
        text = (
            f"{number(failed.sum())} of {count(riders, 'rider')} ({share(failed.sum(), riders)}), whom the"
            f" hours of sitting and standing leave out. {_why(failed)}"
        )
        found.append(Finding("Not served", text, caution=failed.sum() > 0.05 * riders))
    elif totals["served"] > 0:
        found.append(Finding("Not served", "Nobody: every rider in the model reaches their destination."))
    if len(left_out):
        trips = totals["trips"]
        text = (
            f"{number(left_out.sum())} of the {count(trips, 'trip')} in the demand"
            f" ({share(left_out.sum(), trips)}) are left out of the model, which says nothing about the"
            f" service. {_why(left_out)}"
        )
        found.append(Finding("Left out", text, caution=left_out.sum() > 0.05 * trips))
    return found


def _why(reasons: pd.Series) -> str:
    named = "; ".join(f"{reason} ({number(riders)})" for reason, riders in reasons.head(MOST_NAMED).items())
    which = "reason" if len(reasons) == 1 else "reasons" if len(reasons) <= MOST_NAMED else "main reasons"
    return f"The {which}: {named}."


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
    sentences = ["The figures are modelled, not counted, and every vehicle is on time."]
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
        sentences.append(
            f"The run gave {count(warnings, 'warning')}: see “Warnings and notes” in this report."
        )
    return Finding("Assumed", " ".join(sentences), caution=bool(assumed.any()))
