"""Matching what a user wrote to the ids of stops, zones, routes and trips."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.tables.columns import plain
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.wording import listed
from gtfs_seat.network.places import twins

# For each way of writing something, the ids that it could mean.
Index = dict[str, list[str]]
_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(\.0)?")
_HEADER_ENDS: dict[str, tuple[str, ...]] = {
    "id": ("id",),
    "code": ("code",),
    "name": ("name",),
    "short name": ("shortname", "routename"),
    "long name": ("longname", "routename"),
}


def loose(text: str) -> str:
    """Without the case, spacing, leading zeros and ".0" that typing and spreadsheets change."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def index_of(keys: Iterable[str], ids: Iterable[str], form: Callable[[str], str] = str) -> Index:
    index: Index = {}
    for key, each in zip(keys, ids, strict=True):
        if key:
            index.setdefault(form(key), []).append(each)
    return index


@dataclass(frozen=True)
class Names:
    """Things of one `kind`, by exact id and by `others`: loose forms of their ids, codes and names.

    `merge` reduces several matches to one where they are all one place.
    """

    kind: str
    ids: Index
    others: dict[str, Index] = field(default_factory=dict)
    merge: Callable[[list[str]], list[str]] = list

    def match(self, table: Table, *columns: str, skip: Iterable[str] = ()) -> dict[str, str]:
        """The id of each cell that has one. A cell that could mean several is an error.

        Codes are often other stops' ids, so the way of writing that fits most cells is tried first. The
        header settles a tie, as in stop_code; failing that, the id comes first.
        """
        cells = table.distinct(*columns) - set(skip)
        forms = {cell: loose(cell) for cell in sorted(cells)}
        ways = {
            way: {cell: index[form] for cell, form in forms.items() if form in index}
            for way, index in self.others.items()
        }
        exact = {cell: self.ids[cell] for cell in forms if cell in self.ids}
        ways["id"] = ways.get("id", {}) | exact
        header = plain(table.headers.get(columns[0], ""))
        named = [way for way in ways if header.endswith(_HEADER_ENDS[way])]
        order = sorted(ways, key=lambda way: (-len(ways[way]), way not in named, way != "id"))
        matches: Index = {}
        for way in order:
            new = {cell: self.merge(ids) for cell, ids in ways[way].items() if cell not in matches}
            changed = {cell: ids[0] for cell, ids in new.items() if ids != exact.get(cell)}
            self._report(table, way, changed, {} if way in named else exact)
            matches |= new
        if order[0] == "id" and "id" not in named:
            rivals = {way: ways[way] for way in order[1:] if way in named or len(ways[way]) == len(cells)}
            self._report_rivals(table, columns[0], rivals, matches)
        matches |= self._settle(table, {cell: ids for cell, ids in matches.items() if len(ids) > 1})
        unclear = {cell: ids for cell, ids in matches.items() if len(ids) > 1}
        for name in columns:
            table.flag(
                table.text(name).isin(list(unclear)),
                name,
                lambda cell: (
                    f"{quoted(cell)} could be the {self.kind}s {listed(unclear[cell])}. {self._advice()}"
                ),
                code="ambiguous",
            )
        return {cell: ids[0] for cell, ids in matches.items()}

    def column(self, table: Table, name: str, outcome: str = "The row is not used.") -> pd.Series:
        """A column as ids: "" where it is empty, and NaN, with a warning, where it is unknown."""
        ids = table.text(name).map(self.match(table, name) | {"": ""}).astype("str")
        table.flag(
            ids.isna(),
            name,
            lambda cell: f"there is no {self.kind} {quoted(cell)}.{suggestion(cell, self)} {outcome}",
            "warning",
            code="unknown_id",
        )
        return ids

    def _settle(self, table: Table, unclear: Index) -> Index:
        """One id for any of the cells that fit several."""
        return {}

    def _advice(self) -> str:
        return "Write one of these."

    def _report(self, table: Table, way: str, matches: dict[str, str], exact: Index) -> None:
        if not matches:
            return
        cell = next((cell for cell in matches if cell in exact), next(iter(matches)))
        how = "by id, apart from case or leading zeros" if way == "id" else f"by {way}"
        message = f"{self.kind}s were matched {how}, as {quoted(cell)} to {matches[cell]}."
        if cell in exact:
            table.note(
                "warning",
                f"{message} That is also another {self.kind}'s id, but more cells fit this way.",
                code="ambiguous",
            )
        else:
            table.note("info", message, code="read_as")

    def _report_rivals(self, table: Table, column: str, rivals: dict[str, Index], matches: Index) -> None:
        """Cells that were taken as ids, although they would mean something else as codes or names."""
        for way, fitting in rivals.items():
            for cell, ids in fitting.items():
                if matches[cell][0] not in ids and len(self.merge([matches[cell][0], ids[0]])) > 1:
                    message = (
                        f"{quoted(cell)} was taken as a {self.kind}'s id, but is also the {way} of {ids[0]}. "
                        f"To say which is meant, end the column's name in _id or _{way.replace(' ', '_')}."
                    )
                    table.note("warning", message, table.header_line, column, code="ambiguous")
                    return


