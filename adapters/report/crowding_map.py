"""The map of a result: a frame for all times together, and then one for each period."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.report.figure import LEVEL_COLOURS, LEVEL_NAMES
from gtfs_seat.adapters.report.line_map import LineMap
from gtfs_seat.adapters.report.words import count, hour_minute, stop_names
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import HALF_A_RIDER, grade_levels
from gtfs_seat.results.hours import period_seconds

PAIR = ["from_stop_id", "to_stop_id"]


class CrowdingMap(LineMap):
    """Frame 1 + i is the period from `periods[i]`, and `busiest` is the frame in which most riders stand.

    A line sums all routes between two stops. Its colour is the fullest vehicle's, which a mean would hide.
    """

    def __init__(self, result: Result) -> None:
        corridors = result.corridors[result.corridors.geometry.notna() & ~result.corridors.geometry.is_empty]
        names = stop_names(result.stops)
        ends = zip(names[corridors.from_stop_id], names[corridors.to_stop_id], strict=True)
        super().__init__(
            corridors.geometry.to_numpy(),
            [f"{start} to {end}" for start, end in ends],
            LEVEL_COLOURS[1:],
            "%{customdata[0]:,} riders, %{customdata[1]:,} standing",
        )
        served = result.stops[result.stops.in_service].assign(
            use=lambda each: each.boardings + each.alightings
        )
        self.label_stops(served.sort_values("use", ascending=False))
        self._stops = result.stops.assign(stop_name=names.array).set_index("stop_id")
        self._anyone_left = bool((result.stops.denied >= HALF_A_RIDER).any())
        self._pairs = pd.MultiIndex.from_frame(corridors[PAIR])

        self.mark_routes(result.segments, self._lines_of(result.segments))

        whole = self._loaded(corridors.assign(start_seconds=0))
        # The legend stops at the worst grade of the day, and is the same in every frame.
        shown = slice(1, max(whole.level.to_numpy().max(initial=0), 2) + 1)
        self._legend = dict(zip(LEVEL_NAMES[shown], LEVEL_COLOURS[shown], strict=True))
        self.focus(whole.line, whole.load)
        self._add("All times", whole, whole.load.max())

        loaded = self._loaded(result.segment_periods)
        length = period_seconds(result.parameters)
        starts = loaded.start_seconds
        self.periods = list(range(starts.min(), starts.max() + 1, length)) if len(loaded) else []
        rows_of = loaded.groupby("start_seconds").indices
        for start in self.periods:
            label = f"{hour_minute(start)} to {hour_minute(start + length)}"
            self._add(label, loaded.iloc[rows_of.get(start, [])], loaded.load.max())
        sums = loaded.groupby("start_seconds")[["standing", "load"]].sum().round(3)
        ranked = sums.sort_values(["standing", "load"], ascending=False).index
        self.busiest = 1 + self.periods.index(ranked[0]) if self.periods else 0

    def _lines_of(self, table: pd.DataFrame) -> np.ndarray:
        return self._pairs.get_indexer(pd.MultiIndex.from_frame(table[PAIR]))

    def _loaded(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.assign(
            line=self._lines_of(table),
            level=grade_levels(table.crowding_grade),
        )
        table = table[(table.line >= 0) & ((table.load > 0) | (table.denied > 0))]
        sums = {"load": "sum", "standing": "sum", "denied": "sum", "level": "max", "from_stop_id": "first"}
        return table.groupby(["start_seconds", "line"]).agg(sums).reset_index()

    def _add(self, label: str, table: pd.DataFrame, most: float) -> None:
        denied = table.groupby("from_stop_id").denied.sum()
        denied = denied[denied >= HALF_A_RIDER]
        marked = self._stops.loc[denied.index].assign(denied=denied)
        table = table[table.level > 0]
        self.add_frame(
            label,
            f"The widest lines carry about {count(most, 'rider')}." if most > 0 else "Nobody rides.",
            legend=self._legend,
            line=table.line,
            colour=table.level - 1,
            size=np.sqrt(table.load / most) if most > 0 else np.zeros(len(table)),
            figures=[table.load, table.standing],
            left_behind=marked[marked.geometry.notna()] if self._anyone_left else None,
        )
