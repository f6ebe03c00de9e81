"""The 99% bounds of delta and gamma.

They are conformal, as the price's is. But a Greek's error follows more than the price's: it grows
with the time value's own slope and curvature, and gamma jumps at an exercise boundary, which a
surrogate can only place roughly. A quantile regression learns that from the solver's Greeks, to
which the price was never fitted.
"""

from collections.abc import Sequence

import numpy as np

from pricing_core import Array
from surrogate.expressions.graph import (
    Expression,
    asinh,
    if_positive,
    lift,
    log,
    substituted,
    variable,
)
from surrogate.learning.bounds import MOST_TO_REGRESS, HeldOut, conformal, widened
from surrogate.learning.labels import Labels
from surrogate.learning.regression import Regression
from surrogate.prediction.domain import INSET, Domain
from surrogate.prediction.results import greeks, spots_of

_BOUNDARY_ERROR = 0.01
"""The place where gamma jumps is known to about this share of the spot."""
_BUMP = 0.002
_QUANTILE = 0.995
"""A Greek's errors have a heavy tail near expiry. If the regression misses it, all bounds widen."""


def greek_bounds(
    domain: Domain,
    regression: Regression,
    deviation: Expression,
    log_boundary: Expression | None,
    held_out: HeldOut,
    training: Sequence[Labels],
) -> dict[str, Expression]:
    """The bound of each Greek that the calibration points have.

    Args:
        deviation: Of the price, with the labels' own error.
        training: Labels whose Greeks may shape the bound, though they cannot calibrate it.
    """
    ours, bounds = greeks(domain, regression.value)[0], {}
    for spot_name, suffix in spots_of(domain).items():
        spot = variable(spot_name) if spot_name in domain.ranges else lift(domain.held[spot_name])
        squares = _squared_slopes(domain, regression.gap, spot_name, spot)
        for name in (f"delta{suffix}", f"gamma{suffix}"):
            uniform, *regions = (
                of_greek(name, domain, part) for part in (held_out.uniform, *held_out.regions)
            )
            if not len(uniform) or ours[name].operation == "constant":
                continue
            seen = Labels.joined([of_greek(name, domain, part) for part in training])
            order = np.random.default_rng(0).permutation(len(seen))
            spare = max(MOST_TO_REGRESS - sum(map(len, regions)), 0)
            labels = Labels.joined([*regions, seen[order[:spare]]])
            signs = _warning_signs(regression, deviation, squares, labels)
            signs += [] if log_boundary is None else _by_boundary(regression, spot, log_boundary)
            labels = _blurred(ours[name], labels)
            width = widened(ours[name], deviation, held_out.box, labels, signs, _QUANTILE)
            bounds[name] = conformal(ours[name], width, uniform, regions).at()
    return bounds


def of_greek(name: str, domain: Domain, labels: Labels) -> Labels:
    """The labels that know that Greek, with it for their price, and off the faces as it is."""
    values = labels.greeks.get(name, labels.prices * np.nan)
    points = domain.clipped(labels.points.T, INSET).T
    return Labels.of(labels.inputs, points, values, values * np.nan)[np.isfinite(values)]


def _squared_slopes(
    domain: Domain, gap: Expression, spot_name: str, spot: Expression
) -> list[Expression]:
    """The squares of the slope and curvature of `gap`, by differences, which a file can hold.

    Each has the derivative below it added, so that it does not vanish at a turn.
    """
    moved = spot_name if spot_name in domain.ranges else "strike"
    down, up = (substituted(gap, {moved: variable(moved) * (1 + h)}) for h in (-_BUMP, _BUMP))
    unit = spot + 1e-3 * (domain.limits[spot_name][1] or 1)
    slope, curvature = (up - down) / (2 * _BUMP * unit), (up - 2 * gap + down) / (_BUMP * unit) ** 2
    return [slope**2 + (gap / unit) ** 2, curvature**2 + (slope / unit) ** 2]


def _blurred(greek: Expression, labels: Labels) -> Labels:
    """The labels with a slight error each, so that an exact Greek's bound is small and not 0."""
    errors = np.abs(labels.evaluate(greek)[0] - labels.prices)
    slight = _slight(errors)
    return Labels.of(labels.inputs, labels.points, labels.prices, np.full(len(labels), slight))


def _warning_signs(
    regression: Regression, deviation: Expression, squares: Sequence[Expression], labels: Labels
) -> list[Expression]:
    """The logs of the price's own deviation and of those sizes, and the height above the floor."""
    squares = [regression.deviation**2, *squares]
    values = labels.evaluate(*squares)
    floors = (_slight(np.sqrt(row)) ** 2 / 100 for row in values)
    height = regression.gap / (3 * deviation)
    sizes = [log(square + floor) for square, floor in zip(squares, floors, strict=True)]
    return [*sizes, log(deviation), asinh(height), log(1 + height**2)]


def _by_boundary(
    regression: Regression, spot: Expression, log_boundary: Expression
) -> list[Expression]:
    """The side of the exercise boundary and its nearness, which counts apart where exercised."""
    distance = (log(spot + 1e-30) - log_boundary) / _BOUNDARY_ERROR
    remoteness = log(1 + distance**2)
    exercised = if_positive(regression.gap, 0, 1)
    return [asinh(distance), remoteness, exercised, exercised * remoteness]


def _slight(sizes: Array) -> float:
    """A tenth of the median of the sizes that are more than rounding."""
    sizes = sizes[np.isfinite(sizes)]
    sizes = sizes[sizes > 1e-6 * sizes.mean()] if sizes.size else sizes
    return float(np.median(sizes)) / 10 if sizes.size else 1e-30
