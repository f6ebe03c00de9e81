"""Random models and contracts, on ranges far wider than any study's.

Most of them sit somewhere awkward: a strike at the forward, a spot beside a barrier, a week or
less to expiry, a correlation past 0.95. Spots run from 1e-5 to 1e6.
"""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from pricing_core import (
    CEV,
    SSVI,
    Barrier,
    Basket,
    Bates,
    BlackScholes,
    Compound,
    Contract,
    Corridor,
    Curve,
    Digital,
    DoubleNoTouch,
    Formula,
    Heston,
    HestonHullWhite,
    Kou,
    LocalVolatility,
    Market,
    Merton,
    Model,
    MultiAsset,
    Rainbow,
    Vanilla,
    VarianceGamma,
)

HOUR, WEEK = 1 / 8760, 7 / 365

_TERMINAL = ("vanilla", "digital", "corridor")
_EXOTIC = ("barrier", "double_no_touch", "compound", "one_asset_basket", "rainbow")
PAIRS = {
    "black_scholes": (150, (*_TERMINAL, *_EXOTIC)),
    "cev": (150, _TERMINAL),
    "local_volatility": (8, _TERMINAL),
    "merton": (10, _TERMINAL),
    "kou": (10, _TERMINAL),
    "heston": (16, _TERMINAL),
    "bates": (6, _TERMINAL),
    "variance_gamma": (6, _TERMINAL),
    "on_curves": (15, _TERMINAL),
    "heston_hull_white": (2, _TERMINAL),
    "multi_asset": (30, ("exchange", "rainbow")),
}
"""For each model, how many cases to draw of each contract that has both a formula and a grid."""


@dataclass(frozen=True)
class Case:
    """`deviation` is roughly the standard deviation of the log of the spot at maturity.

    The solver is given `twin`, if there is one, in place of the model that it equals.
    """

    model: Model
    contract: Contract
    deviation: float
    twin: Model | None = None


