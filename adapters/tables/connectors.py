"""The user's own walks between zones and stops."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.columns import plain
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.parameters import Walk
from gtfs_seat.model.problem import COLUMNS
from gtfs_seat.network.distance import metres_between, walk_minutes

METRES = {"metres": 1.0, "km": 1000.0, "miles": 1609.344}
_WAYS = {"access": 1, "egress": 2, "both": 3}
_LONGEST_MINUTES = 120


def read_walks(table: Table, walk: Walk) -> pd.DataFrame:
    """`minutes`, `access` and `egress` of each row. Minutes are NaN if the table has no time or distance."""
    table.need("zone_id", "stop_id")
    table.ids("zone_id")
    table.ids("stop_id")
    # A distance along the streets needs no detour.
    per_unit = {"minutes": 1.0, "seconds": 1 / 60} | {
        unit: size / walk.speed for unit, size in METRES.items()
    }
    if plain(table.headers["zone_id"]) == "taz" and plain(table.headers.get("dist", "")) == "dist":
        per_unit["dist"] = per_unit["miles"]
    units = [unit for unit in per_unit if unit in table]
    minutes = np.full(len(table), np.nan)
    if units:
        table.flag(
            ~table.filled(*units),
            units[0],
            "this is empty. Give the walk's length, or 0 for none.",
            code="missing_value",
        )
        if units == ["dist"]:
            table.note("info", "dist was read as miles, as in GTFS-PLUS.", table.header_line, code="read_as")
    elif "dist" in table:
        name = table.headers["dist"]
        message = f"the unit is unknown. Give --columns metres={name}, or km, miles, minutes or seconds."
        table.note("error", message, table.header_line, "dist", code="ambiguous")
    for unit in units:
        own = np.isnan(minutes)
        minutes = np.where(own, table.numbers(unit, required=False) * per_unit[unit], minutes)
        table.flag(
            own & (minutes > _LONGEST_MINUTES), unit, "{} is over two hours' walk. Check its unit.", "warning"
        )
    way = table.each("direction", lambda cell: _WAYS.get(cell.lower()), "{} must be access, egress or both.")
    table.stop_on_errors()
    walks = {"minutes": minutes, "access": way != _WAYS["egress"], "egress": way != _WAYS["access"]}
    return pd.DataFrame(walks, index=table.cells.index)


def join_walks(
    table: Table, walks: pd.DataFrame, zones: pd.DataFrame, stops: pd.DataFrame, walk: Walk
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The connectors, and the zones with any that only the connectors name.

    `walks` also has `zone_id` and `stop_id`, which is NaN for an unknown stop.
    """
    new = walks["zone_id"][~walks["zone_id"].isin(zones["zone_id"])].drop_duplicates()
    zones = pd.concat([zones, new.to_frame().assign(lon=np.nan, lat=np.nan, outline="")], ignore_index=True)
    known = walks["stop_id"].notna()
    if walks["minutes"].isna().any():
        start = zones.set_index("zone_id").reindex(walks["zone_id"])
        end = stops.set_index("stop_id").reindex(walks["stop_id"])
        metres = metres_between(start["lon"], start["lat"], end["lon"], end["lat"])
        walks = walks.assign(minutes=walk_minutes(metres, walk))
        table.note(
            "info",
            "there is no column minutes or metres, so the walks were measured.",
            table.header_line,
            code="repaired",
        )
        message = "the zone {} has no position. Give --zones, or add a column minutes."
        table.flag(known & walks["minutes"].isna(), "zone_id", message, code="bad_position")
    if len(walks) and not known.any():
        table.note(
            "error",
            "none of these stops is in the feed. Check that the table is for this feed.",
            code="unknown_id",
        )
    table.stop_on_errors()
    return walks.loc[known, list(COLUMNS["connectors"])].astype(COLUMNS["connectors"]).reset_index(
        drop=True
    ), zones
