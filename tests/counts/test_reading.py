"""Counts in the layouts of agencies and standards. Every figure is worked out on paper."""

import zipfile

import pandas as pd
import pytest

import gtfs_seat as gs
from tests.feeds import DATE, write_gtfs


def counts(problem, measure, *keys):
    table = problem.counts.table
    own = table[table["measure"] == measure].set_index(list(keys or ("run_id", "stop_sequence")))
    return own["count"].sort_index().round(6).to_dict()


def loads(problem, run="R/0"):
    return [load for (own, _), load in counts(problem, "load").items() if own == run]


def said(problem, code, severity="warning"):
    return " ".join(each.message for each in problem.issues if (each.code, each.severity) == (code, severity))


@pytest.mark.parametrize(
    ("header", "trip"),
    [("trip_id", "R/1"), ("Train", "101"), ("trip", "8:00"), ("tripStart", "28860"), ("trip_start", "0800")],
)
def test_a_trip_by_its_id_number_or_start(line, header, trip):
    rows = [f"{trip},Stop {stop}" for stop in ("A,30,0", "B,10,0", "C,0,20", "D,0,20")]
    problem = line.read("\n".join([f"{header},Station,On,Off", *rows]))
    assert loads(problem, "R/1") == [30, 40, 20]
    assert set(problem.counts.table["run_id"]) == {"R/1"}


def test_runs_that_start_together_are_told_apart_by_the_order_of_their_stops(line):
    line.feed(back=True)
    problem = line.read("trip_start,stop,on,off\n7:00,D,5,0\n7:00,C,0,0\n7:00,B,0,0\n7:00,A,0,5")
    assert loads(problem, "S/0") == [5, 5, 5]


def test_offs_are_scaled_to_ons_and_a_load_is_never_negative(line):
    problem = line.read(line.by_run({0: 1}, ons=(30, 10, 0, 0), offs=(0, 5, 5, 10)))
    assert loads(problem) == [30, 30, 20]
    assert "40 boardings and 20 alightings" in said(problem, "counts_inconsistent")
    assert loads(line.read(line.by_run({0: 1}, ons=(2, 0, 8, 0), offs=(0, 6, 0, 4)))) == [2, 0, 8]


def test_riders_stay_on_where_a_vehicle_continues(line):
    trips = {"R/0": "A 07:00, B 07:05", "R/1": "B 07:06, C 07:10, D 07:15"}
    line.path = write_gtfs(
        line.folder / "through", trips, trip_fields=dict.fromkeys(trips, {"block_id": "1"})
    )
    text = "trip_id,stop_id,on,off\nR/0,A,10,0\nR/0,B,0,4\nR/1,B,1,0\nR/1,C,0,7\nR/1,D,0,0"
    assert loads(line.read(text), "R/1") == [7, 0]
    trips = line.estimate(text).demand.groupby(["origin", "destination"])["trips"].sum()
    assert trips.to_dict() == pytest.approx({("A", "B"): 4, ("A", "C"): 6, ("B", "C"): 1}, abs=0.01)


def test_a_loop_without_sequence_numbers_follows_the_order_of_the_rows(line):
    line.path = write_gtfs(line.folder / "loop", {"R/0": "A 07:00, B 07:05, C 07:10, A 07:20"})
    assert loads(line.read("trip,stop,on,off\nR/0,A,4,0\nR/0,B,3,1\nR/0,C,0,3\nR/0,A,0,3")) == [4, 6, 3]


def test_days_of_the_same_kind_are_averaged(line):
    days = {"13/04/2026": 10, "14/04/2026": 20, "18/04/2026": 90}
    rows = [
        f"{day},R/0,{stop}" for day, n in days.items() for stop in (f"A,{n},0", "B,0,0", "C,0,0", f"D,0,{n}")
    ]
    text = "\n".join(["date,trip_id,stop_id,boardings,alightings", *rows])
    problem = line.read(text)
    assert loads(problem) == [15, 15, 15]
    assert "2 weekdays" in said(problem, "read_as", "info")
    assert loads(line.read(text, demand_date="2026-04-18")) == [90, 90, 90]
    with pytest.raises(gs.InputError, match="no count is of a Sunday"):
        line.read(text, date="2026-04-19")


