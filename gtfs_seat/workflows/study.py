"""Running a study, and taking it up again where it stopped."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gtfs_seat.adapters.studies import folder as files
from gtfs_seat.adapters.studies.cluster import cluster_runner
from gtfs_seat.adapters.studies.folder import KEY_FACT, StudyResult
from gtfs_seat.adapters.studies.study_file import StudySource
from gtfs_seat.analysis.comparison import Comparison, compare_results
from gtfs_seat.analysis.riders import Riders
from gtfs_seat.analysis.text import amount
from gtfs_seat.model.errors import GtfsSeatError, InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.results import Result
from gtfs_seat.scenarios.edits import edits_made
from gtfs_seat.scenarios.fingerprint import digest, program
from gtfs_seat.scenarios.jobs import Job, Runner, can_start_from, in_words, run_here, with_facts
from gtfs_seat.scenarios.ranking import Ranking
from gtfs_seat.scenarios.scenario import BASE, Scenario
from gtfs_seat.workflows.study_inputs import StudyInputs


def run_study(
    study: StudySource,
    out: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Run the base and each scenario of a study file, or of a dict with its keys, into the folder `out`.

    Results already there are reused if they were made from the same inputs. `scheduler` is the address of a
    Dask scheduler. A scenario that fails is listed in `failures`, and the others still run.
    """
    inputs = StudyInputs(study)
    progress(Step("Reading the inputs"))
    run = _Run(inputs, Path(out), progress)
    run.prepare()
    with _runner(scheduler, threads, progress) as runner:
        run.solve(runner)
    return run.compare()


def _runner(scheduler: str | None, threads: int | None, progress: Progress) -> AbstractContextManager[Runner]:
    if scheduler is None:
        return nullcontext(lambda jobs: run_here(jobs, threads, progress))
    return cluster_runner(scheduler, threads, progress)


@dataclass(frozen=True)
class _Plan:
    """What is known of a scenario before it is solved. `key` covers all that its result depends on."""

    scenario: Scenario
    key: str
    facts: dict[str, str]
    warnings: list[str]
    is_base: bool
    starts_warm: bool
    day_hours_change: float


