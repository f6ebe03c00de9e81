"""The complementarity problem by the operator splitting of Ikonen and Toivanen.

After a step to U under the multiplier m, V = max(payoff, U - dt m) and m = max(0, m + (payoff - U)
/ dt), all [node]. Ikonen and Toivanen 2004, "Operator splitting methods for American option
pricing".
"""

from typing import Any

import numpy as np

from pricing_core.arrays import Array, Mask
from pricing_core.compiled import kernel
from solvers.mesh.time_steps import Steps
from solvers.operators.local import Tables
from solvers.schemes import sweeps
from solvers.schemes.adi import Alternating
from solvers.schemes.base import TimeStepper


class Splitting(TimeStepper):
    """Any scheme takes the step under the last exercise multiplier, `memory`.

    Value and multiplier are then revised node by node, so that the value is at least the payoff,
    the multiplier at least zero, and one of the two is at its limit.
    """

    def __init__(self, scheme: TimeStepper, payoff: Array) -> None:
        super().__init__(scheme.operator)
        self._scheme, self._payoff = scheme, payoff
        self.memory = np.zeros(payoff.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        if isinstance(self._scheme, Alternating):
            scheme = self._scheme.arguments(), self.operator.tables
            _march(values, self.memory, source, self._payoff, *steps, *scheme)
            return
        for dt, step in steps.one_by_one():
            push = self.memory + source if source.size else self.memory
            self._scheme.advance(values, step, push)
            _revise(values, self.memory, self._payoff, dt)


@kernel
def _march(
    values: Array,
    multiplier: Array,
    source: Array,
    payoff: Array,
    lengths: Array,
    damped: Mask,
    scheme: tuple[Any, ...],
    tables: Tables | None,
) -> None:
    for step in range(lengths.size):
        if tables is not None:
            sweeps.rebuild(scheme[0], scheme[1], scheme[6], tables, step)
        push = multiplier + source if source.size else multiplier
        one = slice(step, step + 1)
        sweeps.march(values, push, lengths[one], damped[one], *scheme, None)  # type: ignore[call-arg]
        _revise(values, multiplier, payoff, lengths[step])


@kernel
def _revise(values: Array, multiplier: Array, payoff: Array, dt: float) -> None:
    for i in range(values.size):
        # Nobody exercises for nothing, and flooring the scheme's ripples there would bias it.
        continuation = values[i] - dt * multiplier[i]
        taken = continuation < payoff[i] and payoff[i] > 0
        values[i] = payoff[i] if taken else continuation
        multiplier[i] = (payoff[i] - continuation) / dt if taken else 0.0
