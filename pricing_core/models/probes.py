"""Times and states at which to look at a model whose mathematics is not known."""

from typing import Protocol

import numpy as np

from pricing_core.arrays import Array

_TIMES = (0.003, 0.19, 0.41, 0.59, 0.83, 0.997)
_MULTIPLES = np.array([0.1, 0.5, 0.9, 1.1, 2.0, 10.0])


class HasFactors(Protocol):
    """A model, as far as its probes need it."""

    @property
    def factors(self) -> tuple[tuple[str, float, str], ...]:
        """The name, today's value and kind of each state variable."""


def probe_times(horizon: float) -> list[float]:
    return [share * horizon for share in _TIMES]


def probe_states(model: HasFactors) -> list[Array]:
    """An array for each factor: today's value, and then others around it, out of step."""
    states = []
    for index, (_, start, kind) in enumerate(model.factors):
        multiples = np.append(1.0, np.roll(_MULTIPLES, index))
        shifted = start + np.log(multiples) / 50
        states.append(shifted if kind == "rate" else (start or 1) * multiples)
    return states
