"""The package works when installed outside the checkout. Its dependencies are those of the test run."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.needs import missing

ROOT = Path(__file__).parents[1]
BUILD = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
WHERE = (
    "import gtfs_seat.adapters as a, gtfs_seat.sample_feeds as s; print(a.__file__, s.__file__, sep='\\n')"
)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def installed(source, folder):
    """The folder installed into, the command, and the options that run it away from the checkout."""
    site = folder / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, source)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"gtfs_seat", "bin"}
    outside = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(sys.executable, "-c", WHERE, **outside).stdout.splitlines()
    assert [Path(path).is_relative_to(site) for path in found] == [True, True]
    (command,) = (site / "bin").iterdir()
    return site, command, outside


def sources():
    """Each file that belongs in the installed package, by its path there."""
    for package, folder in BUILD["package-dir"].items():
        for file in (ROOT / folder).rglob("[!.]*.*"):
            if "__pycache__" not in file.parts and not file.match("sample_feeds/*/make_*.py"):
                yield Path(*package.split("."), file.relative_to(ROOT / folder))


def test_every_package_is_listed():
    """One that is left out works in the checkout, and is missing only once installed."""
    assert {".".join(file.parent.parts) for file in sources() if file.suffix == ".py"} == set(
        BUILD["packages"]
    )


def test_the_wheel_is_whole_and_its_demo_compiles_only_once(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    site, command, outside = installed(next(tmp_path.glob("*.whl")), tmp_path)
    assert [file for file in sources() if not (site / file).exists()] == []

    first, second = (run(command, "demo", **outside).stderr for _ in range(2))
    assert "Compiling" in first and "Compiling" not in second
    assert (tmp_path / "gtfs-seat-demo" / "demo.gpkg").exists()


def test_it_installs_from_git(tmp_path):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        missing("this is not a git checkout")
    _, command, outside = installed(f"git+{ROOT.as_uri()}", tmp_path)
    assert run(command, "--version", **outside).stdout.startswith("gtfs-seat ")


def test_a_checkout_finds_its_own_adapters():
    """Python looks in the working folder first, and users start it in the checkout after installing."""
    # -S hides every installed package.
    found = run(sys.executable, "-S", "-c", WHERE, cwd=ROOT).stdout.splitlines()
    assert [Path(path).resolve().parents[1] for path in found] == [ROOT.resolve()] * 2
