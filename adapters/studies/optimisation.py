"""The files of an optimisation: the proposal as a study file, its gains, and the state of the search."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from pydantic import BaseModel

from gtfs_seat.adapters.files import replacing
from gtfs_seat.adapters.spreadsheet import write_csv
from gtfs_seat.adapters.studies.study_file import FORMAT_VERSION
from gtfs_seat.adapters.studies.study_result import StudyResult
from gtfs_seat.analysis import text
from gtfs_seat.model.errors import InputError
from gtfs_seat.scenarios.fingerprint import digest

BEST = "best"
PROPOSAL, OTHER_FLEETS, RECORD, SEARCH = "proposal.toml", "other-fleets.toml", "proposal.json", "search.json"
TABLES = {
    "gains": {"edit": "int64", "change": "str", "estimated_gain_hours": "float64"},
    "fleet_curve": {
        "fleet_limit": "int64",
        "scenario": "str",
        "fleet": "int64",
        "vehicle_hours": "float64",
        "gain_hours": "float64",
    },
}
CSV_FILES = {"gains": "gains.csv", "fleet_curve": "fleet-curve.csv"}
FILES = [PROPOSAL, OTHER_FLEETS, RECORD, SEARCH, *CSV_FILES.values()]
MOST_EDITS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Proposal(StudyResult):
    """The best timetable found. It is a finished study, whose scenario "best" is the proposal.

    Attributes:
        proposed: The edits, as `gtfs_seat.edit` takes them. There are none if nothing beat today's timetable.
        gain_hours: The hours of generalised cost that riders save, on a sample that the search never saw.
        noise_hours: How much of such a gain could be the solver's doing.
        finished: False if the time limit stopped the search. Running it again then goes on from there.
        findings: The outcome, in sentences.
        gains: Each edit in words, with an estimate of the hours lost if it alone is struck out.
        fleet_curve: The gain of the best timetable found for each of a few sizes of fleet.
    """

    proposed: list[dict[str, Any]] = field(default_factory=list)
    gain_hours: float = 0.0
    noise_hours: float = 0.0
    finished: bool = True
    findings: list[str] = field(default_factory=list)
    gains: pd.DataFrame = field(default_factory=lambda: proposal_table("gains", []))
    fleet_curve: pd.DataFrame = field(default_factory=lambda: proposal_table("fleet_curve", []))

    def summary(self) -> str:
        """The outcome, the edits, their effect and what other fleets would gain, as plain text."""
        blocks = ["\n".join(text.wrapped(self.findings))]
        if self.proposed:
            shown = self.gains.nlargest(MOST_EDITS_SHOWN, "estimated_gain_hours").sort_values("edit")
            told = [
                f"{row.change} [{text.amount(row.estimated_gain_hours, True)}]" for row in shown.itertuples()
            ]
            if len(shown) < len(self.gains):
                told.append(f"And {len(self.gains) - len(shown):,} smaller edits, listed in gains.csv.")
            heading = (
                "The edits [with the hours that each saves riders, given the others, by a quick estimate]"
            )
            blocks.append("\n".join([heading, *text.wrapped(told)]))
            remarks = text.wrapped([*self.who(BEST), *self.notes[BEST], *self.assumptions])
            blocks.append("\n".join([text.figure_table(self.figures), *remarks]))
        if len(self.fleet_curve) > 1:
            numbers = self.fleet_curve.drop(columns="scenario").astype(float).to_numpy().tolist()
            rows = [
                [f"{limit:,.0f}", f"{used:,.0f}", text.amount(hours), text.amount(gain, True)]
                for limit, used, hours, gain in numbers
            ]
            titles = ["Vehicles allowed", "Vehicles used", "Vehicle hours", "Hours that riders save"]
            blocks.append(f"The best found with other fleets\n{text.aligned([titles, *rows], '>>>>')}")
        return "\n\n".join(blocks)

    def __repr__(self) -> str:
        return f"<Proposal in {self.folder} with {len(self.proposed)} edits>"


_OWN = [each.name for each in fields(Proposal) if each.name not in StudyResult.__dataclass_fields__]


def proposal_table(name: str, records: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(records, columns=list(TABLES[name])).astype(TABLES[name])


def write_proposal(proposal: Proposal) -> None:
    """Into its study's folder."""
    record = {name: getattr(proposal, name) for name in _OWN}
    for name, file in CSV_FILES.items():
        write_csv(record[name], proposal.folder / file)
        record[name] = record[name].to_dict("records")
    _write_json(record | {"study": _identity(proposal)}, proposal.folder / RECORD)


