"""A result beside counts: the figures, the marks of use, the files and the commands."""

import math

import pandas as pd
import pytest

import gtfs_seat as gs
from tests.feeds import DATE

DEMAND = "origin,destination,trips,depart_from,depart_to\nA,D,200,07:00,07:00\nB,D,100,08:05,08:05"


@pytest.fixture
def result(line):
    """R/0 carries 200 from A, and R/1 100 from B."""
    line.feed((420, 480))
    return gs.assign(line.path, **line.options(None), demand=line.file(DEMAND, "demand.csv"))


def overall(fit, measure, level="as counted"):
    return fit.overall.set_index(["measure", "level"]).loc[measure, level]


def test_error_bias_geh_and_the_share_within_a_quarter(line, result):
    fit = gs.validate(result, counts=line.file("route,stop,hour,load\nR,B,7,180\nR,B,8,160"))
    row = overall(fit, "load")
    assert (row["error"], row["bias"]) == pytest.approx((80 / 340, -40 / 340))
    assert fit.counts["geh"].tolist() == pytest.approx([math.sqrt(800 / 380), math.sqrt(7200 / 260)])
    assert (row["geh_under_5"], row["within_25"], row["busy_counts"]) == (0.5, 0.5, 2)
    by_both = fit.scores.query("route_id == 'R' and period != ''").set_index("period")["error"]
    assert by_both.to_dict() == pytest.approx({"07:00-08:00": 20 / 180, "08:00-09:00": 60 / 160})
    assert fit.worst()[["where", "difference"]].to_numpy().tolist() == [
        ["Route R, Stop B to Stop C", pytest.approx(-40)]
    ]
    assert "50% of the 2 independent link loads" in fit.summary()


def test_geh_and_the_guideline_are_of_hourly_rates(line, result):
    fit = gs.validate(result, counts=line.file("from_stop,to_stop,period,load\nC,D,7-9,200"))
    assert fit.counts["geh"].tolist() == pytest.approx([math.sqrt(2 * 50**2 / 250)])
    assert not fit.guideline()


def test_gates_and_runs_are_each_compared_at_their_own_level(line, result):
    gates = line.file(
        "stop,from,to,entries,exits\nA,06:30,07:30,150,0\nD,07:00,08:00,0,150\nD,08:00,08:30,0,90",
        "gates.csv",
    )
    fit = gs.validate(result, counts=[gates, line.file("train,stop,on\n101,B,80")])
    rows = fit.counts[fit.counts["counted"] > 0].sort_values(["measure", "start_seconds"])
    assert rows["measure"].tolist() == ["boardings", "entries", "exits", "exits"]
    assert rows["modelled"].tolist() == pytest.approx([100, 200, 200, 100])
    assert fit.stops.geometry.notna().all()


def test_counts_of_other_hours_are_left_out(line, result):
    fit = gs.validate(result, counts=line.file("stop,hour,entries\nA,7,150\nA,17,400"))
    assert fit.counts["counted"].tolist() == [150]
    assert "1 count outside the hours" in " ".join(fit.issues["message"])
    with pytest.raises(gs.InputError, match="no count lies within"):
        gs.validate(result, counts=line.file("stop,hour,entries\nA,17,400"))


def test_a_fit_is_never_passed_off_as_a_test(line):
    line.feed(range(360, 720, 30))
    counts = pd.read_csv(line.file(line.by_run(dict.fromkeys(range(12), 1)))).assign(date="2026-04-14")
    found = line.estimate(counts, hold_out=30)
    use = found.fit.counts.groupby("run_id")["use"].agg(set)
    assert set(map(frozenset, use)) == {frozenset(["fitted"]), frozenset(["held out"])}

    found.to_csv(line.folder / "estimated.csv")
    gs.assign(line.path, **line.options(None), demand=line.folder / "estimated.csv").to_geopackage(
        line.folder / "r.gpkg"
    )

    def uses(table):
        return gs.validate(line.folder / "r.gpkg", counts=table).counts.groupby("run_id")["use"].agg(set)

    assert uses(counts[::-1].rename(columns={"boardings": "On"})).equals(use)
    assert set().union(*uses(counts[:8])) == {"perhaps fitted"}
    assert set().union(*uses(counts.assign(date="2026-04-16", boardings=counts["boardings"] + 1))) == {
        "independent"
    }


