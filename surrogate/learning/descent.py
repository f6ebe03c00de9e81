"""The search for hyperparameters: L-BFGS within limits, from a cautious first step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from pricing_core import Array

Objective = Callable[[Array], tuple[float, Array]]
"""A loss and its gradient."""


def descend(
    objective: Objective, start: Array, limits: Any, evaluations: int, least_gain: float
) -> Array:
    # Within limits the first step is the whole gradient. A long one lands on the plateau of tiny
    # length scales, where all is noise and there is no way back.
    damping = max(1.0, float(np.linalg.norm(objective(start)[1])))

    def damped(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        return value / damping, gradient / damping

    options: dict[str, float] = {"maxfun": evaluations, "maxcor": 30}
    options |= {"ftol": least_gain / damping, "gtol": 10 * least_gain / damping}
    return np.asarray(minimize(damped, start, jac=True, bounds=limits, options=options).x)
