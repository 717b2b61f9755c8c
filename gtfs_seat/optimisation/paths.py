"""The riders and paths of solved timetables, laid out for the estimate. Times are minutes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gtfs_seat.model.problem import Problem
from gtfs_seat.network.changes import changes
from gtfs_seat.network.places import place_links
from gtfs_seat.optimisation.lines import Lines
from gtfs_seat.optimisation.trials import PAIR, Trial

# Beyond this many pairs of places for each line, and at least this many in all, a sample stands for them.
PAIRS_PER_LINE, LEAST_PAIRS = 100, 1000
SHORTEST_WINDOW = 0.01
# Runs count from this many minutes before the first rider sets out, to as many after the last arrives.
MARGIN = 150


class Paths:
    """`rows` has the riders. A path is a row of `leg`, which is -1 after its last, and of the other arrays.

    `change` is the least time before each leg. `rides` has every way to ride a leg today, sorted by run.
    """

    def __init__(self, problem: Problem, lines: Lines, trials: Sequence[Trial]) -> None:
        """The first trial is today's."""
        legs = pd.concat([trial.legs for trial in trials]).drop_duplicates([*PAIR, "path", "position"])
        rows = _rows(problem, trials[0]).merge(legs[PAIR].drop_duplicates(), on=PAIR)
        rows = _sample(rows, max(PAIRS_PER_LINE * len(lines.lines), LEAST_PAIRS))
        self.rows = {name: rows[name].to_numpy() for name in rows.columns.drop(PAIR)}
        legs = legs.merge(rows[[*PAIR, "pair"]].drop_duplicates(), on=PAIR)
        legs = legs.sort_values(["pair", "path", "position"], ignore_index=True)
        position = legs.position.to_numpy()
        opens, path = position == 0, np.cumsum(position == 0) - 1
        ends = lines.station[legs[["from_stop", "to_stop"]].to_numpy()]
        stations, leg = np.unique(ends[:, 0] * len(lines.station) + ends[:, 1], return_inverse=True)
        self.leg = np.full((opens.sum(), position.max(initial=0) + 1), -1)
        self.change = np.zeros(self.leg.shape)
        self.pair = legs.pair.to_numpy()[opens]

        first, last = rows.start.min() - MARGIN, (rows.end + rows.minutes).max() + MARGIN
        runs = np.flatnonzero((lines.start + lines.duration > 60 * first) & (lines.start < 60 * last))
        self.rides = _rides(lines, runs, *np.divmod(stations, len(lines.station)))
        is_change = ~opens & ~legs.stayed_on.to_numpy(bool)
        minutes, walk = (is_change * each for each in _change_times(problem, lines, runs, legs))
        self.leg[path, position], self.change[path, position] = leg, minutes

        links, cost = place_links(problem), problem.parameters.cost
        self.access = _walks(links[links.access], legs.origin[opens], legs.from_stop[opens])
        closes = np.roll(opens, -1)
        self.egress = _walks(links[links.egress], legs.destination[closes], legs.to_stop[closes])
        # The whole time between two vehicles is charged as waiting, of which this walk is a part.
        of_changes = is_change * cost.transfer + walk * (cost.walk - cost.wait)
        self.fixed_cost = cost.walk * (self.access + self.egress) + np.bincount(path, of_changes)

    def rows_using(self, legs: np.ndarray, start: float, end: float) -> dict[str, np.ndarray]:
        """The rows whose riders have a path over one of these legs, and travel between these times."""
        rows = self.rows
        kept = np.isin(rows["pair"], self.pair[np.isin(self.leg, legs).any(axis=1)])
        kept &= (rows["end"] + rows["minutes"] > start) & (rows["start"] < end)
        return {name: column[kept] for name, column in rows.items()}


