"""Which stop, route, direction and run each row of counts is about."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gtfs_seat.adapters.counts.days import trip_starts
from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.names import Names, index_of, loose
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.clock import DAY, parse_clock
from gtfs_seat.model.counts import ON_BOARD
from gtfs_seat.model.timetable import Timetable, service_day
from gtfs_seat.model.wording import listed
from gtfs_seat.network.patterns import spans
from gtfs_seat.network.places import twins

# How far a trip's start, or the time at a stop, may lie from the timetable's.
START_SECONDS = 180
STOP_SECONDS = 600
_SEVERAL = " | "
# GTFS suggests 0 for outbound and 1 for inbound.
_USUAL_DIRECTIONS = {"0": 0, "1": 1, "o": 0, "i": 1, "out": 0, "in": 1, "outbound": 0, "inbound": 1}


@dataclass(frozen=True)
class Network:
    """A timetable, with the names by which users may know its stops."""

    timetable: Timetable
    stops: Places

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The date's own runs, with their `start`."""
        runs, calls = self.timetable.runs, self.timetable.calls
        runs = runs.assign(run=runs.index, start=calls.groupby("run")["departure"].first())
        return runs[service_day(runs["run_id"]) == 0]

    @cached_property
    def calls(self) -> pd.DataFrame:
        """The calls of those runs, each with its row as `call` and its `position` along the run."""
        calls = self.timetable.calls
        calls = calls.assign(
            call=calls.index,
            position=calls.groupby("run").cumcount(),
            stop_id=self.timetable.stops["stop_id"].array.take(calls["stop"].to_numpy()),
        )
        return calls.merge(self.runs[["run", "run_id", "trip_id", "route_id", "direction_id"]], on="run")

    @cached_property
    def routes(self) -> Names:
        routes = self.timetable.routes
        ids = routes["route_id"].tolist()
        own = routes["route_id"].str.replace(r"^[^:]*:", "", regex=True).tolist()
        others = {
            f"{way} name": index_of(routes[f"route_{way}_name"], ids, loose) for way in ("short", "long")
        }
        return Names("route", index_of(ids, ids), {"id": index_of(own, ids, loose), **others})


