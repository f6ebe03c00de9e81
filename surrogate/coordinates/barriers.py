"""Feature maps of contracts that watch the spot's extremes: barriers and lookbacks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from pricing_core import Extremum
from surrogate.coordinates.distributions import Distribution, distribution_of
from surrogate.coordinates.european import carry, vanilla
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import TINY, black, compress, fade, log_ratio, saturate
from surrogate.coordinates.rolling import Rolling
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    exp,
    if_positive,
    lift,
    maximum,
    minimum,
    normal_cdf,
    sqrt,
    total,
)

_OVERSHOOT = 0.5826
"""-zeta(1/2) / sqrt(2 pi)."""
_FAR, _NO_EXTREMUM = 200.0, 30.0
_SIDES = {"lower": -1.0, "upper": 1.0}
_REFLECTIONS = range(-2, 3)
_LEAST_GROWTH = 1e-7
"""The lookback's formula divides by the forward's growth, and so steps over 0."""


@dataclass(frozen=True)
class Monitoring:
    """A level that is watched on dates, as one that is watched continuously but lies further off.

    Far from it, the shift is 0.5826 standard deviations of the step between dates: Broadie,
    Glasserman and Kou 1997, "A continuity correction for discrete barrier options". Nearer, the
    spot has until the first date to come back, so the distance is the mean of the shifted one over
    the paths that do. Distances are in log spot; a `side` is 1 for a level above, and -1 below.

    Attributes:
        first: The total volatility by the first date.
        shift: How far a distant level is moved.
        timing: What the dates add to the coordinates, if they do not scale with the maturity.
    """

    spot: Expression
    first: Expression
    shift: Expression
    timing: dict[str, Expression]

    @classmethod
    def of(cls, terms: Terms, terminal: Distribution) -> "Monitoring | None":
        contract = terms.contract
        if not contract.dates_watched:
            return None
        if rolling := Rolling.of(terms):
            return cls.rolling(terms["spot"], terminal.total_vol, terms["maturity"], rolling)
        dates = terms.of_contract("dates_watched") or contract.dates_watched
        first, last = (lift(date) / (terms["maturity"] + TINY) for date in (dates[0], dates[-1]))
        step = (last - first) / (len(dates) - 1) if len(dates) > 1 else first
        timing = {} if contract.verified and terms.dates_scale("dates_watched") else terms.inputs()
        total_vols = (terminal.total_vol * sqrt(share + TINY) for share in (first, step))
        return cls(terms["spot"], next(total_vols), _OVERSHOOT * next(total_vols), timing)

    @classmethod
    def rolling(
        cls, spot: Expression, total_vol: Expression, maturity: Expression, dates: Rolling
    ) -> "Monitoring":
        shares = (time / (maturity + TINY) for time in (dates.first, dates.period))
        first, step = (total_vol * sqrt(minimum(share, 1) + TINY) for share in shares)
        return cls(spot, first, _OVERSHOOT * step, {})

    def effective(self, level: Expression, side: float) -> Expression:
        distance = side * log_ratio(level, self.spot)
        ahead = saturate(distance / self.first, 1e3)
        tail = self.first * exp(-(ahead**2) / 2) / math.sqrt(2 * math.pi)
        mean = (distance + self.shift) * normal_cdf(ahead) + tail
        return self.spot * exp(side * maximum(mean, self.first * 1e-9))

    def nearness(self, level: Expression, side: float) -> Expression:
        """A coordinate for the first date."""
        return compress(saturate(side * log_ratio(level, self.spot) / self.first, 4))


@dataclass(frozen=True)
class _Channel:
    """A lognormal spot between barriers, by the method of images. Levels are ln(level / spot)."""

    terms: Terms
    terminal: Distribution

    @classmethod
    def of(cls, terms: Terms, terminal: Distribution) -> "_Channel":
        """Under a surface, the lognormal has the implied volatility halfway to the barriers."""
        if terminal.slope:
            levels = [terms[side] * terminal.discount for side in _SIDES if side in terms]
            vol = total(terminal.smile(sqrt(x * terminal.forward)) for x in levels) / len(levels)
            terminal = replace(terminal, total_vol=vol, smile=lambda _: vol, slope=None)
        return cls(terms, terminal)

    @cached_property
    def walls(self) -> dict[str, Expression]:
        levels = self._levels
        if watched := self.monitoring:
            levels = {side: watched.effective(levels[side], _SIDES[side]) for side in levels}
        return {side: log_ratio(level, self.terms["spot"]) for side, level in levels.items()}

    @cached_property
    def monitoring(self) -> Monitoring | None:
        return Monitoring.of(self.terms, self.terminal)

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
    def total_vol(self) -> Expression:
        # Past this next to no path survives, and the few images that are summed would not show it.
        return minimum(self.terminal.total_vol, 1.5 * (self.upper - self.lower))

    @cached_property
    def images(self) -> list[tuple[float, Expression]]:
        """The sign and the start of each free path in the sum that vanishes at the barriers."""
        wall = next(iter(self.walls.values()))
        shifts = _REFLECTIONS if len(self.walls) == 2 else (0,)
        starts = [2 * n * (self.upper - self.lower) for n in shifts]
        return [(1.0, start) for start in starts] + [(-1.0, 2 * wall + start) for start in starts]

    def claim(self, power: int, low: Expression, high: Expression) -> Expression:
        """Today's value of (last spot)**power, paid if untouched and it ends in (low, high)."""
        terminal, total_vol = self.terminal, self.total_vol
        drift = terminal.growth(self.terms["spot"]) - total_vol**2 / 2

        def from_image(start: Expression) -> Expression:
            centre = start + drift + power * total_vol**2
            # Each chance is taken from the nearer tail, as a huge weight may multiply it.
            side = if_positive(2 * centre - low - high, 1, -1) / total_vol
            chance = normal_cdf(side * (high - centre)) - normal_cdf(side * (low - centre))
            weight = exp(minimum((drift / total_vol**2 + power) * start, 100))
            return weight * chance * side * total_vol

        prize = terminal.forward if power else terminal.discount
        return prize * total(sign * from_image(start) for sign, start in self.images)

    @property
    def formula(self) -> str:
        shifted = ", with the barriers shifted for their dates" if self.monitoring else ""
        return f"Black-Scholes by images, at an effective variance{shifted}"

    def if_alive(self, then: Expression, otherwise: Expression | float) -> Expression:
        return if_positive(minimum(-self.lower, self.upper), then, otherwise)

    @cached_property
    def distances(self) -> dict[str, Expression]:
        """The distance to each barrier in standard deviations; 0 once it is passed."""
        return {
            f"to_{side}": maximum(wall if side == "upper" else -wall, 0) / self.terminal.total_vol
            for side, wall in self.walls.items()
        }

    @property
    def coordinates(self) -> dict[str, Expression]:
        distances = {name: compress(distance) for name, distance in self.distances.items()}
        if watched := self.monitoring:
            for side, level in self._levels.items():
                distances[f"first_{side}"] = watched.nearness(level, _SIDES[side])
            distances |= watched.timing
        return distances | self.terminal.shape | carry(self.terms, self.terminal)

    @property
    def clearance(self) -> Expression:
        """A weight that is 0 at a barrier and past it, and near 1 far from both."""
        return math.prod((saturate(far, 1) for far in self.distances.values()), start=lift(1))


