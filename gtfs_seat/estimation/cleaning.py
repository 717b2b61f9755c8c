"""Counts as they can be set beside a model: each run balanced, and those that match nothing left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.analysis.fit_matrices import call_of, call_table, on_board_matrix
from gtfs_seat.estimation.balancing import balance
from gtfs_seat.model.counts import AT_GATES, COLUMNS, KEYS, ON_BOARD, Counts
from gtfs_seat.model.errors import InputError, Issue, Severity
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.model.wording import counted, listed
from gtfs_seat.network.ids import among

# A run is counted whole if this share of its stops have counts, or if its ons and offs agree this well.
_MOST_STOPS = 0.7
_AGREEING = 0.8
# A counter has failed on a run if its ons and offs differ by this factor and by this many riders.
_FAILED_FACTOR, _FAILED_RIDERS = 4.0, 30.0
# If more runs than this seem to have failed, the fault is in the table, and they are kept.
_MOST_FAILED = 0.2
# Totals that should be equal, and differ by more than this share, get a warning.
TOLERANCE = 0.1
_LONGEST_LAYOVER = 3600


def clean(counts: Counts, timetable: Timetable) -> tuple[Counts, list[Issue]]:
    """The counts with whole runs balanced and given their loads; and what was done."""
    cleaner = _Cleaner(counts, timetable)
    table = cleaner.balanced(cleaner.matched(cleaner.merged(counts.table)))
    cleaner.report_totals(table)
    if not table["count"].sum() > 0:
        message = f"no rider is counted on the runs of {timetable.date}. Check the counts and the date."
        raise InputError([*cleaner.issues, Issue("error", message, counts.label, code="counts_unmatched")])
    return replace(counts, table=table.reset_index(drop=True)), cleaner.issues


def by_call(table: pd.DataFrame, call: np.ndarray, size: int) -> np.ndarray:
    """The ons, offs and loads at each of `size` calls, from counts of one call each; NaN if there is none."""
    values = np.full((len(ON_BOARD), size), np.nan)
    block = pd.Index(ON_BOARD).get_indexer(table["measure"])
    values[block[call >= 0], call[call >= 0]] = table["count"].to_numpy()[call >= 0]
    return values


def possible(calls: pd.DataFrame) -> np.ndarray:
    """Which of the values of `by_call` exist. Nobody gets on at a run's end, or off at its start."""
    return ~calls[["last", "first", "last"]].to_numpy().T


