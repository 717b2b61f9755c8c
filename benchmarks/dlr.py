"""How well an OD table by period, spread by gate entries, gives the DLR's load by link and hour.

The reference is the link loads of TfL's NUMBAT for a Friday of 2018, which are modelled and not counted. The
error is the sum of |ours - TfL's| over the sum of TfL's. Give --flat to see it without the profile as well.
"""

import sys

import pandas as pd
from measure import SHARED, Scores

import gtfs_seat as gs
from gtfs_seat.model.clock import HOUR

DLR = SHARED / "cases" / "dlr"
HOURS = range(6, 21)
KEYS = ["from_stop_id", "to_stop_id", "hour"]


def reference() -> pd.Series:
    links = pd.read_csv(DLR / "link-loads.csv")
    links = links.rename(columns={"From Station (ASC)": KEYS[0], "To Station (ASC)": KEYS[1]})
    loads = links.melt(KEYS[:2], links.filter(regex=r"^\d{4}-").columns, "quarter", "load")
    return loads.assign(hour=loads["quarter"].str[:2].astype(int)).groupby(KEYS)["load"].sum()


def error(result: gs.Result) -> float:
    segments = result.trip_segments
    ours = segments.assign(hour=segments["departure_seconds"] // HOUR).groupby(KEYS)["load"].sum()
    both = pd.concat({"ours": ours, "theirs": reference()}, axis=1).fillna(0.0).reset_index()
    # The timetable is of 2024, whose trains pass West India Quay on their way from Westferry.
    changed = (both["from_stop_id"] == "WES") | both[KEYS[:2]].eq("WIQ").any(axis=1)
    both = both[~changed & both["hour"].isin(HOURS)]
    return 100 * (both["ours"] - both["theirs"]).abs().sum() / both["theirs"].sum()


def assigned(profile: bool) -> gs.Result:
    return gs.assign(
        DLR / "gtfs.zip",
        demand=DLR / "od.csv",
        profile=DLR / "entries.xlsx" if profile else None,
        window="depart",
        capacity=DLR / "capacity.csv",
        date="2024-01-26",
    )


if __name__ == "__main__":
    scores = Scores()
    if "--flat" in sys.argv:
        scores.note("dlr: error by link and hour, spread evenly (%)", f"{error(assigned(False)):.1f}")
    scores.at_most("dlr: error by link and hour, with the profile (%)", error(assigned(True)), 7)
    sys.exit(scores.missed)
