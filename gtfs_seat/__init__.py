"""Who sits, who stands and who is left behind on a GTFS timetable."""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

__version__ = "0.2.0"

# In a checkout, adapters/ and sample_feeds/ lie beside this package. Installing puts them inside it.
if not _Path(__file__).with_name("adapters").joinpath("__init__.py").exists():
    __path__.append(str(_Path(__file__).parents[1]))

# Each public name stands twice. Editors and type checkers read the imports. Python reads the table and
# imports a name on first use, so that the command line starts quickly.
if TYPE_CHECKING:
    from gtfs_seat.adapters.geopackage import read_fit as read_fit
    from gtfs_seat.adapters.geopackage import read_result as read_result
    from gtfs_seat.adapters.report import write_report as write_report
    from gtfs_seat.adapters.studies import StudyResult as StudyResult
    from gtfs_seat.adapters.studies import read_comparison as read_comparison
    from gtfs_seat.adapters.studies import read_study as read_study
    from gtfs_seat.adapters.studies import write_omx as write_omx
    from gtfs_seat.adapters.studies import write_workbook as write_workbook
    from gtfs_seat.adapters.studies.optimisation import Proposal as Proposal
    from gtfs_seat.adapters.tables.options import InputOptions as InputOptions
    from gtfs_seat.analysis.comparison import Comparison as Comparison
    from gtfs_seat.analysis.select_link import SelectLink as SelectLink
    from gtfs_seat.assignment import Assignment as Assignment
    from gtfs_seat.assignment import Plans as Plans
    from gtfs_seat.assignment import load_strategies as load_strategies
    from gtfs_seat.assignment import solve as solve
    from gtfs_seat.model.errors import GtfsSeatError as GtfsSeatError
    from gtfs_seat.model.errors import InputError as InputError
    from gtfs_seat.model.errors import Issue as Issue
    from gtfs_seat.model.flows import Flows as Flows
    from gtfs_seat.model.parameters import Parameters as Parameters
    from gtfs_seat.model.problem import Problem as Problem
    from gtfs_seat.model.progress import Step as Step
    from gtfs_seat.model.strategy import Attempt as Attempt
    from gtfs_seat.model.strategy import Strategy as Strategy
    from gtfs_seat.model.timetable import Timetable as Timetable
    from gtfs_seat.network.service_timetables import RouteTimetable as RouteTimetable
    from gtfs_seat.results import Result as Result
    from gtfs_seat.results.fit import Fit as Fit
    from gtfs_seat.scenarios.edits import edit as edit
    from gtfs_seat.workflows.assign import assign as assign
    from gtfs_seat.workflows.check import Findings as Findings
    from gtfs_seat.workflows.check import check as check
    from gtfs_seat.workflows.estimate import Estimate as Estimate
    from gtfs_seat.workflows.estimate import estimate as estimate
    from gtfs_seat.workflows.estimate import validate as validate
    from gtfs_seat.workflows.export import to_gtfs_kit as to_gtfs_kit
    from gtfs_seat.workflows.export import write_feed as write_feed
    from gtfs_seat.workflows.inputs import load_problem as load_problem
    from gtfs_seat.workflows.optimise import optimise as optimise
    from gtfs_seat.workflows.questions import chances as chances
    from gtfs_seat.workflows.questions import compare as compare
    from gtfs_seat.workflows.questions import select_link as select_link
    from gtfs_seat.workflows.questions import skims as skims
    from gtfs_seat.workflows.service import route_statistics as route_statistics
    from gtfs_seat.workflows.service import route_timetables as route_timetables
    from gtfs_seat.workflows.study import run_study as run_study
    from gtfs_seat.workflows.study_inputs import load_scenario as load_scenario
else:
    _EXPORTS = {
        "adapters.geopackage": ["read_fit", "read_result"],
        "adapters.report": ["write_report"],
        "adapters.studies": ["StudyResult", "read_comparison", "read_study", "write_omx", "write_workbook"],
        "adapters.tables.options": ["InputOptions"],
        "analysis.comparison": ["Comparison"],
        "analysis.select_link": ["SelectLink"],
        "assignment": ["Assignment", "Plans", "load_strategies", "solve"],
        "model.errors": ["GtfsSeatError", "InputError", "Issue"],
        "model.flows": ["Flows"],
        "model.parameters": ["Parameters"],
        "model.problem": ["Problem"],
        "model.progress": ["Step"],
        "model.strategy": ["Attempt", "Strategy"],
        "model.timetable": ["Timetable"],
        "network.service_timetables": ["RouteTimetable"],
        "results": ["Result"],
        "results.fit": ["Fit"],
        "scenarios.edits": ["edit"],
        "workflows.assign": ["assign"],
        "workflows.check": ["Findings", "check"],
        "workflows.estimate": ["Estimate", "estimate", "validate"],
        "workflows.export": ["to_gtfs_kit", "write_feed"],
        "workflows.inputs": ["load_problem"],
        "workflows.questions": ["chances", "compare", "select_link", "skims"],
        "adapters.studies.optimisation": ["Proposal"],
        "workflows.optimise": ["optimise"],
        "workflows.service": ["route_statistics", "route_timetables"],
        "workflows.study": ["run_study"],
        "workflows.study_inputs": ["load_scenario"],
    }
    _HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
    __all__ = sorted(_HOMES)

    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
