"""Timetable edits, scenario runs and comparison."""
