"""From rows of several days, with their repeats, to one count of each thing."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.counts import KEYS, MEASURES
from gtfs_seat.model.wording import counted, listed

WHERE = KEYS[1:]
# If this share of the repeated rows are alike in every cell, the table was pasted twice.
_MOSTLY = 0.9


def daily_means(table: Table, rows: pd.DataFrame, riders: bool = False) -> pd.DataFrame:
    """A row for each measure and value of `WHERE`, with its `count` and first `line`.

    `rows` has the table's rows that are used, each with its `day`. With `riders`, each is one rider.
    """
    rows = rows.assign(key=rows.groupby(WHERE, dropna=False, sort=False).ngroup())
    measures = [name for name in MEASURES if name in rows]
    if not riders:
        rows = _without_copies(table, rows, measures)
    by_day = rows.groupby(["key", "day"], sort=False)
    values = by_day[measures].sum(min_count=1)
    if not riders:
        # A run leaves a stop once a day. If it is there again with no date, that was another day.
        first = by_day[["run_id", "dated"]].first()
        on_run = first["run_id"] != ""
        for name in measures:
            values[name] = values[name].mask(
                on_run & (~first["dated"] | (name == "load")), by_day[name].mean()
            )
    keys = rows.drop_duplicates("key").set_index("key")
    sums, days = values.groupby("key").sum(min_count=1), values.groupby("key").count()
    moves = [name for name in measures if name != "load"]
    if riders:
        days[moves] = rows["day"].nunique()
    elif moves and not (rows[moves].sum(axis=1, min_count=1) == 0).any():
        # An export with no zeros leaves out the stops and intervals at which nobody was counted.
        unit = rows["run_id"].where(
            rows["run_id"] != "", rows["route_id"].where(rows["route_id"] != "", rows["place"])
        )
        seen = rows["day"].groupby(unit).transform("nunique").groupby(rows["key"]).first()
        days[moves] = np.tile(seen.loc[days.index].to_numpy()[:, None], len(moves))
    means = keys[[*WHERE, "line"]].join(sums / days)
    return means.melt([*WHERE, "line"], measures, "measure", "count").dropna(subset="count")


def _without_copies(table: Table, rows: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    counting = rows[measures].sum(axis=1) > 0
    again = rows.duplicated(["key", "day"])
    if not (again & counting).any():
        return rows
    copy = rows.duplicated(["key", "day", *measures, "rest"])
    on_run = rows["run_id"] != ""
    if copy[again & counting].mean() < _MOSTLY:
        # Two gates of one station may well count the same number.
        copy &= on_run & rows["dated"]
    if (copy & counting).any():
        message = f"{counted(copy.sum(), 'row')} left out as exact copies of earlier rows."
        table.note("warning", message, int(rows["line"][copy].iloc[0]), code="duplicate")
    again &= ~copy
    averaged = on_run & ~rows["dated"]
    for repeats, outcome in (
        (again & averaged, "They were averaged, as other days."),
        (again & ~averaged, "Their riders add up."),
    ):
        if repeats.any():
            hint = _what_differs(table, rows[rows.duplicated(["key", "day"], keep=False)])
            message = (
                f"the place and time of an earlier row recur on {counted(repeats.sum(), 'row')}. "
                f"{outcome}{hint}"
            )
            table.note("warning", message, int(rows["line"][repeats].iloc[0]), code="duplicate")
    return rows[~copy]


def _what_differs(table: Table, repeats: pd.DataFrame) -> str:
    """A sentence on the other columns in which rows of the same place and time differ."""
    others = table.unused.loc[repeats["line"]].set_axis(repeats.index)
    varying = others.groupby([repeats["key"], repeats["day"]]).nunique().max() > 1
    names = listed(varying.index[varying])
    return f" They differ in {names}: keep only those wanted." if names else ""