def test_an_export_without_zeros_had_nobody_at_the_stops_that_it_leaves_out(line):
    problem = line.read("""date,trip_id,stop_id,on,off
        2026-04-13,R/0,A,10,0
        2026-04-13,R/0,D,0,10
        2026-04-14,R/0,B,4,0
        2026-04-14,R/0,D,0,4""")
    assert loads(problem) == [5, 7, 7]


def test_periods_by_name_with_directions_as_letters_and_a_day_type(line):
    line.feed(back=True)
    rows = [
        f"R,{way},{stop},{at},AM,{day},{riders},{riders * 70}"
        for day, riders in (("weekday", 12), ("saturday", 3))
        for way, stops in (("O", "DCB"), ("I", "ABC"))
        for at, stop in enumerate(stops)
    ]
    text = "\n".join(
        ["route,INBD_OUTBD_CD,stop,stop_seq,time_period_name,day_type_name,average_ons,total_ons", *rows]
    )
    found = counts(
        line.read(text, period="AM=07:00-09:00"), "boardings", "direction_id", "place", "start", "end"
    )
    assert found == {
        (way, stop, 25200, 32400): 12 for way, stops in enumerate(("ABC", "DCB")) for stop in stops
    }
    with pytest.raises(gs.InputError, match="--period NAME="):
        line.read(text)


def test_gates_by_time_stamp_add_up_within_a_station(line):
    problem = line.read("""Half Hour,Stop Name,Route Or Line,Exits,Entries
        4/15/2026 07:00,Stop A,Blue,0,3
        4/15/2026 07:00,Stop A,Red,0,4
        4/15/2026 07:30,Stop B,Blue,7,0
        4/16/2026 00:30,Stop B,Blue,0,0""")
    assert counts(problem, "entries", "place", "start", "end") == {
        ("A", 25200, 27000): 7,
        ("B", 27000, 28800): 0,
        ("B", 88200, 90000): 0,
    }


def test_a_column_for_each_interval_under_a_title(line):
    problem = line.read("""Weekday - Exits,,,,,,
        Station,Date,0700-0800,0700-0730,0730-0800,2330-0000,0000-0030
        Stop B,Nov-17,9,4,5,2,1""")
    assert counts(problem, "exits", "start") == {25200: 4, 27000: 5, 84600: 2, 86400: 1}


@pytest.mark.parametrize("header", ["from_stop_id,to_stop_id", "From,To"])
def test_links(line, header):
    problem = line.read(f"{header},hour,load\nA,B,7,30\nA,C,7,8")
    assert counts(problem, "load", "place", "to_place", "start", "end") == {("A", "B", 25200, 28800): 30}
    assert "A to C" in said(problem, "counts_unmatched")


def test_a_count_at_an_instant_is_of_the_nearest_run(line):
    assert counts(line.read("route,stop,time,load\nR,B,08:07,55\nR,B,07:04,40"), "load") == {
        ("R/0", 2): 40,
        ("R/1", 2): 55,
    }


def test_a_feed_s_own_board_alight_with_loads_on_arrival(line):
    own = """trip_id,stop_id,stop_sequence,record_use,current_load,load_count,load_type
R/0,A,1,0,0,0,
R/0,B,2,0,60,30,
R/0,C,3,0,80,40,0
R/0,D,4,0,40,20,
R/1,A,1,0,10,5,1
R/2,A,1,1,0,0,1
"""
    line.feed(name="ride", board_alight=own)
    assert counts(line.read(None), "load") == {("R/0", 1): 30, ("R/0", 2): 40, ("R/0", 3): 20, ("R/1", 1): 5}


OD = "origin,destination"
OWN_WINDOW = f"{OD},trips,depart_from,depart_to\nA,D,5,06:00,10:00"
BY_PERIOD = "stop_id,period,boardings\nA,AM,12"


