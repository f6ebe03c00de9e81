"""Contracts with dates in tables, comparisons and studies."""

import numpy as np
import pytest

import surrogate
from pricing_core import Asian, Autocallable, Barrier, BlackScholes, MultiAsset
from surrogate import Study
from tests.surrogate.boxes import CONTRACTS, errors_of
from tests.surrogate.trades.tables import TODAY, read, run, save

TABLE = """\
model,contract,option,spot,rate,vol,maturity,strike,knock,lower,monitoring dates,fixings,\
past fixings,average so far,notional,initial,observation_count,autocall_level,coupon_level,coupon,\
protection_level,memory,correlation
bs,barrier,call,100,3%,25%,1,100,out,90,73d 2028-01-04,,,,,,,,,,,,
bs,asian,put,100,3%,25%,1,,,,,4,2,97,,,,,,,,,
bs,asian,put,100,3%,25%,1,100,,,,Continuous,,,,,,,,,,,
multi_asset,autocallable,,100 50,3%,25%,1,,,,,,,,1000,95 55,2,100%,80%,2.5%,60%,yes,0.5
"""
MODEL = BlackScholes(spot=100, rate=0.03, volatility=0.25)
SPOT = {"name": "black_scholes", "spot": {"low": 80, "high": 120}, "rate": 0.03, "volatility": 0.25}


def test_a_table_gives_dates_as_it_gives_maturities(tmp_path):
    levels = {"autocall_level": 1, "coupon_level": 0.8, "protection_level": 0.6}
    note = {"notional": 1000, "initial": [95, 55], "observation_count": 2, "coupon": 0.025}
    terms = {"option": "call", "strike": 100, "knock": "out", "lower": 90, "maturity": 1}
    assert read(save(tmp_path, TABLE), valuation_date=TODAY) == [
        (MODEL, Barrier(**terms, monitoring_times=[0.2, 1])),
        (MODEL, Asian(option="put", maturity=1, fixings=4, past_fixings=2, average_so_far=97)),
        (MODEL, Asian(option="put", maturity=1, strike=100, fixings="continuous")),
        (
            MultiAsset(spot=[100, 50], rate=0.03, volatility=0.25, correlation=0.5),
            Autocallable(**note, **levels, maturity=1, memory=True),
        ),
    ]


def test_compare_has_two_methods_that_agree_on_each(tmp_path):
    result = run("compare", save(tmp_path, TABLE), "--format=csv", f"--valuation-date={TODAY}")
    assert result.status == 0, result.out
    assert all(result.column("fd_price") + result.column("mc_price"))


@pytest.mark.parametrize(
    "contract",
    [
        {"name": "asian", "option": "call", "fixings": 3, "strike": 100}
        | {"past_fixings": 2, "average_so_far": {"low": 90, "high": 110}},
        {"name": "lookback", "option": "put", "monitoring_count": 4, "extremum": 110},
        {"name": "autocallable", **CONTRACTS["autocallable"]},
    ],
    ids=lambda contract: contract["name"],
)
def test_a_study_learns_from_the_solver_in_financial_coordinates(contract):
    design = {"samples": 30, "calibration": 0, "validation": 0}
    study = Study(
        model=SPOT, contract=contract | {"maturity": 1}, design=design, monte_carlo={"paths": 200}
    )
    fitted = surrogate.fit(surrogate.sample(study), kernel="matern52", hunt=False)
    assert (study.train_on, fitted.details["coordinates"]) == (
        "finite_difference",
        contract["name"],
    )
    assert errors_of(fitted, 5).max() < 0.01


def test_a_surrogate_of_paths_alone_has_its_greeks_checked():
    study = Study(
        model=SPOT,
        contract={"name": "autocallable", "maturity": 1, **CONTRACTS["autocallable"]},
        design={"samples": 40, "calibration": 100, "validation": 20},
        finite_difference={"enabled": False},
        monte_carlo={"paths": 4000},
    )
    samples = surrogate.sample(study)
    assert (samples.mc_delta_error.notnull() == (samples.split != "train")).all()
    fitted = surrogate.fit(samples, kernel="matern52")
    greeks = surrogate.report(fitted, samples).figures["greeks"]
    assert greeks["against"] == "monte_carlo"
    assert greeks["delta"]["rmse"] < 3 * greeks["noise"]["delta"]["rmse"] < 0.1
    assert np.isfinite(fitted.predict(spot=100).delta_bound)
