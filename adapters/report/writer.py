"""Find out what a report is to be about, and write it."""

import os
from pathlib import Path

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.adapters.report.fit import fit_page, stored_fit
from gtfs_seat.adapters.report.result_page import result_page
from gtfs_seat.adapters.report.study_page import comparison_page, study_page
from gtfs_seat.adapters.studies.outputs import Output, read_output
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.model.errors import InputError
from gtfs_seat.results import Result
from gtfs_seat.results.fit import Fit


def write_report(source: Output | Fit | str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write the report on a result, a fit, a comparison or a study, or on its file or folder."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "the report is a web page, so its name must end in .html.", str(path), code="bad_option"
        )
    subject = source if isinstance(source, Fit) else stored_fit(source) or read_output(source)
    check_writable(path, [source])
    if isinstance(subject, Result):
        page = result_page(subject)
    elif isinstance(subject, Fit):
        page = fit_page(subject)
    elif isinstance(subject, Comparison):
        page = comparison_page(subject)
    else:
        page = study_page(subject)
    with replacing(path) as draft:
        draft.write_bytes(page.encode("utf-8", errors="replace"))
