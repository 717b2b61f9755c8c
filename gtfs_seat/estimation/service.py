"""What the estimate needs to know about each call of the timetable."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gtfs_seat.analysis.fit_matrices import call_table
from gtfs_seat.estimation.windows import catchments
from gtfs_seat.model.counts import Profile
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.geometry import segment_lines


@dataclass(frozen=True)
class Service:
    problem: Problem
    profile: Profile | None = None

    @cached_property
    def calls(self) -> pd.DataFrame:
        """`call_table`, with the `km` from the run's start and the seconds that each call `serves`.

        Calls share a `line` if they are of one route and direction at one stop. The end of a loop does not
        share its start's.
        """
        timetable = self.problem.timetable
        calls = call_table(timetable)
        moving = np.flatnonzero(~calls["last"])
        lines = segment_lines(timetable, moving)
        km = np.zeros(len(calls))
        km[moving + 1] = np.nan_to_num(np.asarray(lines.metres))[lines.line] / 1000
        visit = calls.groupby(["run", "stop"]).cumcount()
        line = calls.groupby(["route_id", "direction_id", "stop", "last", visit]).ngroup().to_numpy()
        order = np.lexsort((calls["departure"], line))
        window = np.empty((2, len(calls)))
        window[:, order] = catchments(
            line[order], calls["departure"].to_numpy()[order], self.problem.parameters
        )
        return calls.assign(
            km=pd.Series(km).groupby(calls["run"]).cumsum(),
            line=line,
            start=window[0],
            end=window[1],
            serves=window[1] - window[0],
        )

    @cached_property
    def by_line(self) -> np.ndarray:
        """The calls in order of line and time."""
        return np.lexsort((self.calls["departure"], self.calls["line"]))

    def call_weights(self, by_service: bool) -> np.ndarray:
        """How a period's ons, offs and loads are shared among calls: by the time each serves, or alike."""
        calls = self.calls
        weight = np.maximum(calls["serves"].to_numpy(), 1.0)
        if self.profile:
            weight = weight * (self.profile(calls["stop_id"], calls["departure"].to_numpy()) + 1e-9)
        elif by_service:
            weight = np.ones(len(calls))
        return weight * np.array([calls["pickup"], calls["drop_off"], np.ones(len(calls))])

    def standing_hours(self, loads: np.ndarray) -> float:
        """Of these loads on leaving each call, if every seat is taken first."""
        calls, runs = self.calls, self.problem.timetable.runs
        run = calls["run"].to_numpy()
        standing = np.clip(loads - runs["seats"].to_numpy()[run], 0, runs["standing"].to_numpy()[run])
        seconds = (
            np.roll(calls["arrival"], -1)
            - calls["arrival"].mask(calls["first"], calls["departure"]).to_numpy()
        )
        return float(np.nansum(standing * seconds * ~calls["last"].to_numpy()) / 3600)
