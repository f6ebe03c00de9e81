"""The feature map of an option on the highest or lowest spot.

Conze and Viswanathan 1991, "Path dependent options: the case of lookback options".
"""

from functools import reduce

from pricing_core import Extremum
from surrogate.coordinates.european import carry
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import black, compress, fade, log_ratio, saturate
from surrogate.coordinates.laws import approximation_of
from surrogate.coordinates.monitoring import Monitoring
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import exp, if_positive, lift, maximum, minimum, normal_cdf

_FAR = 30.0
_LEAST_GROWTH = 1e-7
"""The formula divides by the forward's growth, and so steps over 0."""


def lookback(terms: Terms) -> FeatureMap | None:
    """What the extremum so far has locked in, and an option on its being passed."""
    watched = declared(terms.contract, terms.box.ranges, "observation")
    if not isinstance(watched, Extremum):
        return None
    law, spot, side = approximation_of(terms), terms["spot"], 1.0 if watched.highest else -1.0
    if side != terms.sign * (1 if "strike" in terms else -1):
        return None
    dates, levels = Monitoring.of(terms, law), [terms["strike"]] if "strike" in terms else []
    levels += [spot] * (not dates and watched.so_far is None)
    levels += [] if watched.so_far is None else [lift(watched.so_far)]
    level = reduce(maximum if watched.highest else minimum, levels or [spot * exp(-side * _FAR)])
    coordinates, shrinkage = {}, lift(1)
    if dates:
        coordinates = {"first_date": dates.nearness(level, side), **dates.timing}
        level, shrinkage = dates.effective(level, side), exp(-side * dates.shift)
    paid = terms["strike"] * law.discount if "strike" in terms else law.forward
    locked = side * (shrinkage * level * law.discount - paid)

    deviation = law.smile(level * law.discount)
    growth = log_ratio(law.forward, spot * law.discount)
    growth += if_positive(growth**2 - _LEAST_GROWTH**2, 0, 2 * _LEAST_GROWTH)
    away, power = log_ratio(level, spot), 2 * growth / deviation**2
    d = (growth - away) / deviation + deviation / 2
    reflected = exp(minimum(power * away, 100)) * normal_cdf(side * (d - power * deviation))
    on_the_way = side * spot * (exp(growth) * normal_cdf(side * d) - reflected) / power
    passing = black(side, law.forward, level * law.discount, deviation) + law.discount * on_the_way
    distance = side * away / law.deviation
    return FeatureMap(
        name="lookback",
        coordinates={"to_extremum": compress(distance)}
        | coordinates
        | law.shape
        | carry(terms, law),
        formula="Conze and Viswanathan's, at an effective variance",
        baseline=locked + shrinkage * passing,
        scale=law.departure * spot * saturate(law.deviation, 2) * fade(saturate(distance, 100)),
    )
