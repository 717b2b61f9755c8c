"""Changes to a timetable's tables that keep its invariants, and mend what refers to the runs changed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.model.clock import short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.problem import Problem
from gtfs_seat.model.schema import LAST_HOUR
from gtfs_seat.model.timetable import COLUMNS, OPTIONAL_COLUMNS, Timetable, source_trips
from gtfs_seat.model.wording import counted
from gtfs_seat.network.directions import of_the_day, stations
from gtfs_seat.network.ids import among
from gtfs_seat.network.patterns import spans
from gtfs_seat.scenarios.edits.base import Edited, bounds_of, first_departures

_BLANKS = {"str": "", "bool": False}


def typed(name: str, *tables: pd.DataFrame) -> pd.DataFrame:
    """These tables end to end, as the timetable's table of that name. Some may lack optional columns."""
    table = pd.concat(tables, ignore_index=True)
    kinds = COLUMNS[name] | OPTIONAL_COLUMNS.get(name, {})
    kinds = {column: kind for column, kind in kinds.items() if column in table}
    for column, kind in kinds.items():
        if kind in _BLANKS and table[column].hasnans:
            table[column] = table[column].fillna(_BLANKS[kind])
        if table[column].dtype != kind:
            table[column] = table[column].astype(kind)
    return table


def calls_of(timetable: Timetable, rows: np.ndarray) -> np.ndarray:
    """Whether each call belongs to one of these runs."""
    return np.isin(timetable.calls.run.to_numpy(), rows)


def without_runs(timetable: Timetable, rows: np.ndarray) -> Timetable:
    kept = ~np.isin(np.arange(len(timetable.runs)), rows)
    calls = timetable.calls[~calls_of(timetable, rows)]
    calls = calls.assign(run=(np.cumsum(kept) - 1)[calls.run.to_numpy()])
    return replace(timetable, runs=typed("runs", timetable.runs[kept]), calls=typed("calls", calls))


def with_runs(timetable: Timetable, runs: pd.DataFrame, calls: pd.DataFrame) -> Timetable:
    """Add runs, each as a trip of its own. `calls.run` counts from the first of them."""
    check_in_day(calls)
    first = calls.groupby("run").departure.first()
    taken = set(timetable.runs.run_id) | set(timetable.runs.trip_id)
    ids = []
    for route, direction, seconds in zip(runs.route_id, runs.direction_id, first, strict=True):
        name = stem = f"{route}-{max(direction, 0)}-{short_clock(seconds).replace(':', '')}-new"
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}{number}"
        taken.add(name)
        ids.append(name)
    runs = runs.assign(run_id=ids, trip_id=ids, block_id="", continues_as="")
    calls = calls.assign(run=calls.run + len(timetable.runs))
    return replace(
        timetable, runs=typed("runs", timetable.runs, runs), calls=typed("calls", timetable.calls, calls)
    )


def with_copies(timetable: Timetable, rows: np.ndarray, later: np.ndarray) -> Timetable:
    """Add a copy of each of these runs, so many seconds `later`, under the same transfer rules."""
    if not len(rows):
        return timetable
    bounds = bounds_of(timetable)
    length = np.diff(bounds)[rows]
    calls, shift = timetable.calls.iloc[spans(bounds[rows], length)], np.repeat(later, length)
    calls = calls.assign(
        run=np.repeat(np.arange(len(rows)), length),
        arrival=calls.arrival + shift,
        departure=calls.departure + shift,
    )
    models = timetable.runs.iloc[rows]
    copies = models.drop(columns="trip_short_name", errors="ignore").assign(copy_of=source_trips(models))
    new = with_runs(timetable, copies, calls)
    heirs = pd.DataFrame(
        {"model": models.trip_id.array, "heir": new.runs.trip_id.array[len(timetable.runs) :]}
    )
    rules = timetable.transfers
    for side in ("from_trip_id", "to_trip_id"):
        inherited = rules.merge(heirs, left_on=side, right_on="model")
        if len(inherited):
            rules = typed("transfers", rules, inherited.assign(**{side: inherited.heir})[list(rules)])
    return replace(new, transfers=rules)


def with_calls(timetable: Timetable, calls: pd.DataFrame, rows: np.ndarray) -> Timetable:
    """Take new calls, in which these runs have changed. They leave their blocks, which may no longer fit."""
    left = np.bincount(calls.run, minlength=len(timetable.runs))
    if (left < 2).any():
        run = timetable.runs.run_id.iloc[left.argmin()]
        raise InputError(
            f'this would leave run "{run}" with fewer than two stops. Cancel that run instead.',
            code="bad_edit",
        )
    from_today = rows[timetable.calls.arrival.to_numpy()[bounds_of(timetable)[rows]] >= 0]
    check_in_day(calls[calls.run.isin(from_today)])
    runs = timetable.runs.assign(block_id=timetable.runs.block_id.mask(timetable.runs.index.isin(rows), ""))
    return replace(timetable, runs=runs, calls=typed("calls", calls))


def check_in_day(calls: pd.DataFrame) -> None:
    if (calls.arrival < 0).any() or (calls.departure > LAST_HOUR * 3600).any():
        raise InputError(
            f"this would put a run before 00:00 or after {LAST_HOUR}:00. Check its times.", code="bad_edit"
        )


