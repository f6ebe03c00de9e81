"""What a fitted surrogate answers."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import surrogate
from pricing_core import BlackScholes, Formula, InputError, UnsupportedError
from tests.surrogate.boxes import box_of, fresh, heston_put, table_of

POINT = {"spot": 95.0, "variance": 0.07, "maturity": 0.8}


def test_prices_and_greeks_are_the_formulas():
    inputs, truth = fresh(heston_put(), 100)
    found = heston_put().predict(**inputs)
    for name, most in (("price", 2e-4), ("delta", 5e-5), ("gamma", 2e-5)):
        assert np.abs(found[name] - [getattr(quote, name) for quote in truth]).mean() < most


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52"])
def test_each_sensitivity_is_the_slope_of_the_price(kernel):
    fitted = heston_put().candidates[kernel]
    found = fitted.predict(**POINT)
    for name, value in POINT.items():
        up, down = (fitted.price(**POINT | {name: value * (1 + h)}) for h in (1e-4, -1e-4))
        assert found[f"d_{name}"] == pytest.approx((up - down) / (2e-4 * value), rel=1e-5)
    assert found.delta == found.d_spot


def test_the_bound_covers_without_being_wide():
    inputs, truth = fresh(heston_put(), 600)
    prices, bounds = heston_put().price_with_bound(**inputs)
    errors = np.abs(prices - [quote.price for quote in truth])
    assert np.mean(errors <= bounds) >= 0.975
    assert bounds.mean() <= 12 * errors.mean()
    halves = heston_put().error_bound(confidence=0.5, **inputs)
    assert np.mean(errors <= halves) == pytest.approx(0.5, abs=0.15)
    assert halves == pytest.approx(bounds * heston_put().bound_ratio(0.5))


@pytest.mark.parametrize(("calibration", "finite"), [(0, False), (98, False), (99, True)])
def test_too_few_calibration_points_give_an_infinite_bound_and_the_reason(calibration, finite):
    table = table_of(box_of("cev", "vanilla"), 20, calibration)
    fitted = surrogate.fit(table, kernel="matern52")
    found = fitted.predict(**fitted.box.centre)
    assert np.isfinite(found.error_bound) == finite
    assert ("at least 99 calibration points" in found.attrs.get("bound_note", "")) != finite


def test_the_bound_includes_the_labels_own_error():
    table = table_of(box_of("cev", "vanilla"), 30, 100).assign(error=0.05)
    fitted = surrogate.fit(table, kernel="matern52")
    assert fitted.error_bound(**fitted.box.centre) >= 0.0499


def test_inputs_broadcast_and_scalars_give_a_float():
    fitted, spots, times = heston_put(), np.linspace(85, 115, 4), np.array([[0.5], [1.0]])
    grid = fitted.price(spot=spots, variance=0.07, maturity=times)
    alone = fitted.price(spot=spots[2], variance=0.07, maturity=1)
    assert (grid.shape, type(alone), grid[1, 2]) == ((2, 4), float, alone)
    assert np.array_equal(fitted.predict(spot=spots, variance=0.07, maturity=times).price, grid)
    assert fitted.price(**POINT | {"spot": []}).shape == (0,)
    assert type(fitted.price(**POINT | {"spot": np.float32(95)})) is float


def test_labelled_inputs_keep_their_dimensions():
    spot = xr.DataArray([90.0, 100.0], {"s": [90, 100]})
    found = heston_put().predict(
        spot=spot, variance=0.07, maturity=xr.DataArray([0.5, 1], dims="t")
    )
    assert found.price.sel(s=90).isel(t=1) == heston_put().price(spot=90, variance=0.07, maturity=1)


def test_a_quote_carries_the_bound():
    quote, found = heston_put().quote(**POINT), heston_put().predict(**POINT)
    assert (quote.price, quote.error, quote.gamma) == (found.price, found.error_bound, found.gamma)
    assert quote.error_kind == "bound_99"


def test_it_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(heston_put())).quote(**POINT) == heston_put().quote(**POINT)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sport": 1}, "did you mean 'spot'"),
        ({"spot": "high"}, "spot is 'high'; give a number"),
        ({"spot": None}, "spot is None"),
        ({"spot": [90, 100], "maturity": [1, 1, 1]}, "do not broadcast"),
        ({"outside": "clip"}, "unknown outside 'clip'"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_bad_calls_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        heston_put().price(**POINT | changes)


def test_a_missing_input_and_a_missing_boundary_are_named():
    with pytest.raises(InputError, match="needs a value for variance, maturity"):
        heston_put().price(spot=100)
    with pytest.raises(InputError, match="no exercise boundary"):
        heston_put().exercise_boundary(**POINT)


@pytest.mark.parametrize("coordinates", ["financial", "raw"])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_noisy_labels_give_no_price_outside_the_static_bounds(coordinates, exercise):
    box = box_of("black_scholes", "vanilla", spot=(1.0, 250.0), maturity=1.0, exercise=exercise)
    table = table_of(box, 30).drop(columns="error")
    table["price"] += np.random.default_rng(0).normal(size=30)
    fitted = surrogate.fit(table, kernel="matern52", coordinates=coordinates)
    spots = np.linspace(*fitted.domain["spot"], 500)
    prices = fitted.price(spot=spots, volatility=0.2)
    strike = 100 if exercise == "american" else 100 * np.exp(-0.04)
    forward = spots if exercise == "american" else spots * np.exp(-0.01)
    assert (prices >= np.maximum(strike - forward, 0) - 1e-12).all()
    assert (prices <= strike + 1e-12).all()


def test_a_surrogate_is_a_pricer_of_the_pairs_that_it_covers():
    fitted = heston_put()
    model, put = fitted.box.build(POINT)
    doubled = replace(model, spot=2 * model.spot), replace(put, strike=2 * put.strike)
    for pair in ((model, put), doubled):
        quote, exact = fitted.price(*pair), Formula().price(*pair)
        assert fitted.covers(*pair)
        assert abs(quote.price - exact.price) <= quote.error < 0.02
        assert quote.delta == pytest.approx(exact.delta, abs=1e-3)
    puts = [replace(put, strike=strike) for strike in (95.0, 100.0, 105.0)]
    ours, exact = (method.price_many(model, puts) for method in (fitted, Formula()))
    assert (abs(ours.price - exact.price) <= ours.error).all()
    assert ours.attrs["error_kind"] == "bound_99"


@pytest.mark.parametrize(
    ("of_model", "of_contract", "reason"),
    [
        ({"variance": 0.9}, {}, "variance is 0.9, outside"),
        ({"dividends": [(0.1, 1.0)]}, {}, "dividends is"),
        ({}, {"option": "call"}, "option is 'call'"),
        ({}, {"exercise": "american"}, "exercise is 'american'"),
    ],
)
def test_a_pair_that_is_not_covered_is_refused(of_model, of_contract, reason):
    fitted = heston_put()
    model, put = fitted.box.build(POINT)
    pair = replace(model, **of_model), replace(put, **of_contract)
    assert not fitted.covers(*pair)
    with pytest.raises(InputError, match=reason):
        fitted.price(*pair)


def test_another_model_is_not_covered():
    model, put = BlackScholes(spot=95, rate=0.03, volatility=0.2), heston_put().box.example()[1]
    assert not heston_put().covers(model, put)
    with pytest.raises(UnsupportedError, match="it is of vanilla under heston"):
        heston_put().price(model, put)
