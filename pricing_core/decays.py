"""Means of exponential decay that keep their digits as the decay vanishes."""

import math
from functools import reduce

SECOND_DECAY_SERIES = tuple((-1) ** n / math.factorial(n + 2) for n in range(9, -1, -1))
"""The series of `second_decay`, highest power first, which is exact to rounding below `SMALL`."""
SMALL = 0.05


def mean_decay(x: float) -> float:
    """(1 - exp(-x)) / x."""
    return -math.expm1(-x) / x if x else 1.0


def second_decay(x: float) -> float:
    """(x - 1 + exp(-x)) / x^2."""
    if abs(x) >= SMALL:
        return (1 - mean_decay(x)) / x
    return float(reduce(lambda total, term: total * x + term, SECOND_DECAY_SERIES))
