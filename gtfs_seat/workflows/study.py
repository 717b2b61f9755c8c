"""Running a study, and taking it up again where it stopped."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from gtfs_seat.adapters.studies.cluster import cluster_runner
from gtfs_seat.adapters.studies.folder import KEY_FACT, StudyFolder, study_table
from gtfs_seat.adapters.studies.processes import process_runner, useful_processes
from gtfs_seat.adapters.studies.study_file import StudySource
from gtfs_seat.adapters.studies.study_result import StudyResult, difference_file, result_file, timetable_file
from gtfs_seat.adapters.studies.timetables import write_timetables
from gtfs_seat.analysis.figures import LOAD_STANDARD
from gtfs_seat.assignment import can_start_from
from gtfs_seat.assignment.solving import cores_for
from gtfs_seat.model.errors import GtfsSeatError, InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.results import Result
from gtfs_seat.scenarios.appraisal import Appraisal
from gtfs_seat.scenarios.fingerprint import content, digest, program
from gtfs_seat.scenarios.jobs import Done, Job, Runner, failed, run_here, with_facts
from gtfs_seat.scenarios.review import Review, Reviewer
from gtfs_seat.scenarios.scenario import BASE
from gtfs_seat.workflows.study_inputs import StudyInputs


def run_study(
    study: StudySource,
    out: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    side_by_side: bool = False,
) -> StudyResult:
    """Run the base and each scenario of a study file, or of a dict with its keys, into the folder `out`.

    Results already there are reused if they were made from the same inputs. `scheduler` is the address of a
    Dask scheduler. A scenario that fails is listed in `failures`, and the others still run.

    With `side_by_side`, small scenarios are solved in several processes at once, as the command does.
    `progress` then hears of no iterations.
    """
    inputs = StudyInputs(study, threads, progress)
    folder = StudyFolder(Path(out), [each.name for each in inputs.study.scenarios], inputs.files())
    progress(Step("Reading the inputs"))
    run = _Run(inputs, folder, progress)
    run.prepare()
    jobs = len(run.waiting) if side_by_side and scheduler is None else 1
    processes = useful_processes(inputs.base, jobs, cores_for(threads))
    with _runner(scheduler, threads, processes, progress) as runner:
        appraisal = run.solve(runner, all_at_once=processes > 1)
    return run.finish(appraisal)


def _runner(
    scheduler: str | None, threads: int | None, processes: int, progress: Progress
) -> AbstractContextManager[Runner]:
    if scheduler is not None:
        return cluster_runner(scheduler, threads, progress)
    if processes > 1:
        return process_runner(processes, cores_for(threads), progress)
    return nullcontext(lambda jobs: run_here(jobs, threads, progress))


@dataclass(frozen=True)
class _Plan:
    """What is known of a scenario before it is solved. `key` covers all that its result depends on."""

    review: Review
    key: str
    starts_warm: bool

    @property
    def facts(self) -> dict[str, str]:
        return self.review.facts | {KEY_FACT: self.key}


class _Run:
    """Only the base and the scenario in hand are kept, so that memory stays flat."""

    def __init__(self, inputs: StudyInputs, folder: StudyFolder, progress: Progress) -> None:
        self.inputs, self.folder, self.progress = inputs, folder, progress
        self.study, self.settings = inputs.study, inputs.study.settings
        self.load_standard = inputs.base.parameters.output.load_standard or LOAD_STANDARD
        self.reviewer = Reviewer(self.study, inputs.base)
        self.base = _Plan(self.reviewer.base, self._key(inputs.base), starts_warm=False)
        self.plans: dict[str, _Plan] = {}
        self.waiting: dict[str, _Plan] = {}
        self.failures: dict[str, Done] = {}
        self._problem = lru_cache(maxsize=1)(self._made_again)

    def prepare(self) -> None:
        """Make every scenario's edits, so that a fault in the last is known before the first is solved."""
        for issue in self.base.review.issues:
            self._say(f"{issue.severity}: {issue}")
        if left := self.folder.earlier_scenarios():
            self._say(f"warning: the folder also holds scenarios of an earlier study: {', '.join(left)}.")
        for scenario in self.study.scenarios:
            try:
                problem = self.inputs.problem(scenario)
                review = self.reviewer.review(scenario, problem)
                warm = not review.is_base and can_start_from(self.inputs.base, problem)
                self.plans[scenario.name] = _Plan(review, self._key(problem, warm), warm)
            except Exception as error:
                self._fail(failed(scenario.name, error))
        self.reviewer.check_names()
        self.waiting = {name: plan for name, plan in self.plans.items() if self._reused(name, plan) is None}

    def solve(self, runner: Runner, all_at_once: bool) -> Appraisal:
        """Scenarios are compared in the study's order, whichever is solved first.

        With `all_at_once`, they wait only for the base's strategies, and not for its noise.
        """
        waiting, base, start = self.waiting, self._reused(BASE, self.base), None
        unsolved = [name for name, plan in waiting.items() if not plan.review.is_base]
        base_job = self._job(BASE, self.inputs.base)
        if base is None and not all_at_once:
            base, start = self._base_of(*runner([base_job]))
        elif any(plan.starts_warm for plan in waiting.values()):
            # Strategies are not kept on disk. The same problem gives the same ones again.
            start = self._checked(*runner([replace(base_job, only_plans=True)])).plans
        solutions = runner(chain([base_job] if base is None else [], self._jobs(list(unsolved), start)))
        while base is None:
            if (first := next(solutions)).name == BASE:
                base = self._base_of(first)[0]
            else:
                unsolved.remove(first.name)
                self._received(first)
            del first
        appraisal = Appraisal(self.settings, self.base.review, self.inputs.base, base)
        for name, plan in self.plans.items():
            result = None
            if name in waiting and plan.review.is_base:
                result = self._received(Done(name, base))
            while name in unsolved and name not in self.failures and (done := next(solutions, None)):
                unsolved.remove(done.name)
                result = self._received(done)
            if name not in self.failures:
                self._compare(name, result, appraisal)
        return appraisal

    def finish(self, appraisal: Appraisal) -> StudyResult:
        scenarios = self.study.scenarios
        failures = [self.failures[each.name] for each in scenarios if each.name in self.failures]
        reviews = {name: self.plans[name].review for name in appraisal.notes}
        changed = sorted({route for review in reviews.values() for route in review.routes})
        write_timetables(self.inputs.base.timetable, changed, self.folder.new(timetable_file(BASE)))
        study = StudyResult(
            self.folder.path,
            names=list(reviews),
            failures={done.name: done.failure for done in failures},
            tracebacks={done.name: done.traceback for done in failures if done.traceback},
            edits={name: review.edits for name, review in reviews.items()},
            changes={name: review.changes for name, review in reviews.items()},
            notes=appraisal.notes,
            title=self.settings.title,
            description=self.settings.description,
            titles={each.name: each.title for each in scenarios if each.title},
            descriptions={each.name: each.description for each in scenarios if each.description},
            assumptions=self.settings.assumptions(),
            currency=self.settings.currency,
            **{name: study_table(name, records) for name, records in appraisal.records().items()},
        )
        self.folder.finish(study)
        return study

    def _compare(self, name: str, result: Result | None, appraisal: Appraisal) -> None:
        """`result` is read from its file if it is not at hand."""
        self._say(f"{name}: comparing with the base")
        plan = self.plans[name]
        try:
            result = result or self.folder.stored(name, plan.key)
            if result is None:
                raise _changed("its result")
            problem = self._problem(name)
            appraised = appraisal.appraise(name, plan.review, problem, result)
            appraised.comparison.to_geopackage(self.folder.new(difference_file(name)))
            write_timetables(problem.timetable, plan.review.routes, self.folder.new(timetable_file(name)))
            appraisal.add(appraised)
        except Exception as error:
            self._fail(failed(name, error))

    def _key(self, problem: Problem, starts_warm: bool = False) -> str:
        measured = self.settings.noise_runs, self.load_standard
        said = tuple(issue.message for issue in problem.issues)
        start = self.base.key if starts_warm else ""
        return digest(program(), content(problem), problem.facts, said, measured, start)

    def _made_again(self, name: str) -> Problem:
        problem, plan = self.inputs.problem(self.study.scenario(name)), self.plans[name]
        if self._key(problem, plan.starts_warm) != plan.key:
            raise _changed("its files")
        return problem

    def _job(self, name: str, problem: Problem, **changes: Any) -> Job:
        return replace(Job(name, problem, self.settings.noise_runs, self.load_standard), **changes)

    def _jobs(self, names: list[str], start: Any) -> Iterator[Job]:
        for name in names:
            try:
                problem = self._problem(name)
            except Exception as error:
                self._fail(failed(name, error))
                continue
            yield self._job(name, problem, start=start if self.plans[name].starts_warm else None)

    def _base_of(self, done: Done) -> tuple[Result, Any]:
        """Its result, once saved, and its plans."""
        result = self._checked(done).result
        assert result is not None
        return self._save(BASE, result, self.base), done.plans

    def _checked(self, done: Done) -> Done:
        """The base's job."""
        if done.failure:
            self._say("The base failed, so there is nothing to compare with")
            if done.traceback:
                raise RuntimeError(f"{BASE}: {done.failure}\n{done.traceback}")
            raise GtfsSeatError(f"{BASE}: {done.failure}")
        return done

    def _received(self, done: Done) -> Result | None:
        if done.result is None:
            self._fail(done)
            return None
        try:
            return self._save(done.name, done.result, self.plans[done.name])
        except GtfsSeatError as error:
            self._fail(failed(done.name, error))
            return None

    def _reused(self, name: str, plan: _Plan) -> Result | None:
        result = self.folder.stored(name, plan.key)
        if result is not None:
            self._say(f"{name}: unchanged, so reused")
            if not plan.facts.items() <= result.facts.items():
                # Another layover changes its fleet, and none of its loads.
                return self._save(name, result, plan)
        return result

    def _save(self, name: str, result: Result, plan: _Plan) -> Result:
        result = with_facts(result, plan.facts)
        result.to_geopackage(self.folder.new(result_file(name)))
        self._say(f"{name}: done, at a gap of {result.relative_gap:.1e}")
        return result

    def _fail(self, done: Done) -> None:
        # First, as `progress` raises if the failure was really the user's Ctrl-C.
        self._say(f'error: scenario "{done.name}": {done.failure}\n{done.traceback}'.strip())
        self.failures[done.name] = done

    def _say(self, message: str) -> None:
        self.progress(Step(message))


def _changed(what: str) -> InputError:
    return InputError(f"{what} changed while the study ran. Run the study again.", code="file_unreadable")
