"""Write the made-up town of Larkhaven: its GTFS feed, demand and capacities.

Run `python sample_feeds/town/make_town.py` after changing it. The same seed gives the same files.
Places are laid out in kilometres east and north of Market Square, which is put in the open Atlantic so that
nobody takes the town for a real one.
"""

import csv
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

SEED = 7
CENTRE_LON, CENTRE_LAT = -30.0, 45.0
KM_PER_DEGREE = 111.2
POINTS_PER_STREET = 10
FIRST_DEPARTURE, PEAK_START, PEAK_END, LAST_DEPARTURE = 330, 405, 540, 690  # minutes after midnight

# id: name, km east, km north, residents who travel in the morning
STOPS = {
    "FERN": ("Upper Fernley", -6.9, 3.9, 420),
    "ASHC": ("Ashcombe", -5.0, 3.2, 400),
    "MILL": ("Millbrook", -3.5, 1.7, 330),
    "WEST": ("Westgate", -1.9, 0.9, 260),
    "CENT": ("Central Station", -0.3, 0.55, 40),
    "UNIV": ("University", 2.0, 0.3, 50),
    "HARB": ("Harbour", 3.7, -1.1, 170),
    "NFLD": ("Northfield", -1.2, 4.4, 150),
    "ELMR": ("Elm Rise", -1.3, 3.6, 110),
    "KILN": ("Kiln Lane", -0.7, 2.9, 100),
    "BEAC": ("Beacon Hill", 2.5, 4.0, 120),
    "HAWT": ("Hawthorn Drive", 1.7, 3.6, 90),
    "QUAR": ("Quarry Road", 1.0, 2.8, 80),
    "CROS": ("North Cross", 0.0, 2.1, 90),
    "LIBR": ("Library", 0.1, 1.3, 60),
    "STRD": ("Station Road", -0.18, 0.63, 0),
    "MRKT": ("Market Square", 0.0, 0.0, 20),
    "BRDG": ("Old Bridge", 0.1, -0.8, 50),
    "ABBY": ("Abbey Park", -0.3, -1.6, 60),
    "HOSP": ("General Hospital", -0.2, -2.5, 0),
    "FOUN": ("Foundry Street", 1.0, -1.4, 50),
    "BUSP": ("Riverside Business Park", 1.9, -2.2, 0),
    "SMED": ("Southmead", -3.6, -2.2, 130),
    "WILL": ("Willow Green", -2.8, -1.4, 100),
    "TANN": ("Tannery Row", -1.9, -1.0, 80),
    "SCHL": ("High School", -1.0, -0.4, 20),
    "THEA": ("Theatre", 0.9, -0.2, 40),
    "CAMP": ("Campus Gate", 1.95, 0.15, 0),
    "EAST": ("Eastcliff", 3.0, 1.0, 90),
    "LGHT": ("Lighthouse Point", 4.0, 1.3, 70),
    "MILB": ("Millbrook Forecourt", -3.58, 1.6, 0),
    "ORCH": ("Orchard Way", -4.5, 1.4, 50),
    "POND": ("Heron Pond", -5.1, 0.6, 50),
    "CHAP": ("Chapel End", -4.3, 0.0, 50),
    "MEAD": ("Long Meadow", -3.5, 0.6, 40),
}
# Minutes between a platform and the bus stop outside it.
INTERCHANGES = {("CENT", "STRD"): 3, ("UNIV", "CAMP"): 3, ("MILL", "MILB"): 2}


@dataclass(frozen=True)
class Line:
    """A line whose last stop is its first is a loop, and runs one way only."""

    name: str
    route_type: int
    colour: str
    stops: str
    peak_headway: int
    headway: int
    offset: int
    seats: int
    standing: int


RAIL, BUS = 2, 3
KM_PER_HOUR = {RAIL: 42, BUS: 19}
LINES = {
    "R": Line("Valley Line", RAIL, "1B4F8F", "FERN ASHC MILL WEST CENT UNIV HARB", 15, 20, 0, 110, 110),
    "1": Line(
        "Northfield - General Hospital", BUS, "B5361C",
        "NFLD ELMR KILN CROS LIBR STRD MRKT BRDG ABBY HOSP", 12, 20, 2, 32, 40,
    ),
    "2": Line(
        "Beacon Hill - Business Park", BUS, "1F7A4D",
        "BEAC HAWT QUAR CROS LIBR STRD MRKT BRDG FOUN BUSP", 12, 20, 7, 32, 40,
    ),
    "3": Line(
        "Southmead - Lighthouse Point", BUS, "7A3E9D",
        "SMED WILL TANN SCHL MRKT THEA CAMP EAST LGHT", 15, 20, 4, 32, 40,
    ),
    "4": Line("Orchard Circular", BUS, "8A6500", "MILB ORCH POND CHAP MEAD MILB", 15, 20, 8, 20, 10),
}  # fmt: skip


@dataclass(frozen=True)
class Group:
    """`share` of all residents; `windows` and `destinations` give the weight of each."""

    share: float
    arrive: bool
    windows: dict[tuple[str, str], float]
    destinations: dict[str, float]
    late: str = ""


GROUPS = {
    "commuters": Group(
        0.64,
        True,
        {("07:00", "08:00"): 0.3, ("08:00", "08:30"): 0.42, ("08:30", "09:00"): 0.28},
        {"CENT": 3, "MRKT": 3, "HOSP": 1.3, "BUSP": 1.5, "HARB": 1.2},
    ),
    "students": Group(0.13, True, {("08:30", "09:00"): 0.7, ("09:30", "10:00"): 0.3}, {"UNIV": 1}, "1.2"),
    "pupils": Group(0.08, True, {("08:10", "08:30"): 1}, {"SCHL": 1}, "4"),
    "shoppers": Group(0.15, False, {("09:00", "10:30"): 1}, {"MRKT": 3, "HOSP": 1}),
}
SHORTEST_TRIP_KM = 1.0


