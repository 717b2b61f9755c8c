"""Phrases for telling an edit by the names that the public knows, in place of ids."""

from collections.abc import Iterable

import numpy as np

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import listed
from gtfs_seat.network.directions import directions, of_the_day, route_name, stations, towards

MOST_NAMES = 6
_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth", 6: "sixth"}


def joined(names: Iterable[str]) -> str:
    """Such as "1, 2 and 4"."""
    *others, last = texts = list(names)
    if len(texts) > MOST_NAMES:
        return listed(texts, MOST_NAMES - 1)
    return f"{', '.join(others)} and {last}" if others else last


def named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' * (len(names) > 1)} {joined(names)}"


def ordinal(number: int) -> str:
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return _ORDINALS.get(number, f"{number}{ending}")


def change(factor: float, more: str, less: str, same: str = "no different") -> str:
    """Such as "25% longer"."""
    return same if factor == 1 else f"{round(abs(factor - 1) * 100, 1):g}% {more if factor > 1 else less}"


def hours(start: int | None, end: int | None) -> str:
    """Such as " from 07:00 to 09:00", or "" for the whole day."""
    if start is None:
        return "" if end is None else f" until {short_clock(end)}"
    return f" from {short_clock(start)}" + ("" if end is None else f" to {short_clock(end)}")


def routes(timetable: Timetable, ids: list[str] | None) -> str:
    return named("route", [route_name(timetable, route) for route in ids]) if ids else "all routes"


def stops(timetable: Timetable, ids: list[str]) -> str:
    """Their names. Anything else, such as a zone, keeps its id."""
    known = timetable.stops[timetable.stops.stop_id.isin(ids)]
    names = dict(zip(known.stop_id, known.stop_name, strict=True))
    return joined(dict.fromkeys(names.get(stop) or stop for stop in ids))


def direction(timetable: Timetable, route_ids: list[str] | None, direction_id: int) -> str:
    """Where this direction leads, if that is one place."""
    runs, station = timetable.runs, stations(timetable.stops)
    rows = np.flatnonzero(runs.route_id.isin(route_ids or ()) & (runs.direction_id == direction_id))
    ways = directions(timetable, rows[of_the_day(timetable)[rows]], station)
    ends = {towards(timetable, way, station) for way in ways}
    return f"towards {ends.pop()}" if len(ends) == 1 else f"in direction {direction_id}"
