"""The static no-arbitrage bounds of a price: those that hold whatever the volatility.

Merton 1973, "Theory of rational option pricing".
"""

from functools import reduce

from pricing_core import BasketPayoff, CashPayoff, RainbowPayoff, VanillaPayoff
from surrogate.coordinates.averages import Fixings
from surrogate.coordinates.baskets import leg
from surrogate.coordinates.distributions import (
    Distribution,
    distribution_of,
    has_distribution,
    lognormal,
)
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, lift, maximum, minimum, total

Bounds = tuple[Expression | None, Expression | None]


def bounds(terms: Terms) -> Bounds:
    """The lowest and the highest price, each None where none is known."""
    contract, payoff = terms.contract, terms.payoff
    floor = lift(0) if contract.never_negative else None
    if isinstance(payoff, BasketPayoff | RainbowPayoff):
        if not (assets := Assets.of(terms)):
            return floor, None
        lower, upper = _several(assets)
        return lower, None if contract.exercisable_early and terms.has_curves else upper
    terminal = _carry_of(terms) if payoff and not contract.underlying else None
    if terminal and floor and isinstance(payoff, CashPayoff) and not contract.exercisable_early:
        rebate = _rebate(terms, terminal)
        known = rebate.equals(0) or _constant_rates(terms)
        return floor, terms["payout"] * terminal.discount + rebate if known else None
    if terminal and isinstance(payoff, VanillaPayoff):
        if contract.knock_levels:
            return _barrier(terms, terminal) if floor else (None, None)
        if contract.observation:
            fixings = Fixings.of(terms)
            return _asian(fixings, terminal) if fixings and fixings.count else (floor, None)
        return _vanilla(terms, terminal)
    if isinstance(payoff, VanillaPayoff) and contract.american and "spot" in terms:
        return maximum(terms.sign * (terms["spot"] - terms["strike"]), 0), None
    return floor, None


def _carry_of(terms: Terms) -> Distribution | None:
    """A distribution whose forward and discount are exact, if the model states enough for one."""
    if terms.has_dividends and terms.has_short_rate:
        return None
    if has_distribution(terms) and (terminal := distribution_of(terms)).sure_of_forward:
        return terminal
    usual = terms.inherits("factors", "drift", "discount_rate", "cash_dividends")
    return lognormal(terms, lift(0)) if usual and not terms.has_dividends else None


def _exchange(
    terms: Terms, later: tuple[Expression, Expression], now: tuple[Expression, Expression]
) -> Bounds:
    """The bounds of the right to swap two legs, given their values at maturity and today."""
    order = 1 if terms.sign > 0 else -1
    (gets, gives), (gets_now, gives_now) = later[::order], now[::order]
    lower = maximum(gets - gives, 0)
    if terms.contract.american:
        lower = maximum(lower, gets_now - gives_now)
    return lower, maximum(gets, gets_now) if terms.contract.exercisable_early else gets


def _constant_rates(terms: Terms) -> bool:
    return not (terms.has_short_rate or terms.has_curves)


def _vanilla(terms: Terms, terminal: Distribution) -> Bounds:
    spot, strike = terms["spot"], terms["strike"]
    lower, upper = _exchange(terms, (terminal.forward, strike * terminal.discount), (spot, strike))
    if terms.sign > 0 and terms.has_dividends:
        # A dividend is not paid in full from a spot below it, so the forward may be a little more.
        upper = maximum(spot, lognormal(terms, lift(0)).forward)
    unknown = terms.contract.exercisable_early and not _constant_rates(terms)
    return lower, None if unknown else upper


def _rebate(terms: Terms, terminal: Distribution) -> Expression:
    """The most that the rebate can be worth, at constant rates."""
    return terms["rebate"] * maximum(terminal.discount, 1) if "rebate" in terms else lift(0)


def _barrier(terms: Terms, terminal: Distribution) -> Bounds:
    upper = _vanilla(terms, terminal)[1]
    if upper is None or not _constant_rates(terms):
        return lift(0), None
    return lift(0), upper + _rebate(terms, terminal)


def _asian(fixings: Fixings, terminal: Distribution) -> Bounds:
    terms = fixings.terms
    if not _constant_rates(terms) or terms.has_dividends:
        return lift(0), None
    average = fixings.made(terminal) + fixings.rest * fixings.forward(terminal)
    legs = average, terms["strike"] * terminal.discount
    lower, upper = _exchange(terms, legs, legs)
    # The geometric average is the smaller, which can only help a put.
    return lift(0) if fixings.geometric and terms.sign > 0 else lower, upper


def _several(assets: Assets) -> Bounds:
    terms = assets.terms
    highest = [maximum(f, s) for f, s in zip(assets.forwards, assets.spots, strict=True)]
    dates = ((assets.forwards, assets.discount), (assets.spots, lift(1)))
    if isinstance(terms.payoff, BasketPayoff):
        later, now = ((total(leg(terms, 1, *at)), total(leg(terms, -1, *at))) for at in dates)
        lower, upper = _exchange(terms, later, now)
        if terms.contract.exercisable_early:
            upper = total(leg(terms, terms.sign, highest, maximum(assets.discount, 1)))
        return lower, upper
    pick = maximum if getattr(terms.payoff, "on", None) == "best" else minimum
    later, now = ((reduce(pick, values), terms["strike"] * cash) for values, cash in dates)
    lower, upper = _exchange(terms, later, now)
    if (pick is maximum) != (terms.sign > 0):  # the payoff is not convex, so no Jensen bound
        lower = maximum(terms.sign * (now[0] - now[1]), 0) if terms.contract.american else lift(0)
    return lower, total(highest) if terms.sign > 0 else upper
