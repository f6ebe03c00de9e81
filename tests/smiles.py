"""Surfaces and contracts that the tests of local volatility share."""

from functools import cache

import numpy as np
import pandas as pd

import surrogate
from pricing_core import (
    SSVI,
    Asian,
    Autocallable,
    Barrier,
    Compound,
    Digital,
    DoubleNoTouch,
    Formula,
    Lookback,
    SplineSurface,
    Vanilla,
)

MARKET = {"spot": 100.0, "rate": 0.04, "dividend_yield": 0.015}
SMILE = SSVI(
    times=[0.25, 1, 2], forward_volatility=[0.18, 0.24, 0.21], skew=-0.6, curvature=1.1, decay=0.4
)
SPLINE = SplineSurface(
    times=[0.3, 1.0],
    knots=[[-0.4, -0.1, 0.05, 0.3], [-0.6, 0.0, 0.5]],
    volatilities=[[0.45, 0.27, 0.16, 0.22], [0.38, 0.21, 0.17]],
    spot=100,
)
PUT = {"option": "put", "strike": 102, "maturity": 1.2}
NOTE = Autocallable(
    notional=100,
    initial=100,
    maturity=1.5,
    observation_count=6,
    autocall_level=1,
    coupon_level=0.8,
    coupon=0.02,
    protection_level=0.7,
    memory=True,
)
CONTRACTS = {
    "european": Vanilla(**PUT),
    "american": Vanilla(**PUT, exercise="american"),
    "bermudan": Vanilla(**PUT, exercise="bermudan", exercise_count=4),
    "digital": Digital(**PUT),
    "knock_in": Barrier(**PUT, knock="in", lower=80),
    "monthly_barrier": Barrier(**PUT, knock="out", lower=80, monitoring_count=12),
    "no_touch": DoubleNoTouch(lower=80, upper=125, maturity=0.7),
    "asian": Asian(**PUT, fixings=6),
    "lookback": Lookback(option="put", maturity=0.5),
    "compound": Compound(
        option="call",
        strike=5,
        maturity=0.4,
        inner_option="put",
        inner_strike=100,
        inner_maturity=1,
    ),
    "note": NOTE,
}


def flat(volatility, until=2.0):
    return SSVI(times=[until], forward_volatility=[volatility])


def quotes_of(model, maturities, deviations):
    """A tidy table of a model's exact prices, out of the money, at so many deviations of 25%."""
    contracts = [
        Vanilla(option="put" if z < 0 else "call", strike=strike, maturity=maturity)
        for maturity in maturities
        for z in deviations
        for strike in [model.spot * np.exp(0.25 * z * maturity**0.5)]
    ]
    names = "option", "strike", "maturity"
    table = pd.DataFrame({name: [getattr(each, name) for each in contracts] for name in names})
    market = {name: getattr(model, name) for name in MARKET}
    return table.assign(price=Formula().price_many(model, contracts).price.values, **market)


@cache
def surface_of(model, longest=1.0):
    """A spline through a model's prices, at expiries that crowd toward today."""
    maturities = longest * np.linspace(0, 1, 13)[1:] ** 2
    quotes = quotes_of(model, maturities, np.linspace(-3, 2, 21))
    return surrogate.calibrate(quotes, "local_volatility", workers=1).model.surface
