"""The feeds that a timetable was read from, as text, for an export to take untouched fields from."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.calendar import read_calendar
from gtfs_seat.adapters.gtfs.feed import Source
from gtfs_seat.adapters.gtfs.origin import Origin
from gtfs_seat.adapters.gtfs.shapes import read_shapes
from gtfs_seat.adapters.gtfs.table import Log, examples
from gtfs_seat.model.errors import InputError, Severity
from gtfs_seat.model.timetable import Timetable

# Ids that the model does not hold, but that must be kept apart in a region: the file that defines each,
# and the other columns that refer to it.
OTHER_IDS = {
    "agency_id": ("agency", ()),
    "attribution_id": ("attributions", ()),
    "fare_id": ("fare_attributes", ()),
    "level_id": ("levels", ()),
    "pathway_id": ("pathways", ()),
    "service_id": ("trips", ()),
    "zone_id": ("stops", ("origin_id", "destination_id", "contains_id")),
}
# Their zone_id is a zone of the demand, which feeds share, and not a fare zone.
DEMAND_ZONE_FILES = ("zones_ft", "taz_coords", "walk_access_ft")


class SourceFeeds:
    """All the feeds as one, with ids as the timetable has them. It is empty for a hand-built timetable."""

    def __init__(self, timetable: Timetable) -> None:
        self.log = Log()
        self.origin = timetable.source if isinstance(timetable.source, Origin) else None
        self.sources: list[Source] = []
        if self.origin and _is_unchanged(self.origin):
            self.sources = [Source(files, self.origin.encoding, Log()) for files in self.origin.feeds]
        elif self.origin:
            self.note(
                "The feed was changed or removed after it was read, so only the timetable is written: no "
                "agencies, fares or other fields. Load the problem again to keep them."
            )

    def note(self, message: str, file: str = "", severity: Severity = "warning") -> None:
        """Say what the export leaves out or alters."""
        self.log.add(severity, message, file, code="not_exported")

    @property
    def is_region(self) -> bool:
        return len(self.sources) > 1

    @property
    def files(self) -> list[str]:
        return sorted({file for source in self.sources for file in source.files.members})

    def table(self, name: str, key: str = "", wanted: pd.Series | None = None) -> pd.DataFrame:
        """Every column of a file, and at least `key`. `wanted` keeps only the rows with those keys."""
        parts = [pd.DataFrame({key: pd.Series(dtype="str")} if key else {})]
        for source in self.sources:
            table = source.table(name, whole=True)
            if wanted is not None:
                ids = self._renamed(source, name, table.frame(key))[key]
                table = table.take(pd.Index(wanted.unique()).get_indexer(ids) >= 0)
            parts.append(self._renamed(source, name, table.frame(*table.cells)))
        columns = dict.fromkeys(column for part in (*parts[1:], parts[0]) for column in part)
        return pd.concat(parts, ignore_index=True)[list(columns)].fillna("")

    def is_readable(self, file: str) -> bool:
        """Whether the file, which `table` has been asked for, could be split into rows and columns."""
        return not any(
            issue.severity == "error" and issue.file == source.files.label(file)
            for source in self.sources
            for issue in source.log.issues
        )

    def shapes(self, shape_ids: pd.Series) -> Iterator[tuple[str, np.ndarray]]:
        """These shapes' points, as an import gives them."""
        for source in self.sources:
            table = source.table("shapes", essential=False)
            own = table.frame("shape_id").drop_duplicates()
            ids = dict(zip(own["shape_id"], self._renamed(source, "shapes", own)["shape_id"], strict=True))
            shapes = read_shapes(table, own["shape_id"][own["shape_id"].map(ids).isin(shape_ids)])
            yield from ((ids[shape_id], points) for shape_id, points in shapes.items())

    def services_on(self, day: int) -> pd.Index:
        """The first feed's services that run on a day."""
        calendar = read_calendar(*map(self.sources[0].table, ("calendar", "calendar_dates")))
        return calendar.services[calendar.active(day)]

    def _renamed(self, source: Source, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if self.origin is None or not self.is_region:
            return table
        feed = source.files.name
        table = self.origin.ids.rename(feed, table)
        for key, (_, others) in OTHER_IDS.items():
            for column in table.columns.intersection([key, *others]) if name not in DEMAND_ZONE_FILES else ():
                clashes = table[column].isin(self._clashes[key])
                table[column] = table[column].mask(clashes, f"{feed}:" + table[column])
        if name in ("agency", "routes", "fare_attributes") and len(table.columns) > 1:
            # A feed with one agency need not name it, but a region must.
            agency = next(iter(source.table("agency").text("agency_id")), "") or feed
            agency = f"{feed}:{agency}" if agency in self._clashes["agency_id"] else agency
            table["agency_id"] = table["agency_id"].replace("", agency) if "agency_id" in table else agency
        return table

    @cached_property
    def _clashes(self) -> dict[str, list[str]]:
        clashes = {}
        for key, (name, _) in OTHER_IDS.items():
            ids = pd.concat(each.table(name, whole=True).text(key).drop_duplicates() for each in self.sources)
            clashes[key] = ids[ids.duplicated() & (ids != "")].tolist()
            if clashes[key]:
                message = (
                    f"Each {key} that is in several feeds takes its feed's name: {examples(clashes[key])}."
                )
                self.note(message, f"{name}.txt", "warning" if key == "agency_id" else "info")
        return clashes


def _is_unchanged(origin: Origin) -> bool:
    try:
        return tuple(files.sha256() for files in origin.feeds) == origin.digests
    except InputError:
        return False


def overlaid(own: pd.DataFrame, old: pd.DataFrame, row: np.ndarray) -> pd.DataFrame:
    """The source's rows `old.iloc[row]`, blank where `row` is -1, with the timetable's `own` columns on top.

    A number that has not changed is left as the source wrote it.
    """
    table = old.reset_index(drop=True).reindex(row, fill_value="").reset_index(drop=True)
    for column, values in own.reset_index(drop=True).items():
        if column in table and pd.api.types.is_numeric_dtype(values):
            code, cells = pd.factorize(table[column])
            was = pd.to_numeric(pd.Series(cells).replace("", "0"), errors="coerce").to_numpy(float)[code]
            same = (row >= 0) & np.isclose(was, values.to_numpy(float), rtol=1e-15, atol=0)
            values = table[column] if same.all() else table[column].where(same, values.astype("str"))
        table[column] = values
    return table


def rows_of(old: pd.DataFrame, key: str, ids: pd.Series) -> np.ndarray:
    """The first row that has each id, or -1."""
    first = np.flatnonzero(~old[key].duplicated())
    return np.r_[first, -1][pd.Index(old[key].iloc[first]).get_indexer(ids)]
