"""The report on one result."""

from typing import Any

import pandas as pd

from gtfs_seat.adapters.report import findings, route_charts, time_charts
from gtfs_seat.adapters.report.branches import Branch, branches
from gtfs_seat.adapters.report.crowding_map import CrowdingMap
from gtfs_seat.adapters.report.fit import fit_section
from gtfs_seat.adapters.report.page import Store, render, rows_of
from gtfs_seat.adapters.report.time_charts import Split, TimeProfile
from gtfs_seat.adapters.report.words import count, hour_minute, listed, long_date, standard_words
from gtfs_seat.results import Result
from gtfs_seat.results.hours import demand_hours
from gtfs_seat.results.route_marks import natural_order, route_marks
from gtfs_seat.results.summary import is_left_out, other_demand_date

MOST_ROWS = 10
MOST_PEAKS = 12
MOST_IN_KEY = 30
MOST_ISSUES = 200
MOST_GROUPS = 50


def subtitle(result: Result) -> str:
    spells = demand_hours(result.demand)
    hours = [f"{hour_minute(start)} to {hour_minute(end)}" for start, end in spells.tolist()]
    late = " (times past 24:00 are after midnight)" if (spells > 24 * 3600).any() else ""
    day, demand_day = long_date(result.facts["date"]), long_date(other_demand_date(result.facts))
    if not hours:
        return day
    demand = f"Timetable of {day}, with the demand of {demand_day}" if demand_day else f"{day}, demand"
    return f"{demand} from {listed(hours)}{late}"


def route_key(marks: pd.DataFrame, routes: pd.DataFrame | None = None) -> list[Any]:
    """The routes whose badge needs explaining under a map. `routes` gives their long names."""
    names = marks.route_name
    if routes is not None:
        long_names = routes.set_index("route_id").route_long_name.reindex(marks.index, fill_value="")
        names = long_names.mask(long_names == "", names)
    named = marks.assign(long_name=names)[names != marks.badge]
    return rows_of(named) if len(named) <= MOST_IN_KEY else []


def result_page(result: Result) -> str:
    store = Store()
    crowding, totals, marks = CrowdingMap(result), result.totals(), route_marks(result.routes)
    issues = result.issues.sort_values("severity", key=lambda severity: severity == "info", kind="stable")
    return render(
        "result.html",
        store,
        agency=result.facts["agency"],
        subtitle=subtitle(result),
        tiles=_tiles(result, totals),
        cautions=findings.crowding_cautions(result),
        marks={mark.Index: mark for mark in marks.itertuples()},
        route_key=route_key(marks, result.routes),
        peaks=rows_of(result.peak_hours.sort_values("share_of_capacity", ascending=False, kind="stable")),
        most_peaks=MOST_PEAKS,
        standard=standard_words(result.parameters.output.load_standard),
        # A result of the first release has no areas of its own.
        assumed_density=result.facts.get("standing_area_assumed") != "false"
        and f"{result.parameters.output.standing_density:g}",
        waits=rows_of(_longest_waits(result)) if findings.tells_waiting(totals) else [],
        findings=findings.findings(result),
        boardings=store.add(time_charts.boardings(result)),
        convergence=store.add(time_charts.convergence(result.convergence, result.parameters.solver.gap)),
        map={
            "key": store.add(crowding.for_page()),
            "periods": len(crowding.periods),
            "busiest": crowding.busiest,
        },
        profiles=_profiles(result, store),
        **_routes(result, store),
        run_choices=route_charts.RUN_CHOICES,
        runs=rows_of(result.crowded_runs(MOST_ROWS)),
        stops=rows_of(findings.worst_stops(result).head(MOST_ROWS)),
        **_unserved(result),
        issues=rows_of(issues.head(MOST_ISSUES).assign(line=lambda table: table.line.fillna(0))),
        issue_count=len(issues),
        fit=fit_section(result.fit, store),
        facts=result.facts,
        most_rows=MOST_ROWS,
    )


