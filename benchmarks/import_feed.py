"""Times the import of Mexico City's feed for its morning peak, as a whole process.

python benchmarks/import_feed.py
"""

import csv
import io
import sys
import tempfile
import zipfile
from pathlib import Path

from measure import SHARED, run

FEED, DATE = SHARED / "feeds" / "mexico-city.zip", "2022-01-04"
TRIPS = 98_320  # on the date, once frequencies are expanded
SECONDS, MEGABYTES = 30, 3000

# The whole day is read and checked; then the peak's runs get their changes between stops and their lines.
IMPORT = """
import sys
import numpy as np
import gtfs_seat as gs
from gtfs_seat.network.changes import changes
from gtfs_seat.network.geometry import segment_lines

problem = gs.load_problem(sys.argv[1], date=sys.argv[2], demand=sys.argv[3])
timetable = problem.timetable
runs = timetable.calls.groupby("run")
peak = (runs["departure"].transform("first") <= 10 * 3600) & (runs["arrival"].transform("last") >= 6 * 3600)
call = np.flatnonzero(peak & timetable.calls["run"].duplicated(keep="last"))
changes(timetable, problem.parameters.walk, call)
segment_lines(timetable, call)
print(problem.facts["feed_trips"], problem.facts["feed_stop_times"], len(call))
"""
DEMAND = "origin,destination,trips,depart_from,depart_to\n{},{},1,06:00,10:00\n"


def two_stops() -> list[str]:
    with zipfile.ZipFile(FEED) as feed, io.TextIOWrapper(feed.open("stops.txt"), "utf-8-sig") as stops:
        return [row["stop_id"] for row in csv.DictReader(stops)][:2]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        demand = Path(folder, "demand.csv")
        demand.write_text(DEMAND.format(*two_stops()), encoding="utf-8")
        measured = run([sys.executable, "-c", IMPORT, FEED, DATE, demand])
    trips, stop_times, segments = map(int, measured.output.split()[-3:])
    print(
        f"Mexico City, {DATE}: {stop_times:,} stop times, and {segments:,} trip segments from 06:00 to 10:00"
    )
    figures = [
        (f"{trips:,} trips", f"{TRIPS:,}", trips == TRIPS),
        (f"{measured.seconds:.1f} s", f"under {SECONDS} s", measured.seconds < SECONDS),
        (f"{measured.megabytes:,.0f} MB", f"under {MEGABYTES:,} MB", measured.megabytes < MEGABYTES),
    ]
    for figure, target, met in figures:
        print(f"  {figure:<14} target {target:<16} {'ok' if met else 'MISSED'}")
    return int(not all(met for *_, met in figures))


if __name__ == "__main__":
    sys.exit(main())