def stored_proposal(study: StudyResult) -> Proposal | None:
    """The proposal in a study's folder, unless another study has been run into it since."""
    record = _read_json(study.folder / RECORD)
    if record.get("study") != _identity(study):
        return None
    own = {name: proposal_table(name, record[name]) if name in TABLES else record[name] for name in _OWN}
    return Proposal(**vars(study) | own)


def write_search(folder: Path, key: str, values: Mapping[str, Any]) -> None:
    _write_json({"key": key, **values}, folder / SEARCH)


def stored_search(folder: Path, key: str) -> dict[str, Any]:
    """What `write_search` was given with this key, or nothing."""
    values = _read_json(folder / SEARCH)
    return values if values.pop("key", None) == key else {}


def portable(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A study's keys as a study file in `folder` holds them. A table given from Python is saved beside it."""

    def written(name: str, value: Any) -> Any:
        if (
            isinstance(value, pd.DataFrame)
            and name == "vehicles"
            and list(value) == ["vehicle", "seats", "standing"]
        ):
            return value.set_index("vehicle").to_dict("index")
        if type(value) is pd.DataFrame:
            # A matrix has its origins in the index, and any other table has only row numbers there.
            is_matrix = value.index.equals(value.columns) or not pd.api.types.is_integer_dtype(value.index)
            with replacing(folder / f"proposal-{name}.csv") as draft:
                value.to_csv(draft, index=is_matrix)
            return draft.name
        if isinstance(value, os.PathLike):
            return _relative(Path(value), folder)
        if isinstance(value, BaseModel):
            return value.model_dump(by_alias=True, exclude_defaults=True)
        if isinstance(value, Mapping):
            return {
                key: written(f"{name}-{number}", each) for number, (key, each) in enumerate(value.items())
            }
        if isinstance(value, list | tuple):
            return [written(f"{name}-{number}", each) for number, each in enumerate(value)]
        return value

    found = {name: written(name, value) for name, value in keys.items() if value is not None}
    for name, value in found.items():
        try:
            tomli_w.dumps({name: value})
        except TypeError:
            message = (
                f"{name} cannot be named in the proposal's study file. Save it, and give the file's name."
            )
            raise InputError(message, code="bad_option") from None
    return found


def write_study_file(
    path: Path, keys: Mapping[str, Any], scenarios: list[dict[str, Any]], remark: str
) -> None:
    """Each scenario's `told` has a comment for each of its `edits`, which stand one to a line."""
    parts = [_comment(remark), tomli_w.dumps({"format_version": FORMAT_VERSION, **keys})]
    for scenario in scenarios:
        parts += [
            "\n[[scenario]]\n",
            tomli_w.dumps({key: scenario[key] for key in ("name", "title")}),
            "edits = [\n",
        ]
        for edit, told in zip(scenario["edits"], scenario["told"], strict=True):
            pairs = ", ".join(f"{key} = {_value(value)}" for key, value in edit.items())
            parts.append(f"  {_comment(told)}  {{ {pairs} }},\n")
        parts.append("]\n")
    with replacing(path) as draft:
        draft.write_text("".join(parts), encoding="utf-8")


def _comment(remark: str) -> str:
    return f"# {''.join(letter if letter.isprintable() else ' ' for letter in remark)}\n"


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return path.resolve().as_posix()


def _identity(study: StudyResult) -> str:
    return digest(study.edits, study.figures[["base", "change"]].round(6))


def _write_json(values: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(values, indent=1), encoding="utf-8")


def _read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return values if isinstance(values, dict) else {}
