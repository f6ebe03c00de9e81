"""Feature maps of vanillas that may be exercised early.

A call is a put with spot and strike, and rate and yield, exchanged. So all is written for a put
of strike 1, whose exercise boundary is exp(front).

Barone-Adesi and Whaley 1987, "Efficient analytic approximation of American option values".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from surrogate.coordinates.european import carry, vanilla
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import compress, fade, log_ratio, mean_decay, saturate
from surrogate.coordinates.laws import Approximation, approximation_of
from surrogate.coordinates.terms import Terms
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
class BoundaryFeatures:
    """Barone-Adesi and Whaley's approximate exercise boundary. It does not depend on the spot."""

    terms: Terms

    @cached_property
    def law(self) -> Approximation:
        return approximation_of(self.terms.but(spot=self.terms["strike"]))

    @property
    def rates(self) -> tuple[str, str]:
        """The names of what exercise earns, and of what it gives up."""
        return ("rate", "dividend_yield") if self.terms.sign < 0 else ("dividend_yield", "rate")

    @property
    def single(self) -> bool:
        """Whether, all over the box, the holder exercises on one side of one boundary at most."""
        constant = all(factor.kind != "rate" for factor in self.terms.model.factors)
        return constant and self.terms.lowest(self.rates[1]) >= 0

    @cached_property
    def earned(self) -> Expression:
        return maximum(self.terms[self.rates[0]] * self.terms["maturity"], 0) + _LEAST_INTEREST

    @cached_property
    def given_up(self) -> Expression:
        interest = self.terms[self.rates[1]] * self.terms["maturity"]
        return interest if self.single else maximum(interest, 0)

    @cached_property
    def deviation(self) -> Expression:
        return sqrt(self.law.deviation**2 + 1e-10)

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
        depth = asinh(saturate(-self.estimate / self.deviation, 100))
        numbers = self.law.shape | {"depth": depth, "balance": balance}
        return numbers | carry(self.terms, self.law)

    def feature_map(self) -> FeatureMap:
        """Of the log of the boundary."""
        sign, depth = self.terms.sign, self.estimate / self.deviation
        return FeatureMap(
            name="front",
            coordinates=self.coordinates,
            formula="Barone-Adesi and Whaley",
            baseline=log(self.terms["strike"] + 1e-30) - sign * self.estimate,
            scale=self.deviation * fade(saturate(depth, 30) / 2),
        )


def american(terms: Terms, log_boundary: Expression | None) -> FeatureMap:
    """The European price, and a premium that meets the payoff at the boundary.

    With a learned boundary the exercise side is the payoff exactly and the process sees the other
    side only, so the jump in gamma is not left for it to learn.
    """
    front, european, sign = BoundaryFeatures(terms), vanilla(terms), terms.sign
    spot, strike = terms["spot"], terms["strike"]
    learned = log_boundary is not None and front.single
    log_boundary = log_boundary if log_boundary and learned else front.feature_map().baseline
    boundary = exp(log_boundary)
    beyond = sign * (log_boundary - log(spot + 1e-30))
    distance = beyond / front.deviation

    at_boundary = sign * (boundary - strike) - vanilla(terms.but(spot=boundary)).baseline
    # A boundary deeper than its estimate shows a wider law, whose premium fades more slowly.
    depth, least = maximum(sign * (log_boundary - log(strike + 1e-30)), 0), front.deviation / 100
    decay = front.power * (least - front.estimate) / (least + depth) + (1 + sign) / 2
    held = european.baseline + at_boundary * exp(-decay * maximum(beyond, 0))
    unit = strike if sign < 0 else spot
    scale = unit * (front.earned + 1e-4) * fade(saturate(distance, 30))
    coordinates = {"boundary_distance": compress(distance)} | front.coordinates
    if not (front.law.black_scholes and front.single):
        scale += european.scale + (0 if front.single else unit * front.deviation / 100)
        coordinates |= european.coordinates
    return FeatureMap(
        name="american",
        coordinates=coordinates,
        formula="Barone-Adesi and Whaley" + (", at the learned boundary" if learned else ""),
        baseline=if_positive(beyond, held, sign * (spot - strike)),
        scale=if_positive(beyond, scale * (0.02 + saturate(distance, 1)), 0) if learned else scale,
    )


def with_exercise_dates(terms: Terms) -> FeatureMap:
    """For a Bermudan, or an American with dividends or a curve: the whole premium is learned."""
    law, european, time = approximation_of(terms), vanilla(terms), terms["maturity"]
    interest = terms["rate"] * time
    coordinates = {**european.coordinates, "interest": interest, **carry(terms, law)}
    coordinates |= terms.inputs("exercise_count")
    if not terms.contract.verified:  # its dates may depend on anything
        coordinates |= terms.inputs()
    elif "exercise_times" in terms:
        coordinates |= terms.inputs("maturity")
    flows = sqrt(interest**2 + (terms["dividend_yield"] * time) ** 2 + (law.deviation / 100) ** 2)
    scale = european.scale + (terms["strike"] + terms["spot"]) / 2 * flows
    return replace(european, name="early_exercise", coordinates=coordinates, scale=scale)
