"""How large a difference the solver alone can make.

Riders are sampled, and an equilibrium need not be unique. So each problem is solved again with other samples
and along other paths, which gives each figure's spread. An equilibrium is also approximate, and paths that
stop at one gap all fall short in the same way. So the solution is carried on to a smaller gap, which gives
each figure's drift. A result's facts keep both.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gtfs_seat.analysis.figures import cost_figures, rider_figures, standard_figures
from gtfs_seat.analysis.layers import FIGURES
from gtfs_seat.analysis.riders import Riders, paired
from gtfs_seat.model.flows import Flows
from gtfs_seat.model.standards import standard_text
from gtfs_seat.results import Result
from gtfs_seat.results.riders import demand as demand_layer
from gtfs_seat.results.standards import standing_areas
from gtfs_seat.results.summary import totals

CONFIDENCE = 0.95
COSTS = ["mean_cost", "cost_hours"]
_NOISY = [name for name, figure in FIGURES.items() if not (figure.operator or figure.fit)]
_HOURS = ["seated_hours", "standing_hours", "wait_hours", "schedule_hours", "walk_hours"]
_BY_STANDARD = ["segments_over_standard", "trip_segments_over_standard"]


def noise_facts(flows: Flows, others: Iterable[Flows], load_standard: float | str) -> dict[str, str]:
    """`others` solve the same problem: along other paths, and last of all further along this one."""
    load_standard = standard_text(load_standard)
    riders, own = _measured(flows, load_standard)
    changes = [np.zeros(len(_NOISY))]
    for other in others:
        its_riders, its = _measured(other, load_standard)
        costs = cost_figures(paired(riders, its_riders))
        before, after = own | costs["base"], its | costs["scenario"]
        changes.append(np.array([after[name] - before[name] for name in _NOISY]))
    if len(changes) == 1:
        return {}
    drift, spread = changes.pop().tolist(), np.std(changes, axis=0, ddof=1).tolist()
    facts: dict[str, object] = {"runs": len(changes) - 1, "load_standard": load_standard}
    for kind, values in (("spread", spread), ("drift", drift)):
        facts |= {f"{kind}.{name}": value for name, value in zip(_NOISY, values, strict=True)}
    return {f"noise.{name}": str(value) for name, value in facts.items()}


class DeniedRange:
    """The lowest and highest denied boardings at each stop, among several solutions of one problem."""

    def __init__(self) -> None:
        self._seen: list[pd.Series] = []

    def watching(self, solutions: Iterable[Flows]) -> Iterator[Flows]:
        """Passes the solutions on, so that no two need be in memory at once."""
        for flows in solutions:
            stops, segments = flows.problem.timetable.stops, flows.segments
            stop = flows.problem.timetable.calls.stop.to_numpy()[segments.call.to_numpy(np.int64)]
            self._seen.append(pd.Series(np.bincount(stop, segments.denied, len(stops)), stops.stop_id))
            yield flows

    def added_to(self, result: Result) -> Result:
        """The result with the range in its `stops`, if any other solution was seen."""
        if not self._seen:
            return result
        stops = result.stops
        denied = np.array([stops.denied, *(each[stops.stop_id] for each in self._seen)])
        return replace(result, stops=stops.assign(denied_low=denied.min(0), denied_high=denied.max(0)))


def noise_runs(result: Result) -> int:
    return int(result.facts.get("noise.runs", 0))


def measured_standard(result: Result) -> str:
    """The load standard for which its noise was measured, or ""."""
    return standard_text(result.facts.get("noise.load_standard", ""))


def noise(base: Result, scenario: Result, load_standard: str) -> pd.Series:
    """For each figure, the change that could be the solver's doing. NaN where that is not known.

    It is Student's interval for the difference of two solutions, plus the drift of each. Drifts are not set
    against each other, as they cancel by chance while both sides are still off. For cost it is at least what
    the riders of both sides could still save, which is known even without other solutions. Hours are no
    firmer than the gap, though a few solutions may happen to agree on them.
    """
    variance = sum(_kept(result, "spread", load_standard) ** 2 for result in (base, scenario))
    drift = sum(_kept(result, "drift", load_standard).abs() for result in (base, scenario))
    freedom = max(noise_runs(base) + noise_runs(scenario), 1)
    estimate = pd.Series({name: np.nan if figure.fit else 0.0 for name, figure in FIGURES.items()})
    estimate[_NOISY] = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance) + drift
    if estimate["standing_hours"] > 0:
        # Where loads move at all, a segment close to the standard can cross it.
        estimate[_BY_STANDARD] = np.maximum(estimate[_BY_STANDARD], 1)
    gaps, hours = np.zeros(len(COSTS)), np.zeros(len(_HOURS))
    for result in (base, scenario):
        gaps += result.demand.excess_cost.sum() / np.array([result.demand.served.sum() or np.inf, 60])
        hours += result.relative_gap * pd.Series(result.totals())[_HOURS].to_numpy()
    estimate[COSTS] = np.fmax(estimate[COSTS], gaps)
    estimate[_HOURS] = np.maximum(estimate[_HOURS], hours)
    return estimate


def _kept(result: Result, kind: str, load_standard: str) -> pd.Series:
    facts = result.facts
    values = pd.Series({name: float(facts.get(f"noise.{kind}.{name}", "nan")) for name in _NOISY})
    if measured_standard(result) != load_standard:
        values[_BY_STANDARD] = np.nan
    return values


def _measured(flows: Flows, load_standard: str) -> tuple[Riders, dict[str, float]]:
    """Straight from the flows, as a whole result's maps can take longer to make than its solution."""
    timetable, segments, demand = flows.problem.timetable, flows.segments, demand_layer(flows)
    call, stop = segments.call.to_numpy(np.int64), timetable.calls.stop.to_numpy()
    runs = timetable.runs[["route_id", "direction_id", "seats"]].assign(
        standing_places=timetable.runs.standing,
        standing_area=standing_areas(timetable.runs, flows.problem.parameters.output.standing_density),
    )
    loads = runs.iloc[timetable.calls.run.to_numpy()[call]].assign(
        from_stop_id=stop[call],
        to_stop_id=stop[call + 1],
        departure_seconds=timetable.calls.departure.to_numpy()[call],
        load=(segments.seated + segments.standing).to_numpy(),
    )
    sums = rider_figures(totals(demand, segments)) | standard_figures(loads, timetable.routes, load_standard)
    return Riders.from_demand(demand, flows.problem.parameters), sums
