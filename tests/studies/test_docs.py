"""The manual's pages on studies are run as they are written."""

import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.analysis import layers
from gtfs_seat.scenarios import ranking
from gtfs_seat.scenarios.edits import KINDS
from gtfs_seat.scenarios.study import Settings
from tests.manual import blocks, page
from tests.studies.toys import TOWN, TOWN_INPUTS


def assert_as_shown(excerpt, figures):
    name, _, *rows = excerpt.splitlines()
    figures = figures[figures.scenario == name].set_index("label")
    for row in rows:
        label, base, value, *_, verdict = re.split(r"\s{2,}", row.strip())
        found = figures.loc[label]
        assert [found.base, found.value] == approx(
            [float(each.replace(",", "")) for each in (base, value)], rel=0.04
        )
        assert found.verdict == verdict


def test_the_walk_through(follow):
    printed = []
    for language, code in blocks(page("studies").partition("\n## The study file")[0]):
        if language == "toml" and code.startswith("[[sweep]]"):
            Path("study.toml").write_text(f"{Path('study.toml').read_text()}\n{code}")
        elif language == "toml":
            assert code in Path("study.toml").read_text()
        elif language == "text":
            assert_as_shown(code, gs.read_study("what-if").figures)
        else:
            printed.append(follow(language, code))
    (sweep,) = (each for each in printed if "reused" in each)
    assert len(re.findall(": solving", sweep)) == 4
    study = gs.read_study("what-if")
    assert len(study.names) == 8 and study.ranking.scenario.iloc[-1] == "no-orchard-bus"
    load = study.result("base").segments.query("from_stop_id == 'WEST' and to_stop_id == 'CENT'").load
    assert pd.read_csv("who.csv").load.sum() == approx(load.sum())
    afresh, planned = gs.read_result("every-10.gpkg"), study.result("trains-every-10-minutes")
    assert afresh.totals()["standing_hours"] == approx(planned.totals()["standing_hours"], rel=0.04)
    for name in (
        "what-if/report.html",
        "longer-or-more.gpkg",
        "longer-or-more.csv",
        "skims.csv",
        "later.zip",
    ):
        assert Path(name).stat().st_size


def test_the_questions(follow, town_study):
    shutil.copytree(TOWN, ".", dirs_exist_ok=True)
    shutil.copy(town_study.folder / "base.gpkg", "result.gpkg")
    for language, code in blocks(page("questions")):
        follow(language, code)
    named = set(re.findall(r"`(\w+)`", page("questions")))
    assert set(pd.read_csv("skims.csv").columns[3:]) | set(pd.read_csv("chances.csv").columns[7:]) <= named


def test_the_examples_of_edits_can_be_made():
    for _, code in blocks(page("edits")):
        written = tomllib.loads(code)
        (scenario,) = written.get("scenario", [{"name": "example", **written}])
        problem = gs.load_scenario(TOWN_INPUTS | {"scenario": [scenario]}, scenario["name"])
        assert f"edit.{len(scenario['edits'])}" in problem.facts


def test_the_manual_names_every_key_figure_and_layer():
    keys = {field.alias or name for edit in KINDS.values() for name, field in edit.model_fields.items()}
    measures = {*layers.SEGMENT_MEASURES, *layers.STOP_MEASURES, *layers.RIDER_MEASURES}
    expected = {
        "edits": {*KINDS, *keys} - {"params"},
        "studies": set(Settings.model_fields),
        "comparing": {*layers.FIGURES, *layers.DIFFERENCE_LAYERS, *measures, *ranking.COLUMNS},
    }
    for name, words in expected.items():
        assert words - set(re.findall(r'[`"](\w+)[`"]', page(name))) == set()
