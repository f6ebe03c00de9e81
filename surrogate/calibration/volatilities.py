"""Prices as implied volatilities, for Americans and with cash dividends too.

Such a price is Black's plus a premium, which `solvers.premium` gives. Its error is shared by a
quote and the model's price. It is too rough for `implied_volatility`, which puts a solver
through the same search.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices, Rows
from pricing_core.implied import invert
from solvers.premium import premiums
from surrogate.calibration.vanillas import Vanillas

_LEAST_VOLATILITY = 2e-3
_BUMP = 0.01
_LEAST_VEGA = 1e-4
"""As a share of the strike. Below it an American's price does not settle a volatility."""
_NOISE, _FLOOR = 1e-12, 1e-3


@dataclass(frozen=True)
class Quoted:
    """Options with their quotes, and a quick way from any other prices to volatilities.

    That way is exact for a European with no cash dividends. For any other option it is exact at the
    quote, and holds the premium's slope as it is there.

    Attributes:
        premium: What the quote has above Black's formula at its volatility.
        vega_ratio: Black's vega over the option's own.
    """

    options: Vanillas
    price: Array
    volatility: Array
    premium: Array
    vega_ratio: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, options: Vanillas, price: Array, volatility: Array) -> Self:
        """Each option has a price or a volatility, and NaN for the other, which is filled in."""
        priced, black = np.isnan(volatility), options.black
        price, volatility = price.copy(), volatility.copy()
        volatility[priced] = _implied(options[priced], price[priced])
        known = np.nan_to_num(volatility, nan=1.0)
        lower, upper = (premium(options, known * (1 + bump)) for bump in (-_BUMP, _BUMP))
        slope, vega = (upper - lower) / (2 * _BUMP * known), black.vega(known)
        price[~priced] = black_scholes(options[~priced], known[~priced])
        flat = ~(np.minimum(vega, vega + slope) > options.american * _LEAST_VEGA * options.strike)
        volatility[flat | (price - black.intrinsic < _NOISE * options.strike)] = np.nan
        above = np.where(options.american | options.has_dividends, price - black.price(known), 0.0)
        return cls(options, price, volatility, above, vega / (vega + slope))

    def __len__(self) -> int:
        return len(self.price)

    def __getitem__(self, rows: Rows) -> "Quoted":
        columns = self.price, self.volatility, self.premium, self.vega_ratio
        return Quoted(self.options[rows], *(column[rows] for column in columns))

    def as_europeans(self) -> "Quoted":
        """The Europeans on the same forwards that have the same volatilities."""
        options, none = self.options.as_europeans(), np.zeros(len(self))
        return Quoted(
            options, options.black.price(self.volatility), self.volatility, none, none + 1
        )

    @property
    def vega(self) -> Array:
        return self.options.black.vega(self.volatility) / self.vega_ratio

    def volatilities(self, prices: Array) -> tuple[Array, Array]:
        """Other prices' volatilities, and their derivatives. Too low a price has a small one."""
        black, noise = self.options.black, _NOISE * self.options.strike
        floor = noise + _FLOOR * (self.premium != 0) * (self.price - self.premium - black.intrinsic)
        most = np.minimum(black.forward, black.strike)
        excess = np.minimum(prices - self.premium - black.intrinsic, most * (1 - 1e-6))
        root = np.hypot(excess, 2 * floor)
        with np.errstate(all="ignore"):
            time_value = np.where(excess > 0, (root + excess) / 2, 2 * floor**2 / (root - excess))
        time_value = np.maximum(time_value, noise / 100)
        european = black.volatility(black.intrinsic + time_value, self.volatility)
        derivatives = self.vega_ratio * time_value / root / black.vega(european)
        return self.volatility + self.vega_ratio * (european - self.volatility), derivatives


def _implied(options: Vanillas, prices: Array) -> Array:
    """Each price's volatility, or NaN where no one volatility gives it."""
    exact, volatility = ~(options.american | options.has_dividends), np.full(len(prices), np.nan)
    volatility[exact] = options.black.of_rows(exact).volatility(prices[exact])
    sought = ~exact & (prices > options.exercise_value * (1 + 1e-12))
    others = options[sought]

    def prices_at(trial: Array, rows: Indices) -> Array:
        return others.black.of_rows(rows).price(trial) + premium(others[rows], trial)

    volatility[sought] = invert(prices_at, prices[sought], others.black, _LEAST_VOLATILITY)
    return np.where(volatility > 0, volatility, np.nan)


def black_scholes(options: Vanillas, volatility: Array) -> Array:
    return options.black.price(volatility) + premium(options, volatility)


def premium(options: Vanillas, volatility: Array) -> Array:
    """The Black-Scholes price at `volatility`, less Black's formula on the forward."""
    values = np.zeros(len(options))
    for data, rows in options.by_market():
        if len(rows := rows[options.american[rows] | bool(data.dividends)]):
            some = options[rows]
            terms = some.sign, some.strike, some.maturity, some.american, volatility[rows]
            values[rows] = premiums(data.model(), *terms)
    return values
