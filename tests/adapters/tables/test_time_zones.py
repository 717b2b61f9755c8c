import datetime

import pandas as pd
import pytest

from gtfs_seat.adapters.tables.columns import DEMAND
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.model.errors import InputError

DAY = datetime.date(2026, 4, 15)


def read(cell, column="departure_time", **options):
    """Berlin is two hours ahead of UTC in April."""
    reader = Reader(timezone="Europe/Berlin", date=DAY, **options)
    table = reader.read(pd.DataFrame({"origin": ["A"], "destination": ["B"], column: [cell]}), DEMAND)
    return table.cells.drop(columns=["origin", "destination"]).iat[0, 0]


@pytest.mark.parametrize(
    "cell",
    [
        pd.Timestamp("2026-04-15 06:00", tz="UTC"),
        pd.Timestamp("2026-04-14 23:00", tz="America/Los_Angeles"),
        "2026-04-15T06:00:00.000Z",
        "2026-04-15T02:00-04:00",
        "2026-04-15 02:00:00-0400",
        "2026-04-15 11:30:00+05:30",
        "2026/04/15 06:00:00+00",
        "15.04.2026 6:00 AM UTC",
        "2026-04-15 07:00 GMT+1",
        "2026-04-15 08:00:00 CEST",
        "2026-04-15 07:00:00 Europe/London",
        "2026-04-15T08:00:00+02:00[Europe/Berlin]",
    ],
)
def test_a_stamp_in_any_zone_is_moved_to_the_feeds_clock(cell):
    assert read(cell) == "2026-04-15 08:00:00"


def test_a_time_without_a_date_takes_the_offset_of_the_service_day():
    assert read("06:00Z") == read(datetime.time(6, tzinfo=datetime.UTC)) == "08:00:00"
    assert read("06:00", "time (UTC)", columns={"time": "time (UTC)"}) == "08:00:00"
    with pytest.raises(InputError, match="time zone"):
        read("6", "hour_utc", columns={"hour": "hour_utc"})


@pytest.mark.parametrize(
    "cell", ["07:00-09:00", "07:00:00-09:00:00", "7:00 AM", "2026-04-15 06:00", "7:00 Uhr"]
)
def test_what_has_no_zone_stays(cell):
    assert read(cell) == cell


def test_a_date_stored_as_midnight_keeps_its_day():
    assert read("2026-04-15 00:00:00+09:00", "date") == "2026-04-15"


@pytest.mark.parametrize("cell", ["2026-04-15 06:00 CST", "2026-04-15 06:00 Mars/Base", "03/04/2026 06:00Z"])
def test_an_unclear_zone_or_date_is_refused(cell):
    with pytest.raises(InputError, match="line 2, column departure_time: the time zone or the date"):
        read(cell)


def test_parquet_in_utc_is_assigned_at_the_local_time_also_after_midnight(case):
    case.with_feed()
    agency = case.feed / "agency.txt"
    agency.write_text("agency_name,agency_url,agency_timezone\nTown,https://example.org,Europe/Berlin\n")
    stamps = pd.to_datetime(["2026-04-15 06:00", "2026-04-15 22:30"], utc=True)
    trips = pd.DataFrame({"person_id": [1, 2], "origin": "A", "destination": "C", "departure_time": stamps})
    assert [row[4] for row in case.rows(trips.to_parquet(), date=DAY)] == [8, 24.5]