def nearest(cell: str, *kinds: Names) -> tuple[str, str, str] | None:
    """The id of whatever is written most like the cell, with that way of writing it and its text."""
    known = {
        key: (ids[0], way, key)
        for names in kinds
        for way, index in reversed(names.others.items())
        for key, ids in index.items()
    }
    return next((known[key] for key in get_close_matches(loose(cell[:200]), known, 1)), None)


def suggestion(cell: str, *kinds: Names) -> str:
    """A sentence with the nearest id or name, or nothing."""
    if (found := nearest(cell, *kinds)) is None:
        return ""
    each, way, key = found
    return f" Did you mean {each}?" if way == "id" else f" Did you mean {each} ({way} {quoted(key)})?"


def plain_names(kind: str, ids: Iterable[str]) -> Names:
    ids = list(ids)
    return Names(kind, index_of(ids, ids), {"id": index_of(ids, ids, loose)})


def feed_names(feed: FeedImport, kind: str) -> Names:
    """The stops, routes or trips of the feeds, whether or not they are in use on the date."""
    table = feed.ids.tables[kind]
    ids = table["id"].tolist()
    exact = index_of((table["feed"] + ":" + table["own"]).tolist(), ids)
    exact |= index_of(table["own"].tolist(), ids) | index_of(ids, ids)
    others = {"id": index_of(table["own"].tolist(), ids, loose)}
    if kind == "route":
        routes = feed.timetable.routes
        for way in ("short", "long"):
            others[f"{way} name"] = index_of(routes[f"route_{way}_name"], routes["route_id"], loose)
    names = Names(kind, exact, others)
    return stop_names(feed.timetable.stops, names) if kind == "stop" else names


def stop_names(stops: pd.DataFrame, by_id: Names | None = None) -> Names:
    """A timetable's stops by id, code and name. `by_id` may know more ways to write the ids."""
    ids = stops["stop_id"].tolist()
    by_id = by_id or plain_names("stop", ids)
    others = {way: index_of(stops[f"stop_{way}"].tolist(), ids, loose) for way in ("code", "name")}
    return Names("stop", by_id.ids, by_id.others | others, _Twins(stops).one_place)


class _Twins:
    """Finds, among stops of one name or code, a station or stop that stands for them all."""

    def __init__(self, stops: pd.DataFrame) -> None:
        self._stops = stops
        self._reach: dict[str, set[str]] = {}

    def one_place(self, ids: list[str]) -> list[str]:
        if len(ids) == 1:
            return ids
        if not self._reach:
            stop_id = self._stops["stop_id"].to_numpy()
            pairs = twins(self._stops, np.arange(len(stop_id)))
            for place, stop in zip(stop_id[pairs["row"]], stop_id[pairs["stop"]], strict=True):
                self._reach.setdefault(place, set()).add(stop)
        # A station reaches its platforms, but not itself.
        platforms = {
            each: {each} & self._reach.get(each, set()) or self._reach.get(each, set()) for each in ids
        }
        needed = set().union(*platforms.values())
        fitting = [each for each in ids if needed <= self._reach.get(each, set())]
        return sorted(fitting, key=lambda each: each in platforms[each])[:1] or ids
