"""The model's parameters. Durations are minutes, distances metres, costs minutes of seated riding."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from gtfs_seat.model.standards import MOST_STANDEES_PER_M2, LoadStandard


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Time(Section):
    delta: float = Field(default=1.0, ge=1 / 60, le=120)
    slice: float = Field(default=10.0, ge=0)
    horizon: float = Field(default=180.0, ge=0, le=2880)


class Cost(Section):
    ride: float = Field(default=1.0, ge=0)
    wait: float = Field(default=2.0, ge=0)
    walk: float = Field(default=2.0, ge=0)
    transfer: float = Field(default=5.0, ge=0)
    early: float = Field(default=0.6, ge=0)
    late: float = Field(default=2.4, ge=0)
    leave_early: float = Field(default=0.0, ge=0)
    shift: float = Field(default=1.0, ge=0)
    planning: float = Field(default=20.0, ge=0)
    turn_back: float = Field(default=0.0, ge=0)
    standing: float = Field(default=0.6, ge=0)
    crowding: float = Field(default=0.8, ge=0)
    crowding_per: Literal["minute", "segment"] = "minute"
    fare: float = Field(default=1.0, ge=0)
    give_up: float = Field(default=180.0, ge=0)


class Seats(Section):
    model: Literal["stimulus", "equal", "blind"] = "stimulus"
    time_on_board: float = Field(default=0.5, ge=0, le=1)


class Walk(Section):
    speed: float = Field(default=72.0, gt=0)
    detour: float = Field(default=1.3, ge=1)
    transfer_radius: float = Field(default=250.0, ge=0)
    zone_radius: float = Field(default=600.0, ge=0)
    stop_radius: float = Field(default=0.0, ge=0)
    min_change: float = Field(default=1.0, ge=0)


class Solver(Section):
    method: Literal["auto", "swap", "queues", "msa"] = "auto"
    gap: float = Field(default=1e-3, ge=0)
    max_iterations: int = Field(default=1000, ge=1)
    max_seconds: float = Field(default=0.0, ge=0)
    seed: int = Field(default=0, ge=0)
    sample: int = Field(default=0, ge=0)
    sample_size: int = Field(default=40_000, ge=0)


class Output(Section):
    period: float = Field(default=15.0, ge=1)
    load_standard: LoadStandard = ""
    standing_density: float = Field(default=4.0, gt=0, le=MOST_STANDEES_PER_M2)


class Parameters(Section):
    """Cost weights and other settings, by section. Every one has a default."""

    time: Time = Time()
    cost: Cost = Cost()
    seats: Seats = Seats()
    walk: Walk = Walk()
    solver: Solver = Solver()
    output: Output = Output()
