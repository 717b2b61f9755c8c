"""The folder that a study writes. It holds GeoPackages, CSV and JSON: nothing that runs when it is read."""

import json
import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.adapters.geopackage import read_layers, read_result
from gtfs_seat.adapters.studies.spreadsheet import write_csv
from gtfs_seat.analysis import text
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import suggestion
from gtfs_seat.results import Result
from gtfs_seat.results.layers import LAYERS
from gtfs_seat.scenarios import ranking
from gtfs_seat.scenarios.scenario import BASE, DIFFERENCE

FORMAT_VERSION = 1
KEY_FACT = "study.key"
SUMMARY, RANKING, INDEX = "summary.csv", "ranking.csv", "study.json"
FIGURE_COLUMNS = {"scenario": "str"} | {
    name: column.dtype for name, column in DIFFERENCE_LAYERS["figures"].columns.items()
}
# With more scenarios than this, the summary on screen gives each one line.
MOST_IN_FULL = 6
_BRIEF = {
    "mean_cost": "mean cost",
    "standing_hours": "hours standing",
    "denied": "denied",
    "unserved": "unserved",
}


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """A finished study. `names` are the scenarios that ran, and `failures` says why any others did not."""

    folder: Path
    names: list[str]
    failures: dict[str, str]
    edits: dict[str, list[str]]
    notes: dict[str, list[str]]
    figures: pd.DataFrame
    ranking: pd.DataFrame

    def result(self, name: str) -> Result:
        """Of a scenario, or of "base"."""
        self._check(name, [BASE, *self.names])
        return read_result(result_path(self.folder, name))

    def comparison(self, name: str) -> Comparison:
        self._check(name, self.names)
        return read_comparison(difference_path(self.folder, name))

    def summary(self) -> str:
        """Each scenario against the base, then the ranking, as plain text."""
        notes = [self.notes[name] for name in self.names]
        shared = [note for note in notes[0] if all(note in each for each in notes)] if notes else []
        own = {name: [note for note in self.notes[name] if note not in shared] for name in self.names}
        if len(self.names) <= MOST_IN_FULL:
            blocks = [self._in_full(name, own[name]) for name in self.names]
        else:
            remarks = (f"{name}: {note}" for name in self.names for note in own[name])
            blocks = ["\n".join([self._in_brief(), *text.wrapped(remarks)])]
        blocks += [ranking.ranking_text(self.ranking), "\n".join(text.wrapped(shared))]
        blocks += [f"{name} FAILED: {failure}" for name, failure in self.failures.items()]
        return "\n\n".join(filter(None, blocks)) or "The study has no scenarios, so only its base was run."

    def _in_full(self, name: str, notes: list[str]) -> str:
        table = text.figure_table(self.figures[self.figures.scenario == name])
        return "\n".join([name, *text.wrapped(self.edits[name] or ["no edits"]), table, *text.wrapped(notes)])

    def _in_brief(self) -> str:
        marks = {"within noise": "~", "riders lost": "!", "noise unknown": "?", "not comparable": "?"}
        figures = self.figures.set_index(["scenario", "figure"])
        cells = figures.change.map(lambda change: text.amount(change, signed=True))
        cells += figures.verdict.map(marks).fillna(" ")
        rows = [[name, *(cells[name, figure] for figure in _BRIEF)] for name in self.names]
        heading = "Changes from the base (~ within noise, ! riders lost, ? cannot be judged)"
        return f"{heading}\n{text.aligned([['', *_BRIEF.values()], *rows], '<' + '>' * len(_BRIEF))}"

    def _check(self, name: str, names: list[str]) -> None:
        if name not in names:
            why = f" It failed: {self.failures[name]}" if name in self.failures else suggestion(name, names)
            raise InputError(f'the study has no results for "{name}".{why}', str(self.folder))

    def __repr__(self) -> str:
        return f"<Study in {self.folder} with scenarios {', '.join(self.names)}>"


def result_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.gpkg"


def difference_path(folder: Path, name: str) -> Path:
    return result_path(folder, name + DIFFERENCE)


def begin(folder: Path, names: list[str], inputs: Iterable[object]) -> list[str]:
    """Check that every file can be written, and remove what would describe the last run, not this one.

    Returns the names of earlier scenarios whose files are left.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file. A study writes many, so give --out a folder.", str(folder))
    derived = [folder / name for name in (INDEX, SUMMARY, RANKING)]
    derived += [difference_path(folder, name) for name in names]
    outputs = [*derived, *(result_path(folder, name) for name in (BASE, *names))]
    inputs = list(inputs)
    for path in outputs:
        check_writable(path, inputs)
    for path in derived:
        path.unlink(missing_ok=True)
    # A killed run leaves the draft that it was writing.
    drafts = {path.name for path in outputs}
    for draft in list(folder.glob(".gtfs-seat-*/*")):
        if draft.name in drafts:
            shutil.rmtree(draft.parent, ignore_errors=True)
    return sorted(path.stem.removesuffix(DIFFERENCE) for path in folder.glob(f"*{DIFFERENCE}.gpkg"))


def stored(folder: Path, name: str, key: str) -> Result | None:
    """The result of an earlier run, if it is whole and was made from the same inputs."""
    path = result_path(folder, name)
    try:
        return read_result(path) if _stored_key(path) == key else None
    except InputError:
        return None


def discard(folder: Path, name: str) -> None:
    """Remove a failed scenario's earlier result, which a reader would take for this one's."""
    if _stored_key(result_path(folder, name)):
        result_path(folder, name).unlink()


def finish(study: StudyResult) -> None:
    """The index comes last, and so marks a finished study. It repeats the tables, as users re-save CSVs."""
    write_csv(study.figures, study.folder / SUMMARY)
    write_csv(study.ranking, study.folder / RANKING)
    index = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(study, name) for name in ("names", "failures", "edits", "notes")},
        **{name: _records(getattr(study, name)) for name in ("figures", "ranking")},
    }
    with replacing(study.folder / INDEX) as draft:
        draft.write_text(json.dumps(index, indent=1), encoding="utf-8")


def read_study(folder: str | os.PathLike[str]) -> StudyResult:
    """The study that `run_study` or `gtfs-seat study` wrote into this folder."""
    folder = Path(folder)
    try:
        index = json.loads((folder / INDEX).read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            raise InputError("was written by a newer gtfs-seat. Upgrade to read it.", str(folder))
        return StudyResult(
            folder,
            **{name: index[name] for name in ("names", "failures", "edits", "notes")},
            figures=table_of(index["figures"], FIGURE_COLUMNS),
            ranking=table_of(index["ranking"], ranking.COLUMNS),
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "holds no finished study. Run `gtfs-seat study` with this folder as --out, and let it end.",
            str(folder),
        ) from None


def read_comparison(path: str | os.PathLike[str]) -> Comparison:
    """The comparison in a difference file."""
    layers = read_layers(path, DIFFERENCE_LAYERS)
    return Comparison(notes=layers.pop("notes").note.tolist(), **layers)


def table_of(records: list[dict[str, object]], columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(records, columns=list(columns)).astype(columns)


def _records(table: pd.DataFrame) -> list[dict[str, object]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _stored_key(path: Path) -> str:
    try:
        run = read_layers(path, {"run": LAYERS["run"]})["run"]
    except InputError:
        return ""
    return "".join(run.value[run.key == KEY_FACT])
