"""Edits of seats and standing places."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import Id, Number, Schema, check_known
from gtfs_seat.model.wording import counted
from gtfs_seat.scenarios.edits import rewrite, words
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

    def description(self, problem: Problem) -> dict[str, object]:
        """The columns of `runs` that come with the vehicle's name. Other numbers make it another vehicle."""
        if self.vehicle is None:
            return {}
        row = problem.vehicles[problem.vehicles.vehicle == self.vehicle].iloc[-1]
        as_listed = self.places(problem) == row[["seats", "standing"]].to_dict()
        columns: dict[str, object] = {"vehicle": self.vehicle if as_listed else ""}
        if "standing_density" in row or "standing_density" in problem.timetable.runs:
            columns["standing_density"] = row.get("standing_density", np.nan)
        return columns

    def places_told(self, problem: Problem) -> str:
        """Such as 'the vehicle "long" (70 seats and 90 standing places)'."""
        nouns = {"seats": "seat", "standing": "standing place"}
        places = words.joined(counted(count, nouns[name]) for name, count in self.places(problem).items())
        return f'the vehicle "{self.vehicle}" ({places})' if self.vehicle else f"vehicles with {places}"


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
        return _refitted(problem, rows, new.to_numpy(), len(places) < 2, self.description(problem))

    def told(self, problem: Problem) -> str:
        if self.factor is None:
            return f"Use {self.places_told(problem)} on {self.runs_told(problem.timetable)}."
        change = words.change(self.factor, "larger", "smaller")
        return f"Make the vehicles {change} on {self.runs_told(problem.timetable)}."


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
                "Remove fewer.",
                code="bad_edit",
            )
        return _refitted(problem, rows, new, True, {})

    def told(self, problem: Problem) -> str:
        seats = counted(abs(self.remove_seats), "seat")
        standing = counted(abs(self.add_standing), "standing place")
        verbs = "Add" if self.remove_seats < 0 else "Remove", "remove" if self.add_standing < 0 else "add"
        return f"{verbs[0]} {seats} and {verbs[1]} {standing} on {self.runs_told(problem.timetable)}."


def _refitted(
    problem: Problem,
    rows: np.ndarray,
    places: np.ndarray,
    still_assumed: bool,
    description: dict[str, object],
) -> Edited:
    runs = problem.timetable.runs.copy()
    if "vehicle" in runs:
        runs.loc[rows[(runs[["seats", "standing"]].to_numpy()[rows] != places).any(axis=1)], "vehicle"] = ""
    for column, value in description.items():
        runs.loc[rows, column] = value
    runs.loc[rows, ["seats", "standing"]] = places
    runs.loc[rows, "capacity_assumed"] &= still_assumed
    timetable = replace(problem.timetable, runs=rewrite.typed("runs", runs))
    return rewrite.finished(problem, timetable, f"set the places of {counted(len(rows), 'run')}")
