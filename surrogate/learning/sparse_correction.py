"""A sparse Gaussian process fitted to what a baseline misses, as an expression in the inputs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.common.error_summary import root_mean_square
from surrogate.coordinates import FeatureMap
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, Kernel, Process, exp, variable
from surrogate.learning.axes import Axes
from surrogate.learning.correction import Correction, Fixed
from surrogate.learning.labels import Labels
from surrogate.learning.objectives import Prices, Sizes
from surrogate.learning.process import ExactModel, one_thread, torch_defaults
from surrogate.learning.sparse import Whitened, add_centres, condition
from surrogate.learning.warp import Size, Warped

_CENTRES, _UNWARPED_CENTRES = 256, 1500
_CANDIDATES = 4000
_TUNING_LABELS = 1500
_DEVIATION = Size((24, 24), 3, 16)
_DEVIATION_STEPS = 1500
_ON_A_FLOOR = 1 + 1e-7
_MOST_ROUNDING = 0.1
"""Single precision serves if it moves the prices by less than this share of their errors."""


@dataclass(frozen=True)
class SparseCorrection:
    """As a `Correction`. `left_out` holds the warp and the centres as they are."""

    mean: Expression
    deviation: Expression
    left_out: Array
    length_scales: dict[str, float]
    amplitude: float
    size: int
    single: bool


@dataclass(frozen=True)
class _Scaled:
    """Coordinates of deviation 1, and scales, values and errors in units that make them about 1.

    A label that is `floored` lies on its lower bound, to which any lower prediction is clamped.
    """

    points: Array
    scales: Array
    values: Array
    errors: Array
    floored: Any


class SparseLearner:
    """Learns in stages, each of which goes on from the last and may have more labels.

    Without a `size` there is no warp, and the hyperparameters are an exact process's on a sample.
    With `single`, each process is in single precision unless that would spoil it.
    """

    def __init__(
        self, feature_map: FeatureMap, fixed: Fixed, size: Size | None, single: bool = False
    ) -> None:
        self._feature_map, self._fixed, self._size, self._single = feature_map, fixed, size, single
        self._warps: dict[Kernel, Warped] = {}
        self._units: tuple[Axes, float, float] | None = None
        self._deviation: Expression | None = None
        self._noise = 1.0

    @torch_defaults()
    def learn(
        self,
        points: Array,
        scale: Array,
        residuals: Labels,
        *,
        kernel: Kernel,
        steps: int,
        rate: float,
        with_deviation: bool = False,
    ) -> SparseCorrection:
        """A second kernel starts from the warp of the first, and shares its deviation."""
        if self._units is None:
            money = root_mean_square(residuals.prices) or 1.0
            self._units = Axes.of(points), root_mean_square(scale), money
        axes, typical, money = self._units
        errors = np.nan_to_num(residuals.errors) / money
        values, floored = residuals.prices / money, self._floored(residuals)
        data = _Scaled(axes(points), scale / typical, values, errors, floored)
        standard = axes(np.array([*self._feature_map.coordinates.values()]))
        with one_thread():
            if self._size:
                placing = self._warped(self._size, kernel, data, steps, rate)
                data = _below_floors(placing.process, data)
            else:
                placing = self._unwarped(kernel, points, scale, residuals, data)
            process, amplitude, missed = _posterior(placing, data, self._noise)
        if self._single:
            process = _in_least_precision(process, placing, data, missed)
        if with_deviation and self._deviation is None:
            self._deviation = _deviation(data, missed, standard, self._single)
        names = np.array([*self._feature_map.coordinates])[axes.kept].tolist()
        unit = money / typical
        return SparseCorrection(
            mean=unit * process(placing.operands(standard)),
            deviation=unit * (self._deviation or exp(0.0)),
            left_out=money * missed,
            length_scales=dict(zip(names, (axes.spread * placing.lengths).tolist(), strict=True)),
            amplitude=unit * amplitude,
            size=len(process.weights),
            single=process.single,
        )

    def _floored(self, residuals: Labels) -> Any:
        lower, baseline = self._feature_map.lower, self._feature_map.baseline
        if lower is None:
            return np.zeros(len(residuals), bool)
        (floors,) = Program([lower * _ON_A_FLOOR - baseline], residuals.inputs)(residuals.points.T)
        return residuals.prices < floors

    def _warped(
        self, size: Size, kernel: Kernel, data: _Scaled, steps: int, rate: float
    ) -> "_Placing":
        if kernel not in self._warps:
            first = next(iter(self._warps.values()), None)
            width = data.points.shape[1]
            fresh = first.with_kernel(kernel) if first else Warped.initial(kernel, width, size)
            self._warps[kernel] = fresh
        warped = self._warps[kernel]
        objective = Prices(data.scales, data.values, data.errors, data.floored, self._noise)
        warped.train(data.points, objective, steps, rate)
        self._noise = objective.noise
        sample = data.points[_sample(len(data.points), 500)]
        moves = (
            warped.place(sample + step) - warped.place(sample)
            for step in 1e-4 * np.eye(len(sample.T))
        )
        lengths = np.array([1e-4 / np.linalg.norm(move, axis=1).mean() for move in moves])
        return _Placing(warped.process(), warped.place(data.points), lengths, _CENTRES)

    def _unwarped(
        self, kernel: Kernel, points: Array, scale: Array, residuals: Labels, data: _Scaled
    ) -> "_Placing":
        assert self._units is not None
        axes, typical, money = self._units
        rows, raw = _sample(len(points), _TUNING_LABELS), replace(self._feature_map, name="raw")
        exact = Correction(raw, points[rows], scale[rows], residuals[rows], kernel, self._fixed)
        known = exact.length_scales
        lengths = np.array([known.get(exact.names[k], np.inf) for k in axes.kept]) / axes.spread
        self._noise = max(root_mean_square(exact.left_out) / money / 4, 1e-9)
        empty = Process(kernel, np.empty((0, len(lengths))), np.empty(0))
        amplitude = self._fixed.amplitude and self._fixed.amplitude * typical / money
        return _Placing(empty, data.points / lengths, lengths, _UNWARPED_CENTRES, amplitude)


@dataclass(frozen=True)
class _Placing:
    """A process yet to be conditioned, where its kernel sees the labels, and its length scales."""

    process: Process
    placed: Array
    lengths: Array
    most_centres: int
    amplitude: float | None = None

    def operands(self, standard: Any) -> Any:
        return standard if self.process.warp else standard / self.lengths


def _below_floors(process: Process, data: _Scaled) -> _Scaled:
    """A floored label says no more than the warp's own value does, if that is lower."""
    found = data.scales * _evaluated(process, data.points)
    return replace(data, values=np.where(data.floored, np.minimum(found, data.values), data.values))


