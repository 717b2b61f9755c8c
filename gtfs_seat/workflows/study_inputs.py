"""The problem of each scenario in a study."""

import datetime
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from gtfs_seat.adapters.studies.study_file import StudySource, read_study_file
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, silent
from gtfs_seat.model.wording import counted
from gtfs_seat.scenarios.edits import apply_edits, recorded
from gtfs_seat.scenarios.edits.base import Edited
from gtfs_seat.scenarios.edits.inputs import ChangeParameters, SwapFeed
from gtfs_seat.scenarios.scenario import BASE, Scenario
from gtfs_seat.workflows.estimate import with_demand_of
from gtfs_seat.workflows.inputs import FILE_OPTIONS, OPTIONS, load_problem


def load_scenario(study: StudySource, name: str = BASE) -> Problem:
    """The problem of one scenario in a study file, with its edits made."""
    inputs = StudyInputs(study)
    return inputs.problem(inputs.study.scenario(name))


class StudyInputs:
    """Reads the base's files once, and other feeds when a scenario asks for them."""

    def __init__(self, source: StudySource, threads: int | None = None, progress: Progress = silent) -> None:
        """`threads` and `progress` serve to estimate the base's demand from counts."""
        self._threads, self._progress = threads, progress
        self.study = read_study_file(source, OPTIONS, FILE_OPTIONS)
        self._last_read: tuple[str, Problem] | None = None

    @cached_property
    def base(self) -> Problem:
        try:
            return self._with_standard(
                load_problem(**self.study.inputs, threads=self._threads, progress=self._progress)
            )
        except InputError as error:
            raise InputError(map(self._in_study_file, error.issues)) from None

    def problem(self, scenario: Scenario) -> Problem:
        edits = list(scenario.edits)
        swap = edits.pop(0) if edits and isinstance(edits[0], SwapFeed) else None
        other = swap.inputs() if isinstance(swap, SwapFeed) else {}
        parameters = self.base.parameters
        for edit in edits:
            if isinstance(edit, ChangeParameters):
                parameters = edit.changed(parameters)
        if parameters.walk != self.base.parameters.walk:
            # Walks that the inputs give as lengths are timed as they are read.
            other |= {
                "params": self.base.parameters.model_copy(update={"walk": parameters.walk}),
                "set": None,
            }
        problem = self._read(other) if other else self.base
        if swap:
            done = f"{counted(len(problem.timetable.runs), 'run')} on {problem.timetable.date}"
            problem = recorded(swap, Edited(problem, done))
        return apply_edits(problem, edits)

    def files(self) -> Iterator[object]:
        """Every input that may be a file, so that no output overwrites it."""
        swaps = [edit for each in self.study.scenarios for edit in each.edits if isinstance(edit, SwapFeed)]
        yield self.study.file
        for inputs in (self.study.inputs, *(swap.inputs() for swap in swaps)):
            for value in (inputs[key] for key in ("feed", *FILE_OPTIONS) if key in inputs):
                many = value.values() if isinstance(value, Mapping) else value
                yield from many if isinstance(value, list | Mapping) else [value]

    def _read(self, other: dict[str, Any]) -> Problem:
        # A table's repr is cut short, so a table from Python is known by its identity.
        plain = (str, os.PathLike, datetime.date, Parameters)
        key = repr({name: value if isinstance(value, plain) else id(value) for name, value in other.items()})
        if self._last_read is None or self._last_read[0] != key:
            self._last_read = key, self._loaded(other)
        return self._last_read[1]

    def _loaded(self, other: dict[str, Any]) -> Problem:
        inputs = self.study.inputs | other
        if self.base.counts is None:
            return self._with_standard(load_problem(**inputs, threads=self._threads, progress=self._progress))
        return self._with_standard(with_demand_of(self.base, inputs, own_demand="demand" in other))

    def _with_standard(self, problem: Problem) -> Problem:
        """The study's load standard also judges the peak hours of each result."""
        if not (standard := self.study.settings.load_standard):
            return problem
        output = problem.parameters.output.model_copy(update={"load_standard": standard})
        return replace(problem, parameters=problem.parameters.model_copy(update={"output": output}))

    def _in_study_file(self, issue: Issue) -> Issue:
        is_own = self.study.file and issue.file in ("", "params")
        return replace(issue, file=self.study.file) if is_own else issue
