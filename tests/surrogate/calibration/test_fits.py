"""Parameters come back from the quotes that they made, with an honest account of their doubt."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import (
    CEV,
    About,
    Bates,
    BlackScholes,
    Curve,
    Formula,
    HestonHullWhite,
    InputError,
    Kou,
    Merton,
    Model,
    UnsupportedError,
    Vanilla,
    VarianceGamma,
)
from solvers import FiniteDifference
from surrogate.calibration.parameters import Transform
from surrogate.common import limits
from tests.surrogate.calibration.chains import HESTON, MARKET, TRUE, tidy

CURVE = Curve(times=(0.25, 1.0), rates=(0.03, 0.05))
JUMPS = {"jump_intensity": 0.8, "jump_mean": -0.12, "jump_volatility": 0.1}
SHORT_RATE = {"rate_reversion": 0.3, "rate_volatility": 0.02, "rate_level": 0.05}


def assert_recovered(found, model, within=0.01):
    assert found.parameters == pytest.approx(
        {n: getattr(model, n) for n in found.parameters}, rel=within
    )
    assert found.figures["converged"]


@pytest.mark.parametrize(
    "model",
    [
        BlackScholes(volatility=0.85, **MARKET),
        CEV(scale=1.3, exponent=0.6, **MARKET),
        HESTON,
        Merton(volatility=0.2, **JUMPS, **MARKET),
        Kou(
            volatility=0.2,
            jump_intensity=2,
            up_probability=0.3,
            up_decay=20,
            down_decay=8,
            **MARKET,
        ),
        VarianceGamma(volatility=0.25, gamma_variance=0.1, gamma_drift=-0.3, **MARKET),
        Bates(**TRUE, **JUMPS, **MARKET),
    ],
    ids=lambda model: model.name,
)
def test_europeans_give_back_their_model(model):
    table = tidy(model, days=(30, 91, 365, 730), strikes=range(37, 58, 3), options=["put"])
    found = surrogate.calibrate(table, model.name, starts=2)
    assert_recovered(found, model, 1e-4)
    assert (found.rmse < 1e-7, len(found.quotes)) == (True, len(table))
    assert type(found.model) is type(model)


def test_a_stochastic_rate_starts_from_the_markets():
    model = HestonHullWhite(**TRUE, **SHORT_RATE, **MARKET)
    found = surrogate.calibrate(tidy(model), "heston_hull_white", fixed=SHORT_RATE, starts=1)
    assert_recovered(found, model, 1e-4)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_the_solvers_quotes_with_cash_dividends_and_a_curve(exercise):
    model = replace(HESTON, rate=CURVE, dividend_yield=0.0, dividends=[(0.1, 0.6), (0.6, 0.6)])
    puts = tidy(model, exercise, days=(60, 180, 365), strikes=(40, 46), options=["put"])
    table = pd.concat([puts, tidy(model, exercise, days=(60, 365), strikes=[52], options=["call"])])
    found = surrogate.calibrate(table, "heston", starts=1, tolerance=2e-3)
    assert_recovered(found, model)
    assert (found.model.rate, found.model.dividends) == (CURVE, model.dividends)
    assert (found.figures["cheap_model"], found.figures["method"]) == (
        "formula",
        "finite_difference",
    )


def test_the_answer_is_the_solvers_own_optimum_even_for_the_wrong_model():
    table = tidy(
        Merton(volatility=0.2, **JUMPS, **MARKET | {"rate": 0.08}),
        "american",
        options=["put"],
        strikes=(41, 45, 49),
    )
    found = surrogate.calibrate(table, "black_scholes")
    volatilities = found.quotes["implied_volatility"]
    assert found.parameters["volatility"] == pytest.approx(volatilities.mean(), abs=2e-4)
    contracts = [
        Vanilla(**row)
        for row in table[["option", "strike", "maturity", "exercise"]].to_dict("records")
    ]
    solved = FiniteDifference().price_many(found.model, contracts).price.values
    assert (
        np.abs(solved - found.quotes["model_price"]) <= found.quotes["model_error"] + 5e-4
    ).all()


@dataclass(frozen=True, kw_only=True)
class Displaced(Model):
    sigma: float
    shift: float = 10.0

    def diffusion(self, time, spot):
        return self.sigma * (spot + self.shift)


def test_a_users_model_with_no_formula(monkeypatch):
    monkeypatch.setattr("pricing_core.registry.MODELS", {})
    model = Displaced(sigma=0.15, shift=25.0, **MARKET)
    table = tidy(model, days=[182], strikes=(38, 47, 56), options=["put"])
    assert_recovered(
        surrogate.calibrate(table, Displaced, starts=1, bounds={"sigma": (0.01, 1)}), model
    )


def noisy(seed, size=0.003):
    table = surrogate.calibrate(tidy(), "heston", fixed=TRUE).quotes
    volatility = table["implied_volatility"] + np.random.default_rng(seed).normal(
        0, size, len(table)
    )
    return table[["option", "strike", "maturity"]].assign(implied_volatility=volatility, **MARKET)


def test_standard_errors_are_the_scatter_of_the_estimates():
    fits = [surrogate.calibrate(noisy(seed), HESTON, starts=1) for seed in range(12)]
    scores = [[(f.parameters[n] - TRUE[n]) / f.standard_errors[n] for n in TRUE] for f in fits]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4
    assert not any(fit.warnings for fit in fits)


def test_what_is_fixed_stays_and_what_is_on_a_bound_is_said():
    found = surrogate.calibrate(
        tidy(), "heston", fixed={"variance": 0.05}, bounds={"correlation": (-0.3, None)}, starts=1
    )
    assert (found.model.variance, found.model.correlation) == (0.05, pytest.approx(-0.3, abs=1e-3))
    assert np.isnan(found.standard_errors["correlation"])
    assert "correlation sits on its bound of -0.3" in found.warnings[0]


def test_one_expiry_does_not_identify_the_term_structure():
    found = surrogate.calibrate(tidy(days=[91]), HESTON, starts=1)
    assert {"mean_reversion", "long_variance"} <= set(found.figures["not_identified"])
    assert "correlation" not in found.figures["not_identified"]


def test_weights_decide_which_quotes_are_met():
    table = tidy(days=[165], options=["call"])
    table = table.assign(bid=table["price"] - 0.2, ask=table["price"] + 0.2)
    table.loc[8, ["bid", "ask"]] = table["price"][8] + np.array([-1e-3, 1e-3])
    equal, vega, spread = (
        surrogate.calibrate(table, "black_scholes", weights=w) for w in ("equal", "vega", "spread")
    )
    assert equal.model.volatility == pytest.approx(equal.quotes["implied_volatility"].mean())
    assert vega.figures["price_rmse"] < equal.figures["price_rmse"]
    assert abs(spread.quotes["residual"][8]) < abs(equal.quotes["residual"][8]) / 5
    assert equal.rmse < min(vega.rmse, spread.rmse)


def test_each_dropped_quote_has_its_reason():
    table = tidy(days=(3, 165), strikes=(30, 39, 41, 43, 45, 47, 49, 51)).assign(volume=1)
    table = table.assign(bid=table["price"] - 1e-6, ask=table["price"] + 1e-6).astype(
        {"strike": object}
    )
    table.loc[19, "bid"], table.loc[21, "bid"], table.loc[23, ["bid", "ask"]] = 0, 9, 50
    table.loc[25, "strike"] = "forty"
    found = surrogate.calibrate(table.drop(columns="price"), "black_scholes")
    assert found.figures["dropped"] == {
        "expiring": 16,
        "in the money": 8,
        "no bid": 1,
        "crossed": 1,
        "outside the no-arbitrage bounds": 1,
        "unreadable": 1,
        "outside the range of moneyness": 1,
    }
    assert len(found.quotes) + len(found.dropped) == len(table)
    assert "in row 25, strike is 'forty'" in found.warnings[-1]


@cache
def american_puts():
    model = {"name": "black_scholes", "volatility": {"low": 0.15, "high": 0.4}} | MARKET
    contract = {"name": "vanilla", "option": "put", "exercise": "american", "strike": 50}
    study = surrogate.Study(
        model=model | {"spot": {"low": 40, "high": 62}},
        contract=contract | {"maturity": {"low": 0.1, "high": 1.0}},
        design={"samples": 120, "calibration": 0, "validation": 0},
        monte_carlo={"enabled": False},
    )
    return surrogate.fit(surrogate.sample(study, workers=1), kernel="matern52", hunt=False)


def with_surrogate(volatility, options=("put",), **settings):
    table = tidy(
        BlackScholes(volatility=volatility, **MARKET),
        "american",
        strikes=(42, 45, 48),
        options=options,
    )
    return surrogate.calibrate(table, "black_scholes", surrogate=american_puts(), **settings)


def test_a_surrogate_alone_drops_what_is_outside_its_box_and_with_the_solver_keeps_it():
    alone, verified = (with_surrogate(0.3, ("put", "call"), verify=v) for v in (False, True))
    assert alone.model.volatility == pytest.approx(0.3, rel=2e-3)
    assert (alone.figures["dropped"], alone.figures["rounds"]) == (
        {"outside the surrogate's box": 9},
        0,
    )
    assert verified.model.volatility == pytest.approx(0.3, rel=1e-4)
    assert (len(verified.quotes), verified.figures["cheap_model"]) == (18, "surrogate")


def test_a_surrogates_gradient_gives_the_standard_error_of_a_mean():
    found = with_surrogate(0.3, verify=False)
    assert found.standard_errors["volatility"] == pytest.approx(found.rmse / np.sqrt(8), rel=0.02)


def test_an_optimum_outside_the_box_is_said_and_found_by_the_solver():
    alone, verified = (with_surrogate(0.5, verify=v) for v in (False, True))
    assert (alone.model.volatility, verified.model.volatility) == pytest.approx(
        (0.4, 0.5), rel=1e-3
    )
    for found in (alone, verified):
        assert "outside the surrogate's box, past volatility = 0.4" in found.warnings[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fixed": {"kappa": 2}}, "unknown heston parameter 'kappa'"),
        ({"fixed": {"correlation": -60}}, "correlation is -60"),
        ({"bounds": {"variance": (0.2, 0.1)}}, "give the lower first"),
        ({"bounds": {"variance": (0.1, 0.2)}, "start": {"variance": 0.3}}, "outside its bounds"),
        ({"fixed": {"variance": 0.1}, "start": {"variance": 0.3}}, "keep one"),
        ({"weights": "spread"}, "need a bid and an ask"),
        ({"weights": "gamma"}, "gamma"),
        ({"moneyness": (1.2, 0.8)}, "moneyness is 1.2 to 0.8"),
        ({"moneyness": 0.9}, "least and its greatest"),
        ({"surrogate": 3}, "surrogate is 3"),
        ({"verify": False}, "--with"),
        ({"starts": 0}, "starts is 0"),
        ({"min_days": 400}, "too few .*54 expiring"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        surrogate.calibrate(tidy(), "heston", **settings)


def test_too_few_or_too_many_quotes_another_models_surrogate_and_several_assets(
    monkeypatch, tmp_path
):
    with pytest.raises(InputError, match="5 of its 5 quotes can be used, which is too few for 5"):
        surrogate.calibrate(tidy()[:5], "heston")
    with pytest.raises(InputError, match="the surrogate is of vanilla under black_scholes"):
        surrogate.calibrate(tidy(), "heston", surrogate=american_puts())
    with pytest.raises(InputError, match=r"the surrogate has 0\.15 to 0\.4"):
        with_surrogate(0.3, bounds={"volatility": (0.5, 1)})
    with pytest.raises(UnsupportedError, match="several assets"):
        surrogate.calibrate(tidy(), "multi_asset")
    tidy().to_csv(tmp_path / "quotes.csv")
    monkeypatch.setattr(limits, "QUOTES", 50)
    with pytest.raises(InputError, match="limit of 50"):
        surrogate.calibrate(tmp_path / "quotes.csv", "heston")


def test_rows_may_each_have_a_market_of_their_own():
    others = replace(HESTON, spot=44.0, rate=0.06)
    found = surrogate.calibrate(pd.concat([tidy(), tidy(others, days=[91])]), "heston", starts=1)
    assert_recovered(found, HESTON, 1e-5)
    put = Vanilla(option="put", strike=47, maturity=165 / 365)
    assert Formula().price(found.model, put).price == pytest.approx(
        Formula().price(HESTON, put).price
    )


def test_another_contracts_price_is_not_fitted_as_a_vanillas():
    table = tidy().assign(lower="")
    table.loc[0, ["lower", "price"]] = "30", 7.0
    found = surrogate.calibrate(table, "heston", fixed=TRUE)
    assert (found.figures["dropped"], found.rmse < 1e-8) == ({"unreadable": 1}, True)


@dataclass(frozen=True, kw_only=True)
class Levels(Model):
    volatility: Annotated[float, About("named as a built-in's is", 0.1)]
    level: Annotated[float, About("a variance", 0.1, volatility_power=2)]
    variance: Annotated[float, About("of something else", 0.1, volatility_power=0)]

    def diffusion(self, time, spot):
        return self.volatility * spot


def test_a_level_of_volatility_starts_from_the_quotes_own():
    transform = Transform.of(Levels, {}, {}, {}, spot=100.0, volatility=0.8)
    assert [parameter.start for parameter in transform.free] == pytest.approx([0.8, 0.64, 0.1])


@pytest.mark.parametrize(
    ("model", "start", "method"),
    [
        (BlackScholes(volatility=0.3, **MARKET), {}, "integral"),
        (BlackScholes(volatility=0.3, **MARKET | {"rate": CURVE}), {}, "finite_difference"),
        (Merton(volatility=0.3, **JUMPS, **MARKET), {"jump_intensity": 0}, "finite_difference"),
    ],
    ids=["flat", "curve", "starting with no jumps"],
)
def test_americans_are_priced_by_the_best_method_that_holds_for_the_whole_search(
    model, start, method
):
    table = tidy(model, "american", days=[165], strikes=(44, 50))
    fixed = {name: JUMPS[name] for name in JUMPS if start and name not in start}
    calibration = surrogate.calibrate(table, model.name, fixed=fixed, start=start, starts=1)
    assert calibration.figures["method"] == method
    assert_recovered(calibration, model)


def test_a_fault_in_a_users_model_is_named(monkeypatch):
    monkeypatch.setattr("pricing_core.registry.MODELS", {})
    monkeypatch.setattr(Displaced, "diffusion", lambda self, time, spot: self.sigma / 0)
    with pytest.raises(InputError, match=r"none of the starts .*ZeroDivisionError"):
        surrogate.calibrate(tidy(days=[91], options=["put"]), Displaced, starts=1)
