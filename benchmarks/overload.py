"""Convergence where demand far exceeds the capacity, within the default number of iterations."""

import sys
from pathlib import Path

import pandas as pd
from measure import Scores

import gtfs_seat as gs

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.random_networks import problem_of, random_world  # noqa: E402

TOWN, TOWN_GAP = ROOT / "sample_feeds" / "town", 5e-3


def converging(seeds: range) -> int:
    """How many of these tiny random networks reach the default gap."""
    return sum(gs.solve(problem_of(*random_world(seed))).flows.converged for seed in seeds)


def small_trains(seats: int) -> gs.Problem:
    """The demo town, with trains of so many seats and as many standing places."""
    capacity = pd.read_csv(TOWN / "capacity.csv", dtype={"route_id": str})
    capacity.loc[capacity["route_id"] == "R", ["seats", "standing"]] = seats
    tables = {"demand": TOWN / "demand.csv", "capacity": capacity}
    return gs.load_problem(TOWN / "gtfs", date="2026-04-15", params={"solver.gap": TOWN_GAP}, **tables)


def main() -> None:
    scores = Scores()
    scores.at_least("Tiny random networks 0 to 59 that reach 1e-3", converging(range(60)), 57, "d")
    scores.note("The same for networks 60 to 179", f"{converging(range(60, 180))} of 120")
    for seats in (35, 20):
        gap = gs.solve(small_trains(seats)).flows.relative_gap
        scores.at_most(f"Gap of the demo town with trains of {seats} seats", gap, TOWN_GAP, ".1e")
    sys.exit(scores.missed)


if __name__ == "__main__":
    main()
