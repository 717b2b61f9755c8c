"""The chance of a seat and of being left behind, by stop and departure."""

import pandas as pd

from gtfs_seat.analysis.selection import Choice
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio

_IDS = ["route_id", "direction_id", "run_id", "departure_time"]


def chances_of(result: Result, choice: Choice) -> pd.DataFrame:
    """The chances are those of one more rider who comes just in time; the shares, of those who did come.

    Unless times or a run are chosen, departures outside the demand's hours that carry nobody are left out.
    """
    rows = result.trip_segments
    wanted = choice.segments(result) & rows.pickup
    if not wanted.any():
        raise InputError(
            f"nobody may get on at the departures chosen ({choice}). Choose others.", code="no_rows"
        )
    if choice.start is None and choice.end is None and choice.run is None and rows.counted[wanted].any():
        wanted &= rows.counted
    rows = rows[wanted].sort_values(["from_stop_id", "departure_seconds"], kind="stable")
    table = pd.DataFrame(
        {
            "stop_id": rows.from_stop_id,
            "stop_name": rows.from_stop_id.map(result.stops.set_index("stop_id").stop_name),
            **{name: rows[name] for name in _IDS},
            "headsign": rows.run_id.map(result.vehicle_runs.set_index("run_id").headsign),
            "seat_chance": rows.seat_chance,
            "left_behind_chance": 1 - rows.board_chance,
            **{name: rows[name] for name in ("minutes_for_seat", "minutes_to_board", "boardings", "denied")},
            "seated_share": ratio(rows.seated_boardings, rows.boardings),
            "denied_share": ratio(rows.denied, rows.denied + rows.boardings),
        }
    )
    return table.reset_index(drop=True)
