"""A user's table with its columns named, and the reading of its cells."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gtfs_seat.adapters.tables import times
from gtfs_seat.adapters.tables.numbers import parse_numbers
from gtfs_seat.adapters.text_table import TextTable, quoted
from gtfs_seat.model.errors import InputError, Issue, Severity
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.ids import among

# Faults of one kind that are listed one by one. The rest are counted.
SHOWN = 5
LARGEST_NUMBER = 1e9


@dataclass(frozen=True)
class Table(TextTable):
    """`cells` is text under our column names, and its index is each row's line in the file.

    `headers` has the user's names for those columns, and `unused` the other columns, under the user's names.
    `separator` and `typed` are as in `Grid`, and `decimal` is the user's mark. Faults gather in `issues`.
    """

    file: str
    cells: pd.DataFrame
    headers: dict[str, str]
    unused: pd.DataFrame = field(default_factory=pd.DataFrame)
    separator: str = ""
    typed: frozenset[str] | None = None
    decimal: str = ""
    header_line: int | None = None
    issues: list[Issue] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def where(self, keep: Any) -> "Table":
        return replace(self, cells=self.cells[np.asarray(keep)])

    def with_column(self, name: str, header: str) -> "Table":
        """The table with one of its unused columns under our `name`."""
        cells = self.cells.assign(**{name: self.unused[header].loc[self.cells.index]})
        return replace(self, cells=cells, headers=self.headers | {name: header})

    def distinct(self, *names: str) -> set[str]:
        """What the filled cells of these columns hold."""
        return set().union(*(self.text(name).unique() for name in names)) - {""}

    def text(self, name: str) -> pd.Series:
        return self.cells[name] if name in self else pd.Series("", index=self.cells.index, dtype="str")

    def blank(self, name: str) -> np.ndarray:
        return (self.text(name) == "").to_numpy()

    def coded(self, name: str) -> tuple[np.ndarray, pa.Array]:
        codes, distinct = pd.factorize(self.text(name))
        return codes, pa.array(distinct)

    def record(self, issue: Issue) -> None:
        self.issues.append(replace(issue, column=self.headers.get(issue.column, issue.column)))

    def flag(
        self,
        rows: Any,
        name: str,
        message: str | Callable[[str], str],
        severity: Severity = "error",
        *,
        code: str = "bad_value",
    ) -> None:
        """Report the marked rows. In a message given as text, {} stands for the cell."""
        if not np.any(rows):
            return
        cells = self.text(name)[np.asarray(rows)]
        shown = cells.drop_duplicates().iloc[:SHOWN]
        for number, (line, cell) in enumerate(shown.items(), 1):
            text = message(cell) if callable(message) else message.replace("{}", quoted(cell))
            if number == len(shown) and len(cells) > len(shown):
                text += f" Likewise on {counted(len(cells) - len(shown), 'more row')}."
            self.note(severity, text, int(line), name, code=code)

    def need(self, *names: str) -> None:
        """Stop unless the table has these columns."""
        found = listed([*self.headers.values(), *self.unused.columns], 12)
        for name in names:
            if name not in self:
                fix = f"Add it, or say which it is with --columns {name}=YOURS."
                self.note(
                    "error",
                    f"there is no column {name} among {found}. {fix}",
                    self.header_line,
                    code="missing_column",
                )
        if not all(name in self for name in names):
            self.stop_on_errors()

    def stop_on_errors(self) -> None:
        if errors := [issue for issue in self.issues if issue.severity == "error"]:
            raise InputError(errors)

    def ids(self, name: str) -> pd.Series:
        self.flag(
            ~self.filled(name), name, "this is empty. Fill it in, or delete the row.", code="missing_value"
        )
        return self.text(name)

    def numbers(
        self, name: str, *, required: Any = True, least: float = 0.0, most: float = LARGEST_NUMBER
    ) -> np.ndarray:
        """NaN where a cell is empty or at fault. `required` is a flag, or one for each row."""
        filled = self.filled(name)
        self.flag(
            required & ~filled,
            name,
            "this is empty. Give a number" + (", or 0 for none." if least == 0 else "."),
            code="missing_value",
        )
        if not filled.any():
            return np.full(len(self), np.nan)
        values, unclear = self._either_mark(name, least, most)
        self.flag(
            filled & np.isnan(values) & ~unclear, name, "{} is not a number. Write digits alone, as in 12.5."
        )
        beyond = (values < least) | (values > most)
        self.flag(beyond, name, f"{{}} is out of range. Give a number from {least:,.0f} to {most:,.0f}.")
        return np.where(beyond, np.nan, values)

    def _either_mark(self, name: str, least: float, most: float) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which of them are unclear: 1,234 is settled by the column's other numbers."""
        point, comma = parse_numbers(self.text(name))
        only_point, only_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
        values = np.where(np.isnan(point), comma, point)
        small, large = np.minimum(point, comma), np.maximum(point, comma)
        either = small < large
        # A latitude has no thousands.
        forced = either & ((large > most) | (small < least)) & (least < 0)
        values[forced] = np.where(large > most, small, large)[forced]
        either &= ~forced
        dotted = self.text(name).str.contains(".", regex=False).to_numpy()
        # Stored numbers are written with a point, and say nothing about the cells typed as text.
        untold = not self.separator and self.typed is None
        if self.typed is not None:
            typed = among(self.text(name), list(self.typed))
            either, only_point = either & (typed | ~dotted), only_point & typed
        elif untold:
            either, only_point = either & (~dotted | only_comma.any()), np.zeros_like(only_point)
        mark = self.decimal
        if not mark and only_point.any() != only_comma.any():
            mark = "." if only_point.any() else ","
        if untold and (either & dotted).any():
            mark = ""
        elif not mark and self.separator == "," and not only_comma.any() and dotted[either].all():
            mark = "."
        if mark:
            return np.where(either, point if mark == "." else comma, values), np.zeros_like(either)
        fix = "Store the cells as numbers." if untold else "Give --decimal point or --decimal comma."
        self.flag(
            either, name, f"{{}} could have a decimal mark or a thousands separator. {fix}", code="ambiguous"
        )
        return np.where(either, np.nan, values), either

    def each(
        self, name: str, parse: Callable[[str], Any], message: str, width: int = 1, *, code: str = "bad_value"
    ) -> np.ndarray:
        """`parse` of every filled cell, as floats. Where it gives None, the message is reported."""
        values, faulty = self.parsed(name, parse, width)
        self.flag(faulty, name, message, code=code)
        return values

    def dated(self, name: str, date: datetime.date) -> np.ndarray:
        """Whether each row's cell is that date. 01/02/2024 is settled by the column's other dates."""
        options = {cell: times.possible_dates(cell) for cell in self.text(name).unique() if cell}
        # A date such as 31/01/2024 shows the order of day and month.
        orders = {_day_first(cell, *dates) for cell, dates in options.items() if len(dates) == 1} - {None}

        def matches(cell: str) -> bool | None:
            dates = options[cell]
            if len(dates) == 2 and len(orders) == 1:
                dates = {each for each in dates if _day_first(cell, each) in orders}
            return None if not dates or (len(dates) > 1 and date in dates) else date in dates

        return (
            self.each(name, matches, "{} is not a clear date. Write it as YYYY-MM-DD.", code="bad_time") == 1
        )


def _day_first(cell: str, date: datetime.date) -> bool | None:
    digits = cell[:2].rstrip("/-.")
    if (
        cell[:4].isdigit()
        or not digits.isdecimal()
        or re.search("[a-z]{3}", cell.lower())
        or date.day == date.month
    ):
        return None
    return int(digits) == date.day
