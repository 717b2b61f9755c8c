"""Work out what a result of the first release lacks, from the layers that it has."""

from dataclasses import replace

import pandas as pd

from gtfs_seat.results.crowding import crowding_columns, crowding_level
from gtfs_seat.results.hours import period_start
from gtfs_seat.results.peak_hours import peak_hours
from gtfs_seat.results.result import Result

_PAIR = ["from_stop_id", "to_stop_id"]
_SEGMENT = ["route_id", "direction_id", *_PAIR]


def upgraded(result: Result) -> Result:
    """With grades of crowding, route colours and peak hours. A result that has them is returned as it is."""
    runs, parameters = result.trip_segments, result.parameters
    if (runs.crowding_grade != "").all():
        return result
    level = crowding_level(runs.seated, runs.standing, runs.seats, runs.standing_places)
    graded = runs.assign(level=level, start_seconds=period_start(runs.departure_seconds, parameters))

    def with_grade(layer: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        worst = layer[keys].join(graded.groupby(keys)["level"].max(), on=keys).level
        return layer.assign(**crowding_columns(worst))

    colours = result.segments.route_id.map(result.routes.set_index("route_id").route_color)
    runs = runs.assign(
        **crowding_columns(level), standing_area=runs.standing_places / parameters.output.standing_density
    )
    return replace(
        result,
        segments=with_grade(result.segments, _SEGMENT).assign(route_color=colours),
        corridors=with_grade(result.corridors, _PAIR),
        segment_periods=with_grade(result.segment_periods, ["start_seconds", *_SEGMENT]),
        trip_segments=runs,
        peak_hours=peak_hours(runs, result.routes, result.stops, parameters.output.load_standard),
    )
