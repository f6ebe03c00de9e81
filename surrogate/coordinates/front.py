"""An approximate exercise boundary of an American call or put on a lognormal.

A call is a put with spot and strike, and rate and yield, exchanged. So all is written for a put
of strike 1, whose exercise boundary is exp(front).

Barone-Adesi and Whaley 1987, "Efficient analytic approximation of American option values".
"""

import math
from dataclasses import dataclass
from functools import cached_property

from surrogate.coordinates.functions import log_ratio, mean_decay, saturate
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


@dataclass(frozen=True)
class Front:
    """`interest` and `income` are the rate and the yield, each times the maturity."""

    sign: float
    spread: Expression
    interest: Expression
    income: Expression

    @cached_property
    def earned(self) -> Expression:
        return maximum(self.interest if self.sign < 0 else self.income, 0) + _LEAST_INTEREST

    @cached_property
    def given_up(self) -> Expression:
        flow = self.income if self.sign < 0 else self.interest
        return if_positive(-flow, 0, flow)  # at 0 it has the slope of the side above

    @cached_property
    def deviation(self) -> Expression:
        return sqrt(self.spread**2 + 1e-10)

    @cached_property
    def power(self) -> Expression:
        """Beyond the boundary, the early-exercise premium falls as the spot to minus this."""
        drift = (self.earned - self.given_up) / self.deviation**2 - 0.5
        return drift + sqrt(drift**2 + 2 / (mean_decay(self.earned) * self.deviation**2))

    @cached_property
    def estimate(self) -> Expression:
        """Where value and slope match the payoff's: interest = cost(front), by Newton in logs."""
        deviation, earned, given_up = self.deviation, self.earned, self.given_up
        interest, lost, steep = -expm1(-earned), -expm1(-given_up), 1 + 1 / self.power
        front = minimum(
            -deviation * sqrt(1 + log(1 + (deviation / earned) ** 2 / 25)),
            log_ratio(interest, lost * steep),
        )
        for _ in range(_NEWTON_STEPS):
            d = (front + earned - given_up) / deviation + deviation / 2
            held = exp(front) * steep * (lost + (1 - lost) * normal_cdf(d))
            cost = held - (1 - interest) * normal_cdf(d - deviation)
            density = exp(front - given_up - d**2 / 2) / (math.sqrt(2 * math.pi) * deviation)
            slope = held + density / self.power
            front = front - log_ratio(maximum(cost, 0), interest) * cost / (slope + 1e-300)
        return minimum(front, 0)

    @cached_property
    def coordinates(self) -> dict[str, Expression]:
        balance = expm1(-self.given_up) / expm1(-self.earned) * exp(self.estimate)
        return {"depth": asinh(saturate(-self.estimate / self.deviation, 100)), "balance": balance}

    def premium(
        self, at_boundary: Expression, beyond: Expression, slowing: Expression | float = 1.0
    ) -> Expression:
        """The early-exercise premium, at a distance in log spot `beyond` the boundary."""
        decay = self.power * slowing + (1 + self.sign) / 2
        return at_boundary * exp(-decay * maximum(beyond, 0))
