"""Flows turned into the tables that users read."""

from gtfs_seat.results.build import build_result
from gtfs_seat.results.result import Result

__all__ = ["Result", "build_result"]
