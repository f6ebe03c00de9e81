"""Fits of studies, and of every kind of coordinates."""

from functools import cache

import numpy as np
import pytest

import surrogate
from pricing_core import Formula, InputError
from tests.surrogate.boxes import box_of, errors_of, fresh, heston_put, table_of

AMERICAN = {"exercise": "american"}


def fitted_to(box, samples=80, **settings):
    return surrogate.fit(table_of(box, samples), kernel="matern52", **settings)


@pytest.mark.parametrize(
    ("model", "contract", "changes", "most"),
    [
        ("cev", "vanilla", {}, 1e-4),
        ("merton", "vanilla", {"option": "call"}, 1e-2),
        ("kou", "vanilla", {}, 1e-2),
        ("heston_hull_white", "vanilla", {}, 5e-3),
        ("heston", "digital", {}, 1e-3),
        ("cev", "corridor", {}, 1e-4),
        ("cev", "double_no_touch", {}, 1e-3),
        ("cev", "barrier", {"knock": "in", "rebate": 1.0}, 5e-3),
        ("heston", "asian", {}, 2e-2),
        ("multi_asset", "basket", {}, 2e-3),
        ("multi_asset", "basket", {"weight_1": 1.0, "weight_2": -1.0, "strike": 5.0}, 2e-3),
        ("black_scholes", "vanilla", {"exercise": "bermudan", "exercise_count": 4}, 1e-2),
        ("black_scholes", "vanilla", {"dividends": [(0.5, 3.0)]} | AMERICAN, 5e-2),
        ("black_scholes", "vanilla", {"dividend_yield": -0.02} | AMERICAN, 5e-3),
        ("black_scholes", "compound", {}, 5e-2),
        ("black_scholes", "lookback", {}, 1e-2),
        ("multi_asset", "rainbow", {}, 3e-2),
    ],
)
def test_every_kind_of_pair_is_learned_from_80_prices(model, contract, changes, most):
    assert errors_of(fitted_to(box_of(model, contract, **changes)), 20).mean() < most


def test_financial_coordinates_beat_raw_ones():
    raw = fitted_to(box_of("heston", "vanilla"), 160, coordinates="raw")
    assert errors_of(heston_put()).mean() < errors_of(raw).mean() / 10
    assert list(raw.details["length_scales"]["matern52"]) == list(raw.domain)
    assert np.isnan(raw.baseline(**raw.box.centre))


@pytest.mark.parametrize(("option", "sign"), [("put", -1), ("call", 1)])
def test_an_american_learns_its_boundary_and_is_the_payoff_beyond_it(option, sign):
    wide = {"spot": (50.0, 170.0), "dividend_yield": 0.05, "option": option}
    fitted = fitted_to(box_of("black_scholes", "vanilla", **AMERICAN, **wide), 150)
    inputs, truth = fresh(fitted)
    others = {name: values for name, values in inputs.items() if name != "spot"}
    boundary = fitted.exercise_boundary(**others)
    assert boundary == pytest.approx([q.statistics["exercise_boundary"] for q in truth], rel=1e-3)
    assert fitted.exercise_boundary(**others, strike=50) == pytest.approx(boundary / 2)
    found, beyond = fitted.predict(**inputs), sign * (inputs["spot"] - boundary) > 0
    assert np.abs(found.price - [quote.price for quote in truth]).mean() < 1e-3
    assert beyond.any()
    assert np.array_equal(found.price[beyond], sign * (inputs["spot"][beyond] - 100))
    assert (found.delta[beyond] == sign).all()


def test_there_is_no_boundary_where_exercise_never_pays():
    box = box_of("black_scholes", "vanilla", **AMERICAN, rate=(-0.02, 0.06), maturity=1.0)
    boundary = fitted_to(box, 40).exercise_boundary(rate=[-0.01, 0.03], volatility=0.2)
    assert np.isnan(boundary).tolist() == [True, False]
    call = fitted_to(
        box_of("black_scholes", "vanilla", **AMERICAN, option="call", dividend_yield=0.0)
    )
    assert np.isnan(call.exercise_boundary(volatility=0.2, maturity=1))
    assert errors_of(call).max() < 1e-3


def test_a_study_of_the_spot_alone_has_one_boundary():
    box = box_of("black_scholes", "vanilla", **AMERICAN, volatility=0.2, maturity=1.0)
    fitted = fitted_to(box, 20)
    true = fresh(fitted, 1)[1][0].statistics["exercise_boundary"]
    assert fitted.exercise_boundary() == pytest.approx(true, rel=1e-3)


