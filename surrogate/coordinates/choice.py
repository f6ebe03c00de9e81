"""Which chart a box gets."""

from collections.abc import Callable
from dataclasses import replace

from surrogate.box import Box
from surrogate.coordinates import american, barriers, baskets, european
from surrogate.coordinates.approximations import has_law
from surrogate.coordinates.bounds import bounds
from surrogate.coordinates.feature_map import Chart, plain
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, if_positive, maximum

_ONE_ASSET: dict[str | None, Callable[[Terms], Chart]] = {
    "vanilla": european.vanilla,
    "digital": european.digital,
    "corridor": european.corridor,
    "asian": european.asian,
    "barrier": barriers.barrier,
    "double_no_touch": barriers.double_no_touch,
}


def price_chart(box: Box, raw: bool = False, log_boundary: Expression | None = None) -> Chart:
    """The best chart known, or with `raw` the inputs as given. Either way prices are bounded."""
    inputs = plain(box.inputs, "raw" if raw else "plain")
    if box.model is None:
        return inputs
    terms = Terms.of(box)
    lower, upper = bounds(terms)
    chart = None if raw else _financial(terms, log_boundary)
    return replace(chart or inputs, lower=lower, upper=upper)


def _financial(terms: Terms, log_boundary: Expression | None) -> Chart | None:
    model, contract = terms.model, terms.contract
    if model.family == "multi_asset" and contract.family == "basket":
        return baskets.basket(terms) if len(model.spots) <= baskets.MOST_ASSETS else None
    if not has_law(model) or contract.family not in _ONE_ASSET:
        return None
    if _has_front(terms):
        return american.american(terms, log_boundary)
    if terms.box.held.get("exercise", "european") != "european":
        return american.with_exercise_dates(terms)
    return _ONE_ASSET[contract.family](terms)


def _has_front(terms: Terms) -> bool:
    vanilla = terms.contract.family == "vanilla" and terms.contract.american
    return vanilla and has_law(terms.model) and not terms.model.cash_dividends(float("inf"))


def boundary_chart(box: Box, raw: bool = False) -> Chart:
    """The chart of the log of today's exercise boundary, which does not depend on the spot."""
    if box.model is not None and not raw and _has_front(terms := Terms.of(box)):
        return american.Front(terms).chart()
    return plain(tuple(name for name in box.inputs if name != "spot"), "raw" if raw else "plain")


def where_exercised(box: Box, boundary: Expression) -> Expression:
    """`boundary`, or NaN where exercise can never earn more than it gives up."""
    if box.model is None or not _has_front(terms := Terms.of(box)):
        return boundary
    earned, given_up = (terms[name] for name in american.Front(terms).rates)
    return if_positive(if_positive(-earned, 0, maximum(earned, -given_up)), boundary, float("nan"))