class _Cleaner:
    def __init__(self, counts: Counts, timetable: Timetable) -> None:
        self.counts, self.timetable, self.calls = counts, timetable, call_table(timetable)
        self.issues: list[Issue] = []

    def _note(
        self, severity: Severity, message: str, rows: pd.DataFrame, code: str, at_line: bool = True
    ) -> None:
        file = self.counts.sources["file"].iloc[rows["source"].iloc[0]]
        line = int(rows["line"].iloc[0]) if at_line else 0
        self.issues.append(Issue(severity, message, file, line or None, code=code))

    def merged(self, table: pd.DataFrame) -> pd.DataFrame:
        """What several files count alike is taken as counted on several days."""
        if table["source"].nunique() < 2 or not (again := table.duplicated(KEYS)).any():
            return table
        message = (
            f"{counted(again.sum(), 'count')} of the same things as in an earlier file. The mean is used."
        )
        self._note("warning", message, table[again], "duplicate")
        return table.assign(count=table.groupby(KEYS, dropna=False)["count"].transform("mean"))[~again]

    def matched(self, table: pd.DataFrame) -> pd.DataFrame:
        places, calls = self.counts.places, self.calls
        served = places["place"][among(places["stop_id"], calls["stop_id"].unique())]
        covers = np.diff(on_board_matrix(table, places, calls).indptr) > 0
        found = np.where(table["measure"].isin(AT_GATES), among(table["place"], served), covers)
        for _, lost in table[~found & (table["count"] > 0)].groupby("source"):
            measure = lost["measure"].mode().iloc[0]
            riders = lost["count"][lost["measure"] == measure].sum()
            share = riders / table["count"][table["measure"] == measure].sum()
            where = (lost["place"] + (" to " + lost["to_place"]).where(lost["to_place"] != "", "")).unique()
            at = f", at {listed(where)}" * bool(where[0])
            message = (
                f"no run serves the place, route and period of {counted(len(lost), 'count')}{at}. "
                f"They are left out, with {share:.1%} of the {measure}."
            )
            self._note("warning", message, lost, "counts_unmatched")
        return table[found]

    def balanced(self, table: pd.DataFrame) -> pd.DataFrame:
        calls = self.calls
        call, run = call_of(table, calls), calls["run"].to_numpy()
        raw = by_call(table, call, len(calls))
        whole, failed = self._whole_runs(*raw[:2])
        if not whole.any():
            return table

        def on(runs: np.ndarray) -> np.ndarray:
            return (call >= 0) & runs[run[call]]

        if failed.any():
            message = (
                f"the ons and offs of {counted(failed.sum(), 'run')} differ more than {_FAILED_FACTOR:g} "
                "times "
                f"over, as when a counter fails: {listed(self.timetable.runs['run_id'][failed])}. "
                "They are taken as not counted."
            )
            self._note("warning", message, table[on(failed)], "counts_inconsistent")
        kept = whole & ~failed
        values = np.array(balance(self.timetable, *self._at_termini(raw[0], raw[1], kept), kept))
        self._report_balance(table[on(kept)], raw[:, kept[run]], values[:, kept[run]], kept.sum())
        given = table.loc[on(kept), ["source", "line"]].groupby(call[on(kept)]).first().reindex(calls.index)
        given["source"] = given["source"].groupby(run).transform("first")
        block, at = np.nonzero(possible(calls) & kept[run])
        fresh = calls[["run_id", "stop_sequence"]].join(given.fillna(0)).iloc[at]
        fresh = fresh.assign(
            **{
                "route_id": "",
                "direction_id": -1,
                "place": "",
                "to_place": "",
                "start": np.nan,
                "end": np.nan,
            },
            measure=pd.array(ON_BOARD, dtype="str").take(block),
            count=values[block, at],
        )
        return pd.concat([table[~on(whole)], fresh.astype(COLUMNS["table"])])

    def _whole_runs(self, ons: np.ndarray, offs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which runs were counted from end to end, and on which of them the counter failed."""
        run = self.calls["run"].to_numpy()
        on, off, stops = (
            np.bincount(run, np.nan_to_num(each)) for each in (ons, offs, np.fmax(ons, offs) >= 0)
        )
        has_both = (np.bincount(run, ons >= 0) > 0) & (np.bincount(run, offs >= 0) > 0)
        least, most = np.minimum(on, off), np.maximum(on, off)
        agree = (stops > 1) & (least > 0) & (least >= _AGREEING * most)
        whole = has_both & ((stops >= _MOST_STOPS * np.bincount(run)) | agree)
        if whole.sum() > has_both.sum() / 2 and not ((ons == 0) & (offs == 0)).any():
            # The export lists only the stops that were used.
            whole = has_both
        failed = whole & (most > _FAILED_FACTOR * least) & (most - least > _FAILED_RIDERS)
        return whole, failed & (failed.sum() <= _MOST_FAILED * whole.sum())

    def _at_termini(
        self, ons: np.ndarray, offs: np.ndarray, kept: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Counters book riders who get on in a layover to the run before, and late offs to the run after."""
        calls, runs = self.calls, self.timetable.runs
        ons, offs = np.nan_to_num(ons), np.nan_to_num(offs)
        first, last = np.flatnonzero(calls["first"]), np.flatnonzero(calls["last"])
        leaves, arrives = calls["departure"].to_numpy()[first], calls["arrival"].to_numpy()[last]
        block = pd.factorize(runs["block_id"].where(runs["block_id"] != ""))[0]
        order = np.lexsort((leaves, block))
        before, after = order[:-1], order[1:]
        joined = (block[before] == block[after]) & (block[before] >= 0) & kept[before] & kept[after]
        joined &= np.abs(leaves[after] - arrives[before]) <= _LONGEST_LAYOVER
        before, after = before[joined], after[joined]
        # A loop's terminus may have one row for both its calls.
        stop = calls["stop"].to_numpy()
        loops = np.setdiff1d(np.flatnonzero(stop[first] == stop[last]), after)
        ons[first[after]] += ons[last[before]]
        offs[last[before]] += offs[first[after]]
        offs[last[loops]] += offs[first[loops]]
        return ons, offs

    def _report_balance(self, rows: pd.DataFrame, raw: np.ndarray, balanced: np.ndarray, runs: int) -> None:
        on, off, _ = np.nansum(raw, axis=1)
        lost = on - balanced[0].sum()
        changed = np.abs(np.nan_to_num(raw[1]) - balanced[1]).sum() / max(balanced[1].sum(), off, 1e-9)
        message = f"{counted(runs, 'run')} had {counted(on, 'boarding')} and {counted(off, 'alighting')}."
        if changed >= 0.0005:
            message += f" Each run's alightings were balanced to its boardings, which changed {changed:.1%}."
        if lost > 0.05:
            message += f" {counted(lost, 'boarding')} at the last stop of a run could not be used."
        if abs(on - off) > TOLERANCE * on or changed > 2 * TOLERANCE or lost > TOLERANCE * on:
            self._note("warning", message, rows, "counts_inconsistent", False)
        else:
            self._note("info", message, rows, "repaired", False)
        given = ~np.isnan(raw[2])
        apart = np.abs(raw[2] - balanced[2])[given].sum() / max(balanced[2][given].sum(), 1e-9)
        if apart >= 0.005:
            message = (
                f"the loads given differ by {apart:.1%} from those of the balanced ons and offs, which are "
                "used."
            )
            self._note(
                "warning" if apart > TOLERANCE else "info", message, rows, "counts_inconsistent", False
            )

    def report_totals(self, table: pd.DataFrame) -> None:
        """Over the same places, as many riders leave as come."""
        wide = table[table["stop_sequence"] < 0]
        for names in (ON_BOARD[:2], AT_GATES):
            one, other = (wide["count"][wide["measure"] == name].sum() for name in names)
            if min(one, other) > 0 and abs(one - other) > TOLERANCE * max(one, other):
                message = (
                    f"there are {one:,.0f} {names[0]} but {other:,.0f} {names[1]}. "
                    "Unless some stops or hours are missing, both cannot be right."
                )
                self._note(
                    "warning", message, wide[wide["measure"] == names[0]], "counts_inconsistent", False
                )