@pytest.mark.parametrize(
    ("demand", "counted", "period"),
    [
        (OWN_WINDOW, BY_PERIOD, "AM=7-9"),
        (OWN_WINDOW, "stop_id,AM\nA,12", "AM=7-9"),
        (OWN_WINDOW, "stop_id,boardings\nA,12", "7-9"),
        (f"{OD},trips\nA,D,5", BY_PERIOD, ["AM=7-9", "6-10"]),
        (f"{OD},trips,period\nA,D,5,Morning", BY_PERIOD, ["AM=7-9", "Morning=6-10"]),
        (f"{OD},trips,period\nA,D,5,06:00-10:00", BY_PERIOD, "AM=7-9"),
        (f"{OD},Morning\nA,D,5", BY_PERIOD, ["AM=7-9", "Morning=6-10"]),
        (f"{OD},06:00-10:00\nA,D,5", BY_PERIOD, "AM=7-9"),
        (f"{OD},Morning\nA,D,5", "stop_id,period,from,to,boardings\nA,Peak,07:00,09:00,12", "Morning=6-10"),
    ],
)
def test_a_period_goes_to_the_table_that_needs_it(line, demand, counted, period):
    files = {"counts": line.file(counted, "boardings.csv"), "demand": line.file(demand, "od.csv")}
    problem = line.read(**files, period=period, window="depart")
    assert counts(problem, "boardings", "start", "end") == {(7 * 3600, 9 * 3600): 12}
    assert problem.demand[["start", "end", "trips"]].to_numpy().tolist() == [[6 * 3600, 10 * 3600, 5]]


@pytest.mark.parametrize("with_demand", [False, True])
@pytest.mark.parametrize(("extra", "words"), [("PM=16-18", "names pm"), ("6-10", "times of its own")])
def test_a_period_that_no_table_needs_is_an_error(line, with_demand, extra, words):
    demand = line.file(OWN_WINDOW, "od.csv") if with_demand else None
    with pytest.raises(gs.InputError, match=words):
        line.read(BY_PERIOD, demand=demand, period=["AM=7-9", extra])


@pytest.mark.parametrize("folder", ["", "ride/"])
def test_a_gtfs_ride_zip_is_read_as_it_is(line, folder):
    path = line.folder / "ride.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"{folder}ride_feed_info.txt", "ride_files\n0\n")
        archive.writestr(
            f"{folder}board_alight.txt",
            "trip_id,stop_id,stop_sequence,record_use,boardings,alightings\nR/0,A,0,0,9,0\nR/0,D,3,0,0,9\n",
        )
    assert loads(line.read(path))[0] == 9


def test_ridership_totals_become_a_day_s(line):
    header = (
        "total_boardings,ridership_start_date,ridership_end_date,stop_id,monday,tuesday,saturday,service_id"
    )
    # The fortnight has two of each day.
    problem = line.read(
        f"{header}\n40,20260406,20260419,A,1,1,0,\n99,20260406,20260419,A,0,0,1,\n28,20260406,20260419,B,,,,daily"
    )
    assert counts(problem, "boardings", "place") == {"A": 10, "B": 2}
    assert "mix weekdays and weekends" in said(problem, "counts_undetermined")


def test_rider_trip_says_who_goes_where(line):
    pairs = [("A", "D")] * 10 + [("B", "C")] * 10
    rows = [f"{n},R/1,{on},{off},20260415" for n, (on, off) in enumerate(pairs)]
    found = line.estimate(
        "\n".join(["rider_id,trip_id,boarding_stop_id,alighting_stop_id,service_date", *rows])
    )
    trips = found.demand.groupby(["origin", "destination"])["trips"].sum()
    assert trips[[("A", "D"), ("B", "C")]].tolist() == pytest.approx([10, 10], abs=0.3)
    assert found.result.vehicle_runs["peak_load"].tolist() == pytest.approx([0, 20, 0], abs=0.5)


