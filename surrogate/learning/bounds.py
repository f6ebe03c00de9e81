"""From a deviation to bounds that hold in each region of the box.

A quantile regression first widens the deviation where the errors outrun it, as they do toward the
faces and toward expiry. Split conformal calibration then sets one multiple, which is the largest
that any region asks for. Lei, G'Sell, Rinaldo, Tibshirani and Wasserman 2018, "Distribution-free
predictive inference for regression"; Koenker and Bassett 1978, "Regression quantiles".
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import QuantileRegressor

from pricing_core import Array
from surrogate.expressions.graph import Expression, exp, lift, log, total, variable
from surrogate.learning.labels import Labels
from surrogate.prediction.bounds import ConformalBound, fewest_points
from surrogate.studies import design
from surrogate.studies.box import Box

_FEWEST_TO_REGRESS, MOST_TO_REGRESS = 200, 6000
_QUANTILE = 0.97
_SPARSENESS = 1e-3
_EXACT = 1e-6
_FLOORS, _WORTH_A_FLOOR = (0.05, 0.25), 0.7


class HeldOut(NamedTuple):
    """Points that no fit has seen: uniform ones, and those drawn in each region of the box."""

    box: Box
    uniform: Labels
    regions: Sequence[Labels] = ()


def telling(value: Expression, region: Labels, uniform: Labels) -> Labels:
    """The labels of a region that can judge `value`.

    Some are far rougher than the uniform ones. What they are missed by is their own error, unless
    it is more than they state.
    """
    if not (len(region) and np.isfinite(uniform.errors).any()):
        return region
    roughest = max(np.nanquantile(uniform.errors, 0.99), np.median(region.errors))
    errors = np.abs(region.evaluate(value)[0] - region.prices)
    return region[~((region.errors > roughest) & (errors < region.as_stated().errors))]


def calibrate(value: Expression, deviation: Expression, held_out: HeldOut) -> ConformalBound:
    """The bound of `value`, from its deviation once that has been widened.

    Where a surrogate is all but exact, a label's own error is many times that width, and would set
    the multiple for the whole box. So a floor is added, if one makes the mean bound far narrower.
    """
    # These labels are rough, so their own errors already show in what they are missed by.
    regions = [replace(region, errors=np.zeros(len(region))) for region in held_out.regions]
    uniform = held_out.uniform
    if not (regions and len(uniform)):
        return conformal(value, deviation, uniform, regions)
    deviation = widened(value, deviation, held_out.box, Labels.joined(regions))
    roughest = float(np.quantile(np.nan_to_num(uniform.errors), 0.99))
    widths = [deviation, *(deviation + share * roughest for share in _FLOORS if roughest)]
    bounds = [conformal(value, width, uniform, regions) for width in widths]
    means = uniform.evaluate(*(bound.at() for bound in bounds)).mean(axis=1)
    return bounds[means.argmin() if means.min() < _WORTH_A_FLOOR * means[0] else 0]


def conformal(
    value: Expression, deviation: Expression, uniform: Labels, regions: Sequence[Labels]
) -> ConformalBound:
    """A bound by the uniform points' scores, each raised to that of its level in any region."""
    scores = _scores(value, deviation, uniform)
    levels = np.arange(1, len(scores) + 1) / (len(scores) + 1)
    for region in regions:
        if len(region) >= fewest_points():
            regional = np.quantile(_scores(value, deviation, region), levels, method="higher")
            scores = np.maximum(scores, regional)
    return ConformalBound(deviation, scores)


def _scores(value: Expression, deviation: Expression, labels: Labels) -> Array:
    """The scores in order. No multiple covers a NaN."""
    scores = _ratios(value, deviation, labels)
    return np.sort(np.where(np.isnan(scores), np.inf, scores))


def _ratios(value: Expression, deviation: Expression, labels: Labels) -> Array:
    """Our error and the label's come from different sources, so they add in quadrature."""
    values, width = labels.evaluate(value, deviation)
    return np.asarray(np.hypot(values - labels.prices, np.nan_to_num(labels.errors)) / width)


def widened(
    value: Expression,
    deviation: Expression,
    box: Box,
    labels: Labels,
    further_signs: Sequence[Expression] = (),
    quantile: float = _QUANTILE,
) -> Expression:
    """`deviation` times a factor whose log is linear in the signs of a large error."""
    if len(labels) < _FEWEST_TO_REGRESS:
        return deviation
    labels = labels[np.random.default_rng(0).permutation(len(labels))[:MOST_TO_REGRESS]]
    ratios, signs = _ratios(value, deviation, labels), [*_warning_signs(box), *further_signs]
    table = labels.evaluate(*signs).T
    # Where the surrogate is exact, as beyond an exercise boundary, there is nothing to learn.
    usable = (
        (ratios > _EXACT * np.nanmean(ratios))
        & np.isfinite(ratios)
        & np.isfinite(table).all(axis=1)
    )
    if usable.sum() < _FEWEST_TO_REGRESS:
        return deviation
    table, ratios = table[usable], ratios[usable]
    centre, spread = table.mean(axis=0), table.std(axis=0) + 1e-9
    regressor = QuantileRegressor(quantile=quantile, alpha=_SPARSENESS, solver="highs-ipm")
    regressor.fit((table - centre) / spread, np.log(ratios))
    terms = zip(signs, centre.tolist(), (regressor.coef_ / spread).tolist(), strict=True)
    return deviation * exp(total((sign - middle) * slope for sign, middle, slope in terms))


def _warning_signs(box: Box) -> list[Expression]:
    """How near a point is to the faces and to each zero that sharpens the price."""
    near = lift(0)
    for name, (low, high) in box.ranges.items():
        share = (variable(name) - low) / (high - low)
        if name in box.logarithmic:
            share = log(variable(name) / low) / math.log(high / low)
        near += (((2 * share - 1) ** 2) ** 2) ** 2
    zeros = [log(variable(name) + least) for name, least in design.vanishing(box).items()]
    return [near, near**2, *zeros]
