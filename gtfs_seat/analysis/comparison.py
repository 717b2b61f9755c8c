"""Two results compared: headline figures with their noise, and layers of differences."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

import gtfs_seat
from gtfs_seat.analysis import differences, text
from gtfs_seat.analysis.figures import LOAD_STANDARD, figures, shared_period
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS, FIGURES
from gtfs_seat.analysis.noise import COSTS, measured_standard, noise, noise_runs
from gtfs_seat.analysis.riders import Riders, paired
from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.standards import parse_standard, standard_text
from gtfs_seat.results import Result
from gtfs_seat.results.layers import FORMAT_VERSION
from gtfs_seat.results.summary import flat_profile_warnings

# Sums that differ by less than this share differ only in the order in which they were added up.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each layer of the difference file is an attribute. docs/comparing.md describes them."""

    segments_diff: gpd.GeoDataFrame
    stops_diff: gpd.GeoDataFrame
    origins_diff: gpd.GeoDataFrame
    od_diff: gpd.GeoDataFrame
    figures: pd.DataFrame
    notes: list[str]
    run: pd.DataFrame

    @property
    def facts(self) -> dict[str, str]:
        return dict(zip(self.run.key, self.run.value, strict=True))

    def summary(self) -> str:
        """The figures and notes as plain text."""
        facts = self.facts
        heading = f"{facts['scenario']} against {facts['base']}"
        return "\n".join([heading, text.figure_table(self.figures), *text.wrapped(self.notes)])

    def layers(self) -> dict[str, pd.DataFrame]:
        notes = DIFFERENCE_LAYERS["notes"].frame(pd.DataFrame({"note": self.notes}))
        return {name: getattr(self, name) for name in DIFFERENCE_LAYERS} | {"notes": notes}

    def to_geopackage(self, path: str | os.PathLike[str]) -> None:
        """Write every layer, styled, in place of any file at `path`."""
        from gtfs_seat.adapters.geopackage import write_layers

        write_layers(path, self.layers(), DIFFERENCE_LAYERS)

    def __repr__(self) -> str:
        return f"<Comparison with layers {', '.join(DIFFERENCE_LAYERS)}>"


def compare_results(
    base: Result,
    scenario: Result,
    load_standard: float | str | Sequence[str] | None = None,
    names: tuple[str, str] = ("base", "scenario"),
) -> Comparison:
    """Without a `load_standard`, that of the base holds, or else the default."""
    load_standard = (
        standard_text("" if load_standard is None else load_standard)
        or base.parameters.output.load_standard
        or measured_standard(base)
        or standard_text(LOAD_STANDARD)
    )
    riders = Riders.of(base), Riders.of(scenario)
    pairs, comparable = paired(*riders), riders[0].comparable(riders[1])
    table = figures(base, scenario, pairs, load_standard).rename(columns={"scenario": "value"})
    table = table.assign(change=table.value - table.base, noise=noise(base, scenario, load_standard))
    start, end = shared_period(base, scenario)
    if end <= start:
        table.loc[[name for name in table.index if FIGURES[name].operator and name != "fleet"]] = np.nan
    lost = loses_riders(table.change["lost_riders"], table.noise["lost_riders"], pairs.served_base.sum())
    table = table.assign(
        figure=table.index,
        label=[FIGURES[name].label for name in table.index],
        unit=[FIGURES[name].unit for name in table.index],
        verdict=[_verdict(name, row, lost, comparable) for name, row in table.iterrows()],
    )
    if riders[0].desired_times != riders[1].desired_times:
        table.loc[[*COSTS, "wait_hours"], "verdict"] = "not comparable"
    facts = {
        "format_version": FORMAT_VERSION,
        "kind": "comparison",
        "gtfs_seat_version": gtfs_seat.__version__,
        "base": names[0],
        "scenario": names[1],
        "load_standard": _as_fact(load_standard),
        "period_start_seconds": start,
        "period_end_seconds": end,
    }
    flat = [*flat_profile_warnings(base.issues), *flat_profile_warnings(scenario.issues)][:1]
    if flat:
        facts["flat_profile"] = flat[0]
    return Comparison(
        segments_diff=differences.segments(base, scenario),
        stops_diff=differences.stops(base, scenario),
        **differences.rider_layers(base, scenario, pairs, comparable),
        figures=DIFFERENCE_LAYERS["figures"].frame(table),
        notes=[
            *_rider_notes(riders, pairs, lost),
            *_result_notes(base, scenario),
            *(note[0].upper() + note[1:] for note in flat),
            *_method_notes(base, scenario, load_standard),
        ],
        run=DIFFERENCE_LAYERS["run"].frame(
            pd.DataFrame({"key": list(facts), "value": map(str, facts.values())})
        ),
    )


