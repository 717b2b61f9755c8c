"""Reading the counts among an assignment's inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.counts import CountsReader, Network, feed_counts
from gtfs_seat.adapters.gtfs import FeedImport
from gtfs_seat.adapters.tables.aliases import Places
from gtfs_seat.adapters.tables.options import Options
from gtfs_seat.adapters.tables.profile import Profile
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.spreading import spread
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.model.clock import LATEST
from gtfs_seat.model.counts import Counts, Request
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.timetable import Timetable


def read_counts(
    feed: FeedImport, timetable: Timetable, places: Places, options: Options, reader: Reader, timing: Timing
) -> Counts | None:
    """The user's counts, cleaned. With neither counts nor demand, they are the feed's own, if it has any."""
    sources = options.counts or ([] if options.demand is not None else feed_counts(feed))
    if not sources:
        for name in ("trip_km", "hold_out"):
            if options.given.get(name) is not None:
                message = f"--{name.replace('_', '-')} is not used, as there are no --counts."
                reader.issues.append(Issue("warning", message, code="not_used"))
        return None
    only_date = None if options.demand_date is None else timing.date
    calendars = [files.read("calendar.txt") for files in feed.feeds if files.has("calendar.txt")]
    own = CountsReader(
        Network(timetable, places), reader, timing, only_date, calendars[0] if calendars else b""
    )
    return cleaned(own.read(sources), timetable, reader)


def cleaned(counts: Counts, timetable: Timetable, reader: Reader) -> Counts:
    from gtfs_seat.estimation.cleaning import clean

    counts, issues = clean(counts, timetable)
    # With the last table's, so that they follow what was said in reading it.
    reader.tables_with()[-1].issues.extend(issues)
    return counts


def request_of(options: Options, timing: Timing, profile: Profile | None, places: Places) -> Request:
    def rates(stop_ids: pd.Series, seconds: np.ndarray) -> np.ndarray:
        assert profile is not None
        stops = stop_ids.unique()
        days = pd.DataFrame({"origin": stops, "destination": stops}).assign(
            start=0, end=LATEST, trips=1.0, arrive=False, reason=""
        )
        # What it would say about these stand-in rows is of no use to the user.
        steps, _ = spread(days, replace(profile, table=replace(profile.table, issues=[])), places)
        wanted = pd.DataFrame({"origin": stop_ids.array, "start": seconds.astype(np.int64)}).reset_index()
        found = pd.merge_asof(
            wanted.sort_values("start"),
            steps.assign(opens=steps["start"]).sort_values("start"),
            on="start",
            by="origin",
        )
        rate = (found["trips"] / (found["end"] - found["opens"])).where(found["start"] < found["end"], 0.0)
        return rate.set_axis(found["index"]).sort_index().to_numpy() * LATEST

    return Request(options.trip_km, options.hold_out or 0.0, timing.hours, rates if profile else None)
