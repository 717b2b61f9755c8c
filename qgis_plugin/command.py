"""Find and run the gtfs-seat command. Nothing here needs QGIS."""

from __future__ import annotations

import math
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Protocol

NAME = "gtfs-seat"
HOW_TO_INSTALL = (
    "Install it with Python 3.11 or later, outside QGIS: in the folder of gtfs-seat, run "
    '"python -m venv .venv" and then ".venv\\Scripts\\pip install ." (on Linux and macOS, '
    '".venv/bin/pip install ."). Then open Settings, Options, Processing, Providers, gtfs-seat, and choose '
    "the program gtfs-seat in that Scripts or bin folder."
)
BAD_INPUT = 2
SECONDS_TO_STOP = 10
USUAL_GAP_TARGET = 1e-3

# QGIS points these at its own Python, GDAL and PROJ, which the command's do not match.
_QGIS_VARIABLES = ("PYTHON", "GDAL_", "PROJ_", "GEOTIFF_", "__PYVENV_LAUNCHER__")
_USUAL_FOLDERS = (
    ".local/bin",
    "gtfs-seat",
    "AppData/Local/Programs/Python/Python3*/Scripts",
    "AppData/Roaming/Python/Python3*/Scripts",
    "Library/Python/3*/bin",
)
_WITHIN_FOLDER = ("", "bin", "Scripts", ".venv/bin", ".venv/Scripts")
_ITERATION = re.compile(r"iteration \d+\s+gap (\d\S*)")


class CommandError(Exception):
    """Its text is for the user."""


class Feedback(Protocol):
    """The part of QgsProcessingFeedback that is used."""

    def isCanceled(self) -> bool: ...
    def pushInfo(self, text: str) -> None: ...
    def pushConsoleInfo(self, text: str) -> None: ...
    def pushWarning(self, text: str) -> None: ...
    def setProgress(self, percent: float) -> None: ...


def find(setting: str) -> str:
    """The program that the setting names, or else the one on the PATH or where pip usually puts it."""
    if setting:
        chosen = Path(setting.strip().strip('"')).expanduser()
        found = str(chosen) if chosen.is_file() else next(_programs_in(chosen), None)
        missing = f"There is no {NAME} program at {chosen}."
    else:
        folders = [Path(folder) for folder in os.get_exec_path() if os.path.isabs(folder)]
        folders += [folder for pattern in _USUAL_FOLDERS for folder in sorted(Path.home().glob(pattern))]
        found = next((program for folder in folders for program in _programs_in(folder)), None)
        missing = f"The {NAME} program was not found."
    if found is None:
        raise CommandError(f"{missing} {HOW_TO_INSTALL}")
    return found


def _programs_in(folder: Path) -> Iterator[str]:
    file_name = f"{NAME}.exe" if sys.platform == "win32" else NAME
    return filter(None, (shutil.which(str(folder / inner / file_name)) for inner in _WITHIN_FOLDER))


def split_options(text: str) -> list[str]:
    """Words as a shell would split them, except that a backslash is part of a Windows path."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError as error:
        raise CommandError(f"A quotation mark is not closed in the other options: {text}") from error


def clean_environment(variables: Mapping[str, str]) -> dict[str, str]:
    kept = {name: value for name, value in variables.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    return {**kept, "PYTHONIOENCODING": "utf-8"}


def run(command: Sequence[str], feedback: Feedback) -> None:
    """Run it to its end, or until it is cancelled, with all that it says in the log."""
    process = _start(command)
    lines: queue.Queue[tuple[bool, str] | None] = queue.Queue()
    for stream in (process.stdout, process.stderr):
        threading.Thread(target=_forward, args=(stream, stream is process.stdout, lines), daemon=True).start()
    log, summary, open_streams = _Log(feedback), [], 2
    try:
        while open_streams:
            if feedback.isCanceled():
                return
            with suppress(queue.Empty):
                line = lines.get(timeout=0.1)
                if line is None:
                    open_streams -= 1
                elif line[0]:
                    summary.append(line[1])
                else:
                    log.add(line[1])
        status = process.wait()
    finally:
        _stop(process)
    for text in summary:
        # The log would close up ordinary spaces, and with them the columns.
        feedback.pushConsoleInfo(text.replace("  ", "\N{NO-BREAK SPACE}" * 2))
    if status:
        raise CommandError(log.explain(status))
    feedback.setProgress(100)


class _Log:
    """Passes on what the command says while it works, keeping the errors for the end."""

    def __init__(self, feedback: Feedback) -> None:
        self.feedback = feedback
        self.errors: list[str] = []
        self.last_line = ""
        self.percent = 0.0

    def add(self, line: str) -> None:
        self.last_line = line or self.last_line
        kind, _, message = line.partition(": ")
        if kind.lower() == "error":
            self.errors.append(message)
        elif kind == "warning":
            self.feedback.pushWarning(message)
        else:
            self.feedback.pushInfo(line)
        if measured := _ITERATION.search(line):
            # Each tenfold fall of the gap counts as equal progress.
            gap = min(max(float(measured[1]), USUAL_GAP_TARGET), 1)
            self.percent = max(self.percent, 5 + 90 * math.log(gap) / math.log(USUAL_GAP_TARGET))
            self.feedback.setProgress(self.percent)

    def explain(self, status: int) -> str:
        details = "\n".join(self.errors) or self.last_line
        if status == BAD_INPUT:
            return f"Please put this right and run again:\n{details}"
        return f"{NAME} stopped with status {status}:\n{details}"


def _start(command: Sequence[str]) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=clean_environment(os.environ),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise CommandError(
            f"{command[0]} could not be started ({error.strerror}). {HOW_TO_INSTALL}"
        ) from error


def _forward(stream: IO[str], is_summary: bool, lines: queue.Queue[tuple[bool, str] | None]) -> None:
    with stream:
        for line in stream:
            lines.put((is_summary, line.rstrip()))
    lines.put(None)


def _stop(process: subprocess.Popen[str]) -> None:
    """End it and its workers, if it is still running. Where the system allows, it tidies up first."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        stop_tree = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(stop_tree, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW, check=False)
    else:
        process.terminate()
        try:
            process.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
