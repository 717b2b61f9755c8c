import numpy as np
import pandas as pd
import pytest

from gtfs_seat.model.errors import InputError
from gtfs_seat.model.standards import parse_standard, standard_text
from gtfs_seat.results.standards import over_standard, standard_loads, standing_areas
from tests.results.example import at


@pytest.mark.parametrize(
    ("written", "usual"),
    [
        (1.25, "1.25 riders per seat"),
        ("1,4 passengers/seat", "1.4 riders per seat"),
        ("140% of seated capacity", "1.4 riders per seat"),
        ("100 % of seats", "1 rider per seat"),
        ("85% of capacity", "85% of capacity"),
        ("4 standees/m²", "4 standees per m2"),
        ("0 standing per square metre", "0 standees per m2"),
        ("", ""),
        (
            ["Bus and Light Rail 7-9, 4 to 6 PM: 1.4", "subway: 4 standees per m2; 23:00-01:00: 1"],
            "bus, tram 07:00-09:00, 16:00-18:00: 1.4 riders per seat; metro: 4 standees per m2;"
            " 23:00-25:00: 1 rider per seat",
        ),
    ],
)
def test_standards_as_agencies_write_them(written, usual):
    assert standard_text(written) == usual
    assert parse_standard(usual) == parse_standard(written)


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        ("125%", "such as .1.25 riders per seat"),
        (125, "at most 50 riders per seat"),
        (0, "more than 0"),
        (-1, "such as"),
        (float("nan"), "such as"),
        (True, "such as"),
        ("125% of capacity", "at most 100%"),
        ("40 standees per m2", "0 to 16"),
        ("4 standees per square foot", "such as"),
        ("bus 07:00-09:00", "such as"),
        ("peak: 1.4", 'modes as one of tram, metro.*not "peak"'),
        ("3: 1.4", 'a period as in 07:00-09:00.*not "3"'),
        ("09:00-07:00: 1.4", "a period as in"),
        ("bus: 1.4; bus: 85% of capacity", "only one rule"),
    ],
)
def test_a_standard_that_could_be_misread_is_refused(written, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_standard(written)


def test_the_most_particular_rule_holds():
    routes = pd.DataFrame({"route_id": ["B", "M", "T", "?"], "route_type": [704, 1, 0, 9999]})
    rows = [("B", "07:00"), ("B", "09:00"), ("M", "08:00"), ("T", "08:00"), ("T", "24:30"), ("?", "12:00")]
    segments = pd.DataFrame(
        {
            "route_id": [route for route, _ in rows],
            "departure_seconds": [at(time) for _, time in rows],
            "seats": 40.0,
            "standing_places": 60.0,
            "standing_area": 15.0,
            "load": [56, 41, 85, 81, 20, 100],
        }
    )
    standard = "bus 7-9: 1.4; bus: 1; metro: 3 standees per m2; 6-10: 80% of capacity; 0-5: 0.5"
    np.testing.assert_allclose(standard_loads(segments, routes, standard), [56, 40, 85, 80, 20, np.nan])
    assert over_standard(segments, routes, standard).tolist() == [False, True, False, True, False, False]


def test_standing_area_follows_a_vehicles_own_density_or_else_the_parameter():
    runs = pd.DataFrame({"standing": [60.0, 60.0], "standing_density": [6, np.nan]})
    assert standing_areas(runs, 4).tolist() == [10, 15]
    assert standing_areas(runs[["standing"]], 4).tolist() == [15, 15]
