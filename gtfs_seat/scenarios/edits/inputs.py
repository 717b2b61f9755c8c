"""Edits of the demand, the parameters and the choice of feed."""

import datetime
import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import Ids, Number, check_known, validated
from gtfs_seat.model.wording import counted
from gtfs_seat.scenarios.edits import words
from gtfs_seat.scenarios.edits.base import Edit, Edited, TimedEdit, as_written


class ScaleDemand(TimedEdit):
    """Multiply trips. A row that lies partly in the time of day has that share of its trips multiplied."""

    kind = "demand"
    factor: Number = Field(ge=0, le=1000)
    origin: Ids | None = None
    destination: Ids | None = None
    group: Ids | None = None

    def apply(self, problem: Problem) -> Edited:
        demand = problem.demand
        start, end = demand.start.to_numpy(), demand.end.to_numpy()
        overlap = np.clip(end, self.start, self.end) - np.clip(start, self.start, self.end)
        share = np.where(end > start, overlap / np.maximum(end - start, 1), self.within(start))
        for key in ("origin", "destination", "group"):
            if ids := getattr(self, key):
                check_known(ids, demand[key], f"no row of the demand has {key}")
                share = share * demand[key].isin(ids).to_numpy()
        if not (share * demand.trips).any():
            raise InputError(
                f"no trips match all of {self.settings()}. Remove or correct one of them.", code="no_rows"
            )
        trips = demand.trips * np.where(share == 1, self.factor, 1 + (self.factor - 1) * share)
        if not trips.any():
            raise InputError("this would leave no riders at all. Raise factor.", code="bad_edit")
        partly = int(((share > 0) & (share < 1)).sum())
        warning = (
            f"the time of day cuts through {counted(partly, 'row')} of the demand, where the trips added or "
            "removed are spread over the row's whole window"
        )
        done = f"{trips.sum():,.0f} trips in place of {demand.trips.sum():,.0f}"
        return Edited(replace(problem, demand=demand.assign(trips=trips)), done, (warning,) * bool(partly))

    def told(self, problem: Problem) -> str:
        whose = f" by {words.joined(self.group)}" if self.group else ""
        for word, ids in (("from", self.origin), ("to", self.destination)):
            whose += f" {word} {words.stops(problem.timetable, ids)}" if ids else ""
        return (
            f"Assume {words.change(self.factor, 'more', 'fewer', 'as many')} trips{whose}{self.hours_told()}."
        )


class ChangeParameters(Edit):
    """Takes parameters by section or under dotted keys, directly or within `params`."""

    kind = "parameters"
    params: dict[str, Any]

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, values: dict[str, Any]) -> dict[str, Any]:
        flat = {key.removeprefix("params."): value for key, value in _dotted(values).items()}
        if not flat:
            raise ValueError("name a parameter to change, as in cost.wait = 2.5")
        return {"params": flat}

    def settings(self, keys: object = None) -> str:
        return as_written(self.params)

    def changed(self, parameters: Parameters) -> Parameters:
        values = parameters.model_dump()
        for key, value in self.params.items():
            section, _, name = key.partition(".")
            if not name:
                raise InputError(
                    f"{key} needs its section and its name, as in cost.wait = 2.5.", code="unknown_key"
                )
            values.setdefault(section, {})[name] = str(value) if isinstance(value, bool) else value
        return validated(Parameters, values)

    def apply(self, problem: Problem) -> Edited:
        done = f"set {counted(len(self.params), 'parameter')}"
        return Edited(replace(problem, parameters=self.changed(problem.parameters)), done)

    def told(self, problem: Problem) -> str:
        return f"Change the model's assumptions to {self.settings()}."


class SwapFeed(Edit):
    """Start from other inputs. Whoever reads the files does this, before any other edit."""

    kind = "feed"
    feed: Any = None
    date: Any = None
    capacity: Any = None
    demand: Any = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.inputs():
            raise ValueError("give another feed, date, capacity or demand")
        return self

    def inputs(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    def settings(self, keys: object = None) -> str:
        return ", ".join(f"{key} = {_input_name(value)}" for key, value in self.inputs().items())

    def apply(self, problem: Problem) -> Edited:
        raise InputError(
            "another feed or date can only be the first edit of a study's scenario. Outside a study, pass "
            "it to load_problem.",
            code="bad_edit",
        )

    def told(self, problem: Problem) -> str:
        return (
            f"Use {words.joined(f'the {key} {_input_name(value)}' for key, value in self.inputs().items())}."
        )


def _dotted(values: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": each for inner, each in _dotted(value).items()}
        else:
            flat[str(key)] = value
    return flat


def _input_name(value: object) -> str:
    """Without its folder, which is no part of the result."""
    if isinstance(value, list | dict):
        return " and ".join(map(_input_name, value))
    if isinstance(value, str | os.PathLike):
        return os.path.basename(value)
    return str(value) if isinstance(value, datetime.date) else type(value).__name__
