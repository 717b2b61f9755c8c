"""The folder that a study writes. It holds GeoPackages, CSV and JSON: nothing that runs when it is read."""

import dataclasses
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from gtfs_seat.adapters.files import check_writable, move_into_place, remove, replacing
from gtfs_seat.adapters.geopackage import read_layers, read_result
from gtfs_seat.adapters.spreadsheet import write_csv
from gtfs_seat.adapters.studies.study_result import (
    TABLES,
    StudyResult,
    difference_file,
    result_file,
    timetable_file,
)
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.results import Result
from gtfs_seat.results.layers import LAYERS
from gtfs_seat.scenarios.appraisal import WARNING
from gtfs_seat.scenarios.scenario import BASE, DIFFERENCE

FORMAT_VERSION = 2
KEY_FACT = "study.key"
INDEX = "study.json"
UNFINISHED = ".unfinished"
CSV_FILES = {name: "summary.csv" if name == "figures" else f"{name}.csv" for name in TABLES}
_WORDS = [each.name for each in dataclasses.fields(StudyResult) if each.name not in ("folder", *TABLES)]


class StudyFolder:
    """The folder of a study that is being run.

    A finished study in it stays whole until the new one is: new files wait in a folder within it, where a
    run that was stopped finds them again.
    """

    def __init__(self, path: Path, names: list[str], inputs: Iterable[object]) -> None:
        """Raises InputError unless every file that the scenarios with these `names` need can be written."""
        if path.exists() and not path.is_dir():
            message = "this is a file. A study writes many, so give --out a folder."
            raise InputError(message, str(path), code="file_unwritable")
        self.path, self._names = path, names
        inputs = list(inputs)
        own = [file for name in (BASE, *names) for file in _files_of(name)]
        for file in (INDEX, *CSV_FILES.values(), *own):
            check_writable(path / file, inputs)
        replaces_one = (path / INDEX).exists() or (path / UNFINISHED).exists()
        self._work = path / UNFINISHED if replaces_one else path
        # Where each file of the new study is for now.
        self._found: dict[str, Path] = {}

    def earlier_scenarios(self) -> list[str]:
        """Those whose files are here, and that are not in this study."""
        names = (path.stem.removesuffix(DIFFERENCE) for path in self.path.glob(difference_file("*")))
        return sorted(set(names) - set(self._names))

    def new(self, file: str) -> Path:
        """Where to write this file of the study."""
        self._found[file] = self._work / file
        return self._found[file]

    def stored(self, name: str, key: str) -> Result | None:
        """A scenario's result, if one is here that is whole and was made from the same inputs."""
        for folder in dict.fromkeys((self._work, self.path)):
            path = folder / result_file(name)
            if _stored_key(path) == key:
                try:
                    result = read_result(path)
                except InputError:
                    continue
                self._found[path.name] = path
                return result
        return None

    def finish(self, study: StudyResult) -> None:
        """The index comes last, and so marks a finished study. It repeats the tables: users re-save CSVs."""
        for table, file in CSV_FILES.items():
            write_csv(getattr(study, table), self.new(file))
        index = {
            "format_version": FORMAT_VERSION,
            **{name: getattr(study, name) for name in _WORDS},
            **{name: _records(getattr(study, name)) for name in TABLES},
        }
        with replacing(self.new(INDEX)) as draft:
            draft.write_text(json.dumps(index, indent=1), encoding="utf-8")
        waiting = [path for path in self._found.values() if path.parent != self.path and path.exists()]
        outdated = [path for name in study.failures for path in self._outdated(name)]
        for path in (*waiting, *outdated):
            check_writable(self.path / path.name)
        if waiting:
            # For a moment, the files are of two studies.
            remove(self.path / INDEX)
            for path in waiting:
                move_into_place(path, self.path / path.name)
            shutil.rmtree(self._work, ignore_errors=True)
        for path in outdated:
            remove(path)

    def _outdated(self, name: str) -> list[Path]:
        """A failed scenario's earlier files, which a reader would take for this run's."""
        files = [file for file in _files_of(name) if file not in self._found]
        if not _stored_key(self.path / result_file(name)):
            files = [file for file in files if file != result_file(name)]
        return [self.path / file for file in files]


def read_study(folder: str | os.PathLike[str]) -> StudyResult:
    """The study that `run_study` or `gtfs-seat study` wrote into this folder."""
    folder = Path(folder)
    try:
        index = json.loads((folder / INDEX).read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            message = "was written by a newer gtfs-seat. Upgrade to read it."
            raise InputError(message, str(folder), code="file_too_new")
        if index["format_version"] == 1:
            index = _from_format_1(index, folder)
        return StudyResult(
            folder,
            **{name: index[name] for name in _WORDS if name in index},
            **{name: study_table(name, index.get(name, [])) for name in TABLES},
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "holds no finished study. Run `gtfs-seat study` with this folder as --out, and let it end.",
            str(folder),
            code="file_unreadable",
        ) from None


def study_table(name: str, records: list[dict[str, Any]]) -> pd.DataFrame:
    """One of a study's `TABLES`, with its columns in their order and types."""
    return pd.DataFrame(records, columns=list(TABLES[name])).astype(TABLES[name])


def _from_format_1(index: dict[str, Any], folder: Path) -> dict[str, Any]:
    """It had no prices, and kept its warnings in the base's result and among each scenario's notes."""
    try:
        rows = read_layers(folder / result_file(BASE), {"issues": LAYERS["issues"]})["issues"]
    except InputError:
        rows = pd.DataFrame(columns=list(LAYERS["issues"].columns))
    found = [
        (BASE, str(Issue("warning", row["message"], row["file"], row["line"], row["column"], row["code"])))
        for row in _records(rows[rows.severity == "warning"])
    ]
    for name, notes in index["notes"].items():
        found += [(name, note.removeprefix(WARNING)) for note in notes if note.startswith(WARNING)]
    return index | {
        "changes": index["edits"],
        "ranking": [row | {"good_value": False} for row in index["ranking"]],
        "warnings": [{"scenario": name, "code": "", "message": message} for name, message in found],
    }


def _files_of(name: str) -> list[str]:
    return [result_file(name), timetable_file(name), *([difference_file(name)] if name != BASE else [])]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _stored_key(path: Path) -> str:
    try:
        run = read_layers(path, {"run": LAYERS["run"]})["run"]
    except InputError:
        return ""
    return "".join(run.value[run.key == KEY_FACT])
