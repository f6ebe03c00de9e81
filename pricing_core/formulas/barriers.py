"""Black-Scholes contracts with one barrier or two, by the method of images.

Reiner and Rubinstein 1991, "Breaking down the barriers"; Kunitomo and Ikeda 1992, "Pricing options
with curved boundaries".
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pricing_core.contracts import Barriers, CashPayoff, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.formulas.distributions import LognormalAsset, value_of
from pricing_core.formulas.numerics.dual import EPSILON, ZERO, Jet, exp, log_ratio
from pricing_core.formulas.numerics.normal import LOG_ROOT_TWO_PI, standardise, weighted_mass

# An image's weight has 1 / variance in its exponent, so it loses all its digits sooner than N does.
_NEGLIGIBLE_DEVIATION = 1e-8


def barrier(
    asset: LognormalAsset,
    spot: Jet,
    maturity: float,
    payoff: VanillaPayoff | CashPayoff,
    levels: Barriers,
) -> Jet:
    knocks_in, rebate = levels.knock == "in", levels.rebate
    free = value_of(payoff, asset.law(spot, maturity))
    if levels.touched(spot.value):
        return free if knocks_in else Jet(rebate)
    noisy = spot.value and asset.volatility * math.sqrt(maturity) > _NEGLIGIBLE_DEVIATION
    walk = (_Noisy if noisy else _Certain)(asset, spot, maturity, levels)
    knock_out = walk.knock_out(payoff).clipped(*sorted((0.0, free.value)))
    if knocks_in:
        return free - knock_out + (rebate * walk.survivor() if rebate else ZERO)
    return knock_out + (rebate * walk.at_hit() if rebate else ZERO)


@dataclass(frozen=True)
class _DriftedBrownian:
    """A spot that starts strictly between the barriers."""

    asset: LognormalAsset
    spot: Jet
    maturity: float
    levels: Barriers


class _Certain(_DriftedBrownian):
    """Without noise the spot moves one way, so it hits a barrier only if it ends past it."""

    def knock_out(self, payoff: VanillaPayoff | CashPayoff) -> Jet:
        return ZERO if self._hits() else value_of(payoff, self.asset.law(self.spot, self.maturity))

    def survivor(self) -> Jet:
        return ZERO if self._hits() else Jet(math.exp(-self.asset.rate * self.maturity))

    def at_hit(self) -> Jet:
        if not self._hits():
            return ZERO
        level = self.levels.upper if self.asset.carry > 0 else self.levels.lower
        return exp(log_ratio(self.spot, level) * (self.asset.rate / self.asset.carry))

    def _hits(self) -> bool:
        return self.levels.touched(self.spot.value * math.exp(self.asset.carry * self.maturity))


class _Noisy(_DriftedBrownian):
    """The density of the paths that survive is a sum of normals, mirrored in the barriers."""

    def knock_out(self, payoff: VanillaPayoff | CashPayoff) -> Jet:
        """The price of a payoff that is paid if no barrier is touched."""
        if isinstance(payoff, CashPayoff):
            high = math.inf if payoff.upper is None else payoff.upper
            return payoff.amount * self._moment(0, payoff.lower or 0.0, high)
        sign, strike = sign_of(payoff.option), payoff.strike
        low, high = (strike, math.inf) if sign > 0 else (0.0, strike)
        return sign * (self._moment(1, low, high) - strike * self._moment(0, low, high))

    def survivor(self) -> Jet:
        """The price of 1, paid at maturity if no barrier is touched."""
        return self._moment(0, 0.0, math.inf)

    def at_hit(self) -> Jet:
        """The price of 1, paid when a barrier is first touched."""
        walk = replace(self, maturity=min(self.maturity, self._lifetime))
        total = ZERO
        for side, level in ((1, self.levels.upper), (-1, self.levels.lower)):
            if 0 < level < math.inf:
                rise = log_ratio(level, self.spot)
                for shift in walk._shifts:
                    way = 1 if shift >= 0 else -1
                    total += way * walk._passage(self._tilt * rise, way * (side * rise + shift))
        return total

    @property
    def _deviation(self) -> float:
        return self.asset.volatility * math.sqrt(self.maturity)

    @property
    def _tilt(self) -> float:
        """The drift of the log spot per unit of its variance."""
        return self.asset.carry / self.asset.volatility**2 - 0.5

    @property
    def _width(self) -> float:
        return log_ratio(self.levels.upper, max(self.levels.lower, 0.0)).value

    @property
    def _lifetime(self) -> float:
        """The time between two barriers after which the survivors are worth less than rounding."""
        decay = (math.pi * self.asset.volatility / self._width) ** 2 / 2 + min(self.asset.rate, 0)
        return 50 / decay if decay > 0 else math.inf

    @property
    def _shifts(self) -> list[float]:
        """How far two barriers repeat each image, as far out as the noise reaches."""
        if self._width == math.inf:
            return [0.0]
        count = 1 + math.ceil(5 * self._deviation / self._width)
        return [2 * n * self._width for n in range(-count, count + 1)]

    def _images(self) -> Iterator[tuple[int, Jet]]:
        """The sign of each source, and its distance from the spot in logs."""
        mirrors = [level for level in self.levels[:2] if 0 < level < math.inf]
        for shift in self._shifts:
            yield 1, Jet(shift)
            if mirrors:
                yield -1, 2 * log_ratio(mirrors[0], self.spot) + shift

    def _moment(self, power: int, low: float, high: float) -> Jet:
        """The price of S^power, paid if S ends from `low` to `high` and no barrier is touched."""
        low, high = max(low, self.levels.lower), min(high, self.levels.upper)
        if low >= high or self.maturity > self._lifetime:
            return ZERO
        deviation, tilt = self._deviation, self._tilt + power
        ends = [log_ratio(end, self.spot) - tilt * deviation**2 for end in (low, high)]
        total = ZERO
        for sign, source in self._images():
            limits = (standardise(end - source, deviation) for end in ends)
            total += sign * weighted_mass(tilt * source, *limits)
        if power:
            return self.spot * total * math.exp(-self.asset.market.income(self.maturity))
        return total * math.exp(-self.asset.rate * self.maturity)

    def _passage(self, log_weight: Jet, distance: Jet) -> Jet:
        """exp(log_weight) times the discounted chance that driftless noise covers `distance`.

        A negative rate can make the root imaginary; the two terms are then conjugate.
        """
        from scipy.special import log_ndtr

        deviation, gap = self._deviation, distance.value
        square = self._tilt**2 + 2 * self.asset.rate / self.asset.volatility**2
        root, reach = cmath.sqrt(square), gap / deviation
        near, far = (
            cmath.exp(log_weight.value - r * gap + complex(log_ndtr(r * deviation - reach)))
            for r in (root, -root)
        )
        value = (near + far).real
        exponent = log_weight.value - (reach**2 + square * deviation**2) / 2 - LOG_ROOT_TWO_PI
        flux = 2 * math.exp(exponent) / deviation
        slope, curvature = (
            (root * (far - near)).real - flux,
            square * value + flux * reach / deviation,
        )
        error = 8 * EPSILON * (1 + abs(root) * gap) * (abs(near) + abs(far))
        return exp(log_weight - log_weight.value) * distance.chain(value, slope, curvature, error)