def loses_riders(lost: float, noise: float, served: float) -> bool:
    """Whether more riders are lost than the solver's own noise, if that is known, and rounding explain."""
    return bool(lost > np.fmax(noise, 1e-6 * served))


def _as_fact(load_standard: str) -> float | str:
    """Riders per seat, for all modes and times, stand as a bare number that a script can read."""
    (first, *others) = parse_standard(load_standard)
    is_plain = first.measure == "riders_per_seat" and not (others or first.modes or first.periods)
    return first.limit if is_plain else load_standard


def _verdict(name: str, row: pd.Series, lost: bool, comparable: bool) -> str:
    figure = FIGURES[name]
    if math.isnan(row.change):
        return "not comparable"
    if abs(row.change) <= _ROUNDING * max(abs(row.base), 1):
        return "same"
    if name in COSTS and not comparable:
        return "not comparable"
    if abs(row.change) <= row.noise:
        return "within noise"
    if figure.judged and row.change < 0 and lost and not figure.fit:
        return "riders lost"
    if math.isnan(row.noise):
        return "noise unknown"
    words = ("better", "worse") if figure.judged else ("lower", "higher")
    return words[bool(row.change > 0)]


def _rider_notes(riders: tuple[Riders, Riders], pairs: pd.DataFrame, lost: bool) -> list[str]:
    base, scenario = riders
    sums, notes = pairs.sum(), []
    if lost:
        notes.append(
            f"{text.amount(sums.lost_riders)} riders who travel in the base do not in the scenario. That "
            "alone lowers hours and loads, so no figure is called better."
        )
    charged = [sums[f"costed_{side}"] - sums[f"served_{side}"] for side in ("base", "scenario")]
    if max(charged) >= 0.05:
        notes.append(
            f"Costs include a charge for riders whom only the other side serves: {text.amount(charged[0])} "
            f"in the base and {text.amount(charged[1])} in the scenario."
        )
    if not base.same_demand(scenario):
        notes.append(
            f"The demand differs ({text.amount(sums.trips_base)} trips in the base, "
            f"{text.amount(sums.trips_scenario)} in the scenario), so costs are not those of the same riders."
        )
    if base.desired_times != scenario.desired_times:
        notes.append(
            "One result is from release 0.1.0, whose riders never waited for a first vehicle, so costs and "
            "waiting are not on one scale. Assign its inputs again to compare them."
        )
    elif not base.same_costs(scenario):
        notes.append("The parameters that define cost differ, so costs are not on one scale.")
    return notes


def _result_notes(base: Result, scenario: Result) -> list[str]:
    notes = []
    if base.date != scenario.date:
        notes.append(f"The base is for {base.date} and the scenario for {scenario.date}.")
    for side, result in (("base", base), ("scenario", scenario)):
        if not result.converged:
            notes.append(
                f"The {side} did NOT converge: its gap is {result.relative_gap:.2g}, against a target of "
                f"{result.parameters.solver.gap:g}. Its figures may be further out than their noise shows."
            )
        if result.capacity_assumed:
            notes.append(f"Some capacities in the {side} are ASSUMED.")
    versions = [result.facts.get("gtfs_seat_version") for result in (base, scenario)]
    if versions[0] != versions[1]:
        notes.append(f"The results come from versions {versions[0]} and {versions[1]} of gtfs-seat.")
    return notes


def _method_notes(base: Result, scenario: Result, load_standard: str) -> list[str]:
    start, end = shared_period(base, scenario)
    span = f"{short_clock(max(start, 0))} to {short_clock(end)}"
    notes = [
        f"Vehicle hours and kilometres are for runs that start from {span}, without layovers "
        "or empty running."
        if start < end
        else "The results cover different hours, so the operator's figures cannot be compared.",
        f"The load standard is {load_standard}.",
    ]
    if not (noise_runs(base) and noise_runs(scenario)):
        return [
            *notes,
            "Noise is known only for cost, and only roughly, from the gap that each result has left. For "
            "other figures it takes several solutions of each side: run both in a study, with noise_runs.",
        ]
    if any(measured_standard(result) != load_standard for result in (base, scenario)):
        notes.append("Noise was measured for another load standard, so it is unknown for this one.")
    return [*notes, "Noise is what the solver alone could change. It does not cover errors in the inputs."]
