import math
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.integrate import quad

from pricing_core import BlackScholes, Heston, InputError
from tests.pricing_core.examples import (
    BLACK_SCHOLES,
    ELASTIC,
    HESTON,
    HULL_WHITE,
    KOU,
    MARKET,
    MERTON,
    ONE_ASSET_MODELS,
    TWO_ASSETS,
    name_of,
)

each_model = pytest.mark.parametrize("model", [*ONE_ASSET_MODELS, TWO_ASSETS], ids=name_of)


@each_model
def test_the_discounted_spot_is_a_martingale(model):
    state = [factor.start for factor in model.factors]
    drift, diffusion, rate = model.coefficients(0.5, *state)
    from_jumps = model.jumps.drift_compensator if model.jumps else 0
    assert drift[0] / 100 + from_jumps == pytest.approx(rate - 0.02)
    assert len(drift) == len(diffusion) == len(model.correlation_matrix) == len(state)


@each_model
def test_a_model_is_a_frozen_value(model):
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    with pytest.raises(FrozenInstanceError):
        model.rate = 0


def test_the_variance_premium_scales_with_variance():
    model = replace(HESTON, variance_premium=0.5)
    assert model.drift(0, 100, 0)[1] == HESTON.drift(0, 100, 0)[1]
    assert model.drift(0, 100, 0.2)[1] == pytest.approx(HESTON.drift(0, 100, 0.2)[1] - 0.1)


@pytest.mark.parametrize("jumps", [MERTON.jumps, KOU.jumps], ids=["normal", "exponential"])
def test_the_statements_of_a_jump_law_agree(jumps):
    chances = np.array([0.01, 0.3, 0.7, 0.9, 0.999])
    levels = jumps.quantile(chances)
    assert jumps.probability_below(levels) == pytest.approx(chances)
    growth = [quad(lambda p: math.exp(jumps.quantile(np.array(p))), 0, end)[0] for end in chances]
    assert jumps.growth_below(levels) == pytest.approx(growth, abs=1e-7)
    assert jumps.growth_below(np.array(50.0)) == pytest.approx(1 + jumps.mean_return)


@pytest.mark.parametrize("up_probability", [0, 1])
def test_one_sided_jumps_have_quantiles_on_that_side(up_probability):
    levels = replace(KOU, up_probability=up_probability).jumps.quantile(
        np.array([1e-9, 0.5, 0.999])
    )
    assert np.all(np.isfinite(levels) & ((levels > 0) == up_probability))


def test_dividends_are_sorted_and_counted_up_to_a_date():
    model = replace(BLACK_SCHOLES, dividends=np.array([[1.0, 2.0], [0.5, 1.0], [0.7, 0.0], [3, 1]]))
    assert model.cash_dividends(1.0) == ((0.5, 1.0), (1.0, 2.0))


def test_one_number_stands_for_every_asset():
    model = replace(TWO_ASSETS, spot=[1, 2, 3], volatility=0.2, dividend_yield=0)
    assert model.volatility == (0.2, 0.2, 0.2)
    assert model.correlation_matrix[0].tolist() == [1, 0.4, 0.4]


THREE = {"spot": [1, 1, 1], "volatility": 0.2, "dividend_yield": 0}


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (
            BLACK_SCHOLES,
            {"volatility": 20},
            "volatility is 20, above the limit of 5; write 20% as 0.2",
        ),
        (BLACK_SCHOLES, {"volatility": -0.2}, "volatility is -0.2, below the limit of 0"),
        (BLACK_SCHOLES, {"spot": math.nan}, "spot is nan; give a finite number"),
        (BLACK_SCHOLES, {"spot": 10**400}, "spot is inf"),
        (BLACK_SCHOLES, {"spot": "100"}, "spot is '100'; give one number"),
        (BLACK_SCHOLES, {"spot": True}, "spot is True"),
        (BLACK_SCHOLES, {"spot": np.ones(2)}, "give one number"),
        (BLACK_SCHOLES, {"spot": 1j}, "give one number"),
        (BLACK_SCHOLES, {"rate": None}, "rate is None"),
        (BLACK_SCHOLES, {"dividends": [0.5, 2]}, "pairs"),
        (BLACK_SCHOLES, {"dividends": [(0.5, -2)]}, "an amount in dividends is -2"),
        (BLACK_SCHOLES, {"dividends": [(-1, 2)]}, "a time in dividends is -1"),
        (HESTON, {"variance": -0.04}, "variance is -0.04"),
        (HESTON, {"correlation": -1.01}, "correlation is -1.01"),
        (ELASTIC, {"exponent": 1.5}, "exponent is 1.5"),
        (KOU, {"up_decay": 1}, "up_decay is 1, but must be above 1"),
        (
            HULL_WHITE,
            {"spot_rate_correlation": 0.9, "variance_rate_correlation": 0.9},
            "semidefinite",
        ),
        (TWO_ASSETS, {"spot": 100}, "give a list"),
        (TWO_ASSETS, {"spot": {100, 95}}, "give a list"),
        (TWO_ASSETS, {"spot": []}, "spot has 0 values"),
        (TWO_ASSETS, {"spot": [100, -1]}, "spot_2 is -1"),
        (TWO_ASSETS, {"volatility": [0.2] * 3}, "volatility has 3 values; give 2"),
        (TWO_ASSETS, {"correlation": [0.5, 0.5]}, "2 x 2 matrix"),
        (TWO_ASSETS, {"correlation": [[1, 0.5], [0.4, 1]]}, "not symmetric"),
        (TWO_ASSETS, {"correlation": [[0.9, 0.5], [0.5, 1]]}, "diagonal"),
        (TWO_ASSETS, THREE | {"correlation": -0.6}, "correlation is not positive semidefinite"),
    ],
)
def test_a_bad_value_is_named(model, changes, message):
    with pytest.raises(InputError, match=message):
        replace(model, **changes)


def test_misspelt_and_missing_names():
    with pytest.raises(InputError, match="'volatilty'; did you mean 'volatility'"):
        BlackScholes(spot=1, rate=0, volatilty=0.2)
    with pytest.raises(InputError, match="needs a value for variance, mean_reversion"):
        Heston(**MARKET)


def test_numpy_scalars_become_plain_numbers():
    model = BlackScholes(spot=np.int64(100), rate=np.array(0.5), volatility=np.float32(0.25))
    assert {type(model.spot), type(model.rate), type(model.volatility)} == {float}
