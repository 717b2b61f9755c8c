"""The tables of a result, a comparison or a study as one Excel workbook."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.adapters.studies.outputs import Output, read_output
from gtfs_seat.adapters.studies.study_result import StudyResult
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.fit import FIT_LAYERS
from gtfs_seat.results.layers import LAYERS, Column, Layer

# Excel's limits, less the row of headings.
MOST_ROWS = 1_048_575
MOST_LETTERS = 32_767
WIDEST_COLUMN = 60
# These are mostly row numbers in other layers, and are far the longest.
_LEFT_OUT = ("journeys", "rides")
_STUDY_SHEETS = {
    "ranking": "The scenarios in order, with the base",
    "figures": "Each scenario's headline figures beside the base's",
    "outcomes": "Who gains and who loses in each scenario",
    "fleet": "What each scenario runs, by route and vehicle",
    "gaps": "The least and greatest gap, in minutes, at each stop whose service changes",
    "warnings": "The study's warnings",
}
_FORMATS = {"text": "@", "whole": "0", "decimal": "#,##0.00", "flag": "General", "fine": "General"}
_NOT_IN_XML = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class _Sheet:
    name: str
    about: str
    table: pd.DataFrame
    columns: Mapping[str, Column] = field(default_factory=dict)


def write_workbook(source: Output | str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write the tables of a result, a comparison or a study to an Excel workbook, one on each sheet.

    `source` is the thing itself, or its file or folder. Numbers are numbers. Ids and names are text, whatever
    they look like, and no cell holds a formula.
    """
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("a workbook's name must end in .xlsx.", str(path), code="bad_option")
    check_writable(path, [source])
    output = read_output(source)
    if isinstance(output, Result):
        layers = {name: getattr(output, name) for name in LAYERS} | (
            output.fit.layers() if output.fit else {}
        )
        sheets = _layer_sheets(layers, LAYERS | FIT_LAYERS)
        totals = pd.DataFrame(output.totals().items(), columns=["figure", "value"])
        sheets.insert(0, _Sheet("totals", "The headline figures", totals))
    elif isinstance(output, Comparison):
        layers = output.layers()
        sheets = _layer_sheets({"figures": layers["figures"]} | layers, DIFFERENCE_LAYERS)
    else:
        sheets = _study_sheets(output)
    parts = [part for sheet in [*sheets, *_glossary(sheets)] for part in _within_limit(sheet)]
    with replacing(path) as draft:
        _write(draft, [_contents(parts), *parts])


def _layer_sheets(tables: Mapping[str, pd.DataFrame], about: Mapping[str, Layer]) -> list[_Sheet]:
    layers = {name: about[name] for name in tables if name not in _LEFT_OUT}
    return [
        _Sheet(
            name, f"{each.title}: a row for each {each.row}", tables[name][list(each.columns)], each.columns
        )
        for name, each in layers.items()
    ]


def _study_sheets(study: StudyResult) -> list[_Sheet]:
    scenarios = pd.DataFrame(
        {
            "scenario": name,
            "title": study.title_of(name),
            "description": study.descriptions.get(name, ""),
            "changes": " ".join(study.changes.get(name, ())),
            "who": " ".join(study.who(name)),
            "failure": study.failures.get(name, ""),
        }
        for name in (*study.names, *study.failures)
    )
    notes = [("", note) for note in (study.title, study.description, *study.assumptions) if note]
    notes += [(name, note) for name in study.names for note in study.notes[name]]
    sheets = [
        _Sheet("scenarios", "What each scenario changes", scenarios),
        *(_Sheet(name, about, getattr(study, name)) for name, about in _STUDY_SHEETS.items()),
        _Sheet("notes", "What the figures rest on", pd.DataFrame(notes, columns=["scenario", "note"])),
    ]
    by_layer: dict[str, list[pd.DataFrame]] = {"segments_diff": [], "stops_diff": [], "origins_diff": []}
    for name in study.names:
        comparison = study.comparison(name)
        for layer, tables in by_layer.items():
            tables.append(getattr(comparison, layer)[list(DIFFERENCE_LAYERS[layer].columns)])
    for layer, tables in by_layer.items():
        if tables:
            table = pd.concat(tables, keys=study.names, names=["scenario"]).reset_index("scenario")
            about = DIFFERENCE_LAYERS[layer]
            sheets.append(_Sheet(layer, f"{about.title}, in each scenario", table, about.columns))
    return sheets


def _glossary(sheets: list[_Sheet]) -> list[_Sheet]:
    rows = [(s.name, name, each.meaning, each.unit) for s in sheets for name, each in s.columns.items()]
    table = pd.DataFrame(rows, columns=["sheet", "column", "meaning", "unit"])
    return [_Sheet("columns", "What the columns mean", table)] if rows else []


def _within_limit(sheet: _Sheet) -> Iterator[_Sheet]:
    """A table that is too long for one sheet goes on over the next."""
    yield _Sheet(sheet.name, sheet.about, sheet.table.iloc[:MOST_ROWS])
    for number, start in enumerate(range(MOST_ROWS, len(sheet.table), MOST_ROWS), 2):
        rows = sheet.table.iloc[start : start + MOST_ROWS]
        yield _Sheet(f"{sheet.name} {number}", f"{sheet.name}, continued", rows)


def _contents(sheets: list[_Sheet]) -> _Sheet:
    rows = [(sheet.name, len(sheet.table), sheet.about) for sheet in sheets]
    return _Sheet("contents", "", pd.DataFrame(rows, columns=["sheet", "rows", "what it holds"]))


def _write(path: Path, sheets: list[_Sheet]) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True}
    try:
        with xlsxwriter.Workbook(path, options) as book:
            heading = book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
            formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
            for sheet in sheets:
                _fill(book.add_worksheet(sheet.name), sheet.table, heading, formats)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _fill(page: Any, table: pd.DataFrame, heading: Any, formats: dict[str, Any]) -> None:
    writers, columns = [], []
    for number, name in enumerate(table):
        cells, kind = table[name], _kind(table[name])
        width = len(name) + 3
        if kind == "text":
            if cells.dtype.kind == "M":
                cells = cells.dt.strftime("%Y-%m-%d %H:%M:%S")
            cells = cells.map(_text, na_action="ignore").astype(object)
            width = max([width, *cells.head(1000).dropna().map(len) + 1])
        page.set_column(number, number, min(max(width, 12), WIDEST_COLUMN))
        page.write_string(0, number, name, heading)
        write = {"text": page.write_string, "flag": page.write_boolean}.get(kind, page.write_number)
        writers.append((number, write, formats[kind]))
        columns.append(cells.astype(object).where(cells.notna() & (cells != ""), None).tolist())
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for (number, write, style), value in zip(writers, values, strict=True):
            if value is not None:
                write(row, number, value, style)
    page.freeze_panes(1, 0)
    if len(table):
        page.autofilter(0, 0, len(table), len(columns) - 1)


def _kind(cells: pd.Series) -> str:
    if cells.dtype.kind != "f":
        return {"b": "flag", "i": "whole"}.get(cells.dtype.kind, "text")
    if (cells.dropna() % 1 == 0).all():
        return "whole"
    # Two decimals would show a relative gap as 0.00.
    return "fine" if cells.name == "relative_gap" else "decimal"


def _text(cell: object) -> str:
    text = _NOT_IN_XML.sub("\ufffd", str(cell))
    # Some releases of XlsxWriter would pass this on as markup.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    return text if len(text) <= MOST_LETTERS else f"{text[: MOST_LETTERS - 1]}\u2026"
