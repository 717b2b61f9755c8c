"""Edits of seats and standing places."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import Id, Number, Schema, check_known
from gtfs_seat.model.wording import counted
from gtfs_seat.scenarios.edits import rewrite
from gtfs_seat.scenarios.edits.base import Edited, RunEdit

MAX_PLACES = 100_000


class Places(Schema):
    """A vehicle's capacity, by its name or in numbers. Numbers overrule the name."""

    vehicle: Id | None = None
    seats: Number | None = Field(default=None, ge=0, le=MAX_PLACES)
    standing: Number | None = Field(default=None, ge=0, le=MAX_PLACES)

    def places(self, problem: Problem) -> dict[str, float]:
        """`seats` and `standing`, as far as they are given."""
        places = {}
        if self.vehicle is not None:
            vehicles = problem.vehicles
            check_known([self.vehicle], vehicles.vehicle, "the table of vehicles has no")
            places = vehicles[vehicles.vehicle == self.vehicle][["seats", "standing"]].iloc[-1].to_dict()
        return places | self.model_dump(include={"seats", "standing"}, exclude_none=True)


class Vehicle(RunEdit, Places):
    """Another vehicle, or the same one `factor` times as long."""

    kind = "vehicle"
    factor: Number | None = Field(default=None, gt=0, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if ((self.vehicle, self.seats, self.standing) == (None, None, None)) == (self.factor is None):
            raise ValueError("give either seats and standing, or a vehicle's name, or a factor such as 1.25")
        return self

    def apply(self, problem: Problem) -> Edited:
        rows, places = self.chosen(problem.timetable), self.places(problem)
        old = problem.timetable.runs.iloc[rows]
        new = old[["seats", "standing"]].assign(**places) * (self.factor or 1)
        return _refitted(problem, rows, new.to_numpy(), still_assumed=len(places) < 2)


class Layout(RunEdit):
    """Trade seats for standing places in whatever vehicle each run has. Negative numbers trade back."""

    kind = "layout"
    remove_seats: Number = Field(ge=-MAX_PLACES, le=MAX_PLACES)
    add_standing: Number = Field(ge=-MAX_PLACES, le=MAX_PLACES)

    def apply(self, problem: Problem) -> Edited:
        rows = self.chosen(problem.timetable)
        old = problem.timetable.runs.iloc[rows]
        new = old[["seats", "standing"]].to_numpy() + [-self.remove_seats, self.add_standing]
        if (new < 0).any():
            run = old.iloc[new.min(axis=1).argmin()]
            raise InputError(
                f'run "{run.run_id}" has only {run.seats:g} seats and {run.standing:g} standing places. '
                "Remove fewer."
            )
        return _refitted(problem, rows, new, still_assumed=True)


def _refitted(problem: Problem, rows: np.ndarray, places: np.ndarray, still_assumed: bool) -> Edited:
    runs = problem.timetable.runs.copy()
    runs.loc[rows, ["seats", "standing"]] = places
    runs.loc[rows, "capacity_assumed"] &= still_assumed
    timetable = replace(problem.timetable, runs=runs)
    return rewrite.finished(problem, timetable, f"set the places of {counted(len(rows), 'run')}")
