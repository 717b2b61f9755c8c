"""Write Larkhaven's made-up counts, from an assignment of its demand.

Run `python sample_feeds/town/make_counts.py` after `make_town.py`. Each day draws whole riders from the
assignment's journeys. As on a real network, some runs have no counter, and the counters miss a few riders.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_seat as gs

SEED = 7
DAYS = ("2026-04-14", "2026-04-15", "2026-04-16")
SHARE_OF_RUNS_COUNTED = 0.6
SHARE_OF_RIDERS_SEEN = {"boardings": 0.99, "alightings": 0.96}


def one_day(result: gs.Result, chance: np.random.Generator) -> pd.DataFrame:
    segments, rides = result.trip_segments, result.rides
    riders = chance.poisson(result.journeys["riders"])[rides["journey"]]
    leaving = {"trip_id": "trip_id", "stop_sequence": "stop_sequence", "from_stop_id": "stop_id"}
    reaching = {"trip_id": "trip_id", "to_stop_sequence": "stop_sequence", "to_stop_id": "stop_id"}
    ends = []
    for measure, segment, columns in (
        ("boardings", "first_segment", leaving),
        ("alightings", "last_segment", reaching),
    ):
        passed = np.bincount(rides[segment], riders, len(segments)).astype(int)
        seen = chance.binomial(passed, SHARE_OF_RIDERS_SEEN[measure])
        ends.append(segments[list(columns)].rename(columns=columns).assign(**{measure: seen}))
    calls = pd.concat(ends).groupby(list(leaving.values()), as_index=False).sum()
    trips = calls["trip_id"].unique()
    counted = trips[chance.random(len(trips)) < SHARE_OF_RUNS_COUNTED]
    return calls[calls["trip_id"].isin(counted)].astype(dict.fromkeys(SHARE_OF_RIDERS_SEEN, int))


def make_counts(folder: Path) -> None:
    result = gs.assign(
        folder / "gtfs", demand=folder / "demand.csv", capacity=folder / "capacity.csv", date=DAYS[1]
    )
    chance = np.random.default_rng(SEED)
    days = pd.concat({day: one_day(result, chance) for day in DAYS}, names=["date", None])
    days.reset_index("date").to_csv(folder / "counts.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    make_counts(Path(__file__).parent)
