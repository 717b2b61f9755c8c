"""Records what a release promises: its interface, and files that it wrote.

With the release installed, run `python tests/releases/record.py`. Never record a release twice, as users
hold the files of the first time. This uses only public names, so that it runs on any release.
"""

import contextlib
import inspect
import json
import shutil
import sqlite3
import tarfile
import tempfile
from pathlib import Path

import pandas as pd
import typer

import gtfs_seat as gs
from gtfs_seat import charts, sample_feeds
from gtfs_seat.cli.app import app

HERE = Path(__file__).resolve().parent
INPUTS = {name: f"{name}.csv" for name in ("demand", "capacity", "fares")} | {
    "params": "params.toml",
    "date": "2026-04-15",
}
# Users are handed these, and do not make them.
NOT_BUILT = ("Assignment", "Comparison", "Findings", "Flows", "Plans", "SelectLink", "StudyResult")


def use_everything():
    """Write each kind of file into the working folder, and return one of each kind of object and table."""
    steps = []
    problem = gs.load_problem("gtfs", **INPUTS)
    result = gs.assign(problem, threads=1, progress=steps.append)
    result.to_geopackage("result.gpkg")
    study = gs.run_study("study.toml", "study", threads=1)
    comparison = gs.compare("result.gpkg", "study/longer.gpkg")
    comparison.to_geopackage("comparison.gpkg")
    error = gs.InputError("no such stop", "demand.csv", 2, "origin")
    attempt = gs.Attempt("2@4", "a", "c")
    return {
        "Assignment": result.assignment,
        "Attempt": attempt,
        "Comparison": comparison,
        "Findings": gs.check("gtfs", **INPUTS, threads=1),
        "Flows": result.assignment.flows,
        "InputError": error,
        "Issue": error.issues[0],
        "Problem": problem,
        "Result": result,
        "SelectLink": gs.select_link(result, route="1"),
        "Step": steps[-1],
        "Strategy": gs.Strategy(0, 25, [attempt]),
        "StudyResult": study,
        "Timetable": problem.timetable,
    }, {
        "arcs()": result.assignment.arcs(),
        "chances()": gs.chances(result),
        "crowded_runs()": result.crowded_runs(),
        "probe()": result.assignment.probe(problem.demand),
        "skims(problem)": gs.skims(problem, threads=1),
        "skims(result)": gs.skims(result),
        "strategies()": result.assignment.strategies(),
    }


def stored_tables(path):
    """A GeoPackage's layers, read without gtfs-seat."""
    with contextlib.closing(sqlite3.connect(path)) as file:
        names = [name for (name,) in file.execute("SELECT table_name FROM gpkg_contents")]
        return {name: pd.read_sql(f'SELECT * FROM "{name}"', file) for name in names}


def interface():
    """`names` are lists that may only grow. The working folder must hold the inputs."""
    objects, tables = use_everything()
    calls = {name: getattr(gs, name) for name in gs.__all__ if inspect.isfunction(getattr(gs, name))}
    for name, function in inspect.getmembers(charts, inspect.isfunction):
        if function.__module__ == charts.__name__ and not name.startswith("_"):
            calls[f"charts.{name}"] = function
    names = {"gtfs_seat": gs.__all__}
    for kind, example in objects.items():
        calls[kind] = type(example)
        names[kind] = [name for name in dir(example) if name[0] != "_" and not hasattr(Exception, name)]
        for name in names[kind]:
            value = getattr(example, name)
            if inspect.ismethod(value):
                calls[f"{kind}.{name}"] = value
            elif isinstance(value, pd.DataFrame):
                tables[f"{kind}.{name}"] = value
    for file in ("result.gpkg", "comparison.gpkg"):
        tables |= {f"{file} {name}": table for name, table in stored_tables(file).items()}
    tables |= {file: pd.read_csv(f"study/{file}") for file in ("summary.csv", "ranking.csv")}
    names |= {name: list(table.columns) for name, table in tables.items()}
    names |= {
        "Result.facts": list(objects["Result"].facts),
        "Result.totals()": list(objects["Result"].totals()),
        "Comparison.facts": list(objects["Comparison"].facts),
        "figures": list(objects["Comparison"].figures.figure),
        "study folder": sorted(path.name for path in Path("study").iterdir()),
    }
    program = typer.main.get_command(app)
    return {
        "names": names,
        "calls": {name: _arguments(call) for name, call in calls.items() if name not in NOT_BUILT},
        "commands": {name: _options(each) for name, each in ({"": program} | program.commands).items()},
        "parameters": gs.Parameters().model_dump(),
        "totals": objects["Result"].totals(),
    }


def _arguments(call):
    every = inspect.signature(call).parameters.values()
    named = [each for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return {
        "positional": [each.name for each in named if each.kind is each.POSITIONAL_OR_KEYWORD],
        "named": [each.name for each in named],
        "any_number": [each.kind.name for each in every if each not in named],
        "required": [each.name for each in named if each.default is each.empty],
        "defaults": {
            each.name: repr(each.default) for each in named if isinstance(each.default, str | int | float)
        },
    }


def _options(command):
    """What each argument and flag takes, and which must be given."""
    takes, required = {}, []
    for place, each in enumerate(command.params, 1):
        names = each.opts if each.param_type_name == "option" else [f"argument {place}"]
        many = each.multiple or each.nargs == -1
        takes |= dict.fromkeys(names, "nothing" if getattr(each, "is_flag", 0) else "many" if many else "one")
        required += names if each.required else []
    return {"takes": takes, "required": required}


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(Path(sample_feeds.__file__).with_name("three-lines"), ".", dirs_exist_ok=True)
        # A loose gap keeps the tests that solve these inputs quick.
        Path("params.toml").write_text(Path("params.toml").read_text().replace("gap = 1e-4", "gap = 0.01"))
        for name in ("study.toml", "edits.toml"):
            shutil.copy(HERE / name, name)
        Path("interface.json").write_text(json.dumps(interface(), indent=1), encoding="utf-8")
        with tarfile.open(HERE / f"{gs.__version__}.tar.xz", "x:xz") as archive:
            archive.add(".", filter=_anonymous)


if __name__ == "__main__":
    main()
