"""The report's charts as Plotly figures, for notebooks.

from gtfs_seat import charts
charts.load_profile(result, "R", direction_id=0).show()
"""

import difflib
from collections.abc import Collection
from typing import Literal

import plotly.graph_objects as go

from gtfs_seat.adapters.report import route_charts, study_charts, time_charts
from gtfs_seat.adapters.report.branches import Branch, branches
from gtfs_seat.adapters.report.crowding_map import CrowdingMap
from gtfs_seat.adapters.report.figure import TEMPLATE, Figure, plain
from gtfs_seat.adapters.report.time_charts import Event, Split, TimeProfile
from gtfs_seat.adapters.report.words import hour_minute
from gtfs_seat.adapters.studies import StudyResult
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import FIGURES
from gtfs_seat.model.clock import parse_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.hours import period_start

__all__ = [
    "boardings",
    "convergence",
    "crowding_map",
    "difference_map",
    "heat_map",
    "load_profile",
    "side_by_side",
    "time_distance",
    "time_distribution",
    "trade_off",
]

_MOST_LISTED = 12


def load_profile(
    result: Result,
    route_id: str,
    direction_id: int | None = None,
    *,
    runs: Literal["busiest_hour", "fullest_run", "all"] = "busiest_hour",
    branch: int | None = None,
) -> go.Figure:
    """Riders seated, standing and left behind at each stop of a route, against its capacity.

    Where a direction's runs take quite different ways, each way is a `branch`, numbered from 0 by length. A
    direction or branch that is not given is the one with most standing.
    """
    _check("runs", runs, route_charts.RUN_CHOICES)
    chosen, title = _branch(result, route_id, direction_id, branch)
    return _titled(route_charts.load_profile(chosen, runs), title)


def heat_map(
    result: Result, route_id: str, direction_id: int | None = None, *, branch: int | None = None
) -> go.Figure:
    """How full each run of a route is on leaving each stop."""
    chosen, title = _branch(result, route_id, direction_id, branch)
    return _titled(route_charts.heat_map(chosen), title)


def time_distance(
    result: Result,
    route_id: str,
    direction_id: int | None = None,
    *,
    branch: int | None = None,
    whole_day: bool = False,
) -> go.Figure:
    """A route's runs as lines through time and distance, coloured by crowding.

    A long day opens on the runs of its busiest hour, unless `whole_day` is true.
    """
    chosen, title = _branch(result, route_id, direction_id, branch)
    figure = route_charts.time_distance(chosen)
    if whole_day and "meta" in figure["layout"]:
        figure["layout"]["xaxis"] = figure["layout"]["meta"]["whole_day"]
    return _titled(figure, title)


def crowding_map(result: Result, at: str | None = None) -> go.Figure:
    """Loads and crowding in the period that holds the time `at`, such as "08:00", or else at all times."""
    lines = CrowdingMap(result)
    frame = lines.frames[0]
    if at is not None:
        seconds = parse_clock(str(at))
        if seconds is None:
            raise InputError(f"at is {at!r}, but must be a time such as '08:00'.", code="bad_time")
        start = int(period_start(seconds, result.parameters))
        if start not in lines.periods:
            hint = f" Try {hour_minute(lines.periods[lines.busiest - 1])}." if lines.periods else ""
            raise InputError(f"nobody rides at {at}.{hint}", code="no_rows")
        frame = lines.frames[1 + lines.periods.index(start)]
    return _titled(lines.chart(frame), f"{frame.label}. {frame.note}")


def boardings(result: Result) -> go.Figure:
    """Riders who find a seat, have to stand or are left behind, by time of day."""
    return _titled(time_charts.boardings(result), "When riders have to stand")


def time_distribution(
    result: Result,
    event: Event = "departures",
    *,
    by: Split = "group",
    origin: str | None = None,
    group: str | None = None,
) -> go.Figure:
    """When served riders set out ("departures") or arrive ("arrivals"), stacked by "group" or "origin".

    `origin`, an id as in the result's demand layer, and `group` keep only those riders.
    """
    _check("event", event, time_charts.EVENTS)
    _check("by", by, ("group", "origin"))
    title = event.capitalize()
    for column, value, words in (("group", group, "of"), ("origin", origin, "from")):
        if value is not None:
            _check(column, value, result.demand[column].unique().tolist())
            title += f" {words} {value}"
    return _titled(TimeProfile(result).chart(event, by, origin, group), title)


def convergence(result: Result) -> go.Figure:
    """The relative gap at each measured iteration, against its target."""
    return _titled(time_charts.convergence(result.convergence, result.parameters.solver.gap), "Convergence")


def side_by_side(study: StudyResult, figure: str = "standing_hours") -> go.Figure:
    """Each scenario's change in one `figure` of the study's summary, with its noise."""
    _check("figure", figure, FIGURES)
    rows = study.figures[study.figures.figure == figure]
    rows = rows.assign(scenario=rows.scenario.map(study.title_of))
    return _titled(study_charts.side_by_side(rows), FIGURES[figure].label)


def trade_off(
    study: StudyResult,
    against: Literal["vehicle_hours", "place_km", "fleet", "operator_money"] = "vehicle_hours",
) -> go.Figure:
    """Each scenario's change in riders' cost `against` one of the operator's, labelled with its rank."""
    _check("against", against, study_charts.OPERATOR_AXES)
    title = f"Riders' cost against {study_charts.OPERATOR_AXES[against]}"
    return _titled(study_charts.trade_off(study.ranking, against, study.titles), title)


def difference_map(comparison: Comparison, measure: Literal["standing", "load"] = "standing") -> go.Figure:
    """Where the riders standing, or all riders on board, rise and fall."""
    _check("measure", measure, study_charts.MEASURES)
    lines = study_charts.difference_map(comparison)
    frame = lines.frames[list(study_charts.MEASURES).index(measure)]
    return _titled(lines.chart(frame), f"{frame.label}: {comparison.facts['scenario']} against the base")


def _branch(
    result: Result, route_id: str, direction_id: int | None, branch: int | None
) -> tuple[Branch, str]:
    _check("route_id", route_id, result.routes.route_id.tolist())
    found = branches(result, route_id)[route_id]
    if direction_id is None:
        direction_id = max(found, key=lambda each: each.weight).direction_id
    _check("direction_id", direction_id, sorted({each.direction_id for each in found}))
    found = [each for each in found if each.direction_id == direction_id]
    if branch is not None:
        _check("branch", branch, range(len(found)))
        found = [found[branch]]
    chosen = max(found, key=lambda each: each.weight)
    return chosen, f"Route {result.routes.set_index('route_id').route_name[route_id]}: {chosen.title}"


def _check(name: str, value: object, known: Collection[object]) -> None:
    if value not in known:
        options = [repr(each) for each in known]
        if len(options) > _MOST_LISTED:
            options = [*difflib.get_close_matches(repr(value), options, _MOST_LISTED, cutoff=0), "..."]
        raise InputError(f"{name} is {value!r}, but must be one of {', '.join(options)}.", code="bad_option")


def _titled(figure: Figure, title: str) -> go.Figure:
    heading = {
        "text": plain(title),
        "x": 0,
        "yref": "container",
        "y": 1,
        "yanchor": "top",
        "pad": {"t": 14, "l": 8},
    }
    layout = {**figure["layout"], "template": TEMPLATE, "title": heading, "margin": {"t": 96}}
    return go.Figure(figure["data"], layout | {"height": layout["height"] + 66})
