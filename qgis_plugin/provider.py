"""Register the algorithms, and the setting that says where the command is."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import Assign, CheckInputs, Compare, Estimate, RunStudy, Validate
from .base import COMMAND_SETTING
from .opening import OpenResult
from .optimise import Optimise


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gtfsseat"

    def name(self) -> str:
        return "gtfs-seat"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "The gtfs-seat program (found by itself if empty)"
        ProcessingConfig.addSetting(Setting(self.name(), COMMAND_SETTING, label, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(COMMAND_SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (CheckInputs, Assign, Estimate, Validate, RunStudy, Optimise, Compare, OpenResult):
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
