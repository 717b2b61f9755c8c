import csv
import io
import random

import pytest

from gtfs_seat.adapters import delimited
from gtfs_seat.adapters.gtfs import rows
from gtfs_seat.model.errors import InputError


def split(content, encoding=None):
    data = content.encode() if isinstance(content, str) else content
    found = rows.split_rows(data, "f.txt", ["id", "name", "x"], [], encoding)
    columns = [values.take(codes).to_pylist() for codes, values in found.cells.values()]
    return dict(zip(found.lines.tolist(), zip(*columns, strict=True), strict=True)), found.issues


CLEAN = "id,name,x\n007,Gare de l'Est é,1\nNA,None,\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("1\n", "1,\n"),
        CLEAN.replace("x\n", "x,\n"),
        CLEAN.replace(",", " ,\t"),
        CLEAN.replace(",", "\xa0,"),
        CLEAN.replace("id,name", "ID,Name"),
        CLEAN.replace("007,", ' "007" ,').replace("id", '"id"'),
        CLEAN + "\n , ,\n\x1a",
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    ],
)
def test_the_way_a_file_is_saved_does_not_change_its_cells(content):
    assert split(content)[0] == {2: ("007", "Gare de l'Est é", "1"), 3: ("NA", "None", "")}


def test_a_named_encoding_is_used():
    assert split("id,name,x\n1,東室蘭,2\n".encode("cp932"), "cp932") == ({2: ("1", "東室蘭", "2")}, ())


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('"Main, North"', "Main, North"),
        ('"The ""Arms"", East"', 'The "Arms", East'),
        ('The "Arms"', 'The "Arms"'),
        ('"The "Arms" Inn"', 'The "Arms" Inn'),
        ('"Arms" Inn', '"Arms" Inn'),
        ('""', ""),
    ],
)
def test_quotes(cell, text):
    assert split(f"id,name,x\n1,{cell},2\n") == ({2: ("1", text, "2")}, ())


def test_a_quote_within_a_cell_is_kept_and_reported():
    found, (issue,) = split('id,name,x\n1,a,2\n3,5" gauge,4\n5,b",6\n')
    assert found == {2: ("1", "a", "2"), 3: ("3", '5" gauge', "4"), 4: ("5", 'b"', "6")}
    assert (issue.line, issue.message[:8]) == (3, "2 row(s)")


def test_lines_are_counted_past_empty_rows_and_line_breaks_in_cells():
    found, _ = split('\nid,name,x\n\n1,"two\nlines",2\n3,c,4\n')
    assert found == {4: ("1", "two lines", "2"), 6: ("3", "c", "4")}


def test_a_short_row_is_filled_and_reported():
    found, (issue,) = split("id,name,x\n1,a\n2,b,3\n")
    assert found == {2: ("1", "a", ""), 3: ("2", "b", "3")}
    assert issue.line == 2


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ('id,name,x\n1,a,2\n3,"b,4\n5,c,6\n', 3, "not closed"),
        ('id,name,x\n1,"a,2\n3,b",4\n', 2, "not closed"),
        ('id,name,x\n1,a,"2\n3,b,4\n5,c,6"\n', 2, "not closed"),
        ('id,name,x\n1,"a,2\n3,"b",4\n', 2, "not closed"),
        ('id,name,x\n1,a,"2', 2, "not closed"),
        ('id,"name,x\n1,a,2\n', 1, "not closed"),
        ("id,name,x\n1,a,2\nid,name,x\n3,b,4\n", 3, "header is repeated"),
        ('id,name,x\n1,a,2\n\ufeffID,"name",x\n', 3, "header is repeated"),
        ("id,name,x,name\n1,a,2,b\n", 1, "column twice"),
        ("id,name,x\n1,a,2\n3,Main, North,4\n", 3, "more cells"),
        ("id,name\n1,a\n", 1, "lacks x"),
        ("Stops\nid,name,x\n1,a,2\n", 1, "first line must name"),
        ("id;name;x\n1;a;2\n", 1, "semicolons"),
        ('"id";"name";"x"\n1;a;2\n', 1, "semicolons"),
        ("id\tname\tx\n1\ta\t2\n", 1, "tabs"),
        ("id,name,x\n1,a,2\n3,b\0,4\n", 3, "not text"),
    ],
)
def test_a_broken_file_is_named_with_its_line(content, line, words):
    with pytest.raises(InputError) as caught:
        split(content)
    (issue,) = caught.value.issues
    assert (issue.file, issue.line) == ("f.txt", line)
    assert words in issue.message


@pytest.mark.parametrize("seed", range(30))
def test_what_the_csv_module_writes_is_read_back_in_blocks_of_any_size(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "BLOCK", rng.randint(1, 9))

    def cell():
        return "".join(rng.choices('ab ,"é', k=rng.randint(0, 6)))

    records = [(str(n), cell(), rng.choice([cell(), "a\nb", "a\nb\nc"])) for n in range(20)]
    file = io.StringIO()
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    csv.writer(file, quoting=quoting).writerows([("id", "name", "x"), *records])
    expected = [tuple(text.strip().replace("\n", " ") for text in record) for record in records]
    assert list(split(file.getvalue())[0].values()) == expected


def test_a_title_is_named_also_where_no_column_is_required():
    with pytest.raises(InputError, match="line 1: The header lacks agency_id.*'our_agencies'"):
        rows.split_rows(b"Our agencies\nagency_id,x\n1,2\n", "agency.txt", [], ["agency_id"], None)


def test_an_optional_column_is_found_with_a_space_for_its_underscore():
    assert list(rows.split_rows(b"id,Pickup type\n1,1\n", "f.txt", ["id"], ["pickup_type"], None).cells) == [
        "id",
        "pickup_type",
    ]
