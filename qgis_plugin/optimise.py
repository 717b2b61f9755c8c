"""The algorithm that proposes a better timetable."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from .algorithms import RunStudy
from .base import CommandAlgorithm


class Optimise(RunStudy):
    subcommand = "optimise"
    title = "Optimise timetable"
    help_text = (
        "Searches for a timetable that costs riders less with the same fleet, and maps what it changes. "
        "The study file gives the inputs, and its [optimise] table what may change. The search takes up to "
        "10 minutes unless that table says otherwise. Run again with the same folder to search on."
    )

    def run_command(self, words: list[str], feedback: QgsProcessingFeedback) -> None:
        """Unlike a study, a proposal is of no use if any part of it failed."""
        CommandAlgorithm.run_command(self, words, feedback)
