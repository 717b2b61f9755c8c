"""Reading passenger counts as agencies export them."""

from gtfs_seat.adapters.counts.matching import Network
from gtfs_seat.adapters.counts.read import CountsReader
from gtfs_seat.adapters.counts.standards import feed_counts

__all__ = ["CountsReader", "Network", "feed_counts"]
