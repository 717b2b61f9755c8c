"""A finished study, as users hold it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gtfs_seat.adapters.geopackage import read_layers, read_result
from gtfs_seat.analysis import text
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS
from gtfs_seat.analysis.outcomes import OUTCOME_COLUMNS, outcome_sentences
from gtfs_seat.analysis.riders import SIDES
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.schema import suggestion
from gtfs_seat.model.timetable import empty_table
from gtfs_seat.results import Result
from gtfs_seat.scenarios import ranking as ranks
from gtfs_seat.scenarios.appraisal import WARNING
from gtfs_seat.scenarios.operations import FLEET_COLUMNS
from gtfs_seat.scenarios.scenario import BASE, DIFFERENCE

_SCENARIO = {"scenario": "str"}
# The columns of each of a study's tables.
TABLES = {
    "figures": _SCENARIO | {name: each.dtype for name, each in DIFFERENCE_LAYERS["figures"].columns.items()},
    "ranking": ranks.COLUMNS,
    "outcomes": _SCENARIO | OUTCOME_COLUMNS,
    "fleet": _SCENARIO | FLEET_COLUMNS,
    "gaps": {
        **dict.fromkeys(("scenario", "stop_id", "stop_name", "route_id", "towards", "event"), "str"),
        **{f"calls_{side}": "int64" for side in SIDES},
        **{f"{name}_gap_{side}": "float64" for name in ("least", "greatest") for side in SIDES},
    },
    "warnings": dict.fromkeys(("scenario", "code", "message"), "str"),
}
# With more scenarios than this, the summary on screen gives each one line.
MOST_IN_FULL = 6
_BRIEF = {
    "mean_cost": "mean cost",
    "standing_hours": "hours standing",
    "denied": "denied",
    "lost_riders": "riders lost",
    "count_error": "error against counts",
    "held_out_error": "held out",
}


def _empty(table: str) -> Any:
    return field(default_factory=lambda: empty_table(TABLES[table]))


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """A finished study. docs/studies.md and docs/comparing.md describe its tables.

    Attributes:
        folder: Where its files are.
        names: The scenarios that ran.
        failures: Why any others did not, by name.
        edits: Each scenario's edits as they were written, with what each did.
        notes: What to know about each scenario's comparison, its warnings first.
        figures: Each scenario's headline figures beside the base's, as in summary.csv.
        ranking: The scenarios in order, with the base.
        tracebacks: For each failure that is a fault in gtfs-seat itself, where it arose.
        title: The study's own title, or "".
        description: The study's own description, or "".
        titles: The titles of the scenarios that have one.
        descriptions: The descriptions of the scenarios that have one.
        changes: Each scenario's edits in plain sentences.
        assumptions: The layover, sharing of vehicles and prices, in sentences.
        currency: The name of the money that prices are in, or "".
        outcomes: The riders who gain and lose in each scenario.
        fleet: What the base and each scenario run, by route and vehicle.
        gaps: The least and greatest gap at each stop whose service changes.
        warnings: Every warning. Those about the inputs belong to the scenario "base".
    """

    folder: Path
    names: list[str]
    failures: dict[str, str]
    edits: dict[str, list[str]]
    notes: dict[str, list[str]]
    figures: pd.DataFrame
    ranking: pd.DataFrame
    tracebacks: dict[str, str] = field(default_factory=dict)
    title: str = ""
    description: str = ""
    titles: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    changes: dict[str, list[str]] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    currency: str = ""
    outcomes: pd.DataFrame = _empty("outcomes")
    fleet: pd.DataFrame = _empty("fleet")
    gaps: pd.DataFrame = _empty("gaps")
    warnings: pd.DataFrame = _empty("warnings")

    @property
    def ranked_by(self) -> str:
        """What decides the ranking: "money", "vehicle_hours" (with `vehicle_hour_cost`) or "riders"."""
        return ranks.ranked_by(self.ranking)

    def result(self, name: str) -> Result:
        """The result of a scenario, or of "base"."""
        self._check(name, [BASE, *self.names])
        return read_result(self.folder / result_file(name))

    def comparison(self, name: str) -> Comparison:
        """A scenario's differences from the base."""
        self._check(name, self.names)
        return read_comparison(self.folder / difference_file(name))

    def title_of(self, name: str) -> str:
        """A scenario's title, or its name if it has none."""
        return self.titles.get(name, name)

    def who(self, name: str) -> list[str]:
        """Who gains and who loses in a scenario, in sentences."""
        return outcome_sentences(self.outcomes[self.outcomes.scenario == name])

    def fleet_by(self, key: Literal["routes", "vehicle"]) -> pd.DataFrame:
        """The `fleet` table, summed for each scenario by its "routes" or by "vehicle"."""
        numbers = list(self.fleet.select_dtypes("number"))
        return self.fleet.groupby(["scenario", key], sort=False)[numbers].sum(min_count=1).reset_index()

    def summary(self) -> str:
        """Each scenario against the base, then the ranking, as plain text."""
        notes = [self.notes[name] for name in self.names]
        shared = [note for note in notes[0] if all(note in each for each in notes)] if notes else []
        shared = [note for note in shared if not note.startswith(WARNING)]
        own = {name: [note for note in self.notes[name] if note not in shared] for name in self.names}
        if len(self.names) <= MOST_IN_FULL:
            blocks = [self._in_full(name, own[name]) for name in self.names]
        else:
            remarks = (f"{name}: {note}" for name in self.names for note in own[name])
            blocks = ["\n".join([self._in_brief(), *text.wrapped(remarks)])]
        if self.names:
            closing = "\n".join(text.wrapped([*shared, *self.assumptions]))
            blocks = [self.title, *blocks, ranks.ranking_text(self.ranking, self.currency), closing]
        blocks += [f"{name} FAILED: {failure}" for name, failure in self.failures.items()]
        return "\n\n".join(filter(None, blocks)) or "The study has no scenarios, so only its base was run."

    def _in_full(self, name: str, notes: list[str]) -> str:
        heading = f"{name}: {self.titles[name]}" if name in self.titles else name
        changes = text.wrapped(self.changes.get(name) or ["No edits."])
        table = text.figure_table(self.figures[self.figures.scenario == name])
        return "\n".join([heading, *changes, table, *text.wrapped([*self.who(name), *notes])])

    def _in_brief(self) -> str:
        marks = {"within noise": "~", "riders lost": "!", "noise unknown": "?", "not comparable": "?"}
        figures = self.figures.set_index(["scenario", "figure"])
        cells = figures.change.map(lambda change: text.amount(change, signed=True))
        cells += figures.verdict.map(marks).fillna(" ")
        shown = {name: words for name, words in _BRIEF.items() if (self.figures.figure == name).any()}
        rows = [[name, *(cells.get((name, figure), "") for figure in shown)] for name in self.names]
        heading = "Changes from the base (~ within noise, ! riders lost, ? cannot be judged)"
        return f"{heading}\n{text.aligned([['', *shown.values()], *rows], '<' + '>' * len(shown))}"

    def _check(self, name: str, names: list[str]) -> None:
        if name not in names:
            why = f" It failed: {self.failures[name]}" if name in self.failures else suggestion(name, names)
            message = f'the study has no results for "{name}".{why}'
            raise InputError(message, str(self.folder), code="unknown_id")

    def __repr__(self) -> str:
        return f"<Study in {self.folder} with scenarios {', '.join(self.names)}>"


def result_file(name: str) -> str:
    return f"{name}.gpkg"


def difference_file(name: str) -> str:
    return result_file(name + DIFFERENCE)


def timetable_file(name: str) -> str:
    return f"{name}-timetable.csv"


def read_comparison(path: str | os.PathLike[str]) -> Comparison:
    """The comparison in a difference file, as `gtfs-seat compare` and `gtfs-seat study` write."""
    layers = read_layers(path, DIFFERENCE_LAYERS)
    return Comparison(notes=layers.pop("notes").note.tolist(), **layers)
