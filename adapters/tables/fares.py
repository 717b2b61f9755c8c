"""The user's table of fares for segments."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.tables.names import Names, feed_names
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.problem import COLUMNS
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import twins

KEY = ["route_id", "from_stop_id", "to_stop_id"]


def read_prices(table: Table) -> np.ndarray:
    table.need(*KEY, "fare")
    for name in KEY:
        table.ids(name)
    prices = table.numbers("fare")
    table.stop_on_errors()
    return prices


def segment_fares(table: Table, prices: np.ndarray, feed: FeedImport, stops: Names) -> pd.DataFrame:
    """A row for each segment that has a fare. A stop's row also prices twins that have none."""
    rows = pd.DataFrame(
        {
            "route_id": feed_names(feed, "route").column(table, "route_id"),
            **{name: stops.column(table, name) for name in KEY[1:]},
            "fare": prices,
            "line": table.cells.index,
        }
    ).dropna()
    fares = rows
    for name in KEY[1:]:
        fares = fares.merge(_same_places(feed.timetable.stops, rows[name], name), on=name)
    fares["inexact"] = sum((fares[name] != fares[f"{name}_twin"]).astype(int) for name in KEY[1:])
    fares = fares.drop(columns=KEY[1:]).rename(columns=lambda name: name.removesuffix("_twin"))
    fares = fares.merge(_segments(feed.timetable), on=KEY)
    idle = rows["line"][~rows["line"].isin(fares["line"])]
    message = "the route has no segment from here to {} on this date, so the fare is not charged."
    fix = " Give a row for each pair of consecutive stops."
    table.flag(table.cells.index.isin(idle), "to_stop_id", message + fix, "warning", code="fare_not_charged")
    fares = fares[fares["inexact"] == fares.groupby(KEY)["inexact"].transform("min")].sort_values("line")
    fares = fares.drop_duplicates([*KEY, "fare"])
    repeats = table.cells.index.isin(fares["line"][fares.duplicated(KEY)])
    table.flag(
        repeats, "fare", "an earlier row gives this segment another fare than {}. Keep one.", code="duplicate"
    )
    if fares.empty:
        table.note("error", "no row is a segment of this feed. Check its routes and stops.", code="no_rows")
    table.stop_on_errors()
    return fares[list(COLUMNS["fares"])].astype(COLUMNS["fares"]).reset_index(drop=True)


def _same_places(stops: pd.DataFrame, ids: pd.Series, name: str) -> pd.DataFrame:
    pairs = twins(stops, np.flatnonzero(among(stops["stop_id"], ids)))
    stop_id = stops["stop_id"].array
    return pd.DataFrame(
        {name: stop_id.take(pairs["row"].to_numpy()), f"{name}_twin": stop_id.take(pairs["stop"].to_numpy())}
    )


def _segments(timetable: Timetable) -> pd.DataFrame:
    run, stop = timetable.calls["run"].to_numpy(), timetable.calls["stop"].to_numpy()
    first = np.flatnonzero(run[:-1] == run[1:])
    route, route_id = pd.factorize(timetable.runs["route_id"])
    rows = pd.DataFrame(
        dict(zip(KEY, (route[run[first]], stop[first], stop[first + 1]), strict=True))
    ).drop_duplicates()
    ids = (route_id.array, timetable.stops["stop_id"].array, timetable.stops["stop_id"].array)
    return pd.DataFrame({name: each.take(rows[name].to_numpy()) for name, each in zip(KEY, ids, strict=True)})
