"""The columns of each table, and the other names that they commonly go by."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

# In the user's mapping, says that a column with one of our names is something else.
NO_COLUMN = "none"


@lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """A column's name without regard to case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())


@dataclass(frozen=True)
class Schema:
    """For each column, its other names. Those after a "|" count only if none before it is present.

    A table that has all the columns in one of the `signs` is of this kind.
    """

    name: str
    columns: dict[str, str]
    signs: tuple[str, ...] = ()

    @cached_property
    def tiers(self) -> dict[str, list[set[str]]]:
        return {
            name: [{plain(alias) for alias in tier.split()} for tier in f"{name}|{others}".split("|")]
            for name, others in self.columns.items()
        }

    @cached_property
    def _aliases(self) -> set[str]:
        return {alias for tiers in self.tiers.values() for tier in tiers for alias in tier}

    def match(self, headers: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
        """The positions of the headers that could be each column. The user's mapping comes first."""
        known = self._aliases | set(map(plain, mapping.values())) if mapping else self._aliases
        free = {position: header for position, header in enumerate(map(plain, headers)) if header in known}
        found: dict[str, list[int]] = {}
        if not free:
            return found
        wishes = [
            (name, [{plain(mapping[name])}])
            for name in self.columns
            if mapping.get(name, NO_COLUMN) != NO_COLUMN
        ]
        usual = [(name, tiers) for name, tiers in self.tiers.items() if mapping.get(name) != NO_COLUMN]
        for name, tiers in [*wishes, *usual]:
            for tier in tiers:
                if name not in found and (positions := [p for p, header in free.items() if header in tier]):
                    found[name] = positions
                    for position in positions:
                        del free[position]
        return found


def _place(*words: str) -> str:
    ids = ("", "_id", "_stop", "_stop_id", "_zone", "_zone_id", "_taz", "_station", "_station_id")
    codes, names = ("_code", "_stop_code", "_station_code"), ("_name", "_stop_name", "_station_name")
    # Bare "from" and "to" may be times, so they come last.
    tiers = [
        [word + end for word in words for end in ends if word + end not in ("from", "to")]
        for ends in (ids, codes, names)
    ]
    return "|".join(map(" ".join, tiers))


def _window(end: str, *words: str) -> str:
    return " ".join(f"{word}_{each} {word}_time_{each}" for word in words for each in end.split())


_ARRIVE, _DEPART = ("arrive", "arrival", "arr"), ("depart", "departure", "dep")
_START = "start_time from_time time_from period_start | from"
_END = "end_time to_time time_to period_end | to until"
_ROUTE = "route line_id line | route_short_name route_name | route_long_name"
_ZONE = "zone taz taz_id zone_no zone_number zone_code"
_PLACES = {
    "vehicle": "vehicle_name vehicle_type",
    "seats": "seated seated_capacity seat_capacity seating seating_capacity",
    "standing": "standing_capacity standing_places standees standing_room",
    "total": "total_capacity capacity total_places",
    "standing_area": "standing_area_m2 standing_m2 | floor_area",
}

# How surveys name the number of riders for whom a row stands.
WEIGHTS = (
    "weight trip_weight linked_weight expansion_factor expansion exp_factor expfac | person_weight wt wgt"
)

DEMAND = Schema(
    "demand",
    {
        "origin": _place("origin", "orig", "o", "from", "entry", "board", "boarding") + "|from",
        "destination": _place("destination", "dest", "d", "to", "exit", "alight", "alighting") + "|to",
        "trips": "riders passengers pax journeys demand ridership trip_count | count num flow volume | "
        + WEIGHTS,
        "arrive_from": _window("from start", *_ARRIVE),
        "arrive_to": _window("to end until", *_ARRIVE),
        "depart_from": _window("from start", *_DEPART),
        "depart_to": _window("to end until", *_DEPART),
        "arrive_hour": "arrival_hour exit_hour",
        "depart_hour": "departure_hour entry_hour",
        "arrival_time": "arrive_time arrive_at arrival exit_time",
        "departure_time": "depart_time depart_at departure entry_time",
        "time_target": "",
        "start": _START,
        "end": _END,
        "hour": "hr hour_of_day",
        "period": "time_period time_band time_of_day",
        "time": "",
        "date": "service_date",
        "group": "purpose",
        "early": "",
        "late": "",
        "leave_early": "",
        "shift": "",
        "planning": "",
        "mode": "",
        "fitted_to": "",
    },
    ("origin destination",),
)
CAPACITY = Schema(
    "capacity",
    {
        "trip_id": "trip",
        "route_id": _ROUTE,
        "route_type": "mode",
        "agency_id": "",
        "direction_id": "direction",
        "start": _START,
        "end": _END,
        "period": "time_period time_band time_of_day | hour",
        "date": "service_date",
        **_PLACES,
        "capacity_assumed": "",
    },
    ("seats", "vehicle"),
)
VEHICLES = Schema("vehicles", {**_PLACES, "vehicle": _PLACES["vehicle"] + "| name"}, ("vehicle seats",))
ZONES = Schema(
    "zones",
    {
        "zone_id": f"{_ZONE} | id geoid",
        "lon": "long lng longitude zone_lon zone_long | x easting",
        "lat": "latitude zone_lat | y northing",
        "wkt": "geometry geom",
    },
    ("zone_id lon", "zone_id wkt"),
)
CONNECTORS = Schema(
    "connectors",
    {
        "zone_id": _ZONE,
        "stop_id": "stop | stop_code | stop_name",
        "direction": "",
        "minutes": "walk_minutes time_min",
        "seconds": "walk_seconds time_s",
        "metres": "meters distance_m dist_m length_m",
        "km": "distance_km dist_km length_km",
        "miles": "distance_mi dist_mi",
        "dist": "distance length time walk_time",
    },
    ("zone_id stop_id",),
)
FARES = Schema(
    "fares",
    {
        "route_id": _ROUTE,
        "from_stop_id": "from_stop from",
        "to_stop_id": "to_stop to",
        "fare": "price",
    },
    ("fare",),
)


def _counted(*words: str, others: str = "") -> str:
    """A day's riders at a stop come before a total over many days."""
    forms = ("{}", "average_{} avg_{} mean_{}", "avg_total_{}", "passengers_{} {}_count", "total_{}")
    return "|".join([*(" ".join(form.replace("{}", word) for word in words) for form in forms), others])


def _end_of_link(end: str) -> str:
    tiers = ("stop_id station_id", "stop station", "stop_code station_code", "stop_name station_name")
    return "|".join(" ".join(f"{end}_{name}" for name in tier.split()) for tier in tiers)


COUNTS = Schema(
    "counts",
    {
        "boardings": _counted(
            "boardings", "boarding", "on", "ons", others="passengers_boarding_stop passenger_count_stop_up"
        ),
        "alightings": _counted(
            *("alightings", "alighting", "off", "offs"),
            others="passengers_alighting_stop passenger_count_stop_down",
        ),
        "load": _counted(
            *("load", "on_board", "flow"),
            others="departure_load departing_load leaving_load load_count passenger_load_stop",
        ),
        "entries": _counted("entries", "entry", "gated_entries", "taps_in"),
        "exits": _counted("exits", "exit", "gated_exits", "taps_out"),
        "stop_id": "station_id | stop station | stop_code station_code | stop_name station_name",
        "from_stop_id": _end_of_link("from"),
        "to_stop_id": _end_of_link("to"),
        "trip_id": "trip_id_scheduled | trip | trip_short_name train train_number | trip_id_performed",
        "trip_start": "trip_start_time schedule_trip_start trip_time",
        "stop_sequence": "scheduled_stop_sequence | sequence seq stop_seq stop_sequence_num stop_sequence_nr",
        "route_id": f"{_ROUTE} | route_code route_number service_rte_num",
        "direction_id": "direction dir | trip_direction direction_code inbd_outbd_cd",
        "start": f"time_period_start ridership_start_time {_START}",
        "end": f"time_period_end ridership_end_time {_END}",
        "hour": "hr hour_of_day",
        "period": "time_period time_band time_of_day | time_period_name day_part day_part_cd",
        "time": "half_hour quarter_hour interval | timestamp | departure_time service_departure_time",
        "date": "service_date",
        "day_type": "day_type_name | day_of_week",
        "season": "",
    },
    ("boardings", "alightings", "load", "entries", "exits"),
)
ALIASES = Schema(
    "aliases",
    {
        "name": "alias | code | place label",
        "stop_id": "gtfs_stop_id | stop station_id station | stop_code | stop_name",
    },
    ("name stop_id",),
)
PROFILE = Schema(
    "profile",
    {
        "weight": "weights | share percent percentage proportion factor",
        **{name: COUNTS.columns[name] for name in ("entries", "exits", "boardings", "alightings")},
        "count": "trips riders passengers pax journeys demand ridership",
        "stop_id": f"{COUNTS.columns['stop_id']} | zone_id zone taz",
        **{
            name: COUNTS.columns[name]
            for name in ("start", "end", "hour", "period", "time", "date", "trip_id")
        },
    },
    ("weight", "count", "entries", "exits", "boardings", "alightings"),
)
SCHEMAS = (ALIASES, PROFILE, COUNTS, DEMAND, CAPACITY, VEHICLES, ZONES, CONNECTORS, FARES)
