"""Passenger counts for one kind of day, matched to a timetable's ids."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gtfs_seat.model.timetable import empty_table

ON_BOARD = ("boardings", "alightings", "load")
AT_GATES = ("entries", "exits")
MEASURES = (*ON_BOARD, *AT_GATES)

# How a count stands to the demand of a result.
FITTED, HELD_OUT, INDEPENDENT, UNSURE = "fitted", "held out", "independent", "perhaps fitted"

COLUMNS: dict[str, dict[str, str]] = {
    # One row for each thing counted, as a mean over the days. A blank id, -1 or NaN matches anything. A count
    # on one run at one stop has `run_id` and `stop_sequence`. `place` and `to_place` are keys of `places`.
    # A `load` is on leaving. `source` is a row of `sources`, and `line` is in that file.
    "table": {
        "measure": "str",
        "run_id": "str",
        "stop_sequence": "int64",
        "route_id": "str",
        "direction_id": "int64",
        "place": "str",
        "to_place": "str",
        "start": "float64",
        "end": "float64",
        "count": "float64",
        "source": "int64",
        "line": "int64",
    },
    # The stops that each place stands for: a station's platforms, or all the stops of one name.
    "places": {"place": "str", "stop_id": "str"},
    # `fingerprint` follows from the numbers in a file, whatever its format, and `sha256` from its bytes.
    # `measures` are joined by "+". The dates are ISO, and "" if the file has none.
    "sources": {
        "file": "str",
        "sha256": "str",
        "fingerprint": "str",
        "measures": "str",
        "first_date": "str",
        "last_date": "str",
    },
    # Riders whose stops of boarding and alighting are both known.
    "pairs": {"origin": "str", "destination": "str", "riders": "float64"},
    # Once a demand is estimated: what the counts leave open, and the changes in hours standing.
    "doubts": {
        "question": "str",
        "variation": "str",
        "low_standing_hours": "float64",
        "high_standing_hours": "float64",
    },
}
KEYS = ["measure", "run_id", "stop_sequence", "route_id", "direction_id", "place", "to_place", "start", "end"]


@dataclass(frozen=True, eq=False)
class Counts:
    """The tables are described in `COLUMNS`."""

    table: pd.DataFrame
    places: pd.DataFrame
    sources: pd.DataFrame
    pairs: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["pairs"]))
    doubts: pd.DataFrame = field(default_factory=lambda: empty_table(COLUMNS["doubts"]))

    @property
    def label(self) -> str:
        """The files, for a message about them all."""
        return ", ".join(self.sources["file"])


# How many people travel, in any unit, at each of these stops and seconds.
Profile = Callable[[pd.Series, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Request:
    """How to estimate a demand. `hold_out` is a percentage, and `hours` the part of the day to keep."""

    trip_km: float | None = None
    hold_out: float = 0.0
    hours: tuple[int, int] | None = None
    profile: Profile | None = None
