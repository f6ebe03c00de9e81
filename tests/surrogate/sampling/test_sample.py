import math
import warnings

import numpy as np
import pytest

from pricing_core import AccuracyWarning, InputError
from surrogate import sample
from tests.surrogate.examples import Wave, assert_same_prices, put_study, wave_study


def test_every_sample_is_priced_by_both_methods_within_their_errors():
    samples = sample(put_study(design={"samples": 200}))
    assert samples["split"].values.tolist() == (
        ["train"] * 200 + ["calibration"] * 10 + ["validation"] * 10
    )
    assert set(samples["fd_status"].values) == set(samples["mc_status"].values) == {"ok"}
    assert np.abs(samples["fd_price"] - samples["formula_price"]).max() < 2e-4
    # Points that shared their paths would all err the same way.
    scores = ((samples["mc_price"] - samples["formula_price"]) / samples["mc_error"]).values
    assert abs(scores.mean()) < 0.3
    assert scores.std() == pytest.approx(1, abs=0.2)


def test_prices_do_not_depend_on_the_number_of_workers():
    assert_same_prices(sample(put_study(), workers=1), sample(put_study(), workers=3))


def test_a_method_can_be_kept_to_the_first_and_the_held_out_points():
    settings = {"paths": 1000, "held_out_paths": 16_000, "variance_reduction": False}
    samples = sample(put_study(finite_difference={"samples": 5}, monte_carlo=settings))
    assert samples["fd_status"].values.tolist() == ["ok"] * 5 + ["skipped"] * 35 + ["ok"] * 20
    assert np.isnan(samples["fd_price"][5:40]).all()
    noise = samples["mc_error"].values
    assert noise[:40].mean() / noise[40:].mean() == pytest.approx(4, rel=0.2)


def test_an_american_sample_has_its_exercise_boundary():
    study = put_study(
        contract={"exercise": "american"},
        design={"samples": 4, "calibration": 0, "validation": 0},
        monte_carlo={"enabled": False},
    )
    samples = sample(study)
    perpetual = 100 / (1 + samples["volatility"] ** 2 / (2 * 0.03))
    assert (samples["fd_exercise_boundary"] > perpetual).all()
    assert (samples["fd_exercise_boundary"] < 100).all()
    assert set(samples["mc_status"].values) == {"skipped"}


def test_a_failure_or_a_miss_is_kept_with_its_reason():
    def pricer(x, y):
        if x < 0.5:
            raise ZeroDivisionError("no\nluck")
        if x > 1.5:
            warnings.warn("too coarse", AccuracyWarning, stacklevel=1)
        return math.nan if x < 1 else (x, 0.1)

    filters = list(warnings.filters)
    samples = sample(wave_study(pricer), workers=3)
    statuses = np.array(
        [
            "failed: ZeroDivisionError: no luck",
            "failed: the price came out as nan",
            "ok",
            "inaccurate: too coarse",
        ]
    )
    x = samples["x"].values
    assert np.array_equal(samples["function_status"], statuses[(2 * x).astype(int)])
    assert np.array_equal(samples["function_price"], np.where(x < 1, np.nan, x), equal_nan=True)
    assert warnings.filters == filters


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"workers": 0}, "workers is 0"), ({"force": True}, "give out"), ({"scheduler": ""}, "tcp")],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    pricer = Wave()
    with pytest.raises(InputError, match=message):
        sample(wave_study(pricer), **arguments)
    assert not pricer.calls
