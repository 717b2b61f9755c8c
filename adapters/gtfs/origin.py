"""Where a timetable came from, so that an export can keep what the model has no use for."""

import pandas as pd

from gtfs_seat.adapters.gtfs.files import FeedFiles
from gtfs_seat.adapters.gtfs.region import Ids


class Origin:
    """The files are read again when they are needed. `digests` tell whether they are still the same."""

    def __init__(
        self,
        feeds: tuple[FeedFiles, ...],
        digests: tuple[str, ...],
        encoding: str | None,
        ids: Ids,
        ride_fares: pd.DataFrame,
    ) -> None:
        self.feeds, self.digests, self.encoding = feeds, digests, encoding
        self.ids, self.ride_fares = ids, ride_fares

    def __repr__(self) -> str:
        # A problem's fingerprint takes this in, and must not change when the same feed is moved or zipped.
        return "Origin(...)"
