"""A study, as read from its file."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from gtfs_seat.analysis.figures import LOAD_STANDARD
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import Number, Schema, Whole, suggestion
from gtfs_seat.scenarios.scenario import BASE, Scenario


class Settings(Schema):
    """`vehicle_hour_cost` is what a vehicle hour is worth, in hours of riders' cost."""

    load_standard: Number = Field(default=LOAD_STANDARD, gt=0)
    noise_runs: Whole = Field(default=2, ge=0, le=50)
    vehicle_hour_cost: Number | None = Field(default=None, ge=0)


@dataclass(frozen=True)
class Study:
    """`inputs` are the keywords of `load_problem`. `file` is "" for a study given from Python."""

    file: str
    inputs: dict[str, Any]
    settings: Settings
    scenarios: tuple[Scenario, ...]

    def scenario(self, name: str) -> Scenario:
        """The base is a scenario without edits."""
        by_name = {each.name: each for each in (Scenario(BASE, ()), *self.scenarios)}
        if name not in by_name:
            hint = suggestion(name, by_name) or f" It has {', '.join(list(by_name)[:20])}."
            raise InputError(f'the study has no scenario "{name}".{hint}', self.file)
        return by_name[name]
