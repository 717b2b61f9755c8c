"""Check inputs, Assign, Estimate, Validate, Run study and Compare."""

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
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsWkbTypes,
)

from .base import CommandAlgorithm, file_parameter, refuse_if_open
from .command import CommandError
from .tables import export_shapes, export_table, file_of, own_text_file

_ANY_TABLE = [QgsProcessing.SourceType.TypeVector]
_GEOPACKAGE = "GeoPackage (*.gpkg)"
_TABLE_FILES = "Tables (*.csv *.gz *.txt *.xlsx *.xls *.ods *.parquet *.omx)"
_TABLES = {
    "CAPACITY": "Capacity (assumed by mode if empty)",
    "ZONES": "Zones (if the demand is between zones)",
    "FARES": "Fares by segment",
}


class WithTables(CommandAlgorithm):
    """An algorithm that takes counts, and whose `layers` are parameters that hold tables."""

    layers: tuple[str, ...] = ("COUNTS", "ALIASES")

    def add_counts(self, label: str) -> None:
        self.addParameter(QgsProcessingParameterFeatureSource("COUNTS", label, _ANY_TABLE, optional=True))
        self.addParameter(
            file_parameter("COUNTS_FILE", "and counts from a file", _TABLE_FILES, optional=True)
        )
        aliases = "Your own names for stops (name, stop_id)"
        self.add_advanced(QgsProcessingParameterFeatureSource("ALIASES", aliases, _ANY_TABLE, optional=True))
        self.add_advanced(
            QgsProcessingParameterString("HOURS", "Only these hours, as in 07:00-10:00", optional=True)
        )

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.tables = {
            name: self._table(parameters, name, context) for name in self.layers if parameters.get(name)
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

    def table_options(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        """Layers that are not plain files are written into `scratch`."""
        options = [
            ("counts", self.path(parameters, "COUNTS_FILE", context)),
            ("hours", self.parameterAsString(parameters, "HOURS", context).strip()),
        ]
        for name, table in self.tables.items():
            if isinstance(table, Path):
                path = table
            elif _has_zone_shapes(name, table):
                path = scratch / f"{name.lower()}.geojson"
                export_shapes(table, path, context.transformContext())
            else:
                path = scratch / f"{name.lower()}.csv"
                export_table(table, path)
            options.append((name.lower(), path))
        return [f"--{name}={value}" for name, value in options if value]

    def add_number(self, name: str, label: str, most: float) -> None:
        kind = QgsProcessingParameterNumber.Type.Double
        self.addParameter(QgsProcessingParameterNumber(name, label, kind, None, True, 0, most))


class CheckInputs(WithTables):
    subcommand = "check"
    title = "Check inputs"
    help_text = "Reads the feed and the tables without solving, and lists every problem that it finds."
    layers = (*WithTables.layers, "DEMAND", "PROFILE", *_TABLES)

    def add_parameters(self) -> None:
        feed = "GTFS feed (a zip, or any file in its folder)"
        self.addParameter(file_parameter("FEED", feed, "GTFS (*.zip *.txt)"))
        self.addParameter(QgsProcessingParameterFeatureSource("DEMAND", "Demand", _ANY_TABLE, optional=True))
        self.addParameter(file_parameter("DEMAND_FILE", "or demand from a file", _TABLE_FILES, optional=True))
        self.add_counts("Counts (to estimate the demand from, or to update it to)")
        self.add_number("TRIP_KM", "Mean trip in km (for counts at gates)", 10_000)
        profile = "Time-of-day profile, for long windows"
        self.add_advanced(QgsProcessingParameterFeatureSource("PROFILE", profile, _ANY_TABLE, optional=True))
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
        return super().prepareAlgorithm(parameters, context, feedback)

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
            "trip-km": self.parameterAsDouble(parameters, "TRIP_KM", context),
        }
        whole_feed = feed.parent if feed and feed.suffix.lower() == ".txt" else feed
        own = [f"--{name}={value}" for name, value in options.items() if value]
        return [str(whole_feed), *own, *self.table_options(parameters, context, scratch)]


def _has_zone_shapes(name: str, source: Any) -> bool:
    return name == "ZONES" and source.wkbType() != QgsWkbTypes.Type.NoGeometry


class Assign(CheckInputs):
    subcommand = "assign"
    title = "Assign"
    help_text = (
        "Assigns the demand to the timetable, and maps who sits, who stands and who is left behind.\n"
        "The demand needs origin, destination, trips, and either arrive_from and arrive_to or depart_from "
        "and depart_to. The capacity needs seats and standing, by trip_id, route_id or route_type.\n"
        "With counts in place of demand, the demand is estimated from them first.\n"
        "To play the day, tick Through the day and open View, Panels, Temporal Controller."
    )

    def add_parameters(self) -> None:
        super().add_parameters()
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Result", _GEOPACKAGE))


class Estimate(CheckInputs):
    subcommand = "estimate"
    title = "Estimate"
    help_text = (
        "Estimates an OD table from counts, or updates the demand to them, and maps how well it fits.\n"
        "The counts need stop_id and any of boardings, alightings, load, entries and exits: by trip_id, or "
        "by route_id and from and to. Counts that are held out test the estimate, which a fit cannot."
    )

    def add_parameters(self) -> None:
        super().add_parameters()
        self.add_number("HOLD_OUT", "Percentage of the counts to hold out, as a test", 100)
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Estimated demand", "CSV (*.csv)"))
        self.addParameter(
            QgsProcessingParameterFileDestination("FIT", "Fit to the counts", _GEOPACKAGE, optional=True)
        )

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        name = self.parameterAsFileOutput(parameters, "FIT", context)
        self.fit = Path(name).absolute() if name else None
        if self.fit:
            refuse_if_open(self.fit, context)
        return super().prepareAlgorithm(parameters, context, feedback)

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        options = {"hold-out": self.parameterAsDouble(parameters, "HOLD_OUT", context), "fit": self.fit}
        own = [f"--{name}={value}" for name, value in options.items() if value]
        return [*super().arguments(parameters, context, scratch), *own]

    def results(self) -> list[Path]:
        return [self.fit] if self.fit else []


class Validate(WithTables):
    subcommand = "validate"
    title = "Validate"
    help_text = (
        "Sets a result beside counts, and maps where it has too many riders or too few. "
        "Choose any layer of the result, or its file."
    )

    def add_parameters(self) -> None:
        self.addParameter(QgsProcessingParameterVectorLayer("RESULT", "Result", _ANY_TABLE))
        self.add_counts("Counts")
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Fit to the counts", _GEOPACKAGE))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.result = _result_file(self.parameterAsVectorLayer(parameters, "RESULT", context), "result")
        return super().prepareAlgorithm(parameters, context, feedback)

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        return [self.result, *self.table_options(parameters, context, scratch)]


def _result_file(layer: Any, role: str) -> str:
    path = file_of(layer) if layer is not None else None
    if path is None:
        raise QgsProcessingException(f"For the {role}, choose a layer that Assign made.")
    return str(path.absolute())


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
        self.files = [
            _result_file(self.parameterAsVectorLayer(parameters, name, context), f"{name.lower()} result")
            for name in ("BASE", "OTHER")
        ]
        return super().prepareAlgorithm(parameters, context, feedback)

    def arguments(
        self, parameters: dict[str, Any], context: QgsProcessingContext, scratch: Path
    ) -> list[str]:
        return self.files
