import numpy as np
import pandas as pd
import pytest

from tests.adapters.tables.test_saved_forms import workbook

HEAD = "origin,destination,trips,depart_from,depart_to\n"
MORNING = HEAD + "A,C,100,06:00,10:00\n"
PEAKED = [(6, 7, 10), (7, 8, 60), (8, 10, 30)]


def pieces(case, demand=MORNING, origin="A", **options):
    rows = case.rows(demand, **options)
    return [(start, end, round(trips, 6)) for o, _, trips, _, start, end in rows if o == origin]


def flat_warnings(problem):
    return [issue.message for issue in problem.issues if issue.code == "flat_profile"]


FORMS = {
    "weights": "from,to,weight\n06:00,07:00,1\n07:00,08:00,6\n08:00,10:00,3\n10:00,24:00,50\n",
    "equal steps are joined": "hour,share\n6,0.1\n7,0.6\n8,0.15\n9,0.15\n",
    "periods": "period,trips\n6-7,2\n7-8,12\n8-10,6\n",
    "entries, and not exits": "station,hour,entries,exits\nA,6,2,9\nA,7,12,9\nA,8,3,9\nA,9,3,9\nC,6,50,0\n",
    "routes add up": "stop_id,route,period,ons\nA,1,6-7,1\nA,1,7-8,2\nA,2,7-8,4\nA,2,8-10,3\n",
    "the day's own rows": "date,period,weight\n2020-01-01,6-7,99\n"
    + "".join(f"2026-04-15,{row}\n" for row in ("6-7,1", "7-8,6", "8-10,3")),
    "stamps of other days": "time,entries\n"
    + "".join(f"2020-01-0{d} 0{h}:00,{n}\n" for d in (1, 2) for h, n in ((6, 2), (7, 12), (8, 3), (9, 3))),
    "runs": "trip,stop_id,departure_time,ons\n1,A,6:12,2\n2,A,7:02,5\n3,A,7:40,7\n4,A,8:31,3\n5,A,9:05,3\n",
    "a column for each interval": workbook(
        notes=[["Version"], [1]],
        entries=[
            [None, None, "hour (hr)", 6, 7, 8],
            ["Station Name", "Total", "6-10", "0600-0700", "0700-0800", "0800-1000"],
            ["A", 10, 10, 1, 6, 3],
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_long_window_follows_the_profile(case, form):
    assert pieces(case, profile=FORMS[form], demand_date="2026-04-15") == PEAKED


def test_a_window_takes_its_part_of_each_interval_and_none_of_no_weight(case):
    profile = "from,to,weight\n6:00,7:00,4\n7:00,8:00,0\n8:00,10:00,6\n"
    assert pieces(case, HEAD + "A,C,10,06:30,09:00\n", profile=profile) == [(6.5, 7, 4), (8, 9, 6)]


def test_instants_short_windows_unknown_places_and_empty_rows_are_not_cut(case):
    demand = HEAD + "A,C,500,07:00,07:00\nA,C,7,07:00,07:30\nA,nowhere,1,06:00,10:00\nA,B,0,06:00,10:00\n"
    assert pieces(case, demand, profile=FORMS["weights"]) == [
        (7, 7, 500),
        (7, 7.5, 7),
        (6, 10, 1),
        (6, 10, 0),
    ]


def test_arrivals_follow_the_exits_at_their_destination(case):
    profile = "stop_id,hour,entries,exits\nA,6,9,1\nA,7,1,1\nC,6,1,1\nC,7,1,3\n"
    demand = "origin,destination,trips,arrive_from,arrive_to\nA,C,8,06:00,08:00\n"
    assert pieces(case, demand, profile=profile) == [(6, 7, 2), (7, 8, 6)]
    entries = "Entries\nstation,6-7,7-8\nA,3,1\nC,1,1\n"
    assert pieces(case, demand, profile=entries) == [(6, 7, 6), (7, 8, 2)]
    assert "one journey too early" in case.warnings(case.load(demand, profile=entries))


def test_a_place_without_weights_takes_the_rows_for_no_place_or_else_the_sum(case):
    demand, profile = HEAD + "B,C,8,06:00,08:00\n", "stop_id,hour,weight\nA,6,1\nC,7,3\n"
    assert pieces(case, demand, "B", profile=profile) == [(6, 7, 2), (7, 8, 6)]
    assert "those that it lacks: B" in case.warnings(case.load(demand, profile=profile))
    assert pieces(case, demand, "B", profile=profile + "B,9,1\n,6,1\n,7,7\n") == [(6, 7, 1), (7, 8, 7)]


def test_a_station_takes_the_sum_of_its_platforms(case):
    stops = {"S": {"at": 0, "location_type": 1}} | {p: {"at": 0, "parent_station": "S"} for p in ("p", "q")}
    case.with_feed({"t": "p 07:00, C 07:10", "u": "C 07:00, q 07:10"}, stops=stops | {"C": {"at": 900}})
    profile = "stop_id,hour,ons\np,6,1\nq,6,1\nq,7,6\nC,6,99\n"
    assert pieces(case, HEAD + "S,C,4,06:00,08:00\n", "S", profile=profile) == [(6, 7, 1), (7, 8, 3)]


def test_the_hours_after_midnight_serve_the_end_of_the_day(case):
    profile = "hour,weight\n0,1\n12,5\n23,3\n"
    assert pieces(case, HEAD + "A,C,8,23:00,25:00\n", profile=profile) == [(23, 24, 6), (24, 25, 2)]


def test_columns_of_periods_go_on_past_midnight_and_their_total_is_left_out(case):
    demand = "origin,destination,Total (2200-0200),Late (2200-0030),Night (0030-0200)\nA,C,5,4,1\n"
    assert pieces(case, demand, window="depart") == [(22, 24.5, 4), (24.5, 26, 1)]


@pytest.mark.parametrize("seed", range(5))
def test_each_minute_gets_its_share_and_the_cuts_do_not_depend_on_the_trips(case, seed):
    chance = np.random.default_rng(seed)
    steps = np.sort(chance.choice(np.arange(300, 700), (12, 2), replace=False))
    weights = chance.integers(1, 9, 12)
    rate = np.zeros(1000)
    for (start, end), weight in zip(steps, weights, strict=True):
        rate[start:end] += weight / (end - start)
    first, last = np.sort(chance.choice(np.flatnonzero(rate), 2, replace=False))
    clock = "{0[0]}:{0[1]:02d}".format
    profile = (
        pd.DataFrame(steps, columns=["from", "to"]).map(lambda m: clock(divmod(m, 60))).assign(weight=weights)
    )
    window = f"{clock(divmod(first, 60))},{clock(divmod(last, 60))}"
    rows, few = (case.load(f"{HEAD}A,C,{n},{window}\n", profile=profile).demand for n in (1000, 0.001))
    found = np.zeros(1000)
    for row in rows.itertuples():
        found[row.start // 60 : row.end // 60] += row.trips * 60 / (row.end - row.start)
    assert found[first:last] == pytest.approx(1000 * rate[first:last] / rate[first:last].sum())
    assert rows[["start", "end"]].equals(few[["start", "end"]])


def test_a_long_window_without_a_profile_is_warned_of_even_if_only_some_hours_are_kept(case):
    daily = HEAD + "A,C,2000,04:00,24:00\n"
    assert "20 hours of 04:00-24:00" in flat_warnings(case.load(daily))[0]
    assert flat_warnings(case.load(daily, hours="7-8"))[0].startswith("100 trips")
    assert flat_warnings(case.load(daily, profile="from,to,weight\n4:00,24:00,1\n"))
    assert not flat_warnings(case.load(daily, profile=FORMS["weights"]))
    assert not flat_warnings(case.load(HEAD + "A,C,99,07:00,09:00\nA,C,1,20:00,24:00\n"))


def test_a_profile_of_too_few_hours_is_warned_of(case):
    problem = case.load(HEAD + "A,C,2000,04:00,24:00\n", profile=FORMS["periods"])
    assert "leaves out much of the windows of 2,000 trips" in case.warnings(problem)
    problem = case.load(HEAD + "A,C,2000,04:00,24:00\n", profile=FORMS["weights"])
    assert "leaves out" not in case.warnings(problem)


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("hour,weight\n7,-1\n", "line 2, column weight: '-1' is out of range"),
        ("hour,weight\n7,0\n", "no weight is above 0"),
        ("hour,weight\n,1\n7,2\n", "line 2, column hour: this is empty"),
        ("hour,n\n7,1\n", "--columns weight=YOURS"),
        ("stop_id,weight\nA,1\n", "there are no times"),
        ("stop_id,hour,weight\nQ,7,1\n", "none of its stops is known"),
    ],
)
def test_a_bad_profile_is_refused(case, profile, words):
    assert words in case.error(MORNING, profile=profile)


@pytest.mark.parametrize("hours", ["07:00-10:00", (7, 10), "7 to 10 AM"])
def test_hours_keep_what_lies_within_them(case, hours):
    windows = ("6:00,7:00", "6:30,7:30", "7:00,7:00", "8:00,9:00", "10:00,10:00", "9:30,11:30")
    demand = HEAD + "".join(f"A,C,40,{window}\n" for window in windows)
    assert pieces(case, demand, hours=hours) == [(7, 7.5, 20), (7, 7, 40), (8, 9, 40), (9.5, 10, 10)]


def test_hours_cut_the_demand_after_the_profile_has_spread_it(case):
    assert pieces(case, profile=FORMS["weights"], hours="7-9") == [(7, 8, 60), (8, 9, 15)]


def test_hours_that_keep_nothing_or_are_no_period_are_refused(case):
    assert "within the demand's, 06:00-10:00" in case.error(MORNING, hours="17-19")
    assert "not a part of the day" in case.error(MORNING, hours="7")
    assert "give --hours" in case.error(MORNING, period="7-9")
