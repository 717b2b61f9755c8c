import numpy as np
import pytest

from gtfs_seat.network.distance import on_sphere, pairs_within


@pytest.mark.parametrize("centre", [(10, 0), (-122.4, 37.8), (180, -17), (0, 89.99)])
@pytest.mark.parametrize("metres", [0, 5, 250, 1e9])
def test_close_pairs_are_those_found_by_measuring_all(centre, metres):
    random = np.random.default_rng(3)
    others = on_sphere(*(centre + random.uniform(-0.005, 0.005, (150, 2))).T)
    points = np.r_[others[:40], others[40:80] + random.normal(0, 3, (40, 3))]
    apart = np.linalg.norm(points[:, None] - others, axis=2)
    point, other, found = pairs_within(points, others, metres)
    assert sorted(zip(point, other, strict=True)) == list(zip(*np.nonzero(apart <= metres), strict=True))
    assert found == pytest.approx(apart[point, other])


def test_nothing_is_close_to_nothing():
    one, none = on_sphere([10], [0]), on_sphere([], [])
    assert [len(pairs_within(*sides, 100)[0]) for sides in ((one, none), (none, one))] == [0, 0]
