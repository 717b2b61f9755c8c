"""Identical runs. Each adds its own capacity, which is right only if a second vehicle really runs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.table import Log
from gtfs_seat.model.timetable import Timetable, service_day
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.patterns import find_patterns, run_bounds

SPOT_DECIMALS = 5  # of a degree, which is about a metre


def check_duplicates(timetable: Timetable, feed_of_run: np.ndarray, merge: bool, log: Log) -> Timetable:
    """Name the runs that repeat another, and leave them out if `merge`."""
    original = _originals(timetable, feed_of_run)
    run_id = timetable.runs["run_id"]
    copies = np.flatnonzero(original != np.arange(len(original)))
    if not len(copies):
        return timetable
    today = copies[service_day(run_id.iloc[copies]) == 0]
    named = today if len(today) else copies
    pairs = listed((f"{run_id.iloc[run]!r} repeats {run_id.iloc[original[run]]!r}" for run in named), 3)
    what = f"{counted(len(named), 'run')} with the same route, stops and times as another"
    if merge:
        log.add("info", f"Left out {what}: {pairs}.", code="duplicate_run")
        return _without_copies(timetable, original)
    message = (
        f"Found {what}: {pairs}. Each was kept, and adds its capacity. If only one vehicle runs, "
        "give --merge-duplicates."
    )
    log.add("warning", message, code="duplicate_run")
    return timetable


def _originals(timetable: Timetable, feed_of_run: np.ndarray) -> np.ndarray:
    """For each run, the first that is identical to it. Two feeds are compared by names and positions."""
    runs, stops, routes = timetable.runs, timetable.stops, timetable.routes.set_index("route_id")
    original = _first_alike(timetable, runs["route_id"], np.arange(len(stops)))
    if len(np.unique(feed_of_run)) > 1:
        name = routes["route_short_name"].where(routes["route_short_name"] != "", routes["route_long_name"])
        spot = stops[["lon", "lat"]].round(SPOT_DECIMALS).groupby(["lon", "lat"]).ngroup().to_numpy()
        elsewhere = _first_alike(timetable, runs["route_id"].map(name), spot)
        original = np.where(feed_of_run[elsewhere] != feed_of_run, elsewhere, original)
    return original


def _first_alike(timetable: Timetable, route: pd.Series, place: np.ndarray) -> np.ndarray:
    calls = timetable.calls
    bounds = run_bounds(calls["run"].to_numpy(), len(route))
    stop, arrival, departure = (calls[name].to_numpy() for name in ("stop", "arrival", "departure"))
    outline = pd.DataFrame(
        {
            "route": route,
            "origin": place[stop[bounds[:-1]]],
            "start": departure[bounds[:-1]],
            "end": arrival[bounds[1:] - 1],
        }
    )
    first = np.arange(len(route))
    alike = np.flatnonzero(outline.duplicated(keep=False))
    if len(alike):
        rows = np.flatnonzero(np.isin(calls["run"], alike))
        values = calls.iloc[rows].assign(stop=place[stop[rows]]).drop(columns=["run", "stop_sequence"])
        start, end = np.searchsorted(rows, bounds[alike]), np.searchsorted(rows, bounds[alike + 1])
        pattern, examples = find_patterns(values.to_numpy(np.int64), start, end, route.to_numpy()[alike])
        first[alike] = alike[examples[pattern]]
    return first


def _without_copies(timetable: Timetable, original: np.ndarray) -> Timetable:
    """The run that is kept takes over its copies' in-seat transfers, and their transfer rules."""
    runs, calls, rules = timetable.runs, timetable.calls, timetable.transfers
    kept = original == np.arange(len(original))
    onward = pd.Index(runs["run_id"]).get_indexer(runs["continues_as"])
    joins = pd.DataFrame({"before": original, "after": original[onward], "is_copy": ~kept})[onward >= 0]
    joins = joins.sort_values("is_copy", kind="stable").drop_duplicates("before").drop_duplicates("after")
    continues_as = np.full(len(runs), "", object)
    continues_as[joins["before"]] = runs["run_id"].to_numpy()[joins["after"]]

    trip_id = runs["trip_id"].to_numpy()
    heirs = dict(zip(trip_id[~kept], trip_id[original[~kept]], strict=True))
    heirs = {trip: heirs[trip] for trip in heirs.keys() - set(trip_id[kept])}
    trips = {name: rules[name].map(heirs).fillna(rules[name]) for name in ("from_trip_id", "to_trip_id")}
    calls = calls[kept[calls["run"]]].reset_index(drop=True)
    return replace(
        timetable,
        runs=runs.assign(continues_as=pd.array(continues_as, "str"))[kept].reset_index(drop=True),
        calls=calls.assign(run=(np.cumsum(kept, dtype=np.int32) - 1)[calls["run"]]),
        transfers=rules.assign(**trips).astype(rules.dtypes),
    )
