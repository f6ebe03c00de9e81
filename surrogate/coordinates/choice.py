"""Which feature map a box gets."""

from dataclasses import replace

from pricing_core import BasketPayoff, CashPayoff, VanillaPayoff
from pricing_core.support import is_vanilla
from surrogate.box import Box
from surrogate.coordinates import american, barriers, baskets, european
from surrogate.coordinates.bounds import bounds
from surrogate.coordinates.feature_map import FeatureMap, plain
from surrogate.coordinates.laws import has_approximation
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, if_positive, maximum


def price_features(
    box: Box, raw: bool = False, log_boundary: Expression | None = None
) -> FeatureMap:
    """The best feature map known, or with `raw` the inputs as given. Both bound the price."""
    inputs = plain(box.inputs, "raw" if raw else "plain")
    if box.model is None:
        return inputs
    terms = Terms.of(box)
    lower, upper = bounds(terms)
    feature_map = None if raw else _financial(terms, log_boundary)
    return replace(feature_map or inputs, lower=lower, upper=upper)


def _financial(terms: Terms, log_boundary: Expression | None) -> FeatureMap | None:
    contract, payoff = terms.contract, terms.payoff
    if isinstance(payoff, BasketPayoff) and baskets.are_lognormal(terms):
        return baskets.basket(terms) if len(payoff.weights) <= baskets.MOST_ASSETS else None
    if contract.underlying or not (payoff and has_approximation(terms)):
        return None
    if isinstance(payoff, CashPayoff) and not (contract.exercisable_early or contract.observation):
        if not contract.barriers:
            return european.cash(terms)
        no_touch = contract.barriers.knock == "out" and terms["rebate"].equals(0)
        return barriers.double_no_touch(terms) if no_touch else None
    if not isinstance(payoff, VanillaPayoff):
        return None
    if contract.barriers:
        return barriers.barrier(terms)
    if contract.observation:
        return european.asian(terms) if european.has_even_fixings(terms) else None
    if _has_front(terms):
        return american.american(terms, log_boundary)
    if contract.exercisable_early or terms.box.held.get("exercise") == "bermudan":
        return american.with_exercise_dates(terms)
    return european.vanilla(terms)


def _has_front(terms: Terms) -> bool:
    vanilla = terms.payoff and is_vanilla(terms.contract) and terms.contract.american
    return (
        bool(vanilla) and not (terms.has_dividends or terms.has_curves) and has_approximation(terms)
    )


def boundary_features(box: Box, raw: bool = False) -> FeatureMap:
    """For the log of today's exercise boundary, which does not depend on the spot."""
    if box.model is not None and not raw and _has_front(terms := Terms.of(box)):
        return american.BoundaryFeatures(terms).feature_map()
    return plain(tuple(name for name in box.inputs if name != "spot"), "raw" if raw else "plain")


def where_exercised(box: Box, boundary: Expression) -> Expression:
    """`boundary`, or NaN where exercise can never earn more than it gives up."""
    if box.model is None or not _has_front(terms := Terms.of(box)):
        return boundary
    earned, given_up = (terms[name] for name in american.BoundaryFeatures(terms).rates)
    return if_positive(if_positive(-earned, 0, maximum(earned, -given_up)), boundary, float("nan"))
