from itertools import count

import pytest

import gtfs_seat as gs
from tests.studies.toys import SCENARIOS, TOWN_INPUTS, toy, write_study


@pytest.fixture
def make(tmp_path):
    """Makes a problem from trips written as for `write_gtfs`."""
    folders = (tmp_path / f"feed{number}" for number in count())
    return lambda trips, *args, **keywords: toy(next(folders), trips, *args, **keywords)


@pytest.fixture(scope="session")
def line_study(tmp_path_factory):
    """A study's file, and the folder of its undisturbed local run. The first and last scenario start warm."""
    folder = tmp_path_factory.mktemp("line")
    scenarios = {name: SCENARIOS[name] for name in ("longer", "often", "cramped")}
    file = write_study(folder, scenarios, "noise_runs = 1")
    return file, gs.run_study(file, folder / "out", threads=1).folder


@pytest.fixture(scope="session")
def town_study(tmp_path_factory):
    """The demo town with one busier rail line, and one scenario that changes nothing."""
    headway = {"kind": "headway", "route_id": "R", "from": "07:00", "to": "09:00", "minutes": 10}
    study = TOWN_INPUTS | {"scenario": [{"name": "nothing"}, {"name": "often", "edits": [headway]}]}
    return gs.run_study(study, tmp_path_factory.mktemp("town"))
