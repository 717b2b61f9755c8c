"""Runs the core on a problem, and hands its flows back as tables."""

from gtfs_seat.assignment.outcome import Assignment
from gtfs_seat.assignment.solving import Survey, solve, survey
from gtfs_seat.assignment.user_strategies import load_strategies
from gtfs_seat.assignment.warm_start import Plans, can_start_from

__all__ = ["Assignment", "Plans", "Survey", "can_start_from", "load_strategies", "solve", "survey"]
