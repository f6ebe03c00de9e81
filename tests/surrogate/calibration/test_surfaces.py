"""Surfaces fitted to quotes: how closely, what they name, and how they are saved."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import SSVI, InputError, LocalVolatility, StochasticLocalVolatility, Vanilla
from solvers import FiniteDifference
from tests.smiles import MARKET, SMILE, quotes_of
from tests.surrogate.calibration import chains
from tests.surrogate.calibration.test_command import CHAIN
from tests.surrogate.trades.tables import run

EXACT = quotes_of(LocalVolatility(**MARKET, surface=SMILE), (0.25, 1, 2), np.linspace(-2, 1, 13))


def fit(quotes, model="local_volatility", **options):
    return surrogate.calibrate(quotes, model, workers=1, **options)


def solved(calibration, every):
    """Some quotes, with their prices by the backward solver under the fitted model."""
    quotes, solver = calibration.quotes[::every], FiniteDifference(settle_greeks=False)
    terms = quotes[["option", "strike", "maturity", "exercise"]].to_dict("records")
    return quotes, [solver.price(calibration.model, Vanilla(**each)).price for each in terms]


def grid(volatilities, maturities=(0.5,), strikes=(80, 90, 100, 110, 120)):
    rows = [(maturity, 101.0, strike) for maturity in maturities for strike in strikes]
    return pd.DataFrame(rows, columns=["maturity", "forward", "strike"]).assign(vol=volatilities)


def test_exact_quotes_are_met_and_so_are_the_strikes_between_them():
    model = fit(EXACT).model
    strikes = np.linspace(70, 115, 10)
    expected = LocalVolatility(**MARKET, surface=SMILE).implied_volatility(strikes, 1)
    assert model.implied_volatility(strikes, 1) == pytest.approx(expected, abs=1e-4)


def test_an_ssvi_is_recovered():
    surface = fit(EXACT, constants={"surface": "ssvi"}).model.surface
    assert isinstance(surface, SSVI)
    shape = surface.skew, surface.curvature, surface.decay, *surface.forward_volatility
    assert shape == pytest.approx((-0.6, 1.1, 0.4, 0.18, 0.24, 0.21), abs=1e-5)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("dividends", [(), ((0.3, 0.6), (0.8, 0.6))])
def test_the_backward_solver_gives_the_quotes_back(exercise, dividends):
    table = chains.tidy(replace(chains.HESTON, dividends=dividends), exercise, options=("put",))
    quotes, prices = solved(fit(table), 2)
    assert prices == pytest.approx(quotes["price"].values, abs=2e-3)


def test_a_ragged_chain_is_inside_its_spreads():
    calibration = fit(CHAIN)
    quotes, prices = solved(calibration, 5)
    assert calibration.figures["inside_spread"] > 0.95
    assert quotes.assign(solved=prices).eval("bid <= solved <= ask").mean() > 0.9
    assert "range of moneyness" not in " ".join(calibration.figures["dropped"])


def test_volatilities_on_forwards_need_nothing_else_and_what_is_assumed_is_said():
    calibration = fit(grid([0.26, 0.23, 0.21, 0.2, 0.2]))
    assert calibration.model.implied_volatility(90, 0.5) == pytest.approx(0.23, abs=1e-4)
    assert "its first forward, 101" in " ".join(calibration.figures["notes"])
    assert "discounts at 0" in calibration.warnings[0]


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (grid([0.26, 0.23, 0.29, 0.2, 0.2]), "butterfly"),
        (grid([0.3] * 5 + [0.25, 0.23, 0.2, 0.23, 0.25], (0.5, 1)), "calendar spread"),
    ],
)
def test_quotes_that_no_surface_can_meet_are_named(table, kind):
    calibration = fit(table, constants={"rate": 0})
    blamed = calibration.quotes.query("arbitrage != ''")
    assert len(blamed) <= 3
    assert kind in blamed["arbitrage"].iloc[0]
    assert f"in row {blamed['row'].iloc[0]}," in " ".join(calibration.warnings)
    assert kind in calibration.html


def test_one_bad_quote_moves_only_the_other_legs_of_its_butterfly():
    table = EXACT.copy()
    table.loc[19, "price"] *= 1.2
    residuals = fit(table).quotes["residual"].abs()
    assert residuals.idxmax() == 19
    assert residuals.drop([18, 19, 20]).max() < 3e-4


def test_a_single_quote_gives_a_flat_surface():
    model = fit(grid([0.3], strikes=(95,)), constants={"rate": 0}).model
    assert model.implied_volatility([60, 130], [0.5, 3]) == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("model", ["local_volatility", "stochastic_local_volatility", "heston"])
def test_a_saved_calibration_comes_back_as_it_was(model, tmp_path):
    calibration = fit(chains.tidy(), model, starts=1)
    calibration.save(tmp_path)
    for path in (tmp_path, tmp_path / "calibration.json"):
        loaded = surrogate.load_calibration(path)
        assert (loaded.model, loaded.figures) == (calibration.model, calibration.figures)
        assert np.allclose(loaded.quotes["model_price"], calibration.quotes["model_price"], 1e-14)


def test_the_command_fits_a_leverage_with_a_mixing(tmp_path):
    chains.tidy().drop(columns="dividends").to_csv(file := tmp_path / "quotes.csv", index=False)
    options = "--fix", "mixing=0.5", "--starts", 1, "--out", tmp_path / "out"
    assert run("calibrate", file, "--model", "stochastic_local_volatility", *options).status == 0
    saved = surrogate.load_calibration(tmp_path / "out")
    assert isinstance(saved.model, StochasticLocalVolatility)
    assert (saved.model.mixing, saved.model.vol_of_vol) == pytest.approx((0.5, 0.7), abs=1e-3)
    assert saved.figures["leverage"]["rmse"] < 5e-4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constants": {"surface": "sabr"}}, "surface.*sabr"),
        ({"fixed": {"skew": -0.5}}, "skew is a parameter of an SSVI"),
        ({"bounds": {"skew": (-1, 0)}}, "takes no --bound"),
        ({"fixed": {"surface": "ssvi", "skew": -0.9, "curvature": 2}}, "butterfly arbitrage"),
    ],
)
def test_what_cannot_be_asked_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(EXACT, **options)


def test_an_edited_surface_is_checked_again(tmp_path):
    fit(EXACT).save(tmp_path)
    figures = json.loads((file := tmp_path / "calibration.json").read_text())
    figures["parameters"]["surface"]["times"].reverse()
    file.write_text(json.dumps(figures))
    with pytest.raises(InputError, match=r"calibration\.json: in surface, times has 1 after 2"):
        surrogate.load_calibration(file)
