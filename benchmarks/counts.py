"""How well demand estimated from counts matches them, on the shared cases.

    python benchmarks/counts.py [geneva] [mbta-rail] [bart] [wilsonville] [held-out]

Each table is estimated by the command and assigned afresh. An error is the sum of |modelled - counted| over
the sum counted, and is worked out here, without the product's own `validate`.
"""

import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
from measure import GTFS_SEAT, SHARED, Measured, Scores, run

import gtfs_seat as gs

CASES = SHARED / "cases"
IDS = dict.fromkeys(("trip_id", "route_id", "stop_id"), str)
MBTA_ALIASES = """name,stop_id
Dedham Corp Center,Dedham Corporate Center
Porter Square,Porter
Littleton/Rte 495,Littleton/Route 495
"""
BART_TRIP_KM = 23.65


def error(modelled: pd.Series, counted: pd.Series) -> float:
    return 100 * modelled.sub(counted, fill_value=0).abs().sum() / counted.sum()


def inputs(case: str, date: str) -> dict[str, Any]:
    capacity = CASES / case / "capacity.csv"
    return {"date": date} | ({"capacity": capacity} if capacity.exists() else {})


def estimate(case: str, date: str, out: Path, *options: object) -> Measured:
    given = [word for name, value in inputs(case, date).items() for word in (f"--{name}", value)]
    return run([*GTFS_SEAT, "estimate", CASES / case / "gtfs.zip", *given, *options, "--out", out])


