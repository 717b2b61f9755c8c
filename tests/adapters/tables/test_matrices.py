import io
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

from tests.adapters.tables.test_saved_forms import workbook

MORNING = {"period": "07:00-09:00", "window": "depart"}
IDS = ["C", "A", "B"]
TRIPS = np.array([[0, 1.5, 0], [7, 0, 2], [0, 0, 0]])
PAIRS = {("C", "A"): 1.5, ("A", "C"): 7, ("A", "B"): 2}
FRAME = pd.DataFrame(TRIPS, index=IDS, columns=IDS)


def pairs(case, content, **options):
    rows = case.rows(content, **MORNING | options)
    assert {row[3:] for row in rows} == {("depart", 7, 9)}
    return {row[:2]: row[2] for row in rows}


def omx(matrices, lookups, marks=None):
    with h5py.File(content := io.BytesIO(), "w") as file:
        for name, values in matrices.items():
            file[f"data/{name}"] = values
        for name, ids in lookups.items():
            file[f"lookup/{name}"] = np.array(ids, "S") if isinstance(ids[0], str) else ids
        for path, attributes in (marks or {}).items():
            file[path].attrs.update(attributes)
    return content.getvalue()


FORMS = {
    "plain": FRAME.to_csv(),
    "columns in another order": FRAME[["A", "B", "C"]].to_csv(index_label="origin"),
    "european": "Trips by origin and destination\n\n" + FRAME.to_csv(sep=";", decimal=","),
    "totals and blanks": ",C,A,B,Total\nC,,1.5,-,1.5\nA,7,,2,9\nB,,,,0\nTotal,7,1.5,2,10.5\nSource: gates\n",
    "names beside ids": "id,name,C,A,B\nC,Court,0,1.5,0\nA,Abbey,7,0,2\nB,Bank,0,0,0\n",
    "pivot table": "Sum of trips,destination,,\n" + FRAME.to_csv(index_label="origin"),
    "destinations down the side": FRAME.T.to_csv(index_label="To \\ From"),
    "excel": workbook(
        notes=[["Read me"]], one=[[None, *IDS], *([i, *r] for i, r in zip(IDS, TRIPS, strict=True))]
    ),
    "frame": FRAME,
    "parquet": FRAME.to_parquet(),
    "omx": omx({"am": TRIPS}, {"stop": IDS}),
    "omx with a lookup for each side": omx(
        {"am": TRIPS[:2, ::-1]},
        {"rows": IDS[:2], "columns": IDS[::-1]},
        {"lookup/rows": {"dim": 0}, "lookup/columns": {"dim": 1}},
    ),
    "omx with missing cells": omx(
        {"am": np.where(TRIPS == 0, -1, TRIPS)}, {"id": IDS}, {"data/am": {"NA": -1}}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_is_joined_by_id(case, form):
    assert pairs(case, FORMS[form]) == PAIRS


def test_an_option_turns_a_matrix(case):
    assert pairs(case, FRAME.T.to_csv(), columns="destination=rows") == PAIRS


def test_numbered_zones_are_not_positions(case):
    zones = "zone_id,lon,lat\n1,10,0\n2,10.009,0\n3,10.018,0\n"
    content = omx({"am": TRIPS}, {"taz": [3, 1, 2]})
    assert pairs(case, content, zones=zones) == {("3", "1"): 1.5, ("1", "3"): 7, ("1", "2"): 2}


def test_a_long_table_of_numbers_is_not_taken_for_a_matrix(case):
    assert "--columns origin=YOURS" in case.error("von,nach,n\n1,2,3\n2,3,1\n3,1,2\n4,1,2\n", **MORNING)


def test_matrices_and_lookups_are_chosen_by_name(case):
    content = omx({"am": TRIPS, "pm": TRIPS * 2, "skim": TRIPS + 9}, {"stop": IDS, "district": [1, 2, 3]})
    assert "several matrices: am, pm, skim" in case.error(content, **MORNING)
    assert "several lookups" in case.error(content, sheet="am", **MORNING)
    assert pairs(case, content, sheet="am", lookup="stop") == PAIRS
    rows = case.rows(content, lookup="stop", window="arrive", period=["AM=7-9", "PM=16-18"])
    assert [row for row in rows if row[:2] == ("A", "C")] == [
        ("A", "C", 7, "arrive", 7, 9),
        ("A", "C", 14, "arrive", 16, 18),
    ]


def test_a_sheet_for_each_period(case):
    book = workbook(
        AM=[[None, "A", "B"], ["A", 0, 4], ["B", 0, 0]], PM=[[None, "A", "B"], ["A", 0, 0], ["B", 3, 0]]
    )
    rows = case.rows(book, window="depart", period={"AM": "7-9", "PM": "16-18"})
    assert rows == [("A", "B", 4, "depart", 7, 9), ("B", "A", 3, "depart", 16, 18)]
    assert "--period names eve" in case.error(book, window="depart", period={"AM": "7-9", "EVE": "19-22"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (omx({"am": TRIPS}, {}), "never taken from a position"),
        (omx({"am": TRIPS}, {"stop": ["A", "A", "B"]}), "repeats ids"),
        (omx({"am": -TRIPS}, {"stop": IDS}), "out of range"),
        (omx({}, {"stop": IDS}), "not OMX"),
        (omx({"am": TRIPS}, {"stop": IDS})[:900], "cannot be read as OMX"),
        (FRAME.to_csv(index=False, header=False), "put ids along both sides"),
        (FRAME.to_csv() + "A,1,1,1\n", "line 5: 'A' heads two rows"),
        (FRAME.to_csv().replace("7.0,", ""), "line 3: the row 'A' has fewer cells"),
        (FRAME.to_csv().replace("7.0", "7,5"), "a column has values but no id"),
        (workbook(one=[[None, "A", "B"], ["A", 0, "#REF!"], ["B", 1, 0]]), "'#ERROR' is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_faults_in_a_matrix(case, content, words):
    assert words in case.error(content, **MORNING)


def test_a_matrix_needs_its_period(case):
    assert "--period 07:00-09:00 --window depart" in case.error(FORMS["omx"])


def test_without_h5py_the_install_command_is_given(case, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install" in case.error(FORMS["omx"], **MORNING)


@pytest.mark.parametrize(
    ("head", "pair"),
    [
        ("Exit stations,Entry stations->,,\n,A,B,C\n", ("B", "A")),
        ("Entry stations,Exit stations->,,\n,A,B,C\n", ("A", "B")),
        (",From,,\n,A,B,C\n", ("B", "A")),
        (",To,,\n,A,B,C\n", ("A", "B")),
        ("Sum of trips,origin,,\nRow Labels,A,B,C\n", ("B", "A")),
        ("destination,A,B,C\norigin,,,\n", ("A", "B")),
        ("origin,A,B,C\ndestination,,,\n", ("B", "A")),
        ("Exits on a weekday,,,\n,A,B,C\n", ("A", "B")),
    ],
)
def test_labels_around_the_corner_say_which_side_is_which(case, head, pair):
    rows = case.rows(head + "A,0,4,0\nB,0,0,0\nC,0,0,0\n", period="7-8", window="depart")
    assert rows == [(*pair, 4, "depart", 7, 8)]


def test_ids_along_the_top_may_have_gained_a_point(case):
    case.with_feed({"t": "1 07:00, 2 07:10, 3 07:20"})
    rows = case.rows(",1.0,2.0,3.0\n1,0,4,0\n2,0,0,0\n3,0,0,0\n", period="7-8", window="depart")
    assert rows == [("1", "2", 4, "depart", 7, 8)]


ZONES = "zone_id,lon,lat\n" + "".join(f"{zone},10,0\n" for zone in range(1, 10))
# The first row's trips are also ids of rows.
OBLONG = pd.DataFrame([[2, 3, 5], [4, 6, 9], [7, 1, 8]], index=[1, 2, 3], columns=[6, 7, 8])
LONG = OBLONG.stack().rename_axis(["origin", "destination"]).rename("trips").reset_index()
BODY = OBLONG.to_csv(header=False)
OBLONG_FORMS = {
    "pandas": OBLONG.to_csv(),
    "frame": OBLONG,
    "frame with a range": OBLONG.set_axis(range(1, 4)),
    "frame read from a file": pd.read_csv(io.StringIO(OBLONG.to_csv())).iloc[::-1],
    "pandas pivot": LONG.pivot(index="origin", columns="destination", values="trips").to_csv(),
    "pandas pivot table": LONG.pivot_table(index="origin", columns="destination").to_csv(),
    "pandas margins": pd.crosstab(
        LONG.origin, LONG.destination, LONG.trips, aggfunc="sum", margins=True
    ).to_csv(),
    "R write.csv": '"","6","7","8"\n"1",2,3,5\n"2",4,6,9\n"3",7,1,8\n',
    "R data frame": '"";"X6";"X7";"X8"\n"1";2;3;5\n"2";4;6;9\n"3";7;1;8\n',
    "R write.table": '"6" "7" "8"\n"1" 2 3 5\n"2" 4 6 9\n"3" 7 1 8\n',
    "R with tabs": "6\t7\t8\n" + BODY.replace(",", "\t"),
    "R with a missing column": '"","6","7","8","9"\n' + BODY.replace("\n", ",NA\n"),
    "Excel pivot table": workbook(
        one=[
            ["period", "AM"],
            [],
            ["Sum of trips", "Column Labels"],
            ["Row Labels", 6, 7, 8, "Grand Total"],
            *(
                [zone, *row, sum(row)]
                for zone, row in zip((1, 2, 3), OBLONG.to_numpy().tolist(), strict=True)
            ),
            ["Grand Total", 13, 10, 22, 45],
        ]
    ),
    "with a title and a margin": "Morning trips\n\n" + "".join(f",{r}\n" for r in OBLONG.to_csv().split()),
    "destinations down the side": OBLONG.T.to_csv(index_label="destination"),
}


@pytest.mark.parametrize("form", OBLONG_FORMS)
def test_a_matrix_need_not_share_any_id_between_its_sides(case, form):
    expected = {(str(origin), str(destination)): trips for origin, destination, trips in LONG.to_numpy()}
    assert pairs(case, OBLONG_FORMS[form], zones=ZONES) == expected


def test_a_stop_called_d_is_no_column_of_destinations(case):
    assert pairs(case, ",C,D\nA,1,2\nB,3,0\n") == {("A", "C"): 1, ("A", "D"): 2, ("B", "C"): 3}


@pytest.mark.parametrize("seed", range(25))
def test_small_counts_are_never_taken_for_ids(case, seed):
    chance = np.random.default_rng(seed)
    down, across = (chance.permutation(9)[: chance.integers(1, 7)] + 1 for _ in range(2))
    frame = pd.DataFrame(chance.integers(1, 10, (len(down), len(across))), down, across)
    expected = {(str(origin), str(to)): trips for (origin, to), trips in frame.stack().items()}
    assert pairs(case, frame.to_csv(), zones=ZONES) == expected


@pytest.mark.parametrize("content", [BODY, "A,2,3,5\nB,4,6,9\n", "Trips\n" + BODY])
def test_a_matrix_whose_header_is_not_marked_is_refused(case, content):
    assert "leave the corner blank" in case.error(content, zones=ZONES, **MORNING)


def test_a_guessed_encoding_of_a_lookup_is_reported(case):
    content = omx({"am": TRIPS}, {"id": np.array([b"C", b"A", "Zürich".encode("cp1252")])})
    problem = case.load(content, zones="zone_id,lon,lat\nZürich,10,0\n", **MORNING)
    assert "Zürich" in set(problem.demand["destination"])
    assert "encoding_guessed" in [issue.code for issue in problem.issues]
