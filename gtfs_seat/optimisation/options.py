"""The [optimise] table of a study file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gtfs_seat.model.schema import MAX_MINUTES, Clocks, Ids, Number, Whole, as_list
from gtfs_seat.scenarios.edits.base import TimedEdit

Change = Literal["headways", "departures", "vehicles"]
# Unless the user sets these limits, they only keep a change from making today's service worse.
MIN_HEADWAY, MAX_HEADWAY, MIN_RAIL_GAP = 2, 60, 2
FREQUENT = 20


class Options(TimedEdit):
    """What the search may change, and within which limits. docs/optimising.md explains each key."""

    change: Annotated[list[Change], Field(min_length=1), BeforeValidator(as_list)] = [
        "headways",
        "departures",
        "vehicles",
    ]
    route_id: Ids | None = None
    periods: Clocks | None = None
    fleet: Whole | None = Field(default=None, ge=1, le=1_000_000)
    vehicle_hours: Number | None = Field(default=None, gt=0, le=1e7)
    layover: Number | None = Field(default=None, ge=0, le=MAX_MINUTES)
    min_headway: Number | None = Field(default=None, gt=0, le=MAX_MINUTES)
    max_headway: Number | None = Field(default=None, ge=1, le=MAX_MINUTES)
    min_gap: Number | None = Field(default=None, ge=0, le=MAX_MINUTES)
    clock_face: bool = False
    max_edits: Whole | None = Field(default=None, ge=1, le=100_000)
    max_minutes: Number = Field(default=10, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "headways" in self.change and not self.headways():
            kind = "clock-face headway" if self.clock_face else "headway in whole minutes"
            raise ValueError(f"no {kind} lies between min_headway and max_headway. Widen them")
        return self

    def headway_range(self) -> tuple[float, float]:
        """In minutes."""
        least = self.min_headway or min(MIN_HEADWAY, self.max_headway or MIN_HEADWAY)
        return least, self.max_headway or max(MAX_HEADWAY, least)

    def longest_headway(self, today: float) -> float:
        """Unless the user says otherwise, a headway may at most double, or grow to `FREQUENT` minutes."""
        least, most = self.headway_range()
        return self.max_headway or min(max(2 * today, FREQUENT, least), most)

    def headways(self) -> list[int]:
        """Those that may be proposed."""
        least, most = self.headway_range()
        minutes = [each for each in range(1, int(most) + 1) if each >= least]
        if self.clock_face:
            return [each for each in minutes if 60 % each == 0 or each % 60 == 0]
        return [each for each in minutes if each <= 30 or each % 5 == 0] or minutes
