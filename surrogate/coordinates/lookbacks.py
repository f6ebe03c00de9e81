"""The feature map of an option on the highest or lowest spot.

Conze and Viswanathan 1991, "Path dependent options: the case of lookback options".
"""

from pricing_core import Extremum
from surrogate.coordinates.european import carry
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import black, compress, fade, log_ratio, saturate
from surrogate.coordinates.laws import approximation_of
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import exp, if_positive, lift, maximum, minimum, normal_cdf

_LEAST_GROWTH = 1e-7
"""The formula divides by the forward's growth, and so steps over 0."""


def lookback(terms: Terms) -> FeatureMap | None:
    """What the extremum so far has locked in, and an option on its being passed."""
    watched = declared(terms.contract, terms.box.ranges, "observation")
    if not isinstance(watched, Extremum):
        return None
    law, spot, side = approximation_of(terms), terms["spot"], 1.0 if watched.highest else -1.0
    level = spot if watched.so_far is None else lift(watched.so_far)
    if side != terms.sign * (1 if "strike" in terms else -1):
        return None
    if "strike" in terms:
        level = (maximum if watched.highest else minimum)(level, terms["strike"])
        locked = side * (level - terms["strike"]) * law.discount
    else:
        locked = side * (level * law.discount - law.forward)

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
        coordinates={"to_extremum": compress(distance)} | law.shape | carry(terms, law),
        formula="Conze and Viswanathan's, at an effective variance",
        baseline=locked + passing,
        scale=law.departure * spot * saturate(law.deviation, 2) * fade(saturate(distance, 100)),
    )
