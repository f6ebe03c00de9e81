"""A process for a few hundred labels, fitted in a few hundredths of a second and without torch.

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
from surrogate.learning.inducing_points import Whitened, add_centres, condition, covariance
from surrogate.learning.labels import Labels
from surrogate.learning.likelihood import Likelihood, descend
from surrogate.learning.regression import Axes, Regression, ResidualProcess, Residuals, regress

_KERNEL: Kernel = "squared_exponential"
_SEARCHED, _EVALUATIONS = 140, 20
_MOST_CENTRES, _MOST_CANDIDATES = 400, 2000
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
    count, width = data.points.shape
    unit = root_mean_square(data.values) / root_mean_square(data.multiples)
    multiples = np.outer(data.multiples, data.multiples)

    def objective(logs: Array) -> tuple[float, Array]:
        """The loss for each label, in the logs of the lengths, the amplitude and the noise."""
        scaled, noise = data.points / np.exp(logs[:width]), np.exp(2 * logs[-1])
        signal = covariance(_KERNEL, scaled, scaled) * multiples * (unit * np.exp(logs[width])) ** 2
        loss, _, gradient = Likelihood.of(signal, noise + 1e-11 * signal.diagonal(), data.values)
        in_logs = (gradient + gradient.T) * signal
        in_lengths = in_logs.sum(axis=0) @ scaled**2 - ((in_logs @ scaled) * scaled).sum(axis=0)
        in_sizes = in_logs.sum(), 2 * noise * np.trace(gradient)
        return loss / count, np.append(in_lengths, in_sizes) / count

    limits = [(-3.0, 6.0)] * width + [(-4.0, 6.0), (0.0, 12.0)]
    first_noise = np.log1p(unit * root_mean_square(data.multiples) / 50)
    start = np.array([np.log(np.sqrt(width))] * width + [0.5, first_noise])
    best = np.exp(descend(objective, start, limits, _EVALUATIONS, 1e-3))
    return best[:width], float(unit * best[width])
