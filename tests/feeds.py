"""Tiny made-up GTFS feeds for tests.

    write_gtfs(tmp_path / "feed", {"red/1": "A 08:00, B 08:10-08:12, C 08:20", "blue/1": "B 08:15, D 08:30"})

The feed runs on every day of 2026. A trip's route is the part of its id before "/", or "R". A call is a
stop, then a time or "arrival-departure" (or neither), then any `column=value` of stop_times.txt.
"""

import csv
import math
from pathlib import Path

DATE = "2026-04-15"
METRES_PER_DEGREE = 6_371_008.8 * math.pi / 180
ORIGIN_LON = 10.0
WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"


def lon_lat(east, north=0.0):
    """Degrees of a point so many metres from the feeds' origin, which is on the equator."""
    return ORIGIN_LON + east / METRES_PER_DEGREE, north / METRES_PER_DEGREE


def write_gtfs(folder, trips, *, stops=None, routes=None, trip_fields=None, shapes=None, **files):
    """Write a feed and return its folder.

    stops        id -> metres east, (east, north), or a dict of "at" and columns of stops.txt.
                 Any other stop lies 1,000 m east of the one before, in order of first mention.
    routes       id -> columns of routes.txt. A route is a bus unless it says otherwise.
    trip_fields  id -> columns of trips.txt
    shapes       id -> list of (east, north)
    files        name without ".txt" -> text, bytes or a list of dicts; None leaves the file out
    """
    calls = [
        _call(trip, sequence, text)
        for trip, description in trips.items()
        for sequence, text in enumerate(description.split(","), 1)
    ]
    places = {stop: 1000 * n for n, stop in enumerate(dict.fromkeys(call["stop_id"] for call in calls))}
    trip_rows = [
        {"route_id": trip.rpartition("/")[0] or "R", "service_id": "daily", "trip_id": trip}
        | (trip_fields or {}).get(trip, {})
        for trip in trips
    ]
    route_fields = {row["route_id"]: {} for row in trip_rows} | (routes or {})
    tables = {
        "agency": "agency_id,agency_name,agency_url,agency_timezone\nA,Test,https://example.com,UTC\n",
        "calendar": f"service_id,{WEEK},start_date,end_date\ndaily,1,1,1,1,1,1,1,20260101,20261231\n",
        "stops": [_stop(stop, place) for stop, place in (places | (stops or {})).items()],
        "routes": [
            {"route_id": route, "route_short_name": route, "route_type": 3} | fields
            for route, fields in route_fields.items()
        ],
        "trips": trip_rows,
        "stop_times": calls,
        "shapes": shapes and [row for shape, points in shapes.items() for row in _shape(shape, points)],
    }
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (tables | files).items():
        if content is not None:
            _write(folder / f"{name}.txt", content)
    return folder


def every_segment(timetable):
    """The rows of a timetable's calls at which a segment starts."""
    return timetable.calls["run"].duplicated(keep="last").to_numpy().nonzero()[0]


def _call(trip, sequence, text):
    stop, *words = text.split()
    times = next((word for word in words if "=" not in word), "").split("-")
    times = [f"{time}:00" if time.count(":") == 1 else time for time in times]
    row = {"trip_id": trip, "arrival_time": times[0], "departure_time": times[-1], "stop_id": stop}
    return row | {"stop_sequence": sequence} | dict(word.split("=") for word in words if "=" in word)


def _stop(stop, place):
    fields = dict(place) if isinstance(place, dict) else {"at": place}
    at = fields.pop("at", 0)
    lon, lat = lon_lat(*at) if isinstance(at, tuple) else lon_lat(at)
    return {"stop_id": stop, "stop_name": f"Stop {stop}", "stop_lat": lat, "stop_lon": lon} | fields


def _shape(shape, points):
    for sequence, point in enumerate(points):
        lon, lat = lon_lat(*point)
        yield {"shape_id": shape, "shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": sequence}


def _write(path, content):
    if isinstance(content, str | bytes):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        columns = list(dict.fromkeys(column for row in content for column in row))
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(content)
