"""The surrogates' Gaussian process as a scikit-learn regressor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pricing_core import Array, InputError
from pricing_core.rules import Choice, unmasked
from surrogate.common import limits
from surrogate.coordinates import plain
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import KERNELS, Kernel
from surrogate.learning.exact_fit import ExactFit
from surrogate.learning.labels import Labels
from surrogate.learning.options import Fixed


class GaussianProcess(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """An exact Gaussian process on the inputs as given, whose mean is evaluated by compiled code.

    As everywhere in scikit-learn, the rows of `X` and `y` pair by position.

    Args:
        kernel: `matern52` or `squared_exponential`.
        length_scales: One number, or one for each input; by default the most likely.
        amplitude: The prior standard deviation about 0. By default it is the most likely one,
            about the mean of the targets.

    Attributes:
        length_scales_: As used; infinite for an input that does not vary.
        amplitude_: As used.
        leave_one_out_: The error at each training row of the prediction from all the others.
    """

    def __init__(
        self,
        kernel: Kernel = "matern52",
        length_scales: float | Sequence[float] | None = None,
        amplitude: float | None = None,
    ) -> None:
        self.kernel = kernel
        self.length_scales = length_scales
        self.amplitude = amplitude

    def fit(self, X: Any, y: Any, errors: Any = None) -> Self:
        """`errors` is the standard deviation of the targets' noise, one number or one for each."""
        Choice(KERNELS).check("kernel", self.kernel)
        X, y, errors = map(_filled, (X, y, errors))
        points, targets = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        limits.check("training points", len(points), limits.TRAINING_POINTS)
        noise = np.asarray(np.nan if errors is None else errors, dtype=float)
        if noise.shape not in ((), targets.shape) or (noise < 0).any() or np.isinf(noise).any():
            raise InputError("errors do not fit y; give a deviation from 0 up, or one for each row")
        names = tuple(f"x{i}" for i in range(points.shape[1]))
        labels = Labels.of(names, points, targets.astype(float), noise + np.zeros(len(points)))
        self._fit = ExactFit(self.kernel, Fixed(self._scales_in_order(), self.amplitude))
        fitted = self._fit.regression(plain(names, "raw"), labels)
        self._program, process = Program([fitted.value], names), fitted.process
        self.length_scales_ = np.array([process.length_scales.get(n, np.inf) for n in names])
        self.amplitude_, self.leave_one_out_ = process.amplitude, fitted.leave_one_out
        return self

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The posterior mean and, if asked for, the exact posterior deviation."""
        check_is_fitted(self)
        points = validate_data(self, _filled(X), reset=False, dtype=np.float64)
        mean: Array = self._program(points.T)[0]
        return (mean, self._fit.exact_deviation(points)) if return_std else mean

    def _scales_in_order(self) -> Any:
        """A Series that is labelled with the names of the columns pairs with them by name."""
        scales: Any = self.length_scales
        if not isinstance(scales, pd.Series):
            return scales
        columns = list(getattr(self, "feature_names_in_", ()))
        return (scales[columns] if set(columns) == set(scales.index) else scales).tolist()


def _filled(values: Any) -> Any:
    """scikit-learn refuses NaN, but would read the numbers under a mask."""
    return unmasked(values) if np.ma.isMaskedArray(values) else values
