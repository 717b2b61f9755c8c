"""How often a study's noise covers the change between far closer solutions, on the demo town."""

import sys
from pathlib import Path

import pandas as pd

import gtfs_seat as gs
from gtfs_seat.analysis.figures import LOAD_STANDARD
from gtfs_seat.assignment import can_start_from
from gtfs_seat.scenarios.jobs import Job, run_job
from gtfs_seat.scenarios.study import Settings

TARGET_SHARE = 0.9
TOWN = Path(__file__).resolve().parents[1] / "sample_feeds" / "town"
FIGURES = ["mean_cost", "seated_hours", "standing_hours", "wait_hours", "walk_hours", "denied"]
CLOSER = {"kind": "parameters", "solver": {"gap": 1e-5, "seed": 99, "max_iterations": 1500}}
# Mostly small changes, as only those can be mistaken for noise.
EDITS: list[dict] = [
    *(
        {"kind": "vehicle", "route_id": route, "factor": factor}
        for route in "R1234"
        for factor in (1.02, 1.2)
    ),
    *({"kind": "shift", "route_id": route, "minutes": 1} for route in "R1234"),
    *(
        {"kind": "headway", "route_id": "R", "from": "07:00", "to": "09:00", "minutes": m}
        for m in (8, 10, 12)
    ),
    *({"kind": "demand", "factor": factor} for factor in (0.99, 1.01)),
]


def closer_totals(problem: gs.Problem) -> pd.Series:
    return pd.Series(gs.assign(gs.edit(problem, CLOSER)).totals())[FIGURES]


def main() -> int:
    base = gs.load_problem(
        TOWN / "gtfs", demand=TOWN / "demand.csv", capacity=TOWN / "capacity.csv", date="2026-04-15"
    )
    runs = Settings().noise_runs
    first, before = run_job(Job("base", base, runs, LOAD_STANDARD)), closer_totals(base)
    covered = []
    for edit in EDITS:
        problem = gs.edit(base, edit)
        start = first.plans if can_start_from(base, problem) else None
        result = run_job(Job("scenario", problem, runs, LOAD_STANDARD, start)).result
        assert first.result and result
        figures = gs.compare(first.result, result).figures.set_index("figure").loc[FIGURES]
        covered.append((figures.change - (closer_totals(problem) - before)).abs() <= figures.noise)
    shares = pd.DataFrame(covered).mean()
    for figure, share in shares.items():
        print(f"{figure:<16}{share:>5.0%}")
    print(f"{'all':<16}{shares.mean():>5.0%} of {len(EDITS)} scenarios (target: at least {TARGET_SHARE:.0%})")
    return 0 if shares.mean() >= TARGET_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
