"""What a feed's files and a user's tables share: rows of text that know their lines, and their faults.

The two kinds differ in how strict they are. GTFS prescribes how a number or a time is written, whereas a
user's table is read in whatever way it can only mean.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.model.errors import Issue, Severity

PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?"
_QUOTED_LENGTH = 60


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return f"'{text}'" if len(text) <= _QUOTED_LENGTH else f"'{text[:_QUOTED_LENGTH]}...'"


class TextTable(ABC):
    """Conversions work on each column's distinct values. A column that the file lacks is blank."""

    file: str

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def coded(self, column: str) -> tuple[np.ndarray, pa.Array]:
        """Row r has the cell `values[codes[r]]`."""

    @abstractmethod
    def record(self, issue: Issue) -> None:
        """Keep an issue, so that the user hears of as many as possible at once."""

    def note(
        self, severity: Severity, message: str, line: int | None = None, name: str = "", *, code: str
    ) -> None:
        """Report something about the file, or about a line or a column of it."""
        self.record(Issue(severity, message, self.file, line, name, code))

    def text(self, column: str) -> pd.Series:
        codes, values = self.coded(column)
        return pd.Series(values.take(codes), dtype="str")

    def frame(self, *columns: str) -> pd.DataFrame:
        return pd.DataFrame({column: self.text(column) for column in columns})

    def blank(self, column: str) -> np.ndarray:
        codes, values = self.coded(column)
        return pc.equal(values, "").to_numpy(zero_copy_only=False)[codes]

    def filled(self, *columns: str) -> np.ndarray:
        """Whether any of these columns has a value, for each row."""
        return np.logical_or.reduce([np.zeros(len(self), bool), *(~self.blank(name) for name in columns)])

    def find(self, column: str, ids: pd.Series | pd.Index) -> np.ndarray:
        """Each cell's place among the distinct `ids`, or -1."""
        codes, values = self.coded(column)
        return pd.Index(ids).get_indexer(pd.Index(values, dtype="str")).astype(np.int32)[codes]

    def parsed(
        self, column: str, parse: Callable[[str], Any], width: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """`parse` of each filled cell, as `width` floats; and where it gave None, which becomes NaN."""
        codes, values = self.coded(column)
        nothing = np.nan if width == 1 else (np.nan,) * width
        results = [parse(cell) if cell else nothing for cell in values.to_pylist()]
        numbers = np.array([*(nothing if each is None else each for each in results), nothing], float)
        return numbers[codes], np.array([each is None for each in results], bool)[codes]
