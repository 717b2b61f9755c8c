"""transfers.txt: rules for changing between stops, and trips that one vehicle runs in turn."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.pathways import platform_walks
from gtfs_seat.adapters.gtfs.stops import STATION, STOP
from gtfs_seat.adapters.gtfs.table import Table
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.timetable import COLUMNS, empty_table
from gtfs_seat.network.changes import PAIR, SCOPE

RECOMMENDED, TIMED, MINIMUM_TIME, FORBIDDEN, STAY_ON, GET_OFF = range(6)
SIDES = ("from", "to")
LINKED = {
    "from_trip_id": "str",
    "to_trip_id": "str",
    "from_stop_id": "str",
    "to_stop_id": "str",
    "stay_on": "bool",
}
# The reference's order of specificity, by what each side names: nothing, a route or a trip.
RANK = np.array([[1, 2, 4], [2, 3, 5], [4, 5, 6]])


def read_transfers(feed: Feed, walk: Walk) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The timetable's transfers, and the linked trips with the columns `LINKED`."""
    table = feed.tables["transfers"]
    if not len(table) and not len(feed.tables["pathways"]):
        return empty_table(COLUMNS["transfers"]), empty_table(LINKED)
    for side in SIDES:
        table = table.drop_unknown(f"{side}_route_id", feed.routes["route_id"], "routes.txt", optional=True)
        table = table.drop_unknown(f"{side}_trip_id", feed.trips["trip_id"], "trips.txt", optional=True)
    kind = table.choice("transfer_type", GET_OFF)
    table, links = table.take(kind < STAY_ON), table.take(kind >= STAY_ON)

    unnamed = links.blank("from_trip_id") | links.blank("to_trip_id")
    links.report(
        unnamed,
        "warning",
        "transfer_type",
        "Dropped {rows} of type 4 or 5 that lack a trip.",
        code="bad_transfer",
    )
    linked = links.frame(*list(LINKED)[:-1]).assign(stay_on=kind[kind >= STAY_ON] == STAY_ON)

    walks = platform_walks(feed.tables["pathways"], feed.locations, walk)
    walks = walks.assign(rank=0, **dict.fromkeys(SCOPE, ""))
    rules = pd.concat([_rules(table, kind[kind < STAY_ON], feed), walks])
    return one_rule_each(rules.astype(COLUMNS["transfers"])), linked[~unnamed]


def one_rule_each(rules: pd.DataFrame) -> pd.DataFrame:
    """For each pair of stops, routes and trips, the rule of highest rank, and of those the slowest."""
    # A recommendation that gives no time leaves a known walk in force.
    says_nothing = rules["minutes"].isna() & (rules[SCOPE] == "").all(axis=1)
    rules = rules.assign(order=rules["rank"].where(~says_nothing, -1))
    rules = rules.sort_values(["order", "minutes"], na_position="first").drop_duplicates(
        PAIR + SCOPE, keep="last"
    )
    return rules.sort_values(PAIR + SCOPE, ignore_index=True)[list(COLUMNS["transfers"])]


def _rules(table: Table, kind: np.ndarray, feed: Feed) -> pd.DataFrame:
    seconds = table.numbers("min_transfer_time", blank=np.nan)
    message = "Type 2 gives no time in {rows}, so the walking time was used."
    table.report(
        (kind == MINIMUM_TIME) & np.isnan(seconds),
        "warning",
        "min_transfer_time",
        message,
        code="bad_transfer",
    )
    rules = table.frame("from_stop_id", "to_stop_id", *SCOPE)
    rules["minutes"] = np.select([kind == TIMED, kind == FORBIDDEN], [0, np.inf], seconds / 60)
    named, known = [], np.ones(len(table), bool)
    for side in SIDES:
        has_trip = ~table.blank(f"{side}_trip_id")
        rules.loc[has_trip, f"{side}_route_id"] = ""
        named.append(np.where(has_trip, 2, ~table.blank(f"{side}_route_id")))
        unknown = known & (table.find(f"{side}_stop_id", feed.stops["stop_id"]) < 0)
        table.drop(
            unknown, f"{side}_stop_id", "whose stop is not a stop or station in stops.txt", code="unknown_id"
        )
        known &= ~unknown
    rank = RANK[named[0], named[1]]
    rules["rank"] = np.where((rank == 1) & (table.choice("is_walk", 1) == 1), 0, rank)

    rules["stations"] = 0
    for side in SIDES:
        platforms = _platforms(feed.stops).add_prefix(f"{side}_")
        rules = rules.merge(platforms, on=f"{side}_stop_id")
        rules["stations"] += rules[f"{side}_is_station"]
    # A rule for a platform beats one for its whole station.
    return rules[rules["stations"] == rules.groupby(PAIR + SCOPE)["stations"].transform("min")]


def _platforms(stops: pd.DataFrame) -> pd.DataFrame:
    """The stops that each `stop_id` stands for."""
    platforms = stops[stops["location_type"] == STOP]
    inside = platforms[platforms["parent_station"] != ""]
    return pd.DataFrame(
        {
            "stop_id": pd.concat([platforms["stop_id"], inside["parent_station"]], ignore_index=True),
            "stop": np.r_[platforms.index, inside.index],
            "is_station": np.repeat([STOP, STATION], [len(platforms), len(inside)]),
        }
    )
