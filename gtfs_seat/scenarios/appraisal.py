"""The findings of a study, gathered one solved scenario at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gtfs_seat.analysis.comparison import Comparison, compare_results
from gtfs_seat.analysis.outcomes import outcomes
from gtfs_seat.analysis.riders import Riders
from gtfs_seat.analysis.text import amount
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.service_gaps import service_gaps
from gtfs_seat.results import Result
from gtfs_seat.scenarios.operations import Operation, fleet_table, riderless_cost_change, run_pools
from gtfs_seat.scenarios.ranking import Ranking
from gtfs_seat.scenarios.review import Review
from gtfs_seat.scenarios.scenario import BASE
from gtfs_seat.scenarios.stranded import stranded_warnings
from gtfs_seat.scenarios.study import Settings

WARNING = "Warning: "
# A comparison has its own notes on these.
_NOTED = ("not_converged", "flat_profile")
# Money for runs outside the demand's hours is pointed out from this share of the operator's change.
NOTABLE_SHARE = 0.1
_RIDERLESS_SAVING = (
    "the operator saves {} on runs outside the demand's hours, and what their riders lose is not counted. "
    "Give demand for those hours, or limit the edits with from and to."
)
_RIDERLESS_COST = (
    "Of the operator's added cost, {} is for runs outside the demand's hours. What their riders gain is not "
    "counted."
)


@dataclass(frozen=True)
class Appraised:
    """One scenario's comparison, with its warnings among the notes, and its rows in the study's tables.

    `doubtful_money` is the most by which the money could flatter it.
    """

    name: str
    comparison: Comparison
    tables: dict[str, pd.DataFrame]
    riders: Riders
    doubtful_money: float


class Appraisal:
    """Keeps the base, and of each scenario only its rows in the study's tables."""

    def __init__(self, settings: Settings, review: Review, problem: Problem, result: Result) -> None:
        self._settings, self._problem = settings, problem
        self._base = Operation(result, run_pools(problem, settings), review.fleet)
        self._ranking = Ranking()
        self._ranking.add(BASE, Riders.of(result), None, math.nan if settings.unit_costs is None else 0.0)
        self._records: dict[str, list[dict[str, Any]]] = defaultdict(list)
        fleet = fleet_table(self._base, self._base, settings.unit_costs)
        self._keep(BASE, {"fleet": fleet, "warnings": _as_table(_warnings(review, result, known=()))})
        self.notes: dict[str, list[str]] = {}

    def appraise(self, name: str, review: Review, problem: Problem, result: Result) -> Appraised:
        base, costs = self._base, self._settings.unit_costs
        comparison = compare_results(base.result, result, names=(BASE, name))
        own = Operation(result, run_pools(problem, self._settings), review.fleet)
        tables = {
            "figures": comparison.figures,
            "outcomes": outcomes(comparison),
            "fleet": fleet_table(base, own, costs),
        }
        if not review.same_times:
            tables["gaps"] = service_gaps(self._problem.timetable, problem.timetable)
        warnings = _warnings(review, result, known=base.result.issues.message)
        warnings += stranded_warnings(self._problem, problem, comparison.od_diff, result.period)
        riderless = 0.0 if costs is None else riderless_cost_change(base, own, costs)
        notes = self._whole_day_note(review, comparison)
        if abs(riderless) > max(NOTABLE_SHARE * abs(tables["fleet"].operating_cost_change.sum()), 0.005):
            if riderless < 0:
                warnings.append(
                    Issue("warning", _RIDERLESS_SAVING.format(amount(-riderless)), code="edit_side_effect")
                )
            else:
                notes.append(_RIDERLESS_COST.format(amount(riderless)))
        tables["warnings"] = _as_table(warnings)
        notes = [*(f"{WARNING}{issue}" for issue in warnings if issue.code not in _NOTED), *notes]
        comparison = replace(comparison, notes=[*notes, *comparison.notes])
        doubtful = math.inf if review.unpriced else max(-riderless, 0.0)
        return Appraised(name, comparison, tables, Riders.of(result), doubtful)

    def add(self, scenario: Appraised) -> None:
        money = scenario.tables["fleet"].operating_cost_change.sum(skipna=False)
        figures = scenario.comparison.figures
        self._ranking.add(scenario.name, scenario.riders, figures, money, scenario.doubtful_money)
        self._keep(scenario.name, scenario.tables)
        self.notes[scenario.name] = scenario.comparison.notes

    def records(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each of the study's tables."""
        ranking = self._ranking.table(self._settings.vehicle_hour_cost, self._settings.value_of_time)
        return {"figures": [], **self._records, "ranking": ranking.to_dict("records")}

    def _keep(self, name: str, tables: dict[str, pd.DataFrame]) -> None:
        for table, rows in tables.items():
            self._records[table] += rows.assign(scenario=name).to_dict("records")

    def _whole_day_note(self, review: Review, comparison: Comparison) -> list[str]:
        """The figures leave out what an edit costs at hours far from the demand's."""
        change = review.fleet.vehicle_hours.sum() - self._base.fleet.vehicle_hours.sum()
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
    return found + [Issue("warning", row.message, row.file, code=row.code) for row in rows.itertuples()]


def _as_table(issues: list[Issue]) -> pd.DataFrame:
    return pd.DataFrame([(issue.code, str(issue)) for issue in issues], columns=["code", "message"])
