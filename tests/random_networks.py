"""Small random networks, both as the literal model's `World` and as the product's `Problem`."""

import datetime
import math
import random

import numpy as np
import pandas as pd

from gtfs_seat.model import problem as problem_model
from gtfs_seat.model import timetable as timetable_model
from gtfs_seat.model.parameters import Parameters
from tests.feeds import lon_lat
from tests.literal import World

STOPS = "ABCDE"
EAST = {"A": 0, "B": 1000, "C": 1120, "D": 3000, "E": 4000}  # metres; only B and C are a walk apart
MORNING = 8 * 3600


def table(columns, rows):
    blank = {"str": "", "float64": np.nan, "bool": False}
    filled = [[row.get(name, blank.get(dtype, 0)) for name, dtype in columns.items()] for row in rows]
    return pd.DataFrame(filled, columns=list(columns)).astype(columns)


def _parameters(rng):
    def pick(*values):
        return rng.choice(values)

    return Parameters(
        time={"delta": pick(1.0, 0.5, 2.0), "slice": 0},
        cost={
            "wait": pick(2.0, 0.4, 0.0),
            "transfer": pick(0.0, 2.0),
            "leave_early": pick(0.0, 0.3),
            "early": pick(0.6, 1.5),
            "standing": pick(0.0, 0.6, 3.0),
            "crowding": pick(0.8, 4.0),
            "crowding_per": pick("minute", "segment"),
            "fare": pick(1.0, 2.5),
            "give_up": pick(180.0, 4.0),
        },
        seats={
            "model": pick("stimulus", "stimulus", "equal", "blind"),
            "time_on_board": pick(0.5, 0.0, 0.9, 1.0),
        },
        walk={"min_change": pick(0.0, 1.0)},
    )


def _runs(rng):
    runs = []
    for route in "pqrs"[: rng.randint(2, 4)]:
        stops = [rng.choice(STOPS)]
        for _ in range(rng.randint(1, 5)):  # a stop may come again, which makes a loop
            stops.append(rng.choice([stop for stop in STOPS if stop != stops[-1]]))
        fares = {pair: rng.choice([0, 0, 0.5]) for pair in zip(stops, stops[1:], strict=False)}
        for number in range(rng.randint(2, 5)):
            time, calls = rng.randint(0, 12), []
            for stop in stops[: rng.choice([len(stops), len(stops), 2])]:
                leaves = time + rng.choice([0, 0, 0, 1])
                calls.append((stop, time, leaves, rng.random() > 0.05, rng.random() > 0.05))
                time = leaves + rng.choice([0, 1, 1, 2, 3])
            runs.append(
                {
                    "id": f"{route}{number}",
                    "route": route,
                    "seats": rng.choice([0, 2, 5, 9]),
                    "standing": rng.choice([0, 3, 6, 12]),
                    "calls": calls,
                    "fares": [fares[a[0], b[0]] for a, b in zip(calls, calls[1:], strict=False)],
                }
            )
    return runs


def random_world(seed):
    """A world, and groups of riders for it."""
    rng = random.Random(seed)
    parameters, runs = _parameters(rng), _runs(rng)
    walk = (EAST["C"] - EAST["B"]) * parameters.walk.detour / parameters.walk.speed
    walks = {(stop, stop): 0.0 for stop in STOPS} | {("B", "C"): walk, ("C", "B"): walk}
    links = {stop: {stop: 0.0} for stop in STOPS} | {
        "home": {"A": 1.5, "B": 0.4},
        "work": {"D": 2.0, "E": 0.7},
    }
    routes = sorted({run["route"] for run in runs})
    rules = {
        (rng.choice(STOPS), rng.choice(routes), rng.choice(routes)): rng.choice([0.0, 3.0, math.inf])
        for _ in range(rng.choice([0, 0, 6]))
    }
    ride_fares = {(rng.choice(routes), *rng.sample(STOPS, 2)): 1.5 for _ in range(rng.choice([0, 0, 12]))}
    groups = []
    for _ in range(rng.randint(5, 12)):
        origin, destination = rng.sample(sorted(links), 2)
        start = rng.randint(0, 14)
        groups.append(
            {
                "origin": origin,
                "destination": destination,
                "trips": rng.choice([2, 5, rng.uniform(1, 14)]),
                "arrive": rng.random() < 0.5,
                "start": start,
                "end": start + rng.randint(0, 3),
            }
        )
    return World(runs, parameters, walks, links, rules, ride_fares), groups


def seconds(world, interval):
    return MORNING + round(interval * world.delta * 60)


def _timetable(world):
    columns, runs = timetable_model.COLUMNS, world.runs
    stops = [dict(zip(("lon", "lat"), lon_lat(EAST[s]), strict=True), stop_id=s, stop_name=s) for s in STOPS]
    calls = [
        {
            "run": number,
            "stop": STOPS.index(stop),
            "stop_sequence": sequence,
            "arrival": seconds(world, arrival),
            "departure": seconds(world, departure),
            "pickup": pickup,
            "drop_off": drop_off,
        }
        for number, run in enumerate(runs)
        for sequence, (stop, arrival, departure, pickup, drop_off) in enumerate(run["calls"])
    ]
    transfers = [
        {"from_stop": STOPS.index(stop), "to_stop": STOPS.index(stop), "minutes": minutes, "rank": 3}
        | {"from_route_id": first, "to_route_id": second}
        for (stop, first, second), minutes in world.rules.items()
    ]
    return timetable_model.Timetable(
        datetime.date(2026, 4, 15),
        table(columns["stops"], stops),
        table(columns["routes"], [{"route_id": route} for route in sorted({run["route"] for run in runs})]),
        table(
            columns["runs"],
            [run | {"run_id": run["id"], "trip_id": run["id"], "route_id": run["route"]} for run in runs],
        ),
        table(columns["calls"], calls),
        table(columns["transfers"], transfers),
    )


def problem_of(world, groups):
    columns = problem_model.COLUMNS
    zones = {zone: stops for zone, stops in world.links.items() if zone not in STOPS}
    connectors = [
        {"zone_id": zone, "stop_id": stop, "minutes": minutes, "access": True, "egress": True}
        for zone, stops in zones.items()
        for stop, minutes in stops.items()
    ]
    segment_fares = {
        (run["route"], first[0], second[0]): fare
        for run in world.runs
        for first, second, fare in zip(run["calls"], run["calls"][1:], run["fares"], strict=False)
    }

    def fares(prices):
        return table(
            columns["fares"],
            [dict(zip(columns["fares"], (*key, fare), strict=True)) for key, fare in prices.items()],
        )

    demand = [group | {end: seconds(world, group[end]) for end in ("start", "end")} for group in groups]
    return problem_model.Problem(
        _timetable(world),
        table(columns["demand"], demand),
        world.parameters,
        table(columns["zones"], [{"zone_id": zone} for zone in zones]),
        table(columns["connectors"], connectors),
        fares(segment_fares),
        fares(world.ride_fares),
    )
