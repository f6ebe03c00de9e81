"""Calls and puts as arrays of [option], each in one of a few markets, and how those are merged."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricing_core import Array, BlackScholes, Curve, InputError, Vanilla
from pricing_core.arrays import Indices, Mask, Rows
from pricing_core.curves import Rates, accrued
from pricing_core.implied import Black
from pricing_core.market import Market, ex_dividend
from pricing_core.models.dividends import Dividends

_COLUMNS = ("sign", "strike", "maturity", "american", "market")


class MarketData(NamedTuple):
    """The parameters that every model has, and that a calibration does not fit."""

    spot: float
    rate: Rates
    dividend_yield: Rates = 0.0
    dividends: Dividends = ()

    def model(self) -> BlackScholes:
        """A model with no volatility in this market, past any dividend that is dated 0."""
        return ex_dividend(BlackScholes(volatility=0.0, **self._asdict()))


@dataclass(frozen=True)
class Vanillas:
    """`sign` is 1 for a call and -1 for a put, and `market` is an index into `markets`."""

    sign: Array
    strike: Array
    maturity: Array
    american: Mask
    market: Indices
    markets: Sequence[MarketData]

    @classmethod
    def of(cls, quotes: pd.DataFrame, market: ArrayLike, markets: Sequence[MarketData]) -> Self:
        sign = np.where(quotes["option"] == "call", 1.0, -1.0)
        strike, maturity = (quotes[name].to_numpy(float) for name in ("strike", "maturity"))
        american = (quotes["exercise"] == "american").to_numpy()
        return cls(sign, strike, maturity, american, np.asarray(market), markets)

    def __len__(self) -> int:
        return len(self.strike)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def by_market(self) -> Iterator[tuple[MarketData, Indices]]:
        """Each market that has options, and their rows."""
        for rows in grouped(self.market):
            yield self.markets[self.market[rows[0]]], rows

    def contracts(self) -> list[Vanilla]:
        columns = self.sign, self.strike, self.maturity, self.american
        return [
            Vanilla(
                option="call" if sign > 0 else "put",
                strike=strike,
                maturity=maturity,
                exercise="american" if american else "european",
            )
            for sign, strike, maturity, american in zip(*(c.tolist() for c in columns), strict=True)
        ]

    @cached_property
    def _at_maturity(self) -> list[Array]:
        columns = np.empty((4, len(self)))
        for data, rows in self.by_market():
            market = Market.of(model := data.model())
            times, expiry = np.unique(self.maturity[rows], return_inverse=True)
            by_expiry = [
                (model.spot, market.discount(t), market.forward(t), len(model.cash_dividends(t)))
                for t in times.tolist()
            ]
            columns[:, rows] = np.transpose(by_expiry)[:, expiry]
        return list(columns)

    @property
    def spot(self) -> Array:
        return self._at_maturity[0]

    @property
    def discount(self) -> Array:
        return self._at_maturity[1]

    @property
    def forward(self) -> Array:
        return self._at_maturity[2]

    @property
    def has_dividends(self) -> Mask:
        """Whether a cash dividend is paid within each option's life."""
        return self._at_maturity[3] > 0

    @property
    def rate(self) -> Array:
        """The zero rate to maturity."""
        return -np.log(self.discount) / self.maturity

    @property
    def dividend_yield(self) -> Array:
        """The constant yield that gives the forward, with no cash dividends."""
        return self.rate - np.log(self.forward / self.spot) / self.maturity

    @property
    def exercise_value(self) -> Array:
        """What exercise pays today, which is nothing for a European."""
        return np.maximum(self.sign * (self.spot - self.strike), 0) * self.american

    @cached_property
    def black(self) -> Black:
        """Black's formula for Europeans on the same forwards."""
        today = self.discount * self.forward, self.discount * self.strike
        return Black(self.sign, *today, self.maturity)

    def in_flat_markets(self, spot: Array, rate: Array, dividend_yield: Array) -> Self:
        """The same contracts, each with its own spot and constant rates, and no cash dividends."""
        flat = np.column_stack([spot, rate.clip(-1, 1), dividend_yield.clip(-1, 1)])
        rows, market = np.unique(flat, axis=0, return_inverse=True)
        return replace(self, market=market, markets=[MarketData(*row) for row in rows.tolist()])

    def as_europeans(self) -> Self:
        """Europeans on the same forwards and discounts, with no cash dividends, in few markets."""
        apart = self.in_flat_markets(self.spot, self.rate, self.dividend_yield)
        apart = replace(apart, american=np.zeros_like(self.american))
        together = replace(apart, market=np.zeros_like(self.market), markets=[apart.one_market()])
        before, after = ((options.forward, options.discount) for options in (apart, together))
        return together if np.allclose(after, before, 1e-9, 0) else apart

    def one_market(self) -> MarketData:
        """One market for all. Where they have several, it has the usual rates of each maturity."""
        markets, times = [data for data, _ in self.by_market()], self.maturity
        shared: dict[str, Any] = {
            name: values.pop()
            for name in MarketData._fields
            if len(values := {getattr(data, name) for data in markets}) == 1
        }
        if "spot" not in shared and (futures := self._through_futures(markets)):
            return futures
        shared.setdefault("spot", float(np.median(self.spot)))
        shared.setdefault("dividends", self.markets[self.market[times.argmax()]].dividends)
        for name in {"rate", "dividend_yield"} - shared.keys():
            rates = (getattr(self.markets[market], name) for market in self.market.tolist())
            usual = pd.Series(zero_rates(rates, times)).groupby(times).median()
            try:
                shared[name] = curve_through(usual.index.to_numpy(), usual.to_numpy())
            except InputError:
                shared[name] = float(usual.median())
        return MarketData(**shared)

    def _through_futures(self, markets: list[MarketData]) -> MarketData | None:
        """Where each expiry has its own future: the nearest, with yields that lead to the rest."""
        times, first = np.unique(self.maturity, return_index=True)
        if len(times) != len(markets) or any(m.rate != m.dividend_yield for m in markets):
            return None
        spot, rates = float(self.spot[first[0]]), self.rate[first]
        yields = rates - np.log(self.forward[first] / spot) / times
        try:
            return MarketData(spot, curve_through(times, rates), curve_through(times, yields))
        except InputError:
            return None

    def rescaled(self, across_rates: bool) -> tuple[Self, Array]:
        """The options in fewer markets, and the factors that turn those prices into their own.

        It is for a model whose prices scale with spot and strike. Markets that differ only in their
        spot become one, and with `across_rates` so do all, which holds for Europeans at the same
        strike over the forward if rates are not random. Cash dividends keep a market apart.
        """
        firsts: dict[object, int] = {}
        merged = [
            firsts.setdefault(index if data.dividends else across_rates or data[1:], index)
            for index, data in enumerate(self.markets)
        ]
        moved = replace(self, market=np.array(merged)[self.market])
        ratio = self.forward / moved.forward
        return replace(moved, strike=self.strike / ratio), ratio * self.discount / moved.discount


def grouped(*keys: Array | Indices | Mask) -> list[Indices]:
    """The rows that share all their keys, in the order of those."""
    order = np.lexsort(keys[::-1])
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []


def spread_out(count: int, most: int) -> Indices:
    """At most so many of `count` indices, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def zero_rates(rates: Iterable[Rates | None], times: Iterable[float]) -> Array:
    """The zero rate of each constant or curve, to its own time; NaN where there is none."""
    pairs = zip(rates, times, strict=True)
    return np.array([accrued(r, t) / t if r is not None and t > 0 else np.nan for r, t in pairs])


def curve_through(times: Array, rates: Array) -> Rates:
    if np.ptp(rates) < 1e-12:
        return float(rates[0])
    return Curve(times=tuple(times.tolist()), rates=tuple(rates.tolist()))
