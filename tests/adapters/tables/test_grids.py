import csv
import io
import random

import pytest

from gtfs_seat.adapters import delimited
from gtfs_seat.adapters.tables import grids

CELLS = ["", "a", " 7 ", '"b"', ' "c"', '""', "é", "1.5", '"d,e"', '"f;g|h\ti"', 'h"i', '"j\nk"', '"l""m"']


@pytest.mark.parametrize("seed", range(40))
def test_cells_and_their_lines_are_those_of_the_csv_module(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(delimited, "BLOCK", chance.randint(1, 9))
    separator, end = chance.choice(",;\t|"), chance.choice(["\n", "\r\n", "\r"])
    rows = [separator.join(chance.choices(CELLS, k=chance.choice([0, 1, 4, 5]))) for _ in range(8)]
    text = f"sep={separator}{end}" + end.join(rows) + chance.choice(["", end])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    expected, line = {}, 1
    for row in reader:
        if any(row):
            expected[line] = [cell.strip().replace("\n", " ") for cell in row]
        line = reader.line_num + 1
    grid = grids.text_grid(text, "file", len)
    assert {line: row.tolist()[: grid.widths[line]] for line, row in grid.cells.iterrows()} == expected


def test_runs_of_spaces_separate_cells_except_inside_quotes():
    grid = grids.text_grid('  stop   trips\n"Main  St" 5\n', "file", len)
    assert grid.cells.to_numpy().tolist() == [["stop", "trips"], ["Main  St", "5"]]
