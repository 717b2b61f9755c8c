import runpy
from pathlib import Path

TOWN = Path(__file__).parents[2] / "sample_feeds" / "town"


def test_the_committed_town_is_what_its_script_writes(tmp_path):
    """The counts are not compared: `make_counts.py` draws them at random from a solution."""

    def tables(folder):
        paths = [*folder.glob("*.csv"), *folder.glob("gtfs/*")]
        return {path.name: path.read_text(encoding="utf-8") for path in paths if path.name != "counts.csv"}

    runpy.run_path(str(TOWN / "make_town.py"))["make_town"](tmp_path)
    assert tables(tmp_path) == tables(TOWN)
