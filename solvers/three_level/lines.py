"""Payoffs that are straight lines in the spot, whose prices are known exactly."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.integrate import quad
from scipy.special import exprel

from pricing_core import HestonHullWhite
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
        self, model: HestonHullWhite, time: float, maturity: float, spots: Field, rates: Array
    ) -> Array:
        share = math.exp(-model.dividend_yield * (maturity - time))
        return self.shares * share * spots + self.cash * bond(model, time, maturity, rates)


def bond(model: HestonHullWhite, time: float, maturity: float, rates: Array) -> Array:
    """Hull and White's price at `time` of 1 paid at maturity."""

    def duration(start: float) -> float:
        return float((maturity - start) * exprel(-model.rate_reversion * (maturity - start)))

    def carry(start: float) -> float:
        pull, years = model.rate_reversion * model.level(start), duration(start)
        return years * pull - (years * model.rate_volatility) ** 2 / 2

    return np.asarray(np.exp(-duration(time) * rates - quad(carry, time, maturity)[0]))
