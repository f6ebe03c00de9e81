"""Which feature map a box gets, and the general one for a contract that has none of its own."""

import math
from collections.abc import Callable
from dataclasses import replace

from pricing_core import (
    Average,
    BasketPayoff,
    CashPayoff,
    FloatingStrikePayoff,
    RainbowPayoff,
    RedemptionPayoff,
    VanillaPayoff,
)
from pricing_core.support import is_vanilla
from surrogate.coordinates import american, averages, barriers, baskets, european, notes
from surrogate.coordinates.bounds import bounds
from surrogate.coordinates.distributions import distribution_of, has_distribution
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.feature_map import FeatureMap, of_inputs, plain
from surrogate.coordinates.functions import compress, log_ratio
from surrogate.coordinates.rolling import Rolling
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, if_positive, lift, maximum
from surrogate.studies import design
from surrogate.studies.box import Box

_MOST_BREAKS = 6
_JUST_ABOVE_ZERO = 1e-7


def price_features(
    box: Box, raw: bool = False, boundary: Expression | None = None, *, smooth: bool = False
) -> FeatureMap:
    """The best feature map known, or with `raw` the inputs as given. Both bound the price.

    Args:
        boundary: The log of a learned exercise boundary.
        smooth: Whether to leave exercise to the clamp, and have no seam at a boundary.
    """
    inputs = plain(box.inputs, "raw") if raw else of_inputs(box)
    if box.model is None:
        return inputs
    terms = Terms.of(box)
    lower, upper = bounds(terms)
    feature_map = inputs if raw else _financial(terms, boundary, smooth) or _general(terms)
    if not raw:
        feature_map = _at_zero_rates(terms, _near_expiry(terms, _with_dates(terms, feature_map)))
    return replace(feature_map, lower=lower, upper=upper)


def _with_dates(terms: Terms, feature_map: FeatureMap) -> FeatureMap:
    dates = rolling.coordinates if (rolling := Rolling.of(terms)) else {}
    return replace(feature_map, coordinates={**feature_map.coordinates, **dates})


def _at_zero_rates(terms: Terms, feature_map: FeatureMap) -> FeatureMap:
    """Take the derivatives in a rate and in a yield of 0 with that one a little above 0.

    Deep in the money, the two zeros are a corner between exercising and holding.
    """
    flows = terms.inputs("rate", "dividend_yield")
    vanishing = [name for name in flows if terms.box.ranges[name][0] == 0]
    if not terms.contract.exercisable_early or len(vanishing) < 2:
        return feature_map
    margins = {name: [[0.0, _JUST_ABOVE_ZERO]] for name in vanishing}
    return replace(feature_map, margins={**feature_map.margins, **margins})


def _near_expiry(terms: Terms, feature_map: FeatureMap) -> FeatureMap:
    """Coordinates move with the root of the maturity, so their gradient is infinite at 0.

    Where the baseline is the payoff at expiry, the process fades out over the last minutes, below
    the maturity of any label. Elsewhere theta is taken at the shortest maturity that is sampled.
    """
    shortest = design.vanishing(terms.box).get("maturity")
    if shortest is None or terms.box.ranges["maturity"][0] >= shortest:
        return feature_map
    if not feature_map.formula or terms.contract.underlying or terms.contract.dated_payments:
        return replace(feature_map, margins={**feature_map.margins, "maturity": [[0.0, shortest]]})
    square = terms["maturity"] ** 2
    return replace(feature_map, scale=feature_map.scale * square / (square + (shortest / 16) ** 2))


def small_box_features(box: Box) -> Callable[[Expression | None], list[FeatureMap]]:
    """The feature maps worth trying on a box so small that a fit is cheap, given any boundary.

    There an American's boundary may be everywhere in sight although dividends or a curve move it,
    and a premium for dividends may have kinks that the price lacks.
    """
    usual, terms = price_features(box), Terms.of(box)
    if not (usual.name in ("american", "early_exercise") and terms.contract.american):
        return lambda _: [usual]
    exact_boundary = {"step": 0.0} if len(terms.model.factors) == 1 else {}
    before, after = list[FeatureMap](), [usual] * (usual.name == "early_exercise")
    if after and terms.has_dividends and terms.sign > 0:
        before, after = after, [replace(usual, baseline=european.vanilla(terms).baseline)]

    def given(boundary: Expression | None) -> list[FeatureMap]:
        if boundary is None:
            return [*before, *after] or [usual]
        at_boundary = american.american(terms, boundary, **exact_boundary)
        return [*before, replace(at_boundary, lower=usual.lower, upper=usual.upper), *after]

    return given