def match_places(table: Table, network: Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's `place` and `to_place`, NaN if unknown; and the `stop_id` of each `place`.

    A place's own stops are `exact`. The others count as the same spot, and have no count of their own.
    """
    columns = {"place": "from_stop_id" if "from_stop_id" in table else "stop_id", "to_place": "to_stop_id"}
    names = network.stops
    if table.filled(*ON_BOARD).any() and table.filled("route_id", "trip_id", "trip_start").all():
        # The route says which of the stops of one name is meant.
        names = replace(names, merge=lambda ids: [network.stops.group(_SEVERAL.join(sorted(set(ids))), ids)])
    outcome = "Its counts are not used."
    ids = {
        ours: names.column(table, name, outcome) if name in table else table.text(name)
        for ours, name in columns.items()
    }
    rows = pd.DataFrame({name: cells.array for name, cells in ids.items()})
    stops = network.timetable.stops
    places = pd.DataFrame(
        [(place, stop) for place in pd.concat(ids).dropna().unique() for stop in names.members(place)],
        columns=["place", "given"],
        dtype="str",
    )
    places = places.assign(row=pd.Index(stops["stop_id"]).get_indexer(places["given"])).query("row >= 0")
    near = places.merge(twins(stops, places["row"].unique()), on="row")
    near = near.assign(stop_id=stops["stop_id"].array.take(near["stop"].to_numpy()))
    station = stops["parent_station"].array.take(near["stop"].to_numpy())
    near["exact"] = (near["stop_id"] == near["given"]) | (near["given"] == station)
    near = near[near["exact"] | ~near["stop"].isin(near["stop"][near["exact"]])]
    near = near.sort_values(["exact", "metres"], ascending=[False, True], kind="stable")
    near = near[near["exact"] | ~near["stop"].duplicated()]
    return rows, near.drop_duplicates(["place", "stop_id"])[["place", "stop_id", "exact"]]


def match_directions(table: Table, rows: pd.DataFrame, places: pd.DataFrame, network: Network) -> np.ndarray:
    """The feed's direction for labels such as I and O: the one whose stops, and their order, fit best.

    It is -1 where none is given or the feed has none, and NaN where it cannot be told.
    """
    keys = ["route_id", "label"]
    labelled = rows.assign(label=table.text("direction_id").str.casefold().array)
    seen = labelled[labelled["label"] != ""].dropna(subset="route_id").drop_duplicates([*keys, "place"])
    served = network.calls.groupby(["route_id", "direction_id", "stop_id"], as_index=False)["position"].mean()
    served = served.merge(places[places["exact"]], on="stop_id")
    chosen, assumed = [], []
    for (route, label), own in seen.groupby(keys):
        calls = served[served["route_id"] == route] if route else served
        scores = {
            direction: _agreement(own, stops.groupby("place")["position"].mean())
            for direction, stops in calls.groupby("direction_id")
        }
        best = [direction for direction, score in scores.items() if score == max(scores.values())]
        if len(best) != 1:
            best = [_USUAL_DIRECTIONS.get(label, np.nan)]
            assumed += [label] * (label in _USUAL_DIRECTIONS and not label.isdigit())
        chosen.append((route, label, best[0]))
    found = pd.DataFrame(chosen, columns=[*keys, "direction"]).astype({"route_id": "str", "label": "str"})
    if assumed:
        message = (
            f"the directions {listed(sorted(set(assumed)))} were taken as 0 for outbound and 1 for inbound."
        )
        table.note("warning", message, name="direction_id", code="ambiguous")
    direction = labelled.merge(found, "left", keys)["direction"].to_numpy(float)
    direction = np.where(labelled["label"] == "", -1, direction)
    message = "cannot tell which of the feed's directions {} is. Write 0 or 1. Its counts are not used."
    unclear = np.isnan(direction) & rows["route_id"].notna().to_numpy()
    table.flag(unclear, "direction_id", message, "warning", code="ambiguous")
    return direction


def _agreement(rows: pd.DataFrame, positions: pd.Series) -> tuple[float, int]:
    """Whether most of the rows' places are served, and whether in the order of their `sequence`."""
    position = rows["place"].map(positions)
    both = pd.DataFrame({"position": position, "sequence": rows["sequence"]}).dropna()
    order = np.sign(both.cov().iat[0, 1]) if len(both) > 1 else 0
    return round(2 * position.notna().mean()), int(order)


def match_runs(table: Table, rows: pd.DataFrame, places: pd.DataFrame, network: Network) -> np.ndarray:
    """Each row's run, from a trip's id, short name or start: -1 if it names none, and NaN if none fits."""
    trips = table.text("trip_id")
    by_time = "trip_start" not in table and all(
        parse_clock(cell) is not None for cell in trips.unique() if cell
    )
    labels = rows.assign(
        trip="" if by_time else trips.array,
        start=trip_starts(table, "trip_id" if by_time else "trip_start"),
        route_id=rows["route_id"].fillna(""),
        label=table.text("direction_id").array,
    )
    keys = ["trip", "start", "route_id", "label"]
    labels["key"] = labels.groupby(keys, dropna=False, sort=False).ngroup()
    named = (labels["trip"] != "") | labels["start"].notna()
    distinct = labels[named].drop_duplicates("key")[["key", *keys]]
    pairs = _by_name(table, distinct, network.runs)
    # An export's own trip numbers mean nothing to the feed, but its start times do.
    timed = distinct[distinct["start"].notna() & ~distinct["key"].isin(pairs["key"])]
    pairs = pd.concat([pairs, _by_start(timed, network.runs)]).merge(distinct[["key", "start", "route_id"]])
    runs = network.runs.loc[pairs["run"]]
    pairs = pairs.assign(
        on_route=pairs["route_id"].array == runs["route_id"].array,
        near=-np.nan_to_num(np.abs(pairs["start"].to_numpy() % DAY - runs["start"].to_numpy() % DAY)),
    )
    several = pairs["key"].duplicated(keep=False)
    pairs = pairs.join(_stops_shared(labels, pairs[several], places, network), on=["key", "run"]).fillna(0)
    merits = ["on_route", "shared", "in_order", "near"]
    pairs = pairs.sort_values(["key", *merits], ascending=False)
    best = pairs[~pairs["key"].duplicated() & ~pairs.duplicated(["key", *merits], keep=False)]
    return np.where(named, labels["key"].map(best.set_index("key")["run"]), -1)


def _by_name(table: Table, labels: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Pairs of `key` and `run`. The way of naming that fits most trips is tried first."""
    names = {
        "id": pd.concat(
            [runs["trip_id"], runs["run_id"], runs["trip_id"].str.replace(r"^[^:]*:", "", regex=True)]
        ),
        "short name": runs.get("trip_short_name", runs["trip_id"][:0]).fillna(""),
    }
    labels = labels[labels["trip"] != ""]
    ways = {}
    for way, cells in names.items():
        known = pd.DataFrame({"run": cells.index, "trip": cells.array}).drop_duplicates()
        exact = labels[["key", "trip"]].merge(known)
        rest = labels.loc[~labels["key"].isin(exact["key"]), ["key", "trip"]]
        if len(rest) and len(known):
            loosely = rest.assign(trip=rest["trip"].map(loose)).merge(
                known.assign(trip=known["trip"].map(loose))
            )
            exact = pd.concat([exact, loosely])
        ways[way] = exact[["key", "run"]].drop_duplicates()
    first, second = sorted(ways, key=lambda way: -ways[way]["key"].nunique())
    if first != "id":
        table.note("info", "trips were matched by the feed's trip_short_name.", code="read_as")
    return pd.concat([ways[first], ways[second][~ways[second]["key"].isin(ways[first]["key"])]])


def _by_start(labels: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    order = runs.assign(start=runs["start"] % DAY).sort_values("start")
    start = labels["start"].to_numpy() % DAY
    first = np.searchsorted(order["start"], start - START_SECONDS)
    count = np.searchsorted(order["start"], start + START_SECONDS, "right") - first
    own = labels.iloc[np.repeat(np.arange(len(labels)), count)]
    near = order.iloc[spans(first, count)]
    fits = (own["route_id"].array == "") | (own["route_id"].array == near["route_id"].array)
    return pd.DataFrame({"key": own["key"].to_numpy(), "run": near["run"].to_numpy()})[np.asarray(fits)]


def _stops_shared(
    labels: pd.DataFrame, pairs: pd.DataFrame, places: pd.DataFrame, network: Network
) -> pd.DataFrame:
    """By key and run: how many of the counts' stops the run serves, and whether in their order."""
    stops = labels.loc[labels["key"].isin(pairs["key"]), ["key", "place", "sequence"]]
    stops = stops.assign(order=stops["sequence"].fillna(stops.index.to_series())).drop_duplicates(
        ["key", "place"]
    )
    met = (
        pairs[["key", "run"]].merge(stops).merge(places).merge(network.calls[["run", "stop_id", "position"]])
    )
    met = met.drop_duplicates(["key", "run", "place"]).sort_values(["key", "run", "order"])
    forward = np.sign(met.groupby(["key", "run"])["position"].diff().fillna(0))
    return (
        met.assign(forward=forward)
        .groupby(["key", "run"])
        .agg(shared=("place", "size"), in_order=("forward", "sum"))
    )


def match_calls(rows: pd.DataFrame, places: pd.DataFrame, network: Network) -> np.ndarray:
    """The call of each row that has a `run`, or NaN. On a loop, `sequence` or the rows' order decides."""
    keys = ["run", "place", "sequence", "visit"]
    rows = rows.assign(
        visit=rows.groupby(["run", "place", "day"], dropna=False).cumcount().where(rows["sequence"].isna(), 0)
    )
    wanted = rows.loc[rows["run"] >= 0, keys].dropna(subset="place").drop_duplicates()
    calls = network.calls[["run", "stop_id", "stop_sequence", "call"]].astype({"run": float})
    at_stops = wanted.merge(places).merge(calls).sort_values("call")
    group = at_stops.groupby(keys, dropna=False)["call"]
    miss = (at_stops["sequence"] - at_stops["stop_sequence"]).abs()
    other_visit = group.cumcount() != at_stops["visit"] % group.transform("size")
    at_stops["miss"] = miss.fillna(other_visit.astype(float))
    at_stops = at_stops.sort_values(["exact", "miss"], ascending=[False, True], kind="stable")
    by_sequence = wanted[wanted["place"] == ""].merge(
        calls.assign(sequence=calls["stop_sequence"].astype(float))
    )
    found = pd.concat([at_stops, by_sequence]).drop_duplicates(keys)[[*keys, "call"]]
    return rows[keys].merge(found, "left")["call"].to_numpy(float)


def nearest_calls(rows: pd.DataFrame, places: pd.DataFrame, network: Network) -> np.ndarray:
    """For counts at a stop and an instant, the call that leaves nearest to it, or NaN."""
    found = np.full(len(rows), np.nan)
    calls = network.calls.merge(places[places["exact"]]).astype({"departure": float, "direction_id": float})
    rows = rows.assign(row=np.arange(len(rows))).dropna(subset=["place", "route_id", "direction_id"])
    given = pd.DataFrame(
        {
            "route_id": rows["route_id"] != "",
            "direction_id": rows["direction_id"] >= 0,
            "trip_id": rows["trip_id"] != "",
        }
    )
    for flags, part in rows.groupby([given[name] for name in given]):
        by = ["place", *given.columns[list(flags)]]
        near = pd.merge_asof(
            part[["row", "start", *by]].sort_values("start"),
            calls[[*by, "departure", "call"]].sort_values("departure"),
            left_on="start",
            right_on="departure",
            by=by,
            direction="nearest",
            tolerance=STOP_SECONDS,
        )
        found[near["row"]] = near["call"]
    return found
