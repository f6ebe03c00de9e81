"""A chart's baseline and its learned correction, together."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_core import Array, InputError
from surrogate.coordinates import Chart
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, Kernel, lift, variable
from surrogate.learning.correction import Correction, Fixed
from surrogate.learning.labels import Labels

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Regression:
    """What one kernel makes of the labels.

    Attributes:
        value: The prediction, within the chart's bounds.
        deviation: A cheap stand-in for its standard deviation, yet to be calibrated.
        left_out: The error at each label of the prediction from all the others.
        correction: None if the baseline is exact at every label.
    """

    value: Expression
    deviation: Expression
    left_out: Array
    correction: Correction | None

    @property
    def size(self) -> int:
        """The number of points that the prediction sums over."""
        return len(self.correction.left_out) if self.correction else 0

    @property
    def length_scales(self) -> dict[str, float]:
        return self.correction.length_scales if self.correction else {}

    @property
    def amplitude(self) -> float:
        return self.correction.amplitude if self.correction else 0.0


def regress(chart: Chart, labels: Labels, kernel: Kernel, fixed: Fixed) -> Regression:
    # With no baseline the mean stands in, unless the user's amplitude is to cover it.
    level = 0.0 if chart.formula or fixed.amplitude else float(labels.prices.mean())
    coordinates = chart.coordinates or {"constant": lift(0)}
    chart = replace(chart, baseline=chart.baseline + level, coordinates=coordinates)
    parts = [chart.baseline, chart.scale, *coordinates.values()]
    values = Program(parts, labels.inputs)(labels.points.T)
    if not np.isfinite(values).all():
        raise InputError(
            f"the {chart.name} coordinates overflow in this box; narrow it, or use "
            "coordinates='raw'"
        )
    predicted, scale, points = values[0], values[1], values[2:].T
    used = scale > _NEGLIGIBLE * scale.max()
    value, deviation, correction = chart.baseline, lift(0), None
    if used.any():
        residuals = replace(labels, prices=labels.prices - predicted)[used]
        correction = Correction(chart, points[used], scale[used], residuals, kernel, fixed)
        predicted[used] = labels.prices[used] - correction.left_out
        value, deviation = value + chart.scale * correction.mean, chart.scale * correction.deviation
    clamp = Program([chart.clamp(variable("price"))], (*labels.inputs, "price"))
    left_out = clamp(np.vstack([labels.points.T, predicted]))[0] - labels.prices
    return Regression(chart.clamp(value), deviation, left_out, correction)
