"""Reading a study from its TOML file."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gtfs_seat.adapters.tables.parameters import parse_toml
from gtfs_seat.adapters.tables.sources import read_bytes
from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.studies.edits.inputs import SwapFeed
from gtfs_seat.studies.forms import Form, Number, filled, located, suggestion
from gtfs_seat.studies.scenarios import Scenario, check_distinct, expand_sweep, parse_scenario
from gtfs_seat.studies.study import Settings, Study

StudySource = str | os.PathLike[str] | Mapping[str, Any]

FORMAT_VERSION = 1
MAX_BYTES = 16 << 20
_SECTIONS: dict[str, Callable[[Mapping[str, Any]], list[Scenario]]] = {
    "scenario": lambda written: [parse_scenario(written)],
    "sweep": expand_sweep,
}


class _Vehicle(Form):
    seats: Number
    standing: Number


def read_study_file(source: StudySource, options: Collection[str], file_options: Collection[str]) -> Study:
    """`options` are the inputs that a study may name besides its feed; `file_options`, those that are files.

    Paths are relative to the file. Raises one InputError with every fault.
    """
    if isinstance(source, Mapping):
        written, text, file, home = dict(source), "", "", Path()
    else:
        file, home = str(source), Path(source).parent
        text, _ = decode(read_bytes(source, MAX_BYTES), file)
        written = parse_toml(text, file)
    _check_version(written.pop("format_version", FORMAT_VERSION), file)
    scenarios, faults = _scenarios(written, text, file)

    known = ["feed", *options, *Settings.model_fields, *_SECTIONS]
    for key in [key for key in written if key not in known]:
        message = f"{key} is not known in a study.{suggestion(str(key), known)}"
        faults.append(Issue("error", message, file, _line(text, rf"\[*\s*{re.escape(str(key))}\b")))
    for key in ("feed", "demand"):
        if written.get(key) is None:
            message = (
                f'{key} is missing. Write {key} = "FILE" at the top, above the first line in [brackets].'
            )
            faults.append(Issue("error", message, file))
    inputs = {key: value for key, value in written.items() if key == "feed" or key in options}
    try:
        settings = filled(Settings, {key: written[key] for key in Settings.model_fields if key in written})
        check_distinct(scenarios)
        if isinstance(inputs.get("vehicles"), Mapping):
            inputs["vehicles"] = _vehicles(inputs["vehicles"])
    except InputError as error:
        faults += located(error, file=file)
    if faults:
        raise InputError(faults)
    files = ("feed", *file_options)
    placed = tuple(_with_paths(scenario, home, files) for scenario in scenarios)
    return Study(file, _paths(inputs, home, files), settings, placed)


def _check_version(version: object, file: str) -> None:
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(
            f"format_version is {version!r}, and this gtfs-seat reads {FORMAT_VERSION}. Upgrade gtfs-seat, "
            "or correct the number.",
            file,
        )


def _scenarios(written: Mapping[str, Any], text: str, file: str) -> tuple[list[Scenario], list[Issue]]:
    scenarios, faults = [], []
    for section, parse in _SECTIONS.items():
        tables = written.get(section, [])
        if not isinstance(tables, list | tuple) or not all(isinstance(each, Mapping) for each in tables):
            message = f"start each {section} with [[{section}]], in double brackets."
            faults.append(Issue("error", message, file, _line(text, rf"\[?\s*{section}\b")))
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


def _vehicles(written: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for name, places in written.items():
        try:
            if not isinstance(places, Mapping):
                raise InputError("write it as { seats = 40, standing = 30 }.")
            rows.append({"vehicle": name, **filled(_Vehicle, places).model_dump()})
        except InputError as error:
            raise InputError(located(error, f'vehicle "{name}"')) from None
    return pd.DataFrame(rows, columns=["vehicle", *_Vehicle.model_fields])


def _with_paths(scenario: Scenario, home: Path, files: Collection[str]) -> Scenario:
    edits = (
        edit.model_copy(update=_paths(edit.inputs(), home, files)) if isinstance(edit, SwapFeed) else edit
        for edit in scenario.edits
    )
    return replace(scenario, edits=tuple(edits))


def _paths(inputs: Mapping[str, Any], home: Path, files: Collection[str]) -> dict[str, Any]:
    def path(value: Any) -> Any:
        # A study written on Windows must run elsewhere too.
        return home / value.replace("\\", "/") if isinstance(value, str) else value

    placed = {key: path(value) if key in files else value for key, value in inputs.items()}
    feed = placed.get("feed")
    if isinstance(feed, list):
        placed["feed"] = [path(each) for each in feed]
    elif isinstance(feed, Mapping):
        placed["feed"] = {name: path(each) for name, each in feed.items()}
    return placed
