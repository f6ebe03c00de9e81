import numpy as np
import pytest
from scipy import stats

from surrogate import Box
from surrogate.studies import design

CUBE = Box(None, None, dict.fromkeys("abcd", (0.0, 1.0)))


@pytest.mark.parametrize("crowding", [0, 1])
def test_more_points_leave_the_first_ones_in_place(crowding):
    many = design.halton(CUBE, 500, 3, crowding)
    assert np.array_equal(design.halton(CUBE, 77, 3, crowding), many[:77])
    assert not np.isin(design.halton(CUBE, 77, 4, crowding), many).any()


@pytest.mark.parametrize(("axis", "count"), [(0, 2**7), (1, 3**4), (2, 5**3), (3, 7**2)])
def test_each_coordinate_is_stratified_in_its_own_prime(axis, count):
    cells = np.floor(design.halton(CUBE, count, 0)[:, axis] * count)
    assert sorted(cells) == list(range(count))


def test_full_crowding_gives_the_arcsine_law():
    for coordinate in design.halton(CUBE, 1000, 0, crowding=1).T:
        assert stats.kstest(coordinate, stats.arcsine.cdf).statistic < 0.01


def test_held_out_points_are_uniform_independent_and_extensible():
    calibration, validation = (
        design.uniform(CUBE, 2000, 1, split) for split in ("calibration", "validation")
    )
    columns = np.column_stack([calibration, validation, design.halton(CUBE, 2000, 1)])
    assert np.abs(np.corrcoef(columns.T) - np.eye(12)).max() < 4 / np.sqrt(2000)
    assert stats.kstest(validation.ravel(), "uniform").pvalue > 0.001
    assert np.array_equal(design.uniform(CUBE, 10, 1, "validation"), validation[:10])
