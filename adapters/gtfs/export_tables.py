"""A timetable as the tables of a GTFS feed for its one date, in which each run is a trip.

What the timetable holds is written from it. Every other field comes from the row of the source feed that
has the same id or, for a run, from the trip that it is or copies.
"""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.blocks import block_neighbours
from gtfs_seat.adapters.gtfs.calendar import ADDED, on_own_days
from gtfs_seat.adapters.gtfs.export_extras import carried_over
from gtfs_seat.adapters.gtfs.export_source import SourceFeeds, overlaid, rows_of
from gtfs_seat.adapters.gtfs.stops import STATION
from gtfs_seat.adapters.gtfs.table import examples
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
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.timetable import COLUMNS, Timetable, service_day, source_trips
from gtfs_seat.model.wording import counted
from gtfs_seat.network.changes import SCOPE
from gtfs_seat.network.ids import among
from gtfs_seat.network.patterns import run_bounds

AGENCY = "1"
AGENCY_URL = "https://example.com/"  # GTFS requires one, and a timetable has none
ON_REQUEST = ("2", "3")  # as a pickup_type or drop_off_type
# The source's files whose form changes.
REFORMED = {
    "frequencies": "Each departure is now a trip of its own, with an id such as trip@07:10:00.",
    "transfers": "The rules are now given platform by platform, in the columns of GTFS alone.",
}


def feed_tables(timetable: Timetable) -> tuple[dict[str, pd.DataFrame], tuple[Issue, ...]]:
    """The files that have rows, by name without ".txt", and what they leave out or alter."""
    source = SourceFeeds(timetable)
    runs = _dated_runs(timetable, source)
    agency, trips = _agency(timetable, source), _trips(runs, timetable, source)
    dates = pd.DataFrame({"service_id": trips["service_id"], "date": runs["date"], "exception_type": ADDED})
    tables = {
        "agency": agency,
        "stops": _stops(timetable, source),
        "routes": _routes(timetable, source, agency),
        "calendar_dates": dates.drop_duplicates(),
        "trips": trips,
        "stop_times": _stop_times(runs, timetable, source),
        "shapes": _shapes(timetable, source),
        "transfers": pd.concat([_rules(timetable), _linked_trips(runs, timetable)], ignore_index=True),
        "trip_capacity": _capacities(runs, source),
    }
    tables |= carried_over(source, tables, timetable.date)
    if "booking_rules" not in tables:
        tables["stop_times"] = tables["stop_times"].filter(regex="^(?!.*_booking_rule_id$)")
    if source.files:
        source.note(f"Only the service of {timetable.date} is written, in calendar_dates.txt.", "", "info")
    for name, change in REFORMED.items():
        if len(source.table(name)):
            source.note(change, f"{name}.txt", "info")
    return {name: table for name, table in tables.items() if len(table)}, tuple(source.log.issues)


