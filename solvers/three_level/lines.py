"""Payoffs that are straight lines in the spot, whose prices are known exactly."""

import math
from typing import NamedTuple, Self

import numpy as np

from pricing_core import Market, Model
from pricing_core.arrays import Array, Field


class LinearPayoff(NamedTuple):
    """Pays `shares` x spot + `cash` at maturity."""

    shares: float
    cash: float

    @classmethod
    def through(cls, spots: Array, payoffs: Array) -> Self:
        """The line through two points."""
        shares = float((payoffs[1] - payoffs[0]) / (spots[1] - spots[0]))
        return cls(shares, float(payoffs[0] - shares * spots[0]))

    def payoff(self, spots: Array) -> Array:
        return self.shares * spots + self.cash

    def price(
        self, model: Model, time: float, maturity: float, spots: Field, rates: Array
    ) -> Array:
        market = Market.of(model)
        assert market.short_rate is not None
        share = math.exp(market.income(time) - market.income(maturity))
        bond = np.exp(-market.short_rate.interest(time, maturity, rates))
        return np.asarray(self.shares * share * spots + self.cash * bond)
