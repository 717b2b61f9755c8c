"""What becomes of a test when something outside the Python environment is missing."""

import os

import pytest


def missing(reason):
    """Skip the test, or fail it under `.ci/run`, which promises that nothing is missing."""
    (pytest.fail if os.environ.get("GTFS_SEAT_NO_SKIPS") else pytest.skip)(reason)
