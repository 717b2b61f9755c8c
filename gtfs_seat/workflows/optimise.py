"""Searching for a better timetable, and proving it in a study."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gtfs_seat.adapters.files import check_writable, remove
from gtfs_seat.adapters.studies import optimisation as files
from gtfs_seat.adapters.studies.cluster import cluster_runner
from gtfs_seat.adapters.studies.folder import StudyFolder
from gtfs_seat.adapters.studies.optimisation import BEST, Proposal
from gtfs_seat.adapters.studies.study_file import StudySource
from gtfs_seat.adapters.studies.study_result import StudyResult
from gtfs_seat.model.errors import GtfsSeatError, InputError
from gtfs_seat.model.progress import Progress, Step, silent
from gtfs_seat.model.schema import located, validated
from gtfs_seat.model.wording import counted
from gtfs_seat.optimisation.candidates import Edits
from gtfs_seat.optimisation.findings import Outcome
from gtfs_seat.optimisation.found import Found, what_was_found
from gtfs_seat.optimisation.options import Options
from gtfs_seat.optimisation.resources import Accounts
from gtfs_seat.optimisation.search import Search, Solver, State
from gtfs_seat.optimisation.time_limit import TimeLimit
from gtfs_seat.optimisation.trials import Job, Trial, run_trial
from gtfs_seat.scenarios.edits import parse_edits
from gtfs_seat.scenarios.edits.base import RunEdit
from gtfs_seat.scenarios.edits.service import Shift
from gtfs_seat.scenarios.fingerprint import content, digest, program
from gtfs_seat.workflows.study import run_study
from gtfs_seat.workflows.study_inputs import StudyInputs

# Besides the noise runs of the base and the proposal, closing takes about as long as this many solves.
CLOSING_SOLVES = 13


def optimise(
    study: StudySource,
    out: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Proposal:
    """Search for a timetable that costs riders less, with no more vehicles or vehicle hours.

    Args:
        study: A study file, or a dict with its keys. Its `optimise` table says what may change, and within
            which limits. Its scenarios play no part.
        out: The folder to write. It becomes a finished study whose scenario "best" is the proposal, and its
            proposal.toml holds that as ordinary edits. A search that was stopped there is taken up again.
        scheduler: The address of a Dask scheduler, on whose workers the timetables are solved.
        threads: How many threads each solve may use. The default is all cores.
        progress: Told what the search is doing.

    Raises:
        InputError: If an input is wrong, or no timetable was found within the limits.
    """
    inputs, folder = StudyInputs(study), Path(out)
    options = _options(inputs)
    clock = TimeLimit(options.max_minutes, 2 * inputs.study.settings.noise_runs + CLOSING_SOLVES, progress)
    StudyFolder(folder, [BEST], inputs.files())
    for file in files.FILES:
        check_writable(folder / file, inputs.files())
    progress(Step("Reading the inputs"))
    run = _Run(inputs, options, folder, progress)
    with _solver(scheduler, threads, progress) as solver:
        found = run.search(solver, clock)
    progress(Step("Checking the best found on another sample of riders"))
    checked = run.study(found, scheduler, threads)
    outcome = Outcome.of(found, checked.figures, options)
    if found.edits and not outcome.holds:
        checked = run.study(replace(found, edits=[], gains=[]), scheduler, threads)
    return run.finish(outcome, checked)


def _options(inputs: StudyInputs) -> Options:
    try:
        return validated(Options, inputs.study.optimise)
    except InputError as error:
        raise InputError(located(error, "optimise", inputs.study.file)) from None


@contextmanager
def _solver(scheduler: str | None, threads: int | None, progress: Progress) -> Iterator[Solver]:
    if scheduler is None:
        yield lambda jobs: [run_trial(job, threads, progress) for job in jobs]
        return
    with cluster_runner(scheduler, threads, progress, task=run_trial) as runner:

        def solve(jobs: list[Job]) -> list[Trial]:
            done = {each.name: each for each in runner(jobs)}
            for each in done.values():
                if not isinstance(each, Trial):
                    raise GtfsSeatError(f"{each.name}: {each.failure}")
            return [done[job.name] for job in jobs]

        yield solve


class _Run:
    def __init__(self, inputs: StudyInputs, options: Options, folder: Path, progress: Progress) -> None:
        self.file, self.options, self.folder, self.progress = inputs.study.file, options, folder, progress
        self.base, settings = inputs.base, inputs.study.settings
        if options.layover is not None:
            settings = settings.model_copy(update={"layover": options.layover})
        with self._blamed_on_the_table():
            keys = options.model_dump(by_alias=True, include=set(RunEdit.model_fields), exclude_none=True)
            RunEdit.model_validate(keys).chosen(self.base.timetable)
        self.accounts = Accounts(self.base.timetable, options, settings.layover, settings.share_vehicles)
        own = settings.model_dump(by_alias=True, exclude_defaults=True, exclude={"title", "description"})
        self.keys = files.portable(inputs.study.inputs | own, folder)

    def search(self, solver: Solver, clock: TimeLimit) -> Found:
        asked = self.options.model_dump(exclude={"max_minutes"}), self.accounts.layover, self.accounts.share
        key = digest(program(), content(self.base), asked)
        stored = files.stored_search(self.folder, key)
        if "found" in stored:
            self.progress(Step("The search has already ended, so its outcome is reused"))
            return Found(**stored["found"])

        def keep(state: State) -> None:
            files.write_search(self.folder, key, {"state": asdict(state)})

        with self._blamed_on_the_table():
            search = Search(self.base, self.options, self.accounts, solver, clock)
            search.run(State(**stored.get("state", {})), keep)
        found = what_was_found(search, self.base)
        if found.finished:
            files.write_search(self.folder, key, {"found": asdict(found)})
        return found

    def study(self, found: Found, scheduler: str | None, threads: int | None) -> StudyResult:
        """Write the proposal, and run it as any user would."""
        gains = (f" Estimated gain: {gain:,.1f} hours." for gain in found.gains)
        told = [text + gain for text, gain in zip(self._told(found.edits), gains, strict=True)]
        scenario = {"name": BEST, "title": "The best timetable found", "edits": found.edits, "told": told}
        remark = "To try the proposal without an edit, delete its line and run: gtfs-seat study proposal.toml"
        path = self.folder / files.PROPOSAL
        files.write_study_file(path, self.keys, [scenario], remark)
        study = run_study(path, self.folder, scheduler=scheduler, threads=threads, progress=self.progress)
        if study.failures:
            raise GtfsSeatError(f"{BEST}: {study.failures[BEST]}")
        return study

    def finish(self, outcome: Outcome, study: StudyResult) -> Proposal:
        found, edits = outcome.found, outcome.found.edits if outcome.holds else []
        gain = outcome.gain if edits else 0.0
        gains = [(n + 1, study.changes[BEST][n], found.gains[n]) for n in range(len(edits))]
        own = (found.best if edits else found.today) | {"scenario": BEST, "gain_hours": gain}
        self._write_other_fleets(found)
        proposal = Proposal(
            **vars(study),
            proposed=edits,
            gain_hours=gain,
            noise_hours=outcome.noise,
            finished=found.finished,
            findings=outcome.sentences(),
            gains=files.proposal_table("gains", gains),
            fleet_curve=files.proposal_table(
                "fleet_curve", _rising([own, *found.others], found.fleets_tried)
            ),
        )
        files.write_proposal(proposal)
        return proposal

    def _write_other_fleets(self, found: Found) -> None:
        path = self.folder / files.OTHER_FLEETS
        if not found.others:
            return remove(path)
        scenarios = [
            {
                "name": each["scenario"],
                "title": f"The best found with up to {counted(each['fleet_limit'], 'vehicle')}",
                "edits": each["edits"],
                "told": self._told(each["edits"]),
            }
            for each in found.others
        ]
        remark = "The best timetables found with other fleets. Run: gtfs-seat study other-fleets.toml"
        files.write_study_file(path, self.keys, scenarios, remark)

    def _told(self, edits: Edits) -> list[str]:
        """A run that moves by itself is told by its new time. Other edits read the same on any timetable."""
        return [
            each.told(
                each.apply(self.base).problem if isinstance(each, Shift) and each.trip_id else self.base
            )
            for each in parse_edits(edits)
        ]

    @contextmanager
    def _blamed_on_the_table(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(located(error, "optimise", self.file)) from None


def _rising(points: list[dict[str, Any]], tried: list[int]) -> list[dict[str, Any]]:
    """A larger fleet can always run the timetable found for a smaller one."""
    curve: list[dict[str, Any]] = []
    found = {point["fleet_limit"]: point for point in points}
    for limit in sorted({*found, *tried}):
        point = found.get(limit)
        if point and (
            not curve or point["scenario"] == BEST or point["gain_hours"] >= curve[-1]["gain_hours"]
        ):
            curve.append(point)
        elif curve:
            curve.append(curve[-1] | {"fleet_limit": limit})
    return curve
