import pytest

import gtfs_seat as gs
from tests.studies.toys import SCENARIOS, TOWN_INPUTS, toy, write_study


@pytest.fixture(scope="session")
def make(tmp_path_factory):
    """Makes a problem from trips written as for `write_gtfs`."""
    return lambda *args, **keywords: toy(tmp_path_factory.mktemp("toy") / "gtfs", *args, **keywords)


@pytest.fixture(scope="session")
def line_study(tmp_path_factory):
    """A study's file, and the folder of its undisturbed local run."""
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
