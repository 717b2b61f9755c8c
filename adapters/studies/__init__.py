"""Study files, study folders, skim files and Dask."""

from gtfs_seat.adapters.studies.folder import StudyResult, read_comparison, read_study
from gtfs_seat.adapters.studies.omx import write_omx

__all__ = ["StudyResult", "read_comparison", "read_study", "write_omx"]
