"""An exact Gaussian process, fitted to a baseline's residuals by maximum likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from pricing_core import Array
from surrogate.common.error_summary import root_mean_square
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Expression, Kernel, Process, exp
from surrogate.learning.exact import ExactModel, Posterior, condition, factorise, torch_defaults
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
_MOST_CENTRES, _RIDGE, _TRUST_IN_PRIOR = 192, 0.3, 0.3


class ExactFit:
    """Fits once, and then keeps what `exact_deviation` needs."""

    def __init__(self, kernel: Kernel, fixed: Fixed) -> None:
        self._kernel, self._fixed = kernel, fixed

    def regression(self, feature_map: FeatureMap, labels: Labels) -> Regression:
        """An amplitude that the user has fixed is about 0, and any other about the labels' mean."""
        return regress(levelled(feature_map, labels, bool(self._fixed.amplitude)), labels, self)

    @torch_defaults()
    def __call__(self, residuals: Residuals) -> ResidualProcess:
        (feature_map, points, scale, labels, _), kernel = residuals, self._kernel
        self._model, self._axes = ExactModel(kernel), Axes.of(points)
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
        start = Hyperparameters.initial(len(self._axes.kept), _FIRST_LENGTH_SCALE[kernel])
        fixed_values = self._fixed_values(residuals, unit)
        if fixed_values or feature_map.name == "raw":
            fixed_values |= {name: getattr(start, name) for name in SHAPE} | {"nugget": 0.0}
        self._tuned = tuned = most_likely(self._model, data, start, fixed_values)
        self._amplitude = float(tuned.amplitude) * unit

        observed, amplitudes = tuned.observe(data)
        posterior, standard = condition(self._model, observed), self._axes.standard(feature_map)
        embedded, log_amplitude = tuned.embed(standard)
        multiple = exp(log_amplitude) * self._amplitude
        stated = (data.errors / amplitudes.numpy()) ** 2
        return ResidualProcess(
            mean=multiple * Process(kernel, observed.points.numpy(), posterior.weights)(embedded),
            deviation=multiple * _cheap_deviation(data.points, posterior, stated, standard),
            leave_one_out=posterior.residuals * amplitudes.numpy() * unit * scale,
            length_scales=self._axes.named(feature_map, tuned.length_scales),
            amplitude=self._amplitude,
            size=len(labels),
        )

    def _fixed_values(self, residuals: Residuals, unit: float) -> dict[str, Any]:
        values: dict[str, Any] = {}
        scales = self._fixed.scales_for([*residuals.feature_map.coordinates])
        if scales is not None:
            values["length_scales"] = scales[self._axes.kept] / self._axes.spread
        if self._fixed.amplitude is not None:
            values["amplitude"] = self._fixed.amplitude / unit
        if len(values) == 2 and np.isfinite(residuals.labels.errors).all():
            values["noise"] = 0.0
        return values

    @torch_defaults()
    def exact_deviation(self, points: Array) -> Array:
        """The posterior's own deviation, which costs the square of the labels for each row."""
        embedded, log_amplitude = self._tuned.embed(self._axes(points))
        observed, _ = self._tuned.observe(self._data)
        shared = self._model.covariance(observed.points, torch.from_numpy(embedded)).numpy()
        explained = solve_triangular(factorise(self._model, observed), shared, lower=True)
        variance = np.maximum(1 - (explained**2).sum(axis=0), 0)
        return np.asarray(self._amplitude * np.exp(log_amplitude) * np.sqrt(variance))


def _cheap_deviation(
    points: Array, posterior: Posterior, label_noise: Array, coordinates: Sequence[Expression]
) -> Expression:
    """The unit process's deviation at `coordinates`, as a small kernel regression of its log.

    The exact deviation costs the square of the training size for each row. But at a training
    point that is left out it comes free, together with the error really made there, which widens
    it wherever the process is too sure of itself.
    """
    latent = np.maximum(posterior.variances - label_noise, 1e-3 * posterior.variances)
    observed = posterior.residuals**2 / posterior.variances
    target = np.log(latent * (_TRUST_IN_PRIOR + observed)) / 2
    reach = np.sqrt(points.shape[1]) * 0.7
    centres = _spread_out(points, min(_MOST_CENTRES, 1 + len(points) // 5)) / reach
    basis = np.exp(-cdist(points / reach, centres, "sqeuclidean") / 2)
    normal = basis.T @ basis + _RIDGE * np.eye(len(centres))
    weights = np.linalg.solve(normal, basis.T @ (target - target.mean()))
    smooth = Process("squared_exponential", centres, weights)
    return exp(smooth(z / float(reach) for z in coordinates) + float(target.mean()))


def _spread_out(points: Array, count: int) -> Array:
    """Points each of which is the farthest from those before it."""
    chosen, gaps = [], np.full(len(points), np.inf)
    for _ in range(count):
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps, ((points - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)
