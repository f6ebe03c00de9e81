"""Ranges on a log scale, and ranges among dividends and a curve's rates."""

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import BlackScholes, Curve, InputError, Vanilla
from solvers import FiniteDifference
from surrogate import Box
from surrogate.studies import design

PUT = {"name": "vanilla", "option": "put", "strike": 100, "maturity": 1.5}
RATE = {"low": 0.0, "high": 0.06}
SCHEDULES = {
    "rate": {"times": [0.5, 2.0], "rates": [RATE, RATE]},
    "dividends": [[0.3, {"low": 0, "high": 4}], [0.8, 1.0]],
}
CURVE, DIVIDENDS = Curve(times=[0.5, 2], rates=[0.01, 0.05]), [(0.3, 2.5), (0.8, 1.0)]


def study(**model):
    return surrogate.Study(
        model={"name": "black_scholes", "spot": 100, "rate": 0.03, "volatility": 0.25} | model,
        contract=PUT,
        design={"samples": 60, "calibration": 0, "validation": 0},
        monte_carlo={"enabled": False},
    )


def true_price(rate=CURVE, dividends=DIVIDENDS):
    model = BlackScholes(spot=100, rate=rate, volatility=0.25, dividends=dividends)
    return FiniteDifference().price(model, Vanilla(option="put", strike=100, maturity=1.5)).price


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = tmp_path_factory.mktemp("schedules") / "put.nc"
    surrogate.fit(surrogate.sample(study(**SCHEDULES)), kernel="matern52").save(path)
    return surrogate.load(path)


def test_a_log_scale_is_sampled_evenly_in_the_log_and_is_stored():
    box = study(volatility={"low": 0.01, "high": 1.0, "scale": "log"}).box
    points = design.uniform(box, 2000, 0, "validation")
    assert np.mean(points < 0.1) == pytest.approx(0.5, abs=0.04)
    assert box.scale(box.unit(points)) == pytest.approx(points)
    assert Box.from_json(box.to_json()) == box


def test_each_amount_is_an_input_and_may_be_given_by_name_or_whole(fitted):
    assert list(fitted.domain) == ["rate_1", "rate_2", "dividends_1"]
    by_name = fitted.price(rate_1=0.01, rate_2=0.05, dividends_1=2.5)
    assert by_name == pytest.approx(true_price(), abs=1e-3)
    assert fitted.price(rate=CURVE, dividends=DIVIDENDS) == by_name


def test_another_schedule_is_outside_and_can_be_solved(fitted):
    other = {"rate": CURVE, "dividends": [(0.3, 2.5), (0.8, 3.0)]}
    with pytest.raises(InputError, match=r"dividends is .*but the study held it"):
        fitted.price(**other)
    assert fitted.price(**other, outside="solve") == pytest.approx(true_price(**other), abs=1e-3)


def test_a_table_gives_the_amounts_in_its_cells(fitted):
    table = pd.DataFrame({"rate": "0.5:1% 2:5%", "dividends": ["0.3:2.5 0.8:1", "0.3:2.5"]})
    found = surrogate.price_table(table, surrogate=fitted)
    assert found.price[0] == pytest.approx(true_price(), abs=1e-3)
    assert np.isnan(found.price[1])
    assert "but the surrogate is for" in found.status[1]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"spot": {"low": 0, "high": 9, "scale": "log"}}, "spot has a log scale and low = 0"),
        ({"spot": {"low": 1, "high": 9, "scale": "root"}}, "root"),
        ({"dividends": [[RATE, 1.0]]}, "a time in dividends is a range"),
        ({"dividends": [[0.5, {"low": -1, "high": 1}]]}, "dividends_1 is -1"),
        ({"rate": {"times": [1, 1.001], "rates": [RATE, RATE]}}, "forward rate"),
    ],
)
def test_a_bad_range_is_named(model, words):
    with pytest.raises(InputError, match=words):
        study(**model)
