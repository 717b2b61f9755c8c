"""Every layer of a result: its columns in order, with their types, meanings and units.

Ids and names are text, and "" where there is none. A number that does not exist is NaN, never infinite.
Every table has a plain index from 0, and columns that point to another table hold row numbers in it.

Mark every column and layer that the first release lacked as `added`, so that its files still open.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from gtfs_seat.results.columns import Column, Layer, added

FORMAT_VERSION = 1
# QGIS compares times in a GeoPackage as text, so a time on the edge of two frames can show in both.
FRAME_MARGIN = pd.Timedelta(seconds=1)


def _text(label: str, meaning: str) -> Column:
    return Column(label, meaning, dtype="str")


def _whole(label: str, meaning: str, unit: str = "") -> Column:
    return Column(label, meaning, unit, "int64")


def _flag(label: str, meaning: str) -> Column:
    return Column(label, meaning, dtype="bool")


def _riders(label: str, meaning: str) -> Column:
    return Column(label, meaning, "riders")


def _mean(label: str, meaning: str, unit: str = "minutes") -> Column:
    return Column(label, f"{meaning}, as a mean for each served rider", unit)


def _time(name: str, label: str, meaning: str) -> dict[str, Column]:
    """A time twice over: to read, and to calculate with."""
    return {
        f"{name}_time": Column(label, f"{meaning}; passes 24:00 after midnight", "HH:MM:SS", "str"),
        f"{name}_seconds": _whole(f"{label} (seconds)", meaning, "seconds of the service day"),
    }


_ROUTE_ID = {"route_id": _text("Route id", "The feed's route")}
_ROUTE_NAME = {"route_name": _text("Route", "The route's short name, or else its long name or id")}
_ROUTE_COLOUR = {"route_color": _text("Colour", "The feed's route_color")}
_DIRECTION = {"direction_id": _whole("Direction", "The feed's direction, 0 or 1; -1 where it gives none")}
_RUN = {
    "run_id": _text("Run id", "One journey of a vehicle; unique, as frequencies repeat a trip"),
    "trip_id": _text("Trip id", "The feed's trip"),
}
_STOP_IDS = {
    "from_stop_id": _text("From stop id", "The first stop"),
    "to_stop_id": _text("To stop id", "The second stop"),
}
_STOP_NAMES = {
    "from_stop_name": _text("From", "Name of the first stop"),
    "to_stop_name": _text("To", "Name of the second stop"),
}
_METRES = {"metres": Column("Length (m)", "Length along the feed's shape, or else a straight line", "metres")}
_PLACES = {
    "seats": Column("Seats", "Seats offered", "places"),
    "standing_places": Column("Standing places", "Standing places offered", "places"),
}
_LOADS = {
    "seated": _riders("Seated", "Riders who sit"),
    "standing": _riders("Standing", "Riders who stand"),
    "load": _riders("Riders on board", "Seated plus standing"),
    **_PLACES,
    "boardings": _riders("Boardings", "Riders who get on at the first stop"),
    "alightings": _riders("Alightings", "Riders who get off at the second stop"),
    "denied": Column("Denied boardings", "Failed attempts to get on at the first stop", "attempts"),
    "load_factor": Column("Riders per seat", "Load over seats; empty without seats", "riders per seat"),
}
_CROWDING = _text("Crowding", "One of empty, light, busy, standing, crowded and full")
_GRADE = _text("Grade of crowding", "The class of crowding, with standing told apart more finely")
_STANDING_AREA = {"standing_area": Column("Standing area (m2)", "Floor for standing riders", "square metres")}
_PEAK_LOAD_FACTOR = Column(
    "Most riders per seat", "The highest load factor of a run; empty without seats", "riders per seat"
)
_SUMS = {
    "runs": _whole("Runs", "Runs that leave in the demand's hours or carry riders here", "runs"),
    **_LOADS,
    "peak_load_factor": _PEAK_LOAD_FACTOR,
    "peak_time": Column("Fullest run leaves at", "When the fullest run leaves", "HH:MM:SS", "str"),
    "crowding": replace(_CROWDING, label="Crowding on the fullest run"),
    **added({"crowding_grade": replace(_GRADE, label="Grade of crowding on the fullest run")}),
}
_ROUTE_SEGMENT = {**_ROUTE_ID, **_ROUTE_NAME, **_DIRECTION, **_STOP_IDS, **_STOP_NAMES}
_PERIOD = _time("start", "Period starts", "Start of the period")
_INSTANT = "datetime64[ms, UTC]"
_GROUP = {"group": _text("Group", "The demand table's label")}
_PLACE_ID = {"place_id": _text("Place id", "An origin or destination: a zone, stop or station")}
_BOARDINGS = {
    "boardings": _riders("Boardings", "Riders who get on"),
    "denied": Column("Denied boardings", "Failed attempts to get on", "attempts"),
}
_AMONG_SOLUTIONS = "denied boardings among a study's solutions; empty if there was only one"
_EXCESS_COST = Column("Excess cost", "What the riders would save by their best strategies", "cost")

LAYERS: dict[str, Layer] = {
    "segments": Layer(
        "Loads by route",
        "route, direction and pair of consecutive stops",
        {**_ROUTE_SEGMENT, **_METRES, **_SUMS, **added(_ROUTE_COLOUR)},
        "LineString",
    ),
    "corridors": Layer(
        "Loads of all routes together",
        "pair of consecutive stops, in one direction",
        {
            **_STOP_IDS,
            **_STOP_NAMES,
            "routes": _text("Routes", "Names of the routes that run here"),
            **_METRES,
            **_SUMS,
        },
        "LineString",
    ),
    "segment_periods": Layer(
        "Loads through the day",
        "route, direction, pair of consecutive stops, and period in which a counted run leaves",
        {
            **_ROUTE_SEGMENT,
            **_PERIOD,
            "starts_at": Column(
                "Shown from", "A second into the period", "local time, marked as UTC", _INSTANT
            ),
            "ends_at": Column(
                "Shown until", "A second before its end", "local time, marked as UTC", _INSTANT
            ),
            **_SUMS,
        },
        "LineString",
    ),
    "trip_segments": Layer(
        "Loads by run",
        "segment of each run in the period solved, loaded or not, in order along the run",
        {
            **_RUN,
            **_ROUTE_ID,
            **_DIRECTION,
            "stop_sequence": _whole("Stop sequence", "The feed's stop_sequence at the first stop"),
            "to_stop_sequence": _whole("To stop sequence", "The feed's stop_sequence at the second stop"),
            **_STOP_IDS,
            **_time("departure", "Leaves at", "Departure from the first stop"),
            **_time("arrival", "Arrives at", "Arrival at the second stop"),
            **_METRES,
            **_LOADS,
            "crowding": _CROWDING,
            "counted": _flag("Counted", "Leaves in the demand's hours or carries riders, and so is summed"),
            "pickup": _flag("Picks up", "Whether riders may get on at the first stop"),
            "wait_minutes": Column("Waiting (rider-minutes)", "Total wait for it", "rider-minutes"),
            "seated_boardings": _riders("Seated at once", "Riders who get on and find a seat"),
            "seat_chance": Column(
                "Chance of a seat", "For one more rider who comes just in time and rides to the end", "0 to 1"
            ),
            "board_chance": Column("Chance of getting on", "For that same rider", "0 to 1"),
            "minutes_for_seat": Column(
                "Minutes early for a seat", "How early to come to be sure; empty if none is free", "minutes"
            ),
            "minutes_to_board": Column(
                "Minutes early to get on", "How early to come to be sure; empty if no room is left", "minutes"
            ),
            **added({"crowding_grade": _GRADE, **_STANDING_AREA}),
        },
        "LineString",
    ),
    "stops": Layer(
        "Stops",
        "stop or platform of the feed",
        {
            "stop_id": _text("Stop id", "The feed's stop"),
            "stop_name": _text("Stop", "The feed's name for it"),
            "parent_station": _text("Station id", "The station that it belongs to"),
            "in_service": _flag("In service", "Whether any run calls in the period solved"),
            **_BOARDINGS,
            "alightings": _riders("Alightings", "Riders who get off"),
            "seated_boardings": _riders("Seated at once", "Riders who get on and find a seat"),
            "wait_minutes": Column("Waiting (rider-minutes)", "Total wait at this stop", "rider-minutes"),
            "mean_wait_minutes": Column("Mean wait (minutes)", "Total wait over boardings", "minutes"),
            **added(
                {
                    "stop_code": _text("Stop code", "The feed's stop_code"),
                    "station_name": _text("Station", "Name of the station that it belongs to"),
                    "denied_low": Column("Denied, at least", f"The lowest {_AMONG_SOLUTIONS}", "attempts"),
                    "denied_high": Column("Denied, at most", f"The highest {_AMONG_SOLUTIONS}", "attempts"),
                }
            ),
        },
        "Point",
    ),
    "places": Layer(
        "Origins and destinations",
        "id in the demand table, without geometry if its position is unknown",
        {
            **_PLACE_ID,
            "place_name": _text("Place", "The stop's or station's name, or else the id"),
            "kind": _text("Kind", "One of zone, stop, station and unknown"),
            "trips_from": _riders("Trips from here", "Riders with this origin"),
            "trips_to": _riders("Trips to here", "Riders with this destination"),
            "unserved_from": _riders("Unserved from here", "Unserved riders with this origin"),
            "unserved_to": _riders("Unserved to here", "Unserved riders with this destination"),
            **added(
                {
                    "mean_wait_minutes": _mean("Mean wait (minutes)", "Time waiting, on trips from here"),
                    "mean_schedule_minutes": _mean(
                        "From the desired time (minutes)",
                        "Distance from the desired time, on trips from here",
                    ),
                    "turn_up_share": Column(
                        "Share who turn up",
                        "Served riders from here who do not plan by the timetable",
                        "0 to 1",
                    ),
                }
            ),
        },
        "Point",
    ),
    "routes": Layer(
        "Routes",
        "route with a run in the period solved",
        {
            **_ROUTE_ID,
            **_ROUTE_NAME,
            "route_long_name": _text("Long name", "The feed's long name"),
            "route_type": _whole("Route type", "The feed's route_type"),
            **_ROUTE_COLOUR,
            **_BOARDINGS,
            "peak_load_factor": _PEAK_LOAD_FACTOR,
            "capacity_assumed": _flag("Capacity assumed", "Whether any run has a default capacity"),
        },
    ),
    "peak_hours": Layer(
        "Peak hours",
        "route and direction with riders, in the 60 minutes and on the segment where it carries most",
        {
            **_ROUTE_SEGMENT,
            **_time("start", "Hour starts", "When the hour's first run leaves the first stop"),
            **_time("end", "Hour ends", "Sixty minutes later"),
            "runs": _whole("Runs", "Runs that leave the first stop in that hour", "runs"),
            **{name: _LOADS[name] for name in ("seated", "standing", "load", *_PLACES, "denied")},
            **_STANDING_AREA,
            "peak_load": _riders("Most on one run", "The highest load among those runs"),
            "load_factor": _LOADS["load_factor"],
            "share_of_capacity": Column("Share of capacity", "Load over seats and standing places", "0 to 1"),
            "standees_per_m2": Column("Standees per m2", "Standing over standing area", "riders per m2"),
            "standard_load": _riders("Allowed by the standard", "For those runs together; empty without one"),
            "share_of_standard": Column("Share of the standard", "Load over standard_load", "1 is the limit"),
            "runs_over_standard": _whole(
                "Runs over the standard", "Runs of any hour that exceed it on any segment", "runs"
            ),
        },
        added=True,
    ),
    "vehicle_runs": Layer(
        "Runs",
        "run, as far as it lies in the period solved",
        {
            **_RUN,
            **_ROUTE_ID,
            **_DIRECTION,
            "headsign": _text("Headsign", "The feed's trip_headsign"),
            "block_id": _text("Block id", "The feed's block"),
            "continues_as": _text("Continues as", "The run on which riders may stay on board"),
            **_time("departure", "Leaves at", "Its first departure"),
            **_time("arrival", "Arrives at", "Its last arrival"),
            **_METRES,
            **_PLACES,
            "capacity_assumed": _flag("Capacity assumed", "Whether its capacity is a default for its mode"),
            **_BOARDINGS,
            "peak_load": _riders("Most on board", "The load on its fullest segment"),
            "peak_standing": _riders("Most standing", "Riders who stand on its fullest segment"),
            "peak_load_factor": _PEAK_LOAD_FACTOR,
            "peak_segment": _whole("Fullest segment", "Row of trip_segments, from 0 (its fid less 1)"),
            **added(
                {"trip_short_name": _text("Trip name", "The feed's trip_short_name: a train number, say")}
            ),
        },
    ),
    "demand": Layer(
        "Demand",
        "row of the demand table, in order",
        {
            "origin": _text("Origin", "A zone, stop or station"),
            "destination": _text("Destination", "A zone, stop or station"),
            **_GROUP,
            "arrive": _flag("Arrival window", "True for a window of arrival, false for one of departure"),
            **_time("start", "Window starts", "Start of the desired window"),
            **_time("end", "Window ends", "End of the desired window"),
            "trips": _riders("Trips", "Served plus unserved"),
            "served": _riders("Served", "Riders who reach their destination"),
            "unserved": _riders("Unserved", "Riders who do not"),
            "reason": _text("Why unserved", "Why they do not"),
            "cost": _mean("Cost", "All cost terms", "cost"),
            "seated_minutes": _mean("Minutes seated", "Time seated"),
            "standing_minutes": _mean("Minutes standing", "Time standing"),
            "wait_minutes": _mean("Minutes waiting", "Time waiting"),
            "walk_minutes": _mean("Minutes walking", "Time walking"),
            "transfers": _mean("Transfers", "Changes of vehicle", "changes"),
            "fare": _mean("Fare", "Fares paid", "money"),
            "denied": _mean("Times denied", "Failed attempts to get on", "attempts"),
            **added(
                {
                    "schedule_minutes": _mean(
                        "Minutes from desired time", "Time early or late, to fit the timetable"
                    ),
                    "turn_up_share": Column(
                        "Share who turn up", "Served riders who come without planning", "share"
                    ),
                    "turned_back": _riders(
                        "Turned back", "Riders who first ride the wrong way because of crowding"
                    ),
                }
            ),
            "total_cost": Column("Total cost", "Of all who set out, with the penalty for giving up", "cost"),
            "excess_cost": _EXCESS_COST,
        },
    ),
    "time_profile": Layer(
        "Departures and arrivals by time",
        "origin or destination, group and period",
        {
            **_PLACE_ID,
            **_GROUP,
            **_PERIOD,
            "departures": _riders("Departures", "Served riders who leave this origin"),
            "arrivals": _riders("Arrivals", "Served riders who reach this destination"),
            "arrivals_from": _riders("Arrivals from here", "Riders from this origin who end their trip"),
        },
    ),
    "journeys": Layer(
        "Journeys",
        "way in which some riders' trip turns out",
        {
            "demand_row": _whole("Demand row", "Row of demand, from 0 (its fid less 1)"),
            "riders": _riders("Riders", "Riders whose trip turns out this way"),
            "served": _flag("Served", "False if they give up"),
            "departure_seconds": Column("Sets out", "Leaving the origin", "seconds of the service day"),
            "arrival_seconds": Column("Arrives", "Arriving, or giving up", "seconds of the service day"),
        },
    ),
    "rides": Layer(
        "Rides",
        "run ridden on a journey, in order",
        {
            "journey": _whole("Journey", "Row of journeys, from 0 (its fid less 1)"),
            "first_segment": _whole("First segment", "Row of trip_segments, from 0 (its fid less 1)"),
            "last_segment": _whole("Last segment", "The last row of trip_segments that is ridden, likewise"),
            "stayed_on": _flag("Stayed on", "Whether the riders stayed on board from the run before"),
        },
    ),
    "convergence": Layer(
        "Convergence",
        "measured iteration",
        {
            "iteration": _whole("Iteration", "Loadings so far"),
            "relative_gap": Column("Relative gap", "Distance from equilibrium, where it is 0", "ratio"),
            "excess_cost": _EXCESS_COST,
            "strategies": _whole("Strategies", "Strategies kept", "strategies"),
            "seconds": Column("Seconds", "Time spent solving so far", "seconds"),
        },
    ),
    "issues": Layer(
        "Problems in the inputs",
        "problem found in the inputs",
        {
            "severity": _text("Severity", "One of error, warning and info"),
            "file": _text("File", "The file that it was found in"),
            "line": Column("Line", "Its line in that file", dtype="Int64"),
            "column": _text("Column", "Its column in that file"),
            "message": _text("Message", "What is wrong, and what was done about it"),
            **added({"code": _text("Code", "The kind of problem, which stays the same in later releases")}),
        },
    ),
    "run": Layer(
        "About this run",
        "fact about the run",
        {"key": _text("Key", "Name of the fact"), "value": _text("Value", "Its value, as text")},
    ),
}


def as_layer(name: str, table: pd.DataFrame, geometry: Any = None) -> pd.DataFrame:
    return LAYERS[name].frame(table, geometry)
