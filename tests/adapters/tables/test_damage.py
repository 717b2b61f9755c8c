"""Damaged tables give a sound problem or an InputError, and nothing else."""

import random

import numpy as np
import pytest

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import COLUMNS
from gtfs_seat.network.places import place_links
from tests.adapters.tables import test_matrices, test_saved_forms

ROUNDS = 15
ZONES = "zone_id,lon,lat\nA,10,0\nC,10.018,0.001\n"
HOURS = "date,hour,origin,destination,trips,late\n2026-04-15,7,A,C,5,1\n2026-04-16,1,B,D,2.5,\n"
# The option, its content, and any other options.
SAMPLES = {
    "demand": ("demand", test_saved_forms.CLEAN, {}),
    "hours": ("demand", HOURS, {"window": "arrive"}),
    "wide": ("demand", "origin,destination,7-8,8-9\nA,C,5,2\nB,D,,1\n", {"window": "arrive"}),
    "matrix": ("demand", test_matrices.FORMS["totals and blanks"], test_matrices.MORNING),
    "omx": ("demand", test_matrices.FORMS["omx"], test_matrices.MORNING),
    **{form: ("demand", test_saved_forms.FORMS[form], {}) for form in ("stamps", "excel", "parquet", "gzip")},
    "capacity": (
        "capacity",
        "route_id,vehicle,from,to,seats,standing\n,v,,,5,6\nred,v,7:00,9:00,,\nblue,,,,1,2\n",
        {},
    ),
    "zones": ("zones", ZONES, {}),
    "shapes": ("zones", 'zone_id,wkt\nA,POINT (10 0)\nC,"POLYGON ((10 0, 10.1 0, 10.1 0.1, 10 0))"\n', {}),
    "connectors": (
        "connectors",
        "zone_id,stop_id,direction,minutes\nA,A,access,2\nC,C,,3\n",
        {"zones": ZONES},
    ),
    "fares": ("fares", "route_id,from_stop_id,to_stop_id,fare\nred,A,B,1.25\nblue,B,D,2\n", {}),
    "params": ("params", '[cost]\nwait = 2.5\n[seats]\nmodel = "equal"\n', {}),
}
SCRAPS = [
    *(bytes([byte]) for byte in b"\"',;\t\n\r .-:0\0\xff\xe9{"),
    *(
        text.encode()
        for text in ("", "nan", "inf", "1e999", "9" * 30, "-1", "Total", "24:00", "²", "٣", "=1", "1,234")
    ),
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        at, lines = chance.randrange(len(data) + 1), data.split(b"\n")
        line = chance.randrange(len(lines))
        cells = lines[line].split(b",")
        cells[chance.randrange(len(cells))] = chance.choice([*SCRAPS, *data.replace(b"\n", b",").split(b",")])
        data = chance.choice(
            [
                data[:at] + chance.choice(SCRAPS) + data[at:],
                data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :],
                data[:at] + data[at + chance.randint(1, 9) :],
                data[:at],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines, lines[line]]),
                *[b"\n".join([*lines[:line], b",".join(cells), *lines[line + 1 :]])] * 4,
            ]
        )
    return data


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_gives_a_sound_problem_or_a_clear_error(case, sample):
    option, content, others = SAMPLES[sample]
    path, chance = case.folder / "damaged", random.Random(sample)
    for _ in range(ROUNDS):
        path.write_bytes(damaged(content.encode() if isinstance(content, str) else content, chance))
        try:
            problem = case.load(**{option: path}, **others)
        except InputError as error:
            assert all(issue.file for issue in error.issues if issue.severity == "error"), error
            continue
        demand = problem.demand
        assert demand.dtypes.astype(str).to_dict() == COLUMNS["demand"]
        assert np.isfinite(demand["trips"]).all() and (demand["trips"] >= 0).all()
        assert ((demand["start"] >= 0) & (demand["start"] <= demand["end"])).all()
        places = {*problem.timetable.stops["stop_id"], *problem.zones["zone_id"]}
        assert (demand[["origin", "destination"]].isin(places).all(axis=1) == (demand["reason"] == "")).all()
        assert (problem.timetable.runs[["seats", "standing"]] >= 0).all(axis=None)
        assert np.isfinite(place_links(problem)["minutes"]).all()
        assert (problem.segment_fares["fare"] >= 0).all()
