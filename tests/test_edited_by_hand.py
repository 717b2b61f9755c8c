from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from tests.feeds import DATE, write_gtfs
from tests.manual import DOCS, blocks, page

TRIPS = {
    "red/1": "A 07:00, B 07:10, C 07:20",
    "red/2": "A 07:30, B 07:40, C 07:50",
    "blue/1": "B 07:15, D 07:30, E 07:40",
}
DEMAND = pd.DataFrame(
    {
        "origin": ["A", "A", "B"],
        "destination": ["C", "D", "nowhere"],
        "trips": [10, 5, 1],
        "departure_time": "07:00",
    }
)
LOADS = {("red/1", "A", "B"): 15, ("red/1", "B", "C"): 10, ("blue/1", "B", "D"): 5}


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return gs.load_problem(
        write_gtfs(tmp_path_factory.mktemp("feed") / "gtfs", TRIPS), demand=DEMAND, date=DATE
    )


def with_tables(problem, **tables):
    return replace(problem, timetable=replace(problem.timetable, **tables))


def loads(problem):
    segments = gs.assign(problem, threads=1).trip_segments.query("load > 0")
    runs = problem.timetable.runs.set_index("run_id")
    segments = segments.assign(trip_id=segments["run_id"].map(runs["trip_id"]))
    return segments.set_index(["trip_id", "from_stop_id", "to_stop_id"])["load"].round(6).to_dict()


def journeys(timetable):
    calls = timetable.calls
    stops = timetable.stops["stop_id"].to_numpy()[calls["stop"]]
    return pd.Series(stops).groupby(timetable.runs["trip_id"].to_numpy()[calls["run"]]).agg("".join).to_dict()


@pytest.mark.parametrize("rows", [[2, 1, 0], [1], [2, 0], [0, 0, 1], [2]])
def test_any_order_or_subset_of_the_demand(problem, rows):
    result = gs.assign(replace(problem, demand=problem.demand.iloc[rows]), threads=1)
    assert result.demand["destination"].tolist() == DEMAND["destination"].iloc[rows].tolist()
    assert result.demand["served"].tolist() == pytest.approx([[10, 5, 0][row] for row in rows])


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("names", [["runs"], ["stops"], ["calls"], ["routes"], ["runs", "stops", "routes"]])
def test_any_order_of_the_timetable(problem, names, reset):
    tables = {name: getattr(problem.timetable, name).iloc[::-1] for name in names}
    tables = {name: table.reset_index(drop=True) if reset else table for name, table in tables.items()}
    assert loads(with_tables(problem, **tables)) == LOADS


@pytest.mark.parametrize("seed", range(20))
def test_any_subset_of_runs_stops_and_calls_keeps_each_call_with_its_run_and_stop(problem, seed):
    old, chance = problem.timetable, np.random.default_rng(seed)
    runs, stops, calls = (
        table.sample(frac=0.8, random_state=chance) for table in (old.runs, old.stops, old.calls)
    )
    if seed % 2:
        runs, stops, calls = runs.reset_index(drop=True), stops.reset_index(drop=True), old.calls
    left = {(old.runs["trip_id"][call.run], old.stops["stop_id"][call.stop]) for call in calls.itertuples()}
    expected = {
        trip: "".join(stop for stop in path if (trip, stop) in left and stop in set(stops["stop_id"]))
        for trip, path in journeys(old).items()
        if trip in set(runs["trip_id"])
    }
    new = replace(old, runs=runs, stops=stops, calls=calls)
    assert journeys(new) == {trip: path for trip, path in expected.items() if len(path) > 1}
    assert set(new.runs["trip_id"]) == set(journeys(new))


def test_riders_take_the_next_run_when_theirs_is_taken_out(problem):
    runs = problem.timetable.runs
    assert loads(with_tables(problem, runs=runs[runs["trip_id"] != "red/1"])) == {
        ("red/2", "A", "B"): 10,
        ("red/2", "B", "C"): 10,
    }


