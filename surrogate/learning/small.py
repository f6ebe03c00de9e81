"""A process for a few hundred labels, fitted in a few hundredths of a second and without torch.

Its kernel is the squared exponential. The length scales maximise the marginal likelihood of a
sample, and the posterior is the sparse one, on as few centres as meet the error aimed at.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from pricing_core import Array
from surrogate.common.error_summary import root_mean_square
from surrogate.coordinates import FeatureMap
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, Process
from surrogate.learning.axes import Axes
from surrogate.learning.descent import descend
from surrogate.learning.labels import Labels
from surrogate.learning.sparse import Whitened, add_centres, condition

_NEGLIGIBLE = 1e-10
_SEARCHED, _EVALUATIONS = 140, 20
_MOST_CENTRES, _MOST_CANDIDATES = 400, 2000
_FIRST_LENGTH = 1.0
_ALIKE = 1 - 1e-9
_SHARE_OF_THE_AIM = 0.1


class SmallFit(NamedTuple):
    """`left_out` is the error at each label of the prediction from the other folds."""

    value: Expression
    left_out: Array
    centres: int


def fit_small(feature_map: FeatureMap, labels: Labels, aim: float, folds: Any = None) -> SmallFit:
    """`folds` numbers the labels that are left out together, in order; by default each alone."""
    baseline, coordinates = feature_map.baseline, [*feature_map.coordinates.values()]
    floor, ceiling = (feature_map.clamp(baseline * 0 + end) for end in (-np.inf, np.inf))
    parts = Program([baseline, feature_map.scale, floor, ceiling, *coordinates], labels.inputs)
    predicted, scale, lowest, highest, *columns = parts(labels.points.T)
    residuals, points = labels.prices - predicted, np.transpose(columns)
    used = (scale > _NEGLIGIBLE * scale.max()) & np.isfinite(residuals + points.sum(axis=1))
    value, count = baseline, 0
    if used.sum() > 1 and np.abs(residuals[used]).max() > _SHARE_OF_THE_AIM**2 * aim:
        axes = _distinct(Axes.of(points[used]), points[used])
        deviations = np.hypot(np.nan_to_num(labels.errors[used]), _SHARE_OF_THE_AIM * aim)
        data = Whitened(axes(points[used]), scale[used] / deviations, residuals[used] / deviations)
        ends = [] if folds is None else [0, *np.flatnonzero(np.diff(folds[used])) + 1, used.sum()]
        process, lengths, missed = _posterior(data, [slice(*pair) for pair in pairwise(ends)])
        value += feature_map.scale * process(axes(np.array(coordinates)) / lengths)
        predicted[used], count = labels.prices[used] - missed * deviations, len(process.weights)
    left_out = np.maximum(np.minimum(predicted, highest), lowest) - labels.prices
    return SmallFit(feature_map.clamp(value), left_out, count)


def _distinct(axes: Axes, points: Array) -> Axes:
    """In a small box, many coordinates are multiples of others."""
    standard = axes(points)
    alike = np.abs(standard.T @ standard) > _ALIKE * len(points)
    first = ~np.tril(alike, -1).any(axis=1)
    return Axes(axes.kept[first], axes.centre[first], axes.spread[first])


def _posterior(data: Whitened, folds: list[slice]) -> tuple[Process, Array, Array]:
    order = np.random.default_rng(0).permutation(len(data.values))
    sample, candidates = order[: _SEARCHED + len(order) // 25], order[:_MOST_CANDIDATES]
    lengths, amplitude = _most_likely(
        Whitened(data.points[sample], data.multiples[sample], data.values[sample])
    )
    data = Whitened(data.points / lengths, data.multiples * amplitude, data.values)
    places, importance = data.points[candidates], data.multiples[candidates] ** 2
    centres = add_centres(_covariance, places[:0], places, importance, _MOST_CENTRES, enough=1.0)
    centres = centres if len(centres) else places[:1]
    weights, _, missed = condition(_covariance, centres, data, 1.0, folds)
    return Process("squared_exponential", centres, amplitude * weights), lengths, missed


def _most_likely(data: Whitened) -> tuple[Array, float]:
    """The length scales and the amplitude."""
    count, width = data.points.shape
    unit = root_mean_square(data.values) / root_mean_square(data.multiples)
    multiples = np.outer(data.multiples, data.multiples)

    def objective(logs: Array) -> tuple[float, Array]:
        """Minus the log marginal likelihood of a label, and its gradient."""
        placed = data.points / np.exp(logs[:width])
        signal = _covariance(placed, placed) * multiples * (unit * np.exp(logs[width])) ** 2
        noise = np.exp(2 * logs[-1]) + 1e-11 * signal.diagonal()
        factor, failed = lapack.dpotrf(signal + np.diag(noise), lower=True, clean=True)
        if failed:
            return 1e6, np.zeros(len(logs))
        weights = lapack.dpotrs(factor, data.values, lower=True)[0]
        value = data.values @ weights / 2 + np.log(factor.diagonal()).sum()
        inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        excess = inverse + np.tril(inverse, -1).T - np.outer(weights, weights)
        pulls = excess * signal
        in_lengths = 2 * (pulls.sum(axis=0) @ placed**2 - ((pulls @ placed) * placed).sum(axis=0))
        slopes = [*in_lengths / 2, pulls.sum(), np.exp(2 * logs[-1]) * np.trace(excess)]
        return float(value) / count, np.array(slopes) / count

    limits = [(-3.0, 6.0)] * width + [(-4.0, 6.0), (0.0, 12.0)]
    start = np.array(
        [np.log(_FIRST_LENGTH * np.sqrt(width))] * width
        + [0.5, np.log1p(unit * root_mean_square(data.multiples) / 50)]
    )
    best = np.exp(descend(objective, start, limits, _EVALUATIONS, 1e-3))
    return best[:width], float(unit * best[width])


def _covariance(left: Array, right: Array) -> Array:
    return np.asarray(np.exp(-0.5 * cdist(left, right, "sqeuclidean")))
