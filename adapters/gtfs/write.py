"""A timetable as a GTFS feed for its one date, in which each run is a trip."""

import datetime
import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gtfs_seat.adapters.files import replacing
from gtfs_seat.adapters.gtfs.blocks import block_neighbours
from gtfs_seat.adapters.gtfs.calendar import ADDED, day_start
from gtfs_seat.adapters.gtfs.transfers import (
    FORBIDDEN,
    GET_OFF,
    MINIMUM_TIME,
    RECOMMENDED,
    SIDES,
    STAY_ON,
    TIMED,
    one_rule_each,
)
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.changes import SCOPE
from gtfs_seat.network.patterns import run_bounds

AGENCY = "1"
AGENCY_URL = "https://example.com/"  # GTFS requires one, and a timetable has none
ZIP_DATE = (2000, 1, 1, 0, 0, 0)  # fixed, so that the same timetable gives the same bytes


def write_feed(timetable: Timetable, path: str | os.PathLike[str]) -> None:
    """Write a GTFS zip that reads back as the same timetable, with each `run_id` as the `trip_id`.

    Capacities go in GTFS-ride's trip_capacity.txt. Fares are not written.
    """
    if Path(path).suffix.lower() != ".zip":
        raise InputError(
            "A feed is written as a zip file. End its name in .zip.", str(path), code="file_unwritable"
        )
    with replacing(Path(path)) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, table in _tables(timetable):
            if len(table):
                info = zipfile.ZipInfo(f"{name}.txt", ZIP_DATE)
                info.external_attr = 0o644 << 16
                archive.writestr(info, _csv(table), zipfile.ZIP_DEFLATED, compresslevel=3)


def _tables(timetable: Timetable) -> Iterator[tuple[str, pd.DataFrame]]:
    runs = _dated_runs(timetable)
    agency = {
        "agency_id": AGENCY,
        "agency_name": timetable.agency_name or "Unnamed agency",
        "agency_url": AGENCY_URL,
        "agency_timezone": timetable.timezone,
    }
    yield "agency", pd.DataFrame([agency])
    stops, routes = timetable.stops, timetable.routes
    stops = stops.assign(stop_name=stops["stop_name"].where(stops["stop_name"] != "", stops["stop_id"]))
    yield "stops", stops.rename(columns={"lon": "stop_lon", "lat": "stop_lat"})
    named = (routes["route_short_name"] != "") | (routes["route_long_name"] != "")
    short_name = routes["route_short_name"].where(named, routes["route_id"])
    yield "routes", routes.assign(agency_id=AGENCY, route_short_name=short_name)
    dates = runs["service_id"].unique()
    yield "calendar_dates", pd.DataFrame({"service_id": dates, "date": dates, "exception_type": ADDED})
    yield "trips", _trips(runs, timetable)
    yield "stop_times", _stop_times(runs, timetable)
    yield "shapes", _shapes(timetable)
    yield "transfers", pd.concat([_rules(timetable), _linked_trips(runs, timetable)], ignore_index=True)
    yield "trip_capacity", _capacities(runs)


def _dated_runs(timetable: Timetable) -> pd.DataFrame:
    """GTFS has no negative times, so a run that starts before the day belongs to an earlier one."""
    runs, calls = timetable.runs, timetable.calls
    bounds = run_bounds(calls["run"].to_numpy(), len(runs))
    first, last = bounds[:-1], bounds[1:] - 1
    earliest = calls["arrival"].to_numpy(np.int64)[first]
    dates, shifts = [timetable.date], [0]
    while shifts[-1] < -earliest.min(initial=0):
        dates.append(dates[-1] - datetime.timedelta(1))
        shifts.append(
            day_start(timetable.date, timetable.timezone) - day_start(dates[-1], timetable.timezone)
        )
    ago = np.searchsorted(shifts, -earliest)
    runs = runs.assign(
        first=first,
        last=last,
        ago=ago,
        shift=np.array(shifts)[ago],
        service_id=np.array([f"{date:%Y%m%d}" for date in dates])[ago],
        start=calls["departure"].to_numpy()[first],
        end=calls["arrival"].to_numpy()[last],
    )
    # After an edit, a block may need its vehicle in two places at once.
    before, after = block_neighbours(runs)
    overlaps = runs["start"].to_numpy()[after] < runs["end"].to_numpy()[before]
    runs.loc[runs["block_id"].isin(runs["block_id"].iloc[before[overlaps]]), "block_id"] = ""
    return runs