def _financial(terms: Terms, boundary: Expression | None, smooth: bool) -> FeatureMap | None:
    contract, payoff, levels = terms.contract, terms.payoff, terms.contract.knock_levels
    if isinstance(contract.standard_payoff, RedemptionPayoff):
        return notes.autocallable(terms)
    if isinstance(payoff, BasketPayoff | RainbowPayoff):
        if not ((assets := Assets.of(terms)) and assets.are_few):
            return None
        lognormal = (
            baskets.basket(assets)
            if isinstance(payoff, BasketPayoff)
            else baskets.rainbow(assets, 1.0 if payoff.on == "best" else -1.0)
        )
        return lognormal and (_with_inputs(terms, lognormal) if assets.smiles else lognormal)
    if not (payoff and has_distribution(terms)):
        return None
    if contract.underlying:
        return european.compound(terms)
    if contract.observation:
        if levels or not isinstance(payoff, VanillaPayoff | FloatingStrikePayoff):
            return None
        averaged = isinstance(contract.observation, Average)
        return averages.asian(terms) if averaged else barriers.lookback(terms)
    if isinstance(payoff, CashPayoff) and not contract.exercisable_early:
        if not levels:
            return european.cash(terms)
        no_touch = levels.knock == "out" and terms["rebate"].equals(0)
        return barriers.double_no_touch(terms) if no_touch else None
    if not isinstance(payoff, VanillaPayoff):
        return None
    if levels:
        return barriers.barrier(terms)
    if _has_front(terms):
        return american.smooth_american(terms) if smooth else american.american(terms, boundary)
    if contract.exercisable_early:
        return american.with_exercise_dates(terms)
    return european.vanilla(terms)


def _with_inputs(terms: Terms, feature_map: FeatureMap) -> FeatureMap:
    """For coordinates that know of a surface only its volatility at the money."""
    coordinates = {**feature_map.coordinates, **of_inputs(terms.box).coordinates}
    return replace(feature_map, coordinates=coordinates)


def _general(terms: Terms) -> FeatureMap:
    """The inputs, and how far the spot is from each level that the contract declares.

    A kink that is sharp in the spot near expiry is smooth in standard deviations from it.
    """
    inputs, facts = of_inputs(terms.box), ("kinks", "discontinuities", "knock_levels")
    kinks, jumps, walls = (terms.undated(fact) or () for fact in facts)
    ends = [(level, True) for level in (*kinks, *jumps)] + [(wall, False) for wall in walls[:2]]
    ends = [(lift(x), last) for x, last in ends if isinstance(x, Expression) or 0 < x < math.inf]
    if not (ends and has_distribution(terms)):
        return inputs
    terminal, coordinates = distribution_of(terms), {}
    for number, (level, at_maturity) in enumerate(ends[:_MOST_BREAKS], 1):
        start = terminal.forward if at_maturity else terms["spot"]
        distance = log_ratio(start, level * terminal.discount if at_maturity else level)
        coordinates[f"to_break_{number}"] = compress(distance / terminal.total_vol)
    coordinates |= {"total_volatility": terminal.total_vol, **inputs.coordinates}
    return replace(inputs, name="general", coordinates=coordinates)


def _has_front(terms: Terms) -> bool:
    vanilla = terms.payoff and is_vanilla(terms.contract) and terms.contract.american
    steady = not (terms.has_dividends or terms.has_curves)
    return bool(vanilla) and steady and has_distribution(terms)


def boundary_features(box: Box, raw: bool = False) -> FeatureMap:
    """The feature map of the log of today's exercise boundary, which ignores the spot."""
    if box.model is not None and not raw and _has_front(terms := Terms.of(box)):
        return american.BoundaryFeatures(terms).feature_map()
    return plain(tuple(name for name in box.inputs if name != "spot"), "raw" if raw else "plain")


def where_exercised(box: Box, boundary: Expression) -> Expression:
    """The boundary, or NaN where exercise can never earn more than it gives up."""
    if box.model is None or not _has_front(terms := Terms.of(box)):
        return boundary
    earned, given_up = (terms[name] for name in american.BoundaryFeatures(terms).rates)
    return if_positive(if_positive(-earned, 0, maximum(earned, -given_up)), boundary, float("nan"))
