"""Demand from counts, on a line small enough to work out on paper."""

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.estimation import demand_rows
from gtfs_seat.model.clock import short_clock
from tests.feeds import DATE


def pairs(demand):
    return demand.groupby(["origin", "destination"])["trips"].sum().to_dict()


def said(estimate, code):
    issues = estimate.result.issues
    return " ".join(issues["message"][issues["code"] == code])


def mean_km(result):
    return (
        (result.trip_segments["load"] * result.trip_segments["metres"]).sum()
        / 1000
        / result.totals()["served"]
    )


def test_everyone_on_board_is_equally_likely_to_get_off(line):
    found = line.estimate(line.by_run({0: 1, 1: 2, 2: 1}))
    assert pairs(found.demand) == pytest.approx(
        {("A", "C"): 60, ("A", "D"): 60, ("B", "C"): 20, ("B", "D"): 20}, rel=0.02
    )
    assert found.result.vehicle_runs["peak_load"].tolist() == pytest.approx([40, 80, 40], rel=0.02)
    assert "rides, not journeys" in found.summary()
    # The 08:00 run serves those who would leave from 07:30 to 08:30.
    assert ("A", "07:30:00", "08:30:00") in set(
        found.demand[["origin", "depart_from", "depart_to"]].itertuples(index=False)
    )


def test_the_table_written_is_an_ordinary_one(line):
    found = line.estimate(line.by_run({0: 1, 1: 2, 2: 1}))
    found.to_csv(line.folder / "demand.csv.gz")
    again = gs.assign(line.path, **line.options(None), demand=line.folder / "demand.csv.gz")
    assert again.totals() == pytest.approx(found.result.totals())
    assert again.fit is None and (again.issues["severity"] == "info").all()