def _posterior(placing: _Placing, data: _Scaled, noise: float) -> tuple[Process, float, Array]:
    """With further centres where the labels weigh most; its amplitude; and its errors."""
    covariance = ExactModel(placing.process.kernel).between
    deviations = np.hypot(data.errors, noise)
    whitened = Whitened(placing.placed, data.scales / deviations, data.values / deviations)
    rows = _sample(len(deviations), _CANDIDATES + 2 * placing.most_centres)
    centres = add_centres(
        covariance,
        placing.process.centres,
        placing.placed[rows],
        whitened.multiples[rows] ** 2,
        placing.most_centres,
    )
    weights, amplitude, residuals = condition(covariance, centres, whitened, placing.amplitude)
    process = replace(placing.process, centres=centres, weights=weights)
    return process, amplitude, residuals * deviations


def _in_least_precision(
    process: Process, placing: _Placing, data: _Scaled, missed: Array
) -> Process:
    single, rows = replace(process, single=True), _sample(len(missed), _CANDIDATES)
    points = placing.operands(data.points[rows])
    rounding = np.abs(_evaluated(single, points) - _evaluated(process, points)) * data.scales[rows]
    return single if rounding.mean() < _MOST_ROUNDING * np.abs(missed[rows]).mean() else process


def _deviation(data: _Scaled, missed: Array, standard: Any, single: bool) -> Expression:
    """The size of the errors over the scale, by the likelihood of a Laplace law."""
    sizes = np.abs(missed)
    level = float(np.log(sizes.mean() / data.scales.mean() + 1e-30))
    floor = float(np.median(sizes)) / 10 + 1e-30
    warped = Warped.initial("squared_exponential", data.points.shape[1], _DEVIATION)
    objective = Sizes(data.scales * np.exp(level) / floor, sizes / floor)
    warped.train(data.points, objective, _DEVIATION_STEPS, 1e-2)
    return exp(3 * replace(warped.process(), single=single)(standard) + level)


def _evaluated(process: Process, points: Array) -> Array:
    names = [f"x{i}" for i in range(process.width)]
    return np.asarray(Program([process(list(map(variable, names)))], names)(points.T)[0])


def _sample(count: int, most: int) -> Any:
    """A random sample of the rows."""
    return np.random.default_rng(0).choice(count, min(count, most), replace=False)
