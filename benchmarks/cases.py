"""The inputs that the benchmarks run: the shared cases, and others generated from the shared feeds."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from measure import SHARED

import gtfs_seat as gs
from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.adapters.tables.capacity import assume_capacity
from gtfs_seat.model.clock import clock
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.distance import metres_between


@dataclass(frozen=True)
class Case:
    feed: Path
    date: str
    demand: Path
    capacity: Path
    zones: Path | None = None
    gap: float = 1e-3

    def arguments(self) -> list[object]:
        zones = ["--zones", self.zones] if self.zones else []
        tables = ["--demand", self.demand, "--capacity", self.capacity, *zones]
        return [self.feed, *tables, "--date", self.date, "--set", f"solver.gap={self.gap}"]

    def problem(self, **params: object) -> gs.Problem:
        tables: gs.InputOptions = {"capacity": self.capacity, "zones": self.zones}
        return gs.load_problem(
            self.feed, date=self.date, demand=self.demand, params={"solver.gap": self.gap} | params, **tables
        )


def _shared(name: str, date: str, demand: str = "demand", capacity: str = "capacity") -> Case:
    folder = SHARED / "cases" / name
    return Case(folder / "gtfs.zip", date, folder / f"{demand}.csv.gz", folder / f"{capacity}.csv")


BART = _shared("bart", "2016-03-31")
TIGHT = _shared("bart", "2016-03-31", "demand-am-depart", "capacity-tight")
SHORT = replace(_shared("bart", "2016-03-31", "demand-am", "capacity-short"), gap=2e-3)
GRID = _shared("grid", "2026-04-15")
GENEVA = _shared("geneva", "2012-10-02")
GENEVA_MORNING = _shared("geneva", "2012-10-02", "demand-am")
CITY = replace(_shared("city", "2026-04-15"), zones=SHARED / "cases" / "city" / "zones.csv")

# Feed: its date, the stops with demand, the riders, and whether their windows are of arrival.
OVERLOADS = {
    "cairns": ("2014-05-27", 60, 6_000, True),
    "wmata-rail": ("2026-05-06", 90, 150_000, False),
    "nyc-subway": ("2018-06-26", 120, 300_000, False),
    "porto-alegre": ("2019-04-16", 100, 20_000, True),
}
OVERLOAD = 3.0  # the fullest vehicle's load if all had room, over its places


def _peak_demand(timetable: Timetable, stops: int, riders: int, arrive: bool) -> pd.DataFrame:
    """The two busiest hours, between stops drawn by their service, mostly bound for the busiest tenth."""
    rng, calls = np.random.default_rng(0), timetable.calls
    hour = calls["departure"].clip(lower=0) // 3600
    peak = int(np.convolve(np.bincount(hour), [1, 1], "valid").argmax())
    service = calls.loc[hour.between(peak, peak + 1), "stop"].value_counts().sort_index()
    chosen = service.sample(stops, weights=service, random_state=rng, replace=True).nlargest(stops)
    ids = timetable.stops["stop_id"].to_numpy()[chosen.index.unique()]
    pull = np.where(np.arange(len(ids)) < len(ids) / 10, 30.0, 1.0)
    trips = pd.DataFrame(
        {
            "origin": rng.choice(ids, riders),
            "destination": rng.choice(ids, riders, p=pull / pull.sum()),
            "start": peak * 3600 + 1800 * rng.choice(4, riders, p=[0.15, 0.35, 0.35, 0.15]),
        }
    )
    table = trips.query("origin != destination").value_counts(sort=False).rename("trips").reset_index()
    window, start = "arrive" if arrive else "depart", table.pop("start")
    return table.assign(**{f"{window}_from": start.map(clock), f"{window}_to": (start + 1800).map(clock)})


def overloaded(name: str, folder: Path) -> Case:
    """Generated demand on a real feed, with vehicles too small for it."""
    date, stops, riders, arrive = OVERLOADS[name]
    feed = SHARED / "feeds" / f"{name}.zip"
    case = Case(feed, date, folder / f"{name}-demand.csv", folder / f"{name}-capacity.csv")
    _peak_demand(read_timetable(feed, date).timetable, stops, riders, arrive).to_csv(case.demand, index=False)
    case.capacity.write_text(f"seats,standing\n{riders},0\n")
    fullest = gs.solve(case.problem()).flows.segments["seated"].max()
    half = round(fullest / OVERLOAD / 2)
    case.capacity.write_text(f"seats,standing\n{half},{half}\n")
    return case


def city_with_more_rows(folder: Path, times: int) -> Case:
    """The same riders in `times` as many rows, by drawing other origins for each row."""
    rng, table = np.random.default_rng(0), pd.read_csv(CITY.demand, dtype=str)
    table["trips"] = table["trips"].astype(float) / times
    copies = [table.assign(origin=rng.permutation(table["origin"].to_numpy())) for _ in range(times - 1)]
    pd.concat([table, *copies]).to_csv(folder / "more-rows.csv", index=False)
    return replace(CITY, demand=folder / "more-rows.csv")


def city_with_arrival_windows(folder: Path) -> Case:
    table = pd.read_csv(CITY.demand, dtype=str).rename(columns=lambda name: name.replace("depart", "arrive"))
    table.to_csv(folder / "arrivals.csv", index=False)
    return replace(CITY, demand=folder / "arrivals.csv")


def sized_to_demand(case: Case) -> Case:
    """Larger vehicles on each route whose busiest link would be overfull for its busiest hour as a whole."""
    sizes = pd.read_csv(case.capacity, dtype={"route_id": str}).set_index("route_id")
    sized = replace(case, capacity=case.capacity.with_name("sized-capacity.csv"))
    sized.capacity.write_text("seats,standing\n100000,0\n")
    flows = gs.solve(sized.problem()).flows
    timetable = flows.problem.timetable
    calls = timetable.calls.join(timetable.runs["route_id"], on="run").iloc[flows.segments["call"]]
    calls = calls.assign(load=flows.segments["seated"].to_numpy(), hour=calls["departure"] // 3600)
    links = calls.groupby(["route_id", "stop", "stop_sequence", "hour"])["load"].mean()
    factor = (links.groupby("route_id").max() / sizes.sum(axis=1)).fillna(1).clip(lower=1)
    np.ceil(sizes.mul(factor, axis=0)).to_csv(sized.capacity)
    return sized


def region(folder: Path, zones: int = 2000, trips: int = 2_000_000) -> Case:
    """Mexico City's feed with generated demand from 06:00 to 09:00, and capacities assumed by mode.

    Zones lie at stops, drawn by the places that leave them. Trips between them fall off with distance.
    """
    feed, date, rng = SHARED / "feeds" / "mexico-city.zip", "2022-01-04", np.random.default_rng(0)
    timetable = assume_capacity(read_timetable(feed, date).timetable)[0]
    calls = timetable.calls[timetable.calls["departure"].between(6 * 3600, 9 * 3600)]
    places = (timetable.runs["seats"] + timetable.runs["standing"]).to_numpy()[calls["run"]]
    supply = np.bincount(calls["stop"], places, len(timetable.stops))
    chosen = rng.choice(len(supply), zones, replace=False, p=supply / supply.sum())
    lon, lat = (timetable.stops[name].to_numpy()[chosen] for name in ("lon", "lat"))
    km = metres_between(lon[:, None], lat[:, None], lon, lat) / 1000
    pull = np.sqrt(np.outer(supply[chosen], supply[chosen])) * np.exp(-km / 5) * (km > 1.5)
    hours = np.array([0.3, 0.4, 0.3])
    drawn = rng.multinomial(trips, np.multiply.outer(pull / pull.sum(), hours).ravel()).reshape(
        zones, zones, -1
    )
    origin, destination, hour = np.nonzero(drawn)
    names, times = (
        np.array([f"zone-{number}" for number in range(zones)]),
        np.array(["06:00", "07:00", "08:00", "09:00"]),
    )
    case = Case(
        feed, date, folder / "region-demand.csv", folder / "region-capacity.csv", folder / "zones.csv"
    )
    pd.DataFrame(
        {
            "origin": names[origin],
            "destination": names[destination],
            "trips": drawn[origin, destination, hour],
        }
        | {"depart_from": times[hour], "depart_to": times[hour + 1]}
    ).to_csv(case.demand, index=False)
    by_route = timetable.runs[["route_id", "seats", "standing"]].drop_duplicates("route_id")
    by_route.to_csv(case.capacity, index=False)
    pd.DataFrame({"zone_id": names, "lon": lon, "lat": lat}).to_csv(case.zones, index=False)
    return case
