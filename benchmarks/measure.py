"""Times a whole process and takes its peak memory. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

SHARED = Path(__file__).resolve().parents[2] / "shared"
GTFS_SEAT = (sys.executable, "-m", "gtfs_seat")


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # of the largest single process
    output: str


def run(command: Sequence[object], **environment: str) -> Measured:
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command], stdout=output, stderr=output, env=os.environ | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        said = output.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{said}")
    return Measured(seconds, usage.ru_maxrss * 1024 / 1e6, said)
