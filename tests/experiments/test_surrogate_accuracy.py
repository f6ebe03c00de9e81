"""The study files, and the script that measures them, at a small size."""

import tomllib

import pytest

import surrogate
from experiments import surrogate_accuracy
from experiments.surrogate_accuracy import HERE, TRIALS, Figure


@pytest.mark.parametrize("name", TRIALS)
def test_each_study_keeps_monte_carlo_as_a_cross_check(name):
    assert "monte_carlo" in surrogate.Study.from_toml(HERE / f"{name}.toml").methods


def test_the_surrogate_of_noisy_prices_has_under_half_their_error(tmp_path):
    name = "heston_spot_variance"
    tables = tomllib.loads((HERE / f"{name}.toml").read_text())
    tables["design"] |= {"calibration": 0, "validation": 0}
    study = surrogate.Study(**tables, finite_difference={"tolerance": 5e-3})
    figures = {each.name: each for each in surrogate_accuracy.measure(name, study, 20, tmp_path)}
    assert figures["RMSE / labels' RMSE against FD"].value < 0.5


def test_a_miss_is_reported_as_one():
    assert "MISSED" in str(Figure("mean error", 2e-3, most=1e-3))
    assert Figure("coverage", float("nan"), least=0.975).missed
    assert not Figure("coverage", 0.99, least=0.975).missed
