"""Scenarios, their names, and the sweeps that expand into them."""

import datetime
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import Id, Number, Schema, located, suggestion, validated
from gtfs_seat.scenarios.edits import parse_edits
from gtfs_seat.scenarios.edits.base import Edit
from gtfs_seat.scenarios.edits.inputs import SwapFeed

BASE = "base"
DIFFERENCE = "-diff"
MAX_SCENARIOS = 2000
MAX_NAME_BYTES = 120

_NAME = re.compile(r"\w([\w .,+()%-]*[\w)%])?")
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?")
_PLACEHOLDER = re.compile(r"\{([\w-]+)\}")


@dataclass(frozen=True)
class Scenario:
    name: str
    edits: tuple[Edit, ...]
    title: str = ""
    description: str = ""


class _Written(Schema):
    name: Id
    title: str = ""
    description: str = ""
    edits: list[Any] = []


class _Sweep(_Written):
    values: dict[str, Any]


class _Range(Schema):
    start: Number = Field(alias="from")
    end: Number = Field(alias="to")
    step: Number = Field(default=1, gt=0)


def parse_scenario(written: Mapping[str, Any]) -> Scenario:
    form = validated(_Written, written)
    _check_name(form.name)
    edits = parse_edits(form.edits)
    if any(isinstance(edit, SwapFeed) for edit in edits[1:]):
        raise InputError(
            "an edit of kind feed replaces the whole timetable, so it must come first. Move it.",
            code="bad_edit",
        )
    return Scenario(form.name, edits, form.title.strip(), form.description.strip())


def expand_sweep(written: Mapping[str, Any]) -> list[Scenario]:
    """A scenario for each combination of the values. "{key}" stands for a value wherever it is written."""
    sweep = validated(_Sweep, written)
    values = {key: _values(key, given) for key, given in sweep.values.items()}
    if not values:
        raise InputError(
            "values is empty. Write it as in values = { minutes = [4, 6, 8] }.", code="missing_value"
        )
    if (size := math.prod(map(len, values.values()))) > MAX_SCENARIOS:
        raise InputError(
            f"this makes {size:,} scenarios, and the limit is {MAX_SCENARIOS:,}. Try fewer values.",
            code="too_large",
        )
    used = set(_PLACEHOLDER.findall(repr(sweep.edits)))
    for key in sorted(
        (used | set(_PLACEHOLDER.findall(f"{sweep.name} {sweep.title} {sweep.description}"))) - set(values)
    ):
        raise InputError(f'"{{{key}}}" is not among the values.{suggestion(key, values)}', code="unknown_key")
    for key in sorted(set(values) - used):
        raise InputError(
            f'no edit uses {key}. Write "{{{key}}}" where its values belong, or remove it.', code="not_used"
        )
    name = "-".join([sweep.name, *(f"{{{key}}}" for key in values if f"{{{key}}}" not in sweep.name)])
    untold = [f"{key} {{{key}}}" for key in values if f"{{{key}}}" not in sweep.title]
    title = f"{sweep.title} ({', '.join(untold)})" if sweep.title and untold else sweep.title
    scenarios = []
    for combination in itertools.product(*values.values()):
        chosen = dict(zip(values, combination, strict=True))
        label = _substituted(name, {key: _in_name(value) for key, value in chosen.items()})
        spoken = {key: _in_words(value) for key, value in chosen.items()}
        words = _substituted({"title": title, "description": sweep.description}, spoken)
        scenarios.append(parse_scenario({"name": label, "edits": _substituted(sweep.edits, chosen), **words}))
    return scenarios


def check_distinct(scenarios: Iterable[Scenario]) -> None:
    """Windows and macOS take names that differ only in case, or in how accents are coded, for one file."""
    seen: set[str] = set()
    for scenario in scenarios:
        folded = unicodedata.normalize("NFKC", scenario.name).casefold()
        if folded in seen:
            raise InputError(
                f'two scenarios are named "{scenario.name}", ignoring case. Rename one.', code="duplicate"
            )
        seen.add(folded)
    if len(seen) > MAX_SCENARIOS:
        raise InputError(
            f"there are {len(seen):,} scenarios, and the limit is {MAX_SCENARIOS:,}. Split them.",
            code="too_large",
        )


def _check_name(name: str) -> None:
    folded = name.casefold()
    if folded == BASE or folded.endswith(DIFFERENCE):
        raise InputError(
            f'"{BASE}" and names that end in "{DIFFERENCE}" are the study\'s own. Choose another.',
            code="bad_value",
        )
    letters = "".join(letter for letter in name if not unicodedata.category(letter).startswith("M"))
    if not _NAME.fullmatch(letters) or _DEVICE.fullmatch(folded) or len(name.encode()) > MAX_NAME_BYTES:
        raise InputError(
            f'"{name}" cannot be a file\'s name on every computer. Use a short name of letters, digits, '
            "spaces and hyphens.",
            code="bad_value",
        )


def _values(key: str, given: object) -> list[Any]:
    if isinstance(given, Mapping):
        try:
            span = validated(_Range, given)
        except InputError as error:
            raise InputError(located(error, f"values.{key}")) from None
        steps = (span.end - span.start) / span.step
        if not 0 <= steps < MAX_SCENARIOS:
            raise InputError(
                f'values.{key} must rise from "from" to "to" in under {MAX_SCENARIOS:,} steps.',
                code="bad_value",
            )
        numbers = (round(span.start + step * span.step, 9) for step in range(int(steps + 1e-9) + 1))
        return [int(number) if number.is_integer() else number for number in numbers]
    if not isinstance(given, list | tuple | range) or not given:
        raise InputError(
            f"values.{key} must be a list, as [4, 6, 8], or {{ from = 4, to = 8, step = 2 }}.",
            code="bad_value",
        )
    return list(given)


def _substituted(written: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(written, Mapping):
        return {key: _substituted(value, values) for key, value in written.items()}
    if isinstance(written, list | tuple):
        return [_substituted(value, values) for value in written]
    if not isinstance(written, str):
        return written
    if whole := _PLACEHOLDER.fullmatch(written):
        return values[whole[1]]
    return _PLACEHOLDER.sub(lambda found: str(values[found[1]]), written)


def _in_words(value: object) -> str:
    if isinstance(value, list | tuple):
        return " and ".join(map(_in_words, value))
    return f"{value:%H:%M}" if isinstance(value, datetime.time) else str(value)


def _in_name(value: object) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_in_name, value))
    words = _in_words(value).replace(":", "")
    return re.sub(r"[^\w.-]+", "_", re.sub(r"^-", "minus", words)).strip("_.")
