"""Riders who are lost at a stop, though they could have walked to another."""

import numpy as np
import pandas as pd

from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.ids import among
from gtfs_seat.network.places import served_stops_nearby, twins
from gtfs_seat.results.crowding import HALF_A_RIDER

# A busy interchange loses a few riders to every cut. A stop is itself the cause if it loses this share.
STRANDED_SHARE = 0.5


def stranded_warnings(
    base: Problem, problem: Problem, pairs: pd.DataFrame, period: tuple[int, int]
) -> list[Issue]:
    """`pairs` is the comparison's `od_diff`, and `period` the time solved."""
    if pairs.lost_riders.sum() < HALF_A_RIDER:
        return []
    ends = [pairs.groupby(end)[["lost_riders", "served_base"]].sum() for end in ("origin", "destination")]
    sums = pd.concat(ends)
    lost = sums.index[sums.lost_riders > STRANDED_SHARE * sums.served_base].unique()
    lost = lost.difference([*problem.zones.zone_id, *problem.connectors.zone_id])
    cut = lost[_calls(problem.timetable, lost, period) < _calls(base.timetable, lost, period)]
    near = served_stops_nearby(problem.timetable, cut, period)
    near = near[near.metres > problem.parameters.walk.stop_radius]
    riders = pairs.lost_riders[pairs.origin.isin(near.place) | pairs.destination.isin(near.place)].sum()
    if riders < HALF_A_RIDER:
        return []
    names = problem.timetable.stops.set_index("stop_id").stop_name
    walks = [
        f"{names[row.place] or row.place} ({row.metres:,.0f} m from {row.stop_name or row.stop_id})"
        for row in near.itertuples()
    ]
    message = (
        f"{counted(riders, 'rider')} lost at stops that have a served stop nearby: {listed(walks)}. "
        f"To let them walk, set walk.stop_radius to {near.metres.max():.0f} or more in the study's params."
    )
    return [Issue("warning", message, code="stop_unserved")]


def _calls(timetable: Timetable, places: pd.Index, period: tuple[int, int]) -> np.ndarray:
    """How often riders can get on or off at each of these stops or stations."""
    stops, calls = timetable.stops, timetable.calls
    usable = (calls.pickup | calls.drop_off) & calls.departure.between(*period)
    platforms = twins(stops, np.flatnonzero(among(stops.stop_id, list(places))))
    counts = pd.Series(np.bincount(calls.stop[usable], minlength=len(stops))[platforms.stop])
    return (
        counts.groupby(stops.stop_id.to_numpy()[platforms.row]).sum().reindex(places, fill_value=0).to_numpy()
    )
