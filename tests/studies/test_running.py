"""Whole studies: their files, failures and resuming."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import gtfs_seat as gs
from gtfs_seat import assignment
from gtfs_seat.assignment import solving
from gtfs_seat.cli import main
from gtfs_seat.scenarios.jobs import Job, run_job
from gtfs_seat.workflows import study as studying
from tests.feeds import DATE, write_gtfs
from tests.held_open import hold_open
from tests.studies.toys import (
    SCENARIOS,
    TOWN_INPUTS,
    assert_same_study,
    demand_table,
    schedule,
    solved,
    times,
    write_study,
)

QUICK = "noise_runs = 0"
TWO = {name: SCENARIOS[name] for name in ("longer", "often")}


def run(study, out):
    """The study's result, and the scenarios that were reused."""
    steps = []
    result = gs.run_study(study, out, progress=steps.append)
    return result, {step.message.split(":")[0] for step in steps if "reused" in step.message}


def assert_no_difference(study, name):
    comparison = study.comparison(name)
    assert (comparison.figures.change == 0).all() and (comparison.figures.verdict == "same").all()
    for layer in (
        comparison.segments_diff,
        comparison.stops_diff,
        comparison.origins_diff,
        comparison.od_diff,
    ):
        assert len(layer) and (layer.filter(like="_change").fillna(0) == 0).all(axis=None)


def test_a_scenario_without_edits_shows_exactly_no_difference(town_study):
    assert_no_difference(town_study, "nothing")


def test_even_where_the_base_did_not_converge(tmp_path):
    file = write_study(tmp_path, {"nothing": ""}, "params.solver = { gap = 0, max_iterations = 3 }")
    study = gs.run_study(file, tmp_path / "out")
    assert_no_difference(study, "nothing")
    assert "did NOT converge" in study.summary()


def test_the_summary_holds_each_results_own_totals(town_study):
    table = pd.read_csv(town_study.folder / "summary.csv").query("scenario == 'often'").set_index("figure")
    for column, name in (("base", "base"), ("value", "often")):
        totals = town_study.result(name).totals()
        for figure in ("seated_hours", "standing_hours", "wait_hours", "denied", "unserved"):
            assert table[column][figure] == approx(totals[figure])
    assert table.change["runs"] == 8
    assert 0 < table.noise["standing_hours"] < -table.change["standing_hours"]
    again = gs.compare(town_study.folder / "base.gpkg", town_study.folder / "often.gpkg")
    pd.testing.assert_frame_equal(again.figures, town_study.comparison("often").figures)


def test_a_written_feed_assigned_afresh_gives_the_same_loads(town_study, tmp_path):
    headway = {"kind": "headway", "route_id": "R", "from": "07:00", "to": "09:00", "minutes": 10}
    problem = gs.edit(gs.load_problem(**TOWN_INPUTS), headway)
    gs.write_feed(problem, tmp_path / "often.zip")
    afresh = gs.load_problem(tmp_path / "often.zip", demand=TOWN_INPUTS["demand"], date=DATE)
    assert schedule(afresh) == schedule(problem)
    comparison = gs.compare(town_study.result("often"), run_job(Job("afresh", afresh, 2, 1.25)).result)
    assert set(comparison.figures.verdict) <= {"same", "within noise"}
    loads = comparison.segments_diff
    assert (loads.present == "both").all()
    assert loads.load_change.abs().sum() < 0.01 * loads.load_base.sum()


def test_longer_trains_and_a_shorter_headway_cut_standing_on_bart(shared):
    bart = shared / "cases" / "bart"
    tables = {"demand": bart / "demand-am.csv.gz", "capacity": bart / "capacity.csv"}
    problem = gs.load_problem(bart / "gtfs.zip", **tables, date="2016-03-31")
    base = run_job(Job("base", problem, 1, 1.25))
    for edit, start in (
        ({"kind": "vehicle", "route_id": "01", "seats": 700, "standing": 700}, base.plans),
        ({"kind": "headway", "route_id": "01", "from": "06:00", "to": "09:00", "minutes": 5}, None),
    ):
        result = run_job(Job("edited", gs.edit(problem, edit), 1, 1.25, start)).result
        standing = gs.compare(base.result, result).figures.set_index("figure").loc["standing_hours"]
        assert standing.verdict == "better" and 0 < standing.noise < -standing.change


