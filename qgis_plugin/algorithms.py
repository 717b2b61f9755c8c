"""Check inputs, Assign, Run study and Compare."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsWkbTypes,
)

from .base import CommandAlgorithm, file_parameter
from .command import CommandError
from .tables import export_shapes, export_table, file_of, own_text_file

_ANY_TABLE = [QgsProcessing.SourceType.TypeVector]
_GEOPACKAGE = "GeoPackage (*.gpkg)"
_TABLES = {
    "CAPACITY": "Capacity (assumed by mode if empty)",
    "ZONES": "Zones (if the demand is between zones)",
    "FARES": "Fares by segment",
}


class CheckInputs(CommandAlgorithm):
    subcommand = "check"
    title = "Check inputs"
    help_text = "Reads the feed and the tables without solving, and lists every problem that it finds."

    def add_parameters(self) -> None:
        feed = "GTFS feed (a zip, or any file in its folder)"
        self.addParameter(file_parameter("FEED", feed, "GTFS (*.zip *.txt)"))
        self.addParameter(QgsProcessingParameterFeatureSource("DEMAND", "Demand", _ANY_TABLE, optional=True))
        kinds = "Tables (*.csv *.gz *.txt *.xlsx *.xls *.ods *.parquet *.omx)"
        self.addParameter(file_parameter("DEMAND_FILE", "or demand from a file", kinds, optional=True))
        for name, label in _TABLES.items():
            self.addParameter(QgsProcessingParameterFeatureSource(name, label, _ANY_TABLE, optional=True))
        date = "Service date, as YYYY-MM-DD (a typical weekday if empty)"
        self.addParameter(QgsProcessingParameterString("DATE", date, optional=True))
        zone_id = "Field with the zones' ids (zone_id if empty)"
        self.add_advanced(QgsProcessingParameterField("ZONE_ID", zone_id, None, "ZONES", optional=True))
        self.add_advanced(file_parameter("PARAMS", "Parameter file", "TOML (*.toml)", optional=True))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        if parameters.get("DEMAND") and parameters.get("DEMAND_FILE"):
            raise QgsProcessingException("Choose the demand as a table or as a file, but not both.")
        self.tables = {
            name: self._table(parameters, name, context)
            for name in ("DEMAND", *_TABLES)
            if parameters.get(name)
        }
        return super().prepareAlgorithm(parameters, context, feedback)

    def _table(self, parameters: dict[str, Any], name: str, context: QgsProcessingContext) -> Any:
        """Its own file where that says the same, or else its features."""
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        layer = self.parameterAsVectorLayer(parameters, name, context)
        is_part = isinstance(parameters[name], QgsProcessingFeatureSourceDefinition)
        if layer is None or is_part or _has_zone_shapes(name, source):
            return source
        return own_text_file(layer) or source

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        feed = self.path(parameters, "FEED", context)
        zone_id = self.parameterAsString(parameters, "ZONE_ID", context)
        options = {
            "demand": self.path(parameters, "DEMAND_FILE", context),
            "date": self.parameterAsString(parameters, "DATE", context).strip(),
            "params": self.path(parameters, "PARAMS", context),
            "columns": zone_id and f"zone_id={zone_id}",
        }
        for name, table in self.tables.items():
            option = name.lower()
            if isinstance(table, Path):
                options[option] = table
            elif _has_zone_shapes(name, table):
                options[option] = path = scratch / f"{option}.geojson"
                export_shapes(table, path, context.transformContext())
            else:
                options[option] = path = scratch / f"{option}.csv"
                export_table(table, path)
        whole_feed = feed.parent if feed and feed.suffix.lower() == ".txt" else feed
        return [str(whole_feed), *(f"--{name}={value}" for name, value in options.items() if value)]


def _has_zone_shapes(name: str, source: Any) -> bool:
    return name == "ZONES" and source.wkbType() != QgsWkbTypes.Type.NoGeometry


class Assign(CheckInputs):
    subcommand = "assign"
    title = "Assign"
    help_text = (
        "Assigns the demand to the timetable, and maps who sits, who stands and who is left behind.\n"
        "The demand needs origin, destination, trips, and either arrive_from and arrive_to or depart_from "
        "and depart_to. The capacity needs seats and standing, by trip_id, route_id or route_type.\n"
        "To play the day, tick Through the day and open View, Panels, Temporal Controller."
    )

    def add_parameters(self) -> None:
        super().add_parameters()
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Result", _GEOPACKAGE))


class RunStudy(CommandAlgorithm):
    subcommand = "study"
    title = "Run study"
    help_text = (
        "Runs the base and each scenario of a study file, and maps their differences. "
        "Run again with the same folder to resume a study that was stopped."
    )

    def add_parameters(self) -> None:
        self.addParameter(file_parameter("STUDY", "Study file", "TOML (*.toml)"))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the results"))

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        return [str(self.path(parameters, "STUDY", context))]

    def run_command(self, words: list[str], feedback: QgsProcessingFeedback) -> None:
        """A study that ran to its end is loaded, even if some of its scenarios failed."""
        earlier = self._finished_at()
        try:
            super().run_command(words, feedback)
        except CommandError as error:
            if self._finished_at() in (None, earlier):
                raise
            feedback.reportError(f"Some scenarios failed, and are left out. {error}", False)

    def _index(self) -> Path:
        """The file that a study writes last."""
        assert self.output
        return self.output / "study.json"

    def _finished_at(self) -> int | None:
        return self._index().stat().st_mtime_ns if self._index().is_file() else None

    def results(self) -> list[Path]:
        """Not every file in the folder, which may also hold the scenarios of an earlier study."""
        index = self._index()
        if not index.is_file():
            return []
        names = json.loads(index.read_text(encoding="utf-8"))["names"]
        return [index.with_name("base.gpkg"), *(index.with_name(f"{name}-diff.gpkg") for name in names[::-1])]


class Compare(CommandAlgorithm):
    subcommand = "compare"
    title = "Compare"
    help_text = "Maps the differences between two results. Choose any layer of each, or its file."

    def add_parameters(self) -> None:
        self.addParameter(QgsProcessingParameterVectorLayer("BASE", "Base result", _ANY_TABLE))
        self.addParameter(QgsProcessingParameterVectorLayer("OTHER", "Other result", _ANY_TABLE))
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Differences", _GEOPACKAGE))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.files = []
        for name in ("BASE", "OTHER"):
            layer = self.parameterAsVectorLayer(parameters, name, context)
            path = file_of(layer) if layer is not None else None
            if path is None:
                raise QgsProcessingException(
                    f"For the {name.lower()} result, choose a layer that Assign made."
                )
            self.files.append(str(path.absolute()))
        return super().prepareAlgorithm(parameters, context, feedback)

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        return self.files
