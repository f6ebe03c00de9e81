"""A deep kernel on a batch, and the gradient of a loss in its parameters, compiled.

All is in single precision, and values are [unit, point]. Whatever a layer reads has a last row of
ones, for its bias. These matrices are so small that a library for deep learning spends two thirds
of a step between its products.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Indices, Singles
from pricing_core.compiled import compile_with, kernel
from surrogate.expressions import elementary

_ONE, _HALF, _THIRD, _FIVE_THIRDS, _TEN = map(np.float32, (1, 1 / 2, 1 / 3, 5 / 3, 10))
_LOG2_E = np.float32(np.log2(np.e))
_NEGLIGIBLE, _DEAD = np.float32(40), np.float32(-20)
"""Arguments are held within these, or products would be denormal, which is slow."""
_REACH = np.float32(2)
"""This is half the squared distance from the nearest centre, past which a point is out of reach."""


@compile_with(forceinline=True)
def _decay(x: Any) -> Any:
    return elementary.single_halving(_LOG2_E * (_NEGLIGIBLE if x > _NEGLIGIBLE else x))


@kernel
def gather(points: Singles, rows: Indices, inputs: Singles) -> None:
    for i in range(len(rows)):
        for k in range(points.shape[1]):
            inputs[k, i] = points[rows[i], k]


@kernel
def activate(layer: Singles, below: Singles, above: Singles, slopes: Singles) -> None:
    """A hidden layer's SiLU, u / (1 + exp(-u)), and its slope."""
    units, flat = np.dot(layer.T, below, above[:-1]).reshape(-1), slopes.reshape(-1)
    for i in range(units.size):
        u = units[i]
        sigmoid = _ONE / (_ONE + _decay(_DEAD if u < _DEAD else u))
        units[i], flat[i] = u * sigmoid, sigmoid + u * sigmoid * (_ONE - sigmoid)


@kernel
def evaluate(
    centres: Singles,
    features: Singles,
    matern: bool,
    kernel: Singles,
    derivatives: Singles,
    nearest: NDArray[np.int32],
) -> None:
    """Each kernel, as [centre, point], and minus its slope in half the squared distance.

    `nearest` gets each point's nearest centre if that is out of reach, and otherwise -1.
    """
    points = features.shape[1]
    halves, least = np.empty(points, np.float32), np.full(points, np.inf, np.float32)
    for j in range(len(centres)):
        halves[:] = 0
        for k in range(centres.shape[1]):
            centre = centres[j, k]
            for i in range(points):
                halves[i] += _HALF * (features[k, i] - centre) * (features[k, i] - centre)
        for i in range(points):
            nearer = halves[i] < least[i]
            least[i], nearest[i] = (halves[i], np.int32(j)) if nearer else (least[i], nearest[i])
        if matern:
            for i in range(points):
                r = np.sqrt(_TEN * halves[i])
                decay = _decay(r)
                kernel[j, i] = (_ONE + r + _THIRD * r * r) * decay
                derivatives[j, i] = _FIVE_THIRDS * (_ONE + r) * decay
        else:
            for i in range(points):
                kernel[j, i] = derivatives[j, i] = _decay(halves[i])
    for i in range(points):
        nearest[i] = nearest[i] if least[i] > _REACH else -1


@kernel
def to_features(
    centres: Singles,
    weights: Singles,
    features: Singles,
    derivatives: Singles,
    slopes: Singles,
    nearest: NDArray[np.int32],
    penalty: float,
) -> tuple[Singles, Singles]:
    """From a loss's `slopes` in the values, its gradients in the centres and in `features`.

    Out of reach of every centre the process is flat, and no gradient would lead a point back. So
    the loss gains `penalty` times half the squared distance of each such point.
    `derivatives` is used up.
    """
    for j in range(len(centres)):
        weight = weights[j, 0]
        for i in range(len(slopes)):
            derivatives[j, i] *= weight * slopes[i]
    for i in range(len(slopes)):
        if nearest[i] >= 0:
            derivatives[nearest[i], i] -= penalty
    axes = centres.shape[1]
    sums, with_ones = np.dot(derivatives, features.T), np.ones((len(centres), axes + 1), np.float32)
    of_centres = np.empty_like(centres)
    for j in range(len(centres)):
        for k in range(axes):
            of_centres[j, k] = sums[j, k] - sums[j, axes] * centres[j, k]
            with_ones[j, k] = centres[j, k]
    of_features = np.dot(with_ones.T, derivatives)
    for k in range(axes):
        for i in range(len(slopes)):
            of_features[k, i] -= of_features[axes, i] * features[k, i]
    return of_centres, of_features[:axes]


@kernel
def back(layer: Singles, gradient: Singles, slopes: Singles) -> Singles:
    """From the gradient in a layer's outputs, that in the outputs of the one below, in `slopes`."""
    below, flat = np.dot(layer[:-1], gradient).reshape(-1), slopes.reshape(-1)
    for i in range(flat.size):
        flat[i] *= below[i]
    return slopes
