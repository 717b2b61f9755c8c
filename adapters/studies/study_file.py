"""Reading a study from its TOML file."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gtfs_seat.adapters.tables.parameters import parse_toml
from gtfs_seat.adapters.tables.sources import read_bytes
from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.schema import Number, Schema, located, suggestion, validated
from gtfs_seat.scenarios.edits.inputs import SwapFeed
from gtfs_seat.scenarios.scenario import Scenario, check_distinct, expand_sweep, parse_scenario
from gtfs_seat.scenarios.study import Settings, Study

StudySource = str | os.PathLike[str] | Mapping[str, Any]

FORMAT_VERSION = 1
OPTIMISE = "optimise"
MAX_BYTES = 16 << 20
_SECTIONS: dict[str, Callable[[Mapping[str, Any]], list[Scenario]]] = {
    "scenario": lambda written: [parse_scenario(written)],
    "sweep": expand_sweep,
}
_BACKSLASH = 'Write paths with /, as in "C:/data/gtfs.zip": between double quotes, \\ has another meaning.'
_ALSO_WRITTEN_AS = {"feed": (list, dict), "counts": (list,), "params": (dict,), "vehicles": (dict,)}
# What usually lies behind a line that TOML refuses, and the cure.
_SLIPS = {
    r'"[^"]*\\': _BACKSLASH,
    r"=\s*\[?\s*(\d:\d\d|\d\d:\d\d(?!:)|(2[4-9]|[3-9]\d):\d\d)": 'Put times in quotes, as in "07:30".',
    r"=\s*\[?\s*0\d+\b(?!:)": 'Put ids in quotes, as in "01".',
    r"\{[^}]*$": "Keep each { ... } on one line, or give a long edit its own [[scenario.edits]].",
}


class _Vehicle(Schema):
    seats: Number
    standing: Number


def read_study_file(source: StudySource, options: Collection[str], file_options: Collection[str]) -> Study:
    """`options` are the inputs that a study may name besides its feed; `file_options`, those that are files.

    Paths are relative to the file. Raises one InputError with every fault.
    """
    issues: list[Issue] = []
    if isinstance(source, Mapping):
        written, text, file = dict(source), "", ""
    else:
        file = str(source)
        text, issues = decode(read_bytes(source, MAX_BYTES), file, advice="Save the file as UTF-8.")
        written = _parsed(text, file)
    _check_version(written.pop("format_version", FORMAT_VERSION), file)
    scenarios, faults = _scenarios(written, text, file)

    optimise = written.pop(OPTIMISE, {})
    if not isinstance(optimise, Mapping):
        message = f"write {OPTIMISE} as a section that starts with [{OPTIMISE}], in single brackets."
        faults.append(Issue("error", message, file, _line(text, rf"\[*\s*{OPTIMISE}\b"), code="bad_layout"))

    known = [OPTIMISE, "feed", *options, *Settings.model_fields, *_SECTIONS]
    for key in [key for key in written if key not in known]:
        message = f"{key} is not known in a study.{suggestion(str(key), known)}"
        faults.append(
            Issue("error", message, file, _line(text, rf"\[*\s*{re.escape(str(key))}\b"), code="unknown_key")
        )
    # A feed may bring counts of its own, so only reading it can show that demand is needed.
    if written.get("feed") is None:
        for key in ["feed"] if {"demand", "counts"} & set(written) else ["feed", "demand"]:
            message = (
                f'{key} is missing. Write {key} = "FILE" at the top, above the first line in [brackets].'
            )
            faults.append(Issue("error", message, file, code="missing_value"))
    inputs = {key: value for key, value in written.items() if key == "feed" or key in options}
    files = ("feed", *file_options)
    if file:
        faults += _type_faults(inputs, files, text, file)
    try:
        settings = validated(Settings, {key: written[key] for key in Settings.model_fields if key in written})
        check_distinct(scenarios)
        if isinstance(inputs.get("vehicles"), Mapping):
            inputs["vehicles"] = _vehicles(inputs["vehicles"])
    except InputError as error:
        faults += (_on_its_line(issue, text) for issue in located(error, file=file))
    if faults:
        raise InputError([*issues, *faults])
    placed = tuple(_with_paths(scenario, file, files) for scenario in scenarios)
    return Study(file, _paths(inputs, file, files), settings, placed, dict(optimise), tuple(issues))


def _parsed(text: str, file: str) -> dict[str, Any]:
    try:
        return parse_toml(text, file)
    except InputError as error:
        number, lines = error.issues[0].line, text.split("\n")
        line = lines[number - 1] if number and number <= len(lines) else ""
        for slip, cure in _SLIPS.items():
            if re.search(slip, line):
                raise InputError(
                    f"this is not valid TOML. {cure}", file, number, code="file_unreadable"
                ) from None
        raise


def _type_faults(inputs: Mapping[str, Any], files: Collection[str], text: str, file: str) -> Iterator[Issue]:
    """Python callers may pass tables and objects, but a file holds only names and settings."""
    for key, value in inputs.items():
        message = ""
        if key in files and not isinstance(value, (str, *_ALSO_WRITTEN_AS.get(key, ()))):
            message = f"{key} is {value!r}, but must be the name of a file, in quotes."
        elif key == "set" and not isinstance(value, str | list | dict):
            message = f'set is {value!r}, but must list settings, as in ["cost.wait=2.5"].'
        if message:
            yield Issue("error", message, file, _line(text, rf"\[*\s*{key}\b"), code="bad_value")


def _check_version(version: object, file: str) -> None:
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(
            f"format_version is {version!r}, and this gtfs-seat reads {FORMAT_VERSION}. Upgrade gtfs-seat, "
            "or correct the number.",
            file,
            code="file_too_new",
        )


def _scenarios(written: Mapping[str, Any], text: str, file: str) -> tuple[list[Scenario], list[Issue]]:
    scenarios, faults = [], []
    for section, parse in _SECTIONS.items():
        tables = written.get(section, [])
        if not isinstance(tables, list | tuple) or not all(isinstance(each, Mapping) for each in tables):
            message = f"start each {section} with [[{section}]], in double brackets."
            faults.append(
                Issue("error", message, file, _line(text, rf"\[?\s*{section}\b"), code="bad_layout")
            )
            continue
        for number, table in enumerate(tables):
            try:
                scenarios += parse(table)
            except InputError as error:
                place = f'{section} "{table["name"]}"' if "name" in table else f"{section} {number + 1}"
                faults += located(error, place, file, _line(text, rf"\[\[\s*{section}\s*\]\]", number))
    return scenarios, faults


def _line(text: str, start: str, skip: int = 0) -> int | None:
    """The number of the first line that starts so, after skipping some."""
    found = [number for number, line in enumerate(text.splitlines(), 1) if re.match(start, line.strip())]
    return found[skip] if skip < len(found) else None


def _on_its_line(issue: Issue, text: str) -> Issue:
    """A complaint about a setting starts with its key."""
    key = re.split(r"\W", issue.message)[0]
    return replace(issue, line=_line(text, rf"\[*\s*{key}\b")) if key in Settings.model_fields else issue


def _vehicles(written: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for name, places in written.items():
        try:
            if not isinstance(places, Mapping):
                raise InputError("write it as { seats = 40, standing = 30 }.", code="bad_value")
            rows.append({"vehicle": name, **validated(_Vehicle, places).model_dump()})
        except InputError as error:
            raise InputError(located(error, f'vehicle "{name}"')) from None
    return pd.DataFrame(rows, columns=["vehicle", *_Vehicle.model_fields])


def _with_paths(scenario: Scenario, file: str, files: Collection[str]) -> Scenario:
    edits = (
        edit.model_copy(update=_paths(edit.inputs(), file, files)) if isinstance(edit, SwapFeed) else edit
        for edit in scenario.edits
    )
    return replace(scenario, edits=tuple(edits))


def _paths(inputs: Mapping[str, Any], file: str, files: Collection[str]) -> dict[str, Any]:
    def path(value: Any) -> Any:
        if isinstance(value, list):
            return [path(each) for each in value]
        if not isinstance(value, str):
            return value
        if re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{value!r} cannot be a file's name. {_BACKSLASH}", file, code="bad_value")
        # A study written on Windows must run elsewhere too.
        return Path(file).parent / value.replace("\\", "/")

    placed = {key: path(value) if key in files else value for key, value in inputs.items()}
    feed = placed.get("feed")
    if isinstance(feed, Mapping):
        placed["feed"] = {name: path(each) for name, each in feed.items()}
    return placed
