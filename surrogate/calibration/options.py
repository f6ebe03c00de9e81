"""Calls and puts as arrays of [option], each in one of a few markets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pricing_core import Array, BlackScholes, Vanilla
from pricing_core.curves import Rates
from pricing_core.formulas import black, black_vega
from pricing_core.implied import invert_black
from pricing_core.market import Market, ex_dividend
from pricing_core.models.dividends import Dividends

_COLUMNS = ("sign", "strike", "maturity", "american", "market")


class MarketData(NamedTuple):
    """The parameters that every model has, and that a calibration does not fit."""

    spot: float
    rate: Rates
    dividend_yield: Rates = 0.0
    dividends: Dividends = ()

    def priced(self) -> Market:
        return Market.of(ex_dividend(BlackScholes(volatility=0.0, **self._asdict())))


@dataclass(frozen=True)
class Options:
    """`sign` is 1 for a call and -1 for a put, and `market` is a place in `markets`."""

    sign: Array
    strike: Array
    maturity: Array
    american: Any
    market: Any
    markets: Sequence[MarketData]

    @classmethod
    def of(cls, quotes: pd.DataFrame, market: Any, markets: Sequence[MarketData]) -> Self:
        sign = np.where(quotes["option"] == "call", 1.0, -1.0)
        strike, maturity = (quotes[name].to_numpy(float) for name in ("strike", "maturity"))
        american = (quotes["exercise"] == "american").to_numpy()
        return cls(sign, strike, maturity, american, np.asarray(market), markets)

    def __len__(self) -> int:
        return len(self.strike)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def by_market(self) -> Iterator[tuple[MarketData, Any]]:
        """Each market that has options, and their rows."""
        for rows in grouped(self.market):
            yield self.markets[self.market[rows[0]]], rows

    def contracts(self) -> list[Vanilla]:
        terms = (each.tolist() for each in (self.sign, self.strike, self.maturity, self.american))
        return [
            Vanilla(
                option="call" if sign > 0 else "put",
                strike=strike,
                maturity=maturity,
                exercise="american" if american else "european",
            )
            for sign, strike, maturity, american in zip(*terms, strict=True)
        ]

    @cached_property
    def _at_maturity(self) -> Array:
        found = np.empty((4, len(self)))
        for data, rows in self.by_market():
            market = data.priced()
            times, places = np.unique(self.maturity[rows], return_inverse=True)
            paying = (bool(market.model.cash_dividends(time)) for time in times.tolist())
            each = [
                (market.model.spot, market.discount(time), market.forward(time), pays)
                for time, pays in zip(times.tolist(), paying, strict=True)
            ]
            found[:, rows] = np.transpose(each)[:, places]
        return found

    @property
    def spot(self) -> Array:
        return np.asarray(self._at_maturity[0])

    @property
    def discount(self) -> Array:
        return np.asarray(self._at_maturity[1])

    @property
    def forward(self) -> Array:
        return np.asarray(self._at_maturity[2])

    @property
    def has_dividends(self) -> Any:
        """Whether any is paid in cash within its life."""
        return self._at_maturity[3] > 0

    @property
    def rate(self) -> Array:
        """The zero rate to maturity."""
        return np.asarray(-np.log(self.discount) / self.maturity)

    @property
    def dividend_yield(self) -> Array:
        """The constant one that gives the forward, with no cash dividends."""
        return np.asarray(self.rate - np.log(self.forward / self.spot) / self.maturity)

    @property
    def intrinsic(self) -> Array:
        """A European's price with no volatility."""
        return np.asarray(self.discount * np.maximum(self.sign * (self.forward - self.strike), 0))

    def black(self, volatility: Array) -> Array:
        low, high = np.minimum(self.forward, self.strike), np.maximum(self.forward, self.strike)
        time_value = black("call", low, high, volatility**2 * self.maturity)
        return np.asarray(self.intrinsic + self.discount * time_value)

    def vega(self, volatility: Array) -> Array:
        root = np.sqrt(self.maturity)
        slope = black_vega(self.forward, self.strike, volatility * root)
        return np.asarray(self.discount * root * slope)

    def invert_black(self, prices: Array, guess: Array | None = None) -> Array:
        today = self.discount * self.forward, self.discount * self.strike
        return invert_black(prices, self.sign, *today, self.maturity, guess)


def grouped(*keys: Any) -> list[Any]:
    """The rows that share all their keys, in the order of those."""
    order = np.lexsort(keys[::-1])
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []
