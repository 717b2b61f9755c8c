"""The stops that demand and counts name: under the user's own names too, and several under one name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.columns import ALIASES
from gtfs_seat.adapters.tables.names import Index, Names, loose
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.problem import COLUMNS, Problem
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.distance import metres_between
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import place_links

# Platforms of one name may be staggered along a street. Further apart, they are namesakes in other places.
ONE_PLACE_METRES = 400.0


@dataclass(frozen=True, kw_only=True)
class Places(Names):
    """Stops by their names, in which an alias comes first. Several stops under one name get one new id.

    `aliases` has the id of each loose name, and `groups` the stops of each new id, which is none of those
    `taken`. `unknown` gathers the cells that matched nothing, with their trips if they have any.
    """

    stops: pd.DataFrame
    taken: frozenset[str]
    aliases: dict[str, str] = field(default_factory=dict)
    groups: Index = field(default_factory=dict)
    unknown: dict[str, float] = field(default_factory=dict)

    def members(self, place: str) -> list[str]:
        """The ids of the stops or stations that a matched id stands for."""
        return self.groups.get(place, [place])

    def aliased(self, table: Table, *columns: str) -> dict[str, str]:
        """The id of each cell that is an alias."""
        cells = table.distinct(*columns) if self.aliases else ()
        return {cell: self.aliases[loose(cell)] for cell in cells if loose(cell) in self.aliases}

    def match(self, table: Table, *columns: str, skip: Iterable[str] = ()) -> dict[str, str]:
        skip = set(skip)
        own = {cell: place for cell, place in self.aliased(table, *columns).items() if cell not in skip}
        return own | super().match(table, *columns, skip=skip | set(own))

    def column(self, table: Table, name: str, outcome: str = "The row is not used.") -> pd.Series:
        ids = super().column(table, name, outcome)
        for cell in table.text(name)[ids.isna()].unique():
            self.unknown.setdefault(cell, np.nan)
        return ids

    def group(self, name: str, ids: Iterable[str]) -> str:
        """The id that stands for all these stops."""
        members = sorted(set(ids))
        if len(members) == 1:
            return members[0]
        while name in self.taken or self.groups.setdefault(name, members) != members:
            name += " (all)"
        return name

    def _settle(self, table: Table, unclear: Index) -> Index:
        """Stops of one name or code that lie close together are one place."""
        stops = self.stops.set_index("stop_id")
        spellings: dict[str, str] = {}
        settled, spreads = {}, {}
        for cell, ids in unclear.items():
            if cell in self.ids:
                continue
            lon, lat = stops.loc[ids, ["lon", "lat"]].to_numpy().T
            one, other = np.triu_indices(len(ids), 1)
            spread = metres_between(lon[one], lat[one], lon[other], lat[other]).max()
            if spread <= ONE_PLACE_METRES:
                settled[cell] = [self.group(spellings.setdefault(loose(cell), cell), ids)]
                spreads[cell] = spread
        if settled:
            cell = max(spreads, key=spreads.__getitem__)
            message = (
                f"several stops were taken as one place for {counted(len(spellings), 'name')}. The furthest "
                f"apart are those of {quoted(cell)}: {listed(unclear[cell])}, {spreads[cell]:.0f} m."
            )
            table.note("info", message, code="read_as")
        return settled

    def _advice(self) -> str:
        return "Write one of these, or say in --aliases which of them it means, with a row for each."


def with_aliases(
    names: Names, stops: pd.DataFrame, source: object, reader: Reader, zone_ids: Iterable[str] = ()
) -> Places:
    """The `names` of the timetable's `stops`, with the aliases in `source`, which may be None."""
    taken = frozenset([*names.ids, *zone_ids])
    places = Places(names.kind, names.ids, names.others, names.merge, stops=stops, taken=taken)
    if source is None:
        return places
    table = reader.read(source, ALIASES)
    table.need("name", "stop_id")
    # The file of unknown places puts an apostrophe before what a spreadsheet would run as a formula.
    written = table.ids("name").map(lambda name: re.sub(r"^'(?=[=+\-@])", "", name))
    ids = places.column(table, "stop_id")
    places.unknown.clear()
    table.stop_on_errors()
    if blank := int((ids == "").sum()):
        message = f"stop_id is still to be filled in on {counted(blank, 'row')}."
        table.note("info", message, int(ids.index[ids == ""][0]), "stop_id", code="not_used")
    rows = pd.DataFrame({"name": written, "id": ids})[ids.fillna("") != ""]
    meant: dict[str, tuple[str, list[str]]] = {}
    for name, place in zip(rows["name"], rows["id"], strict=True):
        meant.setdefault(loose(name), (name, []))[1].extend(places.members(place))
    for key, (name, members) in meant.items():
        places.aliases[key] = places.group(name, members)
    places.aliases.update({loose(place): place for place in places.groups if loose(place) not in meant})
    hidden = [
        name for name, members in meant.values() if set(names.ids.get(name, members)).isdisjoint(members)
    ]
    message = "{} is also the id of another stop. In demand and counts it now means the stop given here."
    table.flag(among(written, hidden), "name", message, "warning", code="ambiguous")
    return places


def with_groups(problem: Problem, places: Places) -> Problem:
    """Each place of several stops in the demand becomes a zone, which reaches whatever those stops reach."""
    demand = problem.demand
    new = sorted(set(places.groups) - set(problem.zones["zone_id"]))
    used = {*demand["origin"].unique(), *demand["destination"].unique()} if new else set()
    members = pd.DataFrame(
        [(place, stop) for place in new if place in used for stop in places.groups[place]],
        columns=["zone_id", "stop_id"],
    )
    if members.empty:
        return problem
    stops = problem.timetable.stops
    at_stops = demand.iloc[np.zeros(len(members), int)].reset_index(drop=True)
    at_stops = at_stops.assign(origin=members["stop_id"], destination=members["stop_id"])
    links = place_links(Problem(problem.timetable, at_stops, problem.parameters))
    links = members.merge(links, left_on="stop_id", right_on="place")
    links["stop_id"] = stops["stop_id"].array.take(links["stop"].to_numpy())
    links = links.sort_values("minutes").drop_duplicates(["zone_id", "stop_id"]).sort_index()
    zones = members.merge(stops, on="stop_id").groupby("zone_id", as_index=False)[["lon", "lat"]].mean()
    return replace(
        problem,
        zones=pd.concat([problem.zones, zones.assign(outline="")], ignore_index=True),
        connectors=pd.concat([problem.connectors, links[list(COLUMNS["connectors"])]], ignore_index=True),
    )
