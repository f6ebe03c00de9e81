import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from pricing_core import InputError
from surrogate import GaussianProcess

POINTS = np.random.default_rng(0).uniform(0, 3, (60, 2))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_is_a_scikit_learn_regressor():
    check_estimator(GaussianProcess())


def test_it_learns_a_function_and_which_input_matters():
    targets = np.sin(2 * POINTS[:, 0])
    assert cross_val_score(GaussianProcess(), POINTS, targets, cv=2).min() > 0.999
    needed, idle = GaussianProcess("squared_exponential").fit(POINTS, targets).length_scales_
    assert idle > 20 * needed


@pytest.mark.parametrize("errors", [-1.0, [0.1, 0.2], np.inf])
def test_bad_errors_are_refused(errors):
    with pytest.raises(InputError, match="errors"):
        GaussianProcess().fit(POINTS, POINTS[:, 0], errors=errors)
