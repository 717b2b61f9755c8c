"""Edits: each turns a problem into another, and leaves the first as it was."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import located, suggestion, validated
from gtfs_seat.scenarios.edits.base import Edit, Edited
from gtfs_seat.scenarios.edits.headway import Headway
from gtfs_seat.scenarios.edits.inputs import ChangeParameters, ScaleDemand, SwapFeed
from gtfs_seat.scenarios.edits.new_line import AddLine
from gtfs_seat.scenarios.edits.service import AddTrips, Cancel, Shift
from gtfs_seat.scenarios.edits.stopping import RunningTime, ShortTurn, SkipStops
from gtfs_seat.scenarios.edits.vehicles import Layout, Vehicle

_EDITS: tuple[type[Edit], ...] = (
    *(Headway, AddTrips, Cancel, Shift, ShortTurn, SkipStops, RunningTime, AddLine),
    *(Vehicle, Layout, ScaleDemand, ChangeParameters, SwapFeed),
)
KINDS = {edit.kind: edit for edit in _EDITS}
# Facts under this prefix say what each edit asked for and did.
EDIT_FACT = "edit."
# Facts under this one tell each edit in a plain sentence.
TOLD_FACT = "told."


def edit(problem: Problem, *edits: Mapping[str, Any]) -> Problem:
    """A new problem with these edits made in order, each written as in a study file.

    edit(problem, {"kind": "headway", "route_id": "R", "from": "07:00", "to": "09:00", "minutes": 6})
    """
    if not isinstance(problem, Problem):
        raise InputError(
            "the first argument of edit must be a problem, as load_problem returns.", code="bad_option"
        )
    if len(edits) == 1 and isinstance(edits[0], list | tuple):
        edits = tuple(edits[0])
    return apply_edits(problem, parse_edits(edits))


def parse_edits(written: Iterable[object]) -> tuple[Edit, ...]:
    edits, faults = [], []
    for number, values in enumerate(written, 1):
        try:
            edits.append(_parse(values))
        except InputError as error:
            faults += located(error, f"edit {number}")
    if faults:
        raise InputError(faults)
    return tuple(edits)


def apply_edits(problem: Problem, edits: Iterable[Edit]) -> Problem:
    for each in edits:
        try:
            problem = recorded(each, each.apply(problem))
        except InputError as error:
            raise InputError(
                located(error, f"edit {len(edits_made(problem.facts)) + 1} ({each.kind})")
            ) from None
    return problem


def recorded(made: Edit, edited: Edited) -> Problem:
    """The edited problem, with the edit among its facts and its warnings among its issues."""
    problem = edited.problem
    number = len(edits_made(problem.facts)) + 1
    warnings = (
        Issue("warning", f"edit {number} ({made.kind}): {text}.", code="edit_side_effect")
        for text in edited.warnings
    )
    fact = {f"{EDIT_FACT}{number}": f"{made.kind} ({made.settings()}): {edited.done}"}
    fact[f"{TOLD_FACT}{number}"] = made.told(problem)
    return replace(problem, facts=problem.facts | fact, issues=(*problem.issues, *warnings))


def edits_made(facts: Mapping[str, str]) -> list[str]:
    return [text for key, text in facts.items() if key.startswith(EDIT_FACT)]


def edits_told(facts: Mapping[str, str]) -> list[str]:
    """A plain sentence for each edit. A result of the first release has only the edits as written."""
    return [text for key, text in facts.items() if key.startswith(TOLD_FACT)] or edits_made(facts)


def _parse(values: object) -> Edit:
    if not isinstance(values, Mapping):
        raise InputError(
            'write each edit as a table, such as { kind = "cancel", route_id = "01" }.', code="bad_value"
        )
    kind = str(values.get("kind", "")).strip().lower().replace("-", "_").replace(" ", "_")
    if kind not in KINDS:
        fault = f'"{kind}" is not a kind of edit.{suggestion(kind, KINDS)}' if kind else "kind is missing."
        raise InputError(f"{fault} The kinds are {', '.join(KINDS)}.", code="unknown_key")
    parsed = validated(KINDS[kind], {key: value for key, value in values.items() if key != "kind"})
    if isinstance(parsed, ChangeParameters):
        parsed.changed(Parameters())
    return parsed
