"""The binomial tree, the classical benchmark for early exercise.

With u = exp(volatility sqrt(dt)) and p = (exp(growth dt) - 1 / u) / (u - 1 / u), a node is worth
the discounted p V(up) + (1 - p) V(down), or its payoff if that is more. Cox, Ross and Rubinstein
1979, "Option pricing: a simplified approach".
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from pricing_core import Contract, InputError, Model, Quote
from pricing_core.arrays import Array
from pricing_core.checked import Checked
from pricing_core.compiled import kernel
from pricing_core.rules import Count
from pricing_core.support import require
from solvers.reductions import degenerate


@dataclass(frozen=True, kw_only=True)
class Binomial(Checked):
    """The tree of Cox, Ross and Rubinstein, for vanillas under Black-Scholes.

    A Bermudan date is moved to the nearest step. The error falls like 1 / steps and oscillates, so
    its estimate is the largest gap to a few coarser trees.
    """

    steps: Annotated[int, Count(2, 200_000)] = 2000

    def price(self, model: Model, contract: Contract) -> Quote:
        require("binomial", model, contract)
        (spot,), unit = model.spots, np.ones(1)
        drift, diffusion, rate = model.coefficients(0.0, unit)
        growth, volatility, interest = (float(np.mean(x)) for x in (*drift, *diffusion, rate))
        if not spot * volatility * contract.maturity:
            return degenerate.certain(model, contract, with_surface=False)[0]

        def tree(steps: int) -> tuple[float, float, float]:
            return _tree(contract, spot, growth, volatility, interest, steps)

        price, delta, gamma = tree(self.steps)
        coarser = {max(2, self.steps // part + odd) for part in (2, 3) for odd in (0, 1)}
        error = max((abs(price - tree(n)[0]) for n in coarser - {self.steps}), default=math.nan)
        return Quote(
            price=price, error=error, delta=delta, gamma=gamma, statistics={"steps": self.steps}
        )


def _tree(
    contract: Contract, spot: float, growth: float, volatility: float, rate: float, steps: int
) -> tuple[float, float, float]:
    dt = contract.maturity / steps
    move = volatility * math.sqrt(dt)
    # Where the drift outruns a move there is no probability to match it, so the tree leans.
    lean = growth * dt if abs(growth) * dt > move / 2 else 0.0
    up = (math.exp(growth * dt - lean) - math.exp(-move)) / (2 * math.sinh(move))
    if move * steps > 650:
        raise InputError(f"steps is {steps}, which takes the tree's spots past 1e280; take fewer")
    exercisable = np.full(steps + 1, contract.american)
    exercisable[[max(1, round(date / dt)) for date in contract.early_dates]] = True
    spots = spot * np.exp(move * np.arange(-steps, steps + 1))
    (strike,) = contract.kinks
    sign = 1.0 if contract.payoff(np.array([2 * strike + 1]))[0] > 0 else -1.0
    rows = _roll_back(spots, lean, strike, sign, up, math.exp(-rate * dt), exercisable)
    one, two = (spots[steps - k : steps + k + 1 : 2] * math.exp(k * lean) for k in (1, 2))
    slopes = np.diff(rows[2]) / np.diff(two)
    delta = (rows[1, 1] - rows[1, 0]) / (one[1] - one[0])
    return float(rows[0, 0]), float(delta), float(2 * (slopes[1] - slopes[0]) / (two[2] - two[0]))


@kernel
def _roll_back(
    spots: Array,
    lean: float,
    strike: float,
    sign: float,
    up: float,
    discount: float,
    exercisable: NDArray[np.bool_],
) -> Array:
    """The values after 0, 1 and 2 steps."""
    steps = exercisable.size - 1
    values, rows = np.zeros(steps + 2), np.zeros((3, 3))
    for step in range(steps, -1, -1):
        taken, tilt = exercisable[step] or step == steps, math.exp(lean * step)
        for j in range(step + 1):
            continuation = discount * (up * values[j + 1] + (1 - up) * values[j])
            continuation = (
                continuation if continuation > 1e-290 else 0.0
            )  # subnormal numbers are slow
            paid = sign * (tilt * spots[steps - step + 2 * j] - strike)
            values[j] = max(continuation, paid) if taken else continuation
        if step < 3:
            for j in range(3):
                rows[step, j] = values[j]
    return rows
