"""A Gaussian process on inducing points, fitted to a baseline's residuals in stages."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_core.arrays import Array, Indices, Mask
from surrogate.common.error_summary import root_mean_square
from surrogate.common.threads import one_blas_thread
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, Kernel, Process, exp, variable
from surrogate.learning.deep_kernel import (
    Architecture,
    CharbonnierLoss,
    DeepKernel,
    LaplaceScaleLoss,
)
from surrogate.learning.exact_fit import ExactFit
from surrogate.learning.inducing_points import Whitened, add_centres, condition
from surrogate.learning.options import Fixed
from surrogate.learning.regression import Axes, ResidualProcess, Residuals

_CENTRES, _CENTRES_WITH_NO_NETWORK = 256, 1500
_CANDIDATES = 4000
_TUNING_LABELS = 1500
_DEVIATION = Architecture((24, 24), 3, 16)
_DEVIATION_STEPS = 1500
_DECAY = 0.03
_ON_A_FLOOR = 1 + 1e-7
_MOST_ROUNDING = 0.1
"""Single precision serves if it moves the prices by less than this share of their errors."""


@dataclass(frozen=True)
class _Scaled:
    """Coordinates of deviation 1, and scales, values and errors in units that make them about 1.

    A label that is `floored` lies on its lower bound, to which any lower prediction is clamped.
    """

    points: Array
    scales: Array
    values: Array
    errors: Array
    floored: Mask


@dataclass(frozen=True)
class _Embedding:
    """A process yet to be conditioned, where its kernel sees the labels, and its length scales."""

    process: Process
    points: Array
    lengths: Array
    most_centres: int
    amplitude: float | None = None

    def operands(self, standard: Any) -> Any:
        """What the process is called on, from numbers or expressions on the standard axes."""
        return standard if self.process.network else standard / self.lengths


class SparseFit:
    """Learns in stages, each of which goes on from the last and may have more labels.

    With no `network`, the hyperparameters are an exact process's on a sample. With `single`, each
    process is in single precision unless that would spoil it. With `noisy` labels the network's
    weights decay, or it would learn the noise that the labels of one set of paths share.
    """

    def __init__(
        self, fixed: Fixed, network: Architecture | None, single: bool = False, noisy: bool = False
    ) -> None:
        self._decay = _DECAY * noisy
        self._fixed, self._network, self._single = fixed, network, single
        self._deep_kernels: dict[Kernel, DeepKernel] = {}
        self._units: tuple[Axes, float, float] | None = None
        self._deviation: Expression | None = None
        self._noise = 1.0

    def stage(
        self, kernel: Kernel, steps: int, rate: float, with_deviation: bool, residuals: Residuals
    ) -> ResidualProcess:
        """A second kernel starts from the network of the first, and shares its deviation."""
        feature_map, points, scale, labels, _ = residuals
        if self._units is None:
            money = root_mean_square(labels.prices) or 1.0
            self._units = Axes.of(points), root_mean_square(scale), money
        axes, typical, money = self._units
        values, stated = labels.prices / money, np.nan_to_num(labels.errors) / money
        data = _Scaled(axes(points), scale / typical, values, stated, _floored(residuals))
        standard = axes.standard(feature_map)
        with one_blas_thread():
            if self._network:
                embedding = self._by_network(self._network, kernel, data, steps, rate)
                data = _below_floors(embedding.process, data)
            else:
                embedding = self._by_length_scales(kernel, residuals, data)
            process, amplitude, errors = _posterior(embedding, data, self._noise)
            if self._single:
                process = _in_least_precision(process, embedding, data, errors)
            if with_deviation and self._deviation is None:
                self._deviation = _deviation(data, errors, standard, self._single)
        unit = money / typical
        return ResidualProcess(
            mean=unit * process(embedding.operands(standard)),
            deviation=unit * (self._deviation or exp(0.0)),
            leave_one_out=money * errors,
            length_scales=axes.named(feature_map, embedding.lengths),
            amplitude=unit * amplitude,
            size=len(process.weights),
            single=process.single,
            most_deviation=money * float(np.abs(errors).max()),
        )

    def _by_network(
        self, network: Architecture, kernel: Kernel, data: _Scaled, steps: int, rate: float
    ) -> _Embedding:
        if kernel not in self._deep_kernels:
            first, width = next(iter(self._deep_kernels.values()), None), data.points.shape[1]
            fresh = (
                first.with_kernel(kernel) if first else DeepKernel.initial(kernel, width, network)
            )
            self._deep_kernels[kernel] = fresh
        deep = self._deep_kernels[kernel]
        loss = CharbonnierLoss(data.scales, data.values, data.errors, data.floored, self._noise)
        deep.train(data.points, loss, steps, rate, self._decay)
        self._noise = loss.noise
        sample = data.points[_sample(len(data.points), 500)]
        bumps = 1e-4 * np.eye(sample.shape[1])
        moves = (deep.embed(sample + bump) - deep.embed(sample) for bump in bumps)
        lengths = np.array([1e-4 / np.linalg.norm(move, axis=1).mean() for move in moves])
        return _Embedding(deep.process(), deep.embed(data.points), lengths, _CENTRES)

    def _by_length_scales(self, kernel: Kernel, residuals: Residuals, data: _Scaled) -> _Embedding:
        assert self._units is not None
        (axes, typical, money), (feature_map, points, scale, labels, used) = self._units, residuals
        rows, raw = _sample(len(points), _TUNING_LABELS), replace(feature_map, name="raw")
        sample = Residuals(raw, points[rows], scale[rows], labels[rows], used)
        exact, names = ExactFit(kernel, self._fixed)(sample), [*feature_map.coordinates]
        lengths = [exact.length_scales.get(names[k], np.inf) for k in axes.kept] / axes.spread
        self._noise = max(root_mean_square(exact.leave_one_out) / money / 4, 1e-9)
        empty = Process(kernel, np.empty((0, len(lengths))), np.empty(0))
        amplitude = self._fixed.amplitude and self._fixed.amplitude * typical / money
        return _Embedding(
            empty, data.points / lengths, lengths, _CENTRES_WITH_NO_NETWORK, amplitude
        )


def _floored(residuals: Residuals) -> Mask:
    feature_map, labels = residuals.feature_map, residuals.labels
    if feature_map.lower is None:
        return np.zeros(len(labels), bool)
    floor = feature_map.lower * _ON_A_FLOOR - feature_map.baseline
    return np.asarray(labels.prices < labels.evaluate(floor)[0])


def _below_floors(process: Process, data: _Scaled) -> _Scaled:
    """A floored label says no more than the network's own value does, if that is lower."""
    values = data.scales * _evaluated(process, data.points)
    return replace(
        data, values=np.where(data.floored, np.minimum(values, data.values), data.values)
    )


