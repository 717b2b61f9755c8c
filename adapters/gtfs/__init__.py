"""GTFS feeds: read as the timetable of one day, and written from one."""

from gtfs_seat.adapters.gtfs.read import FeedImport, read_timetable
from gtfs_seat.adapters.gtfs.write import as_gtfs_kit, write_feed

__all__ = ["FeedImport", "as_gtfs_kit", "read_timetable", "write_feed"]