def double_no_touch(terms: Terms) -> FeatureMap:
    terminal, payout = distribution_of(terms), terms["payout"]
    channel = _Channel.of(terms, terminal)
    return FeatureMap(
        name="barrier",
        coordinates=channel.coordinates,
        formula=channel.formula,
        baseline=channel.if_alive(payout * channel.claim(0, channel.lower, channel.upper), 0),
        scale=payout * terminal.discount * channel.clearance,
    )


def barrier(terms: Terms) -> FeatureMap:
    terminal, free, sign = distribution_of(terms), vanilla(terms), terms.sign
    channel, strike, rebate = _Channel.of(terms, terminal), terms["strike"], terms["rebate"]
    money = minimum(maximum(log_ratio(strike, terms["spot"]), channel.lower), channel.upper)
    paying = (money, channel.upper) if sign > 0 else (channel.lower, money)
    untouched = sign * (channel.claim(1, *paying) - strike * channel.claim(0, *paying))
    survival = channel.claim(0, channel.lower, channel.upper)

    coordinates = {**free.coordinates, **channel.coordinates}
    if not rebate.equals(0):
        share = rebate / (rebate + strike + 1e-30)
        coordinates |= {"rebate": share, "rT": terms.rT}
    size = (strike + terms["spot"]) / 2 * terminal.total_vol
    if terminal.slope:
        # The surface prices the paths that end between the barriers. Only the share of them that
        # never touch is the lognormal's.
        wall = channel.walls.get("upper" if sign > 0 else "lower")
        inside, flat = (_between(terms, d, money, wall) for d in (terminal, channel.terminal))
        slight = 1e-6 * strike + TINY
        untouched = inside * (untouched + slight * survival) / (flat + slight)
        nearness = total(fade(saturate(far, 30)) for far in channel.distances.values())
        size = (inside + size * nearness / 50) * nearness
        coordinates |= _by_the_surface(terms, terminal)
    scale = (size + rebate) * channel.clearance
    if (levels := terms.contract.knock_levels) and levels.knock == "out":
        scale += free.scale * channel.clearance if terminal.slope and not terminal.exact else 0
        baseline = channel.if_alive(untouched + rebate * (1 - survival / terminal.discount), rebate)
    else:
        baseline = free.baseline + channel.if_alive(rebate * survival - untouched, 0)
        scale += 0 if terminal.slope and terminal.exact else free.scale
    return FeatureMap(
        name="barrier",
        coordinates=coordinates,
        formula=channel.formula,
        baseline=baseline,
        scale=scale,
    )


