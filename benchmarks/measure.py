"""Times a whole process and takes its peak memory. Needs Linux."""

import os
import resource
import subprocess
import sys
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


class Scores:
    """Prints figures beside their targets, and remembers whether any was missed."""

    def __init__(self) -> None:
        self.missed = False

    def at_most(self, what: str, figure: float, target: float, form: str = ",.1f") -> None:
        self._show(what, f"{figure:{form}}", f"at most {target:{form}}", figure <= target)

    def at_least(self, what: str, figure: float, target: float, form: str = ",.2f") -> None:
        self._show(what, f"{figure:{form}}", f"at least {target:{form}}", figure >= target)

    def holds(self, what: str, true: bool) -> None:
        self._show(what, "yes" if true else "no", "", true)

    def note(self, what: str, figure: str) -> None:
        print(f"      {what:<58}{figure:>12}", flush=True)

    def _show(self, what: str, figure: str, target: str, met: bool) -> None:
        self.missed |= not met
        print(f"{'ok' if met else 'MISS':<6}{what:<58}{figure:>12}  {target}", flush=True)


def run(command: Sequence[object], **environment: str) -> Measured:
    """A child's peak memory starts at its parent's, so this file, run afresh, is the parent."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment  # as an installed copy runs
    words = [str(word) for word in command]
    done = subprocess.run([sys.executable, __file__, *words], capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    seconds, megabytes = map(float, done.stdout.split())
    return Measured(seconds, megabytes, done.stderr)


if __name__ == "__main__":
    began = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
    print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
    sys.exit(status)
