"""Study files, study folders, workbooks, skim files and Dask."""

from gtfs_seat.adapters.studies.folder import read_study
from gtfs_seat.adapters.studies.omx import write_omx
from gtfs_seat.adapters.studies.study_result import StudyResult, read_comparison
from gtfs_seat.adapters.studies.workbook import write_workbook

__all__ = ["StudyResult", "read_comparison", "read_study", "write_omx", "write_workbook"]
