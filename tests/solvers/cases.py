"""Models and contracts that the solver tests share."""

import numpy as np

from pricing_core import BlackScholes, Heston, HestonHullWhite, MultiAsset, Vanilla

BLACK_SCHOLES = BlackScholes(spot=100, rate=0.05, dividend_yield=0.02, volatility=0.3)
VARIANCE = {"variance": 0.09, "mean_reversion": 2, "long_variance": 0.12, "vol_of_vol": 0.5}
HESTON = Heston(spot=100, rate=0.05, dividend_yield=0.02, correlation=-0.6, **VARIANCE)
HULL_WHITE = HestonHullWhite(
    spot=100,
    rate=0.05,
    dividend_yield=0.02,
    correlation=-0.6,
    rate_reversion=0.3,
    rate_volatility=0.03,
    rate_level=0.04,
    rate_level_gap=0.01,
    spot_rate_correlation=0.2,
    variance_rate_correlation=0.1,
    **VARIANCE,
)
TWO_ASSETS = MultiAsset(spot=(100, 95), rate=0.05, volatility=(0.3, 0.2), correlation=0.4)
PUT = Vanilla(option="put", strike=100, maturity=1)
CALL = Vanilla(option="call", strike=100, maturity=1)
AMERICAN_PUT = Vanilla(option="put", strike=100, maturity=1, exercise="american")


def observed_order(prices):
    """From three results, each on a discretisation twice as fine as the last."""
    coarse, middle, fine = prices
    return float(np.log2(abs((coarse - middle) / (middle - fine))))