def _posterior(embedding: _Embedding, data: _Scaled, noise: float) -> tuple[Process, float, Array]:
    """The process with more centres where the labels weigh most, its amplitude and its errors."""
    kernel, deviations = embedding.process.kernel, np.hypot(data.errors, noise)
    whitened = Whitened(embedding.points, data.scales / deviations, data.values / deviations)
    rows = _sample(len(deviations), _CANDIDATES + 2 * embedding.most_centres)
    centres = add_centres(
        kernel,
        embedding.process.centres,
        embedding.points[rows],
        whitened.multiples[rows] ** 2,
        embedding.most_centres,
    )
    weights, amplitude, residuals = condition(kernel, centres, whitened, embedding.amplitude)
    process = replace(embedding.process, centres=centres, weights=weights)
    return process, amplitude, residuals * deviations


def _in_least_precision(
    process: Process, embedding: _Embedding, data: _Scaled, errors: Array
) -> Process:
    single, rows = replace(process, single=True), _sample(len(errors), _CANDIDATES)
    points = embedding.operands(data.points[rows])
    rounding = np.abs(_evaluated(single, points) - _evaluated(process, points)) * data.scales[rows]
    return single if rounding.mean() < _MOST_ROUNDING * np.abs(errors[rows]).mean() else process


def _deviation(data: _Scaled, errors: Array, standard: Any, single: bool) -> Expression:
    """The size of the errors over the scale, by the likelihood of a Laplace distribution."""
    sizes = np.abs(errors)
    level = float(np.log(sizes.mean() / data.scales.mean() + 1e-30))
    floor = float(np.median(sizes)) / 10 + 1e-30
    deep = DeepKernel.initial("squared_exponential", data.points.shape[1], _DEVIATION)
    loss = LaplaceScaleLoss(data.scales * np.exp(level) / floor, sizes / floor)
    deep.train(data.points, loss, _DEVIATION_STEPS, 1e-2)
    return exp(3 * replace(deep.process(), single=single)(standard) + level)


def _evaluated(process: Process, points: Array) -> Array:
    names = [f"x{i}" for i in range(process.width)]
    return np.asarray(Program([process(list(map(variable, names)))], names)(points.T)[0])


def _sample(count: int, most: int) -> Indices:
    """A random sample of the rows."""
    return np.random.default_rng(0).choice(count, min(count, most), replace=False)
