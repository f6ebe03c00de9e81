"""The approximation of any model that has a characteristic function.

A lognormal law with the same E[sqrt(S / forward)] has the total variance -8 K(1/2), where K is the
cumulant generating function of ln(S / forward). That is finite for every model, and is the second
cumulant but for skew. The log of it, per year, is fitted over the box as a quadratic in the inputs,
so the model's own code may be anything.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pricing_core import (
    InputError,
)
from pricing_core.numbering import parameter_of
from surrogate.box import Box
from surrogate.coordinates.functions import (
    saturate,
)
from surrogate.coordinates.laws.approximation import Approximation, lognormal
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    exp,
    lift,
    log,
    total,
    variable,
)

_POINTS_PER_TERM = 8
_MOST_INPUTS = 12


def from_cumulants(terms: Terms) -> Approximation | None:
    """Its shape is the model's own inputs. None if its variance is not positive all over."""
    box = terms.box
    own = [
        name for name in box.inputs if name == "maturity" or parameter_of(type(terms.model), name)
    ]
    names = [name for name in own if not (name == "spot" and terms.model.scalable)]
    pairs = list(combinations_with_replacement(range(len(names) + 1), 2))
    if len(names) > _MOST_INPUTS:
        return None
    unit = np.random.default_rng(0).random((_POINTS_PER_TERM * len(pairs), len(box.inputs)))
    points = [box.named(row) for row in box.scale(unit)]
    variances = np.array([_yearly_variance(box, point) for point in points])
    known = np.isfinite(variances)
    if known.sum() < 2 * len(pairs) or not (variances[known] > 0).all():
        return None

    def features(values: Any) -> list[Expression]:
        scaled = [lift(1.0), *(_centred(lift(values[name]), *box.ranges[name]) for name in names)]
        return [scaled[i] * scaled[j] for i, j in pairs]

    rows = np.array([[f.detail for f in features(point)] for point in points])
    weights = np.linalg.lstsq(rows[known], np.log(variances[known]))[0].tolist()
    fitted = total(w * f for w, f in zip(weights, features(terms), strict=True))
    law = lognormal(terms, exp(saturate(fitted, 100)) * terms["maturity"])
    shape = {name: _centred(variable(name), *box.ranges[name]) for name in names}
    return replace(law, shape=shape)


def _yearly_variance(box: Box, point: dict[str, float]) -> float:
    with suppress(InputError):
        model, contract = box.build(point)
        exponent = model.characteristic_exponent(np.array([-0.5j]), contract.maturity or 1e-6)
        return -8 * float(exponent.real.item()) / (contract.maturity or 1e-6)
    return float("nan")


def _centred(value: Expression, low: float, high: float) -> Expression:
    """From -1 to 1 over the range, and nearly in the log where the range is of positive numbers."""
    if low >= 0:
        shift = high / 50
        value, low, high = log(value + shift), math.log(low + shift), math.log(high + shift)
    return (2 * value - (low + high)) / (high - low)
