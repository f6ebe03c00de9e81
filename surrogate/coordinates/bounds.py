"""The static no-arbitrage bounds of a price: those that hold whatever the volatility."""

from collections.abc import Callable
from functools import reduce

from pricing_core import Model
from surrogate.coordinates.approximations import (
    Approximation,
    approximation_of,
    has_approximation,
    lognormal,
)
from surrogate.coordinates.baskets import Assets
from surrogate.coordinates.european import average_forward
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, lift, maximum, minimum, total

Bounds = tuple[Expression | None, Expression | None]


def bounds(terms: Terms) -> Bounds:
    """The lowest and the highest price, each None where none is known."""
    family = terms.contract.family
    if family is None:
        return None, None
    if family in ("basket", "rainbow"):
        return _several(terms) if terms.model.family == "multi_asset" else (lift(0), None)
    law = _carry_of(terms)
    if law and family in _ONE_ASSET:
        return _ONE_ASSET[family](terms, law)
    if terms.contract.american and "spot" in terms:
        return maximum(terms.sign * (terms["spot"] - terms["strike"]), 0), None
    return lift(0), None


def _carry_of(terms: Terms) -> Approximation | None:
    """A law whose forward and discount are exact, if the model states enough for one."""
    if has_approximation(terms.model):
        return approximation_of(terms)
    own = type(terms.model)
    usual = ("factors", "drift", "discount_rate", "cash_dividends")
    if all(getattr(own, member) is getattr(Model, member) for member in usual):
        return lognormal(terms, lift(0))
    return None


def _exchange(
    terms: Terms, later: tuple[Expression, Expression], now: tuple[Expression, Expression]
) -> Bounds:
    """For the right to swap two legs, given their values at maturity and their values today."""
    order = 1 if terms.sign > 0 else -1
    (gets, gives), (gets_now, gives_now) = later[::order], now[::order]
    lower = maximum(gets - gives, 0)
    if terms.contract.american:
        lower = maximum(lower, gets_now - gives_now)
    return lower, maximum(gets, gets_now) if terms.contract.exercisable_early else gets


def _constant_rates(terms: Terms) -> bool:
    return all(factor.kind != "rate" for factor in terms.model.factors)


def _vanilla(terms: Terms, law: Approximation) -> Bounds:
    spot, strike = terms["spot"], terms["strike"]
    lower, upper = _exchange(terms, (law.forward, strike * law.discount), (spot, strike))
    if terms.sign > 0 and terms.model.cash_dividends(float("inf")):
        # A dividend is not paid in full from a spot below it, so the forward may be a little more.
        upper = maximum(spot, lognormal(terms, lift(0)).forward)
    unknown = terms.contract.exercisable_early and not _constant_rates(terms)
    return lower, None if unknown else upper


def _bet(terms: Terms, law: Approximation) -> Bounds:
    return lift(0), terms["payout"] * law.discount


def _barrier(terms: Terms, law: Approximation) -> Bounds:
    upper = _vanilla(terms, law)[1]
    if upper is None or not _constant_rates(terms):
        return lift(0), None
    return lift(0), upper + terms["rebate"] * maximum(law.discount, 1)


def _asian(terms: Terms, law: Approximation) -> Bounds:
    if not _constant_rates(terms) or terms.model.cash_dividends(float("inf")):
        return lift(0), None
    legs = average_forward(terms, law), terms["strike"] * law.discount
    lower, upper = _exchange(terms, legs, legs)
    # The geometric average is the smaller, which can only help a put.
    return lift(0) if terms.box.held["average"] == "geometric" and terms.sign > 0 else lower, upper


def _several(terms: Terms) -> Bounds:
    assets = Assets(terms)
    highest = [maximum(f, s) for f, s in zip(assets.forwards, assets.spots, strict=True)]
    dates = ((assets.forwards, assets.discount), (assets.spots, lift(1)))
    if terms.contract.family == "basket":
        later, now = ((total(assets.leg(1, *at)), total(assets.leg(-1, *at))) for at in dates)
        lower, upper = _exchange(terms, later, now)
        if terms.contract.exercisable_early:
            upper = total(assets.leg(terms.sign, highest, maximum(assets.discount, 1)))
        return lower, upper
    pick = maximum if terms.box.held["on"] == "best" else minimum
    later, now = ((reduce(pick, values), terms["strike"] * cash) for values, cash in dates)
    lower, upper = _exchange(terms, later, now)
    if (pick is maximum) != (terms.sign > 0):  # the payoff is not convex, so no Jensen bound
        lower = maximum(terms.sign * (now[0] - now[1]), 0) if terms.contract.american else lift(0)
    return lower, total(highest) if terms.sign > 0 else upper


_ONE_ASSET: dict[str, Callable[[Terms, Approximation], Bounds]] = {
    "vanilla": _vanilla,
    "digital": _bet,
    "corridor": _bet,
    "double_no_touch": _bet,
    "barrier": _barrier,
    "asian": _asian,
}
