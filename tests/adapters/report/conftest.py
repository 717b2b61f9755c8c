from itertools import count

import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.cli import main
from gtfs_seat.results import build_result
from tests.browser import NO_CHROMIUM, chromium, find_chromium
from tests.feeds import DATE, write_gtfs
from tests.needs import missing
from tests.results.example import MARKUP, example_flows

DEMAND = ["origin", "destination", "trips", "depart_from", "depart_to"]


@pytest.fixture(scope="module")
def example():
    return build_result(example_flows())


@pytest.fixture
def assigned(tmp_path):
    """Assigns rows of `DEMAND` to trips written as for `write_gtfs`."""
    folders = (tmp_path / f"feed{number}" for number in count())

    def assign(trips, demand, seats=10, standing=10, **feed):
        return gs.assign(
            write_gtfs(next(folders), trips, **feed),
            demand=pd.DataFrame(demand, columns=DEMAND),
            capacity=pd.DataFrame({"seats": [seats], "standing": [standing]}),
            date=DATE,
        )

    return assign


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """30 riders have one bus of 10 seats, for 30 minutes and 1 km. 5 more have their own 6-minute bus."""
    folder = tmp_path_factory.mktemp("study")
    trips = {"R/1": "A 08:00, B 08:30", "S/1": "C 08:00, D 08:06"}
    write_gtfs(folder / "gtfs", trips, stops={"A": {"at": 0, "stop_name": MARKUP}})
    (folder / "demand.csv").write_text(",".join(DEMAND) + "\nA,B,30,07:55,08:00\nC,D,5,07:55,08:00\n")
    (folder / "capacity.csv").write_text("seats,standing\n10,30\n")
    edits = {
        "bigger": [{"kind": "vehicle", "route_id": "R", "seats": 25, "standing": 30}],
        "nothing": [],
        "cut": [{"kind": "cancel", "route_id": "S"}],
    }
    inputs = {name: str(folder / f"{name}.csv") for name in ("demand", "capacity")}
    # In the paper's model, any time in the window is free. The tests expect its exact equilibrium.
    inputs["params"] = {"time": {"slice": 0}, "solver": {"gap": 1e-5}}
    scenarios = [{"name": name, "edits": each} for name, each in edits.items()]
    return gs.run_study(
        {"feed": str(folder / "gtfs"), "date": DATE, **inputs, "scenario": scenarios}, folder / "out"
    )


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with pytest.raises(SystemExit, match="^0$"):
        main(["demo", "--out", str(folder)])
    return folder


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        missing(NO_CHROMIUM)
    with chromium() as running:
        yield running
