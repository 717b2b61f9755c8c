"""Scenarios solved side by side, in processes of their own."""

import shutil
import subprocess

import pytest

import gtfs_seat as gs
from gtfs_seat import assignment
from gtfs_seat.adapters.studies import processes
from gtfs_seat.assignment.solving import Repeater
from tests.studies.toys import TOWN_INPUTS, assert_same_study


@pytest.fixture
def workers(monkeypatch):
    started, start = [], subprocess.Popen

    def recording(*arguments, **keywords):
        started.append(start(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", recording)
    return started


def running(workers):
    return [worker.poll() is None for worker in workers]


@pytest.fixture
def side_by_side(line_study, tmp_path, monkeypatch):
    """Runs the line's study again, small as it is, and gives the messages of what was solved here."""
    monkeypatch.setattr(processes, "FEWEST_ROWS", 0)
    shutil.copytree(line_study[0].parent, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("out"))

    def run(heard=lambda message: None):
        said = []

        def progress(step):
            said.append(step.message)
            heard(step.message)

        gs.run_study(
            tmp_path / "study.toml", tmp_path / "out", threads=2, progress=progress, side_by_side=True
        )
        return [message for message in said if "measuring noise" in message]

    return run


def test_the_study_is_the_same(side_by_side, workers, line_study, tmp_path):
    assert side_by_side() == []
    assert_same_study(tmp_path / "out", line_study[1])
    assert running(workers) == [False, False]


def test_the_jobs_of_a_process_that_dies_are_done_all_the_same(side_by_side, workers, line_study, tmp_path):
    def kill(message):
        if message == "base: solving":
            for process in workers:
                process.kill()

    assert side_by_side(kill)
    assert_same_study(tmp_path / "out", line_study[1])


def test_no_process_outlives_an_interrupt(side_by_side, workers):
    def interrupt(message):
        if message == "longer: solving":
            assert running(workers) == [True, True]
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        side_by_side(interrupt)
    assert running(workers) == [False, False]


@pytest.mark.parametrize("changes", [{"seed": 1, "sample": 2}, {"gap": 1e-2}])
def test_solving_again_gives_what_a_new_solve_gives(changes):
    first, second = (
        gs.load_problem(**TOWN_INPUTS, params={"solver": {"sample_size": 2000} | each})
        for each in ({}, changes)
    )
    solved = assignment.solve(first)
    again, new = (
        Repeater(solved, 1, lambda step: None).solve(second.parameters.solver),
        assignment.solve(second),
    )
    assert not new.flows.segments.equals(solved.flows.segments)
    assert again.flows.segments.equals(new.flows.segments) and again.flows.demand.equals(new.flows.demand)
