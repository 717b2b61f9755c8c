"""The headline figures of a result, and its closing summary."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import clock
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.wording import counted
from gtfs_seat.results.crowding import HALF_A_RIDER, crowding_level, ratio
from gtfs_seat.results.hours import demand_hours

MOST_LISTED = 5
WIDTH = 100
ROUGH_DENIED = (
    "Denied boardings are rough: at one stop they can differ by a fifth or more between equally good"
    " solutions. A study gives each stop's range."
)
TURNING_BACK = "first ride the wrong way, for a seat or a place (see cost.turn_back)"


def is_left_out(reasons: pd.Series | pd.Index) -> np.ndarray:
    """Whether each reason for being unserved lies in the demand table, so that no service could mend it."""
    return np.asarray(reasons.str.startswith(("unknown ", "same ")), bool)


def flat_profile_warnings(issues: pd.DataFrame) -> list[str]:
    """The warnings that belong beside any figure of crowding."""
    return issues.message[issues.code == "flat_profile"].tolist()


def lacks_denied_range(stops: pd.DataFrame) -> bool:
    """Whether riders are denied, and nothing says how far that differs between solutions."""
    return bool(stops.denied.sum() >= 1 and stops.denied_high.isna().all())


def other_demand_date(facts: dict[str, str]) -> str:
    """The day of the demand, if it was assigned to another day's timetable; else "". It may not be ISO."""
    day = facts.get("demand_date") or facts.get("option.demand_date", "")
    return "" if day.replace("-", "") == facts["date"].replace("-", "") else day


def knows_desired_times(demand: pd.DataFrame) -> bool:
    """False for the demand layer of release 0.1.0, to whose riders any time inside a slice was free."""
    return not demand.turned_back.isna().any()


def totals(demand: pd.DataFrame, stops: pd.DataFrame) -> dict[str, float]:
    def of_served(column: str) -> float:
        return float((demand.served * demand[column]).sum())

    timing = {
        "schedule_hours": of_served("schedule_minutes") / 60,
        "turn_up_share": of_served("turn_up_share") / (float(demand.served.sum()) or 1.0),
        "turned_back": float(demand.turned_back.sum()),
    }
    return {
        **{name: float(demand[name].sum()) for name in ("trips", "served", "unserved")},
        "left_out": float(demand.unserved[is_left_out(demand.reason)].sum()),
        **{name: float(stops[name].sum()) for name in ("boardings", "denied")},
        **{
            f"{name}_hours": of_served(f"{name}_minutes") / 60
            for name in ("seated", "standing", "wait", "walk")
        },
        # A result of release 0.1.0 did not measure these.
        **{name: value if knows_desired_times(demand) else np.nan for name, value in timing.items()},
        "mean_cost": float(ratio(of_served("cost"), demand.served.sum())),
        "total_cost": float(demand.total_cost.sum()),
    }


def crowded_runs(
    runs: pd.DataFrame, trip_segments: pd.DataFrame, routes: pd.DataFrame, stops: pd.DataFrame, count: int
) -> pd.DataFrame:
    """By grade of crowding, then by the share of all places taken, then by the riders turned away."""
    runs = runs[runs.peak_load > 0]
    level = crowding_level(
        runs.peak_load - runs.peak_standing, runs.peak_standing, runs.seats, runs.standing_places
    )
    fullness = ratio(runs.peak_load, runs.seats + runs.standing_places).round(3)
    runs = runs.iloc[np.lexsort((-runs.peak_load, -runs.denied, -fullness, -level))[:count]]
    peak = trip_segments.iloc[runs.peak_segment]
    names = stops.stop_name.mask(stops.stop_name == "", stops.stop_id).set_axis(stops.stop_id)
    return runs.reset_index(drop=True).assign(
        route_name=routes.set_index("route_id").route_name[runs.route_id].array,
        peak_time=peak.departure_time.array,
        from_stop_name=names[peak.from_stop_id].array,
        to_stop_name=names[peak.to_stop_id].array,
    )


@dataclass(frozen=True)
class Headlines:
    """What the summary tells of a result. Each field is as the result's attribute or method of that name."""

    facts: dict[str, str]
    parameters: Parameters
    totals: dict[str, float]
    unserved_by_reason: pd.Series
    crowded_runs: pd.DataFrame
    demand: pd.DataFrame
    vehicle_runs: pd.DataFrame
    issues: pd.DataFrame
    peak_hours: pd.DataFrame
    stops: pd.DataFrame


def text(result: Headlines) -> str:
    flat = [textwrap.fill(f"WARNING: {message}", WIDTH) for message in flat_profile_warnings(result.issues)]
    blocks = [[_heading(result)], flat, _figures(result), _fullest(result), _peaks(result), _cautions(result)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _amount(value: float) -> str:
    """Whole numbers, except that a small fraction is never shown as none."""
    if 0 < value < 0.05:
        return "<0.1"
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}".removesuffix(".0")


