"""A study, as read from its file."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.schema import MAX_MINUTES, Ids, Number, Schema, Whole, suggestion
from gtfs_seat.model.standards import LoadStandard
from gtfs_seat.model.wording import counted
from gtfs_seat.network.fleet import EVERY_ROUTE
from gtfs_seat.scenarios.money import UnitCosts
from gtfs_seat.scenarios.scenario import BASE, Scenario


def _groups_of_routes(written: Any) -> Any:
    """One group may be written without its own brackets."""
    if written in ("all", EVERY_ROUTE):
        return [[EVERY_ROUTE]]
    if not isinstance(written, list | tuple):
        raise ValueError('must be "all", or groups of routes such as [["1", "2"], ["3", "4"]]')
    return [written] if written and not any(isinstance(each, list | tuple) for each in written) else written


class Settings(Schema):
    """The keys of a study file that hold for all its scenarios, other than its inputs.

    `vehicle_hour_cost` is in hours of riders' cost. `value_of_time` is money for one such hour.
    """

    title: str = ""
    description: str = ""
    load_standard: LoadStandard = ""
    noise_runs: Whole = Field(default=2, ge=0, le=50)
    layover: Number = Field(default=0, ge=0, le=MAX_MINUTES)
    share_vehicles: Annotated[list[Ids], BeforeValidator(_groups_of_routes)] = []
    vehicle_hour_cost: Number | None = Field(default=None, ge=0)
    unit_costs: UnitCosts | None = None
    value_of_time: Number | None = Field(default=None, gt=0)
    currency: str = ""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.unit_costs is not None and self.vehicle_hour_cost is not None:
            raise ValueError("vehicle_hour_cost and unit_costs both price the operator's side. Keep one")
        return self

    def fleet_rules(self) -> str:
        """The layover and the sharing of vehicles, in words."""
        groups = [
            "all routes" if EVERY_ROUTE in group else f"routes {', '.join(group)}"
            for group in self.share_vehicles
        ]
        sharing = "Each route keeps its own vehicles."
        if groups:
            sharing = f"Vehicles are shared among {', and among '.join(groups)}."
        layover = f"a layover of at least {counted(self.layover, 'minute')}" if self.layover else "no layover"
        return f"The fleet is the least that can run the whole day, with {layover}. {sharing}"

    def assumptions(self) -> list[str]:
        """What the fleet and the money rest on, in sentences."""
        sentences = [self.fleet_rules()]
        if self.vehicle_hour_cost is not None:
            worth = counted(self.vehicle_hour_cost, "hour")
            sentences.append(
                f"A vehicle hour counts as {worth} of riders' cost, whatever the vehicle's size."
            )
        if self.value_of_time is not None:
            money = f"{self.value_of_time:,.10g} {self.currency}".strip()
            sentences.append(f"An hour of riders' generalised cost is valued at {money}.")
        if self.unit_costs is not None:
            sentences += self.unit_costs.sentences()
        if (self.unit_costs is None) != (self.value_of_time is None):
            missing = "unit_costs" if self.unit_costs is None else "value_of_time"
            sentences.append(f"Without {missing}, only one side is in money, and the two are not added up.")
        return sentences


@dataclass(frozen=True)
class Study:
    """`inputs` are the keywords of `load_problem`. `file` is "" for a study given from Python.

    `optimise` is that table as it was written, and `issues` are the warnings about the file itself.
    """

    file: str
    inputs: dict[str, Any]
    settings: Settings
    scenarios: tuple[Scenario, ...]
    optimise: dict[str, Any] = field(default_factory=dict)
    issues: tuple[Issue, ...] = ()

    def scenario(self, name: str) -> Scenario:
        """The base is a scenario without edits."""
        by_name = {each.name: each for each in (Scenario(BASE, ()), *self.scenarios)}
        if name not in by_name:
            hint = suggestion(name, by_name) or f" It has {', '.join(list(by_name)[:20])}."
            raise InputError(f'the study has no scenario "{name}".{hint}', self.file, code="unknown_id")
        return by_name[name]
