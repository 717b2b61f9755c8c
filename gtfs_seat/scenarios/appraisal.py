"""The findings of a study, gathered one solved scenario at a time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from gtfs_seat.analysis.comparison import Comparison, compare_results
from gtfs_seat.analysis.outcomes import outcomes
from gtfs_seat.analysis.riders import Riders
from gtfs_seat.analysis.text import amount
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.results import Result
from gtfs_seat.scenarios.ranking import Ranking
from gtfs_seat.scenarios.review import Review
from gtfs_seat.scenarios.scenario import BASE
from gtfs_seat.scenarios.stranded import stranded_warnings
from gtfs_seat.scenarios.study import Settings

WARNING = "Warning: "


class Appraisal:
    """Keeps the base's result, and of each scenario only its rows in the study's tables."""

    def __init__(self, settings: Settings, review: Review, problem: Problem, base: Result) -> None:
        self._settings, self._review, self._problem, self._base = settings, review, problem, base
        self._ranking = Ranking()
        self._ranking.add(BASE, Riders.of(base))
        self._records: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._keep_warnings(BASE, _warnings(review, base, known=()))
        self.notes: dict[str, list[str]] = {}

    def compared(self, name: str, review: Review, problem: Problem, result: Result) -> Comparison:
        """The scenario against the base, with its warnings among the notes."""
        comparison = compare_results(self._base, result, names=(BASE, name))
        warnings = [f"{WARNING}{issue}" for issue in self._own_warnings(review, problem, result, comparison)]
        notes = [*warnings, *self._whole_day_note(review, comparison), *comparison.notes]
        return replace(comparison, notes=notes)

    def add(
        self, name: str, review: Review, problem: Problem, result: Result, comparison: Comparison
    ) -> None:
        tables = {"figures": comparison.figures, "outcomes": outcomes(comparison)}
        self._ranking.add(name, Riders.of(result), comparison.figures)
        for table, rows in tables.items():
            self._keep(table, name, rows)
        self._keep_warnings(name, self._own_warnings(review, problem, result, comparison))
        self.notes[name] = comparison.notes

    def records(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each of the study's tables."""
        ranking = self._ranking.table(self._settings.vehicle_hour_cost, self._settings.value_of_time)
        return {"figures": [], **self._records, "ranking": ranking.to_dict("records")}

    def _keep(self, table: str, name: str, rows: pd.DataFrame) -> None:
        self._records[table] += rows.assign(scenario=name).to_dict("records")

    def _keep_warnings(self, name: str, issues: list[Issue]) -> None:
        rows = [(issue.code, str(issue)) for issue in issues]
        self._keep("warnings", name, pd.DataFrame(rows, columns=["code", "message"]))

    def _own_warnings(
        self, review: Review, problem: Problem, result: Result, comparison: Comparison
    ) -> list[Issue]:
        stranded = stranded_warnings(self._problem, problem, comparison.od_diff, result.period)
        return _warnings(review, result, known=self._base.issues.message) + stranded

    def _whole_day_note(self, review: Review, comparison: Comparison) -> list[str]:
        """The figures leave out what an edit costs at hours far from the demand's."""
        change = review.day_hours - self._review.day_hours
        if abs(change - comparison.figures.set_index("figure").change["vehicle_hours"]) < 0.005:
            return []
        return [
            "The timetable also changes at hours that were not solved. Over the whole day, vehicle hours "
            f"change by {amount(change, signed=True)}."
        ]


def _warnings(review: Review, result: Result, known: Iterable[str]) -> list[Issue]:
    """Those found before solving, and then any others that solving brought up."""
    found = [issue for issue in review.issues if issue.severity == "warning"]
    said = {*known, *(issue.message for issue in found)}
    rows = result.issues[(result.issues.severity == "warning") & ~result.issues.message.isin(said)]
    return found + [
        Issue("warning", row["message"], row["file"], code=row.get("code", ""))
        for row in rows.to_dict("records")
    ]
