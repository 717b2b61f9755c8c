"""Find out what a report is to be about, and write it."""

import os
from pathlib import Path

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.adapters.geopackage import read_layers, read_result
from gtfs_seat.adapters.report.result_page import result_page
from gtfs_seat.adapters.report.study_page import comparison_page, study_page
from gtfs_seat.adapters.studies import StudyResult, read_comparison, read_study
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.layers import LAYERS

Subject = Result | Comparison | StudyResult


def write_report(source: Subject | str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write the report on a result, a comparison or a study, given as itself or as its file or folder."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "the report is a web page, so its name must end in .html.", str(path), code="bad_option"
        )
    subject = source if isinstance(source, Subject) else _read(Path(source))
    check_writable(path, [source])
    if isinstance(subject, Result):
        page = result_page(subject)
    elif isinstance(subject, Comparison):
        page = comparison_page(subject)
    else:
        page = study_page(subject)
    with replacing(path) as draft:
        draft.write_bytes(page.encode("utf-8", errors="replace"))


def _read(path: Path) -> Subject:
    if path.is_dir():
        return read_study(path)
    if path.suffix.lower() == ".toml":
        raise InputError(
            "this is a study file. Run `gtfs-seat study` on it, and give the folder it writes.",
            str(path),
            code="file_unreadable",
        )
    run = read_layers(path, {"run": LAYERS["run"]})["run"]
    is_comparison = ((run.key == "kind") & (run.value == "comparison")).any()
    return read_comparison(path) if is_comparison else read_result(path)
