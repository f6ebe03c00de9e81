"""A study may learn from any method that prices it."""

import numpy as np
import pytest

import surrogate
from pricing_core import InputError, UnsupportedError
from solvers import FiniteDifference
from tests.surrogate.boxes import errors_of
from tests.surrogate.examples import put_study

ENGINES_OFF = {"finite_difference": {"enabled": False}, "monte_carlo": {"enabled": False}}
ONE_KERNEL = {"kernels": ["squared_exponential"]}
AMERICAN = {"exercise": "american"}


def test_a_study_learns_from_a_formula_and_the_engines_check_its_held_out_points():
    model = {"name": "cev", "spot": {"low": 80, "high": 120}, "rate": 0.03, "exponent": 0.5}
    study = surrogate.Study(
        model=model | {"scale": {"low": 1.5, "high": 4.0}},
        contract={"name": "vanilla", "option": "put", "strike": 100, "maturity": 1.0},
        design={"samples": 40, "calibration": 0, "validation": 8},
        monte_carlo={"paths": 2000},
        surrogate=ONE_KERNEL | {"train_on": "formula"},
    )
    samples = surrogate.sample(study)
    for engine in ("fd", "mc"):
        assert np.array_equal(samples[f"{engine}_price"].notnull(), samples.split != "train")
    fitted = surrogate.fit(samples)
    assert errors_of(fitted).max() < 1e-3
    figures = surrogate.report(fitted, samples, compare=False).figures
    assert figures["verdict"]["against"] == figures["worst_case"]["against"] == "formula"
    assert all(finding["status"] != "fails" for finding in figures["findings"])


def test_a_study_learns_prices_and_the_boundary_from_the_integral_equation(tmp_path):
    settings = ONE_KERNEL | {"train_on": "integral"}
    study = put_study(contract=AMERICAN, design={"samples": 80}, surrogate=settings, **ENGINES_OFF)
    surrogate.sample(study, tmp_path)
    surrogate.fit(surrogate.load_samples(tmp_path / "samples.nc")).save(tmp_path / "put.nc")
    fitted = surrogate.load(tmp_path / "put.nc")
    assert errors_of(fitted).max() < 2e-3
    exact = FiniteDifference().price(*fitted.box.build({"spot": 130.0, "volatility": 0.3}))
    boundary = exact.statistics["exercise_boundary"]
    assert fitted.exercise_boundary(volatility=0.3) == pytest.approx(boundary, rel=2e-3)
    outside = fitted.price(spot=130.0, volatility=0.3, outside="solve")
    assert outside == pytest.approx(exact.price, abs=1e-3)


def test_with_both_engines_off_the_formula_teaches_if_there_is_one():
    assert put_study(**ENGINES_OFF).train_on == "formula"
    with pytest.raises(InputError, match="no method prices the training points"):
        put_study(contract=AMERICAN, **ENGINES_OFF)


@pytest.mark.parametrize(("contract", "method"), [(AMERICAN, "formula"), ({}, "integral")])
def test_a_method_that_cannot_price_the_study_is_refused(contract, method):
    with pytest.raises(UnsupportedError, match="cannot price this vanilla"):
        put_study(contract=contract, surrogate={"train_on": method})


def test_a_key_may_have_either_of_its_names():
    new = put_study(design={"grid_samples": 4}, surrogate={"search": False})
    assert new == put_study(design={"readings": 4}, surrogate={"hunt": False}) != put_study()
