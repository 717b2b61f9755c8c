"""Which calls and journeys each count covers, as sparse matrices with a row for each count."""

import numpy as np
import pandas as pd
from scipy import sparse

from gtfs_seat.model.counts import AT_GATES, ON_BOARD
from gtfs_seat.model.timetable import Timetable, service_day
from gtfs_seat.network.patterns import spans

# Further apart than any two times of a service day.
_KEY_SECONDS = 1e6


def call_table(timetable: Timetable) -> pd.DataFrame:
    """The calls with their ids and the next stop's, and whether each is the `first` or `last` of its run."""
    calls, runs = timetable.calls, timetable.runs
    run, stop = calls["run"].to_numpy(), calls["stop"].to_numpy()
    stop_ids = timetable.stops["stop_id"].array
    return calls.assign(
        **{name: runs[name].array.take(run) for name in ("run_id", "route_id", "direction_id")},
        stop_id=stop_ids.take(stop),
        to_stop_id=stop_ids.take(np.roll(stop, -1)),
        first=np.diff(run, prepend=-1) != 0,
        last=np.diff(run, append=-1) != 0,
        own_day=(service_day(runs["run_id"]) == 0)[run],
    )


def call_of(table: pd.DataFrame, calls: pd.DataFrame) -> np.ndarray:
    """The call of each count that is on one run at one stop; otherwise -1."""
    keys = ["run_id", "stop_sequence"]
    known = calls[keys].assign(call=np.arange(len(calls))).drop_duplicates(keys)
    return table[keys].merge(known, "left")["call"].fillna(-1).to_numpy(np.int64)


def on_board_matrix(table: pd.DataFrame, places: pd.DataFrame, calls: pd.DataFrame) -> sparse.csr_array:
    """Its columns are the boardings at each call, then the alightings, then the loads on leaving."""
    call = call_of(table, calls)
    rows, columns = [], []
    for block, measure in enumerate(ON_BOARD):
        own = (table["measure"] == measure).to_numpy()
        at_call = np.flatnonzero(own & (call >= 0))
        wider = np.flatnonzero(own & (table["stop_sequence"] < 0).to_numpy())
        arriving = measure == "alightings"
        possible = calls[~calls["first" if arriving else "last"]]
        events = possible.assign(time=possible["arrival" if arriving else "departure"])
        count, event = _covered(table.iloc[wider], places, events)
        rows += [at_call, wider[count]]
        columns += [block * len(calls) + each for each in (call[at_call], possible.index.to_numpy()[event])]
    return _matrix(rows, columns, (len(table), len(ON_BOARD) * len(calls)))


def gate_matrix(
    table: pd.DataFrame,
    places: pd.DataFrame,
    journeys: pd.DataFrame,
    rides: pd.DataFrame,
    calls: pd.DataFrame,
) -> sparse.csr_array:
    """Its columns are journeys, as in `Flows`. They enter where they first board, and exit where they end."""
    rows, columns = [], []
    for measure, keep, call, time in zip(
        AT_GATES, ("first", "last"), ("from_call", "to_call"), ("departure", "arrival"), strict=True
    ):
        own = np.flatnonzero(table["measure"] == measure)
        ends = rides.drop_duplicates("journey", keep=keep) if len(own) else rides[:0]
        journey = ends["journey"].to_numpy()
        events = pd.DataFrame(
            {
                "stop_id": calls["stop_id"].array.take(ends[call].to_numpy()),
                "time": journeys[time].to_numpy()[journey],
                "own_day": True,
            }
        )
        count, event = _covered(table.iloc[own], places, events)
        rows.append(own[count])
        columns.append(journey[event])
    return _matrix(rows, columns, (len(table), len(journeys)))


def _covered(
    table: pd.DataFrame, places: pd.DataFrame, events: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """Positions in the counts and in the events, for each event that a count covers."""
    table = table.assign(row=np.arange(len(table)), own_day=table["start"].isna())
    given = pd.DataFrame(
        {
            **{name: table[name] != "" for name in ("run_id", "route_id", "place", "to_place")},
            "direction_id": table["direction_id"] >= 0,
            "own_day": table["own_day"],
        }
    )
    found = [(np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for flags, part in table.groupby([given[name] for name in given]):
        names = given.columns[list(flags)].tolist() or ["measure"]
        key = part.groupby(names).ngroup().to_numpy()
        wanted = part[names].assign(key=key).drop_duplicates("key")
        for name, stop in (("place", "stop_id"), ("to_place", "to_stop_id")):
            if name in names:
                wanted = wanted.merge(places.set_axis([name, stop], axis=1)).drop(columns=name)
        shared = [name for name in wanted if name in events]
        own = events[[*shared, "time"]].assign(event=np.arange(len(events)))
        met = wanted.merge(own, on=shared) if shared else wanted.merge(own, "cross")
        position = met["key"].to_numpy() * _KEY_SECONDS + met["time"].to_numpy()
        order = np.argsort(position, kind="stable")
        first, last = (
            np.searchsorted(position[order], key * _KEY_SECONDS + part[end].fillna(limit).to_numpy())
            for end, limit in (("start", -_KEY_SECONDS / 2), ("end", _KEY_SECONDS / 2))
        )
        event = met["event"].to_numpy()[order][spans(first, last - first)]
        found.append((np.repeat(part["row"].to_numpy(), last - first), event))
    count, event = map(np.concatenate, zip(*found, strict=True))
    return count, event


def _matrix(rows: list[np.ndarray], columns: list[np.ndarray], shape: tuple[int, int]) -> sparse.csr_array:
    row, column = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(row)), (row, column)), shape)