def test_another_feed_or_date(tmp_path):
    swaps = {
        "next-year": '{ kind = "feed", feed = "next" }, { kind = "shift", minutes = 1 }',
        "tomorrow": '{ kind = "feed", date = 2026-04-16 }',
    }
    file = write_study(tmp_path, swaps, QUICK)
    write_gtfs(tmp_path / "next", {"X/1": "A 08:10, B 08:12, C 08:14, D 08:16"})
    assert times(gs.load_scenario(file, "next-year")) == ["A 08:11, B 08:13, C 08:15, D 08:17"]
    study = gs.run_study(file, tmp_path / "out")
    assert str(study.result("tomorrow").date) == "2026-04-16"
    assert study.figures.query("figure == 'runs'").change.tolist() == [-6, 0]
    assert study.edits["next-year"][0] == f"feed (feed = next): 1 run on {DATE}"


def test_noise_shows_how_far_a_solution_is_off_even_where_every_path_agrees():
    """After one loading, nobody has yet reacted to crowding, whatever the seed."""
    problem = gs.load_problem(**TOWN_INPUTS)
    hasty = gs.edit(problem, {"kind": "parameters", "solver.max_iterations": 1})
    result = run_job(Job("base", hasty, 1, 1.25)).result
    error = result.totals()["wait_hours"] - solved(problem).totals()["wait_hours"]
    noise = gs.compare(result, result).figures.set_index("figure").noise["wait_hours"]
    assert abs(error) > 10 and noise >= abs(error)
    assert float(result.facts["noise.drift.wait_hours"]) == approx(-error, rel=0.25)


def test_noise_of_a_warm_start_is_measured_against_fresh_starts(make, monkeypatch):
    problem, starting_state, calls = make({"R/1": "A 08:00, B 08:10"}), solving.starting_state, []
    start = assignment.solve(problem).plans

    def recording(problem, core_input, plans):
        solver = problem.parameters.solver
        calls.append((solver.seed, solver.sample, solver.gap, plans is None))
        return starting_state(problem, core_input, plans)

    monkeypatch.setattr(solving, "starting_state", recording)
    assert run_job(Job("warm", problem, 2, 1.25, start)).result
    assert calls == [(0, 0, 1e-6, False), (1, 1, 1e-6, True), (2, 2, 1e-6, True), (0, 0, approx(1e-7), False)]


def test_noise_is_measured_for_successive_averages_though_they_have_one_path():
    problem = gs.load_problem(**TOWN_INPUTS, set={"solver.method": "msa", "solver.max_iterations": 20})
    facts = run_job(Job("base", problem, 1, 1.25)).result.facts
    assert float(facts["noise.spread.standing_hours"]) > 0


def test_edits_that_change_nothing_or_only_other_hours_are_pointed_out(tmp_path):
    edits = {
        "idle": '{ kind = "vehicle", seats = 10 }',
        "evening": '{ kind = "add_trips", route_id = "Q", departures = ["20:00", "21:00", "22:00"] }',
    }
    study = gs.run_study(write_study(tmp_path, edits, QUICK), tmp_path / "out")
    assert (study.figures.change == 0).all()
    assert "leave everything as it is" in study.notes["idle"][0]
    assert "Over the whole day, vehicle hours change by +0.5." in study.notes["evening"][0]


def test_another_demand_is_read_and_a_written_feed_says_that_it_lacks_it(tmp_path, capsys):
    file = write_study(tmp_path, {"2040": '{ kind = "feed", demand = "2040.csv" }'})
    demand_table("A B 7 08:00").to_csv(tmp_path / "2040.csv", index=False)
    assert gs.load_scenario(file, "2040").demand.trips.tolist() == [7]
    with pytest.raises(SystemExit, match="0"):
        main(["export-feed", str(file), "2040", "--out", str(tmp_path / "feed.zip")])
    assert "but not this scenario's demand" in capsys.readouterr().err


def test_checking_names_each_scenario_at_fault(tmp_path, capsys):
    file = write_study(tmp_path, TWO | {"past": '{ kind = "feed", date = 1999-01-01 }'})
    with pytest.raises(SystemExit, match="2"):
        main(["study", str(file), "--check"])
    printed = capsys.readouterr()
    assert "has 11 runs in place of 6" in " ".join(printed.out.split())
    assert 'scenario "past": ' in printed.err and "1999-01-01" in printed.err


