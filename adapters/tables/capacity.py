"""Seats and standing places for each run: from a table of rules, or assumed by mode."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.tables.names import feed_names, loose
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.adapters.tables.windows import read_span
from gtfs_seat.adapters.text_table import quoted
from gtfs_seat.model.clock import DAY, HOUR, parse_hour, parse_period
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.modes import basic_type, mode_of, parse_route_type
from gtfs_seat.model.standards import MOST_STANDEES_PER_M2
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed

PLACES = ["seats", "standing"]
DENSITY = "standing_density"
_DESCRIPTION = ["vehicle", *PLACES, DENSITY]
# A rule's rank is the sum for the keys that it has, so each key beats all those after it together.
RANKS = {
    "trip_id": 64,
    "route_id": 32,
    "route_type": 16,
    "basic_type": 15.5,
    "agency_id": 8,
    "date": 4,
    "start": 2,
    "direction_id": 1,
}
_KEYS = ("trip_id", "route_id", "route_type", "agency_id", "direction_id")
_GTFS_RIDE_EXTRAS = ("vehicle_description", "wheelchair_capacity", "bike_capacity")
_FLAGS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "false": 0, "true": 1}


def read_places(table: Table, required: np.ndarray | bool = True) -> pd.DataFrame:
    """`seats` and `standing` of each row. Standing places may be given as a total less the seats."""
    if np.any(required):
        table.need("seats", "standing" if "standing" in table or "total" not in table else "total")
    seats = table.numbers("seats", required=required)
    standing = table.numbers("standing", required=required & ~table.filled("total"))
    rest = table.numbers("total", required=False) - seats
    table.flag(
        np.isnan(standing) & (rest < 0), "total", "{} is less than the seats. Give seats plus standing."
    )
    table.flag(
        np.abs(rest - standing) > 1,
        "total",
        "{} is not seats plus standing, and is not used.",
        "warning",
        code="not_used",
    )
    standing = np.where(np.isnan(standing), rest, standing)
    table.flag(
        seats + standing == 0, "seats", "this vehicle has no places at all, so nobody can board.", "warning"
    )
    places = {"seats": seats, "standing": standing, DENSITY: _density(table, standing)}
    return pd.DataFrame(places, index=table.cells.index)


def _density(table: Table, standing: np.ndarray) -> np.ndarray:
    """Standing places per square metre of the `standing_area`."""
    area = table.numbers("standing_area", required=False)
    message = f"{{}} gives over {MOST_STANDEES_PER_M2} standees per m2. Give the whole vehicle's area, in m2."
    table.flag(standing > MOST_STANDEES_PER_M2 * area, "standing_area", message)
    return np.divide(standing, area, out=np.full(len(table), np.nan), where=(area > 0) & (standing > 0))


def read_vehicles(table: Table, required: bool = True) -> pd.DataFrame:
    table.need("vehicle")
    vehicles = read_places(table, required).assign(vehicle=table.ids("vehicle"))[_DESCRIPTION]
    repeats = vehicles["vehicle"].duplicated() & ~vehicles.duplicated()
    table.flag(
        repeats,
        "vehicle",
        "the vehicle {} is there twice, with different places. Keep one.",
        code="duplicate",
    )
    table.stop_on_errors()
    return vehicles.drop_duplicates()


def merge_vehicles(*tables: pd.DataFrame) -> pd.DataFrame:
    """A later table's vehicle replaces an earlier one's of the same name."""
    return pd.concat(tables).drop_duplicates("vehicle", keep="last", ignore_index=True)


def places_of_vehicles(table: Table, vehicles: pd.DataFrame) -> pd.DataFrame:
    """The `vehicle` that each row names, with its `seats`, `standing` and density."""
    known = {loose(name): name for name in vehicles["vehicle"]}
    exact = set(vehicles["vehicle"])
    cells = table.text("vehicle")
    names = cells.map({cell: cell if cell in exact else known.get(loose(cell)) for cell in cells.unique()})

    def unknown(cell: str) -> str:
        nearest = "".join(f" Did you mean {known[key]}?" for key in get_close_matches(loose(cell), known, 1))
        return f"the vehicle {quoted(cell)} is not described.{nearest} Give its seats and standing places."

    table.flag(names.isna() & (cells != ""), "vehicle", unknown, code="unknown_id")
    return (
        vehicles.set_index("vehicle", drop=False).reindex(names, columns=_DESCRIPTION).set_axis(cells.index)
    )


def vehicle_names(table: Table) -> pd.Series:
    """What each row calls its vehicle, for which GTFS-ride has only a description."""
    if "vehicle" not in table and "vehicle_description" in table.unused:
        table = table.with_column("vehicle", "vehicle_description")
    return table.text("vehicle")


def read_capacity(table: Table, vehicles: pd.DataFrame) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """The rows that are rules, their `seats` and `standing`, and the vehicles, with any described here.

    Faulty places are noted and left as NaN, so that `rules_of` can list the faults in the keys with them.
    """
    if unused := [name for name in table.unused if name not in _GTFS_RIDE_EXTRAS]:
        message = f"these columns are not used, and select no runs: {listed(unused, 12)}."
        table.note(
            "warning",
            f"{message} If one is a key, name it as in --columns route_id=YOURS.",
            table.header_line,
            code="not_used",
        )
    named = table.filled("vehicle")
    refers = named & ~table.filled("seats", "standing", "total")
    places = read_places(table, ~refers)
    # Where rows refer to vehicles, one with a name and places but no key only describes its vehicle.
    describes = named & ~refers & ~table.filled(*_KEYS, "start", "period", "date")
    describes &= refers.any() | table.text("vehicle").isin(vehicles["vehicle"]).to_numpy()
    labelled = places.assign(vehicle=table.text("vehicle"))[named & ~refers].drop_duplicates()
    vehicles = merge_vehicles(labelled.drop_duplicates("vehicle", keep=False)[_DESCRIPTION], vehicles)
    if describes.any():
        vehicles = merge_vehicles(vehicles, read_vehicles(table.where(describes)))
    places = places.assign(vehicle=vehicle_names(table))
    described = places_of_vehicles(table.where(refers), vehicles)
    places = pd.concat([places[~refers], described]).loc[places.index]
    return table.where(~describes), places[~describes], vehicles


def user_rules(table: Table, places: pd.DataFrame, feed: FeedImport) -> pd.DataFrame:
    """The rules of a user's table, less those for unknown routes and trips."""
    ids = {
        f"{kind}_id": feed_names(feed, kind).column(table, f"{kind}_id")
        for kind in ("trip", "route")
        if table.filled(f"{kind}_id").any()
    }
    return rules_of(table, places, ids, feed.timetable)


