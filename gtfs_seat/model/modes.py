"""Modes of transport, and the capacity assumed for each where the user gives none."""

from typing import NamedTuple


class Mode(NamedTuple):
    name: str
    seats: int
    standing: int


# Round figures for one vehicle or train, by GTFS route_type. They are assumptions, not measurements.
MODES = {
    0: Mode("tram", 70, 130),
    1: Mode("metro", 250, 650),
    2: Mode("rail", 400, 300),
    3: Mode("bus", 40, 30),
    4: Mode("ferry", 200, 50),
    5: Mode("cable tram", 30, 30),
    6: Mode("aerial lift", 10, 20),
    7: Mode("funicular", 30, 50),
    11: Mode("trolleybus", 40, 40),
    12: Mode("monorail", 100, 200),
    200: Mode("coach", 50, 0),
    1500: Mode("taxi", 4, 0),
}
_BUS = 3
# Extended route types come in hundreds.
_OF_HUNDRED = {1: 2, 2: 200, 3: 2, 4: 1, 5: 1, 6: 1, 7: 3, 8: 11, 9: 0, 10: 4, 12: 4, 13: 6, 14: 7, 15: 1500}
_EXCEPTIONS = {405: 12, 1701: 5}
_BY_NAME = {mode.name: number for number, mode in MODES.items()} | {"light rail": 0, "subway": 1, "train": 2}


def basic_type(route_type: int) -> int | None:
    """The key of `MODES` under which a route type falls."""
    return (
        route_type if route_type in MODES else _EXCEPTIONS.get(route_type, _OF_HUNDRED.get(route_type // 100))
    )


def mode_of(route_type: int) -> Mode:
    basic = basic_type(route_type)
    return MODES[_BUS]._replace(name="other") if basic is None else MODES[basic]


def parse_route_type(text: str) -> int | None:
    number = text.removesuffix(".0")
    return (
        int(number)
        if number.isdecimal() and len(number) < 5
        else _BY_NAME.get(text.lower().replace("_", " "))
    )
