"""A timetable as a GTFS zip, or as a gtfs_kit.Feed."""

import io
import os
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gtfs_seat.adapters.files import replacing
from gtfs_seat.adapters.gtfs.export_tables import feed_tables
from gtfs_seat.model.errors import InputError, Issue
from gtfs_seat.model.timetable import Timetable
from gtfs_seat.network.geometry import segment_lines

if TYPE_CHECKING:
    import gtfs_kit

ZIP_DATE = (2000, 1, 1, 0, 0, 0)  # fixed, so that the same timetable gives the same bytes


def write_feed(timetable: Timetable, path: str | os.PathLike[str]) -> tuple[Issue, ...]:
    """Write a GTFS zip that reads back as the same timetable. Returns what it leaves out or alters."""
    if Path(path).suffix.lower() != ".zip":
        message = "A feed is written as a zip file. End its name in .zip."
        raise InputError(message, str(path), code="file_unwritable")
    tables, issues = feed_tables(timetable)
    with replacing(Path(path)) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, table in tables.items():
            info = zipfile.ZipInfo(f"{name}.txt", ZIP_DATE)
            info.external_attr = 0o644 << 16
            archive.writestr(info, _csv(table), zipfile.ZIP_DEFLATED, compresslevel=3)
    return issues


def as_gtfs_kit(timetable: Timetable) -> "gtfs_kit.Feed":
    """The tables that gtfs-kit knows, in its types, with distances in kilometres."""
    # Takes seconds to import.
    import gtfs_kit

    tables, _ = feed_tables(timetable)
    # GTFS does not say in what unit a feed's own distances are, and gtfs-kit must know.
    tables["stop_times"]["shape_dist_traveled"] = _kilometres_along(timetable)
    if "shapes" in tables:
        tables["shapes"] = tables["shapes"].drop(columns="shape_dist_traveled", errors="ignore")
    kinds = gtfs_kit.constants.DTYPES
    typed = {name: _typed(table, kinds[name]) for name, table in tables.items() if name in kinds}
    return gtfs_kit.Feed(dist_units="km", **typed)


def _kilometres_along(timetable: Timetable) -> np.ndarray:
    run = timetable.calls["run"].to_numpy()
    call = np.flatnonzero(run[1:] == run[:-1])
    lines = segment_lines(timetable, call)
    metres = np.zeros(len(run))
    metres[call + 1] = lines.metres[lines.line]
    return pd.Series(metres).groupby(run).cumsum().to_numpy() / 1000


def _typed(table: pd.DataFrame, kinds: dict[str, str]) -> pd.DataFrame:
    columns = {}
    for name, values in table.items():
        kind = kinds.get(name, "string")
        if kind == "string":
            columns[name] = values.astype(kind).replace("", pd.NA)
        else:
            # gtfs-kit's own 16-bit integers cannot hold a time of over nine hours.
            numbers = pd.to_numeric(values, errors="coerce")
            columns[name] = (
                numbers.round().astype("Int64") if kind.startswith("Int") else numbers.astype(kind)
            )
    return pd.DataFrame(columns).reset_index(drop=True)


def _csv(frame: pd.DataFrame) -> bytes:
    """Text is quoted only in a file that needs it. GTFS allows no tab or line break in a cell."""
    # Arrow's writer emits stray bytes for a column that starts with an empty chunk.
    table = pa.Table.from_pandas(frame, preserve_index=False).combine_chunks()
    quoting = "none"
    for place, column in enumerate(table.columns):
        is_text = column.type in (pa.string(), pa.large_string())
        if is_text and pc.any(pc.match_substring_regex(column.unique(), r'[",\t\r\n]')).as_py():
            quoting = "needed"
            column = pc.replace_substring_regex(column, r"[\t\r\n]+", " ")
            table = table.set_column(place, table.column_names[place], column)
    file = io.BytesIO()
    file.write(frame.head(0).to_csv(index=False, lineterminator="\n").encode())
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting))
    return file.getvalue()