class _Run:
    """Problems are made again when they are needed, and results read back, so that memory stays flat."""

    def __init__(self, inputs: StudyInputs, folder: Path, progress: Progress) -> None:
        self.inputs, self.folder, self.progress = inputs, folder, progress
        self.settings, self.scenarios = inputs.study.settings, inputs.study.scenarios
        self.base_content = _content(inputs.base)
        self.base_key = self._key(inputs.base)
        self.plans: dict[str, _Plan] = {}
        self.failures: dict[str, str] = {}

    def prepare(self) -> None:
        """Make every scenario's edits, so that a fault in the last is known before the first is solved."""
        for issue in self.inputs.base.issues:
            self._say(f"{issue.severity}: {issue}")
        names = [scenario.name for scenario in self.scenarios]
        if left := files.begin(self.folder, names, self.inputs.files()):
            self._say(f"warning: the folder also holds scenarios of an earlier study: {', '.join(left)}.")
        for scenario in self.scenarios:
            try:
                self.plans[scenario.name] = self._plan(scenario)
            except Exception as error:
                self._fail(scenario.name, in_words(error))

    def solve(self, runner: Runner) -> None:
        waiting = [plan for name, plan in self.plans.items() if not self._reused(name, plan.key)]
        base = self._reused(BASE, self.base_key)
        start = None
        if base is None:
            base, start = self._solve_base(runner, self.settings.noise_runs)
            base = self._save(BASE, base, {KEY_FACT: self.base_key})
        elif any(plan.starts_warm for plan in waiting):
            # Strategies are not kept on disk. The same problem gives the same ones again.
            _, start = self._solve_base(runner, noise_runs=0)
        for plan in waiting:
            if plan.is_base:
                self._save(plan.scenario.name, base, plan.facts)
        del base
        for done in runner(self._jobs([plan for plan in waiting if not plan.is_base], start)):
            try:
                if done.result is None:
                    raise GtfsSeatError(done.failure)
                self._save(done.name, done.result, self.plans[done.name].facts)
            except GtfsSeatError as error:
                self._fail(done.name, in_words(error))

    def compare(self) -> StudyResult:
        base = self._read(BASE, self.base_key)
        ranking = Ranking()
        ranking.add(BASE, Riders.of(base))
        figures, notes = [], {}
        for name, plan in self.plans.items():
            if name in self.failures:
                continue
            self._say(f"{name}: comparing with the base")
            try:
                result = self._read(name, plan.key)
                comparison = compare_results(base, result, self.settings.load_standard, (BASE, name))
                own = [*plan.warnings, *_whole_day_note(plan, comparison)]
                comparison = replace(comparison, notes=[*own, *comparison.notes])
                comparison.to_geopackage(files.difference_path(self.folder, name))
                ranking.add(name, Riders.of(result), comparison.figures)
            except Exception as error:
                self._fail(name, in_words(error), keep_result=True)
                continue
            figures += comparison.figures.assign(scenario=name).to_dict("records")
            notes[name] = comparison.notes
        study = StudyResult(
            self.folder,
            names=list(notes),
            failures={
                each.name: self.failures[each.name] for each in self.scenarios if each.name not in notes
            },
            edits={name: edits_made(self.plans[name].facts) for name in notes},
            notes=notes,
            figures=files.table_of(figures, files.FIGURE_COLUMNS),
            ranking=ranking.table(self.settings.vehicle_hour_cost),
        )
        files.finish(study)
        return study

    def _plan(self, scenario: Scenario) -> _Plan:
        base, problem = self.inputs.base, self.inputs.problem(scenario)
        is_base = _content(problem) == self.base_content
        warm = not is_base and can_start_from(base, problem)
        key = self._key(problem, self.base_key if warm else "")
        known = {(issue.message, Path(issue.file).name) for issue in base.issues}
        new = [each for each in problem.issues if (each.message, Path(each.file).name) not in known]
        warnings = [f"Warning: {issue}" for issue in new if issue.severity == "warning"]
        if is_base and scenario.edits:
            warnings.append("Warning: these edits leave everything as it is in the base.")
        hours = _vehicle_hours(problem) - _vehicle_hours(base)
        return _Plan(scenario, key, problem.facts | {KEY_FACT: key}, warnings, is_base, warm, hours)

    def _key(self, problem: Problem, start: str = "") -> str:
        measured = self.settings.noise_runs, self.settings.load_standard
        return digest(program(), _content(problem), problem.facts, measured, start)

    def _job(self, name: str, problem: Problem, **changes: Any) -> Job:
        return replace(Job(name, problem, self.settings.noise_runs, self.settings.load_standard), **changes)

    def _jobs(self, plans: list[_Plan], start: Any) -> Iterator[Job]:
        for plan in plans:
            try:
                problem = self.inputs.problem(plan.scenario)
                if self._key(problem, self.base_key if plan.starts_warm else "") != plan.key:
                    raise InputError("its files changed while the study ran. Run the study again.")
            except Exception as error:
                self._fail(plan.scenario.name, in_words(error))
                continue
            yield self._job(plan.scenario.name, problem, start=start if plan.starts_warm else None)

    def _solve_base(self, runner: Runner, noise_runs: int) -> tuple[Result, Any]:
        (done,) = runner([self._job(BASE, self.inputs.base, noise_runs=noise_runs)])
        if done.result is None:
            self._say("The base failed, so there is nothing to compare with")
            raise GtfsSeatError(f"{BASE}: {done.failure}")
        return done.result, done.plans

    def _reused(self, name: str, key: str) -> Result | None:
        result = files.stored(self.folder, name, key)
        if result is not None:
            self._say(f"{name}: unchanged, so reused")
        return result

    def _read(self, name: str, key: str) -> Result:
        result = files.stored(self.folder, name, key)
        if result is None:
            path = files.result_path(self.folder, name)
            raise InputError("was changed while the study ran. Run the study again.", str(path))
        return result

    def _save(self, name: str, result: Result, facts: dict[str, str]) -> Result:
        result = with_facts(result, facts)
        result.to_geopackage(files.result_path(self.folder, name))
        self._say(f"{name}: done, at a gap of {result.relative_gap:.1e}")
        return result

    def _fail(self, name: str, failure: str, keep_result: bool = False) -> None:
        # First, as `progress` raises if the failure was really the user's Ctrl-C.
        self._say(f'error: scenario "{name}": {failure}')
        self.failures[name] = failure
        if not keep_result:
            files.discard(self.folder, name)

    def _say(self, message: str) -> None:
        self.progress(Step(message))


def _vehicle_hours(problem: Problem) -> float:
    runs = problem.timetable.calls.groupby("run")
    return float((runs.arrival.last() - runs.departure.first()).sum() / 3600)


def _whole_day_note(plan: _Plan, comparison: Comparison) -> list[str]:
    """The figures leave out what an edit costs at hours far from the demand's."""
    counted = comparison.figures.set_index("figure").change["vehicle_hours"]
    if abs(plan.day_hours_change - counted) < 0.005:
        return []
    return [
        "The timetable also changes at hours that were not solved. Over the whole day, vehicle hours change "
        f"by {amount(plan.day_hours_change, signed=True)}."
    ]


def _content(problem: Problem) -> str:
    """A digest of what the solver sees."""
    return digest(replace(problem, issues=(), facts={}))