def test_counts_that_are_held_out_do_not_reach_the_estimate(line):
    line.feed(range(360, 720, 30))
    even = dict.fromkeys(range(12), 1)
    first = line.estimate(line.by_run(even), hold_out=30)
    held = first.fit.counts.query("use == 'held out'")["run_id"].str[2:].astype(int)
    second = line.estimate(line.by_run(even | dict.fromkeys(held, 3)), hold_out=30)
    assert second.demand["trips"].tolist() == first.demand["trips"].tolist()
    assert second.fit.error(tests_only=True) > 0.6


def test_counts_that_served_as_the_profile_are_fitted(line):
    gates = line.file("stop_id,from,to,entries\nA,07:00,08:00,3\nA,08:00,09:00,1")
    demand = line.file("origin,destination,trips,depart_from,depart_to\nA,D,40,07:00,09:00", "demand.csv")
    result = gs.assign(line.path, **line.options(None), demand=demand, profile=gates)
    assert set(gs.validate(result, counts=gates).counts["use"]) == {"fitted"}


def test_the_commands_from_counts_to_a_report(line, command):
    line.feed(stops={"A": {"at": 0, "stop_name": "<b>Alder</b>"}})
    line.file(line.by_run({0: 1, 1: 2, 2: 1}))
    inputs = ("feed", "--counts", "counts.csv", "--date", DATE)
    status, _, err = command("estimate", *inputs, "--out", "demand.csv", "--fit", "own.gpkg")
    assert status == 0 and "round 1 of" in err
    status, out, _ = command("assign", *inputs, "--out", "result.gpkg")
    assert status == 0 and "no test of the model" in out
    assert command("validate", "result.gpkg", "--counts", "counts.csv", "--out", "fit.gpkg")[0] == 0
    fits = gs.read_result("result.gpkg").fit, gs.read_fit("fit.gpkg"), gs.read_fit("own.gpkg")
    for fit in fits:
        assert fit.links["counted"].tolist() == [120, 160, 80]
        assert set(fit.counts["use"]) == {"fitted"}
    for name in ("result", "fit"):
        assert command("report", f"{name}.gpkg")[0] == 0
        page = (line.folder / f"{name}.html").read_text(encoding="utf-8")
        assert 'id="fit-scatter"' in page and 'id="fit-profile"' in page and "<b>Alder" not in page
    assert "one of the inputs" in command("estimate", *inputs, "--out", "counts.csv")[2]
    assert "one of the inputs" in command("validate", "result.gpkg", "--out", "result.gpkg")[2]
    assert "there are no counts" in command("validate", "result.gpkg")[2]


def test_a_study_with_counts_is_a_calibration(line):
    line.feed((420, 450))
    line.file("origin,destination,trips,arrive_from,arrive_to\nA,D,40,07:35,07:35", "demand.csv")
    line.file(line.by_run({0: 0, 1: 1}, ons=(40, 0, 0, 0), offs=(0, 0, 0, 40)))
    study = line.file(
        f"""feed = "feed"
        demand = "demand.csv"
        counts = "counts.csv"
        hold_out = 100
        params = {{ solver.gap = 1e-7 }}
        date = {DATE}
        [[scenario]]
        name = "late-is-cheap"
        edits = [{{ kind = "parameters", cost.late = 0.5 }}]
        [[scenario]]
        name = "read-again"
        edits = [{{ kind = "feed", date = 2026-04-16 }}]""",
        "study.toml",
    )
    gs.run_study(study, out=line.folder / "study")
    summary = pd.read_csv(line.folder / "study" / "summary.csv").query("figure == 'count_error'")
    assert summary["base"].tolist() == pytest.approx([200, 200])
    # By default 20 minutes early is cheaper than 10 late, so all 40 take the wrong run.
    assert summary.set_index("scenario")["value"].to_dict() == pytest.approx(
        {"late-is-cheap": 0, "read-again": 200}, abs=0.01
    )
