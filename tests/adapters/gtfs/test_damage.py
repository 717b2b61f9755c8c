"""A damaged feed gives a sound timetable or a clear error, and never loses a trip without a word."""

import random
import shutil

import numpy as np
import pytest

from gtfs_seat.adapters.gtfs import write_feed
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Walk
from gtfs_seat.network.changes import changes
from gtfs_seat.network.geometry import segment_lines
from tests.adapters.gtfs.reading import TRANSFERS, joins, read, schedule
from tests.feeds import DATE, every_segment, write_gtfs

TRIPS = {
    "red/1": "A 08:00, B, P1 08:20",
    "blue/1": "P1 08:22, D 08:30 pickup_type=1, E 08:40",
    "blue/f": "P2 00:00, D 00:10",
    "red/night": "A 23:50, B 24:10",
}
ODD_CELLS = [
    "",
    " ",
    "NA",
    "-1",
    "0",
    "1",
    "2",
    "4",
    "1e99",
    "1.5",
    "99999999999999999999",
    "nan",
    "inf",
    "٣",
]
ODD_CELLS += ['"', "a,b", "{x}", "S", "P1", "red/1", "red", "25:61:00", "239:00:00", "00010101", "99991231"]
FARES = (
    {
        "fare_attributes": "fare_id,price,currency_type,transfers\nf,2,EUR,0\ng,3,EUR,1\n",
        "fare_rules": "fare_id,route_id,origin_id,contains_id\nf,red,z,\ng,,,z\n",
    },
    {
        "fare_products": "fare_product_id,amount,currency,rider_category_id\nf,2,EUR,\ng,3,EUR,all\n",
        "fare_leg_rules": "fare_product_id,from_area_id,to_timeframe_group_id\nf,z,day\ng,,\n",
        "rider_categories": "rider_category_id,is_default_fare_category\nall,1\n",
        "stop_areas": "area_id,stop_id\nz,S\nz,A\n",
        "timeframes": "timeframe_group_id,start_time,end_time,service_id\nday,00:00:00,24:00:00,daily\n",
    },
)


def whole_feed(folder, rng):
    platform = {"at": 2000, "parent_station": "S", "zone_id": "z"}
    return write_gtfs(
        folder,
        TRIPS,
        stops={"S": {"at": 2000, "location_type": 1}, "P1": platform, "P2": platform},
        trip_fields={"red/1": {"shape_id": "s", "block_id": "b"}, "blue/1": {"block_id": "b"}},
        shapes={"s": [(0, 0), (900, 40), (2000, 0)]},
        calendar_dates="service_id,date,exception_type\ndaily,20260101,2\n",
        frequencies="trip_id,start_time,end_time,headway_secs\nblue/f,08:00:00,08:30:00,900\n",
        transfers=TRANSFERS + "S,S,2,120,red,,,\nP1,P2,1,,,,red/1,blue/f\n,,4,,,,blue/1,red/night\n",
        pathways="from_stop_id,to_stop_id,pathway_mode,is_bidirectional,length\nP1,P2,1,1,80\n",
        **rng.choice(FARES),
    )


def damage(path, rng):
    lines = [line.split(",") for line in path.read_text("utf-8", "replace").splitlines()] or [[""]]
    row = rng.randrange(len(lines))
    place = rng.randrange(len(lines[row]))
    kind = rng.choice(
        ["cell"] * 6 + ["column", "repeat", "lose row", "lose cell", "shuffle", "cut", "byte", "file"]
    )
    if kind == "cell":
        lines[row or -1][place % len(lines[row or -1])] = rng.choice(ODD_CELLS)
    elif kind == "column":
        value = rng.choice(ODD_CELLS)
        lines[1:] = [[*cells[:place], value, *cells[place + 1 :]] for cells in lines[1:]]
    elif kind == "repeat":
        lines.append(lines[row])
    elif kind == "lose row":
        del lines[row]
    elif kind == "lose cell":
        del lines[row][place]
    elif kind == "shuffle":
        lines[1:] = rng.sample(lines[1:], len(lines) - 1)
    data = "\n".join(map(",".join, lines)).encode()
    at = rng.randrange(len(data) + 1)
    path.write_bytes({"cut": data[:at], "byte": data[:at] + rng.randbytes(1) + data[at:]}.get(kind, data))
    if kind == "file":
        path.unlink()


def attempt(feed, date=DATE):
    try:
        return read(feed, date, fares=True)
    except InputError as error:
        assert any(issue.severity == "error" for issue in error.issues)
        assert all(len(issue.message) < 700 for issue in error.issues)
        return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(70))
def test_damaged_tables(tmp_path, seed):
    rng = random.Random(seed)
    folder = whole_feed(tmp_path / "feed", rng)
    for _ in range(rng.randint(1, 3)):
        damage(rng.choice(sorted(folder.iterdir())), rng)
    found = attempt(folder, rng.choice([DATE, None]))
    if found is None:
        return
    timetable = found.timetable
    if set(timetable.runs["trip_id"]) != set(TRIPS):
        assert any(issue.severity == "warning" and "fare" not in issue.file for issue in found.issues)
    call = every_segment(timetable)
    assert np.isfinite(segment_lines(timetable, call).metres).all()
    assert np.isfinite(changes(timetable, Walk(), call).link_minutes).all()
    write_feed(timetable, tmp_path / "out.zip")
    again = read(tmp_path / "out.zip", timetable.date).timetable
    assert (schedule(again), joins(again)) == (schedule(timetable), joins(timetable))


@pytest.mark.parametrize("seed", range(25))
def test_a_damaged_zip_is_read_as_it_was_or_says_otherwise(tmp_path, seed):
    rng = random.Random(seed)
    folder = write_gtfs(tmp_path / "feed", TRIPS)
    path = tmp_path / shutil.make_archive(folder, "zip", folder)
    data = bytearray(path.read_bytes())
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    path.write_bytes(data)
    found = attempt(path)
    assert found is None or schedule(found.timetable) == schedule(read(folder).timetable)
