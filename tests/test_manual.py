"""The README and the page on the model are run as they are written."""

import re
import shutil
from pathlib import Path

import gtfs_seat as gs
from tests.manual import DOCS, blocks, page

SAMPLES = DOCS.parent / "sample_feeds"


def test_the_readme_from_own_tables_to_a_study(follow):
    shutil.make_archive("gtfs", "zip", SAMPLES / "town" / "gtfs")
    files = ["demand.csv", "capacity.csv", "study.toml"]
    for language, code in blocks(page("../README")):
        if language in ("csv", "toml"):
            Path(files.pop(0)).write_text(code)
        else:
            follow(language, code)
    assert gs.read_result("result.gpkg").demand["served"].tolist() == [120]
    assert gs.read_study("what-if").names == ["every-6-minutes"]
    assert Path("report.html").exists() and Path("what-if/report.html").exists()


def test_the_strategies_in_python(follow):
    shutil.copytree(SAMPLES / "three-lines", ".", dirs_exist_ok=True)
    ((language, code),) = blocks(page("model"))
    printed = follow(language, code)
    assert "sit_ratio" in printed and "best_cost" in printed and "failure_to_board" in printed


def test_every_link_leads_somewhere():
    for path in [DOCS.parent / "README.md", *DOCS.glob("*.md"), *SAMPLES.rglob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
