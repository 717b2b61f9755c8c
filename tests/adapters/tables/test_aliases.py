import pandas as pd
import pytest
from typer.testing import CliRunner

from gtfs_seat import assign
from gtfs_seat.cli.app import app
from gtfs_seat.network.places import place_links
from tests.feeds import DATE

CODES = "code,stop_id\nAL,A\nBI,B\nCC,C\nDO,D\n"


def demand(*rows):
    return "origin,destination,trips,depart_from,depart_to\n" + "".join(f"{r},07:00,07:00\n" for r in rows)


def reached(problem):
    links = place_links(problem)
    stops = problem.timetable.stops["stop_id"].to_numpy()[links["stop"]]
    return pd.Series(stops).groupby(links["place"]).agg(set).to_dict()


@pytest.fixture
def street(case):
    """Birch has a platform for each direction, 150 m apart."""
    stops = {
        "A": {"at": 0, "stop_name": "Alder"},
        "B1": {"at": 1000, "stop_name": "Birch"},
        "B2": {"at": 1150, "stop_name": "Birch"},
        "C": {"at": 3000, "stop_name": "Central"},
        "C2": {"at": 3000, "stop_name": "Central, lower level"},
    }
    return case.with_feed(
        {"out": "A 06:55, B1 07:00, C 07:10", "in": "C2 06:50, B2 07:00, A 07:05"}, stops=stops
    )


def test_own_codes_stand_for_stops_whatever_their_case(case):
    rows = case.rows(demand("AL,cc,5", "BI,D,3"), aliases=CODES)
    assert [row[:3] for row in rows] == [("A", "C", 5), ("B", "D", 3)]


def test_an_alias_comes_before_an_id_and_says_so(case):
    problem = case.load(demand("A,C,5"), aliases="name,stop_id\nA,B\n")
    assert problem.demand["origin"].tolist() == ["B"]
    assert "line 2, column name: 'A' is also the id of another stop" in case.warnings(problem)


def test_a_name_of_two_platforms_means_both(street):
    result = assign(street.load(demand("Birch,Alder,10", "birch,Central,20")))
    loads = result.segments.set_index(["from_stop_id", "to_stop_id"])["load"]
    assert loads[loads > 0].to_dict() == pytest.approx({("B1", "C"): 20, ("B2", "A"): 10})
    assert result.places.set_index("place_id")["trips_from"]["Birch"] == 30


def test_an_alias_with_several_rows_reaches_each_stop_and_its_twins(street):
    problem = street.load(demand("X,A,1"), aliases="name,stop_id\nX,Birch\nX,C\nunused,A\nunused,C\n")
    assert reached(problem) == {"X": {"B1", "B2", "C", "C2"}, "A": {"A"}}
    assert problem.zones["zone_id"].tolist() == ["X"]


def test_an_alias_that_widens_a_stop_leaves_other_names_of_that_stop_alone(street):
    aliases = "name,stop_id\nB1,B1\nB1,B2\nnorth,B1\n"
    problem = street.load(demand("B1,A,1", "north,C,1"), aliases=aliases)
    assert problem.demand["origin"].tolist() == ["B1 (all)", "B1"]
    assert (reached(problem)["B1 (all)"], reached(problem)["B1"]) == ({"B1", "B2"}, {"B1"})
    assert street.rows(demand("B1 (all),A,1"), aliases=aliases)[0][0] == "B1 (all)"


def test_an_alias_for_no_stop_is_named(case):
    problem = case.load(demand("AL,C,5"), aliases=CODES + "EL,Elsewhere\n")
    assert "line 6, column stop_id: there is no stop 'Elsewhere'" in case.warnings(problem)


def test_unknown_places_are_written_to_be_filled_in_and_no_work_is_overwritten(case, tmp_path):
    file, rows = tmp_path / "unknown.csv", demand("AL,=CC,5", "BI,=CC,30")
    for _ in range(2):
        assert "--aliases" in case.error(rows, unknown_places=file)
    table = pd.read_csv(file)
    assert table[["name", "trips"]].to_numpy().tolist() == [["'=CC", 35], ["BI", 30], ["AL", 5]]

    table.assign(stop_id=["C", "B", ""]).to_csv(file, index=False)
    filled = file.read_bytes()
    problem = case.load(rows, aliases=file, unknown_places=file)
    assert problem.demand["reason"].tolist() == ["unknown origin", ""]
    assert "still gives no stop for 1 place" in case.warnings(problem)
    assert [path.name for path in tmp_path.glob("unknown*")] == ["unknown.csv"]

    case.load(demand("BI,=CC,30", "new,C,1"), aliases=file, unknown_places=file)
    assert file.read_bytes() == filled
    again = pd.read_csv(tmp_path / "unknown-2.csv", keep_default_na=False)
    assert dict(zip(again["name"], again["stop_id"], strict=True)) == {"new": "", "'=CC": "C", "BI": "B"}


def test_a_command_writes_them_beside_its_output_with_a_suggestion(street, tmp_path):
    (tmp_path / "od.csv").write_text(demand("Aldr,Centrall,5"))
    arguments = [
        street.feed,
        "--demand",
        tmp_path / "od.csv",
        "--date",
        DATE,
        "--out",
        tmp_path / "out/r.gpkg",
    ]
    CliRunner().invoke(app, ["assign", *map(str, arguments)])
    table = pd.read_csv(tmp_path / "out/unknown-places.csv")
    assert table["nearest_stop_name"].tolist() == ["Alder", "Central"]


def test_a_list_that_cannot_be_written_does_not_stop_the_run(case, tmp_path):
    problem = case.load(demand("A,C,99", "AL,C,1"), unknown_places=tmp_path)
    assert "The option is --unknown-places" in case.warnings(problem)


def test_counts_given_as_demand_are_called_so(case):
    assert "Give them with --counts" in case.error("Station,On,Off,Onboard,Train\nA,8,0,8,t\nC,0,8,0,t\n")
