"""`price_table` is `surrogate price` for a DataFrame."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pricing_core import Formula, InputError
from solvers import FiniteDifference
from surrogate import price_table
from surrogate.cli.app import app
from tests.surrogate.boxes import heston_put
from tests.surrogate.trades.tables import CLEAN, PAIRS

MARKETS = """\
model,contract,option,exercise,spot,strike,maturity,rate,dividends,volatility,nu,gamma_drift,v0,kappa,theta,xi,rho,lambda,jump_mean,jump_volatility
variance_gamma,vanilla,put,european,100,95,1,0.5:3% 1:3.4%,,0.2,0.3,-0.15,,,,,,,,
bates,vanilla,put,american,100,95,1,0.5:3% 1:3.4%,0.4:2,,,,0.04,2,0.05,0.4,-0.6,0.5,-0.1,0.1
bates,vanilla,call,european,100,95,1,3%,0:2,,,,0.04,2,0.05,0.4,-0.6,0.5,-0.1,0.1
"""
EXACT = [Formula().price(*pair).price for pair in PAIRS]


def clean():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})


@pytest.mark.parametrize("text", [CLEAN, MARKETS], ids=["clean", "markets"])
def test_it_gives_what_the_command_does(text, tmp_path):
    (tmp_path / "trades.csv").write_text(text)
    done = CliRunner().invoke(app, ["price", str(tmp_path / "trades.csv"), "--method", "fd"])
    assert done.exit_code == 0, done.stderr
    written = pd.read_csv(io.StringIO(done.stdout))
    pd.testing.assert_frame_equal(price_table(pd.read_csv(io.StringIO(text)), "fd"), written)


def test_the_methods_agree_on_the_new_markets(tmp_path):
    (tmp_path / "trades.csv").write_text(MARKETS)
    done = CliRunner().invoke(app, ["compare", str(tmp_path / "trades.csv"), "--paths", "20000"])
    assert done.exit_code == 0, done.output


def test_the_index_and_the_users_columns_are_kept():
    trades = clean().set_axis(["a", "a"]).assign(price=[1, 2])
    before = trades.copy()
    priced = price_table(trades, Formula())
    pd.testing.assert_frame_equal(priced[trades.columns], before)
    pd.testing.assert_frame_equal(trades, before)
    assert priced.model_price.tolist() == EXACT
    assert any("priced as European" in note for note in priced.attrs["notes"])


def test_a_row_that_cannot_be_priced_keeps_its_place():
    trades = clean().reindex([1, 7, 0, 0]).reset_index(drop=True)
    trades.loc[2, "volatility"] = -0.2
    priced = price_table(trades, "formula")
    assert priced.price.tolist() == pytest.approx([EXACT[1], np.nan, np.nan, EXACT[0]], nan_ok=True)
    assert priced.status[2].startswith("row 2: volatility is -0.2")
    assert priced.status[1] == "the row holds no trade"


def test_dates_lists_constants_and_columns():
    trades = clean()[:1].drop(columns=["maturity", "model"]).rename(columns={"strike": "level"})
    trades = trades.assign(expiry=pd.Timestamp("2027-03-18"), dividends=[[(0.1, 20.0)]])
    options = {"columns": {"level": "strike"}, "constants": {"model": "black_scholes"}}
    priced = price_table(trades, "fd", valuation_date=date(2027, 1, 4), tolerance=1e-3, **options)
    model, contract = PAIRS[0]
    exact = FiniteDifference().price(
        type(model)(**vars(model) | {"dividends": [(0.1, 20)]}), contract
    )
    assert priced.price.item() == pytest.approx(exact.price, abs=0.05)


def test_a_surrogate_or_its_file_prices_what_is_in_its_domain(tmp_path):
    fitted, trades = heston_put(), pd.DataFrame({"S": [90, 200], "v0": 0.05, "T": 1})
    fitted.save(tmp_path / "put.nc")
    priced = price_table(trades, surrogate=tmp_path / "put.nc")
    assert priced.price[0] == pytest.approx(fitted.price(spot=90, variance=0.05, maturity=1))
    assert "outside the surrogate's range" in priced.status[1]
    pd.testing.assert_frame_equal(price_table(trades, fitted), priced)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "say how to price"),
        ({"method": "fe"}, "unknown method"),
        ({"method": 3}, "method is 3"),
        ({"method": "formula", "paths": 10}, "paths has no effect"),
        ({"method": Formula(), "outside": "solve"}, "outside has no effect"),
        ({"method": "fd", "trades": "trades.csv"}, "give a pandas DataFrame"),
        ({"method": "fd", "trades": pd.DataFrame()}, "no rows"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        price_table(**{"trades": clean()} | arguments)
