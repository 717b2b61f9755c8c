"""Numbers as people write them, with either decimal mark and with or without thousands separators."""

import re
import unicodedata

import numpy as np
import pandas as pd

from gtfs_seat.adapters.text_table import PLAIN_NUMBER

_EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{2,3}})*[{other} '’]\d{{3}})"
        rf"(\{mark}\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def parse_numbers(text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's value if the decimal mark is a point, and if it is a comma. NaN where it is no number."""
    point = np.full(len(text), np.nan)
    plain = (text.str.fullmatch(PLAIN_NUMBER) & ~text.str.fullmatch(_EITHER)).to_numpy()
    point[plain] = text[plain].astype("float64[pyarrow]").to_numpy(float)
    comma = np.where(text.str.contains(".", regex=False), np.nan, point)
    codes, distinct = pd.factorize(text[~plain])
    for values, mark in ((point, "."), (comma, ",")):
        values[~plain] = np.array([_parse(cell, mark) for cell in distinct], float)[codes]
    return point, comma


def _parse(cell: str, mark: str) -> float:
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if not _FORMS[mark].fullmatch(cell):
        return np.nan
    try:
        return float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
    except ValueError:
        return np.nan
