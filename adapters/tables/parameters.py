"""Reading, merging and checking parameters."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from gtfs_seat.adapters.tables.sources import read_bytes
from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.parameters import Parameters
from gtfs_seat.model.schema import requirement

ParameterSource = Parameters | Mapping[str, Any] | str | os.PathLike[str] | None
Settings = str | Iterable[str] | Mapping[str, Any] | None

MAX_BYTES = 1 << 20


def read_parameters(
    source: ParameterSource = None, settings: Settings = None, warnings: list[Issue] | None = None
) -> Parameters:
    """The defaults, changed by a TOML file or a mapping, and then by settings such as `solver.gap=1e-4`.

    A guess at the file's encoding is added to `warnings`.
    """
    parameters = Parameters()
    faults: list[Issue] = []
    try:
        if isinstance(source, Parameters):
            parameters = source
        elif isinstance(source, Mapping):
            parameters = merge_parameters(parameters, source, "params")
        elif source is not None:
            text, guesses = decode(
                read_bytes(source, MAX_BYTES), str(source), advice="Save the file as UTF-8."
            )
            if warnings is not None:
                warnings += guesses
            parameters = merge_parameters(parameters, parse_toml(text, str(source)), str(source), text)
    except InputError as error:
        faults += error.issues
    try:
        parameters = merge_parameters(parameters, _parse_settings(settings), "--set")
    except InputError as error:
        faults += error.issues
    if faults:
        raise InputError(faults)
    return parameters


def merge_parameters(
    base: Parameters, changes: Mapping[str, Any], file: str = "", text: str = ""
) -> Parameters:
    """`base` with changes, given by section or under dotted keys. `text` is the file's, for line numbers."""
    values = base.model_dump()
    known = [f"{section}.{name}" for section in values for name in values[section]]
    faults = []
    for key, value in _flatten(changes):
        complaint = _check_value(key, value) if key in known else _unknown(key, known)
        if complaint:
            code = "bad_value" if key in known else "unknown_key"
            faults.append(Issue("error", complaint, file, _line_of(key, text), code=code))
        else:
            section, name = key.split(".")
            values[section][name] = value
    if faults:
        raise InputError(faults)
    return Parameters.model_validate(values)


def parse_toml(text: str, file: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n|\r", "\n", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(
            "this is not valid TOML: its brackets nest too deeply.", file, code="file_unreadable"
        ) from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        reason = str(error).replace(place[0], "") if place else str(error)
        raise InputError(
            f"this is not valid TOML ({reason}). Write each key once, as name = value, with a decimal point "
            'in numbers and "straight quotes" around text.',
            file,
            int(place[1]) if place else None,
            code="file_unreadable",
        ) from None


def _parse_settings(settings: Settings) -> Mapping[str, Any]:
    if isinstance(settings, Mapping):
        return settings
    changes = {}
    for setting in [settings] if isinstance(settings, str) else settings or ():
        key, equals, value = str(setting).partition("=")
        if not equals:
            raise InputError(
                f"'{setting}' has no value. Write it as in solver.gap=1e-4.", "--set", code="bad_option"
            )
        changes[key] = value.strip().strip("\"'")
    return changes


def _flatten(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in changes.items():
        key = prefix + str(name).strip().lower()
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{key}.")
        else:
            yield key, value.strip().lower() if isinstance(value, str) else value


def _check_value(key: str, value: Any) -> str:
    section, name = key.split(".")
    try:
        # pydantic would take true for 1.
        Parameters.model_validate({section: {name: str(value) if isinstance(value, bool) else value}})
    except ValidationError as error:
        return f"{key} is {value!r}, but {requirement(error.errors()[0])}."
    return ""


def _unknown(key: str, known: list[str]) -> str:
    name = key.rpartition(".")[2]
    nearest = [other for other in known if other.endswith(f".{name}")] or get_close_matches(key, known, 1, 0)
    return f"{key} is not a parameter. Did you mean {nearest[0]}?"


def _line_of(key: str, text: str) -> int | None:
    section = ""
    for number, line in enumerate(text.lower().split("\n"), 1):
        if heading := re.match(r"\s*\[([^\]]+)\]", line):
            section = heading[1].strip() + "."
        elif (section + line.partition("=")[0].strip()).endswith(key):
            return number
    return None
