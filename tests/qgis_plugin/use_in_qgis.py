"""Runs in QGIS's Python: install the plugin from its zip, use it, and say what happened."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTime

from tests.inside_qgis import describe, finish

archive, program_folder = sys.argv[1:]
here, project = Path.cwd(), QgsProject.instance()
with zipfile.ZipFile(archive) as zipped:
    zipped.extractall("plugins")
qgis.utils.plugin_paths = [str(here / "plugins")]
sys.path += [*qgis.utils.plugin_paths, os.path.join(QgsApplication.pkgDataPath(), "python", "plugins")]

import processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402

qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("gtfs_seat_qgis") and qgis.utils.startProcessingPlugin("gtfs_seat_qgis")
# As QGIS on Windows sets them. The command could not start with these.
os.environ |= {"PYTHONHOME": str(here), "PYTHONPATH": str(here)}


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.lines, self.cancel_at = [], cancel_at

    def pushInfo(self, text):
        self.lines.append(text)
        if self.cancel_at and self.cancel_at in text:
            self.cancel()

    pushWarning = pushConsoleInfo = pushInfo

    def reportError(self, text, fatal=False):
        self.lines.append(text)


def run(name, feedback=None, **parameters):
    feedback = feedback or Feedback()
    try:
        outcome = processing.run(f"gtfsseat:{name}", parameters, feedback=feedback)
    except QgsProcessingException as error:
        outcome = {"error": str(error)}
    return outcome | {"log": "\n".join(feedback.lines), "progress": feedback.progress()}


def run_in_background(name, **parameters):
    """As the Processing dialog does."""
    context, feedback, loop, outcome = QgsProcessingContext(), Feedback(), QEventLoop(), {}
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().algorithmById(f"gtfsseat:{name}")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, results: (outcome.update(results, ok=ok), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    return outcome | {"log": "\n".join(feedback.lines), "progress": feedback.progress()}


def scratch_layer(form, rows):
    layer = QgsVectorLayer(form, "scratch", "memory")
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def loaded(group_name):
    group = project.layerTreeRoot().findGroup(group_name)
    return {node.name(): node.layer() for node in group.findLayers()} if group else {}


def values(group, layer, *fields):
    layers = loaded(group)
    return [[feature[name] for name in fields] for feature in layers[layer].getFeatures()] if layers else None


found = {}
demand = project.addMapLayer(
    QgsVectorLayer(f"{(here / 'demand.csv').as_uri()}?geomType=none", "demand", "delimitedtext")
)
inputs = {
    "FEED": "feed/stops.txt",
    "DEMAND": demand.id(),
    "CAPACITY": str(here / "capacity.csv"),
    "DATE": "2026-04-15",
}

ProcessingConfig.setSettingValue("GTFS_SEAT_COMMAND", str(here / "feed"))
found["missing"] = run("check", **inputs)
ProcessingConfig.setSettingValue("GTFS_SEAT_COMMAND", "")
os.environ["PATH"] = program_folder + os.pathsep + os.environ["PATH"]

found["check"] = run("check", **inputs)
found["bad"] = run("check", **inputs | {"DEMAND": None, "DEMAND_FILE": "bad.csv"})
found["cancelled"] = run("assign", Feedback("Reading"), **inputs, OUTPUT=str(here / "cancelled.gpkg"))
found["assign"] = run_in_background("assign", **inputs, OUTPUT=str(here / "first.gpkg"))
found["open"] = run("assign", **inputs, OUTPUT=str(here / "first.gpkg"))

fields = "field=origin:double&field=destination:string&field=trips:double&field=group:string"
eight = QTime(8, 0)
trips = scratch_layer(
    f"None?{fields}&field=depart_from:time&field=depart_to:time",
    [("", 1.0, "B", 30.0, None, eight, eight), ("", 1.0, "B", 99.0, None, eight, eight)],
)
trips.selectByExpression("trips = 30")
zones = scratch_layer("Point?crs=EPSG:3857&field=TAZ:integer", [("POINT(1113195 0)", 1)])
capacity = scratch_layer("None?field=seats:integer&field=standing:integer", [("", 30, 20)])
found["from_layers"] = run(
    "assign",
    **inputs | {"DEMAND": QgsProcessingFeatureSourceDefinition(trips.id(), True), "CAPACITY": capacity.id()},
    ZONES=zones.id(),
    ZONE_ID="TAZ",
    OPTIONS="--set output.period=30",
    OUTPUT=str(here / "second.gpkg"),
)
found["minutes_a_frame"] = project.timeSettings().timeStep()
found["compare"] = run(
    "compare",
    BASE=loaded("first").get("Stops"),
    OTHER=str(here / "second.gpkg"),
    OUTPUT=str(here / "diff.gpkg"),
)
found["study"] = run("study", STUDY="study.toml", OUTPUT=str(here / "study"))
found["partly"] = run("study", STUDY="partly.toml", OUTPUT=str(here / "partly"))
shutil.copytree("partly", "earlier")
found["unreadable"] = run("study", STUDY="bad.csv", OUTPUT=str(here / "earlier"))

counts = scratch_layer(
    "None?field=trip_id:string&field=stop_id:string&field=on:integer&field=off:integer",
    [("", "bus", "007", 20, 0), ("", "bus", "B", 0, 20)],
)
found["estimate"] = run(
    "estimate",
    **inputs | {"DEMAND": None, "COUNTS": counts.id()},
    OUTPUT=str(here / "estimated.csv"),
    FIT=str(here / "fitted.gpkg"),
)
found["validate"] = run(
    "validate", RESULT=loaded("first").get("Stops"), COUNTS=counts.id(), OUTPUT=str(here / "tested.gpkg")
)

shutil.copy("first.gpkg", "renamed.gpkg")
found["renamed"] = run("open", RESULT="renamed.gpkg")
found["renamed_files"] = sorted({layer.source().partition("|")[0] for layer in loaded("renamed").values()})
found["no_result"] = run("open", RESULT="bad.csv")

groups = [group.name() for group in project.layerTreeRoot().findGroups()]
found["order"] = groups
found["groups"] = {name: {title: describe(layer) for title, layer in loaded(name).items()} for name in groups}
found["loads"] = {
    name: values(name, "Loads by route", "seated", "standing") for name in ("first", "second", "base")
}
found["fits"] = [values(name, "Loads against counts", "counted", "modelled") for name in ("fitted", "tested")]
found["origins"] = [values(name, "Demand", "origin") for name in ("first", "second")]
found["changes"] = [
    values(name, "Change in loads", "standing_change") for name in ("diff", "fewer-seats-diff")
]
# Last, as it loads another group named "base".
found["optimise"] = run("optimise", STUDY="swap.toml", OUTPUT=str(here / "proposal"))
found["proposed"] = values("best-diff", "Change in loads", "standing_base", "standing_scenario")
qgis.utils.unloadPlugin("gtfs_seat_qgis")
found["unloaded"] = QgsApplication.processingRegistry().providerById("gtfsseat") is None
finish(found)