def test_renamed_runs_keep_their_calls(problem):
    runs = problem.timetable.runs
    assert loads(with_tables(problem, runs=runs.assign(run_id=runs["run_id"] + "'s"))) == LOADS


def test_transfer_rules_follow_their_stops(problem):
    stops = problem.timetable.stops
    at_b = int(np.argmax(stops["stop_id"] == "B"))
    blank = dict.fromkeys(["from_route_id", "to_route_id", "from_trip_id", "to_trip_id"])
    no_change = pd.DataFrame([{"from_stop": at_b, "to_stop": at_b, "minutes": np.inf, "rank": 0} | blank])
    edited = with_tables(with_tables(problem, transfers=no_change), stops=stops.iloc[::-1])
    assert loads(edited) == {("red/1", "A", "B"): 10, ("red/1", "B", "C"): 10}


def test_other_types_are_converted_and_other_columns_kept(problem):
    demand = problem.demand.astype({"trips": int, "start": float, "arrive": int, "origin": "category"})
    edited = replace(problem, demand=demand.assign(group=None, note="mine"))
    pd.testing.assert_frame_equal(edited.demand, problem.demand.assign(note="mine"))


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("demand", {"trips": [1, -5, 1]}, "demand, column trips: -5 in row 1 must be a number of 0 or more"),
        ("demand", {"trips": np.nan}, "is missing. Give a value. Likewise in 2 more rows"),
        ("demand", {"trips": np.inf}, "inf in row 0 must be"),
        ("demand", {"start": "07:00"}, "'07:00' in row 0 is not a number"),
        ("demand", {"start": pd.Timedelta(hours=7)}, "is not a number"),
        ("demand", {"end": 0}, "column end: 0 in row 0 is before the start"),
        ("demand", {"end": 1.8e9}, "a time in seconds"),
        ("demand", {"arrive": "no"}, "is not true or false"),
        ("demand", {"origin": None}, "Give an id"),
        ("demand", {"late": -1.0}, "0 or more"),
        ("demand", {"planning": -1.0}, "0 or more"),
        ("runs", {"seats": -1.0}, "runs, column seats"),
        ("runs", {"run_id": "same"}, "'same' in row 1 is there twice"),
        ("runs", {"route_id": "green"}, "'green' in row 0 is not in routes"),
        ("stops", {"lat": 95.0}, "from -90 to 90"),
        ("calls", {"stop": -1}, "calls, column stop"),
        ("calls", {"stop": 0.5}, "not a whole number"),
        ("calls", {"run": 7}, "is no row of runs"),
        ("calls", {"departure": 0}, "is before its arrival"),
        ("calls", {"arrival": 0}, "before the run leaves its previous stop"),
    ],
)
def test_bad_values_are_named(problem, table, change, words):
    whole = problem if table == "demand" else problem.timetable
    with pytest.raises(gs.InputError, match=words):
        replace(whole, **{table: getattr(whole, table).assign(**change)})


def test_what_is_missing_is_named(problem):
    runs = problem.timetable.runs
    with pytest.raises(gs.InputError, match="demand: this lacks the column reason"):
        replace(problem, demand=problem.demand.drop(columns="reason"))
    with pytest.raises(gs.InputError, match="must be a DataFrame"):
        replace(problem, demand="demand.csv")
    with pytest.raises(gs.InputError, match="must be a Parameters"):
        replace(problem, parameters={"cost.wait": 3})
    with pytest.raises(gs.InputError, match="'extra' in row 0 has fewer than two calls"):
        with_tables(problem, runs=pd.concat([runs, runs.head(1).assign(run_id="extra")]))


def test_the_manuals_example(monkeypatch):
    monkeypatch.chdir(DOCS.parent / "sample_feeds" / "town")
    ((_, code),) = blocks(page("inputs"))
    exec(code, names := {})
    assert set(names["result"].trip_segments["route_id"]) == set(names["runs"]["route_id"]) - {"1"}
