"""What a set of conformal scores can promise."""

import math

from pricing_core import Array
from pricing_core.rules import Number
from surrogate.pricing.agreement import CONFIDENCE

_CONFIDENCES = Number(
    0, 1 - 1e-9, above=True, percent=True, hint="give a probability, such as 0.99"
)


def multiplier(scores: Array, confidence: float = CONFIDENCE) -> float:
    """What a new score is within with probability `confidence`; infinite if too few are known.

    A new score is as likely to take any rank among n + 1, so the k-th covers k / (n + 1). That is
    on average: half of all surrogates would cover less. So the rank is raised by its own standard
    deviation, as far as the scores reach.
    """
    count, confidence = len(scores), _CONFIDENCES.check("confidence", confidence)
    if count < max(fewest_points(confidence), 1):
        return math.inf
    rank = math.ceil((count + 1) * confidence + math.sqrt(count * confidence * (1 - confidence)))
    return float(scores[min(rank, count) - 1])


def fewest_points(confidence: float = CONFIDENCE) -> int:
    return math.ceil(confidence / (1 - confidence) - 1e-9)


def shortage(points: int) -> str | None:
    """Why the bound is infinite, if it is."""
    if points >= fewest_points():
        return None
    return (
        f"the error bound is infinite: a 99% bound needs at least {fewest_points()} calibration "
        f"points and there are {points}; raise calibration"
    )
