"""What a trip takes between each origin and destination, by period of the day."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gtfs_seat.analysis.selection import clock_option
from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import COLUMNS, Problem
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.summary import knows_desired_times

Periods = float | str | Sequence[str]

KEYS = ["period", "origin", "destination"]
MEANS = [
    *("cost", "seated_minutes", "standing_minutes", "wait_minutes", "walk_minutes"),
    *("transfers", "fare", "denied", "schedule_minutes", "turn_up_share"),
]
MAX_PROBES = 20_000_000  # pairs times periods


def demand_skims(result: Result, periods: Periods) -> pd.DataFrame:
    """Means over the riders served. A row of the demand is shared among the periods that its window spans."""
    demand = result.demand[result.demand.trips > 0]
    start, end = demand.start_seconds.to_numpy(), demand.end_seconds.to_numpy()
    totals = (
        demand[MEANS].mul(demand.served, axis=0).fillna(0.0).assign(trips=demand.trips, served=demand.served)
    )
    tables = []
    for first, last in _bounds(periods, start, end):
        overlap = np.clip(end, first, last) - np.clip(start, first, last)
        share = np.where(end > start, overlap / np.maximum(end - start, 1), (first <= start) & (start < last))
        inside = share > 0
        pairs = [demand.origin[inside], demand.destination[inside]]
        sums = totals[inside].mul(share[inside], axis=0).groupby(pairs).sum().reset_index()
        means = {name: ratio(sums[name], sums.served) for name in MEANS}
        tables.append(
            sums.assign(**means, period=_label(first, last), served_share=ratio(sums.served, sums.trips))
        )
    table = pd.concat(tables, ignore_index=True)
    if not knows_desired_times(demand):
        table = table.assign(schedule_minutes=np.nan, turn_up_share=np.nan)
    if table.empty:
        raise InputError("the result has no trips in these periods. Choose others.", code="no_rows")
    return table[[*KEYS, "trips", "served_share", *MEANS]]


def all_pair_skims(
    problem: Problem, solve: Callable[[], Callable[[pd.DataFrame], pd.DataFrame]], periods: Periods
) -> pd.DataFrame:
    """For one more rider who wants to leave in each period, between every two places.

    The places are the zones and whatever else the demand names. `solve` returns the assignment's probe.
    """
    demand = problem.demand[problem.demand.reason == ""]
    ids = (demand.origin, demand.destination, problem.zones.zone_id, problem.connectors.zone_id)
    places = pd.concat(ids).drop_duplicates().sort_values()
    riding = demand[demand.trips > 0]
    bounds = _bounds(periods, riding.start.to_numpy(), riding.end.to_numpy())
    windows = [_window(riding, problem.parameters.time.horizon, first, last) for first, last in bounds]
    if (size := len(places) ** 2 * len(bounds)) > MAX_PROBES:
        raise InputError(
            f"these skims would have {size:,} rows, over {MAX_PROBES:,}. Ask for fewer periods.",
            code="too_large",
        )
    pairs = pd.MultiIndex.from_product([places, places], names=KEYS[1:]).to_frame(index=False)
    pairs = pairs[pairs.origin != pairs.destination].reset_index(drop=True)
    blank = dict.fromkeys(("early", "late", "leave_early", "shift"), np.nan)
    probe, tables = solve(), []
    for (first, last), (start, end) in zip(bounds, windows, strict=True):
        asked = pairs.assign(group="", trips=1.0, arrive=False, start=start, end=end, **blank, reason="")
        found = probe(asked.astype(COLUMNS["demand"]))
        tables.append(pairs.assign(period=_label(first, last), served_share=found.served).join(found[MEANS]))
    return pd.concat(tables, ignore_index=True)[[*KEYS, "served_share", *MEANS]]


def _window(demand: pd.DataFrame, horizon: float, first: int, last: int) -> tuple[int, int]:
    """The part of a period that can be skimmed. Far from the demand's hours, vehicles are empty or absent."""
    if not ((demand.start < last) & (np.maximum(demand.end - 1, demand.start) >= first)).any():
        raise InputError(
            f"the demand has no trips in {_label(first, last)}, so crowding is unknown. Choose other hours.",
            code="no_rows",
        )
    reach = round(60 * horizon / 3)
    return max(first, int(demand.start.min()) - reach), min(last, int(demand.end.max()) + reach)


def _bounds(periods: Periods, start: np.ndarray, end: np.ndarray) -> list[tuple[int, int]]:
    """Periods given as "07:00-09:00", or those of so many minutes from midnight that any window touches."""
    given = [periods] if isinstance(periods, str | int | float) else list(periods)
    if len(given) == 1 and ":" not in str(given[0]):
        length = _period_seconds(given[0])
        windows = np.unique(np.column_stack([start, np.maximum(end - 1, start)]) // length, axis=0)
        touched = sorted({number for first, last in windows.tolist() for number in range(first, last + 1)})
        bounds = [(number * length, (number + 1) * length) for number in touched]
    else:
        bounds = list(dict.fromkeys(_span(str(each)) for each in given))
    if not bounds:
        raise InputError('there is no period to skim. Give one, such as "07:00-09:00".', code="missing_value")
    return bounds


def _period_seconds(minutes: str | float) -> int:
    try:
        length = float(minutes)
    except ValueError:
        length = math.nan
    if not 1 <= length <= 4320:
        raise InputError(
            f'the period is {minutes!r}. Give minutes, such as 60, or a span, as "07:00-09:00".',
            code="bad_time",
        )
    return round(length) * 60


def _span(written: str) -> tuple[int, int]:
    first, dash, last = written.partition("-")
    if not dash or clock_option(last) <= clock_option(first):
        raise InputError(
            f'the period "{written}" must run from one time to a later one, as "07:00-09:00".',
            code="bad_time",
        )
    return clock_option(first), clock_option(last)


def _label(first: int, last: int) -> str:
    return f"{short_clock(first)}-{short_clock(last)}"
