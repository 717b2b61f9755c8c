"""Lists with a row for each rider, and the columns that could change what a row of demand means."""

import re

from gtfs_seat.adapters.tables.columns import plain
from gtfs_seat.adapters.tables.table import Table
from gtfs_seat.model.wording import listed

_RIDER_COLUMNS = {"personid", "persontripid", "riderid", "cardid"}
# The columns of a dyno-demand trip list that change nothing here.
_INERT_COLUMNS = {*_RIDER_COLUMNS, "persontourid", "hhid", "id", "tripid", "vot", "pnrids"}
_WEIGHT = r"weight|wgt|wt$|factor|expan|expf|party|groupsize|samplerate"
# As in walk-local_bus-walk.
_TRANSIT_CHAIN = r"\w+-\w+-\w+"
_OTHER_MODE = r"(?i)car|auto|driv.*|taxi|walk.*|bi(ke|cycle)|cycl.*|[sh]ov\d?"


def is_trip_list(table: Table) -> bool:
    return "time_target" in table or bool(_RIDER_COLUMNS & set(map(plain, table.unused)))


def report_columns(table: Table) -> None:
    """Say how many riders a row stands for, and name every column that was not applied."""
    is_list = is_trip_list(table)
    if "trips" not in table:
        table.note("info", "read as a list of trips, with one rider to a row.", code="read_as")
    elif re.search(_WEIGHT, plain(table.headers["trips"])):
        message = "each row stands for as many riders as this column says."
        table.note("info", message, table.header_line, "trips", code="read_as")
    _report_modes(table)
    _report_unused(table, is_list)


def _report_modes(table: Table) -> None:
    """A travel survey also lists the trips made by car."""
    modes = sorted(mode for mode in table.distinct("mode") if not re.fullmatch(_TRANSIT_CHAIN, mode))
    if modes:
        message = f"the trips of every mode are assigned: {listed(modes, 12)}. Delete any of other networks."
        doubtful = len(modes) > 1 or re.fullmatch(_OTHER_MODE, modes[0])
        table.note("warning" if doubtful else "info", message, table.header_line, "mode", code="not_used")


def _report_unused(table: Table, is_list: bool) -> None:
    """Where each row is taken as one rider, any other column may say that it is not."""
    weights = [name for name in table.unused if re.search(_WEIGHT, plain(name))]
    if is_list and "trips" not in table:
        weights += [
            name for name in table.unused if name not in weights and plain(name) not in _INERT_COLUMNS
        ]
    if weights:
        message = (
            f"these columns are not used: {listed(weights, len(weights))}. If one holds the riders for whom "
            f"a row stands, name it as in --columns trips={weights[0]}."
        )
        table.note("warning", message, table.header_line, code="not_used")
    if others := [name for name in table.unused if name not in weights]:
        message = f"these columns are not used: {listed(others, len(others) if is_list else 12)}."
        table.note("info", message, table.header_line, code="not_used")
