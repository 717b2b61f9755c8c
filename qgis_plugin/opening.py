"""Open result, the one algorithm that needs no command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from .base import file_parameter, in_plain_words
from .loading import load_result, stored_project


class OpenResult(QgsProcessingAlgorithm):
    def name(self) -> str:
        return "open"

    def displayName(self) -> str:
        return "Open result"

    def shortHelpString(self) -> str:
        return (
            "Adds a result or a file of differences to this project, grouped, styled and animated. "
            "It also opens a file that has been renamed."
        )

    def createInstance(self) -> OpenResult:
        return OpenResult()

    def initAlgorithm(self, configuration: object = None) -> None:
        self.addParameter(file_parameter("RESULT", "Result or differences", "GeoPackage (*.gpkg)"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        self.file = Path(self.parameterAsFile(parameters, "RESULT", context)).absolute()
        with in_plain_words():
            # Only a fault found here makes the run count as failed.
            stored_project(self.file)
        return {}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        """This runs on QGIS's main thread, the only one that may change the project."""
        if context.project():
            with in_plain_words():
                load_result(self.file, context.project())
        return {}
