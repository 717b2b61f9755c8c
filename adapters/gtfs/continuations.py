"""Where riders may stay in their seats from one run into the next.

A run continues as at most one other, and is continued from at most one. Linked trips of type 4 join if one
ends where the other starts, and those of type 5 never. Otherwise the next run of the same block joins if
riders would plausibly stay.
"""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.blocks import BESIDE, block_neighbours, cannot_follow, metres_apart
from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.positions import STATION_METRES
from gtfs_seat.adapters.gtfs.table import examples
from gtfs_seat.network.ids import among

LONGEST_LAYOVER = 15 * 60  # seconds that riders would sit through
LONGEST_CHAIN = 200  # segments joined by block; a chain's cost to solve grows with the square of its length
OVERNIGHT = 12 * 3600  # the longest wait for a linked trip of the next service day


def continuations(feed: Feed, runs: pd.DataFrame, calls: pd.DataFrame, linked: pd.DataFrame) -> np.ndarray:
    """The row of the run that each run continues as, or -1."""
    onward = np.full(len(runs), -1)
    if len(linked):
        _join_linked(feed, runs, calls["stop"].to_numpy(), linked, onward)
    if not (runs["block_id"] != "").any():
        return onward
    before, after = block_neighbours(runs)
    trip_id = runs["trip_id"].to_numpy()
    stated = pd.MultiIndex.from_arrays([trip_id[before], trip_id[after]]).isin(
        pd.MultiIndex.from_frame(linked[["from_trip_id", "to_trip_id"]])
    )
    free = ~stated & (onward[before] < 0) & ~np.isin(after, onward)
    before, after = before[free], after[free]
    stays = _riders_would_stay(feed.stops, runs, calls["stop"].to_numpy(), before, after)
    _join_blocks(feed, runs, before[stays], after[stays], onward)
    return onward


def _join_linked(
    feed: Feed, runs: pd.DataFrame, stop: np.ndarray, linked: pd.DataFrame, onward: np.ndarray
) -> None:
    trips = ["from_trip_id", "to_trip_id"]
    pairs = linked[linked.groupby(trips)["stay_on"].transform("all")]
    if pairs.empty:
        return
    times = runs[["trip_id", "ago", "start", "end"]].assign(row=runs.index)
    arriving = pairs.merge(times.add_prefix("from_"), on="from_trip_id").sort_values(
        "from_end", kind="stable"
    )
    leaving = times.add_prefix("to_").sort_values("to_start", kind="stable")
    # A trip may repeat, so each of its runs looks for the first run of the other that leaves after it.
    found = pd.merge_asof(
        arriving, leaving, left_on="from_end", right_on="to_start", by="to_trip_id", direction="forward"
    ).dropna(subset="to_row")
    found["wait"] = found["to_start"] - found["from_end"]
    same_day = found["to_ago"] == found["from_ago"]
    # Runs that take no time could otherwise continue as each other for ever.
    moves_on = (found["to_end"] > found["from_start"]) | (found["to_row"] > found["from_row"])
    found = found[(same_day | (found["wait"] <= OVERNIGHT)) & moves_on].sort_values("wait", kind="stable")
    found = found[_meet_end_to_end(feed, runs, stop, found)]
    taken = np.zeros(len(runs), bool)
    for before, after in found[["from_row", "to_row"]].to_numpy(np.int64).tolist():
        if onward[before] < 0 and not taken[after]:
            onward[before], taken[after] = after, True

    trip_id, today = runs["trip_id"].to_numpy(), runs.loc[runs["ago"] == 0, "trip_id"]
    joined = pd.MultiIndex.from_arrays([trip_id[onward >= 0], trip_id[onward[onward >= 0]]])
    pairs = pairs[among(pairs["from_trip_id"], today) & among(pairs["to_trip_id"], today)]
    left = pairs[~pd.MultiIndex.from_frame(pairs[trips]).isin(joined)].drop_duplicates(trips)
    if len(left):
        message = (
            f"{len(left):,} in-seat transfer(s) became ordinary changes, as the vehicle splits or merges, "
            "the first trip does not end where the second starts, or the second leaves too soon: "
            f"from {examples(left['from_trip_id'])}."
        )
        feed.source.log.add("warning", message, feed.tables["transfers"].file, code="bad_block")


def _meet_end_to_end(feed: Feed, runs: pd.DataFrame, stop: np.ndarray, found: pd.DataFrame) -> np.ndarray:
    """Whether the first of each two linked runs ends where the second starts, and not along its way."""
    before, after = (found[f"{side}_row"].to_numpy(np.int64) for side in ("from", "to"))
    first, last = runs["first"].to_numpy(), runs["last"].to_numpy()
    ends, starts = stop[last[before]], stop[first[after]]
    meet = ~cannot_follow(feed, runs, before, after)
    ids = pd.Index(feed.stops["stop_id"])
    for side, terminus in (("from", ends), ("to", starts)):
        named = ids.get_indexer(found[f"{side}_stop_id"])
        meet &= (named < 0) | ~(metres_apart(feed.stops, named, terminus) > BESIDE)
    for link in np.flatnonzero(meet & (metres_apart(feed.stops, ends, starts) > STATION_METRES)):
        one, other = (stop[first[run] : last[run]][1:] for run in (before[link], after[link]))
        meet[link] = starts[link] not in one and ends[link] not in other
    return meet


def _riders_would_stay(
    stops: pd.DataFrame, runs: pd.DataFrame, stop: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """The next run leaves soon, from the same place, and does not simply go back."""

    def beside(call: np.ndarray, other_call: np.ndarray) -> np.ndarray:
        return metres_apart(stops, stop[call], stop[other_call]) <= BESIDE

    first, last, start, end, route, direction = (
        runs[name].to_numpy() for name in ("first", "last", "start", "end", "route_id", "direction_id")
    )
    layover = start[after] - end[before]
    is_loop = beside(first[before], last[before])
    returns = beside(first[before], last[after]) & ~is_loop
    opposite = (direction[before] + direction[after] == 1) & ~is_loop
    retraces = beside(last[before] - 1, first[after] + 1) & ~is_loop
    turns_back = returns | ((route[before] == route[after]) & (opposite | retraces))
    return (layover >= 0) & (layover <= LONGEST_LAYOVER) & beside(last[before], first[after]) & ~turns_back


def _join_blocks(
    feed: Feed, runs: pd.DataFrame, before: np.ndarray, after: np.ndarray, onward: np.ndarray
) -> None:
    segments = (runs["last"] - runs["first"]).to_numpy()
    chain, cut = segments.copy(), 0
    start, end = runs["start"].to_numpy(), runs["end"].to_numpy()
    for one, other in zip(before.tolist(), after.tolist(), strict=True):
        if chain[one] + segments[other] > LONGEST_CHAIN and chain[one] > segments[one]:
            cut += 1
        elif end[other] > start[one] or other > one:
            onward[one] = other
            chain[other] += chain[one]
    if len(before):
        message = (
            f"Riders may stay on board at {len(before) - cut:,} place(s) where a block's next trip goes on."
        )
        if cut:
            message += f" At {cut:,} more they change, to keep chains within {LONGEST_CHAIN} segments."
        feed.source.log.add("info", message, feed.tables["trips"].file, code="read_as")
