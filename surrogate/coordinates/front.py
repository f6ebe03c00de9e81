"""An approximate exercise boundary of an American call or put on a lognormal.

A call is a put with spot and strike, and rate and yield, exchanged. So all is written for a put
of strike 1, whose exercise boundary is exp(front).

Barone-Adesi and Whaley 1987, "Efficient analytic approximation of American option values".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from surrogate.coordinates.functions import fade, log_ratio, mean_decay, saturate
from surrogate.expressions.graph import (
    Expression,
    asinh,
    exp,
    expm1,
    if_positive,
    log,
    maximum,
    minimum,
    normal_cdf,
    sqrt,
)

_NEWTON_STEPS = 5
_LEAST_INTEREST = 1e-9
_SLIGHT_INTEREST = 0.02
"""The rT, over the total volatility, below which the premium is slight beside the time value."""


@dataclass(frozen=True)
class ApproximateFront:
    """The boundary for a total volatility `spread`, and a rate and a yield times the maturity."""

    sign: float
    spread: Expression
    rT: Expression
    qT: Expression

    @cached_property
    def earned(self) -> Expression:
        return maximum(self.rT if self.sign < 0 else self.qT, 0) + _LEAST_INTEREST

    @cached_property
    def given_up(self) -> Expression:
        flow = self.qT if self.sign < 0 else self.rT
        return if_positive(-flow, 0, flow)  # at 0 it has the slope of the side above

    @cached_property
    def total_vol(self) -> Expression:
        return sqrt(self.spread**2 + 1e-10)

    @cached_property
    def _drift(self) -> Expression:
        return (self.earned - self.given_up) / self.total_vol**2 - 0.5

    @cached_property
    def power(self) -> Expression:
        """Beyond the boundary, the early-exercise premium falls as the spot to minus this."""
        drift = self._drift
        return drift + sqrt(drift**2 + 2 / (mean_decay(self.earned) * self.total_vol**2))

    @cached_property
    def estimate(self) -> Expression:
        """The front at which value and delta match the payoff's, by Newton's method in logs."""
        total_vol, earned, given_up = self.total_vol, self.earned, self.given_up
        gained, lost, steep = -expm1(-earned), -expm1(-given_up), 1 + 1 / self.power
        front = minimum(
            -total_vol * sqrt(1 + log(1 + (total_vol / earned) ** 2 / 25)),
            log_ratio(gained, lost * steep),
        )
        for _ in range(_NEWTON_STEPS):
            d = (front + earned - given_up) / total_vol + total_vol / 2
            held = exp(front) * steep * (lost + (1 - lost) * normal_cdf(d))
            cost = held - (1 - gained) * normal_cdf(d - total_vol)
            density = exp(front - given_up - d**2 / 2) / (math.sqrt(2 * math.pi) * total_vol)
            slope = held + density / self.power
            front = front - log_ratio(maximum(cost, 0), gained) * cost / (slope + 1e-300)
        return minimum(front, 0)

    @cached_property
    def bounded(self) -> Expression:
        """The estimate, kept smoothly above a perpetual's front, past which a drift may take it."""
        pull = 2 * self.earned / self.total_vol**2
        root = sqrt(self._drift**2 + pull)
        power = if_positive(self._drift, root + self._drift, pull / (root - self._drift))
        gap = log_ratio(power, 1 + power) - self.estimate
        return self.estimate + (gap + sqrt(gap**2 + (self.total_vol / 20) ** 2)) / 2

    @cached_property
    def coordinates(self) -> dict[str, Expression]:
        balance = expm1(-self.given_up) / expm1(-self.earned) * exp(self.estimate)
        return {"depth": asinh(saturate(-self.estimate / self.total_vol, 100)), "balance": balance}

    @cached_property
    def softened(self) -> "ApproximateFront":
        """The front if exercise earned slightly more, for the coordinates of a price.

        The true one recedes with the log of the interest, while the price is nearly straight in it.
        In its coordinates, a small error in price would be a huge one in rho at a rate of 0.
        """
        earned = self.earned + _SLIGHT_INTEREST * self.total_vol
        return replace(self, rT=earned) if self.sign < 0 else replace(self, qT=earned)

    @cached_property
    def relevance(self) -> Expression:
        """A weight near 1 that falls to 0 with what exercise earns, as the premium does."""
        return self.earned / self.softened.earned

    def premium_scale(self, beyond: Expression) -> Expression:
        """The order of the premium's error, as a share of what exercise receives."""
        nearness = fade(saturate(beyond / self.total_vol, 30))
        return (self.earned + 1e-4 * self.relevance) * nearness

    def premium(
        self, at_boundary: Expression, beyond: Expression, slowing: Expression | float = 1.0
    ) -> Expression:
        """The early-exercise premium, at a distance in log spot `beyond` the boundary."""
        decay = self.power * slowing + (1 + self.sign) / 2
        return at_boundary * exp(-decay * maximum(beyond, 0))

    def flows(self, beyond: Expression, spot: Expression, strike: Expression) -> Expression:
        """The premium as what is earned less what is given up while past a level boundary.

        That is an integral over time (Kim 1990), here taken by its midpoint.
        """
        total_vol = self.total_vol * math.sqrt(0.5)
        d = (beyond + (self.earned - self.given_up) / 2) / total_vol
        received, paid = (strike, spot) if self.sign < 0 else (spot, strike)
        earned = received * -expm1(_LEAST_INTEREST - self.earned) * normal_cdf(total_vol / 2 - d)
        return earned - paid * -expm1(-self.given_up) * normal_cdf(-total_vol / 2 - d)
