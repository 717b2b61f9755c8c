"""Geneva's modelled loads beside its counted ones, and the time that its whole day takes."""

import sys
import tempfile
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from measure import GTFS_SEAT, SHARED, Scores, run

import gtfs_seat as gs

FIRST, LAST = 7 * 3600, 9 * 3600


def beside_counts(**params: object) -> pd.DataFrame:
    """The morning's trip segments, with their `load` and the `count`."""
    segments = gs.assign(cases.GENEVA_MORNING.problem(**params)).trip_segments
    counted = pd.read_csv(SHARED / "cases" / "geneva" / "loads.csv.gz", dtype={"trip_id": str})
    segments = segments[(segments["departure_seconds"] >= FIRST) & (segments["departure_seconds"] < LAST)]
    return segments.merge(counted.rename(columns={"load": "count"}), on=["trip_id", "stop_sequence"])


def percent_error(modelled: pd.Series, counted: pd.Series) -> float:
    return float(100 * np.abs(modelled - counted).sum() / counted.sum())


def main() -> int:
    scores, rows = Scores(), beside_counts()
    scores.at_most(
        "error by run and segment, 07:00 to 09:00, %", percent_error(rows["load"], rows["count"]), 34
    )
    hour = rows["departure_seconds"] // 3600
    means = rows.groupby(["route_id", "from_stop_id", "to_stop_id", hour])["count"].transform("mean")
    scores.note("the same for the counted hourly means, %", f"{percent_error(means, rows['count']):.1f}")
    other = beside_counts(**{"solver.sample": 1})
    scores.note(
        "another sample of riders against the first, %", f"{percent_error(other['load'], rows['load']):.1f}"
    )
    with tempfile.TemporaryDirectory() as folder:
        day = run([*GTFS_SEAT, "assign", *cases.GENEVA.arguments(), "--out", Path(folder) / "day.gpkg"])
    scores.at_most("whole day, seconds", day.seconds, 20)
    scores.at_most("whole day, MB", day.megabytes, 3000, ",.0f")
    return int(scores.missed)


if __name__ == "__main__":
    sys.exit(main())
