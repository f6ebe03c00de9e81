"""The quotes as a surface sees them: Europeans out of the money, as shares of their forwards."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices, Rows
from pricing_core.implied import Black
from surrogate.calibration.selection import Selection
from surrogate.calibration.vanillas import grouped
from surrogate.calibration.volatilities import black_scholes

SHARPEST = 1e-4
"""No quote is taken to be surer than this, in volatility."""
_TICKS = (1.0, 0.5, 0.25, 0.1, 0.05, 0.01)
_FEWEST_FOR_A_TICK = 8
_FEWEST_QUOTES, _NEIGHBOURS = 3, 1.2
_LEAST_PRICE = 1e-12


@dataclass(frozen=True)
class Targets:
    """All are [quote], and prices are undiscounted.

    Attributes:
        strike: Over the forward.
        price: The time value, over the forward.
        spread: Half the spread between bid and ask, or else half a tick, or else 0.
        tolerance: The error in `price` that counts as 1.
        unit: What a move of 1 in `price` does to the quote itself, in money.
    """

    strike: Array
    maturity: Array
    price: Array
    spread: Array
    tolerance: Array
    unit: Array

    @classmethod
    def of(cls, selection: Selection, weights: str) -> Self:
        quoted, table = selection.quoted, selection.used
        options, prices = quoted.options, quoted.price.copy()
        if (early := options.american).any():
            as_europeans = replace(options[early], american=~early[early])
            prices[early] = black_scholes(as_europeans, quoted.volatility[early])
        forward = options.black.forward
        price = np.maximum((prices - options.black.intrinsic) / forward, _LEAST_PRICE)
        unit = forward / quoted.vega_ratio
        halves = (table["ask"] - table["bid"]).to_numpy(float) / 2
        half_tick = _tick(table["price"].to_numpy(float)) / 2
        spread, vega = np.where(halves > 0, halves, half_tick) / unit, quoted.vega / unit
        tolerance = np.maximum(spread, SHARPEST * vega)
        if weights != "spread":
            noise = float(np.median(tolerance / vega))
            tolerance = noise * (
                vega if weights == "equal" else np.full(len(vega), np.median(vega))
            )
        strike = options.strike / options.forward
        return cls(strike, options.maturity, price, spread, tolerance, unit)

    def __len__(self) -> int:
        return len(self.strike)

    def __getitem__(self, rows: Rows) -> Self:
        columns = self.strike, self.maturity, self.price, self.spread, self.tolerance, self.unit
        return type(self)(*(column[rows] for column in columns))

    @cached_property
    def black(self) -> Black:
        sign = np.where(self.strike < 1, -1.0, 1.0)
        return Black(sign, np.ones(len(self)), self.strike, self.maturity)

    @cached_property
    def volatility(self) -> Array:
        volatility = self.black.volatility(self.price, np.full(len(self), 0.3))
        return np.where(volatility > 0, volatility, np.nanmedian(volatility))

    def periods(self) -> list[Indices]:
        """The quotes of each period of a surface, which as a rule are those of one expiry.

        Where each expiry has a quote or two, at scattered strikes, neighbours share a period.
        """
        expiries, logs = grouped(self.maturity), np.log(self.strike)
        scattered = np.ptp(logs) > np.median(self.volatility * np.sqrt(self.maturity))
        periods = expiries[:1]
        for rows in expiries[1:]:
            near = self.maturity[rows[0]] < _NEIGHBOURS * self.maturity[periods[-1][0]]
            sparse = min(len(rows), len(periods[-1])) < _FEWEST_QUOTES
            if near and sparse and scattered:
                periods[-1] = np.append(periods[-1], rows)
            else:
                periods.append(rows)
        return periods


def _tick(prices: Array) -> float:
    """The step that all the prices were rounded to, or 0 if there is no sign of one."""
    if len(prices) < _FEWEST_FOR_A_TICK:
        return 0.0
    whole = (t for t in _TICKS if np.abs(prices / t - np.round(prices / t)).max() < 1e-6)
    return next(whole, 0.0)
