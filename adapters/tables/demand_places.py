"""Joining the demand's origins and destinations to zones and stops."""

import re

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.demand import Demand
from gtfs_seat.adapters.tables.names import Names, plain_names, suggestion
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.ids import among

ENDS = ("origin", "destination")
# More unknown places than this point to the wrong feed, zones or column, and not to a slip.
MOST_UNKNOWN_PERCENT = 5.0
MOST_UNKNOWN_IDS = 2
_UNKNOWN_SHOWN = 10
_HOUR = 3600


def join_places(
    demand: Demand, stops: Places, zone_ids: pd.Series, max_unknown: float | None
) -> pd.DataFrame:
    """The demand with ids for its places. A row with an unknown place keeps its text, and gets a reason."""
    table, zones = demand.table, plain_names("zone", zone_ids)
    exact_stops = set(stops.ids) - set(zones.ids)
    cells = table.distinct(*ENDS)
    # Zone 007 is meant by 7, unless the table is one of stops and 7 is among them.
    aliased = stops.aliased(table, *ENDS)
    at_zones = zones.match(table, *ENDS, skip=exact_stops if cells <= exact_stops else aliased)
    at_stops = stops.match(table, *ENDS, skip=at_zones)
    _report_mixing(demand, at_zones, at_stops, stops, zones)
    ids = at_zones | at_stops
    rows = demand.rows.copy()
    for end in reversed(ENDS):
        matched = rows[end].map(ids).astype("str")
        rows.loc[matched.isna(), "reason"] = f"unknown {end}"
        rows[end] = matched.fillna(rows[end])
    if unknown := cells - set(ids):
        _report_unknown(demand, unknown, (rows["reason"] != "").to_numpy(), (zones, stops), max_unknown)
    table.stop_on_errors()
    return rows


def name_unknown_places(table: Table, stops: Names, zone_ids: pd.Series) -> None:
    """For a table that other faults keep from being joined, so that the user hears of these as well."""
    zones = plain_names("zone", zone_ids)
    known = zones.match(table, *ENDS)
    known |= stops.match(table, *ENDS, skip=known)
    for end in ENDS:
        table.flag(
            ~among(table.text(end), ["", *known]),
            end,
            lambda cell: _no_such(cell, zones, stops),
            "warning",
            code="unknown_place",
        )


def _no_such(cell: str, zones: Names, stops: Names) -> str:
    what = "stop, station or zone" if zones.ids else "stop or station"
    return f"there is no {what} {quoted(cell)}.{suggestion(cell, zones, stops)}"


def _report_mixing(
    demand: Demand, at_zones: dict[str, str], at_stops: dict[str, str], stops: Places, zones: Names
) -> None:
    table = demand.table
    if both := sorted(cell for cell in at_zones if cell in stops.ids):
        table.note(
            "warning", f"ids of both a zone and a stop were taken as zones: {listed(both)}.", code="ambiguous"
        )
    for cell, stop in sorted(at_stops.items()):
        if stop in zones.ids:
            table.note(
                "error",
                f"{quoted(cell)} is the stop {stop}, but a zone has that id. Rename the zone.",
                code="ambiguous",
            )
            break
    guessed = sorted(at_stops.keys() - stops.aliased(table, *ENDS).keys())
    if guessed and zones.ids:
        table.note(
            "warning", f"ids that are not zones were taken as stops: {listed(guessed)}.", code="read_as"
        )
    elif guessed and re.search("(?i)taz|zone", table.headers["origin"]):
        message = "there are no zones, so these ids were taken as stops. If they are zones, give --zones."
        table.note("warning", message, table.header_line, "origin", code="read_as")


def _report_unknown(
    demand: Demand,
    unknown: set[str],
    lost: np.ndarray,
    kinds: tuple[Names, Places],
    max_unknown: float | None,
) -> None:
    table, rows = demand.table, demand.rows
    sides = [
        pd.DataFrame({"cell": rows[end], "end": end, "line": table.cells.index, "trips": rows["trips"]})[
            rows[end].isin(unknown)
        ].rename_axis("row")
        for end in ENDS
    ]
    uses = pd.concat(sides).reset_index().drop_duplicates(["row", "cell"]).sort_values("row", kind="stable")
    places = uses.groupby("cell").agg(end=("end", "first"), line=("line", "first"), trips=("trips", "sum"))
    kinds[1].unknown.update(places["trips"].to_dict())
    for place in (
        places.sort_values("trips", ascending=False, kind="stable").head(_UNKNOWN_SHOWN).itertuples()
    ):
        message = f"{_no_such(place.Index, *kinds)} Unserved: {counted(place.trips, 'trip')}."
        table.note("warning", message, place.line or None, place.end, code="unknown_place")
    trips = rows["trips"][lost].sum()
    percent = 100 * trips / rows["trips"].sum()
    total = (
        f"{counted(len(unknown), 'unknown place')}, with {counted(trips, 'trip')} ({percent:.3g}% of all)."
    )
    if max_unknown is None:
        too_many = percent > MOST_UNKNOWN_PERCENT and (len(unknown) > MOST_UNKNOWN_IDS or lost.all())
    else:
        too_many = percent > max_unknown + 1e-9
    if too_many:
        zones = "the zones" if kinds[0].ids else "whether it needs --zones"
        allow = f"allow them with --max-unknown {min(np.ceil(percent), 100):.0f}"
        fix = (
            "If they are your own codes or names for stops, say which with --aliases. Otherwise check that "
            f"the demand is for this feed, and {zones}; or {allow}."
        )
        table.note("error", f"{total} {fix}", code="unknown_place")
    elif len(unknown) > _UNKNOWN_SHOWN:
        table.note(
            "warning",
            f"{total} They count as unserved; the result's demand layer lists them all.",
            code="unknown_place",
        )


def report_night_hours(demand: Demand, timetable: Timetable) -> None:
    """Counts by clock hour put the end of the service day at its start."""
    rows = demand.rows
    night = ((rows["end"] <= 3 * _HOUR) & (rows["trips"] > 0)).to_numpy()
    until_midnight = 23 * _HOUR <= rows["end"].max() <= 24 * _HOUR
    if night.any() and until_midnight and timetable.calls["arrival"].max() > 24 * _HOUR:
        message = (
            f"{counted(rows['trips'][night].sum(), 'trip')} before 03:00 will use the previous evening's "
            "last runs. If they belong at the end of this service day, give --day-starts 03:00."
        )
        demand.table.note(
            "warning", message, int(demand.table.cells.index[night][0]) or None, code="demand_timing"
        )
