"""Models and checks that the Monte Carlo tests share."""

from dataclasses import dataclass, fields

from montecarlo import MonteCarlo
from pricing_core import (
    CEV,
    Bates,
    BlackScholes,
    Heston,
    HestonHullWhite,
    Kou,
    Merton,
    MultiAsset,
    Vanilla,
    VarianceGamma,
)

MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}
VARIANCE = {
    "variance": 0.09,
    "mean_reversion": 2,
    "long_variance": 0.06,
    "vol_of_vol": 0.4,
    "correlation": -0.6,
}
RATES = {"rate_reversion": 0.3, "rate_volatility": 0.03, "rate_level": 0.04, "rate_level_gap": 0.02}

BLACK_SCHOLES = BlackScholes(**MARKET, volatility=0.3)
ELASTIC = CEV(**MARKET, scale=3, exponent=0.5)
HESTON = Heston(**MARKET, **VARIANCE)
HULL_WHITE = HestonHullWhite(
    **MARKET, **VARIANCE, **RATES, spot_rate_correlation=0.3, variance_rate_correlation=-0.2
)
MERTON = Merton(**MARKET, volatility=0.2, jump_intensity=1, jump_mean=-0.1, jump_volatility=0.2)
KOU = Kou(**MARKET, volatility=0.2, jump_intensity=2, up_probability=0.4, up_decay=9, down_decay=6)
TWO_ASSETS = MultiAsset(spot=[100, 90], rate=0.05, volatility=[0.3, 0.2], correlation=0.4)
BATES = Bates(**MARKET, **VARIANCE, jump_intensity=0.8, jump_mean=-0.1, jump_volatility=0.2)
VARIANCE_GAMMA = VarianceGamma(**MARKET, volatility=0.2, gamma_variance=0.25, gamma_drift=-0.2)
ONE_ASSET_MODELS = [BLACK_SCHOLES, ELASTIC, HESTON, HULL_WHITE, MERTON, KOU, BATES, VARIANCE_GAMMA]

PUT = Vanilla(option="put", strike=100, maturity=1)
CALL = Vanilla(option="call", strike=100, maturity=1)


def price(model, contract, **settings):
    return MonteCarlo(**{"paths": 20_000, "workers": 1} | settings).price(model, contract)


def assert_agrees(quote, value, slack=0.0):
    """Within four standard errors and the reported bias."""
    assert abs(quote.price - value) <= 4 * quote.error + abs(quote.bias) + slack, (quote, value)


def assert_same(first, second):
    """Two quotes of one price."""
    assert_agrees(first, second.price, 4 * second.error + abs(second.bias))


def as_users_own(model):
    """The same mathematics in a class that has no compiled stepper."""
    kind = dataclass(frozen=True, kw_only=True)(
        type("Own", (type(model),), {"standard_diffusion": None, "verified": False})
    )
    return kind(**{field.name: getattr(model, field.name) for field in fields(model)})


def name(value):
    return getattr(value, "name", None)
