"""Surfaces: their formulas, their freedom from arbitrage, and what they refuse."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from pricing_core import (
    SSVI,
    Digital,
    Formula,
    InputError,
    LocalVolatility,
    MultiAsset,
    UnsupportedError,
    Vanilla,
)
from pricing_core.surfaces import SURFACE
from tests.smiles import MARKET, SMILE, SPLINE
from tests.surrogate.calibration.chains import black


def total_variance(k, t):
    """`SMILE`, from the paper's formula."""
    theta = 0.18**2 * min(t, 0.25) + 0.24**2 * np.clip(t - 0.25, 0, 0.75) + 0.21**2 * max(t - 1, 0)
    x = 1.1 * k / (theta**0.4 * (1 + theta) ** 0.6)
    return theta / 2 * (1 - 0.6 * x + np.sqrt((x - 0.6) ** 2 + 1 - 0.36))


@pytest.mark.parametrize("time", [0.01, 0.25, 0.6, 7.0])
@pytest.mark.parametrize("k", [-0.8, 0.0, 0.3])
def test_an_ssvi_is_gatheral_and_jacquiers(k, time):
    assert SMILE.implied_volatility(k, time) ** 2 * time == pytest.approx(total_variance(k, time))


@pytest.mark.parametrize("time", [0.1, 0.6, 3.0])
@pytest.mark.parametrize("strike", [0.8, 1.0, 1.1])
def test_the_local_volatility_is_dupires_of_the_calls(strike, time):
    def call(x, t):
        return black("C", 1.0, x, t, np.sqrt(total_variance(np.log(x), t) / t))

    h = 2e-4
    growth = (call(strike, time + h) - call(strike, time - h)) / (2 * h)
    density = (call(strike + h, time) - 2 * call(strike, time) + call(strike - h, time)) / h**2
    expected = np.sqrt(2 * growth / density) / strike
    assert SMILE.local_volatility(np.log(strike), time) == pytest.approx(expected, rel=1e-4)


@given(st.floats(-0.99, 0.99), st.floats(0, 0.5), st.floats(0.01, 2), st.floats(1e-6, 30))
def test_at_its_greatest_curvature_the_local_volatility_exists(skew, decay, level, time):
    shape = {"skew": skew, "decay": decay, "curvature": 2 / np.sqrt(1 + abs(skew))}
    surface = SSVI(times=[1], forward_volatility=[level], **shape)
    local = surface.local_volatility(np.sinh(np.linspace(-3, 3, 201)) ** 3 / 100, time)
    assert np.isfinite(local).all()
    assert local.min() > 0


def test_a_spline_is_a_quadratic_b_spline_that_is_level_outside():
    knots, values = SPLINE.knots[0], SPLINE.volatilities[0]
    middles = np.convolve(knots, [0.5, 0.5], "valid")
    joints = [2 * knots[0] - middles[0], *middles, 2 * knots[-1] - middles[-1]]
    reference = BSpline([-9, -8, *joints, 8, 9], [values[0], *values, values[-1]], 2)
    logs = np.linspace(-1, 1, 81)
    expected = reference(logs.clip(joints[0], joints[-1]))
    assert SPLINE.local_volatility(logs, 0.2) == pytest.approx(expected)


@pytest.mark.parametrize("surface", [SMILE, SPLINE])
def test_implied_volatilities_hold_no_arbitrage_before_between_and_after_the_times(surface):
    strikes, times = np.linspace(0.5, 1.6, 45), [0.02, 0.29, 0.31, 1.0, 4.0]
    volatilities = surface.implied_volatility(np.log(strikes), np.array(times)[:, None])
    calls = np.vectorize(black)("C", 1.0, strikes, np.array(times)[:, None], volatilities)
    assert np.diff(calls, axis=0).min() > -1e-8
    assert np.diff(calls, axis=1).max() < 1e-8
    assert np.diff(calls, 2, axis=1).min() > -1e-8


def test_the_formula_is_blacks_at_the_surfaces_volatility_and_a_digital_its_slope():
    model, forward = LocalVolatility(**MARKET, surface=SMILE), 100 * np.exp(0.025 * 0.6)

    def put(strike):
        volatility = np.sqrt(total_variance(np.log(strike / forward), 0.6) / 0.6)
        return black("P", forward, strike, 0.6, volatility, 0.04)

    terms = {"option": "put", "strike": 90, "maturity": 0.6}
    assert Formula().price(model, Vanilla(**terms)).price == pytest.approx(put(90))
    slope = (put(90.001) - put(89.999)) / 0.002
    assert Formula().price(model, Digital(**terms)).price == pytest.approx(slope, rel=1e-6)


def test_the_formula_holds_only_at_a_fixed_smiles_own_spot():
    model = LocalVolatility(**MARKET, surface=replace(SMILE, spot=101))
    with pytest.raises(UnsupportedError, match="its own spot of 101"):
        Formula().price(model, Vanilla(option="put", strike=90, maturity=1))


@pytest.mark.parametrize(
    ("surface", "changes", "words"),
    [
        (SMILE, {"curvature": 1.6}, "curvature is 1.6.*butterfly.*at most 1.5811"),
        (SMILE, {"decay": 0.6}, "decay is 0.6.*arbitrage"),
        (SMILE, {"skew": -1}, "skew is -1"),
        (SMILE, {"times": [1, 0.25, 2]}, "times has 0.25 after 1"),
        (SMILE, {"times": [1, 2]}, "forward_volatility has 3 values for 2 times"),
        (SPLINE, {"knots": [[0, -1, 1, 2], [0, 1, 2]]}, "knots_1.*rising order"),
        (SPLINE, {"volatilities": [[0.2] * 4, [0.2, 0, 0.2]]}, "volatilities.* is 0"),
    ],
)
def test_a_surface_that_cannot_be_is_refused_by_name(surface, changes, words):
    with pytest.raises(InputError, match=words):
        replace(surface, **changes)


@pytest.mark.parametrize("surface", [SMILE, SPLINE])
def test_a_surface_comes_back_from_its_table(surface):
    assert SURFACE.check("surface", surface.as_table()) == surface


def test_several_assets_take_volatilities_or_surfaces():
    market = {"spot": [100, 90], "rate": 0.02, "correlation": 0.3}
    with pytest.raises(InputError, match="both given"):
        MultiAsset(**market, volatility=0.2, surface=SMILE)
    with pytest.raises(InputError, match="surface has 3 values"):
        MultiAsset(**market, surface=[SMILE] * 3)
