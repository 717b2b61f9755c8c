"""What a scenario does to the service. None of it needs a solution, so `study --check` can say it too."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gtfs_seat.analysis.figures import FLEET_FACT, FLEET_RULES_FACT
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import check_known, located
from gtfs_seat.model.wording import listed
from gtfs_seat.network.fleet import EVERY_ROUTE
from gtfs_seat.network.service_gaps import gap_warnings
from gtfs_seat.network.service_timetables import changed_routes
from gtfs_seat.scenarios.edits import edits_made, edits_told
from gtfs_seat.scenarios.fingerprint import content
from gtfs_seat.scenarios.operations import day_fleet
from gtfs_seat.scenarios.scenario import Scenario
from gtfs_seat.scenarios.study import Study


@dataclass(frozen=True)
class Review:
    """`issues` are those that the base has not, and `routes` those that differ from the base's.

    `facts` belong in the scenario's result. `fleet` is from `day_fleet`. `unpriced` are the new vehicles to
    which the unit costs give the same price as to those that they replace.
    """

    edits: list[str]
    changes: list[str]
    issues: list[Issue]
    facts: dict[str, str]
    is_base: bool
    routes: list[str]
    same_times: bool
    fleet: pd.DataFrame
    unpriced: list[str]


class Reviewer:
    """Sets scenarios beside one base."""

    def __init__(self, study: Study, base: Problem) -> None:
        self._study, self._problem, self._content = study, base, content(base)
        self._routes, self._vehicles = {EVERY_ROUTE}, set(base.vehicles.vehicle)
        try:
            fleet = self._fleet(base)
        except InputError as error:
            raise InputError(located(error, file=study.file)) from None
        self.base = Review(
            [], [], [*study.issues, *base.issues], self._facts(base, fleet), True, [], True, fleet, []
        )

    def review(self, scenario: Scenario, problem: Problem) -> Review:
        before, after = self._problem.timetable, problem.timetable
        is_base, routes, fleet = (
            content(problem) == self._content,
            changed_routes(before, after),
            self._fleet(problem),
        )
        known = {(issue.message, Path(issue.file).name) for issue in self._problem.issues}
        issues = [each for each in problem.issues if (each.message, Path(each.file).name) not in known]
        if is_base and scenario.edits:
            message = "these edits leave everything as it is in the base."
            issues.append(Issue("warning", message, code="edit_side_effect"))
        same_times = not routes or (before.calls.equals(after.calls) and before.stops.equals(after.stops))
        if not same_times:
            issues += gap_warnings(before, after)
        if unpriced := self._unpriced(fleet):
            message = (
                f"the new vehicle ({listed(unpriced)}) costs the same to run as the one it replaces. "
                f'Give it rates under [unit_costs."{unpriced[0]}"], or give a rate for place_km.'
            )
            issues.append(Issue("warning", message, code="missing_value"))
        edits, changes = edits_made(problem.facts), edits_told(problem.facts)
        return Review(
            edits, changes, issues, self._facts(problem, fleet), is_base, routes, same_times, fleet, unpriced
        )

    def check_names(self) -> None:
        """Once all scenarios are reviewed, refuse a route or vehicle in the settings that none has."""
        settings = self._study.settings
        shared = (route for group in settings.share_vehicles for route in group)
        priced = settings.unit_costs.vehicles if settings.unit_costs else ()
        vehicles = sorted(self._vehicles)
        try:
            check_known(shared, sorted(self._routes), "share_vehicles: the study has no route_id")
            check_known(
                priced, vehicles, f"unit_costs: the study's vehicles are {listed(vehicles, 20)}, and not"
            )
        except InputError as error:
            raise InputError(located(error, file=self._study.file)) from None

    def _fleet(self, problem: Problem) -> pd.DataFrame:
        settings = self._study.settings
        fleet = day_fleet(problem, settings)
        vehicles = fleet.index.unique("vehicle")
        self._routes.update(problem.timetable.routes.route_id)
        self._vehicles.update(vehicles)
        if settings.unit_costs is not None:
            settings.unit_costs.check_priced(vehicles)
        return fleet

    def _facts(self, problem: Problem, fleet: pd.DataFrame) -> dict[str, str]:
        rules = self._study.settings.fleet_rules()
        return problem.facts | {FLEET_FACT: str(fleet.fleet.sum()), FLEET_RULES_FACT: rules}

    def _unpriced(self, fleet: pd.DataFrame) -> list[str]:
        costs, old = self._study.settings.unit_costs, self.base.fleet.index
        if costs is None or costs.place_km:
            return []
        general = {routes for routes, vehicle in old if vehicle not in costs.vehicles}
        new = {vehicle for routes, vehicle in fleet.index.difference(old) if routes in general}
        return sorted(new - set(costs.vehicles))
