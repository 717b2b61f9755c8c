"""Load standards as agencies write them, such as "bus 07:00-09:00: 1.4 riders per seat; 85% of capacity"."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator

from gtfs_seat.model.clock import parse_period, plain, short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.modes import MODES, basic_type, parse_route_type

Measure = Literal["riders_per_seat", "share_of_capacity", "standees_per_m2"]

# Nobody could stand more densely, so a higher figure is in some other unit.
MOST_STANDEES_PER_M2 = 16
# Likewise: "125" is a percentage that has lost its sign.
MOST_RIDERS_PER_SEAT = 50

_UNITS: list[tuple[str, Measure, float]] = [
    (r"((riders?|passengers?|people|persons?|pax) ?)?(per |/ ?)seat|", "riders_per_seat", 1),
    (r"% ?of (the )?(seats|seated (capacity|load))", "riders_per_seat", 0.01),
    (r"% ?of (the )?(total )?(capacity|places)", "share_of_capacity", 0.01),
    (r"(standees?|standing) ?(per |/ ?)(m\^?2|sq ?m|square met(re|er))", "standees_per_m2", 1),
]
_LIMIT = re.compile(r"(\d+(?:[.,]\d*)?|\.\d+) ?(.*)", re.ASCII)
_FORMS = (
    'must be a load standard such as "1.25 riders per seat", "85% of capacity" or "4 standees per m2". '
    'A mode or period goes in front, as in "bus 07:00-09:00: 1.4 riders per seat", and ; separates rules'
)


@dataclass(frozen=True)
class Rule:
    """The most that a vehicle should carry. It holds for all modes or times, unless some are listed.

    `modes` are keys of `MODES`. Each of `periods` includes its start but not its end, in seconds.
    """

    measure: Measure
    limit: float
    modes: tuple[int, ...] = ()
    periods: tuple[tuple[int, int], ...] = ()

    @property
    def limit_text(self) -> str:
        if self.measure == "share_of_capacity":
            return f"{100 * self.limit:.10g}% of capacity"
        unit = "riders per seat" if self.measure == "riders_per_seat" else "standees per m2"
        return f"{self.limit:.10g} {unit.replace('s per', ' per') if self.limit == 1 else unit}"

    def __str__(self) -> str:
        modes = ", ".join(MODES[mode].name for mode in self.modes)
        periods = ", ".join(f"{short_clock(start)}-{short_clock(end)}" for start, end in self.periods)
        scope = f"{modes} {periods}".strip()
        return f"{scope}: {self.limit_text}" if scope else self.limit_text


def parse_standard(value: object) -> tuple[Rule, ...]:
    """The rules in a text, a list of texts, or a number of riders per seat. "" has none."""
    try:
        return _rules(value)
    except ValueError as error:
        raise InputError(f"the load standard is {value!r}, but {error}.", code="bad_value") from None


def standard_text(value: object) -> str:
    """The standard in its usual words, which `parse_standard` reads back."""
    return "; ".join(map(str, parse_standard(value)))


# For parameters and study files: takes whatever `parse_standard` does, and holds its usual words.
LoadStandard = Annotated[str, BeforeValidator(lambda value: "; ".join(map(str, _rules(value))))]


def _rules(value: object) -> tuple[Rule, ...]:
    parts = value if isinstance(value, list | tuple) else [value]
    texts = [" ".join(plain(text).split()) for part in parts for text in re.split(r"[;\n]", str(part))]
    rules = tuple(_rule(text) for text in texts if text)
    scopes = [(frozenset(rule.modes), frozenset(rule.periods)) for rule in rules]
    if len(set(scopes)) < len(scopes):
        raise ValueError("must have only one rule for the same modes and periods")
    return rules


def _rule(text: str) -> Rule:
    scope, _, limit = text.rpartition(": ")
    modes = re.match(r"\D*", scope)[0]  # type: ignore[index]
    periods = scope.removeprefix(modes)
    return Rule(*_limit(limit), tuple(map(_mode, _items(modes))), tuple(map(_period, _items(periods))))


def _items(text: str) -> list[str]:
    return [item.strip() for item in re.split(r",|\band\b", text) if item.strip()]


def _limit(text: str) -> tuple[Measure, float]:
    parts = _LIMIT.fullmatch(text)
    for pattern, measure, scale in _UNITS:
        if parts and re.fullmatch(pattern, parts[2]):
            limit = round(float(parts[1].replace(",", ".")) * scale, 10)
            if measure == "standees_per_m2":
                possible, bounds = (
                    limit <= MOST_STANDEES_PER_M2,
                    f"0 to {MOST_STANDEES_PER_M2} standees per m2",
                )
            elif measure == "share_of_capacity":
                possible, bounds = 0 < limit <= 1, "more than 0% and at most 100% of capacity"
            else:
                possible = 0 < limit <= MOST_RIDERS_PER_SEAT
                bounds = f"more than 0 and at most {MOST_RIDERS_PER_SEAT} riders per seat, such as 1.25"
            if not possible:
                raise ValueError(f"must be {bounds}")
            return measure, limit
    raise ValueError(_FORMS)


def _mode(name: str) -> int:
    route_type = parse_route_type(name)
    mode = None if route_type is None else basic_type(route_type)
    if mode is None:
        names = ", ".join(each.name for each in MODES.values())
        raise ValueError(f'must give periods by the clock, and modes as one of {names}; not "{name}"')
    return mode


def _period(text: str) -> tuple[int, int]:
    period = parse_period(text)
    if period is None or period[0] == period[1]:
        raise ValueError(f'must give a period as in 07:00-09:00, after any mode; not "{text}"')
    return period