def rejoined(timetable: Timetable, old: Timetable, models: np.ndarray, slack: int) -> Timetable:
    """Let riders stay on board to and from the last runs, as they could with the `models` of those in `old`.

    A run goes on as the first free one of the right route from the right stop, if the layover is at most
    `slack` seconds longer than it was.
    """
    if (old.runs.continues_as == "").all():
        return timetable
    before, now = _ends(old), _ends(timetable)
    model = pd.Index(before.run_id).get_indexer(now.run_id)
    model[len(now) - len(models) :] = models
    onward = pd.Index(before.run_id).get_indexer(before.continues_as)
    continues_as = now.continues_as.where(now.continues_as.isin(now.run_id), "").to_numpy(object, copy=True)
    free = np.isin(model, onward) & ~now.run_id.isin(continues_as).to_numpy()
    loose = np.flatnonzero((continues_as == "") & (onward[model] >= 0))
    start = ["route_id", "direction_id", "first_stop"]
    starters = now[free].sort_values("departure", kind="stable").groupby(start).groups
    departure, arrival = now.departure.to_numpy(), now.arrival.to_numpy()
    for run in loose[np.argsort(arrival[loose], kind="stable")].tolist():
        sequel = before.iloc[onward[model[run]]]
        longest = sequel.departure - before.arrival.iloc[model[run]] + slack
        for other in starters.get(tuple(sequel[start]), ()):
            is_later = departure[other] > departure[run] and 0 <= departure[other] - arrival[run] <= longest
            if free[other] and is_later and not _other_vehicle(now, run, other):
                continues_as[run], free[other] = now.run_id.iloc[other], False
                break
    lost = (continues_as == "") & (onward[model] >= 0)
    # Pointing at no run, these are counted and cleared with every other broken join.
    continues_as[lost] = "\0"
    return replace(timetable, runs=typed("runs", timetable.runs.assign(continues_as=continues_as)))


def finished(problem: Problem, timetable: Timetable, done: str) -> Edited:
    """The problem with this timetable, less the joins and transfer rules that no longer hold."""
    if not of_the_day(timetable).any():
        raise InputError("this would leave no service at all. Choose fewer runs.", code="bad_edit")
    warnings = []
    broken = _broken_joins(problem.timetable, timetable)
    if broken.any():
        runs = timetable.runs.assign(continues_as=timetable.runs.continues_as.mask(broken, ""))
        timetable = replace(timetable, runs=runs)
        warnings.append(
            f"{counted(broken.sum(), 'run')} can no longer go on as another, so riders who would have "
            "stayed on board must change"
        )
    old, new = problem.timetable.runs, timetable.runs
    gone = old[~among(old.trip_id, new.trip_id)]
    if (dangling := _names_trips(timetable.transfers, gone.trip_id)).any():
        timetable = replace(timetable, transfers=typed("transfers", timetable.transfers[~dangling]))
        heirless = gone[~among(source_trips(gone), source_trips(new[~among(new.run_id, old.run_id)]))]
        if lost := _names_trips(problem.timetable.transfers, heirless.trip_id).sum():
            warnings.append(f"dropped {counted(lost, 'transfer rule')} for trips that no longer run")
    return Edited(replace(problem, timetable=timetable), done, tuple(warnings))


def _names_trips(rules: pd.DataFrame, trips: pd.Series) -> np.ndarray:
    return among(rules.from_trip_id, trips) | among(rules.to_trip_id, trips)


def _ends(timetable: Timetable) -> pd.DataFrame:
    bounds, stop = bounds_of(timetable), stations(timetable.stops)[timetable.calls.stop.to_numpy()]
    return timetable.runs.assign(
        first_stop=stop[bounds[:-1]],
        last_stop=stop[bounds[1:] - 1],
        departure=first_departures(timetable),
        arrival=timetable.calls.arrival.to_numpy()[bounds[1:] - 1],
    )


def _other_vehicle(runs: pd.DataFrame, run: np.ndarray | int, other: np.ndarray | int) -> np.ndarray:
    places = runs[["seats", "standing"]].to_numpy()
    return (places[run] != places[other]).any(axis=-1)


def _broken_joins(old: Timetable, new: Timetable) -> np.ndarray:
    """Whether each run goes on as one that is gone, leaves too soon, or no longer meets it in one vehicle."""
    broken = (new.runs.continues_as != "").to_numpy(copy=True)
    if not broken.any():
        return broken
    before, now = _ends(old), _ends(new)
    onward = pd.Index(now.run_id).get_indexer(now.continues_as)
    run = np.flatnonzero(onward >= 0)
    sequel = onward[run]
    was = pd.Index(before.run_id).get_indexer(now.run_id)
    existed = (was[run] >= 0) & (was[sequel] >= 0)

    def moved(column: str, rows: np.ndarray) -> np.ndarray:
        return now[column].to_numpy()[rows] != before[column].to_numpy()[was[rows]]

    apart = now.last_stop.to_numpy()[run] != now.first_stop.to_numpy()[sequel]
    parted = apart & (moved("last_stop", run) | moved("first_stop", sequel))
    swapped = _other_vehicle(now, run, sequel) & ~_other_vehicle(before, was[run], was[sequel])
    late = now.arrival.to_numpy()[run] > now.departure.to_numpy()[sequel]
    broken[run] = late | (existed & (parted | swapped))
    return broken
