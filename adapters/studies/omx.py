"""Skims as an OMX file."""

import os
from types import ModuleType

import numpy as np
import pandas as pd

from gtfs_seat.adapters.files import replacing
from gtfs_seat.analysis.skims import KEYS
from gtfs_seat.model.errors import GtfsSeatError

OMX_VERSION = b"0.2"
LOOKUP = "place_id"
# For programs that take only whole numbers as zones.
NUMBERED_LOOKUP = "place_number"


def write_omx(skims: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table from `skims`, with a matrix such as `cost__0700_0800` for each measure and period.

    Rows are origins and columns destinations, in the order of the lookup `place_id`. Where the ids are not
    all whole numbers, the lookup `place_number` counts them from 1. A pair that has no value holds NaN, or 0
    trips.
    """
    h5py = hdf5()
    places = pd.Index(pd.concat([skims.origin, skims.destination]).unique())
    numbered = places.str.fullmatch(r"0|[1-9][0-9]{0,8}").all()
    places = places[np.argsort(places.astype("int64"))] if numbered else places.sort_values()
    shape = (len(places), len(places))
    with replacing(path) as draft, h5py.File(draft, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_(OMX_VERSION)
        file.attrs["SHAPE"] = np.array(shape, np.int32)
        ids = np.array(places, np.int32) if numbered else np.array([place.encode() for place in places])
        file.create_group("lookup")[LOOKUP] = ids
        if not numbered:
            file["lookup"][NUMBERED_LOOKUP] = np.arange(1, len(places) + 1, dtype=np.int32)
        matrices = file.create_group("data")
        for period, rows in skims.groupby("period", sort=False):
            cells = places.get_indexer(rows.origin), places.get_indexer(rows.destination)
            for measure in skims.columns.drop(KEYS):
                matrix = np.full(shape, 0.0 if measure == "trips" else np.nan)
                matrix[cells] = rows[measure]
                name = f"{measure}__{period.replace(':', '').replace('-', '_')}"
                # OMX readers see only chunked matrices.
                stored = matrices.create_dataset(name, data=matrix, compression="gzip", compression_opts=1)
                stored.attrs["period"] = np.bytes_(period)


def hdf5() -> ModuleType:
    try:
        import h5py
    except ImportError:
        raise GtfsSeatError('writing OMX needs h5py. Install it with: pip install "h5py>=3.11"') from None
    return h5py
