"""Spreading demand over the day by a profile, and keeping only some hours of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.profile import Profile
from gtfs_seat.adapters.tables.sources import MAX_ROWS
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.clock import DAY, HOUR, short_clock
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.wording import counted, listed

# Within a longer window, real demand has a peak that an even spread hides.
LONG_WINDOW = 2 * HOUR
# Long windows with less of the trips than this, as at night, hardly move the crowding.
_NOTABLE_SHARE = 0.05
# A profile often leaves out the night, in which nobody travels.
_COVERED_SHARE = 0.7


@dataclass(frozen=True)
class _Curve:
    """The running total of the weights at each time where their rate changes."""

    times: np.ndarray
    total: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, end: np.ndarray, weight: np.ndarray) -> Self:
        """Outside its own hours a profile repeats daily, so that 00:30 also serves for 24:30."""
        first, last = start.min(), end.max()
        rate = np.tile(weight / (end - start), 3)
        start, end = (
            np.r_[np.minimum(each - DAY, first), each, np.maximum(each + DAY, last)] for each in (start, end)
        )
        times, at = np.unique(np.r_[start, end], return_inverse=True)
        rates = np.cumsum(np.bincount(at, np.r_[rate, -rate]))[:-1]
        rounding = 1e-9 * rate.max()
        rates[rates <= rounding] = 0.0
        changes = np.r_[True, np.abs(np.diff(rates)) > rounding, True]
        return cls(times[changes], np.r_[0.0, np.cumsum(rates * np.diff(times))][changes])

    def within(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.interp(end, self.times, self.total) - np.interp(start, self.times, self.total)

    def count(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Into how many pieces the changes cut each window."""
        return np.searchsorted(self.times, end) - np.searchsorted(self.times, start, "right") + 1

    def split(self, rows: np.ndarray, start: np.ndarray, end: np.ndarray) -> pd.DataFrame:
        """The pieces that have weight, with the `share` of their `row`'s."""
        count = self.count(start, end)
        of = np.repeat(np.arange(len(rows)), count)
        step = (np.searchsorted(self.times, start, "right") - np.cumsum(count) + count)[of] + np.arange(
            len(of)
        )
        edges = np.r_[-np.inf, self.times, np.inf]
        opens, closes = np.maximum(edges[step], start[of]), np.minimum(edges[step + 1], end[of])
        share = self.within(opens, closes) / self.within(start, end)[of]
        return pd.DataFrame({"row": rows[of], "start": opens, "end": closes, "share": share})[share > 0]


class _Curves:
    """One column of a profile's weights, as a curve for each place."""

    def __init__(self, profile: Profile, weights: str, places: Places) -> None:
        self._columns = [profile.steps[name].to_numpy() for name in ("start", "end", weights)]
        self._rows = profile.steps.groupby("place").indices
        self._places = places
        stops = places.stops[places.stops["parent_station"] != ""]
        self._parents = dict(zip(stops["stop_id"], stops["parent_station"], strict=True))
        self._at_station: dict[str, set[str]] = {}
        for place in self._rows:
            for station in self._stations(place):
                self._at_station.setdefault(station, set()).add(place)
        self.general = self.of("")

    def of(self, place: str) -> _Curve | None:
        """The place's own, or else that of the places with which it shares a stop or a station."""
        others = {other for each in self._stations(place) for other in self._at_station.get(each, ())}
        if not others:
            return None
        rows = np.concatenate([self._rows[each] for each in ([place] if place in others else sorted(others))])
        return _Curve.of(*(column[rows] for column in self._columns))

    def _stations(self, place: str) -> set[str]:
        return {self._parents.get(stop, stop) for stop in self._places.members(place)}


def timed(
    rows: pd.DataFrame, profile: Profile | None, places: Places, hours: tuple[int, int] | None, table: Table
) -> pd.DataFrame:
    """The demand `rows`, spread by the profile and cut to the hours. Issues are noted on `table`."""
    total = rows["trips"].sum()
    if hours and (inside := share_in_hours(rows, hours) > 0).any():
        rows = rows[inside]
    whole = np.ones(len(rows), bool)
    if profile:
        rows, whole = spread(rows, profile, places)
    whole = whole & (rows["end"] - rows["start"] > LONG_WINDOW).to_numpy()
    kept = rows["trips"] * (share_in_hours(rows, hours) if hours else 1.0)
    _report_flat(rows.assign(trips=kept), whole, table, profile is not None)
    if hours:
        rows = within_hours(rows, hours)
        message = f"--hours {_span(*hours)} keeps {kept.sum():,.0f} of the {counted(total, 'trip')}."
        table.note("info", message, code="not_used")
    return rows


