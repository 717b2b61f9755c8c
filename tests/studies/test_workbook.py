"""Workbooks, read back with another library than the one that wrote them."""

from dataclasses import replace

import openpyxl
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat.adapters.studies import workbook, write_workbook
from tests.studies.toys import solved

TEXTS = ["=1+1", "{=SUM(A1)}", "007", "-101", "1E5", "mailto:a", "<r><t>x</t></r>", "Zürich & <b>", "1/2"]


@pytest.fixture(scope="module")
def result(make):
    """16 riders for 10 seats, once for each of the texts."""
    result = solved(make({"R/1": "A 08:00, B 08:10"}, [f"A B {16 / len(TEXTS)} 08:00"] * len(TEXTS)))
    return replace(result, demand=result.demand.assign(group=TEXTS))


def rows(book, sheet):
    headings, *values = book[sheet].values
    return [dict(zip(headings, row, strict=True)) for row in values]


def test_numbers_are_numbers_and_text_is_text(result, tmp_path):
    write_workbook(result, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert [row["group"].strip() for row in rows(book, "demand")] == TEXTS
    assert not [
        cell for sheet in book for row in sheet for cell in row if cell.data_type == "f" or cell.hyperlink
    ]
    (segment,) = rows(book, "trip_segments")
    assert (segment["seated"], segment["standing"]) == (approx(10), approx(6))
    assert (segment["departure_time"], segment["pickup"]) == ("08:00:00", True)
    assert {"figure": "standing_hours", "value": approx(1)} in rows(book, "totals")
    assert [row["sheet"] for row in rows(book, "contents")] == book.sheetnames[1:]


def test_a_long_table_goes_on_over_further_sheets(result, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    write_workbook(result, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    parts = [rows(book, sheet) for sheet in ("demand", "demand 2", "demand 3")]
    assert [row["group"].strip() for part in parts for row in part] == TEXTS


def test_a_study_and_a_comparison_from_their_files(line_study, tmp_path):
    study = gs.read_study(line_study[1])
    write_workbook(study.folder, tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert [row["scenario"] for row in rows(book, "ranking")] == study.ranking.scenario.tolist()
    assert [row["change"] for row in rows(book, "figures")] == approx(study.figures.change.tolist())
    assert {row["scenario"] for row in rows(book, "segments_diff")} == {"longer", "often", "cramped"}
    write_workbook(study.folder / "often-diff.gpkg", tmp_path / "often.xlsx")
    figures = rows(openpyxl.load_workbook(tmp_path / "often.xlsx"), "figures")
    assert [row["change"] for row in figures if row["figure"] == "runs"] == [5]


def test_another_ending_is_refused(result, tmp_path):
    with pytest.raises(gs.InputError, match=r"must end in \.xlsx"):
        write_workbook(result, tmp_path / "result.xls")
