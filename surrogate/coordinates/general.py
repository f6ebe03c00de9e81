"""The feature map of any contract: its inputs, and how far the spot is from each of its breaks."""

import math
from dataclasses import replace

from surrogate.coordinates.feature_map import FeatureMap, plain
from surrogate.coordinates.functions import compress, log_ratio
from surrogate.coordinates.laws import approximation_of, has_approximation
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, lift, log, sqrt, variable
from surrogate.studies.box import Box

_MOST_BREAKS = 6


def of_inputs(box: Box) -> FeatureMap:
    """Each on its own scale. A price moves like the square root of its maturity."""
    coordinates = dict(plain(box.inputs).coordinates)
    if box.model and "maturity" in box.ranges:
        coordinates["maturity"] = sqrt(variable("maturity") + box.ranges["maturity"][1] * 1e-6)
    coordinates |= {name: log(variable(name)) for name in box.logarithmic}
    return FeatureMap(name="plain", coordinates=coordinates)


def general(terms: Terms) -> FeatureMap:
    """A kink that is sharp in the spot near expiry is smooth in standard deviations from it."""
    inputs = of_inputs(terms.box)
    if not has_approximation(terms) or not (levels := _breaks(terms)):
        return inputs
    law, coordinates = approximation_of(terms), {}
    for number, (level, at_maturity) in enumerate(levels[:_MOST_BREAKS], 1):
        start, end = (law.forward, level * law.discount) if at_maturity else (terms["spot"], level)
        coordinates[f"to_break_{number}"] = compress(log_ratio(start, end) / law.deviation)
    coordinates |= {"deviation": law.deviation, **inputs.coordinates}
    return replace(inputs, name="general", coordinates=coordinates)


def _breaks(terms: Terms) -> list[tuple[Expression, bool]]:
    """Each level that the contract declares, and whether it counts at maturity alone."""
    contract, ranges = terms.contract, terms.box.ranges
    facts = ("kinks", "discontinuities", "knock_levels")
    kinks, jumps, barriers = (declared(contract, ranges, fact) or () for fact in facts)
    levels = [(level, True) for level in (*kinks, *jumps)] + [(end, False) for end in barriers[:2]]
    return [
        (lift(x), final) for x, final in levels if isinstance(x, Expression) or 0 < x < math.inf
    ]
