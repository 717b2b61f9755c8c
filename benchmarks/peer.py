"""Times one pass of kit-algo/ConnectionBasedAssignment, with its default settings, on a case's inputs."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_seat.model.problem import Problem


def write_inputs(problem: Problem, folder: Path) -> None:
    """For demand between stops, on a network without walks. Each stop with demand becomes a zone."""
    stops, runs, calls = problem.timetable.stops, problem.timetable.runs, problem.timetable.calls
    demand, stop_number = problem.demand, pd.Index(stops["stop_id"])
    zones = pd.Index(np.union1d(demand["origin"], demand["destination"]))
    at = stop_number.get_indexer(zones)
    leaves = calls[calls["run"].duplicated(keep="last")].reset_index()
    arrives = calls[calls["run"].duplicated()].reset_index()
    change, every_stop = round(60 * problem.parameters.walk.min_change), np.arange(len(stops))
    tables = {
        "stops": {"stop_id": every_stop, "change_time": change, "name": stops["stop_id"]}
        | {"lon": stops["lon"], "lat": stops["lat"]},
        "transfers": {"dep_stop": every_stop, "arr_stop": every_stop, "duration": change},
        "zones": {"zone_id": range(len(at)), "lon": stops["lon"].array[at], "lat": stops["lat"].array[at]},
        "zone_transfers": {"zone_id": range(len(at)), "stop_id": at, "duration": 0},
        "trips": {"trip_id": runs.index, "vehicle": "B", "name": runs["route_id"]}
        | {"line_id": runs["route_id"].factorize()[0]},
        "connections": {"dep_stop": leaves["stop"], "arr_stop": arrives["stop"]}
        | {"dep_time": leaves["departure"], "arr_time": arrives["arrival"], "trip_id": leaves["run"]},
        "demand": {"dep_zone": zones.get_indexer(demand["origin"])}
        | {"arr_zone": zones.get_indexer(demand["destination"])}
        | {"min_dep_time": demand["start"], "max_dep_time": demand["end"]}
        | {"passenger_count": demand["trips"].astype(int)},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"peer_{name}.csv", index=False)


def one_pass(binary: Path, folder: Path) -> float:
    """Seconds on one core, by the peer's own clock: without its reading and writing."""
    commands = (
        "parseCSAFromCSV ./peer_ ./peer_network\n"
        "groupAssignment ./peer.conf ./peer_network ./peer_demand.csv ./peer_out\nquit\n"
    )
    said = subprocess.run(
        [binary.resolve()], input=commands, cwd=folder, capture_output=True, text=True, check=True
    ).stdout
    units = {"m": 60, "s": 1, "ms": 1e-3}
    took = said.split("\ndone in ")[-1].splitlines()[0]
    return sum(int(number) * units[unit] for number, unit in re.findall(r"(\d+)(ms|m|s)", took))
