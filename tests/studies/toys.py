"""Tiny problems for the tests of studies, and ways to read them back."""

from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_seat as gs
from gtfs_seat.assignment import solve
from gtfs_seat.model.clock import clock
from gtfs_seat.model.timetable import COLUMNS, OPTIONAL_COLUMNS
from gtfs_seat.results import build_result
from gtfs_seat.results.layers import LAYERS
from tests.feeds import DATE, write_gtfs

TOWN = Path(__file__).resolve().parents[2] / "sample_feeds" / "town"
TOWN_INPUTS = {
    "feed": TOWN / "gtfs",
    "demand": TOWN / "demand.csv",
    "capacity": TOWN / "capacity.csv",
    "date": DATE,
}
# Cost is then minutes on board, and half as much again for those who stand.
PLAIN_COSTS = {"cost": {"standing": 0.5, "crowding": 0.0}, "time": {"slice": 0}, "solver": {"gap": 1e-6}}
SCENARIOS = {
    "longer": '{ kind = "vehicle", route_id = "R", factor = 2 }',
    "often": '{ kind = "headway", route_id = "R", minutes = 5 }',
    "later": '{ kind = "shift", route_id = "R", minutes = 3 }',
    "cramped": '{ kind = "layout", remove_seats = 4, add_standing = 8 }',
}


def demand_table(*rows):
    """Each row is "origin destination trips from [to]", and is of departures."""
    cells = [(words := row.split())[:4] + words[-1:] for row in rows]
    table = pd.DataFrame(cells, columns=["origin", "destination", "trips", "depart_from", "depart_to"])
    return table.astype({"trips": float})


def toy(folder, trips, demand=("A B 1 08:00",), places=(10, 10), options=None, **feed):
    inputs = {
        "demand": demand_table(*demand),
        "capacity": pd.DataFrame([places], columns=["seats", "standing"]),
        "date": DATE,
        "params": PLAIN_COSTS,
    }
    return gs.load_problem(write_gtfs(folder, trips, **feed), **inputs | (options or {}))


def solved(problem):
    return build_result(solve(problem, threads=1).flows)


def schedule(problem):
    """Each run's calls, as `write_gtfs` takes them."""
    timetable = problem.timetable
    check_invariants(timetable)
    stop_ids, runs = timetable.stops.stop_id.tolist(), {}
    for call in timetable.calls.itertuples():
        times = dict.fromkeys(clock(time).removesuffix(":00") for time in (call.arrival, call.departure))
        runs.setdefault(call.run, []).append(f"{stop_ids[call.stop]} {'-'.join(times)}")
    return {timetable.runs.run_id[run]: ", ".join(calls) for run, calls in runs.items()}


def times(problem):
    return sorted(schedule(problem).values())


def joins(problem):
    """The calls of each run that goes on as another, and that one's."""
    calls, runs = schedule(problem), problem.timetable.runs
    return {calls[run.run_id]: calls[run.continues_as] for run in runs.itertuples() if run.continues_as}


def check_invariants(timetable):
    for name, types in COLUMNS.items():
        table = getattr(timetable, name)
        optional = {
            column: kind for column, kind in OPTIONAL_COLUMNS.get(name, {}).items() if column in table
        }
        assert {column: str(table[column].dtype) for column in table} == types | optional
        assert table.index.equals(pd.RangeIndex(len(table)))
    runs, calls = timetable.runs, timetable.calls
    assert runs.run_id.is_unique and timetable.stops.stop_id.is_unique
    assert runs.route_id.isin(timetable.routes.route_id).all()
    assert calls.run.is_monotonic_increasing
    assert np.bincount(calls.run, minlength=len(runs)).min() >= 2 and calls.run.max() == len(runs) - 1
    assert (calls.arrival <= calls.departure).all()
    assert not (calls.arrival < calls.departure.groupby(calls.run).shift()).any()
    assert not (calls.stop_sequence.groupby(calls.run).diff() <= 0).any()
    assert (runs[["seats", "standing"]] >= 0).all(axis=None)
    ends = (
        calls.groupby("run").agg(start=("departure", "first"), end=("arrival", "last")).set_axis(runs.run_id)
    )
    joined = runs[runs.continues_as != ""]
    assert joined.continues_as.is_unique
    assert (ends.end[joined.run_id].to_numpy() <= ends.start[joined.continues_as].to_numpy()).all()
    assert timetable.transfers[["from_trip_id", "to_trip_id"]].isin(["", *runs.trip_id]).all(axis=None)


def write_study(folder, scenarios, top=""):
    """A study of a small line on which riders stand and are left behind. Scenarios map names to edits."""
    trips = {f"R/{ten}": f"A 08:{ten}0, B 08:{ten}4, C 08:{ten}9" for ten in range(6)}
    write_gtfs(folder / "gtfs", trips | {"Q/1": "C 08:30, D 08:40"})
    rows = ["A C 50 08:10 08:30", "B C 30 08:10 08:30", "A D 4 08:00 08:10"]
    demand_table(*rows).to_csv(folder / "demand.csv", index=False)
    (folder / "capacity.csv").write_text("seats,standing\n10,15\n")
    text = f'feed = "gtfs"\ndemand = "demand.csv"\ncapacity = "capacity.csv"\ndate = {DATE}\n{top}\n'
    text += "".join(
        f'[[scenario]]\nname = "{name}"\nedits = [{edits}]\n' for name, edits in scenarios.items()
    )
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def assert_same_study(folder, other):
    """Equal in every file, but for how long the solver took."""
    assert sorted(path.name for path in folder.iterdir()) == sorted(path.name for path in other.iterdir())
    for name in ("summary.csv", "ranking.csv", "study.json"):
        assert (folder / name).read_bytes() == (other / name).read_bytes()
    one, two = gs.read_study(folder), gs.read_study(other)
    for name in ("base", *one.names):
        results = one.result(name), two.result(name)
        for layer in LAYERS:
            tables = (getattr(each, layer).drop(columns="seconds", errors="ignore") for each in results)
            pd.testing.assert_frame_equal(*tables, check_exact=True)