def test_scenarios_of_the_same_riders_start_from_the_bases_solution(tmp_path, monkeypatch):
    edits = TWO | {"seed": '{ kind = "parameters", solver.seed = 1 }'}
    solve, warm = assignment.solve, []

    def recording(problem, **keywords):
        warm.append(keywords["start"] is not None)
        return solve(problem, **keywords)

    monkeypatch.setattr(assignment, "solve", recording)
    gs.run_study(write_study(tmp_path, edits, QUICK), tmp_path / "out")
    assert warm == [False, True, True, False]


def test_failing_scenarios_do_not_lose_the_others(tmp_path, monkeypatch, capsys):
    out = tmp_path / "out"
    gs.run_study(write_study(tmp_path, {"typo": SCENARIOS["later"]}, QUICK), out)
    scenarios = {"typo": '{ kind = "cancel", route_id = "Z" }', "crash": '{ kind = "vehicle", seats = 13 }'}
    solve = assignment.solve

    def crashing(problem, **keywords):
        if (problem.timetable.runs.seats == 13).all():
            raise ZeroDivisionError("unlucky")
        return solve(problem, **keywords)

    monkeypatch.setattr(assignment, "solve", crashing)
    with pytest.raises(SystemExit) as ended:
        main(
            [
                "study",
                str(write_study(tmp_path, scenarios | {"longer": SCENARIOS["longer"]}, QUICK)),
                "--out",
                str(out),
            ]
        )
    assert ended.value.code == 2
    printed = capsys.readouterr()
    assert 'typo FAILED: edit 1 (cancel): no run on 2026-04-15 has route_id "Z"' in printed.out
    assert "crash FAILED: stopped by an unexpected ZeroDivisionError" in printed.out
    assert printed.err.index('error: scenario "typo"') < printed.err.index("solving")
    assert sorted(path.name for path in out.glob("*.gpkg")) == [
        "base.gpkg",
        "longer-diff.gpkg",
        "longer.gpkg",
    ]
    assert gs.read_study(out).names == ["longer"] and not list(out.glob("typo*"))
    (traceback,) = gs.read_study(out).tracebacks.values()
    assert "in crashing" in traceback and traceback.strip() in printed.err


def test_a_fault_in_solving_the_base_is_not_passed_off_as_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(assignment, "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(RuntimeError, match="in <lambda>"):
        gs.run_study(write_study(tmp_path, {}), tmp_path / "out")


@pytest.fixture
def rerun(line_study, tmp_path):
    """A study file with one scenario changed, its finished folder from before, and that folder's files."""
    shutil.copytree(line_study[0].parent, tmp_path, dirs_exist_ok=True)
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text(file.read_text().replace("minutes = 5", "minutes = 4"))
    return file, out, contents(out)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("held", ["often-diff.gpkg", "base.gpkg", "fleet.csv", "often-timetable.csv"])
def test_a_file_held_open_is_found_before_anything_is_solved_or_deleted(rerun, monkeypatch, held):
    file, out, before = rerun
    hold_open(monkeypatch, out / held)
    steps = []
    with pytest.raises(gs.InputError, match=f"{held}: cannot be written.*open in QGIS"):
        gs.run_study(file, out, progress=steps.append)
    assert (steps, contents(out)) == ([], before)


def test_a_file_opened_meanwhile_costs_neither_the_old_study_nor_the_new_solutions(rerun, monkeypatch):
    file, out, before = rerun

    def open_it(step):
        if step.message == "often: solving":
            hold_open(monkeypatch, out / "often.gpkg")

    with pytest.raises(gs.InputError, match="open in QGIS"):
        gs.run_study(file, out, progress=open_it)
    assert contents(out) == before
    monkeypatch.undo()
    study, reused = run(file, out)
    assert reused == {"base", "longer", "often", "cramped"}
    assert len(study.result("often").vehicle_runs.query("route_id == 'R'")) == 13
    assert sorted(path.name for path in out.iterdir()) == sorted(before)


def test_a_guessed_encoding_of_the_study_file_is_reported(tmp_path, command):
    file = write_study(tmp_path, {}, f'{QUICK}\ntitle = "Gare de Genève"')
    file.write_bytes(file.read_text().encode("cp1252"))
    assert "not UTF-8" in command("study", str(file), "--check")[2]
    study = gs.run_study(file, tmp_path / "out")
    assert study.title == "Gare de Genève" and "encoding_guessed" in set(study.warnings.code)


def test_only_results_that_are_whole_and_whose_edits_are_unchanged_are_reused(line_study, tmp_path):
    shutil.copytree(line_study[0].parent, tmp_path, dirs_exist_ok=True)
    file, out = tmp_path / "study.toml", tmp_path / "out"
    (out / "often.gpkg").write_bytes((out / "often.gpkg").read_bytes()[:5000])
    file.write_text(file.read_text().replace("factor = 2", "factor = 3"))
    study, reused = run(file, out)
    assert reused == {"base", "cramped"}
    assert study.result("longer").vehicle_runs.seats.max() == 30


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run(write_study(folder, {}, "noise_runs = 0\nparams.cost.wait = 2"), folder / "out")
    return folder


def test_a_study_that_was_only_moved_is_reused(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    assert run(tmp_path / "study.toml", tmp_path / "out")[1] == {"base"}


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("demand.csv", "50.0", "51.0"),
        ("capacity.csv", "15", "16"),
        ("gtfs/stop_times.txt", "08:40:00", "08:41:00"),
        ("study.toml", "wait = 2", "wait = 3"),
        ("study.toml", "noise_runs = 0", "noise_runs = 1"),
        ("the program", "", ""),
    ],
)
def test_any_change_of_input_or_program_is_solved_again(finished, tmp_path, monkeypatch, file, old, new):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    if old:
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    else:
        monkeypatch.setattr(gs, "__version__", "99")
        monkeypatch.setattr(studying, "program", studying.program.__wrapped__)
    assert run(tmp_path / "study.toml", tmp_path / "out")[1] == set()


