"""One ordinary instance of each model, and of each contract that has a Black-Scholes formula."""

from pricing_core import (
    CEV,
    Asian,
    Autocallable,
    Barrier,
    Bates,
    BlackScholes,
    Compound,
    Corridor,
    Digital,
    DoubleNoTouch,
    Heston,
    HestonHullWhite,
    Kou,
    Lookback,
    Merton,
    MultiAsset,
    Vanilla,
    VarianceGamma,
)

MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}
VARIANCE = {
    "variance": 0.06,
    "mean_reversion": 1.5,
    "long_variance": 0.04,
    "vol_of_vol": 0.6,
    "correlation": -0.7,
}

BLACK_SCHOLES = BlackScholes(**MARKET, volatility=0.25)
HESTON = Heston(**MARKET, **VARIANCE)
HULL_WHITE = HestonHullWhite(
    **MARKET,
    **VARIANCE,
    rate_reversion=0.3,
    rate_volatility=0.02,
    rate_level=0.04,
    rate_level_gap=0.01,
)
ELASTIC = CEV(**MARKET, scale=2.5, exponent=0.5)
MERTON = Merton(**MARKET, volatility=0.25, jump_intensity=0.8, jump_mean=-0.1, jump_volatility=0.2)
KOU = Kou(
    **MARKET, volatility=0.25, jump_intensity=1.5, up_probability=0.3, up_decay=8, down_decay=4
)
TWO_ASSETS = MultiAsset(
    spot=[100, 95], rate=0.05, dividend_yield=[0.02, 0], volatility=[0.25, 0.35], correlation=0.4
)
BATES = Bates(**MARKET, **VARIANCE, jump_intensity=0.8, jump_mean=-0.1, jump_volatility=0.2)
VARIANCE_GAMMA = VarianceGamma(**MARKET, volatility=0.2, gamma_variance=0.25, gamma_drift=-0.2)
ONE_ASSET_MODELS = [BLACK_SCHOLES, ELASTIC, HESTON, HULL_WHITE, MERTON, KOU, BATES, VARIANCE_GAMMA]

OPTIONS = ("call", "put")
CALL = Vanilla(option="call", strike=105, maturity=1.5)
PUT = Vanilla(option="put", strike=105, maturity=1.5)
TERMINAL = [
    CALL,
    PUT,
    *(Digital(option=option, strike=105, maturity=1.5, payout=10) for option in OPTIONS),
    Corridor(lower=90, upper=120, maturity=1.5, payout=10),
]
BARRIERS = [
    Barrier(option=option, strike=105, maturity=1.5, knock=knock, rebate=3, **levels)
    for option in OPTIONS
    for knock in ("in", "out")
    for levels in ({"lower": 80}, {"upper": 130}, {"lower": 80, "upper": 130})
]
COMPOUNDS = [
    Compound(
        option=outer,
        strike=8,
        maturity=0.5,
        inner_option=inner,
        inner_strike=105,
        inner_maturity=1.5,
    )
    for outer in OPTIONS
    for inner in OPTIONS
]
LOOKBACKS = [
    Lookback(option="call", maturity=1.5, extremum=90),
    Lookback(option="put", maturity=1.5, extremum=110),
    *(Lookback(option="call", strike=strike, maturity=1.5, extremum=110) for strike in (105, 120)),
    *(Lookback(option="put", strike=strike, maturity=1.5, extremum=90) for strike in (80, 105)),
]
EXOTICS = [
    *BARRIERS,
    *COMPOUNDS,
    *LOOKBACKS,
    DoubleNoTouch(lower=80, upper=130, maturity=1.5, payout=10),
    Asian(option="call", strike=95, maturity=1.5, fixings=6, average="geometric"),
]
NOTE = Autocallable(
    notional=100,
    initial=100,
    maturity=1,
    observation_count=4,
    autocall_level=1.05,
    coupon_level=0.9,
    coupon=0.03,
    protection_level=0.75,
    memory=True,
)


def name_of(example):
    return getattr(example, "name", None)
