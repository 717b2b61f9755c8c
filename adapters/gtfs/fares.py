"""A feed's fares, as the price of each ride on one vehicle.

Discounts for changing cannot be priced ride by ride, so they are left out, and the user is told.
"""

from collections import defaultdict
from itertools import accumulate
from operator import or_

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.fare_rules import Tariff, read_tariff
from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.region import Ids
from gtfs_seat.adapters.gtfs.table import Log, examples
from gtfs_seat.model.problem import COLUMNS
from gtfs_seat.model.timetable import Timetable, empty_table
from gtfs_seat.network.patterns import find_patterns, run_bounds

NOT_APPLIED = {
    "fare_transfer_rules.txt": "Each ride pays in full, with no discount for changing.",
    "fare_leg_join_rules.txt": "Each ride pays on its own, also where several would count as one.",
    "fare_periods_ft.txt": "Fares are the same all day.",
    "fare_transfer_rules_ft.txt": "Each ride pays in full, with no discount for changing.",
}
RIDE = ["route_id", "from_stop", "to_stop"]


def read_ride_fares(
    feeds: dict[str, Feed], timetables: dict[str, Timetable], ids: Ids, log: Log
) -> pd.DataFrame:
    tables, currencies = [empty_table(COLUMNS["fares"])], set()
    for name, feed in feeds.items():
        files = feed.source.files
        tariff = read_tariff(feed, timetables[name].date)
        log.stop_on_errors()
        if tariff is None:
            log.add(
                "warning",
                "The feed has no fares, so its rides are free.",
                files.title,
                code="fare_not_charged",
            )
            continue
        for file, effect in NOT_APPLIED.items():
            if files.has(file) and len(files.read(file).strip().splitlines()) > 1:
                log.add(
                    "warning",
                    f"These rules were not applied. {effect}",
                    files.label(file),
                    code="fare_not_charged",
                )
        currencies |= tariff.currencies - {""}
        tables.append(ids.rename(name, _fare_table(feed, timetables[name], tariff)))
        if tariff.undercut:
            message = (
                f"Not applied where a cheaper fare also fits the ride: {examples(sorted(tariff.undercut))}."
            )
            log.add("warning", message, files.title, code="fare_not_charged")
    if len(currencies) > 1:
        message = (
            f"Fares are in several currencies ({examples(sorted(currencies))}). Give a fares table instead."
        )
        log.add("error", message, code="ambiguous")
    return pd.concat(tables, ignore_index=True).astype(COLUMNS["fares"])


def _fare_table(feed: Feed, timetable: Timetable, tariff: Tariff) -> pd.DataFrame:
    """A row with no stops for a route with one price, and one for every other ride."""
    rides = _priced_rides(timetable, tariff).groupby(RIDE, as_index=False).min()
    own = rides[~rides["through"]]
    unpriced = own[own["fare"].isna()]
    if len(unpriced):
        message = (
            f"No fare covers {len(unpriced):,} of the {len(own):,} rides between stops, so they are free. "
            f"They are on routes {examples(unpriced['route_id'])}."
        )
        feed.source.log.add("warning", message, feed.source.files.title, code="fare_not_charged")
    by_route = own["fare"].fillna(-1).groupby(own["route_id"]).agg(["min", "max"])
    flat = by_route.loc[(by_route["min"] == by_route["max"]) & (by_route["min"] >= 0), "min"]
    is_flat = rides["fare"] == rides["route_id"].map(flat)
    listed = rides[rides["fare"].notna() & ~is_flat]
    stop_id = timetable.stops["stop_id"].to_numpy()
    return pd.DataFrame(
        {
            "route_id": np.r_[flat.index, listed["route_id"]],
            "from_stop_id": np.r_[[""] * len(flat), stop_id[listed["from_stop"]]],
            "to_stop_id": np.r_[[""] * len(flat), stop_id[listed["to_stop"]]],
            "fare": np.r_[flat, listed["fare"]],
        }
    ).astype(COLUMNS["fares"])


def _priced_rides(timetable: Timetable, tariff: Tariff) -> pd.DataFrame:
    """Every possible ride, at the boarding route's fare. It is `through` if it ends on a later run."""
    runs, calls = timetable.runs, timetable.calls
    bounds = run_bounds(calls["run"].to_numpy(), len(runs))
    stops = calls[["stop", "pickup", "drop_off"]].to_numpy(np.int32)
    route_id = runs["route_id"].to_numpy()
    pattern, first_run = find_patterns(stops, bounds[:-1], bounds[1:], route_id)
    onward = pd.Index(runs["run_id"]).get_indexer(runs["continues_as"])

    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for chain in _chains(pattern, onward):
        parts = [stops[bounds[run] : bounds[run + 1]] for run in first_run[list(chain)]]
        stop, pickup, drop_off = np.concatenate(parts).T
        route, own = route_id[first_run[chain[0]]], len(parts[0])
        possible = np.triu(np.outer(pickup[: own - 1], drop_off), 1)
        board, leave = np.nonzero(possible)
        fare = _prices(tariff, route, [tariff.zone_of_stop[row] for row in stop], board, leave)
        through = leave >= own
        # Staying aboard onto a route with other fares is left to the rule for joined runs.
        routes = route_id[first_run[list(chain)]]
        same_fares = np.repeat([tariff.same_fares(route, other) for other in routes], [len(p) for p in parts])
        keep = np.logical_and.accumulate(same_fares)[leave]
        values = np.full(len(board), route, object), stop[board], stop[leave], fare, through
        for name, value in zip([*RIDE, "fare", "through"], values, strict=True):
            columns[name].append(value[keep])
    kinds = dict(zip([*RIDE, "fare", "through"], ["str", "int64", "int64", "float64", "bool"], strict=True))
    if not columns:
        return empty_table(kinds)
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()}).astype(kinds)


def _chains(pattern: np.ndarray, onward: np.ndarray) -> list[tuple[int, ...]]:
    """For each run, its pattern and those that riders can stay aboard for until one comes round again."""
    chains = set()
    patterns, following = pattern.tolist(), onward.tolist()
    for run, first in enumerate(patterns):
        chain = [first]
        while (run := following[run]) >= 0 and len(set(chain)) == len(chain):
            chain.append(patterns[run])
        chains.add(tuple(chain))
    return sorted(chains)


def _prices(
    tariff: Tariff, route: str, zones: list[frozenset[str]], board: np.ndarray, leave: np.ndarray
) -> np.ndarray:
    if tariff.counts_zones_passed:
        passed = [list(accumulate(zones[first:], or_)) for first in range(len(zones))]
        rides = zip(board.tolist(), leave.tolist(), strict=True)
        return np.array([tariff.price(route, zones[i], zones[j], passed[i][j - i]) for i, j in rides], float)
    distinct = {zone: number for number, zone in enumerate(dict.fromkeys(zones))}
    code, named = np.array([distinct[zone] for zone in zones]), list(distinct)
    pairs, which = np.unique(code[board] * len(named) + code[leave], return_inverse=True)
    ends = (divmod(pair, len(named)) for pair in pairs.tolist())
    return np.array([tariff.price(route, named[i], named[j], frozenset()) for i, j in ends], float)[which]
