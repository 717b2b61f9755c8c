"""Where a timetable came from, so that an export can keep what the model has no use for."""

from dataclasses import dataclass

import pandas as pd

from gtfs_seat.adapters.gtfs.files import FeedFiles
from gtfs_seat.adapters.gtfs.region import Ids


@dataclass(frozen=True, eq=False)
class Origin:
    """The files are read again when they are needed. `digests` tell whether they are still the same."""

    feeds: tuple[FeedFiles, ...]
    digests: tuple[str, ...]
    encoding: str | None
    ids: Ids
    ride_fares: pd.DataFrame
