"""An exact Gaussian process, fitted to a baseline's residuals by maximum likelihood."""

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from pricing_core.arrays import Array, Indices
from surrogate.common.error_summary import root_mean_square
from surrogate.common.threads import one_blas_thread
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Expression, Kernel, Process, exp
from surrogate.learning import inducing_points
from surrogate.learning.exact import Posterior, condition, covariance, factorise
from surrogate.learning.hyperparameters import SHAPE, Hyperparameters, ScaledLabels, most_likely
from surrogate.learning.labels import Labels
from surrogate.learning.options import Fixed
from surrogate.learning.regression import (
    Axes,
    Regression,
    ResidualProcess,
    Residuals,
    levelled,
    regress,
)

_ROUNDING = 1e-10
_NOTHING = 1e-30
_FIRST_LENGTH_SCALE = {"squared_exponential": 2.5, "matern52": 6.0}
_FEWEST_SEARCHED, _MOST_SEARCHED, _EVALUATIONS = 1200, 2200, 60
_POINTS_PER_SHAPE_PARAMETER = 4
_LIMITS = {
    "length_scales": (-6.0, 8.0),
    "amplitude": (-14.0, 9.0),
    "nugget": (-14.0, 3.0),
    "noise": (-20.0, 3.0),
    "bias": (-12.0, 2.0),
    "warp": (-0.95, 0.95),
    "linear_map": (-3.0, 3.0),
    "log_amplitude": (-3.0, 3.0),
}
_MOST_CENTRES, _TRUST_IN_PRIOR = 192, 0.3


class ExactFit:
    """Fits once, and then keeps what `exact_deviation` needs."""

    def __init__(self, kernel: Kernel, fixed: Fixed) -> None:
        self._kernel, self._fixed = kernel, fixed

    def regression(self, feature_map: FeatureMap, labels: Labels) -> Regression:
        """An amplitude that the user has fixed is about 0, and any other about the labels' mean."""
        return regress(levelled(feature_map, labels, bool(self._fixed.amplitude)), labels, self)

    def __call__(self, residuals: Residuals) -> ResidualProcess:
        (feature_map, points, scale, labels, _), kernel = residuals, self._kernel
        self._axes = Axes.of(points)
        typical, errors = root_mean_square(scale), np.nan_to_num(labels.errors)
        least = _ROUNDING * max(errors.max(), self._fixed.amplitude or _NOTHING)
        unit = max(root_mean_square(labels.prices), least) / typical
        self._data = data = ScaledLabels(
            points=self._axes(points),
            values=labels.prices / (scale * unit),
            errors=errors / (scale * unit),
            units=typical / scale,
            biased=labels.biased,
        )
        self._tuned = tuned = self._most_likely(residuals, unit)
        self._amplitude = float(tuned.amplitude) * unit

        observed, amplitudes = tuned.observe(data)
        posterior, standard = condition(kernel, observed), self._axes.standard(feature_map)
        embedded, log_amplitude = tuned.embed(standard)
        multiple = exp(log_amplitude) * self._amplitude
        stated = (data.errors / amplitudes) ** 2
        return ResidualProcess(
            mean=multiple * Process(kernel, observed.points, posterior.weights)(embedded),
            deviation=multiple * _cheap_deviation(data.points, posterior, stated, standard),
            leave_one_out=posterior.residuals * amplitudes * unit * scale,
            length_scales=self._axes.named(feature_map, tuned.length_scales),
            amplitude=self._amplitude,
            size=len(labels),
        )

    def _most_likely(self, residuals: Residuals, unit: float) -> Hyperparameters:
        """The most likely hyperparameters for a sample of the data, but for those that are held."""
        data, (count, width) = self._data, self._data.points.shape
        start = Hyperparameters.initial(width, _FIRST_LENGTH_SCALE[self._kernel])
        held: dict[str, Any] = {}
        scales = self._fixed.scales_for([*residuals.feature_map.coordinates])
        if scales is not None:
            held["length_scales"] = scales[self._axes.kept] / self._axes.spread
        if self._fixed.amplitude is not None:
            held["amplitude"] = self._fixed.amplitude / unit
        if len(held) == 2 and np.isfinite(residuals.labels.errors).all():
            held["noise"] = 0.0
        if plain := bool(held) or residuals.feature_map.name == "raw":
            held["nugget"] = 0.0
        if plain or count < _POINTS_PER_SHAPE_PARAMETER * width * (width + 3):
            held |= {name: getattr(start, name) for name in SHAPE}
        if not data.biased.any():
            held["bias"] = 0.0
        limits = {name: limit for name, limit in _LIMITS.items() if name not in held}
        sample, start = data.sample(_searched_rows(data.biased)), start._replace(**held)
        with one_blas_thread():
            return most_likely(self._kernel, sample, start, limits, _EVALUATIONS, 1e-6)

    def exact_deviation(self, points: Array) -> Array:
        """The posterior's own deviation, which costs the square of the labels for each row."""
        embedded, log_amplitude = self._tuned.embed(self._axes(points))
        observed, _ = self._tuned.observe(self._data)
        shared = covariance(self._kernel, observed.points, embedded)
        explained = solve_triangular(factorise(self._kernel, observed), shared, lower=True)
        variance = np.maximum(1 - (explained**2).sum(axis=0), 0)
        return np.asarray(self._amplitude * np.exp(log_amplitude) * np.sqrt(variance))


def _searched_rows(biased: Array) -> Indices:
    """A random quarter, within limits. Rows that are not biased get up to half the places first."""
    count = min(max(len(biased) // 4, _FEWEST_SEARCHED), _MOST_SEARCHED)
    order = np.argsort(np.random.default_rng(0).random(len(biased)))
    exact = order[biased[order] == 0][: count // 2]
    return np.concatenate([exact, order[~np.isin(order, exact)]])[:count]


def _cheap_deviation(
    points: Array, posterior: Posterior, noise: Array, standard: Any
) -> Expression:
    """The unit process's deviation on the `standard` axes, as a sparse process for its log.

    The exact deviation costs the square of the training size for each row. But at a training
    point that is left out it comes free, together with the error really made there, which widens
    it wherever the process is too sure of itself.
    """
    latent = np.maximum(posterior.variances - noise, 1e-3 * posterior.variances)
    observed = posterior.residuals**2 / posterior.variances
    target = np.log(latent * (_TRUST_IN_PRIOR + observed)) / 2
    reach, ones, level = 0.7 * points.shape[1] ** 0.5, np.ones(len(points)), float(target.mean())
    kernel: Kernel = "squared_exponential"
    data = inducing_points.Whitened(points / reach, 2 * ones, 2 * (target - level))
    count = min(_MOST_CENTRES, 1 + len(points) // 5)
    centres = inducing_points.add_centres(kernel, points[:0], data.points, ones, count)
    weights = inducing_points.condition(kernel, centres, data, 1.0).weights
    return exp(Process(kernel, centres, weights)(standard / reach) + level)
