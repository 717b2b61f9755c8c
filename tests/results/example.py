"""Made-up flows, small enough to sum on paper.

    run   route  seats+standing  calls                          seated+standing on each segment
    dawn  R      10+10           A 03:00, B 03:10               before the period
    r0    R      10+10           A 06:00, B 06:10, C 06:20      0, 0
    r1    R      10+10           A 08:00, B 08:10-08:11, C 08:20   10+10 (5 denied), 10+2
    r2    R      10+10           A 08:20, B 08:30, C 08:40      4, 4
    r3    R      10+10           A 08:25, B 08:35               0
    back  R      10+10           B 06:30, A 06:40               0
    q     Q      20+0, assumed   A 08:05, B 08:15               12
    x     X      0+30            A 24:10, C 24:25               0+6

A, B and C lie on the equator, a hundredth of a degree apart.
"""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.model import problem, timetable
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.flows import Flows

MARKUP = '<b>A & "B"</b>'
NAN = np.nan


def at(time):
    hours, minutes = time.split(":")
    return int(hours) * 3600 + int(minutes) * 60


def table(types, rows):
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def example_timetable():
    stops = [
        ("A", "", MARKUP, 0.00, 0.0, 0, ""),
        ("B", "", "Bridge", 0.01, 0.0, 0, "S"),
        ("C", "", "Café", 0.02, 0.0, 0, ""),
        ("S", "", "Bridge station", 0.01, 0.0, 1, ""),
        ("007", "", "Unused", 0.01, 0.005, 0, ""),
    ]
    routes = [
        ("R", "1", "Red", 3, "FF0000"),
        ("Q", "", "", 3, ""),
        ("X", "", "Express", 2, ""),
        ("N", "9", "", 3, ""),
    ]
    service = [
        ("dawn", "R", 0, 10, 10, "A 03:00 B 03:10"),
        ("r0", "R", 0, 10, 10, "A 06:00 B 06:10 C 06:20"),
        ("r1", "R", 0, 10, 10, "A 08:00 B 08:10-08:11 C 08:20"),
        ("r2", "R", 0, 10, 10, "A 08:20 B 08:30 C 08:40"),
        ("r3", "R", 0, 10, 10, "A 08:25 B 08:35"),
        ("back", "R", 1, 10, 10, "B 06:30 A 06:40"),
        ("q", "Q", -1, 20, 0, "A 08:05 B 08:15"),
        ("x", "X", 0, 0, 30, "A 24:10 C 24:25"),
    ]
    runs, calls = [], []
    for row, (name, route, direction, seats, standing, text) in enumerate(service):
        runs.append((name, f"trip-{name}", route, direction, "", "", "", "", seats, standing, name == "q"))
        words = text.split()
        for order, (stop, times) in enumerate(zip(words[::2], words[1::2], strict=True), 1):
            calls.append((row, "ABC".index(stop), 10 * order, at(times[:5]), at(times[-5:]), True, True))
    tables = {"stops": stops, "routes": routes, "runs": runs, "calls": calls}
    return timetable.Timetable(
        datetime.date(2026, 4, 15),
        **{name: table(timetable.COLUMNS[name], rows) for name, rows in tables.items()},
        timezone="Europe/Oslo",
        agency_name="Example Transit",
    )


def example_problem():
    defaults = (NAN,) * 4
    demand = [
        ("A", "S", "work", 20, False, at("08:00"), at("09:00"), *defaults, ""),
        ("A", "C", "work", 17, False, at("08:00"), at("09:00"), *defaults, ""),
        ("007", "C", "", 6, True, at("24:00"), at("24:30"), *defaults, ""),
        ("A", "A", "", 3, False, at("08:00"), at("08:30"), *defaults, ""),
        ("NA", "C", "", 2, False, at("08:00"), at("08:30"), *defaults, "unknown origin"),
    ]
    return problem.Problem(
        example_timetable(),
        table(problem.COLUMNS["demand"], demand),
        zones=table(problem.COLUMNS["zones"], [("007", -0.002, 0.001, "")]),
        issues=(Issue("warning", "There is no stop NA.", "demand.csv", 6, "origin", "unknown_place"),),
        facts={"demand_sha256": "abc"},
    )


