"""What a set of conformal scores can promise."""

import math

from pricing_core import Array
from pricing_core.rules import Number

LEVEL = 0.99
_LEVELS = Number(0, 1 - 1e-9, above=True, percent=True, hint="give a probability, such as 0.99")


def multiplier(scores: Array, level: float = LEVEL) -> float:
    """What a new score is within with probability `level`; infinite if too few are known.

    A new score is as likely to take any rank among n + 1, so the k-th covers k / (n + 1).
    """
    rank = math.ceil((len(scores) + 1) * _LEVELS.check("level", level) - 1e-9)
    return float(scores[max(rank, 1) - 1]) if max(rank, 1) <= len(scores) else math.inf


def fewest_points(level: float = LEVEL) -> int:
    return math.ceil(level / (1 - level) - 1e-9)


def shortage(points: int) -> str | None:
    """Why the bound is infinite, if it is."""
    if points >= fewest_points():
        return None
    return (
        f"the error bound is infinite: a 99% bound needs at least {fewest_points()} calibration "
        f"points and there are {points}; raise calibration"
    )
