"""Keeping a timetable's tables in step when some of them were filtered or sorted by hand.

Calls and transfers hold row numbers of runs and stops. Those rows are found again by their index, or, where
that was reset, by the ids that they had when the timetable was last made.
"""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.model.checks import checked, has_plain_index, refuse, renumbered
from gtfs_seat.model.errors import InputError

Tables = dict[str, pd.DataFrame]

_REFERENCES = (
    ("calls", "run", "runs"),
    ("calls", "stop", "stops"),
    ("transfers", "from_stop", "stops"),
    ("transfers", "to_stop", "stops"),
)


def checked_timetable(
    fields: Mapping[str, Any], columns: Mapping[str, Mapping[str, str]], before: Tables | None
) -> Tables:
    """The tables among a timetable's `fields`, in order. `before` has those from which they were made.

    The calls of a run or stop that was taken out go with it, as does a run left with under two calls.
    """
    if not isinstance(fields["date"], datetime.date):
        raise InputError(f"date is {fields['date']!r}, but must be a datetime.date.", code="bad_value")
    given = {name: checked(name, fields[name], kinds) for name, kinds in columns.items()}
    tables = dict(given)
    for name, column, target in _REFERENCES:
        moves = _moves(given, before or {}, name, column, target)
        if moves is not None:
            tables[name] = _moved(tables[name], column, moves)
        missing = tables[name][column].to_numpy() >= len(given[target])
        fix = f"If {target} was filtered, keep its index, and do not reset it"
        refuse(name, tables[name][column], missing, f"is no row of {target}. {fix}", "unknown_id")
    runs = tables["runs"]
    unknown = pd.Index(tables["routes"]["route_id"]).get_indexer(runs["route_id"]) < 0
    refuse(
        "runs", runs["route_id"], unknown, "is not in routes. Add the route, or drop its runs", "unknown_id"
    )
    tables["runs"], tables["calls"] = _with_rides(runs, _in_order(tables["calls"]), before)
    return {name: renumbered(table) for name, table in tables.items()}


def _moves(given: Tables, before: Tables, name: str, column: str, target: str) -> pd.Index | None:
    """The number by which a table's column means each row of the target, or None if that is its position."""
    rows, labels, old = given[name][column], given[target].index, before.get(target)
    if labels.dtype.kind in "iu" and labels.is_unique and not has_plain_index(given[target]):
        untouched = before and before[name][column].reindex(rows.index).eq(rows).all()
        already_moved = not untouched and rows.max() < len(labels) and not rows.isin(labels).all()
        return None if already_moved else labels
    if old is None or given[target] is old:
        return None
    key = f"{target[:-1]}_id"
    was = pd.Index(old[key]).get_indexer(given[target][key])
    stayed = was == np.arange(len(was))
    if len(was) >= len(old) and (stayed | (was < 0)).all():
        # Rows were only renamed, or added at the end.
        return None
    if stayed.all() or given[name].equals(before[name]):
        return pd.Index(np.where(was < 0, -1 - np.arange(len(was)), was))
    return None


def _moved(table: pd.DataFrame, column: str, numbers: pd.Index) -> pd.DataFrame:
    rows = numbers.get_indexer(table[column]).astype(table[column].dtype)
    return table.assign(**{column: rows})[rows >= 0]


def _in_order(calls: pd.DataFrame) -> pd.DataFrame:
    """By run and stop_sequence, unless only the order given fits the times."""
    refuse(
        "calls",
        calls["departure"],
        calls["departure"] < calls["arrival"],
        "is before its arrival",
        "bad_time",
    )
    if _goes_back(calls, "stop_sequence", "stop_sequence").any():
        ordered = calls.iloc[np.lexsort((calls["stop_sequence"], calls["run"]))]
        if _goes_back(calls).any() or not _goes_back(ordered).any():
            calls = ordered
    refuse(
        "calls", calls["arrival"], _goes_back(calls), "is before the run leaves its previous stop", "bad_time"
    )
    return calls


def _goes_back(calls: pd.DataFrame, first: str = "arrival", last: str = "departure") -> np.ndarray:
    """Whether each call belongs before the one above it, by its run or else by these columns."""
    step = np.diff(calls["run"].to_numpy())
    earlier = calls[first].to_numpy()[1:] < calls[last].to_numpy()[:-1]
    return np.r_[False, (step < 0) | ((step == 0) & earlier)][: len(calls)]


def _with_rides(
    runs: pd.DataFrame, calls: pd.DataFrame, before: Tables | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without the runs that have lost their calls. A new run that never had any is a mistake."""
    kept = np.bincount(calls["run"], minlength=len(runs)) >= 2
    if kept.all():
        return runs, calls
    known = runs["run_id"].isin(before["runs"]["run_id"] if before else []).to_numpy()
    refuse(
        "runs", runs["run_id"], ~kept & ~known, "has fewer than two calls. Add them, or drop it", "bad_trip"
    )
    return runs[kept], _moved(calls, "run", pd.Index(np.flatnonzero(kept)))
