import random

import pandas as pd

from gtfs_seat.adapters.tables import grids
from gtfs_seat.adapters.tables.grids import _plain_lines
from gtfs_seat.model.errors import InputError

CELLS = ["", "a", " 7 ", '"b"', ' "c" ', '""', "é", "1.5"]
AWKWARD = ['"d,e"', '"f;g"', 'h"i', '"j\nk"', '"l""m"']


def test_the_fast_way_to_split_gives_what_the_csv_module_gives(monkeypatch):
    chance, fast = random.Random(1), 0
    for _ in range(60):
        separator, end = chance.choice(",;\t|"), chance.choice(["\n", "\r\n", "\r"])
        cells = CELLS * 10 + AWKWARD
        rows = [separator.join(chance.choices(cells, k=chance.randint(0, 4))) for _ in range(6)]
        text = f"sep={separator}{end}" + end.join(rows) + chance.choice(["", end])
        with monkeypatch.context() as patch:
            patch.setattr(grids, "_plain_lines", lambda *_: None)
            try:
                expected = grids.text_grid(text, "file", len)
            except InputError:
                assert _plain_lines(text, separator) is None
                continue
        found = grids.text_grid(text, "file", len)
        pd.testing.assert_frame_equal(found.cells, expected.cells, check_index_type=False)
        assert found.widths[found.cells.index].tolist() == expected.widths[found.cells.index].tolist()
        fast += _plain_lines(text, separator) is not None
    assert fast >= 10
