"""A model's spot at maturity, put together from the parts that the model declares."""

from dataclasses import replace

from pricing_core.dates import ROUNDING
from surrogate.coordinates.laws.approximation import Approximation, lognormal
from surrogate.coordinates.laws.cumulants import from_cumulants
from surrogate.coordinates.laws.diffusions import of_diffusion
from surrogate.coordinates.laws.jumps import with_jumps
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, if_positive, lift, maximum, total

__all__ = ["Approximation", "approximation_of", "has_approximation", "lognormal"]


def has_approximation(terms: Terms) -> bool:
    model = terms.model
    one_spot = "spot" in terms and model.spots == (model.spot,)
    return one_spot and _before_dividends(terms) is not None


def approximation_of(terms: Terms) -> Approximation:
    law = _before_dividends(terms)
    assert law is not None
    if terms.has_curves:
        law = replace(law, timing=law.timing | terms.inputs("maturity"))
    if not terms.has_dividends:
        return law
    paid = total(
        if_positive(date - terms["maturity"] * (1 + ROUNDING), 0, cash * _delivered(terms, date))
        for date, cash in terms.model.cash_dividends(float("inf"))
    )
    # Fixed dates and amounts leave nothing dimensionless, so every input is a coordinate.
    return replace(law, forward=maximum(law.forward - paid, 0), shape=law.shape | terms.inputs())


def _before_dividends(terms: Terms) -> Approximation | None:
    model, ranges, law = terms.model, terms.box.ranges, None
    if model.standard_diffusion and (diffusion := declared(model, ranges, "standard_diffusion")):
        law = of_diffusion(terms, diffusion)
    if law and model.jumps:
        law = with_jumps(law, terms["maturity"], declared(model, ranges, "jumps"))
    stochastic_rate = any(factor.kind == "rate" for factor in model.factors)
    if law or stochastic_rate or not model.has_characteristic_exponent:
        return law
    return from_cumulants(terms)


def _delivered(terms: Terms, date: float) -> Expression:
    """What a dividend of 1 on `date` takes from today's value of the share at maturity."""
    then = terms.but(maturity=lift(date))
    law = _before_dividends(then)
    assert law is not None
    income = terms["dividend_yield"] * terms["maturity"] - then["dividend_yield"] * date
    return law.discount * exp(-income)
