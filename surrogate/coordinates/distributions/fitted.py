"""The distribution of a model that declares no standard parts: a lognormal of a fitted variance.

With a characteristic function, a lognormal with the same E[sqrt(S / forward)] has the total
variance -8 K(1/2), where K is the cumulant generating function of ln(S / forward). Without one, the
variance is the spot's own, summed along the path that the other factors' drifts would take. The log
of either, per year, is fitted over the box as a quadratic in the inputs, so the model's own code
may be anything. With many inputs the quadratic has no cross terms.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from pricing_core import Array, Jumps, Model
from pricing_core.numbering import parameter_of
from surrogate.coordinates.distributions.base import Distribution, lognormal
from surrogate.coordinates.functions import saturate
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, log, total, variable
from surrogate.studies.box import Box

_POINTS_PER_TERM = 8
_MOST_INPUTS_TO_PAIR = 12
"""With more, the products of two inputs would outnumber the rest of the formula many times."""
_STEPS = 8


def fitted_distribution(terms: Terms) -> Distribution | None:
    """A lognormal whose shape is the model's inputs; None unless its variance is positive."""
    box, model, known = terms.box, terms.model, terms.model.has_characteristic_exponent
    names = [name for name in box.inputs if name == "maturity" or parameter_of(type(model), name)]
    names = [name for name in names if not (name == "spot" and model.scalable)]
    if not (known or (model.martingale and terms.inherits("discount_rate", "cash_dividends"))):
        return None
    if "variance" not in terms.memo:
        terms.memo["variance"] = _fit(terms, names, _by_cumulants if known else _along_the_drift)
    if (weights := terms.memo["variance"]) is None:
        return None
    fitted = total(f * w for w, f in zip(weights, _quadratic(box, names, terms), strict=True))
    shape = {name: _centred(variable(name), *box.ranges[name]) for name in names}
    terminal = lognormal(terms, exp(saturate(fitted, 100)) * terms["maturity"])
    return replace(terminal, shape=terminal.shape | shape, sure_of_forward=known)


def _fit(terms: Terms, names: list[str], yearly: Callable[[Model, float], float]) -> Array | None:
    count = len(_quadratic(terms.box, names, terms.box.centre))
    samples = terms.sampled(_POINTS_PER_TERM * count, lambda m, c: yearly(m, c.maturity or 1e-6))
    variances = np.array([variance for _, variance in samples])
    if len(samples) < 2 * count or not (variances > 0).all():
        return None
    rows = [[term.detail for term in _quadratic(terms.box, names, point)] for point, _ in samples]
    return np.asarray(np.linalg.lstsq(np.array(rows), np.log(variances))[0])


def _quadratic(box: Box, names: list[str], values: Terms | dict[str, float]) -> list[Expression]:
    scaled = [lift(1.0), *(_centred(lift(values[name]), *box.ranges[name]) for name in names)]
    if len(names) > _MOST_INPUTS_TO_PAIR:
        return [*scaled, *(term**2 for term in scaled[1:])]
    return [a * b for a, b in combinations_with_replacement(scaled, 2)]


def _by_cumulants(model: Model, maturity: float) -> float:
    exponent = model.characteristic_exponent(np.array([-0.5j]), maturity)
    return -8 * float(exponent.real.item()) / maturity


def _along_the_drift(model: Model, maturity: float) -> float:
    spot, *others = (np.array([factor.start]) for factor in model.factors)
    step, variance = maturity / _STEPS, 0.0
    for time in (np.arange(_STEPS) + 0.5) * step:
        drifts, diffusions, _ = model.coefficients(time, spot, *others)
        variance += float(np.square(diffusions[0] / spot).item()) / _STEPS
        nudged = model.coefficients(time, spot, *(x + 1e-6 for x in others)).drift
        moves = zip(others, drifts[1:], nudged[1:], strict=True)
        # Implicit in each factor's own reversion, which may be fast.
        others = [x + step * a / (1 + step * np.maximum(a - b, 0) / 1e-6) for x, a, b in moves]
    if isinstance(jumps := model.jumps, Jumps):
        variance += jumps.intensity * np.mean(jumps.quantile((np.arange(64) + 0.5) / 64) ** 2)
    return variance


def _centred(value: Expression, low: float, high: float) -> Expression:
    """The value from -1 to 1 over its range, and nearly in the log if that is positive."""
    if low >= 0:
        shift = high / 50
        value, low, high = log(value + shift), math.log(low + shift), math.log(high + shift)
    return (2 * value - (low + high)) / (high - low)
