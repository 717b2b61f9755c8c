"""The report: one HTML file that works offline, for a result, a comparison or a study."""

from gtfs_seat.adapters.report.writer import write_report

__all__ = ["write_report"]
