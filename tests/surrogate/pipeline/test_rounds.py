import json
import math

import numpy as np

import surrogate
from tests.surrogate.examples import Wave, assert_same_prices, wave_study

DESIGN = {"samples": 12, "calibration": 120, "validation": 200}


def test_rounds_stop_when_the_target_is_met_and_a_rerun_prices_nothing(tmp_path):
    changes = {"design": DESIGN, "surrogate": {"target_error": 2e-3, "max_samples": 400}}
    samples = surrogate.sample(wave_study(Wave(), **changes), tmp_path)
    rounds = json.loads(samples.attrs["rounds"])
    assert rounds["outcome"] == "target met"
    assert 12 < rounds["curve"][-1]["samples"] == (samples["split"] == "train").sum() < 400
    x, y = np.random.default_rng(5).uniform((0, 1), (2, 2), (2000, 2)).T
    errors = np.abs(surrogate.fit(samples).price(x=x, y=y) - np.sin(3 * x) * y)
    assert np.quantile(errors, 0.99) <= 2e-3

    pricer = Wave()
    assert_same_prices(surrogate.sample(wave_study(pricer, **changes), tmp_path), samples)
    assert not pricer.calls


def test_the_budget_is_spent_where_the_bound_is_widest():
    def pricer(x, y):
        return math.sin(9 * x * y)

    settings = {"target_error": 1e-12, "max_samples": 50, "kernels": ["matern52"]}
    samples = surrogate.sample(wave_study(pricer, design=DESIGN, surrogate=settings))
    rounds = json.loads(samples.attrs["rounds"])
    assert rounds["outcome"] == "budget spent"
    assert [step["samples"] for step in rounds["curve"]] == [12, 28, 44, 50]

    before = surrogate.fit(samples.isel(sample=samples["round"] < 3))
    added, uniform = (
        before.deviation(x=samples["x"].values[rows], y=samples["y"].values[rows])
        for rows in (samples["round"] == 3, samples["split"] == "validation")
    )
    assert np.median(added) > np.quantile(uniform, 0.8)
