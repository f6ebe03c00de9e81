"""A model's spot at maturity, put together from the parts that the model declares."""

from collections.abc import Callable
from dataclasses import replace

from surrogate.coordinates.functions import TINY
from surrogate.coordinates.laws.approximation import Approximation, lognormal
from surrogate.coordinates.laws.diffusions import of_diffusion
from surrogate.coordinates.laws.fitted import fitted_law
from surrogate.coordinates.laws.jumps import with_jumps
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, total

__all__ = ["Approximation", "approximation_of", "has_approximation", "lognormal"]


def has_approximation(terms: Terms) -> bool:
    model = terms.model
    one_spot = "spot" in terms and model.spots == (model.spot,)
    return one_spot and _before_dividends(terms) is not None


def approximation_of(terms: Terms) -> Approximation:
    changes, law = terms.memo.get("law", (None, None))
    if changes is not terms.changes:
        terms.memo["law"] = _, law = terms.changes, _approximation(terms)
    found: Approximation = law
    return found


def _approximation(terms: Terms) -> Approximation:
    law = _before_dividends(terms)
    assert law is not None
    if terms.has_curves:
        law = replace(law, timing=law.timing | terms.inputs("maturity") | terms.curve_inputs)
    if not terms.has_dividends:
        return law
    paid = [(t, terms.is_paid(t) * cash * _delivered(terms, t)) for t, cash in terms.dividends]
    forward = maximum(law.forward - total(cash for _, cash in paid), 0)
    # Until it is paid, a dividend is as volatile as the share that it comes out of.
    exposed = total(cash * t for t, cash in paid) / (terms["maturity"] + TINY)

    def widened(smile: Callable[[Expression], Expression]) -> Callable[[Expression], Expression]:
        return lambda k: smile(k) * (1 + 2 * exposed / (forward + k + exposed + TINY))

    mixture = tuple(part._replace(smile=widened(part.smile)) for part in law.mixture)
    law = replace(law, forward=forward, smile=widened(law.smile), mixture=mixture)
    # Fixed dates and amounts leave nothing dimensionless, so every input is a coordinate. The
    # count of dividends steps with the price, and so lets each period have a process of its own.
    count = {"dividends_paid": total(terms.is_paid(t) for t, _ in terms.dividends)}
    return replace(law, shape=law.shape | terms.inputs() | count)


def _before_dividends(terms: Terms) -> Approximation | None:
    model, ranges, law = terms.model, terms.box.ranges, None
    if model.standard_diffusion and (diffusion := declared(model, ranges, "standard_diffusion")):
        law = of_diffusion(terms, diffusion)
    if law and model.jumps:
        law = with_jumps(law, terms["maturity"], declared(model, ranges, "jumps"))
    stochastic_rate = any(factor.kind == "rate" for factor in model.factors)
    return law if law or stochastic_rate else fitted_law(terms)


def _delivered(terms: Terms, date: float) -> Expression:
    """What a dividend of 1 on `date` takes from today's value of the share at maturity."""
    then = terms.but(maturity=lift(date))
    law = _before_dividends(then)
    assert law is not None
    income = terms["dividend_yield"] * terms["maturity"] - then["dividend_yield"] * date
    return law.discount * exp(-income)