def spread(rows: pd.DataFrame, profile: Profile, places: Places) -> tuple[pd.DataFrame, np.ndarray]:
    """The demand with each window cut where the profile's rate changes, and which rows were left whole.

    The cuts do not depend on how many trips a row has, so two demands still compare row by row.
    """
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    whole = np.ones(len(rows), bool)
    pieces, size = [], 0
    for curve, offered in _curves_by_row(rows, profile, places):
        own = offered[whole[offered] & (curve.within(start[offered], end[offered]) > 0)]
        size += curve.count(start[own], end[own]).sum()
        if size > MAX_ROWS:
            message = f"this cuts the demand into over {MAX_ROWS:,} rows. Use longer intervals."
            raise InputError(message, profile.table.file, code="too_large")
        pieces.append(curve.split(own, start[own], end[own]))
        whole[own] = False
    _report_gaps(rows[~whole], profile)
    left = np.flatnonzero(whole)
    pieces.append(pd.DataFrame({"row": left, "start": start[left], "end": end[left], "share": 1.0}))
    cut = pd.concat(pieces).sort_values("row", kind="stable", ignore_index=True)
    new = rows.iloc[cut["row"]].reset_index(drop=True)
    new = new.assign(trips=new["trips"] * cut["share"], **cut[["start", "end"]].astype("int64"))
    message = f"the demand's {counted(len(rows), 'row')} became {len(new):,}."
    profile.table.note("info", message, code="read_as")
    return new, (new["end"] - new["start"]).to_numpy() == (end - start)[cut["row"]]


def _curves_by_row(
    rows: pd.DataFrame, profile: Profile, places: Places
) -> Iterator[tuple[_Curve, np.ndarray]]:
    """Each curve with the rows that may follow it: first a place's own, then that for all places."""
    table = profile.table
    usable = (rows["end"] > rows["start"]) & (rows["trips"] > 0) & (rows["reason"] == "")
    for side, end, arrive in (("depart", "origin", False), ("arrive", "destination", True)):
        chosen = np.flatnonzero(usable & (rows["arrive"] == arrive))
        if not len(chosen):
            continue
        if side not in profile.steps:
            side, end = ("depart", "origin") if arrive else ("arrive", "destination")
            have, need = ("set out", "arrival") if arrive else ("arrive", "departure")
            message = (
                f"this counts riders as they {have}, but the demand has windows of {need}, so its peaks are "
                f"one journey too {'early' if arrive else 'late'}. Check --window."
            )
            table.note("warning", message, code="demand_timing")
        curves, lacking = _Curves(profile, side, places), []
        for place, at in rows.iloc[chosen].groupby(end).indices.items():
            if curve := curves.of(place):
                yield curve, chosen[at]
            else:
                lacking.append(place)
        if lacking and table.filled("stop_id").all():
            message = f"the sum of all places is used for those that it lacks: {listed(lacking)}."
            table.note("warning", message, code="repaired")
        if curves.general:
            yield curves.general, chosen


def _report_gaps(rows: pd.DataFrame, profile: Profile) -> None:
    """Hours that a profile leaves out get no trips, which is wrong if it was made for a shorter period."""
    steps = profile.steps.sort_values("start")
    opens, closes = steps["start"].to_numpy(), np.maximum.accumulate(steps["end"].to_numpy())
    opens = np.maximum(opens, np.r_[opens[0], closes[:-1]])
    opens, closes = opens[closes > opens], closes[closes > opens]
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    covered = _Curve.of(opens, closes, closes - opens).within(start, end) / (end - start)
    short = rows[covered < _COVERED_SHARE]
    if short["trips"].sum() > _NOTABLE_SHARE * rows["trips"].sum():
        message = (
            f"this leaves out much of the windows of {counted(short['trips'].sum(), 'trip')}, such as "
            f"{_span(*short.iloc[0][['start', 'end']])}, and all those trips went into the rest. Give a "
            "weight for every hour, with 0 where nobody travels."
        )
        profile.table.note("warning", message, code="demand_timing")


def _report_flat(rows: pd.DataFrame, whole: np.ndarray, table: Table, profiled: bool) -> None:
    """`whole` marks the rows that had a long window, which no profile has cut."""
    long = rows[whole & (rows["reason"] == "")]
    trips, total = long["trips"].sum(), rows["trips"].sum()
    if not trips > _NOTABLE_SHARE * total:
        return
    start, end = long.groupby(["start", "end"])["trips"].sum().idxmax()
    fix = "Give the profile shorter intervals there." if profiled else "Give the time of day with --profile."
    message = (
        f"{counted(trips, 'trip')} ({trips / total:.0%} of all) were "
        f"spread evenly over long windows, such as the {counted((end - start) / HOUR, 'hour')} of "
        f"{_span(start, end)}. Real demand has peaks, so the crowding shown is too low at busy times and too "
        f"high at quiet ones, and cannot be relied on. {fix}"
    )
    table.note("warning", message, code="flat_profile")


def share_in_hours(rows: pd.DataFrame, hours: tuple[int, int]) -> np.ndarray:
    """The share of each row's window that lies in the hours, which include their start but not their end."""
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    overlap = np.clip(end, *hours) - np.clip(start, *hours)
    return np.where(
        end > start, overlap / np.maximum(end - start, 1), (start >= hours[0]) & (start < hours[1])
    )


def within_hours(rows: pd.DataFrame, hours: tuple[int, int]) -> pd.DataFrame:
    """A window that lies partly in the hours is cut to them, and keeps that share of its trips."""
    share = share_in_hours(rows, hours)
    kept = rows.assign(trips=rows["trips"] * share, **rows[["start", "end"]].clip(*hours))[share > 0]
    if not kept["trips"].sum() > 0:
        own = _span(rows["start"].min(), rows["end"].max())
        message = f"--hours {_span(*hours)} leaves no trips. Choose hours within the demand's, {own}."
        raise InputError(message, code="no_rows")
    return kept.reset_index(drop=True)


def _span(start: int, end: int) -> str:
    return f"{short_clock(start)}-{short_clock(end)}"
