"""The search against answers known on paper, and against trying everything."""

import tomllib
from itertools import product

import numpy as np
import pytest
from typer.testing import CliRunner

import gtfs_seat as gs
from gtfs_seat.assignment import solve
from gtfs_seat.cli.app import app
from gtfs_seat.model.clock import short_clock
from gtfs_seat.network.fleet import least_fleet
from gtfs_seat.workflows.optimise import optimise
from tests.feeds import DATE, write_gtfs
from tests.studies.toys import demand_table, times

QUICK = ["solver.sample_size=4000", "time.horizon=90"]


def at(minutes):
    return short_clock((420 + minutes) * 60)


def runs(route, stops, minutes, starts):
    """Runs that leave at these minutes after 07:00, and take so many from each stop to the next."""
    return {
        f"{route}/{stops}{start}": ", ".join(
            f"{stop} {at(start + n * minutes)}" for n, stop in enumerate(stops)
        )
        for start in starts
    }


def shuttle(route, stops, minutes, headway, last=240):
    starts = range(0, last + 1, headway)
    return runs(route, stops, minutes, starts) | runs(route, stops[::-1], minutes, starts)


def study_of(folder, trips, demand, options, capacity="seats,standing\n500,500\n", top=None, **feed):
    write_gtfs(folder / "gtfs", trips, **feed)
    demand_table(*demand).to_csv(folder / "demand.csv", index=False)
    (folder / "capacity.csv").write_text(capacity)
    files = {"feed": folder / "gtfs", "demand": folder / "demand.csv", "capacity": folder / "capacity.csv"}
    return files | {"date": DATE, "noise_runs": 0, "set": QUICK, "optimise": options} | (top or {})


def best(folder, *args, **keywords):
    proposal = optimise(study_of(folder, *args, **keywords), folder / "out", threads=1)
    return proposal, gs.load_scenario(folder / "out" / "proposal.toml", "best")


def leaving(problem, stop):
    """Minutes after 07:00."""
    starts = (run.split(", ")[0].split() for run in times(problem))
    return np.array([int(time[:2]) * 60 + int(time[3:]) - 420 for first, time in starts if first == stop])


TWO_ROUTES = shuttle("1", "AB", 60, 12) | shuttle("2", "CD", 60, 15)
FOUR_TO_ONE = ["A B 800 07:00 11:00", "B A 800 07:00 11:00", "C D 200 07:00 11:00", "D C 200 07:00 11:00"]
TURNING_UP = {"params": {"cost": {"planning": 100}}}


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    folder = tmp_path_factory.mktemp("split")
    # Today, route 1 needs 10 vehicles and route 2 needs 8.
    study = study_of(folder, TWO_ROUTES, FOUR_TO_ONE, {"change": "headways"}, top=TURNING_UP)
    return study, optimise(study, folder / "out", threads=1)


def test_a_fleet_is_split_by_the_square_root_of_the_riders(split):
    """Four times the riders get twice the vehicles: 12 and 6, each with a round trip of two hours."""
    _, proposal = split
    problem = gs.load_scenario(proposal.folder / "proposal.toml", "best")
    assert [np.median(np.diff(leaving(problem, stop))) for stop in "ABCD"] == [10, 10, 20, 20]
    assert least_fleet(problem.timetable).fleet.tolist() == [12, 6]
    assert all(leaving(problem, stop)[[0, -1]].tolist() == [0, 240] for stop in "ABCD")
    assert proposal.gain_hours > proposal.noise_hours and proposal.finished


