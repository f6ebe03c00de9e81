"""Feature maps of contracts with barriers, by the method of images."""

from dataclasses import dataclass
from functools import cached_property

from surrogate.coordinates.european import carry, vanilla
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import compress, log_ratio, saturate
from surrogate.coordinates.laws import Approximation, approximation_of
from surrogate.coordinates.monitoring import Monitoring
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    exp,
    if_positive,
    lift,
    maximum,
    minimum,
    normal_cdf,
    total,
)

_FAR = 200.0
_SIDES = {"lower": -1.0, "upper": 1.0}
_REFLECTIONS = range(-2, 3)


@dataclass(frozen=True)
class _Channel:
    """A lognormal spot between its barriers. Levels are logs, measured from today's spot."""

    terms: Terms
    law: Approximation

    @cached_property
    def walls(self) -> dict[str, Expression]:
        levels = self._levels
        if watched := self.monitoring:
            levels = {side: watched.effective(levels[side], _SIDES[side]) for side in levels}
        return {side: log_ratio(level, self.terms["spot"]) for side, level in levels.items()}

    @cached_property
    def monitoring(self) -> Monitoring | None:
        return Monitoring.of(self.terms, self.law)

    @property
    def _levels(self) -> dict[str, Expression]:
        return {side: self.terms[side] for side in _SIDES if side in self.terms}

    @property
    def lower(self) -> Expression:
        return self.walls.get("lower", lift(-_FAR))

    @property
    def upper(self) -> Expression:
        return self.walls.get("upper", lift(_FAR))

    @cached_property
    def deviation(self) -> Expression:
        # Past this next to no path survives, and the few images that are summed would not show it.
        return minimum(self.law.deviation, 1.5 * (self.upper - self.lower))

    @cached_property
    def images(self) -> list[tuple[float, Expression]]:
        """The sign and the start of each free path in the sum that vanishes at the barriers."""
        wall = next(iter(self.walls.values()))
        shifts = _REFLECTIONS if len(self.walls) == 2 else (0,)
        starts = [2 * n * (self.upper - self.lower) for n in shifts]
        return [(1.0, start) for start in starts] + [(-1.0, 2 * wall + start) for start in starts]

    def claim(self, power: int, low: Expression, high: Expression) -> Expression:
        """Today's value of (last spot)**power, paid if untouched and it ends in (low, high)."""
        law, deviation = self.law, self.deviation
        drift = log_ratio(law.forward, self.terms["spot"] * law.discount) - deviation**2 / 2

        def from_image(start: Expression) -> Expression:
            centre = start + drift + power * deviation**2
            # Each chance is taken from the nearer tail, as a huge weight may multiply it.
            side = if_positive(2 * centre - low - high, 1, -1) / deviation
            chance = normal_cdf(side * (high - centre)) - normal_cdf(side * (low - centre))
            weight = exp(minimum((drift / deviation**2 + power) * start, 100))
            return weight * chance * side * deviation

        prize = law.forward if power else law.discount
        return prize * total(sign * from_image(start) for sign, start in self.images)

    @property
    def formula(self) -> str:
        shifted = ", with the barriers shifted for their dates" if self.monitoring else ""
        return f"Black-Scholes by images, at an effective variance{shifted}"

    def if_alive(self, then: Expression, otherwise: Expression | float) -> Expression:
        return if_positive(minimum(-self.lower, self.upper), then, otherwise)

    @cached_property
    def distances(self) -> dict[str, Expression]:
        """To each barrier in deviations; 0 once it is passed."""
        return {
            f"to_{side}": maximum(wall if side == "upper" else -wall, 0) / self.law.deviation
            for side, wall in self.walls.items()
        }

    @property
    def coordinates(self) -> dict[str, Expression]:
        distances = {name: compress(distance) for name, distance in self.distances.items()}
        if watched := self.monitoring:
            levels = self._levels.items()
            distances |= {
                f"first_{side}": watched.nearness(at, _SIDES[side]) for side, at in levels
            }
            distances |= watched.timing
        return distances | self.law.shape | carry(self.terms, self.law)

    @property
    def clearance(self) -> Expression:
        """0 at a barrier and past it, and near 1 far from both."""
        product = lift(1.0)
        for distance in self.distances.values():
            product *= saturate(distance, 1)
        return product


def double_no_touch(terms: Terms) -> FeatureMap:
    law = approximation_of(terms)
    channel = _Channel(terms, law)
    return FeatureMap(
        name="barrier",
        coordinates=channel.coordinates,
        formula=channel.formula,
        baseline=channel.if_alive(
            terms["payout"] * channel.claim(0, channel.lower, channel.upper), 0
        ),
        scale=terms["payout"] * law.discount * channel.clearance,
    )


def barrier(terms: Terms) -> FeatureMap:
    law, free, sign = approximation_of(terms), vanilla(terms), terms.sign
    channel, strike, rebate = _Channel(terms, law), terms["strike"], terms["rebate"]
    money = minimum(maximum(log_ratio(strike, terms["spot"]), channel.lower), channel.upper)
    paying = (money, channel.upper) if sign > 0 else (channel.lower, money)
    untouched = sign * (channel.claim(1, *paying) - strike * channel.claim(0, *paying))
    survival = channel.claim(0, channel.lower, channel.upper)

    coordinates = {**free.coordinates, **channel.coordinates}
    if not rebate.equals(0):
        share = rebate / (rebate + strike + 1e-30)
        coordinates |= {"rebate": share, "interest": terms["rate"] * terms["maturity"]}
    scale = ((strike + terms["spot"]) / 2 * law.deviation + rebate) * channel.clearance
    if (levels := terms.contract.knock_levels) and levels.knock == "out":
        baseline = channel.if_alive(untouched + rebate * (1 - survival / law.discount), rebate)
    else:
        baseline = free.baseline + channel.if_alive(rebate * survival - untouched, 0)
        scale += free.scale
    return FeatureMap(
        name="barrier",
        coordinates=coordinates,
        formula=channel.formula,
        baseline=baseline,
        scale=scale,
    )