@pytest.mark.parametrize(
    ("headway", "counted_by"),
    [(10, "run"), (15, "run"), (60, "run"), (60, "crowded run"), (10, "hour"), (30, "hour")],
)
def test_moving_every_run_by_half_a_headway_costs_the_same(line, headway, counted_by):
    """A move gives the day's first or last run half a headway's more riders, who stand if it is crowded. That
    adds 0.6 to the mean over six hours, so the crowded line runs for sixteen."""
    starts = range(360, 1320 if counted_by == "crowded run" else 720, headway)
    line.feed(starts)
    hourly = [f"R,{stop},{hour}" for hour in range(6, 12) for stop in ("A,120,0", "B,0,120")]
    counts = {
        "run": line.by_run(dict.fromkeys(range(len(starts)), 1)),
        "crowded run": line.by_run(dict.fromkeys(range(len(starts)), 3)),
        "hour": "\n".join(["route,stop,on,off,hour", *hourly]),
    }
    found = line.estimate(counts[counted_by])
    for shift in (headway // 2, -headway // 2):
        moved = line.feed([start + shift for start in starts], name=f"moved{shift}")
        cost = gs.assign(moved, **line.options(None), demand=found.demand).totals()["mean_cost"]
        assert cost == pytest.approx(found.result.totals()["mean_cost"], abs=0.5)


def test_an_uncounted_run_follows_its_neighbours_but_other_hours_stay_empty(line):
    line.feed(range(420, 720, 60))
    found = line.estimate(line.by_run({0: 0.5, 2: 1}))
    assert found.result.vehicle_runs["peak_load"].tolist() == pytest.approx([20, 30, 40, 0, 0], abs=1)
    assert "1 run had no counts" in said(found, "repaired")
    assert "2 of 5 runs" in said(found, "counts_undetermined")


def test_counts_by_route_stop_and_period(line):
    line.feed(range(420, 540, 10))
    found = line.estimate(
        "route,stop,period,on,off\nR,A,7-10,300,0\nR,B,7-10,100,50\nR,C,7-10,0,150\nR,D,7-10,0,200"
    )
    assert found.result.segments.sort_values("from_stop_id")["load"].tolist() == pytest.approx(
        [300, 350, 200], rel=0.01
    )
    assert "--profile" in said(found, "flat_profile")


def test_a_profile_shapes_daily_counts(line):
    profile = line.file("from,to,weight\n07:00,08:00,1\n08:00,09:00,0\n09:00,10:00,3", "profile.csv")
    found = line.estimate("stop,on,off\nA,40,0\nD,0,40", profile=profile)
    assert found.result.vehicle_runs["peak_load"].tolist() == pytest.approx([10, 0, 30], abs=1)
    assert not said(found, "flat_profile")


def test_loads_alone(line):
    found = line.estimate("trip,stop,load\nR/1,A,10\nR/1,B,30\nR/1,C,15")
    assert found.result.trip_segments.query("run_id == 'R/1'")["load"].tolist() == pytest.approx(
        [10, 30, 15], rel=0.02
    )


def test_ons_alone_need_the_length_of_a_trip(line):
    counts = "trip,stop,on\nR/1,A,30\nR/1,B,0\nR/1,C,0"
    assert "--trip-km" in said(line.estimate(counts), "counts_undetermined")
    assert mean_km(line.estimate(counts, trip_km=2.6).result) == pytest.approx(2.6, rel=0.02)


def gates_both_ways(line):
    line.feed(range(390, 600, 10), back=True)
    rows = [
        f"{stop},{short_clock(hour * 3600)},{short_clock(hour * 3600 + 3600)},600,600"
        for stop in "ABCD"
        for hour in (7, 8)
    ]
    return "\n".join(["stop_id,from,to,entries,exits", *rows])


@pytest.mark.parametrize("km", [1.3, 1.9])
def test_gates_give_the_mean_trip_that_is_asked_for(line, km):
    found = line.estimate(gates_both_ways(line), trip_km=km)
    assert mean_km(found.result) == pytest.approx(km, rel=0.04)
    assert found.demand["trips"].sum() == pytest.approx(4800, rel=0.04)
    doubt = found.fit.doubts.iloc[0]
    assert "How far people ride" in doubt["question"]
    assert (
        doubt["low_standing_hours"] < found.result.totals()["standing_hours"] < doubt["high_standing_hours"]
    )


def test_gates_without_a_mean_trip_or_with_an_impossible_one_are_flagged(line):
    counts = gates_both_ways(line)
    assert "--trip-km" in said(line.estimate(counts), "counts_undetermined")
    assert "no mean trip of 40 km" in said(line.estimate(counts, trip_km=40), "counts_inconsistent")


def test_the_time_between_the_gates_stands_in_for_the_mean_trip(line):
    line.feed(range(390, 600, 5), back=True)
    # Exits come 15 minutes after entries: 7 minutes on board, which is 1.4 km.
    rows = [
        f"{stop},{short_clock(900 * quarter)},{100 * (quarter < 36)},{100 * (quarter > 28)}"
        for stop in "ABCD"
        for quarter in range(28, 37)
    ]
    found = line.estimate("\n".join(["stop_id,time,entries,exits", *rows]))
    assert mean_km(found.result) == pytest.approx(1.4, rel=0.05)
    assert "time between the gates" in found.summary()


def test_an_od_table_is_updated_and_keeps_what_no_count_sees(line):
    line.feed(back=True)
    demand = line.file(
        """origin,destination,trips,depart_from,depart_to,group,late
        A,C,5,08:00,08:00,work,3
        A,D,15,08:00,08:00,,
        D,A,7,08:00,08:00,,""",
        "demand.csv",
    )
    table = line.estimate("trip,stop,on\nR/1,A,40", demand=demand).demand
    assert table["trips"].tolist() == pytest.approx([10, 30, 7], rel=0.01)
    assert (table["group"][0], table["late"][0]) == ("work", 3)


def test_a_demand_of_the_peak_is_not_inflated_to_the_whole_day_s_counts(line):
    line.feed(range(360, 1200, 30))
    demand = line.file("origin,destination,trips,depart_from,depart_to\nA,D,100,07:00,09:00", "demand.csv")
    found = line.estimate("stop,on\nA,900", demand=demand)
    assert found.demand["trips"].sum() == 100
    assert "not fitted" in said(found, "counts_unmatched")


def test_hours_keep_a_part_of_the_day(line):
    line.feed(range(360, 720, 30))
    found = line.estimate(line.by_run(dict.fromkeys(range(12), 1)), hours="08:00-10:00")
    assert (found.demand["depart_from"].min(), found.demand["depart_to"].max()) == ("08:00:00", "10:00:00")
    assert found.demand["trips"].sum() == pytest.approx(160, rel=0.1)


def test_counts_that_contradict_each_other_give_a_result_with_a_warning(line):
    links = line.file("from_stop_id,to_stop_id,from,to,load\nA,B,07:00,10:00,900", "links.csv")
    found = line.estimate([line.file(line.by_run({0: 1, 1: 1, 2: 1})), links])
    assert "contradict" in said(found, "counts_inconsistent")
    assert found.fit.error() > 0.2


def test_counts_above_capacity_do_not_blow_the_demand_up(line):
    found = line.estimate(line.by_run({0: 1, 1: 10, 2: 1}))
    assert "R/1" in said(found, "overload")
    assert found.demand["trips"].sum() == pytest.approx(480, rel=0.15)


def test_check_surveys_the_first_table_without_fitting(line):
    findings = gs.check(line.path, **line.options(line.by_run({0: 1, 1: 2, 2: 1})))
    assert findings.ok and findings.demand["trips"].sum() == pytest.approx(160)
    assert "Ready to assign" in findings.summary()


def test_without_counts_there_is_nothing_to_estimate(line):
    with pytest.raises(gs.InputError, match="--counts"):
        gs.estimate(line.path, date=DATE)


def test_bucket_rounding_keeps_each_origin_s_riders(monkeypatch):
    monkeypatch.setattr(demand_rows, "MOST_ROWS", 300)
    chance = np.random.default_rng(1)
    rows = pd.DataFrame({"origin": np.repeat(list("ABC"), 1000), "destination": np.arange(3000), "start": 0})
    rows = rows.assign(km=chance.random(3000), trips=chance.exponential(0.1, 3000))
    small = demand_rows.compact(rows)
    assert len(small) == pytest.approx(300, abs=2)
    for by in ("origin", lambda table: table["km"] < 0.5):
        before, after = (
            each.assign(by=by if callable(by) else each[by]).groupby("by")["trips"].sum()
            for each in (rows, small)
        )
        assert after.tolist() == pytest.approx(before.tolist(), abs=3)