def test_tides_stop_visits_with_their_trips_performed(line):
    (line.folder / "tides").mkdir()
    line.file(f"service_date,trip_id_performed,trip_id_scheduled\n{DATE},p7,R/2", "tides/trips_performed.csv")
    rows = [f"{DATE},p7,{stop}" for stop in ("1,A,3,0,4,0", "2,B,1,NA,NA,2", "3,C,0,0,0,0", "4,D,0,5,0,1")]
    header = (
        ""
        "service_date,trip_id_performed,trip_stop_sequence,stop_id,boarding_1,alighting_1,boarding_2,alighting_2"
    )
    visits = line.file("\n".join([header, *rows]), "tides/stop_visits.csv")
    for source in (visits, visits.parent, [visits, visits.with_name("trips_performed.csv")]):
        assert loads(line.read(source), "R/2") == [7, 6, 6]


def test_tides_station_activities_in_another_zone(line):
    problem = line.read(f"""service_date,stop_id,time_period_start,time_period_end,total_entries,total_exits
        {DATE},A,{DATE}T09:00:00+02:00,{DATE}T10:00:00+02:00,12,0""")
    assert counts(problem, "entries", "place", "start", "end") == {("A", 25200, 28800): 12}


def test_several_files_and_frames_with_aliases(line):
    frame = pd.DataFrame({"gate": ["north"], "from": "07:00", "to": "08:00", "in": 9})
    aliases = line.file("name,stop_id\nnorth,A", "aliases.csv")
    problem = line.read(
        [line.file(line.by_run({0: 1})), frame], aliases=aliases, columns={"stop_id": "gate", "entries": "in"}
    )
    assert counts(problem, "entries", "place") == {"A": 9}
    assert loads(problem) == [30, 40, 20]
    assert (problem.facts["counts"], problem.facts["counts_2"]) == ("counts.csv", "DataFrame")


def test_a_table_pasted_twice_counts_once(line):
    rows = "A,07:00,08:00,9,0\nB,07:00,08:00,0,9"
    problem = line.read(f"stop,from,to,entries,exits\n{rows}\n{rows}")
    assert counts(problem, "entries", "place") == {"A": 9, "B": 0}
    assert "exact copies" in said(problem, "duplicate")


def test_what_matches_nothing_is_named_and_weighed(line):
    problem = line.read(line.by_run({0: 1, 9: 1}) + "\nR/0,Z,20,0")
    assert "'R/9'" in said(problem, "counts_unmatched")
    assert "4 of 9 rows matched" in said(problem, "counts_unmatched")
    assert "60.0% of the boardings" in said(problem, "counts_unmatched")


def test_a_failed_counter_is_left_out(line):
    line.feed(range(420, 720, 60))
    problem = line.read(
        line.by_run(dict.fromkeys(range(4), 1)) + "\nR/4,A,999,0\nR/4,B,0,0\nR/4,C,0,0\nR/4,D,0,9"
    )
    assert "R/4" in said(problem, "counts_inconsistent")
    assert not loads(problem, "R/4")


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("trip_id,stop_id,on\nX,A,1", "counts_unmatched", "no count matches"),
        ("stop_id,entries\nY,1\nZ,2", "counts_unmatched", "--aliases"),
        ("route,stop,from,to,on\nR,A,14:00,15:00,5", "counts_unmatched", "no rider is counted"),
        ("trip_id,stop_id,on,off\nR/0,A,0,0", "counts_unmatched", "no rider is counted"),
        ("trip_id,stop_id,on\nR/0,A,1\nR/0,B,many", "bad_value", "line 3, column on"),
        ("stop_id,from,to,entries\nA,07:00,soon,1", "bad_time", "line 2, column to"),
        ("date,stop_id,entries\n2026-04-15,A,1\nnever,B,1", "bad_time", "line 3, column date"),
        ("stop_id,people\nA,1", "missing_column", "--columns boardings="),
        ("on,off\n1,1", "missing_column", "stop_id"),
        ("trip_id,load\nR/0,5", "missing_value", "needs a stop"),
        ("trip_id,stop_id,on\nR/0,A,", "no_rows", "no counts"),
        ("trip_id,stop_id,on", "no_rows", "no rows"),
    ],
)
def test_damaged_counts_give_a_clear_error(line, text, code, words):
    with pytest.raises(gs.InputError, match=words) as raised:
        line.estimate(text)
    assert code in [issue.code for issue in raised.value.issues if issue.severity == "error"]
    assert not gs.check(line.path, **line.options(text)).ok
