"""Curves and dividends in studies, saved surrogates and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import BlackScholes, Curve, Formula, InputError, Vanilla
from solvers import FiniteDifference
from surrogate.trades import read_prices

CURVE = Curve(times=[0.5, 1], rates=[0.03, 0.034])
STUDY = """
[model]
name = "merton"
spot = { low = 80, high = 120 }
rate = { times = [0.5, 1], rates = [0.03, 0.034] }
dividends = [[0.1, 2]]
volatility = 0.25
jump_intensity = 0.3
jump_mean = -0.1
jump_volatility = 0.1

[contract]
name = "vanilla"
option = "put"
strike = 100
maturity = { low = 0.3, high = 1.5 }

[design]
samples = 60
calibration = 0
validation = 10

[finite_difference]
tolerance = 2e-3

[monte_carlo]
samples = 10
"""


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curves")
    (folder / "study.toml").write_text(STUDY)
    samples = surrogate.sample(surrogate.Study.from_toml(folder / "study.toml"), out=folder / "out")
    surrogate.fit(samples, kernel="matern52").save(folder / "surrogate.nc")
    loaded = surrogate.load(folder / "surrogate.nc")
    surrogate.report(loaded, surrogate.load_samples(folder / "out/samples.nc")).save(
        folder / "report.html"
    )
    return loaded


def test_a_study_on_a_curve_is_learned(fitted):
    point = {"spot": 97, "maturity": 0.9}
    solved = FiniteDifference().price(*fitted.box.build(point)).price
    assert fitted.price(**point) == pytest.approx(solved, abs=0.01)


def test_its_surrogate_takes_its_own_curve_and_no_other(fitted):
    point = {"spot": 97, "maturity": 0.9}
    for same in (CURVE, CURVE.as_table()):
        assert fitted.price(**point, rate=same) == pytest.approx(fitted.price(**point))
    for other in (0.03, replace(CURVE, rates=[0.03, 0.04])):
        with pytest.raises(InputError, match="the study held it at"):
            fitted.price(**point, rate=other)
        solved = fitted.price(**point, rate=other, outside="solve")
        exact = FiniteDifference().price(*fitted.box.build(point | {"rate": other})).price
        assert solved == pytest.approx(exact, abs=2e-3)


def test_a_table_is_checked_against_that_curve(fitted):
    trades = pd.DataFrame(
        {"spot": 97, "maturity": 0.9, "rate": ["0.5:3% 1:3.4%", "0.5:3% 1:4%", "3%"]}
    )
    status = surrogate.price_table(trades, fitted).status
    assert [text == "ok" for text in status] == [True, False, False]


def test_an_empty_cell_does_not_stand_for_the_studys_dividends(fitted):
    trades = pd.DataFrame({"spot": 97, "maturity": 0.9, "dividends": ["0.1:2", None, "0.1:3"]})
    assert [text == "ok" for text in surrogate.price_table(trades, fitted).status] == [
        True,
        False,
        False,
    ]


def test_a_curve_may_be_given_in_python():
    model = {
        "name": "black_scholes",
        "spot": {"low": 80, "high": 120},
        "volatility": 0.2,
        "rate": CURVE,
    }
    study = surrogate.Study(model=model, contract=Vanilla(option="put", strike=100, maturity=1))
    assert study.box.example()[0].rate == CURVE
    with pytest.raises(InputError, match=r"in rate, the times of a curve have 0\.5 after 1"):
        study.replace(model={"rate": {"times": [1, 0.5], "rates": [0.01, 0.02]}})


TRADE = {
    "model": "black_scholes",
    "contract": "vanilla",
    "option": "put",
    "spot": 100,
    "strike": 100,
    "maturity": 0.8,
    "volatility": 0.2,
}
EXACT = (
    Formula()
    .price(
        BlackScholes(spot=100, rate=CURVE, volatility=0.2),
        Vanilla(option="put", strike=100, maturity=0.8),
    )
    .price
)


@pytest.mark.parametrize(
    ("title", "cell", "decimal"),
    [
        ("rate", "0.5:3% 1:3.4%", "."),
        ("rate", "0.5: 0.03; 1: 0.034", "."),
        ("rate", "0.5:0.03,1:0.034", "."),
        ("r", "6m:300bp 1Y:3.4 %", "."),
        ("rate (%)", "0.5:3 1:3.4", "."),
        ("rate", "0,5:3% 1:3,4%", ","),
        ("rate", CURVE, "."),
        ("rate", CURVE.as_table(), "."),
    ],
)
def test_a_cell_may_hold_a_curve(title, cell, decimal):
    numbers = {n: str(v).replace(".", decimal) for n, v in TRADE.items()}
    priced = surrogate.price_table(
        pd.DataFrame([numbers | {title: cell}]), "formula", decimal=decimal
    )
    assert priced.price.item() == pytest.approx(EXACT, abs=1e-12), priced.status.item()


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1:3% 0.5:2%", "0.5 after 1"),
        ("0.5:3% 1", "time:rate pairs"),
        ("0.5:3 1:3.4", "write 0.03 or 3%"),
        ("0.5:3%:4%", "time:rate pairs"),
    ],
)
def test_a_bad_curve_is_its_rows_fault(cell, message):
    priced = surrogate.price_table(
        pd.DataFrame([TRADE | {"rate": r} for r in (cell, 0.03)]), "formula"
    )
    assert message in priced.status[0]
    assert np.isnan(priced.price[0])
    assert priced.status[1] == "ok"


def test_a_table_of_prices_on_one_curve_and_dividend_can_be_fitted(tmp_path):
    market = {"rate": "0.5:3% 1:3.4%", "dividends": "0.3:2"}
    trades = pd.DataFrame(TRADE | market | {"spot": np.linspace(80, 120, 25)})
    priced = surrogate.price_table(trades, "fd")
    priced.to_csv(tmp_path / "priced.csv", index=False)
    table = read_prices(tmp_path / "priced.csv")
    fitted = surrogate.fit(table, kernel="matern52")
    model = fitted.box.example()[0]
    assert (model.rate, model.dividends) == (CURVE, ((0.3, 2),))
    assert fitted.price(spot=100) == pytest.approx(priced.price[12], abs=1e-3)
    table.loc[0, "rate"] = replace(CURVE, rates=[0.01, 0.02])
    with pytest.raises(InputError, match="one value for all rows"):
        surrogate.fit(table)


@pytest.mark.parametrize(
    ("title", "cell"),
    [("dividends", "6m:2"), ("Cash dividends", "0.5:2"), ("dividends", "2028-07-02:2")],
)
def test_a_dividend_may_be_dated_as_a_maturity_is(title, cell):
    trades = pd.DataFrame([TRADE | {"rate": 0.03, title: cell}])
    model = BlackScholes(spot=100, rate=0.03, volatility=0.2, dividends=[(0.5, 2)])
    exact = FiniteDifference().price(model, Vanilla(option="put", strike=100, maturity=0.8)).price
    assert surrogate.price_table(
        trades, "fd", valuation_date="2028-01-02"
    ).price.item() == pytest.approx(exact, abs=1e-3)


def test_dividends_are_never_misread_or_passed_over():
    trade = TRADE | {"rate": 0.03}
    assert (
        "2%"
        in surrogate.price_table(pd.DataFrame([trade | {"dividends": "0.5:2%"}]), "fd").status[0]
    )
    for title in ("divs", "div", "Dividends (days)"):
        with pytest.raises(InputError, match="look like each row's dividends"):
            surrogate.price_table(pd.DataFrame([trade | {title: "0.5:2"}]), "fd")
