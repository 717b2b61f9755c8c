"""Timetable edits, sweeps, the solving of scenarios and their ranking."""