def test_more_vehicles_buy_more_and_the_report_draws_it(split, tmp_path):
    _, proposal = split
    curve = proposal.fleet_curve
    assert curve.fleet_limit.tolist() == [16, 17, 18, 19, 20] and (curve.fleet <= curve.fleet_limit).all()
    assert (np.diff(curve.gain_hours) >= 0).all() and curve.gain_hours[4] > curve.gain_hours[2]
    assert gs.load_scenario(proposal.folder / "other-fleets.toml", "fleet-20").facts["edit.1"]
    gs.write_report(proposal.folder, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "What each further vehicle buys" in page and proposal.gains.change[0] in page


def test_any_edit_can_be_struck_out(split):
    study, proposal = split
    written = tomllib.loads((proposal.folder / "proposal.toml").read_text())
    assert written["scenario"][0]["edits"] == proposal.proposed and written["feed"] == "../gtfs"
    base = gs.load_scenario(study)
    for struck in proposal.proposed:
        assert times(gs.edit(base, *(edit for edit in proposal.proposed if edit != struck))) != times(base)


FEEDER = runs("T", "BC", 20, range(20, 231, 30)) | runs("F", "AB", 10, [-15, *range(25, 176, 30), 215])


@pytest.fixture
def feeder(tmp_path):
    options = {"change": "departures", "route_id": "F"}
    return study_of(tmp_path, FEEDER, ["A C 120 07:15 10:00"], options)


def test_a_feeder_meets_its_train(feeder, tmp_path):
    """Trains leave at :20 and :50. The bus takes 10 minutes, and the change one."""
    proposal = optimise(feeder, tmp_path / "out", threads=1)
    starts = leaving(gs.edit(gs.load_scenario(feeder), *proposal.proposed), "A")
    assert starts.tolist() == [-15, 39, 69, 99, 129, 159, 189, 215]
    assert proposal.figures.set_index("figure").verdict["cost_hours"] == "better"


def test_a_stopped_search_goes_on_to_the_same_proposal(feeder, tmp_path):
    def stop_after_a_round(step):
        if step.message.startswith("Checking"):
            raise KeyboardInterrupt

    whole = optimise(feeder, tmp_path / "whole", threads=1)
    hurried = optimise(
        feeder | {"optimise": feeder["optimise"] | {"max_minutes": 1e-6}}, tmp_path / "out", threads=1
    )
    assert not hurried.finished and "time limit" in hurried.summary()
    with pytest.raises(KeyboardInterrupt):
        optimise(feeder, tmp_path / "out", threads=1, progress=stop_after_a_round)
    said = []
    again = optimise(feeder, tmp_path / "out", threads=1, progress=lambda step: said.append(step.message))
    assert again.proposed == whole.proposed and again.gain_hours == whole.gain_hours
    assert "Solving today's timetable" not in said


def test_a_cluster_gives_the_same_proposal(feeder, tmp_path):
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    quiet["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, scheduler_port=0, **quiet) as cluster:
        there = optimise(feeder, tmp_path / "there", scheduler=cluster.scheduler_address, threads=1)
    here = optimise(feeder, tmp_path / "here", threads=1)
    assert here.proposed
    for file in ("proposal.toml", "gains.csv", "summary.csv"):
        assert (here.folder / file).read_bytes() == (there.folder / file).read_bytes()


TRUNK = runs("1", "XAB", 10, range(-40, 221, 20)) | runs("2", "YAB", 10, range(-38, 223, 20))


def test_two_routes_alternate_on_their_trunk(tmp_path):
    _, problem = best(tmp_path, TRUNK, ["A B 600 07:00 10:00"], {"change": "departures", "route_id": "2"})
    passing = np.sort(np.r_[leaving(problem, "X"), leaving(problem, "Y")])
    assert set(np.diff(passing[(passing > 0) & (passing < 160)])) == {10}


def test_trains_keep_their_distance(tmp_path):
    """Riders on route 2 change to route 1, so it would gain by running just ahead."""
    trips = runs("1", "ABC", 10, range(-40, 221, 20)) | runs("2", "XAB", 10, range(-40, 221, 20))
    options = {"change": "departures", "route_id": "2", "min_gap": 4}
    _, problem = best(tmp_path, trips, ["X C 600 07:00 10:00"], options)
    assert leaving(problem, "X")[4:8].tolist() == [46, 66, 86, 106]


def test_an_extra_run_moves_to_the_peak_and_the_regular_ones_stay(tmp_path):
    """Runs leave every 20 minutes, and a short one at 07:30. It would halve the wait of the 08:20 rush."""
    regular = range(-20, 221, 20)
    trips = runs("1", "ABC", 10, regular) | runs("1", "AB", 10, [30])
    demand = ["A B 100 07:00 09:00", "A B 200 08:20 08:40", "A C 20 07:00 09:00"]
    options = {"change": "departures", "clock_face": True, "fleet": 9}
    proposal, problem = best(tmp_path, trips, demand, options, top=TURNING_UP)
    assert leaving(problem, "A").tolist() == sorted([*regular, 90])
    assert proposal.proposed == [{"kind": "shift", "route_id": "1", "trip_id": "1/AB30", "minutes": 60}]
    assert proposal.gains.estimated_gain_hours[0] == pytest.approx(proposal.gain_hours, rel=0.2)


def test_with_hours_to_spare_an_extra_run_is_copied(tmp_path):
    """There are two rushes, and ten more minutes of running."""
    regular = range(-20, 221, 20)
    trips = runs("1", "ABC", 10, regular) | runs("1", "AB", 10, [30])
    demand = ["A B 200 07:20 07:40", "A B 200 08:20 08:40", "A C 60 07:00 09:00"]
    options = {"min_headway": 10, "max_headway": 20, "clock_face": True, "fleet": 9, "vehicle_hours": 4.67}
    proposal, problem = best(tmp_path, trips, demand, options, top=TURNING_UP)
    assert leaving(problem, "A").tolist() == sorted([*regular, 30, 90])
    assert proposal.gains.change.tolist() == ["Add 1 run like trip 1/AB30, leaving at 08:30."]


def test_the_long_vehicle_works_the_crowded_run(tmp_path):
    capacity = "trip_id,vehicle,seats,standing\nR/AB0,long,80,80\nR/AB20,short,30,60\n"
    demand = ["A B 10 07:00", "A B 80 07:20"]
    proposal, problem = best(tmp_path, runs("R", "AB", 40, [0, 20]), demand, {"change": "vehicles"}, capacity)
    assert problem.timetable.runs.set_index("run_id").vehicle.to_dict() == {
        "R/AB0": "short",
        "R/AB20": "long",
    }
    assert proposal.figures.set_index("figure").value["standing_hours"] == 0


def test_a_timetable_that_cannot_be_bettered_stays(tmp_path):
    demand = ["A B 300 07:30 10:30", "B A 300 07:30 10:30"]
    proposal, _ = best(tmp_path, shuttle("1", "AB", 30, 10), demand, {})
    assert proposal.proposed == [] and proposal.names == ["best"]
    assert "no change is proposed" in proposal.summary()
    assert proposal.fleet_curve.fleet_limit.tolist()[-3:] == [6, 7, 8]


def test_hours_without_demand_and_limits_on_headway_are_kept(tmp_path):
    demand = ["A B 2000 08:00 10:00", "C D 10 08:00 10:00"]
    options = {"change": "headways", "max_headway": 25, "clock_face": True, "fleet": 22}
    _, problem = best(tmp_path, TWO_ROUTES, demand, options)
    for stop, headway, proposed in zip("ABCD", (12, 12, 15, 15), (10, 10, 20, 20), strict=True):
        starts, old = leaving(problem, stop), np.arange(0, 241, headway)
        inside = (starts >= 60) & (starts < 180)
        assert starts[~inside].tolist() == old[(old < 60) | (old >= 180)].tolist()
        assert set(np.diff(starts[inside])) == {proposed} and np.diff(starts).max() <= 25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": 3, "max_headway": 15}, "no timetable within the limits (fleet = 3, max_headway = 15)"),
        ({"vehicle_hours": 1, "change": "departures"}, "and vehicle_hours is 1.00"),
        ({"min_headway": 8, "max_headway": 9, "clock_face": True}, "no clock-face headway lies between"),
        ({"route_id": "7"}, 'has route_id "7"'),
        ({"change": ["headway"]}, "must be 'headways', 'departures' or 'vehicles'"),
        ({"flet": 3}, 'Did you mean "fleet"'),
    ],
)
def test_limits_that_cannot_be_met_are_named(tmp_path, options, message):
    study = study_of(tmp_path, shuttle("1", "AB", 30, 15, last=90), ["A B 50 07:00 08:00"], options)
    with pytest.raises(gs.InputError) as error:
        optimise(study, tmp_path / "out", threads=1)
    assert message in str(error.value) and error.value.issues[0].code


