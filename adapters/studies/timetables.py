"""A scenario's timetables as one CSV file, for a person to read in a spreadsheet."""

import os
from collections.abc import Sequence

from gtfs_seat.adapters.spreadsheet import write_rows
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.service_timetables import route_timetables


def write_timetables(timetable: Timetable, route_ids: Sequence[str], path: str | os.PathLike[str]) -> None:
    """One table below the other, for each of these routes and its directions."""
    rows = [[f"Timetable for {timetable.date}, of the routes that change"], []]
    tables = route_timetables(timetable, route_ids) if route_ids else []
    for each in tables:
        heading = f"Route {each.route_name} towards {each.towards}"
        rows += [[heading], list(each.table.columns), *each.table.to_numpy().tolist(), []]
    rows += [[f"Route {route} has no runs"] for route in sorted({*route_ids} - {t.route_id for t in tables})]
    if not route_ids:
        rows.append(["No route changes"])
    write_rows(rows, path)
