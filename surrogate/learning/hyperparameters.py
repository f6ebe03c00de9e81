"""What shapes an exact process, and its choice by maximum likelihood.

Rasmussen and Williams 2006, "Gaussian processes for machine learning".
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from pricing_core.arrays import Array, Rows
from surrogate.expressions.graph import Kernel
from surrogate.learning.exact import Observed, negative_log_likelihood

SHAPE = ("warp", "linear_map", "log_amplitude")
_SHAPE_PRIOR = 0.3
"""Each parameter of the shape is normal with this deviation. The others are flat in their logs."""


class ScaledLabels(NamedTuple):
    """Values of order 1 at coordinates of mean 0 and deviation 1.

    Attributes:
        errors: The stated deviation of each value's noise.
        units: What one unit of the noise that is not stated is worth in each value.
        biased: 1 for a value that may be off by a smooth function, as Monte Carlo's beside FD's.
    """

    points: Array
    values: Array
    errors: Array
    units: Array
    biased: Array

    def sample(self, rows: Rows) -> "ScaledLabels":
        return ScaledLabels(*(column[rows] for column in self))


class Hyperparameters(NamedTuple):
    """The hyperparameters of a process on scaled labels.

    Attributes:
        warp: An input warp: it stretches each coordinate at one end, and squeezes it at the other.
        linear_map: Mixes the coordinates, so that length scales may follow slanted ridges.
        log_amplitude: The trend of the log of the amplitude along each coordinate.
        nugget: The deviation of detail too fine for the points to show, as a share of `amplitude`.
        noise: The deviation of noise that the labels have and do not state.
        bias: The deviation of the bias, as a share of `amplitude`.
    """

    length_scales: Array
    warp: Array
    linear_map: Array
    log_amplitude: Array
    amplitude: float = 1.0
    nugget: float = 1e-2
    noise: float = 1e-2
    bias: float = 1e-2

    @classmethod
    def initial(cls, width: int, length_scale: float, **sizes: float) -> "Hyperparameters":
        warp, linear_map, trends = np.zeros(width), np.zeros((width, width)), np.zeros((2, width))
        return cls(np.full(width, length_scale), warp, linear_map, trends, **sizes)

    def embed(self, points: Any) -> tuple[Any, Any]:
        """Where the unit process sees `points`, and the log of the amplitude's multiple there.

        The points may be numbers or expressions.
        """
        hyperbola = _hyperbola(points)
        warped = points + hyperbola * self.warp
        log_amplitude = points @ self.log_amplitude[0] + (hyperbola * 4 - 1) @ self.log_amplitude[1]
        return (warped + warped @ self.linear_map) / self.length_scales, log_amplitude

    def observe(self, data: ScaledLabels) -> tuple[Observed, Array]:
        """The data as values of a unit process, and the amplitude at each point."""
        points, log_amplitude = self.embed(data.points)
        amplitude = self.amplitude * np.exp(log_amplitude)
        noise = (data.errors**2 + (self.noise * data.units) ** 2) / amplitude**2 + self.nugget**2
        return Observed(points, data.values / amplitude, noise, self.bias * data.biased), amplitude

    def loss(self, kernel: Kernel, data: ScaledLabels) -> tuple[float, "Hyperparameters"]:
        """Minus the data's log likelihood, and its gradient in the shape and the others' logs."""
        observed, amplitude = self.observe(data)
        loss, of = negative_log_likelihood(kernel, observed)
        in_logs = 1 - of.values * observed.values - 2 * of.noise * (observed.noise - self.nugget**2)
        hyperbola, in_mixed = _hyperbola(data.points), of.points / self.length_scales
        return loss + np.log(amplitude).sum(), Hyperparameters(
            length_scales=-(of.points * observed.points).sum(axis=0),
            warp=((in_mixed + in_mixed @ self.linear_map.T) * hyperbola).sum(axis=0),
            linear_map=(data.points + hyperbola * self.warp).T @ in_mixed,
            log_amplitude=np.array([in_logs @ data.points, in_logs @ (hyperbola * 4 - 1)]),
            amplitude=in_logs.sum(),
            nugget=2 * self.nugget**2 * of.noise.sum(),
            noise=2 * float(of.noise @ (self.noise * data.units / amplitude) ** 2),
            bias=float(of.bias @ observed.bias),
        )


def _hyperbola(points: Any) -> Any:
    return (points * points + 4) ** 0.5 - 2


def most_likely(
    kernel: Kernel,
    data: ScaledLabels,
    start: Hyperparameters,
    limits: Mapping[str, tuple[float, float]],
    evaluations: int,
    least_gain: float,
) -> Hyperparameters:
    """The mode by L-BFGS, in the hyperparameters that have `limits`: on the shape, or on a log."""
    if not limits:
        return start
    first = {name: np.asarray(getattr(start, name), float) for name in limits}
    names = np.array([name for name, value in first.items() for _ in range(value.size)])
    shaping, count = np.isin(names, SHAPE), len(data.values)
    units = np.where(shaping, _SHAPE_PRIOR, 1.0)

    def unpack(vector: Array) -> Hyperparameters:
        flat = np.where(shaping, vector * units, np.exp(vector))
        values: dict[str, Any] = {n: flat[names == n].reshape(first[n].shape) for n in first}
        return start._replace(**values)

    def objective(vector: Array, damping: float) -> tuple[float, Array]:
        loss, gradient = unpack(vector).loss(kernel, data)
        flat = np.concatenate([np.ravel(getattr(gradient, name)) for name in first]) * units
        prior = vector * shaping
        return float(loss + prior @ prior / 2) / count / damping, (flat + prior) / count / damping

    vector = np.concatenate([(v if n in SHAPE else np.log(v)).ravel() for n, v in first.items()])
    vector, bounds = vector / units, [limits[name] for name in names] / units[:, None]
    # Within limits the first step is the whole gradient. A long one lands on the plateau of tiny
    # length scales, where all is noise and there is no way back.
    damping = max(1.0, float(np.linalg.norm(objective(vector, 1.0)[1])))
    options: dict[str, float] = {"maxfun": evaluations, "maxcor": 30}
    options |= {"ftol": least_gain / damping, "gtol": 10 * least_gain / damping}
    return unpack(minimize(objective, vector, damping, jac=True, bounds=bounds, options=options).x)