def test_the_command(tmp_path):
    study_of(tmp_path, FEEDER, ["A C 120 07:15 10:00"], {})
    top = f'feed = "gtfs"\ndemand = "demand.csv"\ncapacity = "capacity.csv"\ndate = {DATE}\nnoise_runs = 0\n'
    (tmp_path / "s.toml").write_text(f'{top}[optimise]\nchange = ["departures"]\nlayover = 2\n')
    printed = CliRunner().invoke(app, ["optimise", str(tmp_path / "s.toml"), "--threads", "1"]).output
    assert "The best timetable found has" in printed and "optimal" not in printed
    assert "a layover of at least 2 minutes" in gs.read_study(tmp_path / "s-proposal").assumptions[0]


def gains_beside_trying_everything(folder, seed, routes):
    """The hours that the search gains, and the most that any even headway at any minute gains.

    Two routes share a trunk, with random riders and too few seats. Each route has its own end of the line.
    """
    random = np.random.default_rng(seed)
    trips = runs("1", "XAB", 8, range(-48, 170, 12))
    trips |= runs("2", "YABC", 7, range(int(random.integers(12)) - 48, 170, 12))
    demand = [
        f"{pair} {random.integers(20, 200)} 07:00 09:00" for pair in ("X B", "A B", "Y C", "X C", "A C")
    ]
    hours = {"from": "07:00", "to": "08:48"}
    options = {"route_id": routes, "min_headway": 8, "max_headway": 16, "clock_face": True, **hours}
    study = study_of(folder, trips, demand, options, "seats,standing\n25,60\n")
    base = gs.load_scenario(study)

    def cost(problem):
        return solve(problem, threads=1).flows.demand.total_cost.sum() / 60

    def needs(problem):
        return least_fleet(problem.timetable)[["fleet", "vehicle_hours"]].sum().round(6)

    def choices(route):
        for headway, minute in ((each, minute) for each in (10, 12, 15) for minute in range(each)):
            keys = {"kind": "headway", "route_id": route, "minutes": headway, "first": at(minute), **hours}
            gaps = np.diff(leaving(gs.edit(base, keys), {"1": "X", "2": "Y"}[route]))
            if gaps.min() >= 8 and gaps.max() <= 16:
                yield keys

    others, today = (gs.edit(base, *edits) for edits in product(*map(choices, routes))), needs(base)
    least = min(cost(other) for other in others if (needs(other) <= today).all())
    return optimise(study, folder / "out", threads=1).gain_hours, cost(base) - least


def test_the_search_gains_nine_tenths_of_what_trying_everything_gains(tmp_path):
    """Here both routes must move together. benchmarks/optimise.py does this for more seeds."""
    found, most = gains_beside_trying_everything(tmp_path, 1, ["1", "2"])
    assert found >= 0.9 * most > 0
