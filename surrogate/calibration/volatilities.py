"""Prices as implied volatilities, for Americans and with cash dividends too."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize.elementwise import find_root

from pricing_core import Array
from pricing_core.rules import VOLATILITY
from surrogate.calibration.options import Options
from surrogate.calibration.premium import premium

_LEAST_VOLATILITY = 2e-3
_BUMP = 0.01
_LEAST_VEGA = 1e-4
"""As a share of the strike. Below it an American's price does not settle a volatility."""
_NOISE, _FLOOR = 1e-12, 1e-3


def black_scholes(options: Options, volatility: Array) -> Array:
    return np.asarray(options.black(volatility) + premium(options, volatility))


@np.errstate(all="ignore")
def implied(options: Options, prices: Array) -> Array:
    """NaN where no one volatility gives the price."""
    found = options.invert_black(prices)
    payoff = options.american * np.maximum(options.sign * (options.spot - options.strike), 0)
    inexact = options.american | options.has_dividends
    guess, rows = found.copy(), np.flatnonzero(inexact & (prices > payoff * (1 + 1e-12)))
    found[inexact] = np.nan

    def excess(volatility: Array, at: Any) -> Array:
        return np.asarray(black_scholes(options[at], volatility) - prices[at])

    widest = [np.full(len(prices), end) for end in (_LEAST_VOLATILITY, VOLATILITY.high)]
    brackets = (0.9 * guess, 1.002 * guess), widest
    for low, high in brackets:
        if len(trying := rows[np.isnan(found[rows]) & (low[rows] > 0)]):
            ends = low[trying], high[trying]
            root = find_root(excess, ends, args=(trying,), tolerances={"xatol": 1e-7, "xrtol": 0})
            found[trying] = np.where(root.success, root.x, np.nan)
    return np.where(found > 0, found, np.nan)


@dataclass(frozen=True)
class Quoted:
    """Options with their quotes, and a quick way from any other prices to volatilities.

    That way is exact for a European with no cash dividends. For any other option it is exact at the
    quote, and holds the premium's slope as it is there.

    Attributes:
        premium: What the quote has above Black's formula at its volatility.
        gain: Black's vega over the option's own.
    """

    options: Options
    price: Array
    volatility: Array
    premium: Array
    gain: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, options: Options, price: Array, volatility: Array) -> Self:
        """Each option has one of the two, and NaN for the other. Where none fits, both are NaN."""
        priced = np.isnan(volatility)
        volatility = volatility.copy()
        volatility[priced] = implied(options[priced], price[priced])
        known = np.nan_to_num(volatility, nan=1.0)
        lower, upper = (premium(options, known * (1 + bump)) for bump in (-_BUMP, _BUMP))
        slope, vega = (upper - lower) / (2 * _BUMP * known), options.vega(known)
        price = price.copy()
        price[~priced] = black_scholes(options[~priced], known[~priced])
        inexact = options.american | options.has_dividends
        flat = ~(np.minimum(vega, vega + slope) > options.american * _LEAST_VEGA * options.strike)
        volatility[flat | (price - options.intrinsic < _NOISE * options.strike)] = np.nan
        above = np.where(inexact, price - options.black(known), 0.0)
        return cls(options, price, volatility, above, vega / (vega + slope))

    def __len__(self) -> int:
        return len(self.price)

    def __getitem__(self, rows: Any) -> "Quoted":
        columns = self.price, self.volatility, self.premium, self.gain
        return Quoted(self.options[rows], *(column[rows] for column in columns))

    def as_european(self) -> "Quoted":
        """The Europeans that have the same volatilities."""
        price = self.options.black(self.volatility)
        return Quoted(self.options, price, self.volatility, np.zeros(len(self)), np.ones(len(self)))

    @property
    def vega(self) -> Array:
        return np.asarray(self.options.vega(self.volatility) / self.gain)

    def volatilities(self, prices: Array) -> tuple[Array, Array]:
        """And their slopes in the prices. A price that is too low has a small volatility."""
        options = self.options
        floor = _NOISE * options.strike
        floor += _FLOOR * (self.premium != 0) * (self.price - self.premium - options.intrinsic)
        most = options.discount * np.minimum(options.forward, options.strike)
        excess = np.minimum(prices - self.premium - options.intrinsic, most * (1 - 1e-6))
        root = np.hypot(excess, 2 * floor)
        with np.errstate(all="ignore"):
            time_value = np.where(excess > 0, (root + excess) / 2, 2 * floor**2 / (root - excess))
        time_value = np.maximum(time_value, _NOISE / 100 * options.strike)
        found = options.invert_black(options.intrinsic + time_value, self.volatility)
        slopes = self.gain * time_value / root / options.vega(found)
        return self.volatility + self.gain * (found - self.volatility), slopes