def _trips(runs: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    return runs[["route_id", "service_id", "block_id"]].assign(
        trip_id=runs["run_id"],
        trip_headsign=runs["headsign"],
        direction_id=runs["direction_id"].astype("Int64").where(runs["direction_id"] >= 0),
        shape_id=runs["shape_id"].where(runs["shape_id"].isin(list(timetable.shapes)), ""),
    )


def _stop_times(runs: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    calls = timetable.calls
    run, sequence = calls["run"].to_numpy(), calls["stop_sequence"].to_numpy()
    disordered = np.r_[run[1:][(np.diff(run) == 0) & (np.diff(sequence) <= 0)], run[sequence < 0]]
    counted = np.arange(len(calls)) - runs["first"].to_numpy()[run] + 1
    table = pd.DataFrame({"trip_id": runs["run_id"].array[run]})
    for name in ("arrival", "departure"):
        which, times = pd.factorize(calls[name].to_numpy() + runs["shift"].to_numpy()[run])
        table[f"{name}_time"] = pd.array([clock(time) for time in times.tolist()], dtype="str")[which]
    return table.assign(
        stop_id=timetable.stops["stop_id"].array[calls["stop"].to_numpy()],
        stop_sequence=np.where(np.isin(run, disordered), counted, sequence),
        pickup_type=(~calls["pickup"]).astype(np.int8),
        drop_off_type=(~calls["drop_off"]).astype(np.int8),
    )


def _shapes(timetable: Timetable) -> pd.DataFrame:
    used = [shape_id for shape_id in timetable.runs["shape_id"].unique() if shape_id in timetable.shapes]
    points = np.concatenate([np.zeros((0, 2)), *(timetable.shapes[shape_id] for shape_id in used)])
    shape_id = pd.Series(used, dtype="str").repeat([len(timetable.shapes[shape_id]) for shape_id in used])
    table = pd.DataFrame(
        {"shape_id": shape_id.array, "shape_pt_lat": points[:, 1], "shape_pt_lon": points[:, 0]}
    )
    return table.assign(shape_pt_sequence=table.groupby("shape_id").cumcount())


def _rules(timetable: Timetable) -> pd.DataFrame:
    """A trip's rule is written for each of its runs. `is_walk` marks the time of a walk, as by pathways."""
    rules = one_rule_each(timetable.transfers)
    run_ids = timetable.runs[["trip_id", "run_id"]]
    for side in SIDES:
        trip = f"{side}_trip_id"
        rules = rules.merge(run_ids.set_axis([trip, "run_id"], axis=1), on=trip, how="left")
        runs = rules.pop("run_id").where(rules[trip] != "", "")
        rules = rules.assign(**{trip: runs}).dropna(subset=trip)
        rules[f"{side}_stop_id"] = timetable.stops["stop_id"].array[rules[f"{side}_stop"].to_numpy()]
    minutes, is_walk = rules["minutes"], rules["rank"] == 0
    cases = [minutes.isna(), np.isinf(minutes), (minutes == 0) & ~is_walk]
    kind = np.select(cases, [RECOMMENDED, FORBIDDEN, TIMED], MINIMUM_TIME)
    return rules[["from_stop_id", "to_stop_id", *SCOPE]].assign(
        transfer_type=kind,
        min_transfer_time=np.ceil((minutes * 60).round(3)).where(kind == MINIMUM_TIME).astype("Int64"),
        is_walk=is_walk.astype("Int64"),
    )


def _linked_trips(runs: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    """Every continuation is stated, and so is its absence in a block, so that no reader has to guess."""
    onward = pd.Index(runs["run_id"]).get_indexer(runs["continues_as"])
    stays = np.flatnonzero(onward >= 0)
    before, after = block_neighbours(runs)
    parted = onward[before] < 0
    before, after = np.r_[stays, before[parted]], np.r_[onward[stays], after[parted]]
    stop_id, stop = timetable.stops["stop_id"].array, timetable.calls["stop"].to_numpy()
    return pd.DataFrame(
        {
            "from_stop_id": stop_id[stop[runs["last"].to_numpy()[before]]],
            "to_stop_id": stop_id[stop[runs["first"].to_numpy()[after]]],
            "from_trip_id": runs["run_id"].array[before],
            "to_trip_id": runs["run_id"].array[after],
            "transfer_type": np.repeat([STAY_ON, GET_OFF], [len(stays), parted.sum()]),
        }
    )


def _capacities(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.dropna(subset=["seats", "standing"])
    return pd.DataFrame(
        {
            "trip_id": runs["run_id"],
            "seated_capacity": runs["seats"],
            "standing_capacity": runs["standing"],
            "capacity_assumed": runs["capacity_assumed"].astype(np.int8),
        }
    )


def _csv(frame: pd.DataFrame) -> bytes:
    """Text is quoted only in a file that needs it. GTFS allows no tab or line break in a cell."""
    # Arrow's writer emits stray bytes for a column that starts with an empty chunk.
    table = pa.Table.from_pandas(frame, preserve_index=False).combine_chunks()
    quoting = "none"
    for place, column in enumerate(table.columns):
        is_text = column.type in (pa.string(), pa.large_string())
        if is_text and pc.any(pc.match_substring_regex(column.unique(), r'[",\t\r\n]')).as_py():
            quoting = "needed"
            column = pc.replace_substring_regex(column, r"[\t\r\n]+", " ")
            table = table.set_column(place, table.column_names[place], column)
    file = io.BytesIO()
    file.write(",".join(table.column_names).encode() + b"\n")
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting))
    return file.getvalue()
