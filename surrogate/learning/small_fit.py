"""A process for a few hundred labels, fitted in a few hundredths of a second.

Its kernel is the squared exponential. The length scales maximise the marginal likelihood of a
sample, and the posterior is the sparse one, on as few centres as meet the error aimed at.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from pricing_core.arrays import Array, Indices
from surrogate.common.error_summary import root_mean_square
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Kernel, Process, lift
from surrogate.learning.hyperparameters import Hyperparameters, ScaledLabels, most_likely
from surrogate.learning.inducing_points import Whitened, add_centres, condition
from surrogate.learning.labels import Labels
from surrogate.learning.regression import Axes, Regression, ResidualProcess, Residuals, regress

_KERNEL: Kernel = "squared_exponential"
_SEARCHED, _EVALUATIONS = 140, 20
_MOST_CENTRES, _MOST_CANDIDATES = 400, 2000
_LIMITS = {"length_scales": (-3.0, 6.0), "amplitude": (-4.0, 6.0), "noise": (0.0, 12.0)}
_ALIKE = 1 - 1e-9
_SHARE_OF_THE_AIM = 0.1


def fit_small(
    feature_map: FeatureMap, labels: Labels, aim: float, folds: Indices | None = None
) -> Regression:
    """`folds` numbers the labels that are left out together, in order; by default each alone."""
    return regress(feature_map, labels, partial(_process, aim, folds), lenient=True)


def _process(aim: float, folds: Indices | None, residuals: Residuals) -> ResidualProcess | None:
    feature_map, points, scale, labels, used = residuals
    if len(labels) < 2 or np.abs(labels.prices).max() <= _SHARE_OF_THE_AIM**2 * aim:
        return None
    axes, noise = _distinct(points), np.hypot(np.nan_to_num(labels.errors), _SHARE_OF_THE_AIM * aim)
    order = np.random.default_rng(0).permutation(len(labels))
    sample, candidates = order[: _SEARCHED + len(order) // 25], order[:_MOST_CANDIDATES]
    standard, multiples, values = axes(points), scale / noise, labels.prices / noise
    lengths, amplitude = _most_likely(Whitened(standard[sample], multiples[sample], values[sample]))
    data = Whitened(standard / lengths, multiples * amplitude, values)
    places, importance = data.points[candidates], data.multiples[candidates] ** 2
    centres = add_centres(_KERNEL, places[:0], places, importance, _MOST_CENTRES, enough=1.0)
    centres = centres if len(centres) else places[:1]
    ends = [] if folds is None else [0, *np.flatnonzero(np.diff(folds[used])) + 1, len(labels)]
    posterior = condition(_KERNEL, centres, data, 1.0, [slice(*pair) for pair in pairwise(ends)])
    process = Process(_KERNEL, centres, amplitude * posterior.weights)
    mean, scales = process(axes.standard(feature_map) / lengths), axes.named(feature_map, lengths)
    return ResidualProcess(
        mean, lift(1), posterior.residuals * noise, scales, amplitude, len(centres)
    )


def _distinct(points: Array) -> Axes:
    """Axes without those that are multiples of others, as many are in a small box."""
    axes = Axes.of(points)
    standard = axes(points)
    alike = np.abs(standard.T @ standard) > _ALIKE * len(points)
    first = ~np.tril(alike, -1).any(axis=1)
    return Axes(axes.kept[first], axes.centre[first], axes.spread[first])


def _most_likely(data: Whitened) -> tuple[Array, float]:
    """The length scales and the amplitude of the greatest marginal likelihood."""
    size, width, zeros = root_mean_square(data.values), data.points.shape[1], 0 * data.values
    unit = size / root_mean_square(data.multiples)
    units = 1 / (unit * data.multiples)
    scaled = ScaledLabels(data.points, data.values * units, zeros, units, zeros)
    start = Hyperparameters.initial(
        width, width**0.5, amplitude=1.65, nugget=3e-6, noise=1 + size / 50
    )
    best = most_likely(_KERNEL, scaled, start, _LIMITS, _EVALUATIONS, 1e-3)
    return best.length_scales, float(unit * best.amplitude)
