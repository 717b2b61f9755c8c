"""Everything that an assignment needs, read and checked. Conventions are those of `timetable`."""

from dataclasses import dataclass, field

import pandas as pd

from gtfs_seat.model.checks import checked, refuse, renumbered
from gtfs_seat.model.counts import Counts
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.timetable import Timetable, empty_table

COLUMNS: dict[str, dict[str, str]] = {
    # The user's rows in order, unless a profile cut them. `origin` and `destination` are the id of a zone
    # or, failing that, of a stop or station. The window runs from `start` to `end` seconds and is one of
    # arrival if `arrive`, else of departure. A NaN penalty takes the parameter's value. A row with a
    # `reason` is not assigned, and counts as unserved.
    "demand": {
        "origin": "str",
        "destination": "str",
        "group": "str",
        "trips": "float64",
        "arrive": "bool",
        "start": "int64",
        "end": "int64",
        "early": "float64",
        "late": "float64",
        "leave_early": "float64",
        "shift": "float64",
        "reason": "str",
    },
    # Coordinates are NaN for a zone that is known only from its connectors. `outline` is a polygon zone's
    # WKT in degrees, and "" for a point.
    "zones": {"zone_id": "str", "lon": "float64", "lat": "float64", "outline": "str"},
    # The user's own walks between zones and stops. `access` leads to the stop, `egress` from it.
    "connectors": {
        "zone_id": "str",
        "stop_id": "str",
        "minutes": "float64",
        "access": "bool",
        "egress": "bool",
    },
    # In `segment_fares` the stops are consecutive, and a ride pays for each segment. In `ride_fares` they
    # are where a rider gets on and off, and a row with both stops blank prices the route's other rides.
    "fares": {"route_id": "str", "from_stop_id": "str", "to_stop_id": "str", "fare": "float64"},
    "vehicles": {"vehicle": "str", "seats": "float64", "standing": "float64"},
}
# Columns that a table may lack. A NaN in the demand's `planning` takes the parameter's value.
# `standing_density` is a vehicle's standing places per square metre.
OPTIONAL_COLUMNS: dict[str, dict[str, str]] = {
    "demand": {"planning": "float64"},
    "vehicles": {"standing_density": "float64"},
}


@dataclass(frozen=True)
class Problem:
    """Everything that an assignment needs: a timetable, its demand, parameters, zones and fares.

    Change one with `dataclasses.replace`. The tables, which `COLUMNS` describes, are checked each time: their
    rows may be any subset in any order, and a missing column or an impossible value raises `InputError`.
    `facts` go into the result's `run` table: the name and hash of each input, and the like.
    """

    timetable: Timetable
    demand: pd.DataFrame
    parameters: Parameters = Parameters()
    zones: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["zones"]))
    connectors: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["connectors"]))
    segment_fares: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["fares"]))
    ride_fares: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["fares"]))
    vehicles: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["vehicles"]))
    issues: tuple[Issue, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)
    counts: Counts | None = None

    def __post_init__(self) -> None:
        for name, kind in (("timetable", Timetable), ("parameters", Parameters)):
            if not isinstance(given := getattr(self, name), kind):
                message = f"{name} must be a {kind.__name__}, not a {type(given).__name__}."
                raise InputError(message, code="bad_value")
        if isinstance(self.zones, pd.DataFrame) and "outline" not in self.zones:
            object.__setattr__(self, "zones", self.zones.assign(outline=""))
        for name in ("demand", "zones", "connectors", "segment_fares", "ride_fares", "vehicles"):
            columns = COLUMNS["fares" if name.endswith("fares") else name]
            table = checked(name, getattr(self, name), columns, OPTIONAL_COLUMNS.get(name))
            if name == "demand":
                refuse(name, table["end"], table["end"] < table["start"], "is before the start", "bad_time")
            object.__setattr__(self, name, renumbered(table))