def place(stop: str) -> np.ndarray:
    return np.array(STOPS[stop][1:3])


def lat_lon(point: np.ndarray) -> tuple[str, str]:
    east, north = point / KM_PER_DEGREE
    return f"{CENTRE_LAT + north:.5f}", f"{CENTRE_LON + east / math.cos(math.radians(CENTRE_LAT)):.5f}"


def clock(minutes: int) -> str:
    return f"{minutes // 60:02d}:{minutes % 60:02d}:00"


def lay_streets(chance: random.Random) -> dict[tuple[str, str], np.ndarray]:
    """The curve between each two consecutive stops. Lines that share a street share its curve."""
    streets = {}
    along = np.linspace(0, 1, POINTS_PER_STREET + 1)
    for line in LINES.values():
        stops = line.stops.split()
        ends = "periodic" if stops[0] == stops[-1] else "natural"
        curve = CubicSpline(range(len(stops)), [place(stop) for stop in stops], bc_type=ends)
        for index, (start, end) in enumerate(pairwise(stops)):
            if (start, end) not in streets:
                east, north = place(end) - place(start)
                bend = chance.uniform(-0.09, 0.09) * np.sin(np.pi * along) ** 2
                streets[start, end] = curve(index + along) + np.outer(bend, (-north, east))
                streets[end, start] = streets[start, end][::-1]
    return streets


def departures(line: Line) -> Iterator[int]:
    minute = FIRST_DEPARTURE + line.offset
    while minute <= LAST_DEPARTURE:
        yield minute
        minute += line.peak_headway if PEAK_START <= minute < PEAK_END else line.headway


def write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def write_service(feed: Path, streets: dict[tuple[str, str], np.ndarray]) -> None:
    shapes, trips, stop_times = [], [], []
    for route, line in LINES.items():
        outward = line.stops.split()
        for direction, stops in enumerate(
            [outward] if outward[0] == outward[-1] else [outward, outward[::-1]]
        ):
            shape = f"{route}-{direction}"
            curves = [streets[pair] for pair in pairwise(stops)]
            points = np.vstack([curves[0][:1], *(curve[1:] for curve in curves)])
            shapes += [(shape, *lat_lon(point), index) for index, point in enumerate(points, 1)]
            km = [np.hypot(*np.diff(curve, axis=0).T).sum() for curve in curves]
            minutes = np.cumsum([0, *(round(60 * length / KM_PER_HOUR[line.route_type]) for length in km)])
            for start in departures(line):
                trip = f"{shape}-{start // 60:02d}{start % 60:02d}"
                trips.append((route, "weekday", trip, STOPS[stops[-1]][0], direction, shape))
                for index, (stop, minute) in enumerate(zip(stops, start + minutes, strict=True), 1):
                    stop_times.append((trip, clock(minute), clock(minute), stop, index))
    write(feed / "shapes.txt", "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", shapes)
    write(feed / "trips.txt", "route_id service_id trip_id trip_headsign direction_id shape_id", trips)
    write(feed / "stop_times.txt", "trip_id arrival_time departure_time stop_id stop_sequence", stop_times)


def write_network(feed: Path) -> None:
    write(
        feed / "agency.txt",
        "agency_id agency_name agency_url agency_timezone",
        [("LT", "Larkhaven Transit (made up)", "https://example.org", "Atlantic/Azores")],
    )
    write(
        feed / "calendar.txt",
        "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date",
        [("weekday", 1, 1, 1, 1, 1, 0, 0, 20260101, 20261231)],
    )
    write(
        feed / "stops.txt",
        "stop_id stop_name stop_lat stop_lon",
        [(stop, name, *lat_lon(place(stop))) for stop, (name, *_) in STOPS.items()],
    )
    write(
        feed / "routes.txt",
        "route_id agency_id route_short_name route_long_name route_type route_color route_text_color",
        [(key, "LT", key, line.name, line.route_type, line.colour, "FFFFFF") for key, line in LINES.items()],
    )
    write(
        feed / "transfers.txt",
        "from_stop_id to_stop_id transfer_type min_transfer_time",
        [(*way, 2, 60 * minutes) for pair, minutes in INTERCHANGES.items() for way in (pair, pair[::-1])],
    )


def demand_rows(chance: random.Random) -> Iterator[tuple[object, ...]]:
    """Each stop's residents, shared out over groups, destinations and windows, give or take a fifth."""
    for name, group in GROUPS.items():
        for origin, (*_, residents) in STOPS.items():
            pulls = {
                stop: weight
                for stop, weight in group.destinations.items()
                if math.dist(place(origin), place(stop)) >= SHORTEST_TRIP_KM
            }
            for destination, pull in pulls.items():
                for window, weight in group.windows.items():
                    expected = residents * group.share * weight * pull / sum(pulls.values())
                    trips = round(expected * chance.uniform(0.8, 1.2))
                    times = (*window, "", "") if group.arrive else ("", "", *window)
                    if trips:
                        yield origin, destination, trips, *times, name, group.late


def make_town(folder: Path) -> None:
    chance = random.Random(SEED)
    write_network(folder / "gtfs")
    write_service(folder / "gtfs", lay_streets(chance))
    write(
        folder / "demand.csv",
        "origin destination trips arrive_from arrive_to depart_from depart_to group late",
        demand_rows(chance),
    )
    write(
        folder / "capacity.csv",
        "route_id seats standing",
        [(route, line.seats, line.standing) for route, line in LINES.items()],
    )


if __name__ == "__main__":
    make_town(Path(__file__).parent)
