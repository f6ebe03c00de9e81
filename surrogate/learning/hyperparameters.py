"""What shapes the process, and its choice by maximum likelihood.

Rasmussen and Williams 2006, "Gaussian processes for machine learning".
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import torch

from pricing_core.arrays import Array, Indices, Rows
from surrogate.learning.exact import (
    ExactModel,
    Observed,
    negative_log_marginal_likelihood,
    one_thread,
)
from surrogate.learning.likelihood import descend

_FEWEST_SEARCHED, _MOST_SEARCHED = 1200, 2200
_EVALUATIONS = 60
_SHAPE_PRIOR = 0.3
_POINTS_PER_SHAPE_PARAMETER = 4

# Each parameter's limits; those of the first five are on its log.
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
_LOGGED = ("length_scales", "amplitude", "nugget", "noise", "bias")
SHAPE = ("warp", "linear_map", "log_amplitude")


@dataclass(frozen=True)
class ScaledLabels:
    """Values of order 1 at coordinates of mean 0 and deviation 1.

    Attributes:
        errors: The stated deviation of each value's noise.
        units: What one unit of the labels is worth in each value, relative to the typical one.
        biased: 1 for a value that may be off by a smooth function, as Monte Carlo's beside FD's.
    """

    points: Array
    values: Array
    errors: Array
    units: Array
    biased: Array

    def __getitem__(self, rows: Rows) -> "ScaledLabels":
        return ScaledLabels(*(getattr(self, part.name)[rows] for part in fields(self)))


@dataclass(frozen=True)
class Hyperparameters:
    """The hyperparameters as arrays, or as tensors while they are searched for.

    Attributes:
        nugget: The deviation of detail too fine for the points to show, as a share of `amplitude`.
        noise: The deviation of noise that the labels have and do not state.
        bias: The deviation of the bias, as a share of `amplitude`.
        warp: An input warp: it stretches each coordinate at one end, and squeezes it at the other.
        linear_map: Mixes the coordinates, so that length scales may follow slanted ridges.
        log_amplitude: The trend of the log of the amplitude along each coordinate.
    """

    length_scales: Any
    amplitude: Any
    nugget: Any
    noise: Any
    bias: Any
    warp: Any
    linear_map: Any
    log_amplitude: Any

    @classmethod
    def initial(cls, width: int, length_scale: float) -> Self:
        shape = np.zeros(width), np.zeros((width, width)), np.zeros((2, width))
        return cls(np.full(width, length_scale), 1.0, 1e-2, 1e-2, 1e-2, *shape)

    def embed(self, points: Any) -> tuple[Any, Any]:
        """Where the unit process sees `points`, and the log of the amplitude's multiple there.

        The points may be tensors, arrays, or an array of expressions.
        """
        hyperbola = (points * points + 4) ** 0.5 - 2
        warped = points + hyperbola * self.warp
        log_amplitude = points @ self.log_amplitude[0] + (hyperbola * 4 - 1) @ self.log_amplitude[1]
        return (warped + warped @ self.linear_map) / self.length_scales, log_amplitude

    def observe(self, data: ScaledLabels) -> tuple[Observed, torch.Tensor]:
        """The data as values of a unit process, and the amplitude at each point."""
        tensors = Hyperparameters(*(_tensor(getattr(self, part.name)) for part in fields(self)))
        points, log_amplitude = tensors.embed(_tensor(data.points))
        amplitude = tensors.amplitude * log_amplitude.exp()
        noise = _tensor(data.errors) ** 2 + (tensors.noise * _tensor(data.units)) ** 2
        bias = tensors.bias * _tensor(data.biased) if data.biased.any() else None
        values = _tensor(data.values) / amplitude
        return Observed(points, values, noise / amplitude**2 + tensors.nugget**2, bias), amplitude


def _tensor(value: Any) -> torch.Tensor:
    return torch.as_tensor(value, dtype=torch.float64)


def most_likely(
    model: ExactModel, data: ScaledLabels, start: Hyperparameters, fixed_values: Mapping[str, Any]
) -> Hyperparameters:
    """The most likely hyperparameters for a sample of the data, but for those that are fixed."""
    count, width = data.points.shape
    fixed_values = dict(fixed_values)
    if count < _POINTS_PER_SHAPE_PARAMETER * width * (width + 3):
        fixed_values |= {name: getattr(start, name) for name in SHAPE}
    if not data.biased.any():
        fixed_values["bias"] = 0.0
    start = replace(start, **fixed_values)
    free = {n: np.asarray(getattr(start, n), float) for n in _LIMITS if n not in fixed_values}
    if not free:
        return start
    sample = data[_sample(data)]

    def unpack(vector: torch.Tensor) -> dict[str, torch.Tensor]:
        pieces = zip(free, vector.split([value.size for value in free.values()]), strict=True)
        return {
            name: (piece.exp() if name in _LOGGED else piece * _SHAPE_PRIOR).view(free[name].shape)
            for name, piece in pieces
        }

    def objective(flat: Array) -> tuple[float, Array]:
        vector = torch.tensor(flat, requires_grad=True)
        values = unpack(vector)
        observed, amplitude = replace(start, **values).observe(sample)
        prior = sum((values[n] / _SHAPE_PRIOR).square().sum() / 2 for n in SHAPE if n in values)
        loss = (
            negative_log_marginal_likelihood(model, observed) + amplitude.log().sum() + prior
        ) / len(amplitude)
        return loss.item(), torch.autograd.grad(loss, vector)[0].numpy()

    first = [(np.log(v) if n in _LOGGED else v / _SHAPE_PRIOR).ravel() for n, v in free.items()]
    limits = [
        np.divide(_LIMITS[name], 1 if name in _LOGGED else _SHAPE_PRIOR).tolist()
        for name, value in free.items()
        for _ in range(value.size)
    ]
    with one_thread():
        best = descend(objective, np.concatenate(first), limits, _EVALUATIONS, 1e-6)
    return replace(start, **{n: v.numpy() for n, v in unpack(torch.from_numpy(best)).items()})


def _sample(data: ScaledLabels) -> Indices:
    """A random quarter, within limits. Rows that are not biased get up to half the places first."""
    count = min(max(len(data.values) // 4, _FEWEST_SEARCHED), _MOST_SEARCHED)
    order = np.argsort(np.random.default_rng(0).random(len(data.values)))
    exact = order[data.biased[order] == 0][: count // 2]
    return np.concatenate([exact, order[~np.isin(order, exact)]])[:count]
