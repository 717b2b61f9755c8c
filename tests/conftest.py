import os
import shlex
from pathlib import Path

import pytest

from gtfs_seat.cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real feeds and cases that lies beside the checkout."""
    if not (SHARED / "cases").is_dir():
        reason = "the real feeds are not in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs in the test's folder, and returns the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(arguments)
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def follow(command, monkeypatch, capsys):
    """Does what a block of commands or of Python says, and returns all that it printed."""

    def run(language, code):
        printed = []
        if language == "python":
            exec(code, {})
        for program, *arguments in map(shlex.split, code.splitlines() if language == "sh" else []):
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            status, out, err = command(*arguments)
            assert (program, status) == ("gtfs-seat", 0), err
            printed += out, err
        return "".join([*printed, *capsys.readouterr()])

    return run
