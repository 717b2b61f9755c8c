import re
from pathlib import Path

from gtfs_seat.results.crowding import GRADES
from gtfs_seat.results.layers import LAYERS


def test_the_manual_names_every_layer_column_and_class():
    page = Path(__file__).parents[2] / "docs" / "outputs.md"
    named = set(re.findall(r"`(\w+)`", page.read_text(encoding="utf-8")))
    columns = {column for layer in LAYERS.values() for column in layer.columns}
    assert {*LAYERS, *columns, *GRADES, *(grade.crowding for grade in GRADES.values())} - named == set()