def _agency(timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    agency = source.table("agency", "agency_id").drop_duplicates("agency_id")
    if agency.empty:
        agency = pd.DataFrame({"agency_id": [AGENCY], "agency_name": timetable.agency_name})
    for column, stand_in in (("agency_name", "Unnamed agency"), ("agency_url", AGENCY_URL)):
        given = agency[column] if column in agency else pd.Series("", agency.index)
        if (given == "").any():
            source.note(f"GTFS needs an {column}, so {stand_in} stands in where there is none.", "agency.txt")
        agency[column] = given.replace("", stand_in)
    if "agency_timezone" in agency and (agency["agency_timezone"] != timetable.timezone).any():
        message = f"A feed has one time zone, so all agencies and times are now in {timetable.timezone}."
        source.note(message, "agency.txt")
    return agency.assign(agency_timezone=timetable.timezone)


def _stops(timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    stops, old = timetable.stops, source.table("stops", "stop_id")
    own = stops[list(COLUMNS["stops"])].rename(columns={"lon": "stop_lon", "lat": "stop_lat"})
    own["stop_name"] = own["stop_name"].where(own["stop_name"] != "", own["stop_id"])
    table = overlaid(own, old, rows_of(old, "stop_id", stops["stop_id"]))
    if "location_type" not in old:
        return table
    # Entrances, nodes and boarding areas are no part of a timetable.
    inner = old[pd.to_numeric(old["location_type"], errors="coerce") > STATION].drop_duplicates("stop_id")
    inner = inner[among(inner.get("parent_station", inner["stop_id"]), stops["stop_id"])]
    return pd.concat([table.astype("str"), inner], ignore_index=True).fillna("")


def _routes(timetable: Timetable, source: SourceFeeds, agency: pd.DataFrame) -> pd.DataFrame:
    own, old = timetable.routes[list(COLUMNS["routes"])], source.table("routes", "route_id")
    named = (own["route_short_name"] != "") | (own["route_long_name"] != "")
    own = own.assign(route_short_name=own["route_short_name"].where(named, own["route_id"]))
    table = overlaid(own, old, rows_of(old, "route_id", own["route_id"]))
    given, first = table.get("agency_id", pd.Series("", table.index)), agency["agency_id"].iloc[0]
    if len(agency) > 1 and (given == "").any():
        routes = examples(table["route_id"][given == ""])
        source.note(f"Routes with no agency were given to the first, {first!r}: {routes}.", "routes.txt")
    return table.assign(agency_id=given.replace("", first))


def _dated_runs(timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    """The runs, with their service `date` and the `shift` that puts their times on its clock."""
    runs, calls = timetable.runs, timetable.calls
    bounds = run_bounds(calls["run"].to_numpy(), len(runs))
    first, last = bounds[:-1], bounds[1:] - 1
    earliest, ago = calls["arrival"].to_numpy(np.int64)[first], -service_day(runs["run_id"])
    ago, date, shift = on_own_days(ago, earliest, timetable.date, timetable.timezone, timetable.timezone)
    runs = runs.assign(
        source_trip=source_trips(runs),
        first=first,
        last=last,
        ago=ago,
        shift=shift,
        date=date,
        start=calls["departure"].to_numpy()[first],
        end=calls["arrival"].to_numpy()[last],
    )
    # A block may need its vehicle in two places at once, which validators refuse.
    before, after = block_neighbours(runs)
    overlaps = runs["start"].to_numpy()[after] < runs["end"].to_numpy()[before]
    if overlaps.any():
        blocks = runs["block_id"].iloc[before[overlaps]]
        source.note(f"Left out the block_id of blocks whose trips overlap: {examples(blocks)}.", "trips.txt")
        runs.loc[runs["block_id"].isin(blocks), "block_id"] = ""
    return runs


def _trips(runs: pd.DataFrame, timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    own = runs[["route_id", "block_id"]].assign(
        trip_id=runs["run_id"],
        trip_headsign=runs["headsign"],
        direction_id=runs["direction_id"].astype("str").replace("-1", ""),
        shape_id=runs["shape_id"].where(runs["shape_id"].isin(list(timetable.shapes)), ""),
    )
    old = source.table("trips", "trip_id", runs["source_trip"])
    table = overlaid(own, old, rows_of(old, "trip_id", runs["source_trip"]))
    if "trip_short_name" in table:
        # A train number belongs to one train.
        table["trip_short_name"] = table["trip_short_name"].where(runs["source_trip"] == runs["trip_id"], "")
    service = table.get("service_id", pd.Series("", table.index))
    keeps = (service != "") & (runs["ago"] == 0) & (service_day(runs["run_id"]) == 0)
    return table.assign(service_id=service.where(keeps, "date-" + runs["date"]))


def _stop_times(runs: pd.DataFrame, timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    calls = timetable.calls
    run, sequence = calls["run"].to_numpy(), calls["stop_sequence"].to_numpy()
    old = source.table("stop_times", "trip_id", runs["source_trip"])
    row = _source_calls(old, runs["source_trip"], run, sequence)
    if "arrival_time" in old and (blank := (old["arrival_time"] + old["departure_time"]) == "").any():
        old["timepoint"] = old.get("timepoint", pd.Series("1", old.index)).mask(blank, "0")
        source.note("Blank times are filled in, and marked with timepoint 0.", "stop_times.txt", "info")

    own = pd.DataFrame({"trip_id": runs["run_id"].array[run]})
    for name in ("arrival", "departure"):
        which, times = pd.factorize(calls[name].to_numpy() + runs["shift"].to_numpy()[run])
        own[f"{name}_time"] = pd.array([clock(time) for time in times.tolist()], dtype="str")[which]
    own["stop_id"] = timetable.stops["stop_id"].array[calls["stop"].to_numpy()]
    disordered = np.r_[run[1:][(np.diff(run) == 0) & (np.diff(sequence) <= 0)], run[sequence < 0]]
    position = np.arange(len(calls)) - runs["first"].to_numpy()[run] + 1
    own["stop_sequence"] = np.where(np.isin(run, disordered), position, sequence)
    for name in ("pickup", "drop_off"):
        given = old.get(f"{name}_type", pd.Series("", old.index))
        on_request = np.r_[given.where(given.isin(ON_REQUEST), "0").astype(np.int8), 0][row]
        own[f"{name}_type"] = np.where(calls[name], on_request, 1)
    return overlaid(own, old, row)


def _source_calls(old: pd.DataFrame, trips: pd.Series, run: np.ndarray, sequence: np.ndarray) -> np.ndarray:
    """For each call, the row of the source's stop_times.txt with its trip and stop_sequence, or -1."""
    if old.empty:
        return np.full(len(run), -1)
    trip, ids = pd.factorize(trips)
    numbers = pd.to_numeric(old["stop_sequence"], errors="coerce").fillna(-1).astype(np.int64)
    keys = pd.MultiIndex.from_arrays([ids.get_indexer(old["trip_id"]), numbers])
    first = np.flatnonzero(~keys.duplicated())
    return np.r_[first, -1][keys[first].get_indexer(pd.MultiIndex.from_arrays([trip[run], sequence]))]


def _shapes(timetable: Timetable, source: SourceFeeds) -> pd.DataFrame:
    """A shape that is as it was read keeps its own rows, to which the stop times' distances refer."""
    used = [shape_id for shape_id in timetable.runs["shape_id"].unique() if shape_id in timetable.shapes]
    found = source.shapes(pd.Series(used, dtype="str"))
    same = {shape_id for shape_id, points in found if np.array_equal(points, timetable.shapes[shape_id])}
    new = [shape_id for shape_id in used if shape_id not in same]
    points = np.concatenate([np.zeros((0, 2)), *(timetable.shapes[shape_id] for shape_id in new)])
    shape_id = pd.Series(new, dtype="str").repeat([len(timetable.shapes[shape_id]) for shape_id in new])
    table = pd.DataFrame(
        {"shape_id": shape_id.array, "shape_pt_lat": points[:, 1], "shape_pt_lon": points[:, 0]}
    )
    table = table.assign(shape_pt_sequence=table.groupby("shape_id").cumcount()).astype("str")
    kept = source.table("shapes", "shape_id", pd.Series(sorted(same), dtype="str"))
    return pd.concat([kept, table], ignore_index=True).fillna("")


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


def _capacities(runs: pd.DataFrame, source: SourceFeeds) -> pd.DataFrame:
    runs = runs.dropna(subset=["seats", "standing"])
    if fractions := (runs[["seats", "standing"]] % 1 != 0).any(axis=1).sum():
        source.note(
            f"GTFS-ride asks for whole numbers, and the capacity of {counted(fractions, 'run')} is not. "
            "It is written as it is, so that the loads stay the same.",
            "trip_capacity.txt",
        )
    table = pd.DataFrame(
        {
            "trip_id": runs["run_id"],
            "seated_capacity": runs["seats"],
            "standing_capacity": runs["standing"],
            "capacity_assumed": runs["capacity_assumed"].astype(np.int8),
        }
    )
    vehicle = runs.get("vehicle", pd.Series("", runs.index)).fillna("")
    return table.assign(vehicle_description=vehicle) if (vehicle != "").any() else table
