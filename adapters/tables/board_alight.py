"""A result as GTFS-ride's board_alight.txt."""

import datetime
import json
import os

import numpy as np
import pandas as pd

from gtfs_seat.adapters.files import replacing
from gtfs_seat.adapters.gtfs.calendar import on_own_days
from gtfs_seat.adapters.gtfs.read import ROUTE_TIMEZONES
from gtfs_seat.model.clock import clock
from gtfs_seat.model.timetable import service_day
from gtfs_seat.results import Result

_COUNTS, _DEPARTING, _MODEL_ESTIMATE = 0, 1, 3
# Its multiples spread evenly between 0 and 1.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def write_board_alight(result: Result, path: str | os.PathLike[str]) -> None:
    """Write whole boardings, alightings and loads at each stop of the runs in the demand's hours."""
    facts = result.facts
    other_zones = json.loads(facts.get(ROUTE_TIMEZONES, "{}"))
    table = board_alight(result.trip_segments, result.date, facts["timezone"], other_zones)
    with replacing(path) as draft:
        table.to_csv(draft, index=False, encoding="utf-8", lineterminator="\n")


def board_alight(
    segments: pd.DataFrame,
    date: datetime.date,
    timezone: str = "UTC",
    other_zones: dict[str, list[str]] | None = None,
) -> pd.DataFrame:
    """Along each run, the load is the one before plus boardings less alightings, and ends at zero.

    Times are as each run's own feed gives them. `other_zones` lists the routes of each other time zone.
    """
    segments = segments[segments.groupby("run_id")["counted"].transform("any")].reset_index(drop=True)
    run_id = segments["run_id"]
    first, last = (run_id != run_id.shift()).to_numpy(), (run_id != run_id.shift(-1)).to_numpy()
    load, staying = _whole_riders(segments, first)
    service_date, shift = _own_clocks(segments, date, timezone, other_zones or {})
    leaving = pd.DataFrame(
        {
            "trip_id": segments["trip_id"],
            "stop_id": segments["from_stop_id"],
            "stop_sequence": segments["stop_sequence"],
            "record_use": _COUNTS,
            "boardings": load - staying,
            "alightings": np.where(first, 0, np.roll(load, 1)) - staying,
            "load_count": load,
            "load_type": _DEPARTING,
            "arrival": np.where(
                first, segments["departure_seconds"], np.roll(segments["arrival_seconds"], 1)
            ),
            "departure": segments["departure_seconds"],
            "service_date": service_date,
            "shift": shift,
        }
    )
    ending = leaving.assign(
        stop_id=segments["to_stop_id"],
        stop_sequence=segments["to_stop_sequence"],
        boardings=0,
        alightings=load,
        load_count=0,
        arrival=segments["arrival_seconds"],
        departure=segments["arrival_seconds"],
    )[last]
    calls = pd.concat([leaving, ending]).sort_index(kind="stable").reset_index(drop=True)
    shift = calls.pop("shift")
    for name in ("arrival", "departure"):
        seconds = calls.pop(name) + shift
        calls[f"service_{name}_time"] = seconds.map({each: clock(each) for each in seconds.unique().tolist()})
    return calls.assign(source=_MODEL_ESTIMATE)


def _own_clocks(
    segments: pd.DataFrame, date: datetime.date, timezone: str, other_zones: dict[str, list[str]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's service date, and the seconds that put its times on that day's clock in its own feed."""
    ago = -service_day(segments["run_id"])
    earliest = segments.groupby("run_id")["departure_seconds"].transform("min").to_numpy()
    _, dates, shift = on_own_days(ago, earliest, date, timezone, timezone)
    for zone, routes in other_zones.items():
        own = segments["route_id"].isin(routes).to_numpy()
        _, dates[own], shift[own] = on_own_days(ago[own], earliest[own], date, timezone, zone)
    return dates, shift


def _whole_riders(segments: pd.DataFrame, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The load on each segment, and the part of it that was on board before its first stop.

    Each run rounds up from a threshold of its own, so that small flows keep their total over many runs.
    """
    offset = np.clip((0.5 + (np.cumsum(first) - 1) * _GOLDEN_RATIO) % 1, 0.001, 0.999)
    exact = segments["load"].to_numpy()
    places = np.floor((segments["seats"] + segments["standing_places"]).to_numpy() + 1e-9)
    load = np.minimum(np.floor(exact + offset), places).astype(np.int64)
    staying = np.floor(exact - segments["boardings"].to_numpy() + offset).astype(np.int64)
    return load, np.where(first, 0, np.clip(staying, 0, np.minimum(load, np.roll(load, 1))))
