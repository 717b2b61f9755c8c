"""Several feeds as one timetable. An id that is in more than one of them becomes `NAME:id` in each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_seat.model.timetable import OPTIONAL_COLUMNS, Timetable
from gtfs_seat.network.ids import among

# The kind of id in each column.
KINDS = {
    "stop_id": "stop",
    "parent_station": "stop",
    "from_stop_id": "stop",
    "to_stop_id": "stop",
    "route_id": "route",
    "from_route_id": "route",
    "to_route_id": "route",
    "trip_id": "trip",
    "from_trip_id": "trip",
    "to_trip_id": "trip",
    "run_id": "run",
    "continues_as": "run",
    "shape_id": "shape",
    "block_id": "block",
}


@dataclass(frozen=True)
class Ids:
    """For each kind ("stop", "route", "trip"), each `feed`'s `own` ids and the `id` that they go by."""

    tables: dict[str, pd.DataFrame]

    def known(self, kind: str) -> pd.Index:
        """Every id in the feeds, whether or not it is used on the date."""
        return pd.Index(self.tables[kind]["id"])

    def clashes(self, kind: str) -> dict[str, list[str]]:
        """For each id that needs its feed's name, the ways to write it."""
        table = self.tables[kind]
        changed = table[(table["own"] != table["id"]) & ~among(table["own"], table["id"])]
        ways: dict[str, list[str]] = {}
        for own, qualified in zip(changed["own"], changed["id"], strict=True):
            ways.setdefault(own, []).append(qualified)
        return ways

    def of_feed(self, feed: str, kind: str, values: pd.Series) -> pd.Series:
        """One feed's own ids, as the timetable has them."""
        table = self.tables[kind]
        changed = table[(table["feed"] == feed) & (table["own"] != table["id"])]
        return _replaced(values, changed["own"], changed["id"])

    def resolve(self, kind: str, values: pd.Series) -> pd.Series:
        """A user's ids, as the timetable has them. `NAME:id` is understood whether or not the id clashes."""
        table = self.tables[kind]
        qualified = table["feed"] + ":" + table["own"]
        spare = ~among(qualified, table["id"])
        return _replaced(values, qualified[spare], table["id"][spare])

    def rename(self, feed: str, table: pd.DataFrame) -> pd.DataFrame:
        columns = [column for column in table if column in KINDS]
        return table.assign(**{name: self.of_feed(feed, KINDS[name], table[name]) for name in columns})


def keep_apart(own_ids: dict[str, dict[str, pd.Series]]) -> Ids:
    """From each feed's ids, by kind."""
    tables = {}
    for kind in dict.fromkeys(KINDS.values()):
        table = pd.concat(
            [pd.DataFrame({"own": ids[kind].unique()}).assign(feed=feed) for feed, ids in own_ids.items()]
        )
        table = table[table["own"] != ""].astype("str").reset_index(drop=True)
        table["id"] = table["own"]
        # A qualified id may in turn be another feed's own.
        while (clash := table["id"].duplicated(keep=False)).any():
            table.loc[clash, "id"] = table["feed"] + ":" + table["own"]
        tables[kind] = table
    return Ids(tables)


def merge(timetables: dict[str, Timetable], ids: Ids) -> Timetable:
    parts = list(timetables.values())
    if len(parts) == 1:
        return parts[0]
    tables: dict[str, list[pd.DataFrame]] = {
        name: [] for name in ("stops", "routes", "runs", "calls", "transfers")
    }
    shapes: dict[str, np.ndarray] = {}
    stop_count = run_count = 0
    for feed, part in timetables.items():
        for name in ("stops", "routes", "runs"):
            tables[name].append(ids.rename(feed, getattr(part, name)))
        tables["calls"].append(_moved(part.calls, run=run_count, stop=stop_count))
        tables["transfers"].append(
            _moved(ids.rename(feed, part.transfers), from_stop=stop_count, to_stop=stop_count)
        )
        shape_ids = ids.of_feed(feed, "shape", pd.Series(list(part.shapes), dtype="str"))
        shapes.update(zip(shape_ids, part.shapes.values(), strict=True))
        stop_count += len(part.stops)
        run_count += len(part.runs)
    return replace(
        parts[0],
        **{name: _joined(name, pieces) for name, pieces in tables.items()},
        shapes=shapes,
        agency_name=", ".join(dict.fromkeys(part.agency_name for part in parts if part.agency_name)),
    )


def _joined(name: str, pieces: list[pd.DataFrame]) -> pd.DataFrame:
    """An optional column that only some of the feeds have is blank for the others."""
    table = pd.concat(pieces, ignore_index=True)
    kinds = {column: kind for column, kind in OPTIONAL_COLUMNS.get(name, {}).items() if column in table}
    return table.fillna({column: "" if kind == "str" else False for column, kind in kinds.items()}).astype(
        kinds
    )


def _moved(table: pd.DataFrame, **by: int) -> pd.DataFrame:
    return table.assign(**{column: table[column] + rows for column, rows in by.items()})


def _replaced(values: pd.Series, old: pd.Series, new: pd.Series) -> pd.Series:
    if old.empty:
        return values
    place = pd.Index(old).get_indexer(values)
    return values.where(place < 0, new.array[place])