def beside_loads(result: gs.Result, loads: Path) -> pd.DataFrame:
    """The segments that leave from 07:00 to 19:00, with their `counted` loads."""
    counted = pd.read_csv(loads, dtype=IDS).rename(columns={"load": "counted"})
    rows = (
        pd.DataFrame(result.trip_segments)
        .drop(columns="counted")
        .merge(counted, on=["trip_id", "stop_sequence"])
    )
    return rows.assign(hour=rows["departure_seconds"] // 3600).query("7 <= hour < 19")


def geneva(scores: Scores, folder: Path) -> None:
    case, demand = CASES / "geneva", folder / "geneva.csv"
    measured = estimate("geneva", "2012-10-02", demand, "--counts", case / "counts.csv.gz")
    scores.at_most("geneva: seconds to estimate", measured.seconds, 300)
    scores.at_most("geneva: megabytes", measured.megabytes, 4000, ",.0f")
    first = beside_loads(
        gs.assign(case / "gtfs.zip", demand=demand, **inputs("geneva", "2012-10-02")), case / "loads.csv.gz"
    )
    keys = ["route_id", "direction_id", "from_stop_id", "hour"]
    hours = first.groupby(keys)[["load", "counted"]].sum()
    scores.at_most("geneva: % error by route, stop and hour", error(hours["load"], hours["counted"]), 5)
    scores.note("geneva: % error by run", f"{error(first['load'], first['counted']):.1f}")
    result = gs.assign(case / "next-day" / "gtfs.zip", demand=demand, **inputs("geneva", "2012-10-03"))
    second = beside_loads(result, case / "next-day" / "loads.csv.gz")
    hours = second.groupby(keys)[["load", "counted"]].sum()
    scores.note(
        "geneva, next day: % error by route, stop and hour", f"{error(hours['load'], hours['counted']):.1f}"
    )
    second = second.join(first.groupby(keys)["counted"].mean().rename("mean"), on=keys).dropna(subset="mean")
    by_means = error(second["mean"], second["counted"])
    scores.at_most(
        "geneva, next day: % error by run, against hourly means",
        error(second["load"], second["counted"]),
        by_means,
    )


def mbta_peak_loads(folder: Path, *options: object) -> pd.DataFrame:
    case, demand, aliases = CASES / "mbta-rail", folder / "mbta.csv", folder / "aliases.csv"
    aliases.write_text(MBTA_ALIASES, encoding="utf-8")
    estimate(
        "mbta-rail",
        "2024-10-16",
        demand,
        "--counts",
        case / "counts-as-published.csv.gz",
        "--aliases",
        aliases,
        *options,
    )
    result = gs.assign(case / "gtfs.zip", demand=demand, **inputs("mbta-rail", "2024-10-16"))
    counted = pd.read_csv(case / "counts.csv", dtype=IDS).groupby("trip_id")["average_load"].max()
    return pd.DataFrame(
        {"load": result.vehicle_runs.set_index("trip_id")["peak_load"], "counted": counted}
    ).fillna(0)


def mbta_rail(scores: Scores, folder: Path) -> None:
    peaks = mbta_peak_loads(folder)
    scores.at_most("mbta-rail: % error of each train's peak load", error(peaks["load"], peaks["counted"]), 3)


def held_out(scores: Scores, folder: Path) -> None:
    mbta_peak_loads(folder, "--hold-out", 20, "--fit", folder / "fit.gpkg")
    counts = gs.read_fit(folder / "fit.gpkg").counts.query("measure == 'load' and use == 'held out'")
    peaks = counts.groupby("run_id")[["modelled", "counted"]].max()
    scores.note(
        "mbta-rail, a fifth held out: % error of their peak loads",
        f"{error(peaks['modelled'], peaks['counted']):.1f}",
    )


def bart(scores: Scores, folder: Path) -> None:
    case, demand = CASES / "bart", folder / "bart.csv"
    estimate("bart", "2016-03-31", demand, "--counts", case / "gates.csv", "--trip-km", BART_TRIP_KM)
    capacity = pd.read_csv(case / "capacity.csv", dtype=IDS)
    longer = pd.concat([capacity, pd.DataFrame({"route_id": ["01"], "seats": 660, "standing": 672})])
    loads, cuts, hours = [], [], []
    for table in (demand, case / "demand.csv.gz"):
        base, changed = (
            gs.assign(case / "gtfs.zip", demand=table, capacity=each, date="2016-03-31")
            for each in (capacity, longer)
        )
        segments = base.trip_segments
        loads.append(
            segments.groupby(["from_stop_id", "to_stop_id", segments["departure_seconds"] // 3600])[
                "load"
            ].sum()
        )
        hours.append(base.totals()["standing_hours"])
        cuts.append(100 * (1 - changed.totals()["standing_hours"] / hours[-1]))
    scores.at_most("bart: % error by link and hour", error(*loads), 8)
    scores.note("bart: hours standing, estimated and real", "{:,.0f} {:,.0f}".format(*hours))
    scores.note("bart: % cut by 12-car trains on 01, estimated and real", "{:.1f} {:.1f}".format(*cuts))
    scores.at_most("bart: points between those cuts", abs(cuts[0] - cuts[1]), 5)


def wilsonville(scores: Scores, folder: Path) -> None:
    feed, demand = CASES / "wilsonville" / "gtfs.zip", folder / "wilsonville.csv"
    estimate("wilsonville", "2025-03-18", demand)
    boardings = gs.assign(feed, demand=demand, date="2025-03-18").totals()["boardings"]
    with zipfile.ZipFile(feed) as archive:
        counts = pd.read_csv(archive.open("board_alight.txt"), dtype={"service_date": str}).drop_duplicates()
    weekdays = counts[pd.to_datetime(counts["service_date"]).dt.day_of_week < 5]
    # A run without counts on some day is not an empty run.
    mean = weekdays.groupby(["trip_id", "service_date"])["boardings"].sum().groupby("trip_id").mean().sum()
    scores.note("wilsonville: boardings, modelled and counted", f"{boardings:.0f} {mean:.0f}")
    scores.at_most("wilsonville: % from the weekday mean", abs(100 * boardings / mean - 100), 3)


BENCHMARKS = {
    each.__name__.replace("_", "-"): each for each in (geneva, mbta_rail, held_out, bart, wilsonville)
}

if __name__ == "__main__":
    scores = Scores()
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or BENCHMARKS:
            BENCHMARKS[name](scores, Path(scratch))
    sys.exit(scores.missed)
