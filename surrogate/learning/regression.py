"""A feature map's baseline and the process that is fitted to its residuals, together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pricing_core import InputError
from pricing_core.arrays import Array, Indices, Mask
from surrogate.coordinates import FeatureMap
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, lift, minimum
from surrogate.learning.labels import Labels

_NEGLIGIBLE = _ROUNDING = 1e-10


@dataclass(frozen=True)
class Axes:
    """Takes the coordinates that vary, or else the first, to mean 0 and deviation 1."""

    kept: Indices
    centre: Array
    spread: Array

    @classmethod
    def of(cls, points: Array) -> "Axes":
        varying = np.ptp(points, axis=0) > _ROUNDING * np.abs(points).max(axis=0)
        kept = np.flatnonzero(varying) if varying.any() else np.array([0])
        spread = np.where(varying, points.std(axis=0), 1.0)
        return cls(kept, points.mean(axis=0)[kept], spread[kept])

    def __call__(self, points: Array) -> Array:
        return (points[..., self.kept] - self.centre) / self.spread

    def standard(self, feature_map: FeatureMap) -> Any:
        """The feature map's coordinates on these axes, as an array of expressions."""
        return self(np.array([*feature_map.coordinates.values()]))

    def named(self, feature_map: FeatureMap, lengths: Array) -> dict[str, float]:
        """Lengths along these axes, in the units and by the names of the coordinates."""
        names = np.array([*feature_map.coordinates])[self.kept].tolist()
        return dict(zip(names, (lengths * self.spread).tolist(), strict=True))


class Residuals(NamedTuple):
    """What the baseline misses: each of `labels` is its `scale` times a process at its `points`.

    Attributes:
        points: [label, coordinate].
        used: Which of all the labels these are. At the others the baseline is exact.
    """

    feature_map: FeatureMap
    points: Array
    scale: Array
    labels: Labels
    used: Mask


@dataclass(frozen=True)
class ResidualProcess:
    """A fitted process, as expressions in the inputs.

    Attributes:
        deviation: A cheap stand-in for its standard deviation, yet to be calibrated.
        leave_one_out: Each residual less its prediction from the others.
        size: The number of points that the mean sums over.
        single: Whether it is evaluated in single precision.
        most_deviation: A cap in money, for one that is learned: where the scale is all but 0, as
            an American put's is at a zero rate, its network can run away.
    """

    mean: Expression
    deviation: Expression
    leave_one_out: Array
    length_scales: dict[str, float]
    amplitude: float
    size: int
    single: bool = False
    most_deviation: float | None = None


_NO_PROCESS = ResidualProcess(lift(0), lift(0), np.empty(0), {}, 0.0, 0)


@dataclass(frozen=True)
class Regression:
    """What one kernel makes of the labels.

    Attributes:
        value: The prediction, within the feature map's bounds.
        gap: How far it is above the lower bound, if any, before it is clamped.
        deviation: The process's, in the units of the value.
        leave_one_out: The error at each label of the prediction from the others.
        process: It has no points if the baseline left nothing to learn.
    """

    value: Expression
    gap: Expression
    deviation: Expression
    leave_one_out: Array
    process: ResidualProcess


def levelled(feature_map: FeatureMap, labels: Labels, about_zero: bool = False) -> FeatureMap:
    """The feature map, with the labels' mean for a baseline if it has none."""
    level = 0.0 if feature_map.formula or about_zero else float(labels.prices.mean())
    coordinates = feature_map.coordinates or {"constant": lift(0)}
    return replace(feature_map, baseline=feature_map.baseline + level, coordinates=coordinates)


def regress(
    feature_map: FeatureMap,
    labels: Labels,
    fit: Callable[[Residuals], ResidualProcess | None],
    lenient: bool = False,
) -> Regression:
    """The baseline plus what `fit` learns of the residuals, or alone if that gives None.

    Args:
        lenient: Whether labels at which the coordinates overflow are left out, and not refused.
    """
    value, deviation, process = feature_map.baseline, lift(0), None
    limits = (feature_map.clamp(value * 0 + end) for end in (-np.inf, np.inf))
    parts = [*limits, value, feature_map.scale, *feature_map.coordinates.values()]
    table = Program(parts, labels.inputs)(labels.points.T)
    (lowest, highest, predicted, scale), finite = table[:4], np.isfinite(table[2:]).all(axis=0)
    if not (lenient or finite.all()):
        raise InputError(
            f"the {feature_map.name} coordinates overflow in this box; narrow it, or use "
            "coordinates='raw'"
        )
    if (used := finite & (scale > _NEGLIGIBLE * scale.max())).any():
        missed = replace(labels, prices=labels.prices - predicted)[used]
        process = fit(Residuals(feature_map, table[4:].T[used], scale[used], missed, used))
    if process:
        predicted[used] = labels.prices[used] - process.leave_one_out
        value += feature_map.scale * process.mean
        deviation = feature_map.scale * process.deviation
        if process.most_deviation is not None:
            deviation = minimum(deviation, process.most_deviation)
    errors = np.maximum(np.minimum(predicted, highest), lowest) - labels.prices
    gap = value if feature_map.lower is None else value - feature_map.lower
    return Regression(feature_map.clamp(value), gap, deviation, errors, process or _NO_PROCESS)
