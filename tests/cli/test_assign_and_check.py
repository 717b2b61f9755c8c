import contextlib
import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.cli import options
from gtfs_seat.workflows.inputs import OPTIONS
from tests.feeds import DATE, write_gtfs

HEADER = "origin,destination,trips,depart_from,depart_to\n"
INPUTS = ["feed", "--demand", "demand.csv", "--capacity", "capacity.csv", "--date", DATE]
COMMAND = [sys.executable, "-m", "gtfs_seat"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Thirty riders on the only bus, which has twenty seats and takes half an hour."""
    monkeypatch.chdir(tmp_path)
    write_gtfs("feed", {"1": "A 08:00, B 08:30"}, stops={"B": {"at": 1000, "stop_name": "Łódź"}})
    Path("demand.csv").write_text(f"{HEADER}A,B,30,08:00,08:00\nB,A,4,08:00,08:00\nA,A,2,08:00,08:00\n")
    Path("capacity.csv").write_text("seats,standing\n20,15\n")
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield tmp_path
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_assign_writes_the_result_with_progress_apart_from_the_summary(command):
    status, out, err = command("assign", *INPUTS, "--out", "new/r.gpkg", "--board-alight", "board_alight.txt")
    assert status == 0
    assert re.search(r"served +30\n +unserved +4\n", out)
    assert re.search(r"Hours seated +10\nHours standing +5 ", out)
    assert re.search(r"^iteration 1  gap \d\.\d\de[+-]\d\d  \d+\.\d s$", err, re.MULTILINE)
    assert "Hours" not in err and "iteration 1 " not in out
    result = gs.read_result("new/r.gpkg")
    assert result.segments[["seated", "standing"]].to_numpy().ravel() == pytest.approx([20, 10])
    assert (result.facts["demand"], len(result.facts["demand_sha256"])) == ("demand.csv", 64)
    assert pd.read_csv("board_alight.txt")[["boardings", "alightings"]].to_numpy().tolist() == [
        [30, 0],
        [0, 30],
    ]


def test_python_takes_frames_or_a_problem():
    inputs = {"demand": pd.read_csv("demand.csv"), "capacity": pd.read_csv("capacity.csv"), "date": DATE}
    steps = []
    result = gs.assign("feed", **inputs, progress=steps.append)
    assert result.demand["served"].tolist() == [30, 0, 0]
    assert steps[-1].iteration == result.iterations == result.assignment.flows.iterations
    problem = gs.load_problem("feed", **inputs)
    assert gs.assign(problem, threads=1).segments["standing"].tolist() == pytest.approx([10])
    with pytest.raises(gs.InputError, match="give no others"):
        gs.assign(problem, date=DATE)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--out", "feed"], "is a folder"),
        (["--out", "demand.csv"], "one of the inputs"),
        (["--out", "demand.csv/r.gpkg"], "cannot be written"),
        (["--out", "r.shp"], "must end in .gpkg"),
        (["--board-alight", "capacity.csv"], "one of the inputs"),
        (["--board-alight", "result.gpkg"], "same file"),
        (["--set", "solver.gapp=1"], "Did you mean solver.gap?"),
        (["--demand", "absent.csv"], "absent.csv: there is no such file"),
        (["--date", "2030-01-01"], "2026-12-31"),
        (["--encoding", "klingon"], "not a known encoding"),
        (["--threads", "0"], "--threads"),
        (["--demnd", "x"], "--demand"),
    ],
)
def test_bad_input_exits_with_2_before_solving(command, folder, more, words):
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    status, out, err = command("assign", *INPUTS, *more)
    assert (status, out) == (2, "")
    assert words in err and "iteration" not in err
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before


def test_check_says_who_cannot_be_served_and_writes_nothing(command, folder):
    status, out, _ = command("check", *INPUTS)
    assert status == 0
    assert "Service on Wednesday 2026-04-15\n  bus: 1 route, 08:00 to 08:30, 1 run\n" in out
    assert "Demand: 36 trips in 3 rows" in out and "6 trips cannot be served" in out
    assert re.search(r"4 trips: .*\(B to A\)\n +2 trips: same .*\(A to A\)", out)
    assert re.search(r"Memory: about 0\.\d GB", out)
    assert sorted(os.listdir(folder)) == ["capacity.csv", "demand.csv", "feed"]


def test_check_lists_the_faults_of_every_input_at_once(command):
    Path("feed/stops.txt").unlink()
    Path("demand.csv").write_text(f"{HEADER}A,B,many,08:00,09:00\nA,B,1,8 o'clock,09:00\n")
    Path("capacity.csv").write_text("seats,standing\n-1,15\n")
    Path("zones.csv").write_text("zone_id,lon\nZ,10\n")
    status, out, err = command("check", *INPUTS, "--zones", "zones.csv", "--set", "cost.wait=-1")
    errors = [line for line in err.splitlines() if line.startswith("error: ")]
    for words in (
        "cost.wait",
        "stops.txt",
        "line 2, column seats",
        "no column lat",
        "'many'",
        "line 3, column depart_from",
    ):
        assert sum(words in line for line in errors) == 1
    assert (status, out) == (2, "6 errors, 0 warnings. Fix the errors before assigning.\n")


def test_check_goes_on_to_the_demand_after_a_fault_elsewhere():
    Path("capacity.csv").write_text("seats\n20\n")
    findings = gs.check("feed", demand="demand.csv", capacity="capacity.csv", date=DATE)
    assert not findings.ok
    assert findings.demand["unserved"].tolist() == [0, 4, 2]


def test_a_feed_can_be_checked_alone_but_not_assigned(command):
    status, out, err = command("check", "feed")
    assert status == 0 and "capacity ASSUMED for 1" in out and "No date was given" in err
    status, _, err = command("assign", "feed")
    assert status == 2 and "--demand FILE" in err


def test_a_cell_cannot_send_commands_to_the_terminal(command):
    Path("demand.csv").write_text(f"{HEADER}A,B,\x1b[2J,08:00,09:00\n")
    assert "'?[2J' is not a number" in command("check", *INPUTS)[2]


def test_the_options_are_the_keywords_and_the_manual_has_them_all():
    assert sorted(options._INPUTS) == sorted(OPTIONS)
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    assert [name for name in OPTIONS if f"`--{name.replace('_', '-')}" not in manual] == []


def test_version_and_help_load_no_heavy_library():
    for flag, words in (("--version", f"gtfs-seat {gs.__version__}\n"), ("--help", "assign")):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *COMMAND[1:], flag], capture_output=True, text=True
        )
        assert done.returncode == 0 and words in done.stdout
        assert not re.search(r"\| +(numpy|pandas|pydantic)$", done.stderr, re.MULTILINE)


@posix_only
def test_a_terminal_with_a_narrow_code_page_gets_one_changing_line():
    import pty

    screen, terminal = pty.openpty()
    settings = os.environ | {"PYTHONIOENCODING": "ascii", "TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "assign", *INPUTS], stdout=subprocess.PIPE, stderr=terminal, env=settings
    ) as child:
        os.close(terminal)
        shown = b""
        # Linux ends a terminal's output with an error.
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        out = child.stdout.read()
    os.close(screen)
    assert child.returncode == 0 and b"??d?" in out
    assert re.search(rb"\x1b\[2K.*iteration \d+ ", shown)


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_while_solving_leaves_the_old_result(folder, number):
    write_gtfs("feed", {str(n): f"A 08:{n}0, B 09:{n}0" for n in range(5)})
    Path("demand.csv").write_text(f"{HEADER}A,B,97,08:15,08:25\n")
    Path("result.gpkg").write_text("old")
    endless = ["--set=solver.gap=0", "--set=solver.method=msa", "--set=solver.max_iterations=1000000"]
    with subprocess.Popen(
        [*COMMAND, "assign", *INPUTS, *endless], stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            next(line for line in child.stderr if line.startswith("iteration"))
            child.send_signal(number)
            err = child.communicate(timeout=120)[1]
        finally:
            child.kill()
    assert child.returncode == 130
    assert "Stopped" in err and "Traceback" not in err
    assert Path("result.gpkg").read_text() == "old"
    assert sorted(os.listdir(folder)) == ["capacity.csv", "demand.csv", "feed", "result.gpkg"]


def interrupt():
    signal.raise_signal(signal.SIGINT)


def interrupt_inside_c():
    ctypes.CFUNCTYPE(None)(interrupt)()
    for _ in range(3000):
        time.sleep(0.01)


def interrupt_as_another_error():
    try:
        interrupt()
    except KeyboardInterrupt as error:
        raise SystemError from error


@pytest.mark.parametrize("how", [interrupt, interrupt_inside_c, interrupt_as_another_error])
def test_an_interrupt_while_writing_leaves_no_file(command, folder, monkeypatch, how):
    monkeypatch.setattr(os, "fsync", lambda descriptor: how())
    status, out, err = command("assign", *INPUTS)
    assert (status, out) == (130, "") and "Stopped" in err
    assert sorted(os.listdir(folder)) == ["capacity.csv", "demand.csv", "feed"]


def test_a_run_that_misses_its_gap_still_writes_and_exits_with_0(command):
    write_gtfs("feed", {str(n): f"A 08:{n}0, B 09:{n}0" for n in range(5)})
    Path("demand.csv").write_text(f"{HEADER}A,B,97,08:15,08:25\n")
    status, _, err = command("assign", *INPUTS, "--set", "solver.max_iterations=1")
    assert status == 0 and "warning: Not converged" in err
    assert not gs.read_result("result.gpkg").converged
