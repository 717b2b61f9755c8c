"""One file's rows, converted column by column. Each fault is logged once, with its count and first line."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.text_table import PLAIN_NUMBER, TextTable, quoted
from gtfs_seat.model.errors import InputError, Issue, Severity
from gtfs_seat.model.wording import counted

NUMBER = f"^{PLAIN_NUMBER}$"
TIME = r"^(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:\.0+)?)?$"
LARGEST = 1e15  # whole numbers up to here are exact as floats
EXAMPLES = 3


@dataclass
class Log:
    """Faults are gathered, so that the user hears of as many as possible at once."""

    issues: list[Issue] = field(default_factory=list)

    def add(self, severity: Severity, message: str, file: str = "", *, code: str) -> None:
        self.issues.append(Issue(severity, message, file, code=code))

    def stop_on_errors(self) -> None:
        if any(issue.severity == "error" for issue in self.issues):
            raise InputError(issue for issue in self.issues if issue.severity != "info")


def examples(values: Sequence[str] | pd.Series | np.ndarray) -> str:
    distinct = pd.unique(np.asarray(values, object))
    shown = ", ".join(map(quoted, distinct[:EXAMPLES]))
    return f"{shown} and {len(distinct) - EXAMPLES:,} more" if len(distinct) > EXAMPLES else shown


@dataclass(frozen=True)
class Table(TextTable):
    """Cells must be written as GTFS prescribes."""

    file: str
    lines: np.ndarray
    cells: dict[str, tuple[np.ndarray, pa.Array]]
    log: Log

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray) -> "Table":
        cells = {name: (codes[rows], values) for name, (codes, values) in self.cells.items()}
        return replace(self, lines=self.lines[rows], cells=cells)

    def coded(self, column: str) -> tuple[np.ndarray, pa.Array]:
        return self.cells.get(column) or (np.zeros(len(self), np.int8), pa.array([""], pa.large_string()))

    def record(self, issue: Issue) -> None:
        self.log.issues.append(issue)

    def report(self, rows: np.ndarray, severity: Severity, column: str, message: str, *, code: str) -> None:
        """Log one issue for all the marked rows. The message may use `{rows}` and `{values}`."""
        marked = np.flatnonzero(rows)
        if len(marked):
            codes, values = self.coded(column)
            shown = examples(values.take(pd.unique(codes[marked])).to_pylist())
            count = counted(len(marked), "row")
            line = int(self.lines[marked].min())
            text = message.format(rows=count, values=shown)
            self.log.issues.append(Issue(severity, text, self.file, line, column, code=code))

    def drop(self, rows: np.ndarray, column: str, why: str, *, code: str) -> "Table":
        self.report(rows, "warning", column, f"Dropped {{rows}} {why}: {{values}}.", code=code)
        return self.take(~rows) if rows.any() else self

    def drop_unknown(
        self, column: str, ids: pd.Series | pd.Index, home: str, optional: bool = False
    ) -> "Table":
        unknown = self.find(column, ids) < 0
        if optional:
            unknown &= ~self.blank(column)
        return self.drop(unknown, column, f"whose {column} is not in {home}", code="unknown_id")

    def unique(self, *key: str) -> "Table":
        """Without repeated rows, or rows that have no id. Rows that share a key but differ are an error."""
        table = self.drop(self.blank(key[0]), key[0], f"with no {key[0]}", code="missing_value")
        if not table.frame(*key).duplicated().any():
            return table
        repeated = table.frame(*table.cells).duplicated().to_numpy()
        table = table.drop(repeated, key[0], "given twice", code="duplicate")
        clash = table.frame(*key).duplicated().to_numpy()
        what = " and ".join(key)
        message = (
            f"An earlier row has the same {what} but other values ({{rows}}: {{values}}). Keep only one."
        )
        table.report(clash, "error", key[0], message, code="duplicate")
        return table.take(~clash)

    def numbers(
        self,
        column: str,
        low: float = 0,
        high: float = LARGEST,
        *,
        whole: bool = False,
        blank: float | None = None,
        severity: Severity = "error",
    ) -> np.ndarray:
        """Floats. A blank cell is `blank`, or a fault if that is None. A faulty one is `blank` or NaN."""
        codes, values = self.coded(column)
        parsed = _floats(pc.if_else(pc.match_substring_regex(values, NUMBER), values, None))
        valid = (parsed >= low) & (parsed <= high) & ((parsed == np.floor(parsed)) | (not whole))
        kind = "a whole number" if whole else "a number"
        bounds = (
            f" from {low:,.10g} to {high:,.10g}" if high < LARGEST else f" of {low:g} or more" * (low >= 0)
        )
        self._report_invalid(column, ~valid[codes], kind + bounds, blank is not None, severity, "bad_value")
        return np.where(valid, parsed, np.nan if blank is None else blank)[codes]

    def choice(self, column: str, high: int, blank: int = 0, severity: Severity = "error") -> np.ndarray:
        """One of the codes 0 to `high`."""
        return self.numbers(column, 0, high, whole=True, blank=blank, severity=severity).astype(np.int8)

    def seconds(self, column: str, optional: bool = False) -> np.ndarray:
        """Times of day, with -1 for blank and faulty ones."""
        codes, values = self.coded(column)
        hours, minutes, seconds = (
            _floats(pc.if_else(pc.equal(part, ""), "0", part))
            for part in pc.extract_regex(values, TIME).flatten()
        )
        parsed = np.where(hours < limits.MAX_HOURS, hours * 3600 + minutes * 60 + seconds, -1)
        times = parsed.astype(np.int32)[codes]
        what = f"a time as HH:MM:SS, under {limits.MAX_HOURS} hours"
        self._report_invalid(column, times < 0, what, optional, "error", "bad_time")
        return times

    def days(self, column: str) -> np.ndarray:
        """Dates as ordinals, with -1 for faulty ones."""
        codes, values = self.coded(column)
        dates = map(parse_date, values.to_pylist())
        days = np.array([date.toordinal() if date else -1 for date in dates], np.int64)[codes]
        self._report_invalid(column, days < 0, "a date as YYYYMMDD", False, "error", "bad_time")
        return days

    def _report_invalid(
        self, column: str, rows: np.ndarray, what: str, optional: bool, severity: Severity, code: str
    ) -> None:
        fix = "Correct it." if severity == "error" else "It was ignored."
        if optional:
            rows = rows & ~self.blank(column)
        message = f"Expected {what}, but found {{values}} in {{rows}}. {fix}"
        self.report(rows, severity, column, message, code=code)


def parse_date(text: str) -> datetime.date | None:
    """YYYYMMDD or YYYY-MM-DD."""
    try:
        return None if "W" in text else datetime.date.fromisoformat(text)
    except ValueError:
        return None


def _floats(values: pa.Array) -> np.ndarray:
    return pc.cast(values, pa.float64()).to_numpy(zero_copy_only=False)
