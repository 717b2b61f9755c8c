"""The solver's speed, memory and convergence against their targets. Run it on an idle machine.

python benchmarks/speed.py --peer PATH/TO/Assignment [PART ...]
"""

import argparse
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import NamedTuple

import cases
import pandas as pd
import peer
from cases import Case
from measure import GTFS_SEAT, Scores, run

import gtfs_seat as gs
from gtfs_seat.assignment.setup import set_up
from gtfs_seat.assignment.warm_start import starting_state
from gtfs_seat.core.jit import Threads

REPEATS = 3


class Run(NamedTuple):
    seconds: float
    megabytes: float
    facts: dict[str, str]
    convergence: pd.DataFrame
    unserved: pd.Series


class Benchmark(Scores):
    def __init__(self, folder: Path, peer_binary: Path | None) -> None:
        super().__init__()
        self.folder, self.peer_binary = folder, peer_binary

    def assign(self, case: Case, *options: str) -> Run:
        out = self.folder / "result.gpkg"
        measured = run([*GTFS_SEAT, "assign", *case.arguments(), *options, "--out", out])
        with closing(sqlite3.connect(out)) as result:
            facts = dict(result.execute("select key, value from run").fetchall())
            convergence = pd.read_sql("select * from convergence", result)
            demand = pd.read_sql("select reason, unserved from demand", result)
        unserved = demand.groupby("reason")["unserved"].sum()
        return Run(measured.seconds, measured.megabytes, facts, convergence, unserved)

    def solve(self, name: str, case: Case, seconds: float | None = None, megabytes: float = 3000) -> Run:
        done = self.assign(case)
        gap = f"{name}: gap after {done.facts['iterations']} iterations"
        self.at_most(gap, float(done.facts["relative_gap"]), case.gap, ".1e")
        if seconds is None:
            self.note(f"{name}: seconds, MB", f"{done.seconds:.1f}, {done.megabytes:,.0f}")
        else:
            self.at_most(f"{name}: seconds", done.seconds, seconds)
            self.at_most(f"{name}: MB", done.megabytes, megabytes, ",.0f")
        return done

    def start(self) -> None:
        """The first run is the overloaded case, as it needs every kernel."""
        brief = "--set", "solver.method=queues", "--set", "solver.max_iterations=20"
        command = [
            *GTFS_SEAT,
            "assign",
            *cases.SHORT.arguments(),
            *brief,
            "--out",
            self.folder / "first.gpkg",
        ]
        first, second = (run(command, NUMBA_CACHE_DIR=str(self.folder / "cache")).seconds for _ in range(2))
        self.at_most("compiling, seconds", first - second, 15)
        self.at_most(
            "--help, seconds", median(run([*GTFS_SEAT, "--help"]).seconds for _ in range(5)), 0.5, ".2f"
        )

    def table(self) -> None:
        unserved = self.solve("bart, whole day", cases.BART, 20, 1000).unserved
        same_stop = unserved.filter(like="same stop").sum()
        self.holds("bart: 1,950 unserved as same-stop trips", same_stop == 1950)
        self.at_most("bart: unserved for other reasons", unserved.sum() - same_stop, 399)
        city = self.solve("city", cases.CITY, 120, 3000)
        arrivals = self.solve("city with arrival windows", cases.city_with_arrival_windows(self.folder))
        self.at_most(
            "city: arrival windows' time over departure windows'", arrivals.seconds / city.seconds, 4
        )
        self.solve("bart, departures, tight", cases.TIGHT, 60, 1000)
        self.solve("bart, arrivals, short", cases.SHORT, 120, 2000)

    def grid(self) -> None:
        problem = cases.GRID.problem()
        response = _response_seconds(problem)
        if self.peer_binary is None:
            self.solve("grid", cases.GRID)
            self.note("grid: one best response on one core, seconds", f"{response:.1f}")
            self.note("no --peer, so grid's two targets were not checked", "")
            return
        peer.write_inputs(problem, self.folder)
        one_pass = min(peer.one_pass(self.peer_binary, self.folder) for _ in range(2))
        self.note("the peer's pass on one core, seconds", f"{one_pass:.1f}")
        self.solve("grid", cases.GRID, one_pass, 3000)
        self.at_most("grid: one best response on one core, seconds", response, one_pass / 3)

    def threads(self) -> None:
        """The whole of `solve`, with its set-up and tables. The best run is the least disturbed."""
        for name, case in (("bart", cases.BART), ("grid", cases.GRID), ("city", cases.CITY)):
            problem, flows = case.problem(), {}
            seconds: dict[int, list[float]] = {1: [], 2: []}
            for count in (1, 2) * (7 if case is cases.BART else REPEATS):  # a short run is noisier
                began = time.perf_counter()
                flows[count] = gs.solve(problem, threads=count).flows
                seconds[count].append(time.perf_counter() - began)
            self.at_least(f"{name}: one thread's time over two's", min(seconds[1]) / min(seconds[2]), 1.6)
            same = (
                getattr(flows[1], table).equals(getattr(flows[2], table)) for table in ("segments", "demand")
            )
            self.holds(f"{name}: identical results", all(same))

    def overloads(self) -> None:
        for name in cases.OVERLOADS:
            self.solve(f"{name}, overloaded", cases.overloaded(name, self.folder))

    def scale(self) -> None:
        brief = "--set", "solver.max_iterations=10", "--set", "solver.gap=0"
        plain, large = (
            self.assign(case, *brief) for case in (cases.CITY, cases.city_with_more_rows(self.folder, 10))
        )
        seconds = [done.convergence["seconds"].iloc[-1] / 10 for done in (plain, large)]
        self.note("city, and ten times its rows: seconds an iteration", f"{seconds[0]:.1f}, {seconds[1]:.1f}")
        self.note("city, and ten times its rows: MB", f"{plain.megabytes:,.0f}, {large.megabytes:,.0f}")
        self.at_most("growth in time", seconds[1] / seconds[0], 10)
        self.at_most("growth in memory", large.megabytes / plain.megabytes, 10)

    def warm(self) -> None:
        """The route with most runs is moved by three minutes."""
        for name, case in (("bart", cases.BART), ("city", cases.CITY)):
            base = case.problem()
            route = base.timetable.runs["route_id"].mode()[0]
            edited = gs.edit(base, {"kind": "shift", "route_id": route, "minutes": 3})
            seconds, flows = [], []
            for start in (None, gs.solve(base).plans):
                began = time.perf_counter()
                flows.append(gs.solve(edited, start=start).flows)
                seconds.append(time.perf_counter() - began)
            self.note(f"{name}: iterations, fresh and warm", f"{flows[0].iterations}, {flows[1].iterations}")
            self.at_most(
                f"{name}: a warm start's time over a fresh one's", seconds[1] / seconds[0], 1 / 3, ".2f"
            )
            fresh, warm = (each.demand["total_cost"].sum() for each in flows)
            self.at_most(f"{name}: difference in cost", abs(warm / fresh - 1), case.gap, ".1e")
            fresh, warm = (each.segments["standing"].sum() for each in flows)
            self.note(f"{name}: difference in standing", f"{warm / fresh - 1:+.2%}")

    def region(self) -> None:
        case = cases.region(self.folder)
        self.solve("Mexico City, 2 million trips", cases.sized_to_demand(case), 600, 8000)
        done = self.assign(case, "--set", "solver.max_seconds=240")
        self.note(
            "With usual vehicles: gap, iterations, seconds, MB",
            f"{float(done.facts['relative_gap']):.1e}, {done.facts['iterations']}, "
            f"{done.seconds:.0f}, {done.megabytes:,.0f}",
        )


def _response_seconds(problem: gs.Problem) -> float:
    """On the first loading, where every group still has a better strategy to find and to write out."""
    with Threads(1) as threads:
        core_input = set_up(problem, threads).core_input
        assert core_input is not None
        state, seconds = starting_state(problem, core_input, None), []
        for _ in range(REPEATS):
            state.load()
            began = time.perf_counter()
            response = state.respond()
            seconds.append(time.perf_counter() - began)
        assert len(response.pool.strategies)
    return median(seconds)


PARTS = ["start", "table", "grid", "warm", "threads", "overloads", "scale", "region"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, help="the binary of kit-algo/ConnectionBasedAssignment")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder), arguments.peer)
        benchmark.assign(cases.SHORT, "--set", "solver.max_iterations=2")  # compiles
        for part in arguments.parts or PARTS:
            getattr(benchmark, part)()
    return int(benchmark.missed)


if __name__ == "__main__":
    sys.exit(main())