def test_a_killed_study_resumes_to_the_same_result(line_study, tmp_path):
    """Its process also shows that a local study needs no Dask."""
    file, whole = line_study
    script = f"""if True:
        import sys
        sys.modules["dask"] = sys.modules["distributed"] = None
        import gtfs_seat as gs

        def pause(step):
            if step.message == "cramped: measuring noise, 1 of 2":
                print("midway", flush=True)
                sys.stdin.read()

        gs.run_study({str(file)!r}, {str(tmp_path / "killed")!r}, progress=pause)
    """
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"midway"
    with pytest.raises(gs.InputError, match="no finished study"):
        gs.read_study(tmp_path / "killed")
    assert run(file, tmp_path / "killed")[1] == {"base", "longer", "often"}
    assert_same_study(tmp_path / "killed", whole)
    assert {path.suffix for path in whole.iterdir()} == {".gpkg", ".csv", ".json"}


def test_no_output_replaces_an_input(tmp_path):
    file = write_study(tmp_path, {})
    (tmp_path / "demand.csv").rename(tmp_path / "summary.csv")
    file.write_text(file.read_text().replace("demand.csv", "summary.csv"))
    with pytest.raises(gs.InputError, match="one of the inputs"):
        gs.run_study(file, tmp_path)
    assert (tmp_path / "summary.csv").read_text().startswith("origin")


def test_many_scenarios_get_a_line_each(town_study):
    names = [f"copy{number}" for number in range(7)]
    rows = town_study.figures.query("scenario == 'often'")
    figures = pd.concat([rows.assign(scenario=name, verdict="within noise") for name in names])
    many = replace(town_study, names=names, figures=figures, notes=dict.fromkeys(names, []))
    lines = [line for line in many.summary().splitlines() if "copy" in line]
    assert [line.count("~") for line in lines] == [4] * 7


def test_denied_boardings_have_their_range_among_the_solutions(line_study):
    stops = gs.read_result(line_study[1] / "base.gpkg").stops
    assert ((stops.denied_low <= stops.denied) & (stops.denied <= stops.denied_high)).all()
    assert (stops.denied_low < stops.denied_high).any()


@pytest.mark.parametrize(
    "low, high, verdict",
    [(60, 70, "better"), (70, 90, "within noise"), (130, 140, "worse"), (None, None, "")],
)
def test_a_change_in_denied_boardings_counts_only_beyond_both_ranges(line_study, low, high, verdict):
    result = gs.read_result(line_study[1] / "base.gpkg")
    base = replace(result, stops=result.stops.assign(denied=100.0, denied_low=80.0, denied_high=120.0))
    scenario = replace(result, stops=result.stops.assign(denied=low or 0.0, denied_low=low, denied_high=high))
    assert set(gs.compare(base, scenario).stops_diff.denied_verdict) == {verdict}
