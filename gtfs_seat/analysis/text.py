"""Figures as plain text."""

import math
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd

WIDTH = 100


def amount(value: float, signed: bool = False) -> str:
    """Three figures or a whole number, and never 0 for what is not."""
    if math.isnan(value):
        return "-"
    if abs(value) < 1e-9:
        return "0"
    sign = "-" if value < 0 else "+" * signed
    size = abs(value)
    if size < 0.005:
        return f"{sign}<0.01"
    digits = f"{size:,.0f}" if size >= 1000 else f"{size:.1f}" if size >= 100 else f"{size:.2f}"
    return sign + (digits.rstrip("0").removesuffix(".") if "." in digits else digits)


def aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    """Indented columns. `sides` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        for row in rows
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def wrapped(sentences: Iterable[str]) -> list[str]:
    return [textwrap.fill(each, WIDTH, initial_indent="  * ", subsequent_indent="    ") for each in sentences]


def figure_table(figures: pd.DataFrame) -> str:
    if (figures.figure == "failed").any():
        # It is the sum of two other rows.
        figures = figures[figures.figure != "unserved"]
    rows = [
        [
            row.label,
            amount(row.base),
            amount(row.value),
            amount(row.change, signed=True),
            amount(row.noise) if row.noise else "",
            row.verdict,
        ]
        for row in figures.itertuples()
    ]
    return aligned([["", "base", "scenario", "change", "noise", ""], *rows], "<>>>><")


def frame_table(table: pd.DataFrame, most: int) -> str:
    """The first rows of any table, under its column names."""
    shown = table.head(most)
    numeric = [shown[name].dtype.kind in "fi" for name in shown]
    rows = [
        [amount(cell) if number else str(cell) for cell, number in zip(row, numeric, strict=True)]
        for row in shown.itertuples(index=False)
    ]
    more = f"\n  and {len(table) - most:,} more rows" if len(table) > most else ""
    return aligned([list(shown.columns), *rows], "".join("<>"[number] for number in numeric)) + more
