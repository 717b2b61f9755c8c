"""The package works when installed outside the checkout. Its dependencies are those of the test run."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.needs import missing

ROOT = Path(__file__).parents[1]
WHERE = (
    "import gtfs_seat.adapters as a, gtfs_seat.sample_feeds as s; print(a.__file__, s.__file__, sep='\\n')"
)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        missing("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def test_every_package_is_listed():
    """One that is left out works in the checkout, and is missing only once installed."""
    build = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for package, folder in build["package-dir"].items()
        # The scripts that made the sample feeds are not installed.
        for file in (ROOT / folder).rglob("__init__.py" if folder == "sample_feeds" else "*.py")
    }
    assert found == set(build["packages"])


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_and_compiles_only_once(source, tmp_path):
    site = tmp_path / "site"
    install = "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site
    run(sys.executable, *install, source(tmp_path))
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"gtfs_seat", "bin"}
    assert (site / "gtfs_seat" / "py.typed").exists()
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(sys.executable, "-c", WHERE, **outside).stdout.splitlines()
    assert [Path(path).is_relative_to(site) for path in found] == [True, True]

    (command,) = (site / "bin").iterdir()
    first, second = (run(command, "demo", **outside).stderr for _ in range(2))
    assert "Compiling" in first and "Compiling" not in second
    assert len(list((tmp_path / "gtfs-seat-demo").glob("*.gpkg"))) == 1