def rules_of(
    table: Table, places: pd.DataFrame, ids: dict[str, pd.Series], timetable: Timetable
) -> pd.DataFrame:
    """A row for each rule that holds on the date, with NaN for a key that it leaves open."""
    rules = places.assign(
        line=table.cells.index,
        capacity_assumed=table.each(
            "capacity_assumed", lambda cell: _FLAGS.get(cell.lower()), "{} must be 0 or 1."
        )
        == 1,
        route_type=table.each("route_type", parse_route_type, "{} is not a route type. Write 3 or bus, say."),
        direction_id=table.each(
            "direction_id", _FLAGS.get, "{} is not a direction_id. Write 0 or 1, as the feed does."
        ),
        date=np.where(table.filled("date"), 1.0, np.nan),
        start=np.nan,
        end=np.nan,
    )
    if "start" in table or "end" in table:
        rules["start"], rules["end"] = read_span(table, "start", "end")
        table.flag(
            rules["start"] == rules["end"], "end", "{} is also the start. Give a later end.", code="bad_time"
        )
    elif "period" in table:
        message = "{} is not a time of day. Write it as 07:00-09:00, or 7 for one hour."
        rules["start"], rules["end"] = table.each("period", _period, message, 2, code="bad_time").T
    keep = ~table.filled("date") | table.dated("date", timetable.date)
    if not keep.all():
        table.note(
            "info",
            f"{counted((~keep).sum(), 'row')} for other days than {timetable.date} not used.",
            code="not_used",
        )
    for name in ("trip_id", "route_id", "agency_id"):
        column = ids.get(name, table.text(name))
        keep &= column.notna().to_numpy()
        rules[name] = column.where(column != "")
    table.stop_on_errors()
    return rules[keep]


def _period(cell: str) -> tuple[int, int] | None:
    hour = parse_hour(cell)
    return parse_period(cell) if hour is None else (hour, hour + HOUR)


