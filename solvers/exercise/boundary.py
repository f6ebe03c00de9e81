"""The exercise boundary read off a solution, where no front was tracked."""

import math

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel


@kernel
def read_boundary(spots: Array, values: Array, payoff: Array, side: int, pasted: bool) -> Array:
    """On each spot line, the edge of the exercise region that is nearest to the strike, or NaN.

    Args:
        pasted: Whether the premium leaves the payoff as a parabola, as an American's does.
            Otherwise `values` are those of holding on, and cross the payoff.
    """
    size, lines = spots.size, values.size // spots.size
    boundary = np.full(lines, math.nan)
    for j in range(lines):
        for i in range(size - 4, -1, -1):
            n = i if side < 0 else size - 1 - i
            node, out = n * lines + j, -side * lines
            premium = values[node] - payoff[node]
            if payoff[node] <= 0 or premium > 0:
                continue
            x0, x1, x2, x3 = spots[n], spots[n - side], spots[n - 2 * side], spots[n - 3 * side]
            u1 = values[node + out] - payoff[node + out]
            boundary[j] = x0 + (x1 - x0) * premium / (premium - u1) if u1 > 0 else x1
            if pasted and payoff[node + 3 * out] > 0:
                # The front is where the premium's slope, continued as a line, comes to zero.
                u2 = values[node + 2 * out] - payoff[node + 2 * out]
                u3 = values[node + 3 * out] - payoff[node + 3 * out]
                near, far = (u2 - u1) / (x2 - x1), (u3 - u2) / (x3 - x2)
                shift = ((x1 + x2) / 2 - near * (x3 - x1) / (2 * (far - near)) - x0) / (x1 - x0)
                if abs(shift) <= 1:
                    boundary[j] = x0 + shift * (x1 - x0)
            break
    return boundary
