"""The options about times: --window, --period, --day-starts and --hours."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from gtfs_seat.adapters.tables.grids import cell_text
from gtfs_seat.model.clock import HOUR, parse_hour, parse_period
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.wording import listed

_NO_PERIOD = "has times of its own, so --period does not apply. To keep only some of them, give --hours."
OWN_TIMES = f"this {_NO_PERIOD}"
ARRIVE = {"arrive": True, "arrival": True, "exit": True, "depart": False, "departure": False, "entry": False}


@dataclass(frozen=True)
class Timing:
    """The options about the demand's times. `named` holds periods by their name in lower case.

    With `shared`, a period may be meant for another table than the one in hand. `taken` gathers the names
    of those that some table has used, and "" for the one without a name.
    """

    arrive: bool | None = None
    period: tuple[int, int] | None = None
    named: dict[str, tuple[int, int]] = field(default_factory=dict)
    length: int | None = None
    day_starts: int = 0
    date: datetime.date | None = None
    hours: tuple[int, int] | None = None
    shared: bool = False
    taken: set[str] = field(default_factory=set)

    @classmethod
    def from_options(
        cls, window: object, period: object, day_starts: object, hours: object = None
    ) -> "Timing":
        if window is not None and str(window).lower() not in ARRIVE:
            raise InputError(f"--window {window} is unknown. Give arrive or depart.", code="bad_option")
        cut = 0 if day_starts is None else parse_hour(cell_text(day_starts))
        if cut is None or cut > 12 * HOUR:
            raise InputError(
                f"--day-starts {day_starts} is not a time before noon. Give one such as 03:00.",
                code="bad_option",
            )
        spans: dict[str, tuple[int, int]] = {}
        length = None
        for option in _period_options(period):
            name, _, text = (part.strip().casefold() for part in option.rpartition("="))
            if minutes := re.fullmatch(r"([1-9][0-9]{0,2}) ?min(utes)?", option.strip()):
                length = int(minutes[1]) * 60
            elif (span := parse_period(text)) is None:
                raise InputError(
                    f"--period {option} is not a period. Write it as 07:00-09:00 or AM=07:00-09:00.",
                    code="bad_option",
                )
            elif spans.setdefault(name, span) != span:
                raise InputError(
                    "--period is given twice. Give each period its own name, as in AM=07:00-09:00.",
                    code="bad_option",
                )
        return cls(
            ARRIVE.get(str(window).lower()),
            spans.pop("", None),
            spans,
            length,
            cut,
            None,
            _hours_option(hours),
        )

    def take(self, name: str = "") -> tuple[int, int] | None:
        """The hours of the period of that name, if --period gives them."""
        self.taken.add(name.casefold())
        return self.named.get(name.casefold()) if name else self.period

    def among(self, labels: Iterable[str]) -> "Timing":
        """For a table with these labels: without the named periods that may be meant for another."""
        if not self.shared:
            return self
        known = {label.casefold() for label in labels}
        return replace(self, named={name: span for name, span in self.named.items() if name in known})

    def idle_periods(self, so_far: list[Issue]) -> list[Issue]:
        """Errors for shared periods that no table took. After an error, one may be only half read."""
        if not self.shared or any(issue.severity == "error" for issue in so_far):
            return []
        messages = []
        if names := sorted(set(self.named) - self.taken):
            messages.append(f"--period names {listed(names)}, but no table has such a period. Check it.")
        if self.period and "" not in self.taken:
            messages.append(f"every table {_NO_PERIOD}")
        return [Issue("error", message, code="bad_option") for message in messages]


def _hours_option(hours: object) -> tuple[int, int] | None:
    if hours is None:
        return None
    text = ", ".join(_period_options(hours))
    span = parse_period(text)
    if span is None or span[0] == span[1]:
        raise InputError(
            f"--hours {text} is not a part of the day. Write it as 07:00-10:00.", code="bad_option"
        )
    return span


def _period_options(period: object) -> list[str]:
    if isinstance(period, Mapping):
        return [f"{name}={option}" for name, span in period.items() for option in _period_options(span)]
    if isinstance(period, Iterable) and not isinstance(period, str):
        parts = [cell_text(part) for part in period]
        is_pair = len(parts) == 2 and all(parse_hour(part) is not None for part in parts)
        return ["-".join(parts)] if is_pair else parts
    return [] if period is None else [str(period)]
