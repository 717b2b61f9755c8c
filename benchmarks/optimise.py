"""What gtfs-seat optimise gains, beside the square-root rule and beside trying everything.

    python benchmarks/optimise.py [town] [bart] [geneva] [small]

Each timetable is exported as a feed, read back, and solved on a sample of riders of its own.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from measure import SHARED, Scores

import gtfs_seat as gs
from gtfs_seat.analysis.riders import Riders
from gtfs_seat.network.fleet import least_fleet
from gtfs_seat.optimisation.lines import Lines, Move, Plan, part
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.resources import Accounts, Resources
from gtfs_seat.optimisation.trials import Job, run_trial, verdict
from gtfs_seat.workflows.optimise import optimise

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
from tests.optimisation.test_optimise import gains_beside_trying_everything  # noqa: E402

TOWN, BART, GENEVA = ROOT / "sample_feeds" / "town", SHARED / "cases" / "bart", SHARED / "cases" / "geneva"
# The folder, feed, demand, date, and minutes allowed.
CASES = {
    "town": (TOWN, "gtfs", "demand.csv", "2026-04-15", 1),
    "bart": (BART, "gtfs.zip", "demand-am.csv.gz", "2016-03-31", 10),
    "geneva": (GENEVA, "gtfs.zip", "demand-am.csv.gz", "2012-10-02", 10),
}
SMALL_CASES = 8
LAYOVER = 0


def square_root_edits(base: gs.Problem, same_fleet: bool) -> list[dict[str, Any]]:
    """Even headways in the hours that the search may change.

    Each route's is a constant times the square root of its running time over its riders an hour. The constant
    is the least that needs no more vehicle hours than today.
    With `same_fleet`, a route's headways are lengthened until it needs no more vehicles than today. The rule
    is never held to the limits on headway, or to the gap between trains.
    """
    flows = gs.solve(base).flows
    wanted, boarding = np.zeros((2, len(base.timetable.calls)))
    wanted[flows.segments.call] = flows.segments.seated + flows.segments.standing
    boarding[flows.segments.call] = flows.segments.boardings
    riders = np.bincount(base.timetable.calls.run, boarding)
    lines = Lines(base, Options(), wanted)
    resources = Resources(lines, Accounts(base.timetable, Options(), LAYOVER, ()))
    root = {}
    for route in lines.routes:
        own = [lines.cells[cell] for cell in lines.cells_of(route)]
        for cell in lines.cells_of(route):
            alike = [each for each in own if each.period == lines.cells[cell].period]
            an_hour = sum(riders[each.rows].sum() / (each.end - each.start) for each in alike)
            root[cell] = np.sqrt(sum(lines.duration[each.rows].mean() for each in alike) / max(an_hour, 1e-9))

    def move(number: int, constant: float) -> Move:
        cell = lines.cells[number]
        headway = int(np.clip(round(constant * root[number]), 1, min(60, (cell.end - cell.start) // 60)))
        return Move(headway, int(cell.times[0]) // 60 % headway)

    def of_route(route: str, constant: float) -> Plan:
        cells = lines.cells_of(route)
        today = part(lines.today, cells)
        for longer in 1.05 ** np.arange(60):
            moves = tuple(move(cell, constant * longer) for cell in cells)
            if not same_fleet or Counter(resources.needs(route, moves)) <= Counter(
                resources.needs(route, today)
            ):
                return moves
        return today

    def plan(constant: float) -> Plan:
        return tuple(each for route in lines.routes for each in of_route(route, constant))

    cells, low, high = range(len(lines.cells)), 1e-4, 1e2
    for _ in range(20):
        middle = (low * high) ** 0.5
        fits = resources.hours(cells, plan(middle)) <= resources.hours(cells, lines.today)
        low, high = (low, middle) if fits else (middle, high)
    return [edit for edit, _ in lines.edits(plan(high))]


def exported(problem: gs.Problem, study: dict[str, Any], path: Path) -> tuple[Riders, int, float]:
    """The riders, fleet and vehicle hours of the problem's timetable, once it has been through a feed."""
    gs.write_feed(problem, path)
    again = gs.load_problem(path, demand=study["demand"], date=study["date"], params={"solver.sample": 7})
    needs = least_fleet(again.timetable, LAYOVER)
    return run_trial(Job(path.stem, again), None).riders, needs.fleet.sum(), needs.vehicle_hours.sum()


def measure_case(name: str, folder: Path, scores: Scores) -> None:
    home, feed, demand, date, minutes = CASES[name]
    study = {"feed": home / feed, "demand": home / demand, "capacity": home / "capacity.csv", "date": date}
    base = gs.load_scenario(study)
    began = time.perf_counter()
    proposal = optimise(study | {"optimise": {"max_minutes": minutes, "layover": LAYOVER}}, folder / name)
    scores.at_most(f"{name}: minutes", (time.perf_counter() - began) / 60, minutes)
    scores.note(
        "Edits, and whether the search ended by itself", f"{len(proposal.proposed)}, {proposal.finished}"
    )
    edits = {"today": [], "best": proposal.proposed}
    edits |= {"rule": square_root_edits(base, True), "free-rule": square_root_edits(base, False)}
    today, best, rule, free_rule = (
        exported(gs.edit(base, *each), study, folder / f"{key}.zip") for key, each in edits.items()
    )
    gain, cost = verdict(today[0], best[0]), today[0].sums.cost.sum()
    scores.at_least("Hours gained, against the noise", gain.gain / 60, proposal.noise_hours, ",.1f")
    scores.at_least(
        "Per cent gained, against the square-root rule",
        100 * gain.gain / cost,
        100 * verdict(today[0], rule[0]).gain / cost,
    )
    scores.at_most("Riders lost", gain.lost.sum(), 0, ",.3f")
    scores.at_most("Fleet", best[1], today[1], ",.0f")
    scores.at_most("Vehicle hours", round(best[2], 6), round(today[2], 6))
    scores.note("The rule's fleet and vehicle hours", f"{rule[1]}, {rule[2]:,.1f}")
    scores.note(
        "With any fleet: the rule's per cent gained, and its fleet",
        f"{100 * verdict(today[0], free_rule[0]).gain / cost:.2f}, {free_rule[1]}",
    )


def measure_small_cases(folder: Path, scores: Scores) -> None:
    for seed in range(SMALL_CASES):
        found, most = gains_beside_trying_everything(folder / str(seed), seed, ["1", "2"])
        scores.at_least(f"Small case {seed}: hours gained, against 90% of the most", found, 0.9 * most)


if __name__ == "__main__":
    scores = Scores()
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or [*CASES, "small"]:
            if name == "small":
                measure_small_cases(Path(scratch), scores)
            else:
                measure_case(name, Path(scratch), scores)
    sys.exit(scores.missed)
