"""Forwards from parity, curves from files, and the volatilities of Americans."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import BlackScholes, Curve, InputError, implied_volatility
from solvers import FiniteDifference
from surrogate.calibration.vanillas import MarketData, Vanillas
from surrogate.calibration.volatilities import Quoted, black_scholes
from surrogate.readers.quotes.curves import from_par_yields, read_curve
from surrogate.readers.reading import Reading
from tests.surrogate.calibration.chains import HESTON, TODAY, TRUE, tidy
from tests.surrogate.trades.tables import save

RATES = Curve(times=(0.1, 0.5, 1.0), rates=(0.02, 0.03, 0.04))
FLAT = BlackScholes(spot=47, rate=0.05, dividend_yield=0.02, volatility=0.3)


def without_rates(table):
    return table.drop(columns=["rate", "dividend_yield", "dividends"])


def implied_by(table, model="heston", fixed=TRUE):
    expiries = surrogate.calibrate(without_rates(table), model, fixed=fixed).figures["expiries"]
    times, discounts, forwards = (
        np.array([e[n] for e in expiries]) for n in ("maturity", "discount", "forward")
    )
    return times, -np.log(discounts) / times, forwards


def test_parity_gives_each_expirys_own_rate_and_forward():
    times, rates, forwards = implied_by(tidy(replace(HESTON, rate=RATES)))
    accrued = np.array([RATES.accrued(time) for time in times])
    assert rates == pytest.approx(accrued / times, abs=1e-8)
    assert forwards == pytest.approx(47 * np.exp(accrued - 0.01 * times))


def test_stale_quotes_do_not_move_it():
    table = tidy(strikes=np.arange(42, 53.0))
    table.loc[(table["option"] == "call") & table["strike"].isin([42, 43, 47]), "price"] += 0.4
    times, rates, forwards = implied_by(table)
    assert rates == pytest.approx(0.03, abs=1e-6)
    assert forwards == pytest.approx(47 * np.exp(0.02 * times))


def test_an_expiry_that_is_stale_throughout_takes_its_neighbours_rate():
    table = tidy(days=(91, 182, 273, 365))
    stale = (table["maturity"] == 273 / 365) & (table["option"] == "call")
    table.loc[stale, "price"] += 0.15 * (table["strike"] - 39)
    assert implied_by(table)[1] == pytest.approx(0.03, abs=1e-6)


def test_parity_allows_for_early_exercise():
    table = tidy(FLAT, "american")
    times, rates, forwards = implied_by(table, "black_scholes", {"volatility": 0.3})
    assert rates == pytest.approx(0.05, abs=1e-3)
    assert forwards == pytest.approx(47 * np.exp(0.03 * times), rel=5e-5)
    as_european = implied_by(
        table.assign(exercise="european"), "black_scholes", {"volatility": 0.3}
    )
    assert np.abs(as_european[1] - 0.05).min() > 0.01


def test_with_a_rate_only_the_yield_is_implied_and_with_no_pairs_the_rate_is_asked_for():
    table = tidy()
    found = surrogate.calibrate(
        table.drop(columns=["dividend_yield", "dividends"]), "heston", fixed=TRUE
    )
    assert found.rmse < 1e-8
    with pytest.raises(InputError, match="--set rate=VALUE"):
        implied_by(table[(table["strike"] < 47) == (table["option"] == "put")])


def test_par_yields_price_their_bonds_at_par():
    times, yields = np.array([0.25, 0.5, 1, 2, 5]), np.array([0.055, 0.054, 0.05, 0.045, 0.04])
    curve = from_par_yields(times, yields)
    assert np.exp(curve.accrued(0.25)) == pytest.approx(1 + 0.055 / 4)
    for time, coupon in zip(times[1:], yields[1:], strict=True):
        discounts = np.exp([-curve.accrued(date) for date in np.arange(0.5, time + 0.1, 0.5)])
        assert coupon / 2 * discounts.sum() + discounts[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate\n0.5,0.03\n1,0.04\n",
        "Tenor;Zero rate (%)\n1Y;4,0\n6M;3,0\n",
        "time,zero\n0.5,3\n1,4\n",
        "days,rate\n182.5,3%\n365,4%\n",
    ],
)
def test_a_table_of_zero_rates(tmp_path, text):
    curve, _ = read_curve(save(tmp_path, text), None, Reading())
    assert (*curve.times, *curve.rates) == pytest.approx((0.5, 1, 0.03, 0.04))


def test_the_treasurys_yields_are_those_of_the_day_or_the_last_before_it(tmp_path):
    text = 'Date,"1 Mo","6 Mo","1 Yr"\n01/05/2027,9,9,9\n12/31/2026,3.1,N/A,3.2\n12/30/2026,8,8,8\n'
    curve, note = read_curve(path := save(tmp_path, text), TODAY, Reading())
    assert curve.rates[0] == pytest.approx(12 * np.log1p(0.031 / 12))
    assert "2026-12-31" in note
    for day, words in ((None, "--valuation-date"), (TODAY.replace(month=6), "none in the week")):
        with pytest.raises(InputError, match=words):
            read_curve(path, day, Reading())


def test_a_curve_takes_the_place_of_implied_rates():
    table, zeros = tidy(replace(HESTON, rate=RATES)), pd.DataFrame(RATES.as_table())
    found = surrogate.calibrate(without_rates(table), "heston", fixed=TRUE, curve=zeros)
    assert (found.model.rate, found.rmse < 1e-8) == (RATES, True)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize(
    "market",
    [
        MarketData(47.0, 0.05, 0.02),
        MarketData(47.0, -0.01, 0.06),
        MarketData(47.0, RATES, 0.0, ((0.05, 0.5), (0.3, 1.5), (0.8, 0.5))),
    ],
)
def test_the_lattices_volatilities_are_the_solvers(market, exercise):
    model = BlackScholes(volatility=0.35, **market._asdict())
    table = tidy(model, exercise, days=(20, 292), strikes=(42, 47, 52))
    options, given = Vanillas.of(table, np.zeros(12, int), [market]), np.full(12, np.nan)
    quoted = Quoted.of(options, table["price"].values, given)
    assert quoted.volatility == pytest.approx(0.35, abs=6e-4)
    assert black_scholes(options, quoted.volatility) == pytest.approx(table["price"], abs=1e-5)
    dearer = FiniteDifference().price_many(replace(model, volatility=0.36), options.contracts())
    found, _ = quoted.volatilities(dearer.price.values)
    assert found - quoted.volatility == pytest.approx(0.01, abs=3e-4)


def test_newtons_steps_from_any_guess_end_where_bracketing_does():
    table = tidy(FLAT, days=(2, 400), strikes=(30, 47, 60))
    options = Vanillas.of(table, np.zeros(12, int), [MarketData(47.0, 0.05, 0.02)])
    wanted = implied_volatility(table["price"].values, FLAT, options.contracts())
    for guess in (0.01, 0.29, 4.0):
        found = options.black.volatility(table["price"].values, np.full(12, guess))
        assert found == pytest.approx(wanted, rel=1e-5, nan_ok=True)


def test_forwards_give_each_rows_yield_and_a_gap_takes_its_neighbours():
    table = pd.concat([tidy(options=["call"]), tidy(replace(HESTON, spot=48.0), options=["call"])])
    table["forward"] = (table["spot"] * np.exp(0.02 * table["maturity"])).where(
        table["maturity"] < 0.9
    )
    found = surrogate.calibrate(
        table.drop(columns=["dividend_yield", "dividends"]), "heston", fixed=TRUE
    )
    assert (len(found.quotes), found.rmse < 1e-8) == (54, True)


def test_rows_of_different_markets_are_not_given_one():
    table = pd.concat(
        [tidy(replace(HESTON, rate=rate, dividend_yield=0.0)) for rate in (0.01, 0.06)]
    )
    table = table.drop(columns=["dividend_yield", "dividends"])
    assert surrogate.calibrate(table, "heston", fixed=TRUE).rmse < 1e-8
    with pytest.raises(InputError, match="spot differs"):
        implied_by(pd.concat([tidy(), tidy(replace(HESTON, spot=50.0))]))


def test_forwards_that_lag_the_quotes_are_brought_into_line():
    table = tidy().drop(columns=["dividend_yield", "dividends"]).assign(volume=1)
    table["spot"] = 1.01 * 47 * np.exp(0.02 * table["maturity"])
    assert surrogate.calibrate(table, "heston", fixed=TRUE).rmse < 1e-8


def test_a_spot_that_no_yield_reconciles_with_the_forwards_is_refused():
    with pytest.raises(InputError, match="46 days too far from the spot of 60"):
        implied_by(tidy().assign(spot=60.0))
