"""Makes each kind of edit on every route of the real feeds, for the whole day and for a peak.

    python benchmarks/edits.py [--routes N] [FEED ...]

Each edit must give the timetable asked for, or an error whose cause is true.
"""

import argparse
import sys
import traceback
from collections import Counter
from pathlib import Path

import numpy as np
from measure import SHARED

from gtfs_seat.adapters.gtfs import read_timetable

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.studies.test_edit_laws import PEAK, WHOLE_DAY, check_every_edit, one_route

DATES = {
    "bart": "2016-03-31",
    "cairns": "2014-05-27",
    "city": "2026-04-15",
    "dlr": "2024-01-26",
    "donan-bus": "2020-04-01",
    "geneva": "2012-10-02",
    "gtfs-sample": "2007-06-05",
    "mbta-rail": "2024-10-16",
    "mexico-city": "2022-01-04",
    "nyc-subway": "2018-06-26",
    "porto-alegre": "2019-04-16",
    "transcollines": "2026-04-21",
    "wilsonville": "2025-03-18",
    "wmata-rail": "2026-05-06",
}


def check_feed(name: str, most_routes: int | None) -> Counter[str]:
    path = SHARED / "feeds" / f"{name}.zip"
    timetable = read_timetable(
        path if path.exists() else SHARED / "cases" / name / "gtfs.zip", DATES[name]
    ).timetable
    random = np.random.default_rng(0)
    outcomes: Counter[str] = Counter()
    for route in random.permutation(timetable.runs.route_id.unique().tolist())[:most_routes]:
        problem = one_route(timetable, route)
        outcomes["routes"] += 1
        for hours in (WHOLE_DAY, PEAK):
            try:
                outcomes += check_every_edit(problem, hours, random)
            except (AssertionError, TypeError, AttributeError):
                print(f"{name}, route {route}, hours {hours}:\n{traceback.format_exc(-1)}")
                outcomes["WRONG"] += 1
    print(f"{name}: {dict(outcomes)}", flush=True)
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", default=list(DATES))
    parser.add_argument("--routes", type=int, help="a seeded sample of this many routes from each feed")
    arguments = parser.parse_args()
    sys.exit(sum(check_feed(name, arguments.routes)["WRONG"] for name in arguments.feeds) > 0)