class Draw:
    """The random choices of one case, each model and contract being a method of its name."""

    def __init__(self, *seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self.spot = self.log_uniform(1e-5, 1e6)
        short = self.chance(0.4)
        self.maturity = self.log_uniform(HOUR, WEEK) if short else self.log_uniform(WEEK, 15)
        self.volatility = self.log_uniform(0.03, 1.2)
        self.rate = 0.0 if self.chance(0.2) else self.uniform(-0.03, 0.15)
        self.dividend_yield = self.rate if self.chance(0.2) else self.uniform(-0.02, 0.1)

    def uniform(self, low: float, high: float) -> float:
        return float(self._random.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def chance(self, probability: float) -> bool:
        return self.uniform(0, 1) < probability

    def one_of(self, *choices):
        return choices[self._random.integers(len(choices))]

    @property
    def deviation(self) -> float:
        return self.volatility * math.sqrt(self.maturity)

    @property
    def market(self) -> dict[str, float]:
        return {"spot": self.spot, "rate": self.rate, "dividend_yield": self.dividend_yield}

    def correlation(self) -> float:
        if self.chance(0.4):
            return self.one_of(-1, 1) * (1 - self.log_uniform(1e-3, 0.05))
        return self.uniform(-0.95, 0.95)

    def strike(self) -> float:
        forward = self.spot * math.exp((self.rate - self.dividend_yield) * self.maturity)
        away = self.one_of(0, 0, 0.05, 1, 3.5) * self.uniform(-1, 1) * min(self.deviation, 1)
        return self.spot if self.chance(0.1) else forward * math.exp(away)

    def barrier_level(self, side: int) -> float:
        away = self.log_uniform(1e-3, 0.1) if self.chance(0.5) else self.uniform(0.1, 3)
        return self.spot * math.exp(side * away * min(self.deviation, 1))

    def terms(self) -> dict:
        option = self.one_of("call", "put")
        return {"option": option, "strike": self.strike(), "maturity": self.maturity}

    def black_scholes(self) -> Model:
        return BlackScholes(volatility=self.volatility, **self.market)

    def cev(self) -> Model:
        exponent = self.uniform(0, 1)
        scale = self.volatility * self.spot ** (1 - exponent)
        return CEV(scale=scale, exponent=exponent, **self.market)

    def local_volatility(self) -> Model:
        """An SSVI up to the edge of arbitrage, whose forward volatility may leap fourfold."""
        times, skew = np.sort(self._random.uniform(0, 1.5, 3)), self.uniform(-0.95, 0.6)
        surface = SSVI(
            times=self.maturity * times,
            forward_volatility=[self.volatility * self.log_uniform(0.5, 2) for _ in times],
            skew=skew,
            curvature=self.one_of(1, self.uniform(0, 1)) * 2 / math.sqrt(1 + abs(skew)),
            decay=self.one_of(0.5, self.uniform(0, 0.5)),
        )
        self.volatility = float(surface.implied_volatility(0, self.maturity))
        return LocalVolatility(surface=surface, **self.market)

    def merton(self) -> Model:
        return Merton(
            volatility=self.volatility,
            jump_intensity=self.log_uniform(0.05, 10),
            jump_mean=self.uniform(-0.5, 0.3),
            jump_volatility=self.log_uniform(0.01, 0.6),
            **self.market,
        )

    def kou(self) -> Model:
        return Kou(
            volatility=self.volatility,
            jump_intensity=self.log_uniform(0.05, 10),
            up_probability=self.uniform(0, 1),
            up_decay=self.log_uniform(2.5, 60),
            down_decay=self.log_uniform(1.5, 60),
            **self.market,
        )

    def _variance(self) -> dict[str, float]:
        self.volatility = self.log_uniform(0.06, 0.9)
        return {
            "variance": self.volatility**2,
            "mean_reversion": self.log_uniform(0.2, 10),
            "long_variance": self.log_uniform(0.01, 0.5),
            "vol_of_vol": self.log_uniform(0.05, 2),
            "correlation": self.correlation(),
        }

    def heston(self) -> Model:
        return Heston(**self._variance(), **self.market)

    def bates(self) -> Model:
        jumps = {name: value for name, value in vars(self.merton()).items() if "jump" in name}
        return Bates(**vars(self.heston()), **jumps)

    def variance_gamma(self) -> Model:
        nu, drift = self.log_uniform(0.003, 1.5), self.uniform(-2.5, 1) * self.volatility
        nu = min(nu, 0.4 / max(drift + self.volatility**2 / 2, 1e-9))
        model = VarianceGamma(
            volatility=self.volatility, gamma_variance=nu, gamma_drift=drift, **self.market
        )
        self.volatility = math.sqrt(self.volatility**2 + drift**2 * nu)
        return model

    def on_curves(self) -> Model:
        """Forward rates that leap about, under a model that is quick to solve."""
        model = self.one_of(self.black_scholes, self.cev, self.heston)()
        model = replace(model, rate=self._curve(-0.03, 0.15), dividend_yield=self._curve(0, 0.1))
        self.rate = self.dividend_yield + Market.of(model).growth(self.maturity) / self.maturity
        return model

    def _curve(self, low: float, high: float) -> Curve:
        times = np.sort(self._random.uniform(0, 1.5 * self.maturity, self.one_of(2, 5, 20)))
        forwards = self._random.uniform(low, high, times.size)
        return Curve(times=times, rates=np.cumsum(forwards * np.diff(times, prepend=0)) / times)

    def heston_hull_white(self) -> Model:
        return HestonHullWhite(
            rate_reversion=self.log_uniform(0.02, 2),
            rate_volatility=self.log_uniform(0.002, 0.05),
            rate_level=self.rate + self.uniform(-0.03, 0.03),
            rate_level_gap=self.uniform(-0.02, 0.02),
            **self._variance(),
            **self.market,
        )

    def multi_asset(self) -> Model:
        other = self.volatility * self.log_uniform(0.5, 2) if self.chance(0.8) else self.volatility
        return MultiAsset(
            spot=(self.spot, self.strike()),
            rate=self.rate,
            dividend_yield=(self.dividend_yield, self.uniform(0, 0.05)),
            volatility=(self.volatility, other),
            correlation=self.correlation(),
        )

    def vanilla(self) -> Contract:
        return Vanilla(**self.terms())

    def digital(self) -> Contract:
        return Digital(payout=self.one_of(1, self.spot), **self.terms())

    def corridor(self) -> Contract:
        lower = self.strike()
        upper = lower * math.exp(self.log_uniform(0.05, 4) * min(self.deviation, 1))
        return Corridor(lower=lower, upper=upper, maturity=self.maturity)

    def barrier(self) -> Contract:
        sides = self.one_of({"lower": -1}, {"upper": 1}, {"lower": -1, "upper": 1})
        return Barrier(
            knock=self.one_of("in", "out"),
            rebate=self.one_of(0, 0.1 * self.spot * min(self.deviation, 1)),
            **{name: self.barrier_level(side) for name, side in sides.items()},
            **self.terms(),
        )

    def double_no_touch(self) -> Contract:
        lower, upper = self.barrier_level(-1), self.barrier_level(1)
        return DoubleNoTouch(lower=lower, upper=upper, maturity=self.maturity)

    def compound(self) -> Contract:
        inner = replace(self.vanilla(), maturity=self.maturity * (1 + self.log_uniform(0.01, 5)))
        model = BlackScholes(volatility=self.volatility, **self.market)
        worth = max(Formula().price(model, inner).price, 0.01 * self.spot * min(self.deviation, 1))
        return Compound(
            option=self.one_of("call", "put"),
            strike=worth * self.one_of(1, self.log_uniform(0.3, 3)),
            maturity=self.maturity,
            inner_option=inner.option,
            inner_strike=inner.strike,
            inner_maturity=inner.maturity,
        )

    def exchange(self) -> Contract:
        return Basket(weight=(1, -1), **self.terms() | {"strike": 0})

    def one_asset_basket(self) -> Contract:
        terms, weight = self.terms(), self.one_of(-1, 1) * self.log_uniform(0.5, 2)
        return Basket(weight=(weight,), **terms | {"strike": weight * terms["strike"]})

    def rainbow(self) -> Contract:
        return Rainbow(on=self.one_of("best", "worst"), **self.terms())


def draw(model: str, contract: str, index: int, seed: int = 0) -> Case:
    """Case number `index` of a model and a contract, which no other case's count changes."""
    choices = Draw(seed, zlib.crc32(f"{model} {contract}".encode()), index)
    return Case(getattr(choices, model)(), getattr(choices, contract)(), choices.deviation)