def apply_rules(
    timetable: Timetable, table: Table, rules: pd.DataFrame, agencies: pd.Series, only_theirs: bool = False
) -> Timetable:
    """Give each run that has no capacity yet that of its most specific rule.

    `agencies` has the agency of each route. With `only_theirs`, runs of other routes are left alone.
    """
    runs = _run_keys(timetable, agencies)
    matches = _matches(runs[runs["route_id"].isin(agencies.index)] if only_theirs else runs, rules)
    if not only_theirs:
        idle = table.cells.index.isin(rules["line"][~rules["line"].isin(matches["line"])])
        if idle.any():
            message = (
                f"{counted(idle.sum(), 'row')} matched no run on {timetable.date}, the first being this one."
            )
            table.note("warning", message, int(table.cells.index[idle][0]), code="not_used")
    best = matches[matches["rank"] == matches.groupby("run")["rank"].transform("max")].sort_values("line")
    best = best.drop_duplicates(["run", *PLACES])
    first_line = best.drop_duplicates("run").set_index("run")["line"]
    for clash in best[best.duplicated("run")].drop_duplicates("line").head(5).itertuples():
        run = timetable.runs["run_id"].iloc[clash.run]
        message = f"this row and line {first_line[clash.run]} give the run {run} different capacities."
        table.note(
            "error",
            f"{message} Delete one, or tell them apart by route, trip or time.",
            clash.line,
            code="ambiguous",
        )
    table.stop_on_errors()
    best = best[timetable.runs["seats"].isna().to_numpy()[best["run"]]]
    filled = timetable.runs.copy()
    for name in (*PLACES, "capacity_assumed"):
        filled.loc[best["run"].to_numpy(), name] = best[name].to_numpy(filled[name].dtype)
    for name, blank in (("vehicle", ""), (DENSITY, np.nan)):
        if (given := best[best[name].notna() & (best[name] != blank)]).size:
            column = filled.get(name, pd.Series(blank, filled.index)).copy()
            column.loc[given["run"].to_numpy()] = given[name].to_numpy()
            filled[name] = column
    return replace(timetable, runs=filled)


def _run_keys(timetable: Timetable, agencies: pd.Series) -> pd.DataFrame:
    runs, calls = timetable.runs, timetable.calls
    route_type = runs["route_id"].map(timetable.routes.set_index("route_id")["route_type"])
    basic = route_type.map({each: basic_type(each) for each in route_type.unique()}).astype(float)
    return runs[["trip_id", "route_id"]].assign(
        run=runs.index,
        direction_id=runs["direction_id"].astype(float),
        route_type=route_type.astype(float),
        basic_type=basic.where(basic != route_type),
        agency_id=runs["route_id"].map(agencies).astype("str"),
        leaves=calls["departure"].to_numpy()[np.searchsorted(calls["run"], runs.index)],
    )


def _matches(runs: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
    """Every pair of a `run` and a rule that fits it, with the rule's `rank`."""
    # A rule for buses also holds, a little less strongly, for the extended route types that are buses.
    typed = rules[rules["route_type"].notna()]
    rules = pd.concat(
        [rules.assign(basic_type=np.nan), typed.assign(basic_type=typed["route_type"], route_type=np.nan)]
    )
    rules["rank"] = rules[list(RANKS)].notna().to_numpy() @ np.array(list(RANKS.values()))
    wanted = ["line", "rank", "start", "end", "capacity_assumed", *_DESCRIPTION]
    matches = [rules[wanted].iloc[:0].assign(run=np.zeros(0, int))]
    rules = rules.reset_index(drop=True)
    for _, alike in rules.groupby([rules[key].notna() for key in (*_KEYS, "basic_type")]):
        keys = [key for key in (*_KEYS, "basic_type") if alike[key].notna().iloc[0]]
        # Three rules with the same keys are enough to show any clash among them.
        alike = alike.drop_duplicates([*keys, "rank", "start", "end", *PLACES])
        alike = alike.groupby([*keys, "rank", "start", "end"], dropna=False).head(3)
        pairs = runs[["run", "leaves", *keys]].merge(
            alike[[*keys, *wanted]], "inner" if keys else "cross", keys or None
        )
        in_time = (pairs["leaves"] - pairs["start"]) % DAY < pairs["end"] - pairs["start"]
        matches.append(pairs.loc[in_time | pairs["start"].isna(), [*wanted, "run"]])
    return pd.concat(matches, ignore_index=True)


def assume_capacity(timetable: Timetable) -> tuple[Timetable, list[Issue]]:
    """Fill in what the runs lack with their mode's default, and flag them."""
    runs = timetable.runs.copy()
    lacking = runs[PLACES].isna().any(axis=1)
    route_type = runs["route_id"].map(timetable.routes.set_index("route_id")["route_type"])
    modes = {each: mode_of(each) for each in route_type[lacking].unique()}
    issues = []
    for mode in sorted(set(modes.values())):
        rows = lacking & route_type.isin([each for each in modes if modes[each] == mode])
        defaults = {"seats": mode.seats, "standing": mode.standing}
        assumed = [f"{defaults[name]} {name}" for name in PLACES if runs.loc[rows, name].isna().any()]
        runs.loc[rows, PLACES] = runs.loc[rows, PLACES].fillna(defaults)
        message = (
            f"capacity is assumed for {counted(rows.sum(), f'{mode.name} run')}: {' and '.join(assumed)} "
            f"(route {listed(runs['route_id'][rows].unique())}). Give your own with --capacity."
        )
        issues.append(Issue("warning", message, code="capacity_assumed"))
    runs["capacity_assumed"] |= lacking
    return replace(timetable, runs=runs), issues
