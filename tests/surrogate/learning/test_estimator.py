import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from pricing_core import InputError
from surrogate import GaussianProcess, fit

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


def test_masked_targets_and_points_are_not_read():
    masked = np.ma.masked_greater(POINTS, 2.9)
    with pytest.raises(ValueError, match="y contains NaN"):
        GaussianProcess().fit(POINTS, masked[:, 0] + masked[:, 1])
    with pytest.raises(ValueError, match="X contains NaN"):
        GaussianProcess(length_scales=1, amplitude=1).fit(POINTS, POINTS[:, 0]).predict(masked)


def test_a_series_of_length_scales_pairs_by_label():
    table, scales = pd.DataFrame(POINTS, columns=["a", "b"]), pd.Series({"b": 5.0, "a": 0.5})
    regressor = GaussianProcess(length_scales=scales).fit(table, table["a"])
    assert regressor.length_scales_ == pytest.approx([0.5, 5])
    fitted = fit(table.assign(price=table["a"]), kernel="matern52", length_scales=scales)
    assert fitted.details["length_scales"]["matern52"] == pytest.approx({"a": 0.5, "b": 5})