def _rows(problem: Problem, today: Trial) -> pd.DataFrame:
    """Windows of arrival are moved back by the mean journey, so that all are windows for setting out."""
    demand, parameters = problem.demand, problem.parameters

    def rate(name: str) -> np.ndarray:
        own = demand[name] if name in demand else pd.Series(np.nan, index=demand.index)
        return own.fillna(getattr(parameters.cost, name, 0.0)).to_numpy()

    arrive, minutes = demand.arrive.to_numpy(), today.rows.minutes.to_numpy()
    start, length = (
        demand.start.to_numpy() / 60 - arrive * minutes,
        (demand.end - demand.start).to_numpy() / 60,
    )
    rows = demand[PAIR].assign(
        riders=today.rows.served.to_numpy(),
        arrive=arrive,
        minutes=minutes,
        start=start,
        end=start + np.maximum(length, SHORTEST_WINDOW),
        early=np.where(arrive, rate("early"), rate("shift")),
        late=np.where(arrive, rate("late"), rate("shift")),
        planning=rate("planning") * (length > 0) * (parameters.time.slice > 0),
    )
    return rows[rows.riders > 0]


def _sample(rows: pd.DataFrame, size: int) -> pd.DataFrame:
    """Number the pairs. Of too many, keep the large ones, and a sample that stands for the small ones."""
    pair = rows.groupby(PAIR).ngroup().to_numpy()
    riders = np.bincount(pair, rows.riders)
    weight = np.ones(len(riders))
    if len(riders) > size:
        step = riders.sum() / size
        for _ in range(20):
            step = np.minimum(riders, step).sum() / size
        chance = np.minimum(riders / step, 1)
        weight = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) / chance
    return rows.assign(pair=pair, riders=rows.riders * weight[pair])[weight[pair] > 0]


def _rides(
    lines: Lines, runs: np.ndarray, origin: np.ndarray, destination: np.ndarray
) -> dict[str, np.ndarray]:
    calls = lines.timetable.calls
    call, run = lines.calls_of(runs)[0], calls.run.to_numpy(np.int64)
    boarding = pd.DataFrame({"board": call, "station": lines.called[call]})[calls.pickup.to_numpy()[call]]
    rides = boarding.merge(pd.DataFrame({"station": origin, "leg": np.arange(len(origin))}), on="station")
    board, leg = rides.board.to_numpy(), rides.leg.to_numpy()
    # With the calls sorted by station, the next one at the leg's end is a search away.
    call = call[calls.drop_off.to_numpy()[call]]
    key = np.append(np.sort(lines.called[call] * len(calls) + call), np.iinfo(np.int64).max)
    station, alight = np.divmod(
        key[np.searchsorted(key, destination[leg] * len(calls) + board + 1)], len(calls)
    )
    made = np.flatnonzero((station == destination[leg]) & (run[alight] == run[board]))
    made = made[np.argsort(board[made], kind="stable")]
    board, alight = board[made], alight[made]
    return {
        "run": run[board],
        "leg": leg[made],
        "board": board,
        "alight": alight,
        "departs": calls.departure.to_numpy()[board] / 60,
        "arrives": calls.arrival.to_numpy()[alight] / 60,
    }


def _change_times(problem: Problem, lines: Lines, runs: np.ndarray, legs: pd.DataFrame) -> list[np.ndarray]:
    """The least minutes from the end of the leg before to the start of each, and the walk among them."""
    walk, timetable = problem.parameters.walk, problem.timetable
    call = lines.calls_of(runs)[0]
    call = call[~np.isin(call + 1, lines.bounds)]
    found = changes(timetable, walk, call)
    node_stop = np.arange(found.node_count)
    node_stop[found.arrival_node] = timetable.calls.stop.to_numpy()[call + 1]
    links = pd.DataFrame({"minutes": found.link_minutes, "walk": found.link_walk_minutes})
    # Where rules for routes or trips differ, the slowest change is assumed.
    links = links.groupby([node_stop[found.link_node], found.queue_stop[found.link_queue]]).max()
    links = links.reindex(pd.MultiIndex.from_arrays([np.roll(legs.to_stop, 1), legs.from_stop]))
    return [links.minutes.fillna(walk.min_change).to_numpy(), links.walk.fillna(0).to_numpy()]


def _walks(links: pd.DataFrame, places: pd.Series, stops: pd.Series) -> np.ndarray:
    minutes = links.groupby(["place", "stop"]).minutes.min()
    return minutes.reindex(pd.MultiIndex.from_arrays([places, stops])).fillna(0).to_numpy()
