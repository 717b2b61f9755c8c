"""How far solutions of the same target gap differ. Each comes from another `solver.seed`."""

from itertools import combinations

import cases
import numpy as np

import gtfs_seat as gs

SEEDS = range(5)
CASES = {
    "bart, whole day": cases.BART,
    "bart, departures, tight": cases.TIGHT,
    "bart, arrivals, short": cases.SHORT,
    "city": cases.CITY,
}


def _range(values: list[float]) -> str:
    """Highest less lowest, as a share of the mean."""
    return f"{np.ptp(values) / np.mean(values):.2%} of {np.mean(values):,.1f}"


def _apart(solutions: list[np.ndarray]) -> str:
    """The largest sum of differences between two solutions, as a share of their mean total."""
    return f"{max(2 * abs(a - b).sum() / ((a + b).sum() or 1) for a, b in combinations(solutions, 2)):.1%}"


def main() -> None:
    for name, case in CASES.items():
        solved = [gs.solve(case.problem(**{"solver.seed": seed})).flows for seed in SEEDS]
        segments, demand = [flows.segments for flows in solved], [flows.demand for flows in solved]
        gaps = [flows.relative_gap for flows in solved]
        figures = {
            "gaps": f"{min(gaps):.1e} to {max(gaps):.1e}",
            "mean cost": _range(
                [(rows["cost"] * rows["served"]).sum() / rows["served"].sum() for rows in demand]
            ),
            "hours standing": _range(
                [(rows["standing_minutes"] * rows["served"]).sum() / 60 for rows in demand]
            ),
            "denied boardings": _range([rows["denied"].sum() for rows in segments]),
            "loads by run and segment": _apart(
                [(rows["seated"] + rows["standing"]).to_numpy() for rows in segments]
            ),
            "standing by run and segment": _apart([rows["standing"].to_numpy() for rows in segments]),
            "denied by run and stop": _apart([rows["denied"].to_numpy() for rows in segments]),
        }
        print(name, *(f"  {what:<30}{figure}" for what, figure in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    main()
