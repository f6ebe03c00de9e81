"""Times and states at which to look at a model whose mathematics is not known."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_core.arrays import Array

if TYPE_CHECKING:
    from pricing_core.models.base import Model

_TIMES = (0.003, 0.19, 0.41, 0.59, 0.83, 0.997)
_MULTIPLES = np.array([0.1, 0.5, 0.9, 1.1, 2.0, 10.0])


def probe_times(horizon: float) -> list[float]:
    return [share * horizon for share in _TIMES]


def probe_states(model: "Model") -> list[Array]:
    """An array for each factor: today's value, and then others around it, out of step."""
    states = []
    for index, (_, start, kind) in enumerate(model.factors):
        multiples = np.append(1.0, np.roll(_MULTIPLES, index))
        shifted = start + np.log(multiples) / 50
        states.append(shifted if kind == "rate" else (start or 1) * multiples)
    return states
