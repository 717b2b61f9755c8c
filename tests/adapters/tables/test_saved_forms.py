"""The same table, saved in the ways that people save it, gives the same rows or a clear error."""

import datetime
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from gtfs_seat.adapters.tables import sources

HEADER = "origin,destination,trips,depart_from,depart_to"
CLEAN = f"{HEADER}\nA,C,1234.5,07:00,08:00\nB,D,3,16:30,25:00\n"
ROWS = [("A", "C", 1234.5, "depart", 7, 8), ("B", "D", 3, "depart", 16.5, 25)]
CELLS = [HEADER.split(","), ["A", "C", 1234.5, "07:00", "08:00"], ["B", "D", 3, "16:30", "25:00"]]


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_times(*times):
    return f"{HEADER}\nA,C,1234.5,{times[0]},{times[1]}\nB,D,3,{times[2]},{times[3]}\n"


def excel_times(late, style):
    def restyle(sheet):
        sheet["E3"].number_format = style

    rows = [CELLS[0], ["A", "C", 1234.5, datetime.time(7), datetime.time(8)]]
    return workbook(restyle, one=[*rows, ["B", "D", 3, datetime.time(16, 30), late]])


FRAME = pd.DataFrame(CELLS[1:], columns=CELLS[0])
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(demand=CLEAN),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "thousands spaces": CLEAN.replace(",", ";").replace("1234.5", "1\u202f234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal comma": CLEAN.replace("1234.5", '"1234,5"'),
    "exponent": CLEAN.replace("1234.5", "1.2345E+03"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "  "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " , ").replace("A ", '"A" '),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "title": f"Origin, destination and time\nExported,2026-01-05\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "upper case": CLEAN.upper().replace("_", " "),
    "lower case ids": CLEAN.lower(),
    "usual names": CLEAN.replace(HEADER, "From Stop ID,To Stop ID,Passengers,Departure start,Departure end"),
    "units": CLEAN.replace("to\n", "to\n,,(riders),[hh:mm],-\n"),
    "total": CLEAN + "Total,,1237.5,,\n",
    "note": CLEAN + "Source: ticket gates\n",
    "two files joined": CLEAN.replace("B,D", f"{HEADER}\nB,D"),
    "twelve hours": with_times("7:00 AM", "8 a.m.", "4:30:00\u202fPM", "25:00:00"),
    "french": with_times("7h", "8h00", "16h30", "25h"),
    "digits": with_times("0700", "0800", "1630", "2500"),
    "fractions of a day": with_times("0.291666667", "0.3333", "0.6875", "1.041666667"),
    "excel's next day": with_times("7:00", "8:00", "16:30", "1/1/1900 1:00:00 AM"),
    "stamps": with_times("2026-04-15 07:00", "2026-04-15T08:00", "2026-04-15 16:30", "2026-04-16 01:00"),
    "excel": workbook(one=CELLS),
    "excel with a title": workbook(
        notes=[["Read me first"]], one=[["Counts"], [], *([None, *r] for r in CELLS)]
    ),
    "excel duration": excel_times(25 / 24, "[h]:mm:ss"),
    "excel clock past midnight": excel_times(25 / 24, "h:mm"),
    "excel plain number": excel_times(25 / 24, "General"),
    "parquet": FRAME.to_parquet(),
    "frame": FRAME,
    "frame with an index": FRAME.set_index(["origin", "destination"]),
    "frame of other types": FRAME.astype({"origin": "category", "trips": "Float32"}).assign(
        depart_from=[datetime.time(7), datetime.time(16, 30)], depart_to=pd.to_timedelta([8, 25], unit="h")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_rows(case, form):
    assert case.rows(FORMS[form]) == ROWS


def trips_of(case, cells, separator=";", **options):
    rows = [separator.join(["A", "C", f'"{cell}"', "7:00", "8:00"]) for cell in cells]
    return [row[2] for row in case.rows("\n".join([HEADER.replace(",", separator), *rows]), **options)]


@pytest.mark.parametrize(
    ("cells", "separator", "decimal", "values"),
    [
        (["1.234", "2,5"], ";", None, [1234, 2.5]),
        (["1.234", "0.125"], ";", None, [1.234, 0.125]),
        (["1,234", "1,000,000"], ";", None, [1234, 1e6]),
        (["1.234", "7"], ",", None, [1.234, 7]),
        (["1,234", "7"], ",", "point", [1234, 7]),
        (["1,234", "7"], ",", "comma", [1.234, 7]),
        (["1.234", "7"], ";", "comma", [1234, 7]),
    ],
)
def test_the_column_or_an_option_settles_the_decimal_mark(case, cells, separator, decimal, values):
    assert trips_of(case, cells, separator, decimal=decimal) == values


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_an_ambiguous_number_is_named(case, cell, separator):
    with pytest.raises(Exception, match=f"line 3, column trips: '{cell}' could .* --decimal"):
        trips_of(case, ["7", cell], separator)


def test_a_stored_number_is_never_read_as_thousands(case):
    book = workbook(one=[CELLS[0], ["A", "C", 1.234, "7:00", "8:00"]])
    assert case.rows(book, decimal="comma")[0][2] == 1.234


@pytest.mark.parametrize("cell", ["1.200", "1,200"])
def test_a_number_typed_as_text_in_a_workbook_is_not_guessed(case, cell):
    def book(other):
        return workbook(one=[CELLS[0], ["A", "C", cell, "7:00", "8:00"], ["A", "B", other, "7:00", "8:00"]])

    assert f"line 2, column trips: '{cell}' could" in case.error(book(2.125))
    mark = "comma" if "." in cell else "point"
    assert [row[2] for row in case.rows(book(2.125), decimal=mark)] == [1200, 2.125]
    assert [row[2] for row in case.rows(book(f"2{cell[1]}5"))] == [1.2, 2.5]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (CLEAN.replace("1234.5", "1234,5"), 2, "more cells than the header"),
        (CLEAN.replace("B,D", '"B,D'), 3, "quote"),
        (CLEAN.replace("A,C", '"A,C').replace("B,D", 'B",D'), 2, "quote"),
        (CLEAN.replace("depart_to", "depart_to,TRIPS"), 1, "there twice"),
        (CLEAN.replace("trips", "riders,passengers").replace(",3,", ",3,3,"), 1, "--columns trips=riders"),
        (CLEAN.replace("trips", "n"), 1, "--columns trips=YOURS"),
        ("Title\n\n" + CLEAN.replace(",3,", ",n/a,"), 5, "'n/a' is not a number"),
        (CLEAN.replace(",3,", ",-3,"), 3, "out of range"),
        (CLEAN.replace(",3,", ",1e999,"), 3, "out of range"),
        (CLEAN.replace(",3,", ",,"), 3, "empty"),
        (CLEAN.replace("B,", ","), 3, "empty"),
        (CLEAN.replace("16:30", "16.30"), 3, "'16.30' is not a time"),
        (CLEAN.replace("25:00", "15:00"), 3, "before the start"),
        (HEADER + "\nA,B,2,4:00,6:00 PM\n", 2, "could be AM or PM"),
        (CLEAN.replace(",25:00", ""), 3, "both ends"),
        ("A,B,2,7:00,8:00\n" + CLEAN, 1, "above the header"),
        (HEADER, 1, "no rows"),
        ("", None, "empty"),
        (gzip.compress(CLEAN.encode())[:-9], None, "cannot be unpacked"),
        (workbook(one=CELLS, two=CELLS), None, "--sheet with one of one, two"),
        (workbook(one=[[], *CELLS, ["A", "B", "#N/A", "7:00", "8:00"]]), 5, "'#ERROR' is not a number"),
        (workbook(one=[*CELLS, ["A", "B", "=C2*2", "7:00", "8:00"]]), 4, "UNCALCULATED"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_named_with_its_line(case, content, line, words):
    first = case.errors(content)[0]
    assert "demand.csv" in first.file
    assert first.line == line
    assert words in first.message


def test_a_line_break_in_a_cell_keeps_later_line_numbers_right(case):
    content = f'{HEADER},group\nA,C,1,7:00,8:00,"two\nlines"\nA,C,x,7:00,8:00,\n'
    assert case.errors(content)[0].line == 4


def test_many_faults_of_a_kind_are_counted(case):
    errors = case.errors(HEADER + "".join(f"\nA,C,x{n},7:00,8:00" for n in range(100)))
    assert [error.line for error in errors] == [2, 3, 4, 5, 6]
    assert errors[-1].message.endswith("Likewise on 95 more rows.")


def test_rows_left_out_are_reported(case):
    assert "line 4: the row 'Total' was left out as a total" in case.warnings(case.load(FORMS["total"]))


def test_one_workbook_holds_several_tables(case):
    book = workbook(Demand=CELLS, Sunday=CELLS[:2], fleet=[["seats", "standing"], [12, 7]])
    assert case.capacities(case.load(book, capacity=book))["red/1"] == (12, 7, False)
    assert case.rows(book) == ROWS
    assert case.rows(book, sheet="sunday") == ROWS[:1]
    assert "--sheet Monday: found no such sheet" in case.error(book, sheet="Monday")


def test_a_merged_cell_holds_for_each_of_its_rows(case):
    rows = [
        ["route_id", "from", "to", "seats", "standing"],
        ["red", "6:00", "7:30", 1, 1],
        [None, "7:30", "9:00", 2, 2],
    ]
    capacities = case.capacities(
        case.load(capacity=workbook(lambda sheet: sheet.merge_cells("A2:A3"), one=rows))
    )
    assert (capacities["red/2"], capacities["blue/1"]) == ((2, 2, False), (40, 30, True))


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "utf-8"])
def test_names_in_a_code_page_find_their_stops(case, encoding):
    case.with_feed(stops={"A": {"stop_name": "Hôtel de Ville"}, "B": {"at": 900, "stop_name": "République"}})
    content = CLEAN.replace("A,", "Hôtel de Ville,").replace("B,", "République,")
    assert case.rows(content.encode(encoding)) == ROWS


def test_accents_stored_apart_make_no_second_group(case):
    content = f"{HEADER},group\nA,C,1,7:00,8:00,e\u0301le\u0300ves\nA,B,1,7:00,8:00,élèves\n"
    assert set(case.load(content).demand["group"]) == {"élèves"}


@pytest.mark.parametrize(
    "pack", [str.encode, lambda text: gzip.compress(text.encode()), lambda t: zipped(a=t)]
)
def test_the_limit_on_size_counts_unpacked_bytes(case, monkeypatch, pack):
    monkeypatch.setattr(sources, "MAX_BYTES", 1 << 20)
    assert "over the limit of 1 MB" in case.error(pack(CLEAN + " " * (1 << 20)))


@pytest.mark.parametrize("form", ["gzip", "mac line ends", "excel", "parquet", "frame"])
def test_the_limit_on_rows(case, monkeypatch, form):
    monkeypatch.setattr(sources, "MAX_ROWS", 1)
    assert "over the limit of 1 rows" in case.error(FORMS[form])


def test_a_path_that_is_no_file(case):
    assert "no such file" in case.error(case.folder / "absent.csv")
    assert "is a folder" in case.error(case.folder)
