"""A Gaussian process on a chart, as an expression in the inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.linalg import solve_triangular

from pricing_core import Array, InputError
from pricing_core.errors import unknown_name
from pricing_core.rules import Number, is_list
from surrogate.coordinates import Chart
from surrogate.learning.deviation import cheap_deviation
from surrogate.learning.hyperparameters import SHAPE, Data, Hyperparameters, most_likely
from surrogate.learning.labels import Labels
from surrogate.learning.process import ExactModel, condition, factorise
from surrogate.prediction.expression import Expression, Kernel, Process, exp, lift
from surrogate.prediction.program import Program

LengthScales = float | Sequence[float] | Mapping[str, float]

_POSITIVE = Number(0, above=True)
_ROUNDING = 1e-10
_FIRST_LENGTH_SCALE = {"squared_exponential": 2.5, "matern52": 6.0}


@dataclass(frozen=True)
class Fixed:
    """The hyperparameters that a user has set, in the units of the coordinates and the price."""

    length_scales: LengthScales | None = None
    amplitude: float | None = None

    def __post_init__(self) -> None:
        if self.amplitude is not None:
            _POSITIVE.check("amplitude", self.amplitude)

    def scales_for(self, names: Sequence[str]) -> Array | None:
        given: Any = self.length_scales
        if given is None:
            return None
        if not isinstance(given, Mapping):
            listed = list(given) if is_list(given) else [given] * len(names)
            given = dict(zip(names, listed, strict=True)) if len(listed) == len(names) else {}
        for name in given.keys() - set(names):
            raise unknown_name("coordinate in length_scales", name, names)
        if len(given) != len(names):
            raise InputError(
                f"length_scales is {self.length_scales!r}; give one for each of {', '.join(names)}"
            )
        return np.array([_POSITIVE.check(f"the length scale of {n}", given[n]) for n in names])


class Regression:
    """What is left of the labels after the chart's baseline, learned with one kernel.

    Attributes:
        value: The prediction, within the chart's bounds.
        deviation: A cheap stand-in for its standard deviation, yet to be calibrated.
        left_out: The error at each label of the prediction from all the others.
        size: The number of points that the prediction sums over.
    """

    def __init__(self, chart: Chart, labels: Labels, kernel: Kernel, fixed: Fixed) -> None:
        self.chart, self.inputs, self.model = chart, labels.inputs, ExactModel(kernel)
        baseline, scale, *columns = self._evaluate(labels.points)
        if not np.isfinite([baseline, scale, *columns]).all():
            raise InputError(
                f"the {chart.name} coordinates overflow in this box; narrow it, or use "
                "coordinates='raw'"
            )
        # Without a baseline the mean stands in, unless the user's amplitude is to cover it.
        level = 0.0 if chart.formula or fixed.amplitude else float(labels.prices.mean())
        self.left_out = baseline + level - labels.prices
        used = scale > _ROUNDING * scale.max()
        self.size = int(used.sum())
        self.length_scales: dict[str, float] = {}
        self.amplitude = 0.0
        correction, self.deviation = lift(0), lift(0)
        if self.size:
            points = np.array(columns).reshape(len(columns), len(used)).T[used]
            correction = self._learn(points, scale[used], labels[used], used, kernel, fixed)
        self.value = chart.clamp(chart.baseline + level + chart.scale * correction)

    def _evaluate(self, points: Array) -> Array:
        parts = [self.chart.baseline, self.chart.scale, *self.chart.coordinates.values()]
        return Program(parts, self.inputs)(points.T)

    def _learn(
        self, points: Array, scale: Array, labels: Labels, used: Any, kernel: Kernel, fixed: Fixed
    ) -> Expression:
        names, scales = list(self.chart.coordinates), fixed.scales_for(list(self.chart.coordinates))
        if not names:  # a process on one constant coordinate is a constant
            points = np.zeros((len(points), 1))
        self.varying = np.ptp(points, axis=0) > _ROUNDING * np.abs(points).max(axis=0)
        self.varying[0] |= not self.varying.any()
        points = points[:, self.varying]
        self.centre, self.spread = points.mean(axis=0), points.std(axis=0)
        self.spread[self.spread <= _ROUNDING * np.abs(self.centre)] = 1.0

        residuals, typical = -self.left_out[used], _root_mean_square(scale)
        least = _ROUNDING * (_root_mean_square(labels.prices) or 1.0)
        self.unit = max(_root_mean_square(residuals), least) / typical
        self.data = Data(
            points=(points - self.centre) / self.spread,
            values=residuals / (scale * self.unit),
            errors=np.nan_to_num(labels.errors) / (scale * self.unit),
            units=typical / scale,
            biased=labels.biased,
        )
        self.tuned = self._tune(kernel, scales, fixed.amplitude, np.isfinite(labels.errors).all())
        observed, amplitude = self.tuned.observe(self.data)
        posterior = condition(self.model, observed)
        size = amplitude.numpy() * self.unit
        self.left_out[used] = -posterior.residuals * size * scale
        kept = [name for name, varies in zip(names, self.varying, strict=False) if varies]
        learned = (self.tuned.length_scales * self.spread).tolist()
        self.length_scales = dict(zip(kept, learned, strict=False))
        self.amplitude = float(self.tuned.amplitude) * self.unit

        given = [*self.chart.coordinates.values()] or [lift(0)]
        standard = (np.array(given)[self.varying] - self.centre) / self.spread
        placed, swell = self.tuned.place(standard)
        multiple = exp(swell) * self.amplitude
        stated = (self.data.errors * self.unit / size) ** 2
        doubt = cheap_deviation(self.data.points, posterior, stated, list(standard))
        self.deviation = self.chart.scale * multiple * doubt
        return multiple * Process(kernel, observed.points.numpy(), posterior.weights)(placed)

    def _tune(
        self, kernel: Kernel, scales: Array | None, amplitude: float | None, errors_known: Any
    ) -> Hyperparameters:
        start = Hyperparameters.initial(len(self.spread), _FIRST_LENGTH_SCALE[kernel])
        held: dict[str, Any] = {}
        if scales is not None:
            held["length_scales"] = scales[self.varying] / self.spread
        if amplitude is not None:
            held["amplitude"] = amplitude / self.unit
        if len(held) == 2 and errors_known:
            held |= {"nugget": 0.0, "noise": 0.0}
        if held or self.chart.name == "raw":
            held |= {name: getattr(start, name) for name in SHAPE} | {"nugget": 0.0}
        return most_likely(self.model, self.data, start, held)

    def exact_deviation(self, points: Array) -> Array:
        """The posterior's own, at the square of the training size for each row of `points`."""
        _, scale, *columns = self._evaluate(points)
        standard = (np.array(columns).T[:, self.varying] - self.centre) / self.spread
        placed, swell = self.tuned.place(standard)
        observed, _ = self.tuned.observe(self.data)
        shared = self.model.covariance(observed.points, torch.from_numpy(placed)).numpy()
        explained = solve_triangular(factorise(self.model, observed), shared, lower=True)
        variance = np.maximum(1 - (explained**2).sum(axis=0), 0)
        return np.asarray(scale * self.amplitude * np.exp(swell) * np.sqrt(variance))


def _root_mean_square(values: Array) -> float:
    return float(np.linalg.norm(values) / np.sqrt(len(values)))
