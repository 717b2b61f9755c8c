import pytest

from gtfs_seat.results import build_result
from tests.results.example import example_flows


@pytest.fixture(scope="module")
def result():
    return build_result(example_flows())
