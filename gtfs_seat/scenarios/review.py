"""What a scenario does to the service. None of it needs a solution, so `study --check` can say it too."""

from dataclasses import dataclass
from pathlib import Path

from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.scenarios.edits import edits_made
from gtfs_seat.scenarios.fingerprint import content
from gtfs_seat.scenarios.scenario import Scenario
from gtfs_seat.scenarios.study import Study


@dataclass(frozen=True)
class Review:
    """`issues` are those that the base has not. `facts` belong in the scenario's result."""

    edits: list[str]
    changes: list[str]
    issues: list[Issue]
    facts: dict[str, str]
    is_base: bool
    day_hours: float


class Reviewer:
    """Sets scenarios beside one base."""

    def __init__(self, study: Study, base: Problem) -> None:
        self._settings, self._problem, self._content = study.settings, base, content(base)
        self.base = Review([], [], [*study.issues, *base.issues], base.facts, True, _vehicle_hours(base))

    def review(self, scenario: Scenario, problem: Problem) -> Review:
        is_base = content(problem) == self._content
        known = {(issue.message, Path(issue.file).name) for issue in self._problem.issues}
        issues = [each for each in problem.issues if (each.message, Path(each.file).name) not in known]
        if is_base and scenario.edits:
            message = "these edits leave everything as it is in the base."
            issues.append(Issue("warning", message, code="edit_side_effect"))
        edits = edits_made(problem.facts)
        return Review(edits, edits, issues, problem.facts, is_base, _vehicle_hours(problem))


def _vehicle_hours(problem: Problem) -> float:
    runs = problem.timetable.calls.groupby("run")
    return float((runs.arrival.last() - runs.departure.first()).sum() / 3600)