def _between(
    terms: Terms, terminal: Distribution, money: Expression, wall: Expression | None
) -> Expression:
    """Today's value of the payoff where the spot ends from `money` to `wall`, in log spot."""
    sign, strike = terms.sign, terms["strike"] * terminal.discount

    def beyond(move: Expression) -> Expression:
        level = terms["spot"] * exp(move) * terminal.discount
        chance = terminal.chance_above(level) - (sign < 0)
        return (
            black(sign, terminal.forward, level, terminal.smile(level)) + (level - strike) * chance
        )

    return beyond(money) - (0 if wall is None else beyond(wall))


def _by_the_surface(terms: Terms, terminal: Distribution) -> dict[str, Expression]:
    """The surface's own digital and volatility at each barrier, and its digital at the strike."""
    strike = terms["strike"] * terminal.discount
    coordinates = {"chance_strike": terminal.chance_above(strike)}
    for side in filter(terms.__contains__, _SIDES):
        level = terms[side] * terminal.discount
        coordinates[f"chance_{side}"] = terminal.chance_above(level)
        coordinates[f"smile_{side}"] = log_ratio(terminal.smile(level), terminal.total_vol)
        coordinates[f"strike_to_{side}"] = compress(log_ratio(strike, level) / terminal.total_vol)
    return coordinates


def lookback(terms: Terms) -> FeatureMap | None:
    """What the extremum so far has locked in, and an option on its being passed.

    Conze and Viswanathan 1991, "Path dependent options: the case of lookback options".
    """
    watched = terms.of_contract("observation")
    if not isinstance(watched, Extremum):
        return None
    terminal, spot, side = distribution_of(terms), terms["spot"], 1.0 if watched.highest else -1.0
    if side != terms.sign * (1 if "strike" in terms else -1):
        return None
    dates, levels = Monitoring.of(terms, terminal), [terms["strike"]] if "strike" in terms else []
    levels += [spot] * (not dates and watched.so_far is None)
    levels += [] if watched.so_far is None else [lift(watched.so_far)]
    further = maximum if watched.highest else minimum
    level = reduce(further, levels or [spot * exp(-side * _NO_EXTREMUM)])
    coordinates, shrinkage = {}, lift(1)
    if dates:
        coordinates = {"first_date": dates.nearness(level, side), **dates.timing}
        level, shrinkage = dates.effective(level, side), exp(-side * dates.shift)
    paid = terms["strike"] * terminal.discount if "strike" in terms else terminal.forward
    locked = side * (shrinkage * level * terminal.discount - paid)

    total_vol = terminal.smile(level * terminal.discount)
    growth = terminal.growth(spot)
    growth += if_positive(growth**2 - _LEAST_GROWTH**2, 0, 2 * _LEAST_GROWTH)
    away, power = log_ratio(level, spot), 2 * growth / total_vol**2
    d = (growth - away) / total_vol + total_vol / 2
    reflected = exp(minimum(power * away, 100)) * normal_cdf(side * (d - power * total_vol))
    on_the_way = side * spot * (exp(growth) * normal_cdf(side * d) - reflected) / power
    passing = black(side, terminal.forward, level * terminal.discount, total_vol)
    passing += terminal.discount * on_the_way
    distance = side * away / terminal.total_vol
    coordinates |= terminal.shape | carry(terms, terminal)
    return FeatureMap(
        name="lookback",
        coordinates={"to_extremum": compress(distance), **coordinates},
        formula="Conze and Viswanathan's, at an effective variance",
        baseline=locked + shrinkage * passing,
        scale=terminal.departure
        * spot
        * saturate(terminal.total_vol, 2)
        * fade(saturate(distance, 100)),
    )
