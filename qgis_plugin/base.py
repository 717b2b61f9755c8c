"""What the algorithms share: running the command, and loading what it wrote."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from . import command
from .loading import load_result
from .tables import file_of

COMMAND_SETTING = "GTFS_SEAT_COMMAND"


def file_parameter(
    name: str, label: str, kinds: str, *, optional: bool = False
) -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile(name, label, optional=optional, fileFilter=f"{kinds};;All files (*)")


@contextmanager
def in_plain_words() -> Iterator[None]:
    """QGIS shows its own exception without a traceback."""
    try:
        yield
    except command.CommandError as error:
        raise QgsProcessingException(str(error)) from None


class CommandAlgorithm(QgsProcessingAlgorithm):
    """A subclass names its subcommand, and gives `add_parameters` and `arguments`."""

    subcommand = ""
    title = ""
    help_text = ""

    def add_parameters(self) -> None:
        raise NotImplementedError

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        raise NotImplementedError

    def results(self) -> list[Path]:
        """The files to load, the one to show last."""
        return [self.output] if self.output else []

    def run_command(self, words: list[str], feedback: QgsProcessingFeedback) -> None:
        command.run(words, feedback)

    def name(self) -> str:
        return self.subcommand

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.help_text

    def createInstance(self) -> CommandAlgorithm:
        return type(self)()

    def initAlgorithm(self, configuration: object = None) -> None:
        self.add_parameters()
        if self.parameterDefinition("OUTPUT"):
            self.addParameter(QgsProcessingParameterBoolean("LOAD", "Add the results to the project", True))
        label = f"Other options, as listed by gtfs-seat {self.subcommand} --help"
        self.add_advanced(QgsProcessingParameterString("OPTIONS", label, optional=True))

    def add_advanced(self, parameter: QgsProcessingParameterDefinition) -> None:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def path(self, parameters: dict[str, Any], name: str, context: QgsProcessingContext) -> Path | None:
        """Absolute, so that it is never taken for an option."""
        text = self.parameterAsFile(parameters, name, context)
        return Path(text).absolute() if text else None

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """This runs on QGIS's main thread, the only one that may look at the project."""
        self.output, self.wants_loading, self.finished = None, False, False
        with in_plain_words():
            self.program = command.find(ProcessingConfig.getSetting(COMMAND_SETTING) or "")
        if self.parameterDefinition("OUTPUT"):
            self.output = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
            self.wants_loading = self.parameterAsBoolean(parameters, "LOAD", context)
            refuse_if_open(self.output, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        outputs = {"OUTPUT": str(self.output)} if self.output else {}
        with in_plain_words(), tempfile.TemporaryDirectory() as scratch:
            arguments = [
                *self.arguments(parameters, context, Path(scratch)),
                *(f"--out={path}" for path in outputs.values()),
                *command.split_options(self.parameterAsString(parameters, "OPTIONS", context)),
            ]
            feedback.pushCommandInfo(" ".join([self.program, self.subcommand, *arguments]))
            self.run_command([self.program, self.subcommand, *arguments], feedback)
        self.finished = not feedback.isCanceled()
        return outputs if self.finished else {}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        if self.finished and self.wants_loading and context.project():
            with in_plain_words():
                results = self.results()
                for path in results:
                    load_result(path, context.project(), shown=path == results[-1])
        return {}


def refuse_if_open(output: Path, context: QgsProcessingContext) -> None:
    """Windows cannot replace an open file, and elsewhere its layers would keep their old figures."""
    for layer in context.project().mapLayers().values() if context.project() else ():
        path = file_of(layer)
        if path and path.suffix == ".gpkg" and output in (path, path.parent):
            raise QgsProcessingException(
                f"{path} is open in this project. Remove its layers, or choose another name for the output."
            )
