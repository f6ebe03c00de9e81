"""The approximation of a model that declares no standard parts: a lognormal of a fitted variance.

With a characteristic function, a lognormal law with the same E[sqrt(S / forward)] has the total
variance -8 K(1/2), where K is the cumulant generating function of ln(S / forward). Without one, the
variance is the spot's own, summed along the path that the other factors' drifts would take. The log
of either, per year, is fitted over the box as a quadratic in the inputs, so the model's own code
may be anything. With many inputs the quadratic has no cross terms.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pricing_core import Jumps, Model
from pricing_core.numbering import parameter_of
from surrogate.coordinates.functions import saturate
from surrogate.coordinates.laws.approximation import Approximation, lognormal
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, log, total, variable
from surrogate.studies.box import Box

_POINTS_PER_TERM = 8
_MOST_INPUTS_TO_PAIR = 12
"""With more, the products of two inputs would outnumber the rest of the formula many times."""
_STEPS = 8

YearlyVariance = Callable[[Model, float], float]


def fitted_law(terms: Terms) -> Approximation | None:
    """Its shape is the model's own inputs. None if its variance is not positive all over."""
    box, model = terms.box, terms.model
    known = model.has_characteristic_exponent
    own = [name for name in box.inputs if name == "maturity" or parameter_of(type(model), name)]
    names = [name for name in own if not (name == "spot" and model.scalable)]
    if not (known or _has_the_usual_market(model)):
        return None
    if "variance" not in terms.memo:
        terms.memo["variance"] = _fit(box, names, _by_cumulants if known else _along_the_drift)
    if (weights := terms.memo["variance"]) is None:
        return None
    fitted = total(w * f for w, f in zip(weights, _quadratic(box, names, terms), strict=True))
    law = lognormal(terms, exp(saturate(fitted, 100)) * terms["maturity"])
    shape = {name: _centred(variable(name), *box.ranges[name]) for name in names}
    return replace(law, shape=law.shape | shape, sure_of_forward=known)


def _has_the_usual_market(model: Model) -> bool:
    market = ("discount_rate", "cash_dividends")
    return model.martingale and all(getattr(type(model), n) is getattr(Model, n) for n in market)


def _fit(box: Box, names: list[str], yearly: YearlyVariance) -> list[float] | None:
    count = len(_quadratic(box, names, box.centre))
    unit = np.random.default_rng(0).random((_POINTS_PER_TERM * count, len(box.inputs)))
    points = [box.named(row) for row in box.scale(unit)]
    variances = np.full(len(points), np.nan)
    for row, point in enumerate(points):
        with suppress(Exception), np.errstate(all="ignore"):  # as a sample may, a point may fail
            model, contract = box.build(point)
            variances[row] = yearly(model, contract.maturity or 1e-6)
    known = np.isfinite(variances)
    if known.sum() < 2 * count or not (variances[known] > 0).all():
        return None
    rows = np.array([[term.detail for term in _quadratic(box, names, point)] for point in points])
    return list(np.linalg.lstsq(rows[known], np.log(variances[known]))[0].tolist())


def _quadratic(box: Box, names: list[str], values: Any) -> list[Expression]:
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
    """From -1 to 1 over the range, and nearly in the log where the range is of positive numbers."""
    if low >= 0:
        shift = high / 50
        value, low, high = log(value + shift), math.log(low + shift), math.log(high + shift)
    return (2 * value - (low + high)) / (high - low)
