"""Short ways to read a tiny feed and look at what came of it."""

import pytest

from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.timetable import COLUMNS, OPTIONAL_COLUMNS
from tests.feeds import DATE

LINE = {"t1": "A 08:00, B 08:10, C 08:20"}
TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,"
    "from_route_id,to_route_id,from_trip_id,to_trip_id\n"
)


def read(feed, date=DATE, **options):
    found = read_timetable(feed, date, **options)
    assert_sound(found.timetable)
    return found


def refusal(feed, date=DATE, **options):
    with pytest.raises(InputError) as caught:
        read_timetable(feed, date, **options)
    return caught.value


def only_error(feed, date=DATE, **options):
    (issue,) = [issue for issue in refusal(feed, date, **options).issues if issue.severity == "error"]
    return issue


def issue_with(found, words):
    (issue,) = [issue for issue in found.issues if words in issue.message]
    return issue


def schedule(timetable):
    """Each run, in the notation of `write_gtfs`."""
    runs = {}
    for call in timetable.calls.itertuples():
        times = dict.fromkeys(clock(time).removesuffix(":00") for time in (call.arrival, call.departure))
        text = f"{timetable.stops['stop_id'][call.stop]} {'-'.join(times)}"
        runs.setdefault(timetable.runs["run_id"][call.run], []).append(text)
    return {run: ", ".join(calls) for run, calls in runs.items()}


def joins(timetable):
    runs = timetable.runs[timetable.runs["continues_as"] != ""]
    return dict(zip(runs["run_id"], runs["continues_as"], strict=True))


def assert_sound(timetable):
    """All that the model promises of a timetable."""
    for name, columns in COLUMNS.items():
        table = getattr(timetable, name)
        optional = {key: kind for key, kind in OPTIONAL_COLUMNS.get(name, {}).items() if key in table}
        assert list(table.dtypes.astype(str).items()) == list((columns | optional).items())
        assert table.index.equals(type(table.index)(range(len(table))))
        assert not table.select_dtypes(exclude="float").isna().any(axis=None)
    stops, runs, calls, transfers = timetable.stops, timetable.runs, timetable.calls, timetable.transfers
    assert stops["stop_id"].is_unique and runs["run_id"].is_unique and timetable.routes["route_id"].is_unique
    assert stops["lon"].between(-180, 180).all() and stops["lat"].between(-90, 90).all()
    assert set(stops["parent_station"]) <= {"", *stops["stop_id"][stops["location_type"] == 1]}
    assert set(runs["route_id"]) <= set(timetable.routes["route_id"])
    assert set(runs["shape_id"]) <= {"", *timetable.shapes}
    onward = runs["continues_as"][runs["continues_as"] != ""]
    assert onward.is_unique and set(onward) <= set(runs["run_id"])
    for used in (calls["stop"], transfers["from_stop"], transfers["to_stop"]):
        assert (stops["location_type"][used.unique()] == 0).all()
    assert calls["run"].is_monotonic_increasing
    assert (calls["run"].value_counts().reindex(runs.index) >= 2).all()
    assert (calls["departure"] >= calls["arrival"]).all()
    assert not (calls["arrival"] < calls["departure"].shift())[calls["run"].duplicated()].any()
