"""The file of unknown places, which the user fills in and hands back as aliases."""

import os
from itertools import count
from pathlib import Path

import pandas as pd

from gtfs_seat.adapters.spreadsheet import write_csv
from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.columns import ALIASES
from gtfs_seat.adapters.tables.names import loose, nearest
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.wording import counted

_HEADER = ["name", "stop_id", "trips", "nearest_stop_id", "nearest_stop_name"]
# Each suggestion compares a name with every stop's.
_SUGGESTED = 200


def write_unknown_places(places: Places, path: str | os.PathLike[str], reader: Reader) -> None:
    """List the unknown places, busiest first, above the aliases already given. No work is overwritten."""
    if not places.unknown:
        return
    given = next(iter(reader.tables_with("name", "stop_id")), None)
    if given is not None and set(map(loose, places.unknown)) <= set(map(loose, given.distinct("name"))):
        message = f"this still gives no stop for {counted(len(places.unknown), 'place')}. Fill in stop_id."
        given.note("warning", message, code="unknown_place")
        return
    table = _rows(places)
    if given is not None:
        table = pd.concat([table, given.frame("name", "stop_id")[given.filled("stop_id")]])
    try:
        target = _free_name(Path(os.path.expanduser(path)))
        write_csv(table, target)
    except InputError as error:
        file = str(path)
        message = f"the list of unknown places {error.issues[0].message} The option is --unknown-places."
    else:
        file = str(target)
        message = (
            f"this new file lists {counted(len(places.unknown), 'unknown place')}. Fill in stop_id, with a "
            "stop's id or name, and give the file as --aliases."
        )
    reader.issues.append(Issue("warning", message, file, code="unknown_place"))


def _rows(places: Places) -> pd.DataFrame:
    trips = pd.Series(places.unknown).sort_index().sort_values(ascending=False, kind="stable")
    table = pd.DataFrame({"name": trips.index, "stop_id": "", "trips": trips.round(2).to_numpy()})
    found = table["name"].head(_SUGGESTED).map(lambda cell: (nearest(cell, places) or ("",))[0])
    names = found.map(places.stops.set_index("stop_id")["stop_name"])
    return table.assign(nearest_stop_id=found.astype("str"), nearest_stop_name=names.astype("str"))


def _free_name(path: Path) -> Path:
    numbered = (path if n == 1 else path.with_name(f"{path.stem}-{n}{path.suffix}") for n in count(1))
    return next(each for each in numbered if not os.path.isfile(each) or _is_untouched(each))


def _is_untouched(path: Path) -> bool:
    """Whether it is an earlier list of ours, in which nothing was filled in."""
    try:
        table = Reader().read(path, ALIASES)
    except InputError:
        return False
    return [*table.headers.values(), *table.unused] == _HEADER and not table.filled("stop_id").any()