@cache
def samples():
    """Coarse Euler steps on the spot make Monte Carlo biased, and 16 points have an FD price."""
    model = {"name": "cev", "rate": 0.1, "scale": 4.0, "exponent": 0.5}
    return surrogate.sample(
        surrogate.Study(
            model=model | {"spot": {"low": 0, "high": 160}},
            contract={
                "name": "vanilla",
                "option": "put",
                "strike": 100,
                "maturity": {"low": 0, "high": 2},
            },
            design={"samples": 120, "calibration": 0, "validation": 20},
            finite_difference={"samples": 16},
            monte_carlo={"paths": 20_000, "steps": 2, "scheme": "euler", "log_spot": False},
            surrogate={"kernels": ["matern52"], "train_on": "both"},
        )
    )


def test_a_few_fd_prices_correct_the_bias_of_many_simulated_ones():
    both, simulated, solved = (
        errors_of(surrogate.fit(samples(), train_on=source, coordinates="raw")).mean()
        for source in ("both", "monte_carlo", "finite_difference")
    )
    assert both < min(simulated, solved) / 2


def test_zero_spot_and_zero_maturity_give_their_limits():
    fitted = surrogate.fit(samples())
    assert fitted.price(spot=[0, 70, 130], maturity=0) == pytest.approx([100, 30, 0], abs=1e-8)
    worthless = fitted.quote(spot=0, maturity=1)
    assert (worthless.price, worthless.delta) == pytest.approx((100 * np.exp(-0.1), -1))


def test_solve_falls_back_on_the_studys_own_method():
    fitted = surrogate.fit(samples())
    exact = Formula().price(*fitted.box.build({"spot": 200, "maturity": 1})).price
    assert fitted.price(spot=200, maturity=1, outside="solve") == pytest.approx(exact, abs=2e-4)


def test_the_kernel_is_chosen_by_leave_one_out_and_validation_points_change_nothing():
    kernels, spoilt = ["squared_exponential", "matern52"], samples().copy(deep=True)
    spoilt["fd_price"] = spoilt.fd_price.where(spoilt.split != "validation", 0.0)
    fitted, other = (surrogate.fit(data, kernel=kernels) for data in (samples(), spoilt))
    scores = {kernel: fitted.details["leave_one_out"][kernel]["rmse"] for kernel in kernels}
    assert fitted.kernel == other.kernel == min(scores, key=scores.get)
    assert fitted.price(spot=90, maturity=1) == other.price(spot=90, maturity=1)
    assert fitted.details["validation"]["mean"] < other.details["validation"]["mean"]


def test_fixed_hyperparameters_are_used_as_given():
    scales = {"spot": 40.0, "maturity": 1.0}
    details = surrogate.fit(samples(), length_scales=scales, amplitude=10).details
    assert details["coordinates"] == "raw"
    assert details["length_scales"]["matern52"] == pytest.approx(scales)
    assert details["amplitude"]["matern52"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"train_on": "function"}, "no training point has a function price"),
        ({"train_on": "fd"}, "unknown train_on"),
        ({"calibration": 10}, "calibration is for a table"),
    ],
)
def test_settings_that_do_not_suit_a_study_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        surrogate.fit(samples(), **settings)


def test_a_length_scale_may_go_by_its_coordinates_earlier_name():
    table = table_of(box_of("cev", "vanilla", exponent=(0.4, 0.6)), 30)
    scales = {"moneyness": 1.0, "deviation": 2.0, "exponent": 3.0}
    fitted = surrogate.fit(table, kernel="matern52", coordinates="financial", length_scales=scales)
    assert fitted.details["length_scales"]["matern52"]["total_volatility"] == pytest.approx(2)


def test_a_baseline_that_a_formula_confirms_is_not_taught_the_solvers_errors():
    spots = [{"low": 80, "high": 120}] * 2
    study = surrogate.Study(
        model={
            "name": "multi_asset",
            "spot": spots,
            "volatility": 0.3,
            "correlation": 0.4,
            "rate": 0,
        },
        contract={"name": "rainbow", "option": "put", "on": "worst", "strike": 100, "maturity": 1},
        design={"samples": 200, "calibration": 0, "validation": 10},
        finite_difference={"tolerance": 0.05, "settle_greeks": False},
        monte_carlo={"enabled": False},
    )
    samples = surrogate.sample(study)
    fitted = surrogate.fit(samples, search=False)
    prices = fitted.price(spot_1=samples.spot_1.values, spot_2=samples.spot_2.values)
    assert np.abs(samples.fd_price - samples.formula_price).max() > 1e-5
    assert prices == pytest.approx(samples.formula_price.values, abs=1e-6)