def frame(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def example_flows():
    segments = frame(
        "call seated standing boardings denied alightings wait_minutes seated_boardings"
        " seat_chance board_chance minutes_for_seat minutes_to_board",
        [
            (2, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0),
            (3, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0),
            (5, 10, 10, 20, 5, 8, 40, 10, 0, 0.5, 3, 1),
            (6, 10, 2, 0, 0, 12, 0, 0, 0, 1, NAN, 0),
            (8, 4, 0, 4, 0, 0, 80, 4, 1, 1, 0, 0),
            (9, 4, 0, 0, 0, 4, 0, 0, 1, 1, 0, 0),
            (11, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0),
            (13, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0),
            (15, 12, 0, 12, 0, 12, 0, 12, 1, 1, 0, 0),
            (17, 0, 6, 6, 0, 6, 6, 0, 0, 1, NAN, 0),
        ],
    )
    demand = frame(
        "served unserved reason cost seated_minutes standing_minutes wait_minutes walk_minutes"
        " transfers fare denied total_cost excess_cost",
        [
            (20, 0, "", 12, 7.5, 2.5, 1, 0, 0, 0, 0, 240, 1),
            (16, 1, "gave up", 30, 15, 5, 6.25, 0, 0, 2, 0.25, 660, 0),
            (6, 0, "", 50, 0, 15, 1, 5, 0, 0, 0, 300, 0),
            (0, 3, "same place", *[NAN] * 8, 0, 0),
            (0, 2, "unknown origin", *[NAN] * 8, 0, 0),
        ],
    )
    journeys = frame(
        "row riders served departure arrival",
        [
            (0, 8.0, True, at("07:58"), at("08:10")),
            (0, 12.0, True, at("08:05"), at("08:15")),
            (1, 12.0, True, at("07:58"), at("08:20")),
            (1, 4.0, True, at("08:00"), at("08:40")),
            (1, 1.0, False, at("08:00"), at("08:00")),
            (2, 6.0, True, at("24:04"), at("24:25")),
        ],
    )
    rides = frame(
        "journey from_call to_call stayed_on",
        [(0, 5, 6, False), (1, 15, 16, False), (2, 5, 7, False), (3, 8, 10, False), (5, 17, 18, False)],
    )
    convergence = frame(
        "iteration relative_gap excess_cost strategies seconds",
        [(1, 0.25, 300, 3, 0.1), (12, 1 / 1200, 1, 5, 0.5)],
    )
    period = (at("05:00"), at("27:30"))
    demand = demand.assign(
        schedule_minutes=[3, 6, 0, np.nan, np.nan],
        turn_up_share=[0.5, 0, 1, np.nan, np.nan],
        turned_back=[0.0, 2, 0, 0, 0],
    )
    return Flows(
        example_problem(), period, segments, demand, journeys, rides, convergence, True, 1 / 1200, 12, "swap"
    )


def flows_without_service():
    flows = example_flows()
    nobody = flows.demand.iloc[[4] * 5].reset_index(drop=True)
    demand = nobody.assign(unserved=flows.problem.demand.trips, reason="no service")
    empty = {name: getattr(flows, name)[:0] for name in ("segments", "journeys", "rides", "convergence")}
    return replace(flows, demand=demand, **empty)


def timed_flows():
    """Of the 42 served, 20 turn up, 16 plan and are 3 minutes off, and 6 are 10 off. 4 turn back."""
    flows = example_flows()
    timing = {
        "schedule_minutes": [0, 3, 10, NAN, NAN],
        "turn_up_share": [1, 0, 0, NAN, NAN],
        "turned_back": [0, 4, 0, 0, 0],
    }
    return replace(flows, demand=flows.demand.assign(**timing))
