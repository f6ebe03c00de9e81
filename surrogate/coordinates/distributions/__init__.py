"""A model's spot at maturity, put together from the parts that the model declares."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from pricing_core.models import Local
from surrogate.coordinates.distributions.base import Distribution, lognormal
from surrogate.coordinates.distributions.diffusions import of_diffusion
from surrogate.coordinates.distributions.fitted import fitted_distribution
from surrogate.coordinates.distributions.jumps import with_jumps
from surrogate.coordinates.distributions.surfaces import of_surface, smiles_of
from surrogate.coordinates.functions import TINY
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, total

__all__ = ["Distribution", "distribution_of", "has_distribution", "lognormal"]


def has_distribution(terms: Terms) -> bool:
    model = terms.model
    one_spot = "spot" in terms and model.spots == (model.spot,)
    return one_spot and _before_dividends(terms) is not None


@lru_cache(maxsize=4)
def distribution_of(terms: Terms) -> Distribution:
    terminal = _before_dividends(terms)
    assert terminal is not None
    terminal = replace(terminal, timing=terminal.timing | terms.curve_timing)
    if not terms.has_dividends:
        return terminal
    paid = [(t, terms.is_paid(t) * cash * _delivered(terms, t)) for t, cash in terms.dividends]
    forward = maximum(terminal.forward - total(cash for _, cash in paid), 0)
    # Until it is paid, a dividend is as volatile as the share that it comes out of.
    exposed = total(cash * t for t, cash in paid) / (terms["maturity"] + TINY)

    def widened(smile: Callable[[Expression], Expression]) -> Callable[[Expression], Expression]:
        return lambda k: smile(k) * (1 + 2 * exposed / (forward + k + exposed + TINY))

    mixture = tuple(part._replace(smile=widened(part.smile)) for part in terminal.mixture)
    terminal = replace(terminal, forward=forward, smile=widened(terminal.smile), mixture=mixture)
    # Fixed dates and amounts leave nothing dimensionless, so every input is a coordinate. The
    # count of dividends steps with the price, and so lets each period have a process of its own.
    count = {"dividends_paid": total(terms.is_paid(t) for t, _ in terms.dividends)}
    return replace(terminal, shape=terminal.shape | terms.inputs() | count, exact=False)


def _before_dividends(terms: Terms) -> Distribution | None:
    model, terminal = terms.model, None
    if smiles := smiles_of(terms):
        terminal = of_surface(terms, smiles[0])
    elif not isinstance(model.standard_diffusion, Local | None) and (
        diffusion := terms.of_model("standard_diffusion")
    ):
        terminal = of_diffusion(terms, diffusion)
    if terminal and model.jumps:
        jumps = terms.of_model("jumps.standard_jumps")
        terminal = with_jumps(terminal, terms["maturity"], jumps) if jumps else None
        terminal = terminal and replace(terminal, exact=False)
    return terminal if terminal or terms.has_short_rate else fitted_distribution(terms)


def _delivered(terms: Terms, date: float) -> Expression:
    """What a dividend of 1 on `date` takes from today's value of the share at maturity."""
    then = terms.but(maturity=lift(date))
    terminal = _before_dividends(then)
    assert terminal is not None
    return terminal.discount * exp(then.qT - terms.qT)
