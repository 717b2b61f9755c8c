import shlex
from importlib import import_module
from pathlib import Path

import pytest

from gtfs_seat.cli import main
from tests.needs import missing

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def pytest_sessionstart():
    """An editable install of another checkout could otherwise supply a part of the code under test."""
    for name in ("gtfs_seat", "gtfs_seat.adapters", "gtfs_seat.sample_feeds"):
        found = Path(import_module(name).__file__).resolve().parent
        if found != ROOT / name.rpartition(".")[2]:
            raise pytest.UsageError(
                f"{name} is loaded from {found}, but the tests are in {ROOT}. Run `make test` there."
            )


@pytest.fixture(scope="session")
def shared():
    """The folder of real feeds and cases that lies beside the checkout."""
    if not (SHARED / "cases").is_dir():
        missing("the real feeds are not in ../shared")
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
