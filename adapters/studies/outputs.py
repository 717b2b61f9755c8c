"""Reading back whatever gtfs-seat wrote: a result, a comparison or a study."""

import os
from pathlib import Path

from gtfs_seat.adapters.geopackage import read_layers, read_result
from gtfs_seat.adapters.studies.folder import read_study
from gtfs_seat.adapters.studies.study_result import StudyResult, read_comparison
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.layers import LAYERS

Output = Result | Comparison | StudyResult


def read_output(source: Output | str | os.PathLike[str]) -> Output:
    """`source` is a GeoPackage, a study's folder, or what was already read from one."""
    if isinstance(source, Output):
        return source
    path = Path(source)
    if path.is_dir():
        return read_study(path)
    if path.suffix.lower() == ".toml":
        message = "this is a study file. Run `gtfs-seat study` on it, and give the folder it writes."
        raise InputError(message, str(path), code="file_unreadable")
    run = read_layers(path, {"run": LAYERS["run"]})["run"]
    is_comparison = ((run.key == "kind") & (run.value == "comparison")).any()
    return read_comparison(path) if is_comparison else read_result(path)
