"""Who sits, who stands and who is left behind on a GTFS timetable.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Assignment": "assignment",
    "Attempt": "model.strategy",
    "Strategy": "model.strategy",
    "load_strategies": "assignment",
    "solve": "assignment",
    "assign": "workflows.assign",
    "check": "workflows.check",
    "GtfsSeatError": "model.errors",
    "InputError": "model.errors",
    "Parameters": "model.parameters",
    "Problem": "model.problem",
    "Result": "results",
    "read_result": "adapters.geopackage",
    "write_report": "adapters.report",
    "chances": "workflows.questions",
    "compare": "workflows.questions",
    "edit": "scenarios.edits",
    "load_problem": "workflows.inputs",
    "load_scenario": "workflows.study_inputs",
    "read_comparison": "adapters.studies",
    "read_study": "adapters.studies",
    "run_study": "workflows.study",
    "select_link": "workflows.questions",
    "skims": "workflows.questions",
    "write_feed": "workflows.study_inputs",
    "write_omx": "adapters.studies",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
