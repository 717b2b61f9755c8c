"""shapes.txt. A fault in it never stops an import, as a straight line can stand in."""

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.table import Table, examples
from gtfs_seat.network.patterns import run_bounds


def read_shapes(table: Table, shape_ids: pd.Series) -> dict[str, np.ndarray]:
    """Those of the wanted shapes that have two distinct points or more."""
    wanted = pd.Index(shape_ids[shape_ids != ""].unique())
    table = table.take(table.find("shape_id", wanted) >= 0)
    rows = np.column_stack(
        [
            table.numbers("shape_pt_lon", -180, 180, severity="warning"),
            table.numbers("shape_pt_lat", -90, 90, severity="warning"),
            table.numbers("shape_pt_sequence", severity="warning"),
            table.find("shape_id", wanted),
        ]
    )
    rows = rows[~np.isnan(rows).any(axis=1)]
    rows = rows[np.lexsort((rows[:, 2], rows[:, 3]))]
    rows = rows[np.diff(rows[:, [0, 1, 3]], axis=0, prepend=np.nan).any(axis=1)]
    bounds = run_bounds(rows[:, 3], len(wanted))
    shapes = {
        shape_id: rows[start:end, :2].copy()
        for shape_id, start, end in zip(wanted, bounds[:-1], bounds[1:], strict=True)
        if end - start >= 2
    }
    missing = [shape_id for shape_id in wanted if shape_id not in shapes]
    if missing:
        message = (
            f"{len(missing):,} shape(s) that trips name are missing or have only one point: "
            f"{examples(missing)}. Straight lines were used."
        )
        table.log.add("warning", message, table.file, code="bad_shape")
    return shapes
