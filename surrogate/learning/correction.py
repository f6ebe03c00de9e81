"""A Gaussian process fitted to what a baseline misses, as an expression in the inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from scipy.linalg import solve_triangular

from pricing_core import Array, InputError
from pricing_core.errors import shown, unknown_name
from pricing_core.rules import Number, is_list
from surrogate.common.error_summary import root_mean_square
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Kernel, Process, exp
from surrogate.learning.axes import Axes
from surrogate.learning.deviation import cheap_deviation
from surrogate.learning.hyperparameters import SHAPE, Data, Hyperparameters, most_likely
from surrogate.learning.labels import Labels
from surrogate.learning.process import ExactModel, condition, factorise, torch_defaults

LengthScales = float | Sequence[float] | Mapping[str, float]

_POSITIVE = Number(0, above=True)
_ROUNDING = 1e-10
_NOTHING = 1e-30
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
        if isinstance(given, pd.Series) and given.index.inferred_type == "string":
            given = given.to_dict()
        if not isinstance(given, Mapping):
            listed = list(given) if is_list(given) else [given] * len(names)
            given = dict(zip(names, listed, strict=True)) if len(listed) == len(names) else {}
        if unknown := given.keys() - set(names):
            raise unknown_name("coordinate in length_scales", unknown.pop(), names)
        if len(given) != len(names):
            raise InputError(
                f"length_scales is {shown(self.length_scales)}; "
                f"give one for each of {', '.join(names)}"
            )
        return np.array([_POSITIVE.check(f"the length scale of {n}", given[n]) for n in names])


class Correction:
    """The process that `residuals` are `scale` times, at the feature map's coordinates `points`.

    Attributes:
        mean, deviation: As expressions in the inputs. The deviation is cheap and uncalibrated.
        left_out: Each residual less its prediction from all the others.
    """

    single = False

    @torch_defaults()
    def __init__(
        self,
        feature_map: FeatureMap,
        points: Array,
        scale: Array,
        residuals: Labels,
        kernel: Kernel,
        fixed: Fixed,
    ) -> None:
        self.model, self.axes, self.names = (
            ExactModel(kernel),
            Axes.of(points),
            [*feature_map.coordinates],
        )
        typical = root_mean_square(scale)
        least = _ROUNDING * max(np.nan_to_num(residuals.errors).max(), fixed.amplitude or _NOTHING)
        self.unit = max(root_mean_square(residuals.prices), least) / typical
        self.data = Data(
            points=self.axes(points),
            values=residuals.prices / (scale * self.unit),
            errors=np.nan_to_num(residuals.errors) / (scale * self.unit),
            units=typical / scale,
            biased=residuals.biased,
        )
        start = Hyperparameters.initial(len(self.axes.kept), _FIRST_LENGTH_SCALE[kernel])
        fixed_values = self._fixed_values(fixed, bool(np.isfinite(residuals.errors).all()))
        if fixed_values or feature_map.name == "raw":
            fixed_values |= {name: getattr(start, name) for name in SHAPE} | {"nugget": 0.0}
        self.tuned = most_likely(self.model, self.data, start, fixed_values)
        self.amplitude = float(self.tuned.amplitude) * self.unit

        observed, amplitudes = self.tuned.observe(self.data)
        posterior = condition(self.model, observed)
        self.left_out = posterior.residuals * amplitudes.numpy() * self.unit * scale
        standard = self.axes(np.array([*feature_map.coordinates.values()]))
        placed, log_amplitude = self.tuned.place(standard)
        multiple, stated = (
            exp(log_amplitude) * self.amplitude,
            (self.data.errors / amplitudes.numpy()) ** 2,
        )
        self.mean = multiple * Process(kernel, observed.points.numpy(), posterior.weights)(placed)
        self.deviation = multiple * cheap_deviation(self.data.points, posterior, stated, standard)

    def _fixed_values(self, fixed: Fixed, errors_known: bool) -> dict[str, Any]:
        fixed_values: dict[str, Any] = {}
        scales = fixed.scales_for(self.names)
        if scales is not None:
            fixed_values["length_scales"] = scales[self.axes.kept] / self.axes.spread
        if fixed.amplitude is not None:
            fixed_values["amplitude"] = fixed.amplitude / self.unit
        return (
            fixed_values | {"noise": 0.0}
            if len(fixed_values) == 2 and errors_known
            else fixed_values
        )

    @property
    def size(self) -> int:
        return len(self.left_out)

    @property
    def length_scales(self) -> dict[str, float]:
        scales = self.tuned.length_scales * self.axes.spread
        return {self.names[k]: float(each) for k, each in zip(self.axes.kept, scales, strict=True)}

    @torch_defaults()
    def exact_deviation(self, points: Array) -> Array:
        """The posterior's own, at the square of the training size for each row of coordinates."""
        placed, log_amplitude = self.tuned.place(self.axes(points))
        observed, _ = self.tuned.observe(self.data)
        shared = self.model.covariance(observed.points, torch.from_numpy(placed)).numpy()
        explained = solve_triangular(factorise(self.model, observed), shared, lower=True)
        variance = np.maximum(1 - (explained**2).sum(axis=0), 0)
        return np.asarray(self.amplitude * np.exp(log_amplitude) * np.sqrt(variance))
