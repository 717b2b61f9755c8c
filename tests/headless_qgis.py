"""Run scripts in the Python that has QGIS and GDAL, which is the system's and not the project's."""

import json
import os
import subprocess
from functools import cache
from pathlib import Path

from tests.needs import missing

PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
ROOT = Path(__file__).resolve().parents[1]


@cache
def _has(module):
    probe = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({module!r}))"
    return Path(PYTHON).exists() and subprocess.run([PYTHON, "-I", "-c", probe], check=False).returncode == 0


def require(module, packages):
    if not _has(module):
        missing(f"{PYTHON} has no {module}: install {packages}, or name another Python in QGIS_PYTHON")


def validator_findings(path):
    require("osgeo_utils", "python3-gdal")
    command = [PYTHON, "-I", "-m", "osgeo_utils.samples.validate_gpkg", "-k", "--extra", "--warning-as-error"]
    done = subprocess.run([*command, path], capture_output=True, text=True, timeout=120, check=False)
    return done.returncode, done.stdout + done.stderr


def run_in_qgis(script, folder, *arguments):
    """What the script wrote to findings.json in `folder`, where it runs."""
    require("qgis", "qgis and python3-qgis")
    (folder / "runtime").mkdir(mode=0o700)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
        "PYTHONPATH": str(ROOT),
        "PYTHONDONTWRITEBYTECODE": "1",
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": str(folder / "runtime"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        # Far from UTC, to show that the animation keeps the timetable's clock.
        "TZ": "Pacific/Auckland",
    }
    command = [PYTHON, script, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=900, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return json.loads((folder / "findings.json").read_text(encoding="utf-8"))