def _tiles(result: Result, totals: dict[str, float]) -> list[tuple[str, float, str, str]]:
    """Each has its name, figure, label and remark."""
    left_out = f"{count(totals['left_out'], 'trip')} left out of the model" if totals["left_out"] else ""
    tiles = [
        ("served", totals["served"], "riders served", left_out),
        ("unserved", totals["unserved"] - totals["left_out"], "riders not served", ""),
        ("stand", findings.standing_boardings(result.stops).sum(), "boardings without a seat", ""),
        ("denied", totals["denied"], "times left behind", ""),
    ]
    hours = {"seated": "hours seated", "standing": "hours standing"}
    if findings.tells_waiting(totals):
        hours |= {"wait": "hours waiting", "schedule": "hours from the desired time"}
    return tiles + [(f"{name}_hours", totals[f"{name}_hours"], label, "") for name, label in hours.items()]


def _longest_waits(result: Result) -> pd.DataFrame:
    """The origins whose riders lose most time in all, to waiting and to missing their desired time."""
    places = result.places.assign(served=lambda each: each.trips_from - each.unserved_from)
    places["minutes"] = places.served * (places.mean_wait_minutes + places.mean_schedule_minutes)
    return places[places.minutes > 0].nlargest(MOST_ROWS, "minutes")


def _unserved(result: Result) -> dict[str, Any]:
    """Riders whom the service fails, by reason and by origin."""
    reasons, rows = result.unserved_by_reason(), result.demand[~is_left_out(result.demand.reason)]
    origins = rows.groupby("origin")[["trips", "unserved"]].sum()
    places = result.places.join(origins, on="place_id", how="inner")
    return {
        "reasons": reasons[~is_left_out(reasons.index)],
        "unserved_places": rows_of(places[places.unserved > 1e-6].nlargest(MOST_ROWS, "unserved")),
    }


def _routes(result: Result, store: Store) -> dict[str, Any]:
    of_route = branches(result)
    stand = findings.standing_boardings(result.trip_segments).groupby(result.trip_segments.route_id).sum()
    routes = result.routes.assign(stand=result.routes.route_id.map(stand).fillna(0.0))
    name, long_name = routes.route_name, routes.route_long_name
    label = name.mask((long_name != "") & (long_name != name), name + ": " + long_name)
    routes["label"] = label.mask(label.duplicated(keep=False), label + " (" + routes.route_id + ")")
    routes = routes.iloc[sorted(range(len(routes)), key=lambda row: natural_order(routes.label.iat[row]))]
    routes["key"] = [store.add(_route_charts(of_route[route_id])) for route_id in routes.route_id]
    worst = routes.assign(rank=routes.stand.round(3)).sort_values(["rank", "boardings"], ascending=False)
    return {
        "routes": rows_of(routes),
        "worst_routes": rows_of(worst.head(MOST_ROWS)),
    }


def _route_charts(of_route: list[Branch]) -> dict[str, Any]:
    titles = [branch.title for branch in of_route]
    return {
        "busiest": max(range(len(of_route)), key=lambda index: of_route[index].weight),
        "branches": [
            {
                "title": f"{title}, via {branch.stops[len(branch.stops) // 3]}"
                if titles.count(title) > 1
                else title,
                "profiles": {
                    choice: route_charts.load_profile(branch, choice) for choice in route_charts.RUN_CHOICES
                },
                "heat": route_charts.heat_map(branch),
                "diagram": route_charts.time_distance(branch),
            }
            for title, branch in zip(titles, of_route, strict=True)
        ],
    }


def _profiles(result: Result, store: Store) -> dict[str, list[tuple[str, str]]]:
    """The choices of riders, under their headings, each with the key of its two charts."""
    profile = TimeProfile(result)

    def pair(by: Split, origin: str | None = None, group: str | None = None) -> str:
        return store.add([profile.chart(event, by, origin, group) for event in time_charts.EVENTS])

    everyone = [("Everyone, by group", pair("group")), ("Everyone, by origin", pair("origin"))]
    several = len(profile.groups) > 1
    groups = list(zip(profile.names["group"], profile.groups, strict=True))[:MOST_GROUPS] if several else []
    origins = sorted(
        zip(profile.names["origin"], profile.origins, strict=True), key=lambda each: natural_order(each[0])
    )
    return {
        "All riders": everyone,
        "One group, by origin": [(name, pair("origin", group=group)) for name, group in groups],
        "One origin, by group": [(f"From {name}", pair("group", origin=origin)) for name, origin in origins],
    }
