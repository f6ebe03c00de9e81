"""Which feature map a box gets."""

from collections.abc import Callable
from dataclasses import replace

from surrogate.box import Box
from surrogate.coordinates import american, barriers, baskets, european
from surrogate.coordinates.approximations import has_approximation
from surrogate.coordinates.bounds import bounds
from surrogate.coordinates.feature_map import FeatureMap, plain
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, if_positive, maximum

_ONE_ASSET: dict[str | None, Callable[[Terms], FeatureMap]] = {
    "vanilla": european.vanilla,
    "digital": european.digital,
    "corridor": european.corridor,
    "asian": european.asian,
    "barrier": barriers.barrier,
    "double_no_touch": barriers.double_no_touch,
}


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
    model, contract = terms.model, terms.contract
    if model.family == "multi_asset" and contract.family == "basket":
        return baskets.basket(terms) if len(model.spots) <= baskets.MOST_ASSETS else None
    if not has_approximation(model) or contract.family not in _ONE_ASSET:
        return None
    if _has_front(terms):
        return american.american(terms, log_boundary)
    if terms.box.held.get("exercise", "european") != "european":
        return american.with_exercise_dates(terms)
    return _ONE_ASSET[contract.family](terms)


def _has_front(terms: Terms) -> bool:
    vanilla = terms.contract.family == "vanilla" and terms.contract.american
    return (
        vanilla and has_approximation(terms.model) and not terms.model.cash_dividends(float("inf"))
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
