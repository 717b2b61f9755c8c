"""Unit costs, which turn what the operator runs into money."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pydantic import Field, model_validator

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import Number, Schema
from gtfs_seat.model.wording import listed

# Each rate, with the column of a fleet table that it prices and its unit in words.
RATES = {
    "vehicle_hour": ("vehicle_hours", "vehicle hour"),
    "vehicle_km": ("vehicle_km", "vehicle-km"),
    "place_km": ("place_km", "place-km"),
    "peak_vehicle": ("fleet", "vehicle of the fleet"),
}


class Rates(Schema):
    """Money for each unit. `peak_vehicle` is for one vehicle of the fleet, for the day."""

    vehicle_hour: Number | None = Field(default=None, ge=0)
    vehicle_km: Number | None = Field(default=None, ge=0)
    place_km: Number | None = Field(default=None, ge=0)
    peak_vehicle: Number | None = Field(default=None, ge=0)

    def given(self) -> dict[str, float]:
        return self.model_dump(include=set(RATES), exclude_none=True)

    def in_words(self) -> str:
        return ", ".join(f"{rate:,.10g} per {RATES[name][1]}" for name, rate in self.given().items())


class UnitCosts(Rates):
    """The general rates, and in `vehicles` those that differ for a vehicle, by its name."""

    vehicles: dict[str, Rates] = {}

    @model_validator(mode="before")
    @classmethod
    def _gather_vehicles(cls, written: Any) -> Any:
        """A study file writes a vehicle's rates as [unit_costs.NAME]."""
        if not isinstance(written, Mapping) or "vehicles" in written:
            return written
        own = {key: value for key, value in written.items() if isinstance(value, Mapping)}
        return {key: value for key, value in written.items() if key not in own} | {"vehicles": own}

    def rates(self, vehicle: str) -> dict[str, float]:
        return self.given() | self.vehicles.get(vehicle, Rates()).given()

    def cost(self, fleet: pd.DataFrame) -> list[float]:
        """What each row of a fleet table costs. Its index holds the vehicle."""
        return [
            sum(rate * row[RATES[name][0]] for name, rate in self.rates(row["vehicle"]).items())
            for row in fleet.reset_index().to_dict("records")
        ]

    def check_priced(self, vehicles: Iterable[str]) -> None:
        """A vehicle without any rate would run for nothing."""
        if free := [f'"{vehicle}"' for vehicle in dict.fromkeys(vehicles) if not self.rates(vehicle)]:
            raise InputError(
                f"unit_costs has no rates for the vehicle {listed(free)}. Give them under "
                f"[unit_costs.{free[0]}], or give rates for all vehicles under [unit_costs].",
                code="missing_value",
            )

    def sentences(self) -> list[str]:
        general = [f"Unit costs: {self.in_words()}."] if self.given() else []
        return general + [f"Unit costs of {name}: {own.in_words()}." for name, own in self.vehicles.items()]
