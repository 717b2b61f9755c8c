"""How far solutions of the same target gap differ, between values of `solver.seed` and of `solver.sample`.

Name cases to run only those.
"""

import sys
from itertools import combinations

import cases
import numpy as np

import gtfs_seat as gs
from gtfs_seat.model.flows import Flows

OTHERS = (1, 2)  # beside the default of 0
CASES = {"bart": cases.BART, "tight": cases.TIGHT, "short": cases.SHORT, "city": cases.CITY}
NOTICED = 10  # denied boardings at a stop; fewer are no finding, however much they differ


def _range(values: list[float]) -> str:
    """Highest less lowest, as a share of the mean."""
    return f"{np.ptp(values) / (np.mean(values) or 1):.2%} of {np.mean(values):,.1f}"


def _apart(solutions: list[np.ndarray]) -> str:
    """The largest sum of differences between two solutions, as a share of their mean total."""
    return f"{max(2 * abs(a - b).sum() / ((a + b).sum() or 1) for a, b in combinations(solutions, 2)):.1%}"


def _denied_by_stop(flows: Flows) -> np.ndarray:
    timetable, segments = flows.problem.timetable, flows.segments
    stop = timetable.calls["stop"].to_numpy()[segments["call"]]
    return np.bincount(stop, segments["denied"], len(timetable.stops))


def _figures(solved: list[Flows]) -> dict[str, str]:
    segments, demand = [flows.segments for flows in solved], [flows.demand for flows in solved]
    gaps, stops = [flows.relative_gap for flows in solved], [_denied_by_stop(flows) for flows in solved]
    mean = np.mean(stops, axis=0)
    rough = (np.ptp(stops, axis=0) > mean / 5)[mean >= NOTICED]
    return {
        "gaps": f"{min(gaps):.1e} to {max(gaps):.1e}",
        "mean cost": _range(
            [(rows["cost"] * rows["served"]).sum() / rows["served"].sum() for rows in demand]
        ),
        "hours standing": _range([(rows["standing_minutes"] * rows["served"]).sum() / 60 for rows in demand]),
        "denied boardings": _range([rows["denied"].sum() for rows in segments]),
        "loads by run and segment": _apart(
            [(rows["seated"] + rows["standing"]).to_numpy() for rows in segments]
        ),
        "standing by run and segment": _apart([rows["standing"].to_numpy() for rows in segments]),
        "denied by run and stop": _apart([rows["denied"].to_numpy() for rows in segments]),
        "denied by stop": _apart(stops),
        "stops that differ by a fifth": f"{rough.sum()} of {len(rough)} with {NOTICED} or more denied",
    }


def main() -> None:
    for name in sys.argv[1:] or CASES:
        case = CASES[name]
        first = gs.solve(case.problem()).flows
        for varied in ("solver.seed", "solver.sample"):
            others = [gs.solve(case.problem(**{varied: value})).flows for value in OTHERS]
            lines = (f"  {what:<30}{figure}" for what, figure in _figures([first, *others]).items())
            print(f"{name}, by {varied}", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