def _heading(result: Headlines) -> str:
    hours = [
        f"{clock(start)[:-3]} to {clock(end)[:-3]}" for start, end in demand_hours(result.demand).tolist()
    ]
    day = other_demand_date(result.facts)
    demand = f"demand{f' of {day}' if day else ''} from {' and '.join(hours)}" if hours else "no demand"
    return ", ".join(part for part in (result.facts["agency"], result.facts["date"], demand) if part)


def _reasons(reasons: pd.Series) -> list[tuple[str, float, str]]:
    if len(reasons) > MOST_LISTED + 1:
        others = pd.Series({"other reasons (see the demand layer)": reasons.iloc[MOST_LISTED:].sum()})
        reasons = pd.concat([reasons.iloc[:MOST_LISTED], others])
    return [("", riders, reason) for reason, riders in reasons.items()]


def _figures(result: Headlines) -> list[str]:
    sums, reasons = result.totals, result.unserved_by_reason
    left_out = is_left_out(reasons.index)
    on_board = sums["seated_hours"] + sums["standing_hours"]
    standing_share = f"{sums['standing_hours'] / on_board:.1%} of time on board" if on_board else ""
    rows = [
        ("Riders", sums["trips"], ""),
        ("  served", sums["served"], ""),
        ("  unserved", reasons[~left_out].sum(), ""),
        *_reasons(reasons[~left_out]),
        *([("  left out", sums["left_out"], "of the model, whatever the service")] if left_out.any() else []),
        *_reasons(reasons[left_out]),
        ("Hours seated", sums["seated_hours"], ""),
        ("Hours standing", sums["standing_hours"], standing_share),
        *_timing(sums),
        ("Denied boardings", sums["denied"], ""),
        *(
            [("Turning back", sums["turned_back"], TURNING_BACK)]
            if sums["turned_back"] >= HALF_A_RIDER
            else []
        ),
    ]
    return [f"{label:<16}{_amount(value):>12}  {note}".rstrip() for label, value, note in rows]


def _timing(sums: dict[str, float]) -> list[tuple[str, float, str]]:
    """Waiting falls where service is so sparse that riders plan, so it is never told alone."""
    if np.isnan(sums["schedule_hours"]):
        return [("Hours waiting", sums["wait_hours"], "by release 0.1.0, whose riders all timed their trips")]
    return [
        (
            "Hours waiting",
            sums["wait_hours"],
            f"{sums['turn_up_share']:.0%} of riders turn up without planning",
        ),
        ("Hours off time", sums["schedule_hours"], "earlier or later than desired, to fit the timetable"),
    ]


def _fullest(result: Headlines) -> list[str]:
    runs = result.crowded_runs
    lines = ["Most crowded runs"] if len(runs) else []
    for run in runs.itertuples():
        denied = f", {_amount(run.denied)} denied along the run" if run.denied >= HALF_A_RIDER else ""
        lines += [
            f"  Route {run.route_name} at {run.peak_time[:-3]}, {run.from_stop_name} to {run.to_stop_name}"
            f" (run {run.run_id})",
            f"    {_amount(run.peak_load)} on board for {_amount(run.seats)} seats,"
            f" {_amount(run.peak_standing)} standing{denied}",
        ]
    return lines


def _peaks(result: Headlines) -> list[str]:
    """The fullest peak hour, and how the runs fare against the load standard if there is one."""
    peaks, standard = result.peak_hours, result.parameters.output.load_standard
    lines = [
        f"Fullest peak hour: route {peak.route_name} from {peak.start_time[:-3]},"
        f" {peak.from_stop_name or peak.from_stop_id} to {peak.to_stop_name or peak.to_stop_id}\n"
        f"    {_amount(peak.load)} riders on {counted(peak.runs, 'run')},"
        f" {peak.share_of_capacity:.0%} of capacity"
        for peak in peaks.nlargest(1, "share_of_capacity").itertuples()
    ]
    if standard and lines:
        over = counted(peaks.runs_over_standard.sum(), "run")
        lines.append(textwrap.fill(f"Over the load standard ({standard}): {over}.", WIDTH))
    return lines


def _cautions(result: Headlines) -> list[str]:
    facts = result.facts
    gap = (
        f"relative gap {float(facts['relative_gap']):.2g} (target {result.parameters.solver.gap:g})"
        f" after {counted(int(facts['iterations']), 'iteration')}"
    )
    if facts["converged"] == "true":
        lines = [f"Converged: {gap}."]
    else:
        lines = [f"NOT converged: {gap}.", "Treat the figures as approximate, denied boardings above all."]
    if lacks_denied_range(result.stops):
        lines.append(textwrap.fill(ROUGH_DENIED, WIDTH))
    assumed = result.vehicle_runs.capacity_assumed
    if assumed.any():
        lines.append(
            f"Capacity is ASSUMED for {assumed.sum():,} of {len(assumed):,} runs:"
            " give your own in a capacity table."
        )
    if result.parameters.seats.model == "blind":
        lines.append("Riders chose without regard to seats (seats.model is blind).")
    warnings = int((result.issues.severity != "info").sum())
    if warnings:
        lines.append(f"{counted(warnings, 'warning')}: see the issues layer.")
    return lines
