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
def follow(tmp_path, monkeypatch, capsys):
    """Does what a block of commands or of Python says, and returns all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(language, code):
        if language == "python":
            exec(code, {})
        for program, *arguments in map(shlex.split, code.splitlines() if language == "sh" else []):
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            with pytest.raises(SystemExit) as ended:
                main(arguments)
            assert (program, ended.value.code) == ("gtfs-seat", 0), capsys.readouterr().err
        return "".join(capsys.readouterr())

    return run
